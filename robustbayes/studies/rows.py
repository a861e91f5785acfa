"""Choose a study's rows: drop the incomplete ones aloud, and group the equal ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import columns
from robustbayes.data.columns import Column
from robustbayes.data.outcomes import case_indicator
from robustbayes.data.table import Table
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.studies.formula import Formula


@dataclass(frozen=True)
class Outcome:
    """Cases and people in each row of the table, and where each column behind them is missing."""

    cases: Array
    people: Array
    missing: dict[str, Mask]
    meaning: str


def read_outcome(formula: Formula, table: Table, counts: str | None, case: Any) -> Outcome:
    """Read one outcome column with optional counts, or the two columns of cbind()."""
    first = formula.outcome[0]
    if len(formula.outcome) == 1:
        cases, meaning = case_indicator(table[first], first, case)
        missing, people = {first: np.isnan(cases)}, np.ones(len(table))
        if counts is not None:
            people = columns.counts(table[counts], counts)
            missing[table.name(counts)] = np.isnan(people)
        return Outcome(cases * people, people, missing, meaning)
    if counts is not None or case is not None:
        raise RobustBayesError("cbind(cases, controls) needs neither counts= nor case=; drop them.")
    cases, second = (columns.counts(table[name], name) for name in formula.outcome)
    people = second if formula.second_is_total else cases + second
    if (people < cases).any():
        row = int((people < cases).argmax())
        raise RobustBayesError(f"Row {row + 1:,} has more cases than {quote(formula.outcome[1])}.")
    missing = dict(zip(formula.outcome, (np.isnan(cases), np.isnan(second)), strict=True))
    return Outcome(cases, people, missing, f"counted in {first}")


def column_names(table: Table, given: str | Sequence[str] | None) -> list[str]:
    """One column or several, as a list."""
    if given is None:
        return []
    several = given if isinstance(given, list | tuple) else [given]
    return list(dict.fromkeys(map(table.name, several)))


def complete_rows(missing: dict[str, Mask]) -> tuple[Mask, dict[str, int]]:
    """The rows with no missing value, and how many each column lacks. Warns of any."""
    complete = ~np.any(list(missing.values()), axis=0)
    tally = {name: int(mask.sum()) for name, mask in missing.items() if mask.any()}
    by_column = listing((f"{quote(name)} in {count:,}" for name, count in tally.items()), 20)
    if not complete.any():
        raise RobustBayesError(
            f"Every row has a missing value ({by_column}). Leave out the emptiest columns."
        )
    if tally:
        warn(
            f"Dropped {(~complete).sum():,} of {counted(len(complete), 'row')} for missing "
            f"values: {by_column}."
        )
    return complete, tally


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
    def keys(self) -> list[tuple[Any, ...]]:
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
