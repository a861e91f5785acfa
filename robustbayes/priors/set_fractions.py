"""The sampling fractions of a study's risk sets, in the form that the engine takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr

from robustbayes.arrays import Array, Index, Mask
from robustbayes.errors import RobustBayesError
from robustbayes.priors.base import (
    SAMPLED,
    Drawn,
    PriorClass,
    between,
    check_draws,
)
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.labels import Labelled, by_set
from robustbayes.priors.spill import Spill
from robustbayes.records.percentages import percent_range

Dependence: TypeAlias = Literal["together", "independent", "smooth"]
End: TypeAlias = str | float  # a column's name, or one number for all sets

DEPENDENCE = {
    "together": "move together",
    "independent": "are independent",
    "smooth": "vary smoothly in time",
}
SMOOTH_BUMPS = 6


@dataclass(frozen=True)
class SetTable:
    """What a statement about the fractions may use of a study's usable sets."""

    labels: list[str]
    sizes: Index  # as sampled, before rows were dropped
    times: Array
    events: Array  # of the cohort, that each set stands for
    dated: bool
    stratified: bool
    column: Callable[[str], Array]

    def refuse(self, wrong: Mask, message: Callable[[int], str]) -> None:
        """Name the first set with a fault."""
        if wrong.any():
            j = int(wrong.argmax())
            others = f" {wrong.sum():,} sets have this fault." if wrong.sum() > 1 else ""
            raise RobustBayesError(f"Set {self.labels[j]}: {message(j)}{others}")

    def values(self, given: End) -> Array:
        """A number for each set, from a column's name or one number."""
        return self.column(given) if isinstance(given, str) else np.full(len(self.sizes), given)


