"""Turn what people know into a prior class."""

import re
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from robustbayes.arrays import Array
from robustbayes.data.times import as_days
from robustbayes.errors import RobustBayesError, finite, one_of, probability, quote, whole
from robustbayes.priors.base import Pair, PriorClass, entries, fraction, is_pair, ordered, pair
from robustbayes.priors.classes import OneFraction, Quantiles, Range, as_class
from robustbayes.priors.risk_sets import AtRisk
from robustbayes.priors.set_fractions import SetTable
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.priors import CohortSizeRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TimeUnit: TypeAlias = Literal["days", "weeks", "months", "years"]
Start: TypeAlias = float | str | date | np.datetime64 | None

_PER_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}
_NUMBER = r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_SHARE = re.compile(rf"({_NUMBER}) ?(?:(%)|(?:in|per|/) ?({_NUMBER}))?", re.ASCII)


def _ends(value: object, name: str) -> tuple[float, float]:
    """One number, or a range of them."""
    ends = pair(value, name) if is_pair(value) else (value, value)
    low, high = (finite(name, end) for end in ends)
    ordered(low, high, name)
    return low, high


def _cited(account: str, source: str | None) -> str:
    return f"{source} ({account})" if source else account


def _span(low: float, high: float) -> str:
    return f"{low:,.10g}" if low == high else f"{low:,.10g} to {high:,.10g}"


def registry(
    cases: int,
    population: float,
    *,
    completeness: float | Pair = 1.0,
    confidence: float = 0.99,
    source: str | None = None,
) -> Range:
    """The range that a registry's count supports.

    Parameters
    ----------
    cases, population : int
        The cases recorded over the study's period, and the people that they arose from.
    completeness : float or (float, float)
        The share of all cases that the registry records.
    confidence : float
        The level of the exact binomial interval that allows for chance in the count.
    source : str, optional
        The registry's name, for the report.

    Examples
    --------
    >>> print(rb.elicit.registry(410, 200_000, completeness=(0.7, 0.9)))
    0.1999% to 0.3322% of the population are cases. Source: 410 cases among 200,000 people, with
    exact 99% limits, 70% to 90% complete
    """
    people = finite("population", population)
    count, tail = (
        whole("cases", cases, 1, max(people - 1, 1)),
        (1 - probability("confidence", confidence)) / 2,
    )
    least, most = _ends(completeness, "completeness")
    if not (0 < least <= most <= 1 and count < people):
        raise RobustBayesError(
            "The cases must be fewer than the population, and completeness above 0 and at most 1: "
            "write 0.9 for 90%."
        )
    low = betaincinv(count, people - count + 1, tail) / most
    high = betaincinv(count + 1, people - count, 1 - tail) / least
    account = f"{count:,} cases among {people:,.0f} people, with exact {percent(confidence)} limits"
    if least < 1:
        account += f", {percent_range(least, most)} complete"
    return Range(float(low), float(high), source=_cited(account, source))


def rate(
    per_100000: float | Pair,
    years: float | Pair,
    *,
    source: str | None = None,
) -> Range:
    """The share who become cases at a rate per 100,000 person-years, over some years.

    Either may be a (low, high) range. The share is 1 − exp(−rate × years).

    Examples
    --------
    >>> print(rb.elicit.rate((40, 70), years=3))
    0.1199% to 0.2098% of the population are cases. Source: 40 to 70 per 100,000 person-years for 3
    years
    """
    rates, times = _ends(per_100000, "per_100000"), _ends(years, "years")
    if min(*rates, *times) <= 0:
        raise RobustBayesError("The rate and the years must both be positive.")
    low, high = (-float(np.expm1(-r * t / 1e5)) for r, t in zip(rates, times, strict=True))
    account = f"{_span(*rates)} per 100,000 person-years for {_span(*times)} years"
    return Range(low, high, source=_cited(account, source))


def one_in(first: float, second: float, *, source: str | None = None) -> Range:
    """Between 1 in `first` and 1 in `second`, in either order.

    Examples
    --------
    >>> print(rb.elicit.one_in(2000, 500))
    0.05% to 0.2% of the population are cases. Source: between 1 in 2,000 and 1 in 500
    """
    fewer, more = sorted(finite("one_in's number", n) for n in (first, second))
    if fewer <= 1:
        raise RobustBayesError(
            f"one_in takes numbers above 1, such as one_in(2000, 500), not {fewer:g}."
        )
    account = f"between 1 in {more:,.10g} and 1 in {fewer:,.10g}"
    return Range(1 / more, 1 / fewer, source=_cited(account, source))


