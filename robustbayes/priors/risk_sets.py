"""What is known of the sampling fractions of a risk-set study."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite, one_of, probability, quote, warn
from robustbayes.priors.base import (
    Interval,
    Pair,
    PriorClass,
    is_pair,
    ordered,
    pair,
)
from robustbayes.priors.classes import IDLE_SUPPORT, OneFraction, Range, as_class
from robustbayes.priors.set_fractions import DEPENDENCE, Dependence, End, Fractions, SetTable
from robustbayes.priors.spill import Spill
from robustbayes.records.percentages import percent

Support: TypeAlias = Pair | Sequence[End]

MOST_TURNOVER = 20  # of the cumulative rate; a cohort of n that all become cases reaches log n


class SetKnowledge(ABC):
    """A user's statement about the risk sets, before it meets a study."""

    def __init__(
        self, mass: float, support: Support | None, dependence: Dependence, source: str | None
    ) -> None:
        one_of("dependence", dependence, DEPENDENCE)
        self.mass = 1.0 if finite("mass", mass) == 1 else probability("mass", mass, 0.99)
        self.support = None if support is None else _ends(*pair(support, "support"), "support")
        self.dependence = dependence
        self.source = source
        if self.mass == 1 and support is not None:
            warn(IDLE_SUPPORT)
        if self.mass < 1 and support is None and (self.mass <= 0.975 or dependence != "together"):
            warn(
                f"Without support=, the other {percent(1 - self.mass)} of each set's prior is "
                "spread over every sampled share up to 100%, which can make the upper limits "
                "nearly useless. If you can rule such figures out, say so with support=."
            )

    @abstractmethod
    def resolve(self, sets: SetTable) -> Fractions:
        """The fractions of a study's sets."""

    @abstractmethod
    def _outer(self, sets: SetTable, support: tuple[End, End]) -> tuple[Array, Array, str]:
        """A support as each set's least and greatest fraction, and in words."""

    def _fractions(self, sets: SetTable, low: Array, high: Array, words: str) -> Fractions:
        sets.refuse(low > high, lambda j: "its range is reversed. Give the lower end first.")
        if self.mass == 1:
            return Fractions(sets, None, (low, high), self.dependence, words, self.source)
        start, stop, outer = np.zeros(len(low)), np.ones(len(low)), "0% to 100%"
        if self.support is not None:
            start, stop, outer = self._outer(sets, self.support)
        sets.refuse(
            (start > low) | (stop < high),
            lambda j: "its range is not inside support=. Widen the support, lower end first.",
        )
        sets.refuse(
            (start == low) & (stop == high),
            lambda j: (
                f"support= leaves no room outside its range for the other "
                f"{percent(1 - self.mass)} of the prior. Widen the support."
            ),
        )
        words += (
            f" (with probability {percent(self.mass)} for each set, whose sampled share is "
            f"otherwise uniformly distributed over the rest of {outer})"
        )
        spill = Spill(low, high, start, stop, self.mass)
        return Fractions(sets, None, None, self.dependence, words, self.source, spill=spill)

    def _warn_if_known(self, known: bool) -> None:
        if known and self.mass == 1 and self.dependence != "together":
            warn(
                f"dependence={self.dependence!r} has no effect, as every set's figure is stated "
                "exactly. Leave it out, or give a range."
            )

    def _code(self, *ends: object) -> str:
        texts = (repr(e).removesuffix(".0") if isinstance(e, float) else repr(e) for e in ends)
        shown = list(dict.fromkeys(texts))
        if self.mass < 1:
            shown.append(f"mass={self.mass!r}")
        if self.support is not None:
            shown.append(f"support={self.support!r}")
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
    mass : float
        The probability that a set's fraction is in its range (King and Zeng, 2002, section 8).
        The rest is uniform on the part of `support` outside the range.
    support : (float or str, float or str), optional
        Where a fraction certainly lies, as numbers or columns. By default, from 0 to 1.
    dependence : {"together", "independent", "smooth"}
        How the sets' priors, or the random parts of a class, are linked. The bounds of a plain
        range hold under any dependence.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> data = rb.datasets.load("wilms_nested")
    >>> study = rb.RiskSet("case ~ unfav", data, sets="set", time="time")
    >>> result = rb.bounds(study, "unfav", tau=rb.SamplingFraction(0.001, 0.003))
    >>> row = result["risk_reference"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (0.08, 0.22)
    """

    def __init__(
        self,
        low: str | OneFraction,
        high: End | None = None,
        *,
        mass: float = 1.0,
        support: Support | None = None,
        dependence: Dependence = "together",
        source: str | None = None,
    ) -> None:
        super().__init__(mass, support, dependence, source)
        self._ends: tuple[End, ...] = ()
        self._common: PriorClass | None = None
        if high is None and not (isinstance(low, str | Real) or is_pair(low)):
            if self.mass < 1 or support is not None:
                raise RobustBayesError(
                    "mass= and support= go with a range of numbers or columns. A prior class "
                    "takes its own, as in rb.SamplingFraction(rb.Range(low, high, mass, support))."
                )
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
            self._common = Interval(*numbers) if self.mass == 1 else None

    def _outer(self, sets: SetTable, support: tuple[End, End]) -> tuple[Array, Array, str]:
        start, stop = map(sets.values, support)
        sets.refuse(
            (start < 0) | (stop > 1),
            lambda j: (
                f"its support, {start[j]:g} to {stop[j]:g}, must lie within 0 and 1. Write 0.02 "
                "for 2%."
            ),
        )
        return start, stop, f"the shares {_stated(*support)}"

    def resolve(self, sets: SetTable) -> Fractions:
        if self._common is not None:
            return Fractions(sets, self._common, None, self.dependence, "", self.source)
        low, high = map(sets.values, self._ends)
        sets.refuse(low <= 0, lambda j: _not_a_fraction(low[j]))
        top = np.maximum(low, high)
        sets.refuse(top > 1, lambda j: _not_a_fraction(top[j]))
        words = f"the sampled share of each risk set is {_stated(*self._ends)}"
        found = self._fractions(sets, low, high, words)
        if found.spill is not None and (shared := _shared_range(found.spill)):
            return replace(found, common=shared, spill=None)
        return found

    def __repr__(self) -> str:
        return self._code(*(self._ends or [self._common]))


class AtRisk(SetKnowledge):
    """The number of people at risk at each event time, the cases included.

    With matching strata, it is the number at risk in the set's own stratum.

    Parameters
    ----------
    low, high : float or str
        Numbers, or columns with a value for each set; one of them if the size is known.
    mass : float
        The probability that a set's number is in its range (King and Zeng, 2002, section 8). The
        rest is uniform in the sampled share, which is the set's size over the number at risk.
    support : (float or str, float or str), optional
        The fewest and most that there can be, as numbers or columns. By default, any number.
    dependence : {"together", "independent", "smooth"}
        How the sets' priors are linked. Bounds depend on it only where `mass` is below 1.
    source : str, optional
        Where the figures come from; reports repeat it.

    Examples
    --------
    >>> data = rb.datasets.load("wilms_nested")
    >>> study = rb.RiskSet("case ~ unfav", data, sets="set", time="time")
    >>> result = rb.bounds(study, "unfav", tau=rb.AtRisk(1500, 4100), window=(0, 1826))
    >>> row = result["risk_reference"]
    >>> round(row.estimate_low, 2), round(row.estimate_high, 2)
    (0.09, 0.24)
    """

    def __init__(
        self,
        low: End | Pair,
        high: End | None = None,
        *,
        mass: float = 1.0,
        support: Support | None = None,
        dependence: Dependence = "together",
        source: str | None = None,
    ) -> None:
        super().__init__(mass, support, dependence, source)
        self._ends = _ends(low, high, "The number at risk")
        self._warn_if_known(self._ends[0] == self._ends[1])
        numbers = [end for end in self._ends if not isinstance(end, str)]
        if len(numbers) == 2:
            ordered(numbers[0], numbers[1])

    def _sizes(self, sets: SetTable) -> tuple[Array, Array, str]:
        """The fewest and most people at risk at each set, and the statement in words."""
        fewest, most = map(sets.values, self._ends)
        return fewest, most, f"the number at risk at each event is {_stated(*self._ends)}"

    def _outer(self, sets: SetTable, support: tuple[End, End]) -> tuple[Array, Array, str]:
        """No fewer can be at risk than were sampled, whatever the support allows."""
        fewest, most = (np.maximum(sets.values(end), sets.sizes) for end in support)
        words = f"the shares that go with a number {_stated(*support)}"
        return sets.sizes / most, sets.sizes / fewest, words

    def resolve(self, sets: SetTable) -> Fractions:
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


def _shared_range(spill: Spill) -> Range | None:
    """The one class that ranges by set come to, if they are all the same."""
    ends = np.array([spill.low, spill.high, spill.start, spill.stop])
    low, high, start, stop = ends[:, 0].tolist()
    if np.ptp(ends, axis=1).any() or high == 1:
        return None
    return Range(low, high, spill.mass, (start, stop))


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
