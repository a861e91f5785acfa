"""Group equal rows, and cross-classify columns into strata."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.columns import Column
from robustbayes.data.words import Value


def group(values: Iterable[Array], rows: int) -> tuple[Index, Index]:
    """Number the distinct rows in sorted order. Returns each row's number, and one row of each."""
    numbers, count = np.zeros(rows, dtype=np.int64), 1
    for column in values:
        if count == rows:
            break
        seen, codes = np.unique(column, return_inverse=True)
        if count > 1:
            seen, codes = np.unique(numbers * len(seen) + codes, return_inverse=True)
        numbers, count = codes, len(seen)
    first = np.empty(count, dtype=np.int64)
    first[numbers] = np.arange(rows)
    return numbers, first


@dataclass(frozen=True)
class Strata:
    """The cross-classification of some columns."""

    columns: list[Column]
    codes: Index  # of each row
    first: Index  # one row of each stratum

    @classmethod
    def of(cls, by: list[Column], rows: int) -> "Strata":
        return cls(by, *group((column.values for column in by), rows))

    def __len__(self) -> int:
        return len(self.first)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def keys(self) -> list[tuple[Value, ...]]:
        """The user's values of each stratum."""
        return [tuple(c.label(c.values[row]) for c in self.columns) for row in self.first]

    @property
    def labels(self) -> list[str]:
        return [", ".join(map(str, key)) or "all" for key in self.keys]

    def describe(self, stratum: int | np.integer) -> str:
        """'age = 50-54, sex = male'."""
        row = self.first[stratum]
        return ", ".join(c.describe(c.values[row]) for c in self.columns) or "the whole study"

    def fix(self, column: Column) -> bool:
        """Whether there are several strata, and each has one value of a column."""
        return len(self) > 1 and np.array_equal(
            column.values, column.values[self.first][self.codes]
        )


def group_ranges(values: Array, groups: Index, count: int) -> tuple[Array, Array]:
    """The least and greatest value in each group, passing over missing values."""
    low, high = np.full(count, np.nan), np.full(count, np.nan)
    np.fmin.at(low, groups, values)
    np.fmax.at(high, groups, values)
    return low, high