def phrase(text: str, *, source: str | None = None) -> Range:
    """A range from words, such as ``"between 1 in 2,000 and 1 in 500"`` or ``"0.1% to 0.5%"``.

    The units are ``%``, ``in N`` and ``per N``, or none for plain fractions.

    Examples
    --------
    >>> print(rb.elicit.phrase("1 to 5 per 1,000"))
    0.1% to 0.5% of the population are cases. Source: 1 to 5 per 1,000
    """
    ends = shares_in(str(text))
    return Range(min(ends), max(ends), source=_cited(str(text), source))


def shares_in(text: str) -> list[float]:
    """The one or two fractions that some words state, in their order."""
    plain = re.sub(r"^(between|from) ", "", " ".join(text.lower().split()))
    # In "1 to 5 per 1000" the unit is shared; a first end below 1 could be a fraction already.
    shared = r"^([1-9][\d.]*) ?(?:-|–|to|and) ?([\d.]+) ?(%|(?:in|per) [\d, ]+)$"
    plain = re.sub(r"(?<=\d) (?=000\b)", "", re.sub(shared, r"\1\3:\2\3", plain))
    ends = re.split(r":| and | to |(?<=[\d%]) ?[-–]", plain)
    found = [_SHARE.fullmatch(end.strip()) for end in ends]
    matches = [match for match in found if match]
    if (
        len(matches) < len(found)
        or len(found) > 2
        or len({match.lastindex == 1 for match in matches}) > 1
    ):
        raise RobustBayesError(
            f"{quote(text)} is not a fraction or a range of them. Write 0.002, 0.001:0.005, "
            "'0.1% to 0.5%' or '1 in 2000 to 1 in 500', with the unit on both ends."
        )
    shares = []
    for match in matches:
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", match[3] or ""):
            raise RobustBayesError(
                f"In {quote(text)}, {match[3]} can be {match[3].replace('.', '')} or "
                f"{float(match[3]):g}. Write it without a mark between the thousands."
            )
        base = 100 if match[2] else float((match[3] or "1").replace(",", ""))
        shares.append(float(f"{float(match[1].replace(',', '')) / base:.15g}") if base else np.inf)
    return shares


def sources(estimates: Mapping[str, OneFraction] | pd.Series) -> Range:
    """The range that covers several disagreeing sources, without averaging them.

    Parameters
    ----------
    estimates : mapping
        Each source's name to its value, range or prior. A prior counts by its central 95%.

    Examples
    --------
    >>> print(rb.elicit.sources({"survey": 0.004, "atlas": (0.001, 0.003)}))
    0.1% to 0.4% of the population are cases. Source: the span of several (survey: 0.4%; atlas: 0.1%
    to 0.3%)
    """
    classes = {name: as_class(value) for name, value in entries(estimates, "sources")}
    if not classes:
        raise RobustBayesError('sources maps names to figures, as in {"survey": (0.001, 0.003)}.')
    for name, prior in classes.items():
        if prior.central[0] <= 0 or prior.central[1] >= 1:
            raise RobustBayesError(
                f"The source {quote(name)} allows a tau of 0 or 1, so no range covers it. Leave it "
                "out, or give it a support."
            )
    account = "; ".join(f"{name}: {_counted_as(prior)}" for name, prior in classes.items())
    low, high = zip(*(prior.central for prior in classes.values()), strict=True)
    return Range(min(low), max(high), source=f"the span of several ({account})")


def _counted_as(prior: PriorClass) -> str:
    """The range by which one of several sources counts, and where it comes from."""
    parts = [percent_range(*prior.central, 3)]
    if not prior.plain:
        parts.append("which holds at least 95% of its prior")
    return ", ".join(parts + [f"from {source}" for source in prior.sources])


def percentiles(
    judgements: Mapping[float, float] | pd.Series,
    *,
    support: tuple[float, float],
    source: str | None = None,
) -> Quantiles:
    """Every prior that has an expert's percentiles.

    Parameters
    ----------
    judgements : mapping
        Percentile to value, as in ``{5: 0.001, 50: 0.002, 95: 0.005}``.
    support : (float, float)
        The values that the expert rules out going beyond.
    source : str, optional

    Examples
    --------
    >>> print(rb.elicit.percentiles({5: 0.001, 95: 0.005}, support=(0.0005, 0.01)))
    0.05% to 1% of the population are cases (under 0.1% with probability 5%, under 0.5% with
    probability 95%). Source: an expert's percentiles
    """
    stated = {finite("A percentile", p): value for p, value in entries(judgements, "percentiles")}
    if not stated or not all(1 <= p <= 99.99 for p in stated):
        raise RobustBayesError(
            "percentiles takes keys from 1 to 99.99, as in {5: 0.001, 95: 0.005}. For "
            "probabilities, use rb.Quantiles."
        )
    quantiles = {p / 100: fraction(value) for p, value in stated.items()}
    return Quantiles(quantiles, support, source=_cited("an expert's percentiles", source))


