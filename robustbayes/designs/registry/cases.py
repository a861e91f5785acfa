"""A study's cases by age, and the share of them that an arm would leave."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from robustbayes.arrays import Array, Index
from robustbayes.data import columns as cleaning
from robustbayes.data.bands import read_bands
from robustbayes.data.table import Table, find_name
from robustbayes.designs.checks.codes import flag_codes_in_amounts
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.index import SetIndex
from robustbayes.designs.sets.risks import RemainingCases
from robustbayes.errors import RobustBayesError, counted, quote, suggestion, warn
from robustbayes.fitting.conditional import Conditional
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.sums import LogSums


@dataclass(frozen=True)
class CasesByAge:
    """The study's units, which are its sets or its distinct rows, and the ages of their cases.

    Attributes
    ----------
    ages, units
        For each case of a set, or each distinct row: its (start, end) of age, and its unit.
    cases, strata
        Each unit's number of cases, and its matching stratum.
    remaining
        From changes of the model's matrix, and the (rows, changes) that count, to the statistic
        whose terms are each unit's cases under each change, and lastly as they are.
    """

    column: str
    ages: Array
    units: Index
    cases: Array
    strata: Index
    remaining: Callable[[list[Array], Array], LogSums]

    def in_bands(self, edges: Array) -> Array:
        """(bands, units): the share of each unit's cases that is in each band."""
        starts, ends = self.ages.T
        lower, upper = edges[:-1, None], edges[1:, None]
        # An open group, such as 75+, counts as 25 years wide, or as far as the bands go.
        last = edges[np.isfinite(edges)].max()
        ends = np.where(np.isinf(ends), np.maximum(starts + 25, last + 1), ends)
        overlap = np.maximum(np.minimum(ends, upper) - np.maximum(starts, lower), 0)
        inside = (lower <= starts) & (starts < upper)
        shares = np.where(ends > starts, overlap / np.maximum(ends - starts, 1e-300), inside)
        totals = [np.bincount(self.units, band, len(self.cases)) for band in shares]
        return np.array(totals) / np.maximum(np.bincount(self.units, minlength=len(self.cases)), 1)


def cases_of_sets(
    table: Table, index: SetIndex, is_case: Array, usable: Index, age: str, likelihood: Conditional
) -> CasesByAge:
    """A set has its cases' age. `usable` has the index's numbers of the likelihood's sets."""
    name, places = table.name(age), np.full(len(index), -1)
    places[usable] = np.arange(len(usable))
    wanted = (is_case[index.rows] == 1) & (places[index.set_of] >= 0)
    rows, sets = index.rows[wanted], places[index.set_of[wanted]]
    ages = _ages_in(table[name].iloc[rows], name)
    known, count = ~np.isnan(ages[:, 0]), len(likelihood.sizes)
    if not known.all():
        warn(
            f"Column {quote(name)} is missing for {counted(np.sum(~known), 'case')}. They count "
            "in the odds ratio, but in no band of age."
        )

    def remaining(changes: list[Array], members: Array) -> LogSums:
        return RemainingCases(likelihood, changes, members, np.ones(count))

    cases = likelihood.cases.astype(float)
    return CasesByAge(name, ages[known], sets[known], cases, np.zeros(count, int), remaining)


def cases_of_rows(sample: Sample, age: str) -> CasesByAge:
    """Each distinct row has one age, so the model must know it."""
    if sample.units is not None:
        raise RobustBayesError(
            "rb.Incidence does not go with survey=. Give each stratum its tau with rb.ByStratum."
        )
    name = find_name(age, sample.all_columns)
    if name is None:
        raise RobustBayesError(
            f"In rb.Incidence, age={quote(age)} must be a column in strata= or in the formula, so "
            f"that the model knows who is a case at each age. {suggestion(age, sample.all_columns)}"
        )
    column = sample.all_columns[name]
    codes, places = np.unique(column.values, return_inverse=True)
    ages = read_bands([column.label(code) for code in codes], f"Column {quote(name)}")[places]

    def remaining(changes: list[Array], members: Array) -> LogSums:
        return _RemainingInRows(sample, changes, members)

    return CasesByAge(
        name, ages, np.arange(len(ages)), sample.cases, sample.strata.codes, remaining
    )


class _RemainingInRows(LogSums):
    """As in sets, each row counts by its fitted chance of being a case."""

    def __init__(self, sample: Sample, changes: list[Array], members: Array) -> None:
        self.matrix, self.changes, self.members = sample.matrix, changes, members
        self.rows, self.counts = len(sample.people), sample.people

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        chances, every_row = expit(coefficients @ self.matrix.T), np.ones((1, self.rows))
        for change, members in zip(self.changes, self.members.T, strict=True):
            ratios = np.exp(np.clip(coefficients @ change.T, -PREDICTOR_LIMIT, PREDICTOR_LIMIT))
            yield chances * ratios * members, every_row
        yield chances, every_row


class SharesByBand(LogSums):
    """For each change and then each band, the log of the share of its cases that would remain."""

    def __init__(
        self, cases: CasesByAge, changes: list[Array], members: Array, bands: Array
    ) -> None:
        self.whole, self.bands = cases.remaining(changes, members), bands
        self.rows, self.counts = self.whole.rows, self.whole.counts
        over_observed = np.column_stack([np.eye(len(changes)), -np.ones(len(changes))])
        self.combine = np.kron(over_observed, np.eye(len(bands))).astype(float)

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        for by_unit, _ in self.whole.terms(coefficients):
            yield by_unit, self.bands


def _ages_in(values: pd.Series, name: str) -> Array:
    """Each value's (start, end); NaN where it is missing."""
    codes, labels = cleaning.distinct(values, name)
    used = np.unique(codes[codes >= 0])
    bands = np.full((len(labels) + 1, 2), np.nan)
    bands[used] = read_bands([labels[code] for code in used], f"Column {quote(name)}")
    flag_codes_in_amounts(name, bands[codes[codes >= 0], 0])
    return bands[codes]