@dataclass(frozen=True)
class Fractions(Knowledge):
    """What is known of the fractions, in one of three forms.

    They are a class that is `common` to the sets; `ends` for each set, as (sets,) or (draws, sets);
    or a `spill`, where each set's own range holds only a share of its prior.
    """

    sets: SetTable
    common: PriorClass | None
    ends: tuple[Array, Array] | None
    dependence: Dependence = "together"
    words: str = ""
    source: str | None = None
    chosen: bool = False  # a log-uniform prior between the ends stands in for the class
    spill: Spill | None = None

    @property
    def sources(self) -> list[str]:
        own = [str(self.source)] if self.source else []
        return list(dict.fromkeys(own + (self.common.sources if self.common else [])))

    @property
    def known(self) -> bool:
        """Whether every fraction is one fixed number."""
        if self.common is not None:
            return self.common.single and self.common.plain
        return self.ends is not None and self.ends[0].ndim == 1 and np.array_equal(*self.ends)

    @property
    def by_set(self) -> bool:
        """Whether each set takes its own random part of a class."""
        return self.ends is None and not self.plain and self.dependence != "together"

    @property
    def plain(self) -> bool:
        return self.common.plain if self.common else self.spill is None and not self.chosen

    @property
    def single(self) -> bool:
        return self.common.single if self.common else self.chosen or self.known

    @property
    def loose_mass(self) -> float:
        """One set at 1 is enough to swamp the risk, but it takes all to bring it to 0."""
        if self.common is None:
            return 0.0
        if not self.by_set or not self.common.loose_mass:
            return self.common.loose_mass
        loadings, count = self.loadings(), len(self.sets.sizes)
        if loadings is None:
            at_zero, at_one = self.common.loose_ends
            return max(at_zero**count, 1 - (1 - at_one) ** count)
        some = loadings[:: -(-count // 100)]  # neighbours in time move almost alike
        scores = np.random.default_rng(0).standard_normal((10_000, some.shape[1])) @ some.T
        low, high = self.common.intervals(ndtr(scores))
        return float(max((low <= 0).all(axis=1).mean(), (high >= 1).any(axis=1).mean()))

    @property
    def central(self) -> tuple[Array, Array]:
        """Each set's range."""
        if self.common is not None:
            low, high = (np.full(len(self.sets.sizes), end) for end in self.common.central)
            return low, high
        if (spill := self.spill) is not None:
            if spill.mass >= 0.95:
                return np.asarray(spill.low), np.asarray(spill.high)
            return spill.intervals(np.array(0.025))[0], spill.intervals(np.array(0.975))[1]
        low, high = self.ends or (np.zeros(0), np.zeros(0))
        if low.ndim == 1:
            return low, high
        return np.quantile(low, 0.025, axis=0), np.quantile(high, 0.975, axis=0)

    def condition(self) -> str:
        text = self.common.condition(SAMPLED) if self.common else f"if {self.words}"
        link = DEPENDENCE[self.dependence]
        if self.known or (self.ends is not None and self.ends[0].ndim == 2):
            return text
        if self.plain and self.dependence == "together":
            return text
        if self.plain:
            return f"{text}, whether or not the sets' fractions {link}"
        if self.spill is not None and self.chosen:
            return f"{text}, and the sets' fractions are log-uniform inside their ranges and {link}"
        if self.ends is None:
            return f"{text}, and the sets' fractions {link}"
        return f"{text}, and the sets' fractions have log-uniform priors that {link}"

    def member(self) -> "Fractions":
        if self.common is not None:
            return replace(self, common=self.common.member())
        return replace(self, chosen=not self.known)

    def widened(self) -> "Fractions":
        if self.common is not None:
            return replace(self, common=self.common.widened())
        if self.ends is not None and self.ends[0].ndim == 2:
            words = "each set's sampling fraction is in its central 95% range under the model"
            return replace(self, ends=self.central, chosen=False, words=words)
        return self

    def coordinates(self) -> dict[str, list[str]]:
        shared = self.common is not None and (self.dependence == "together" or self.known)
        return {} if shared else {"set": self.sets.labels}

    def loadings(self) -> Array | None:
        """(sets, factors), with rows of length 1: each set's normal score from standard normals.

        None where every set has a factor of its own.
        """
        if self.dependence == "independent":
            return None
        if self.dependence == "together":
            return np.ones((len(self.sets.times), 1))
        along = (self.sets.times - self.sets.times.min()) / (np.ptp(self.sets.times) or 1)
        gaps = (along[:, None] - np.linspace(0, 1, SMOOTH_BUMPS)) * (SMOOTH_BUMPS - 1)
        bumps = np.exp(-(gaps**2))
        return bumps / np.linalg.norm(bumps, axis=1, keepdims=True)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        if self.common is not None and not self.coordinates():
            return self.common.sample(random, size)
        return self.intervals(random, size)[0]

    def intervals(self, random: np.random.Generator, size: int) -> tuple[Array, Array]:
        """(size, sets) intervals, linked as `dependence` says; points where there is one prior."""
        loadings = self.loadings()
        if loadings is None:
            along = random.random((size, len(self.sets.sizes)))
        else:
            along = ndtr(random.standard_normal((size, loadings.shape[1])) @ loadings.T)
        return self.at(along)

    def at(self, probabilities: Array) -> tuple[Array, Array]:
        """The intervals that some probabilities pick. The last axis is the sets', or 1 for all."""
        if self.common is not None:
            return self.common.intervals(probabilities)
        if self.spill is None:
            points = between(*self.central, probabilities)
        elif self.chosen:
            points = self.spill.quantile(probabilities)
        else:
            return self.spill.intervals(probabilities)
        return points, points

    def places(self, labels: Labelled[int]) -> list[int]:
        return by_set(labels.keys, self.sets.labels, "The model's tau")

    def drawn(self, tau: Array | None) -> "Fractions":
        if tau is None or tau.shape[1:] not in {(), (len(self.sets.sizes),)}:
            raise RobustBayesError(
                "The model must define 'tau', the sampling fraction, as a scalar or with "
                f'dims="set" ({len(self.sets.sizes):,} values).'
            )
        if self.known and (tau == self.central[0][: None if tau.ndim == 2 else 1]).all():
            return self
        if tau.ndim == 1:
            return Fractions(self.sets, Drawn(tau), None)
        check_draws(tau)
        low, high = np.quantile(tau, [0.025, 0.975])
        words = f"{percent_range(low, high, 3)} {SAMPLED}"
        words += " (the central 95% under the model, over all the sets)"
        return Fractions(self.sets, None, (tau, tau), words=words, chosen=True)
