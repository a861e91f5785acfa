"""What is known of the sampling fractions of a risk-set study."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr

from robustbayes.arrays import Array, Index, Mask
from robustbayes.errors import RobustBayesError, finite, one_of, quote, warn
from robustbayes.priors.base import (
    SAMPLED,
    Drawn,
    Interval,
    Pair,
    PriorClass,
    between,
    check_draws,
    is_pair,
    ordered,
    pair,
)
from robustbayes.priors.classes import OneFraction, as_class
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.labels import Labelled, by_set
from robustbayes.records.percentages import percent_range

Dependence: TypeAlias = Literal["together", "independent", "smooth"]
End: TypeAlias = str | float  # a column's name, or one number for all sets

DEPENDENCE = {
    "together": "move together",
    "independent": "are independent",
    "smooth": "vary smoothly in time",
}
SMOOTH_BUMPS = 6
MOST_TURNOVER = 20  # of the cumulative rate; a cohort of n that all become cases reaches log n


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


class SetKnowledge(ABC):
    """A user's statement about the risk sets, before it meets a study."""

    def __init__(self, dependence: Dependence, source: str | None) -> None:
        one_of("dependence", dependence, DEPENDENCE)
        self.dependence = dependence
        self.source = source

    @abstractmethod
    def resolve(self, sets: SetTable) -> "Fractions":
        """The fractions of a study's sets."""

    def _fractions(self, sets: SetTable, low: Array, high: Array, words: str) -> "Fractions":
        sets.refuse(low > high, lambda j: "its range is reversed. Give the lower end first.")
        return Fractions(sets, None, (low, high), self.dependence, words, self.source)

    def _warn_if_known(self, known: bool) -> None:
        if known and self.dependence != "together":
            warn(
                f"dependence={self.dependence!r} has no effect, as every set's figure is stated "
                "exactly. Leave it out, or give a range."
            )

    def _code(self, *ends: object) -> str:
        texts = (repr(e).removesuffix(".0") if isinstance(e, float) else repr(e) for e in ends)
        shown = list(dict.fromkeys(texts))
        if self.dependence != "together":
            shown.append(f"dependence={self.dependence!r}")
        if self.source:
            shown.append(f"source={self.source!r}")
        return f"rb.{type(self).__name__}({', '.join(shown)})"


class SamplingFraction(SetKnowledge):
    """The share of each full risk set that was sampled, its cases included.

    Parameters
    ----------
    low, high : float or str
        Numbers in (0, 1], or columns with a value for each set; one of them if the fraction is
        known. `low` may instead be any prior class of the cumulative design.
    dependence : {"together", "independent", "smooth"}
        How the sets' priors, or the random parts of a class, are linked. The bounds of a plain
        range hold under any dependence.
    source : str, optional
        Where the figures come from; reports repeat it.
    """

    def __init__(
        self,
        low: str | OneFraction,
        high: End | None = None,
        *,
        dependence: Dependence = "together",
        source: str | None = None,
    ) -> None:
        super().__init__(dependence, source)
        self._ends: tuple[End, ...] = ()
        self._common: PriorClass | None = None
        if high is None and not (isinstance(low, str | Real) or is_pair(low)):
            self._common = as_class(low)
            self._warn_if_known(self._common.single and self._common.plain)
            return
        self._ends = _ends(low, high, "A sampling fraction")
        self._warn_if_known(self._ends[0] == self._ends[1])
        numbers = [end for end in self._ends if not isinstance(end, str)]
        for number in numbers:
            if not 0 < number <= 1:
                raise RobustBayesError(_not_a_fraction(number))
        if len(numbers) == 2:
            ordered(numbers[0], numbers[1])
            self._common = Interval(*numbers)

    def resolve(self, sets: SetTable) -> "Fractions":
        if self._common is not None:
            return Fractions(sets, self._common, None, self.dependence, "", self.source)
        low, high = map(sets.values, self._ends)
        sets.refuse(low <= 0, lambda j: _not_a_fraction(low[j]))
        top = np.maximum(low, high)
        sets.refuse(top > 1, lambda j: _not_a_fraction(top[j]))
        words = f"the sampled share of each risk set is {_stated(*self._ends)}"
        return self._fractions(sets, low, high, words)

    def __repr__(self) -> str:
        return self._code(*(self._ends or [self._common]))


