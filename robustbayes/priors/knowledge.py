"""What the three verbs need of any statement about the unknown."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar, cast

import numpy as np

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError
from robustbayes.priors.labels import Labelled


class Knowledge(ABC):
    """What is known of τ, or of the sampling fractions, in the form that one study uses."""

    @property
    def sources(self) -> list[str]:
        """Where the knowledge comes from."""
        return []

    @property
    def plain(self) -> bool:
        """Whether every draw gets the same interval."""
        return True

    @property
    def single(self) -> bool:
        """Whether this is one value or one prior, and not a class."""
        return True

    @property
    def complete(self) -> bool:
        """False where the values are left to a model of the user's own."""
        return True

    @property
    def loose_mass(self) -> float:
        """The probability that is free to sit at 0, or at 1, without the user meaning it."""
        return 0.0

    @property
    def of_tau(self) -> "Knowledge":
        """The part that a PyMC model holds as `tau`. Anything else is drawn after sampling."""
        return self

    @abstractmethod
    def condition(self) -> str:
        """The clause that ends a sentence: 'if 0.1% to 0.5% of the population are cases'."""

    def details(self) -> list[str]:
        """What the clause had no room for."""
        return []

    def member(self) -> "Knowledge":
        """One prior of the class."""
        return self

    def widened(self) -> "Knowledge":
        """The class itself, or the central 95% of a single prior as a range."""
        return self

    def sample(self, random: np.random.Generator, size: int) -> Array | None:
        """Draws of `tau` from a single prior; None where there is no unknown."""
        return None

    def drawn(self, tau: Array | None) -> "Knowledge":
        """The same statement with posterior draws of `tau`, as point intervals."""
        if tau is not None:
            raise RobustBayesError("This design has no use for tau. Take it out of the model.")
        return Nothing()

    def places(self, labels: Labelled[int]) -> list[int] | None:
        """Where a model's labelled `tau` has the values that `drawn` takes; None for a scalar."""
        return None

    def coordinates(self) -> dict[str, list[str]]:
        """The dimension of `tau` and its labels, where it has one."""
        return {}


class Nothing(Knowledge):
    """The design has no unknown, or the posterior leaves it out."""

    def condition(self) -> str:
        return ""


class UnknownBaseline(Knowledge):
    """Matched sets say nothing of the risk without exposure, and nothing can be assumed of it."""

    @property
    def single(self) -> bool:
        return False

    def condition(self) -> str:
        return "whatever the risk without exposure"

    def member(self) -> Knowledge:
        return Nothing()


Inner = TypeVar("Inner", bound=Knowledge)


@dataclass(frozen=True)
class Wrapped(Knowledge, Generic[Inner]):
    """Another statement, to which a subclass gives other words or further unknowns."""

    inner: Inner

    @property
    def sources(self) -> list[str]:
        return self.inner.sources

    @property
    def plain(self) -> bool:
        return self.inner.plain

    @property
    def single(self) -> bool:
        return self.inner.single

    @property
    def complete(self) -> bool:
        return self.inner.complete

    @property
    def loose_mass(self) -> float:
        return self.inner.loose_mass

    @property
    def of_tau(self) -> Knowledge:
        return self.inner

    def member(self) -> Self:
        return self._around(self.inner.member())

    def widened(self) -> Self:
        return self._around(self.inner.widened())

    def drawn(self, tau: Array | None) -> Self:
        return self._around(self.inner.drawn(tau))

    def coordinates(self) -> dict[str, list[str]]:
        return self.inner.coordinates()

    def _around(self, inner: Knowledge) -> Self:
        return replace(self, inner=cast(Inner, inner))
