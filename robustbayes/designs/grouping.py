"""Collapse a table's equal rows into counts, for the designs without matched sets."""

from dataclasses import dataclass, replace

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data import columns as cleaning
from robustbayes.data.groups import Strata, group, group_ranges
from robustbayes.data.table import Table
from robustbayes.designs.checks.codes import flag_codes_in_amounts
from robustbayes.designs.sample import TableRows
from robustbayes.designs.source import Outcome, Source, complete_rows
from robustbayes.errors import RobustBayesError, quote


@dataclass(frozen=True)
class Grouping:
    """Which rows of the table are behind each distinct row of covariates."""

    table: Table
    used: Index  # the table's rows that are complete and hold someone
    groups: Index  # the distinct row of each of those
    examples: Index  # one row of the table for each distinct row
    rows_used: int
    missing: dict[str, int]

    @classmethod
    def of(cls, source: Source, outcome: Outcome) -> "Grouping":
        complete, missing = complete_rows(outcome.missing | source.missing)
        used = np.flatnonzero(complete & (outcome.people > 0))
        if not len(used):
            source.require_both(0, 0)
        groups, first = group((c.values[used] for c in source.columns.values()), len(used))
        return cls(source.table, used, groups, used[first], int(complete.sum()), missing)

    def merged(self, groups: Index, first: Index) -> "Grouping":
        """With the distinct rows put into `groups`, of which `first` has one row each."""
        return replace(self, groups=groups[self.groups], examples=self.examples[first])

    def total(self, values: Array) -> Array:
        """Add up a column of the table over each distinct row."""
        return np.bincount(self.groups, values[self.used])

    def table_rows(self, events: Array, sizes: Array) -> TableRows:
        return TableRows(self.groups, events[self.used], sizes[self.used])

    def values_by_stratum(self, name: str, strata: Strata) -> Array:
        """The one value that a column of the table has in each stratum of the distinct rows."""
        values = cleaning.numbers(self.table[name], name, "a figure for each stratum")
        low, high = group_ranges(values[self.used], strata.codes[self.groups], len(strata))
        if not (low == high).all():
            k = int((low != high).argmax())
            found = "none" if np.isnan(low[k]) else f"{low[k]:g} and {high[k]:g}"
            raise RobustBayesError(
                f"Column {quote(name)} must have one value in each stratum, but for "
                f"{strata.describe(k)} it has {found}."
            )
        flag_codes_in_amounts(name, values[self.used])
        return low