class AtRisk(SetKnowledge):
    """The number of people at risk at each event time, the cases included.

    With matching strata, it is the number at risk in the set's own stratum.

    Parameters
    ----------
    low, high : float or str
        Numbers, or columns with a value for each set; one of them if the size is known.
    dependence : {"together", "independent", "smooth"}
        How a posterior's priors for the sets are linked. Bounds do not depend on it.
    source : str, optional
        Where the figures come from; reports repeat it.
    """

    def __init__(
        self,
        low: End | Pair,
        high: End | None = None,
        *,
        dependence: Dependence = "together",
        source: str | None = None,
    ) -> None:
        super().__init__(dependence, source)
        self._ends = _ends(low, high, "The number at risk")
        self._warn_if_known(self._ends[0] == self._ends[1])
        numbers = [end for end in self._ends if not isinstance(end, str)]
        if len(numbers) == 2:
            ordered(numbers[0], numbers[1])

    def _sizes(self, sets: SetTable) -> tuple[Array, Array, str]:
        """The fewest and most people at risk at each set, and the statement in words."""
        fewest, most = map(sets.values, self._ends)
        return fewest, most, f"the number at risk at each event is {_stated(*self._ends)}"

    def resolve(self, sets: SetTable) -> "Fractions":
        fewest, most, words = self._sizes(sets)
        least = np.minimum(fewest, most)
        sets.refuse(
            least < sets.sizes,
            lambda j: (
                f"its full risk set of {least[j]:g} is smaller than the {sets.sizes[j]} people "
                "sampled from it. AtRisk counts everyone at risk, the cases included; for a "
                "fraction, use rb.SamplingFraction."
            ),
        )
        if not sets.stratified and np.sum(sets.events / most) > MOST_TURNOVER:
            warn(
                f"{sets.events.sum():,.0f} events among at most {most.max():,.0f} people at risk "
                "make every risk close to 1. The number at risk is that of the whole cohort, and "
                "not of the sampled set."
            )
        return self._fractions(sets, sets.sizes / most, sets.sizes / fewest, words)

    def __repr__(self) -> str:
        return self._code(*self._ends)


@dataclass(frozen=True)
class Fractions(Knowledge):
    """One class for every set's fraction, or `ends` for each set: (sets,) or (draws, sets)."""

    sets: SetTable
    common: PriorClass | None
    ends: tuple[Array, Array] | None
    dependence: Dependence = "together"
    words: str = ""
    source: str | None = None
    chosen: bool = False  # a log-uniform prior between the ends stands in for the class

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
        """Whether each set takes its own random part of a common class."""
        return self.common is not None and not self.plain and self.dependence != "together"

    @property
    def plain(self) -> bool:
        return self.common.plain if self.common else not self.chosen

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
        if self.common is not None:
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
        if self.common is not None:
            return self.common.intervals(along)
        points = between(*self.central, along)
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


def _ends(low: object, high: object, name: str) -> tuple[End, End]:
    """From one value, two, or a pair."""
    if high is None:
        low, high = pair(low, "A range") if is_pair(low) else (low, low)
    first, second = (end if isinstance(end, str) else finite(name, end) for end in (low, high))
    return first, second


def _stated(low: End, high: End) -> str:
    first, second = (
        f"column {quote(e)}" if isinstance(e, str) else f"{e:,.10g}" for e in (low, high)
    )
    if low != high:
        return f"between {first} and {second}"
    return f"as in {first}" if isinstance(low, str) else first


def _not_a_fraction(value: float) -> str:
    return (
        f"A sampling fraction must be above 0 and at most 1, not {value:g}. Write 0.02 for 2%; "
        "for the size of the full risk set, use rb.AtRisk."
    )
