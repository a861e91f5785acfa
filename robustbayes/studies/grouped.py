"""Studies without matched sets, whose equal rows are collapsed into counts."""

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.data import columns as cleaning
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata, group, group_ranges
from robustbayes.errors import RobustBayesError, quote
from robustbayes.studies import rows
from robustbayes.studies.base import Study
from robustbayes.studies.checks_codes import flag_codes_in_amounts


class Grouped(Study):
    """A study held as distinct covariate rows, each with its cases and people."""

    _person_time: Array | None = None

    def _collapse(self, columns: dict[str, Column], outcome: rows.Outcome) -> None:
        missing: dict[str, Mask] = outcome.missing | {n: c.missing for n, c in columns.items()}
        complete, self._missing = rows.complete_rows(missing)
        self._rows_used = int(complete.sum())
        self._source_rows = used = np.flatnonzero(complete & (outcome.people > 0))
        self._meaning = outcome.meaning
        self._check_outcome(outcome.cases[used], outcome.people[used])
        self._groups, first = group((c.values[used] for c in columns.values()), len(used))
        self._cases, self._people = self._total(outcome.cases), self._total(outcome.people)
        self._adopt(columns, used[first])

    def _check_outcome(self, cases: Array, people: Array) -> None:
        self._need_both(cases.sum(), (people - cases).sum())

    def _total(self, values: Array) -> Array:
        """Add up a column of the table over each distinct row."""
        return np.bincount(self._groups, values[self._source_rows])

    def _stratum_values(self, name: str, strata: Strata) -> Array:
        """The one value that a column of the table has in each stratum."""
        values = cleaning.numbers(self._table[name], name, "a figure for each stratum")
        codes = strata.codes[self._groups]
        low, high = group_ranges(values[self._source_rows], codes, len(strata))
        if not (low == high).all():
            k = int((low != high).argmax())
            raise RobustBayesError(
                f"Column {quote(name)} must have one value in each stratum, but for "
                f"{strata.describe(k)} it has "
                + ("none." if np.isnan(low[k]) else f"{low[k]:g} and {high[k]:g}.")
            )
        flag_codes_in_amounts(name, values[self._source_rows])
        return low