class CohortSize(AtRisk):
    """The numbers at risk in a closed cohort; see `cohort_size`."""

    def __init__(
        self,
        entry: float | Pair,
        yearly_loss: float | Pair,
        time_unit: TimeUnit,
        start: Start,
        source: str | None,
    ) -> None:
        self._entry, self._loss = _ends(entry, "entry"), _ends(yearly_loss, "yearly_loss")
        if not (self._entry[0] >= 2 and 0 <= self._loss[0] <= self._loss[1] < 1):
            raise RobustBayesError(
                "entry is a number of people, and yearly_loss a share below 1: write 0.05 for 5%."
            )
        self._unit, self._start = one_of("time_unit", time_unit, _PER_YEAR), start
        self._words = (
            f"the cohort began with {_span(*self._entry)} people and lost "
            f"{percent_range(*self._loss)} a year besides its cases"
        )
        super().__init__(*self._entry, source=source)

    def _left(self, years: Array) -> tuple[Array, Array]:
        """The least and greatest share that has not been lost."""
        return (1 - self._loss[1]) ** years, (1 - self._loss[0]) ** years

    def _sizes(self, sets: SetTable) -> tuple[Array, Array, str]:
        if sets.stratified:
            raise RobustBayesError(
                "With matching strata, each stratum has its own size. Give the numbers at risk as "
                "columns, with rb.AtRisk(low, high)."
            )
        if sets.dated and (self._start is None or self._unit != "days"):
            raise RobustBayesError(
                'The event times are dates: pass time_unit="days" and start=, the date of entry.'
            )
        start = (
            as_days([self._start], "start")[0] if sets.dated else finite("start", self._start or 0)
        )
        years = (sets.times - start) / _PER_YEAR[self._unit]
        sets.refuse(
            (years < 0) | (years > 120),
            lambda j: f"it falls {years[j]:,.0f} years after entry. Check time_unit= and start=.",
        )
        earlier = np.searchsorted(sets.times, sets.times)
        sizes = []
        for entry, left in zip(self._entry, self._left(years), strict=True):
            gone = np.r_[0, np.cumsum(sets.events / left)][earlier]
            sizes.append((entry - gone) * left)
        # A set's own sample shows that at least so many were at risk.
        return np.minimum(np.maximum(sizes[0], sets.sizes), sizes[1]), sizes[1], self._words

    def plot(self, ax: "Axes | None" = None, *, years: float = 10) -> "Axes":
        """Draw the range of the cohort's size over some years."""
        from robustbayes.display.prior_plots import plot_cohort

        times = np.linspace(0, years, 100)
        fewest, most = self._left(times)
        sizes = CohortSizeRecord(times, self._entry[0] * fewest, self._entry[1] * most)
        return plot_cohort(sizes, ax)

    def __str__(self) -> str:
        return f"T{self._words[1:]}." + (f" Source: {self.source}" if self.source else "")

    def __repr__(self) -> str:
        named = {"time_unit": self._unit, "start": self._start, "source": self.source}
        shown = [f"{name}={value!r}" for name, value in named.items() if value is not None]
        return f"rb.elicit.cohort_size({self._entry}, {self._loss}, {', '.join(shown)})"


def cohort_size(
    entry: float | Pair,
    yearly_loss: float | Pair,
    *,
    time_unit: TimeUnit,
    start: Start = None,
    source: str | None = None,
) -> CohortSize:
    """The numbers at risk of a risk-set study, from a closed cohort's size and its losses.

    Parameters
    ----------
    entry : float or (float, float)
        The people at risk at entry.
    yearly_loss : float or (float, float)
        The share of those at risk who leave in a year for any reason but becoming a case.
    time_unit : {"days", "weeks", "months", "years"}
        The unit of the study's event times.
    start : optional
        The time or date of entry; by default time 0.
    source : str, optional

    Examples
    --------
    >>> print(rb.elicit.cohort_size(4028, (0, 0.15), time_unit="days"))
    The cohort began with 4,028 people and lost 0% to 15% a year besides its cases.
    """
    return CohortSize(entry, yearly_loss, time_unit, start, source)
