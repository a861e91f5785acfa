"""Which rows of a table form each set. Sets are numbered in the order of their ids."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index
from robustbayes.data import columns as cleaning
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.groups import group, group_ranges
from robustbayes.data.table import Table
from robustbayes.errors import RobustBayesError, quote, warn


@dataclass(frozen=True)
class SetIndex:
    """Every set of the table as it was drawn, before any row is dropped."""

    ids: list[Column]
    rows: Index  # the table's rows that have an id
    set_of: Index  # of each of those rows
    examples: Index  # one row of the table for each set
    drawn_sizes: Index
    drawn_cases: Array
    cases_in_no_set: float

    @classmethod
    def of(cls, table: Table, names: list[str], cases: Array) -> "SetIndex":
        """`cases` is 1, 0 or NaN in each row of the table."""
        if not names:
            raise RobustBayesError("sets= must name the column that says which rows form a set.")
        ids = [_set_ids(table[name], name, cases) for name in names]
        rows = np.flatnonzero(~np.any([column.missing for column in ids], axis=0))
        set_of, first = group((column.values[rows] for column in ids), len(rows))
        sizes, drawn_cases = np.bincount(set_of), np.bincount(set_of, cases[rows] == 1)
        without_id = float(np.nansum(cases) - drawn_cases.sum())
        return cls(ids, rows, set_of, rows[first], sizes, drawn_cases, without_id)

    def __len__(self) -> int:
        return len(self.examples)

    def label(self, number: int | np.integer) -> str:
        row = self.examples[number]
        return ", ".join(str(column.label(column.values[row])) for column in self.ids)

    def per_set(self, values: Array, name: str, show: Callable[[float], object] = quote) -> Array:
        """The one value that a column has in each set; it need be written on only one row."""
        low, high = group_ranges(values[self.rows], self.set_of, len(self))
        if (apart := high - low > 1e-12 * np.abs(high)).any():
            j = int(apart.argmax())
            raise RobustBayesError(
                f"Set {self.label(j)} has two values of {quote(name)}: {show(low[j])} and "
                f"{show(high[j])}. A set must have one. If set ids repeat between strata or "
                "centres, name both columns in sets=."
            )
        return low

    def per_row(self, by_set: Array) -> Array:
        """A value for each row of the table, from its set's."""
        values = np.full(len(self.ids[0].values), np.nan)
        values[self.rows] = by_set[self.set_of]
        return values


def _set_ids(series: pd.Series, name: str, cases: Array) -> Column:
    """Ids are labels: '01' and '1', or 'a' and 'A', differ if each is a whole set on its own."""
    if series.dtype.kind in "iu" and not series.isna().any():
        seen, codes = np.unique(series.to_numpy(dtype=np.int64), return_inverse=True)
        return Column(name, codes.astype(float), tuple(seen.tolist()))
    if series.dtype.kind == "f":
        if 2**53 < series.abs().max() < np.inf:
            raise RobustBayesError(
                f"The ids in {quote(name)} are too long to be kept as numbers. Store them as text."
            )
        return cleaning.clean(series, name)
    codes, values = cleaning.distinct(series, name)
    texts = np.array([quote(v) if isinstance(v, float) else str(v) for v in values] + [""])
    seen, merged = np.unique(texts, return_inverse=True)
    folded = np.unique([str(words.key(text)).casefold() for text in seen], return_inverse=True)[1]
    size, had = (np.bincount(merged[codes], n, len(seen)) for n in (cases >= 0, cases == 1))
    partial = np.bincount(folded, (size > 0) & ((had == 0) | (had == size))) > 0
    if (joined := (partial & (np.bincount(folded) > 1))[folded]).any():
        first = np.unique(folded, return_index=True)[1]
        merged = np.where(joined, first[folded], np.arange(len(seen)))[merged]
        warn(
            f"In {quote(name)}, ids such as a and A, or 1 and 1.0, are read as one set, since one "
            "of them lacks a case or a control. If they are different sets, rename one."
        )
    return Column(name, np.where(codes < 0, np.nan, merged[codes]), tuple(seen.tolist()))
