"""From a user's table and formula to clean columns, an outcome, and the rows that are complete."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import columns as cleaning
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata
from robustbayes.data.imputations import Data, warn_of_stacked_tables
from robustbayes.data.outcomes import case_indicator
from robustbayes.data.table import Table, TableLike, Value
from robustbayes.designs.checks.codes import flag_codes_in_amounts
from robustbayes.designs.labelling import GivenLabels, read_labels
from robustbayes.designs.protocol import Description
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.formulas.matrix import Predictors
from robustbayes.formulas.parse import Formula, parse
from robustbayes.records.labels import Labels

Names = str | Sequence[str]  # of one column, or of several


@dataclass(frozen=True)
class Outcome:
    """Cases and people in each row of the table, and where each column behind them is missing."""

    cases: Array
    people: Array
    missing: dict[str, Mask]
    meaning: str


@dataclass(frozen=True)
class Completed:
    """One of several imputed tables, with the predictors whose knots and centres they all use."""

    frame: TableLike
    shared: Predictors

    def to_pandas(self) -> object:
        return self.frame


@dataclass(frozen=True)
class Source:
    """A table and a formula, with the formula's and the strata's columns cleaned in every row."""

    table: Table
    formula: Formula
    stratum_names: list[str]
    columns: dict[str, Column]
    shared: Predictors | None = None  # of imputed tables

    @classmethod
    def read(cls, formula: str, data: Data, strata: Names | None = None) -> "Source":
        table = Table(cast(TableLike, data))  # the constructor has taken any list apart
        warn_of_stacked_tables(table)
        shared = data.shared if isinstance(data, Completed) else None
        parsed = parse(formula, table) if shared is None else shared.formula
        stratum_names = column_names(table, strata)
        factors = parsed.factors | set(stratum_names)
        columns = {
            name: cleaning.clean(table[name], name, factor=name in factors)
            for name in dict.fromkeys([*parsed.aliases, *stratum_names])
        }
        return cls(table, parsed, stratum_names, columns, shared)

    @property
    def missing(self) -> dict[str, Mask]:
        return {name: column.missing for name, column in self.columns.items()}

    def outcome(self, counts: str | None, case: Value | None) -> Outcome:
        """Read one outcome column with optional counts, or the two columns of cbind()."""
        table, names = self.table, self.formula.outcome
        if len(names) == 1:
            cases, meaning = case_indicator(table[names[0]], names[0], case)
            missing, people = {names[0]: np.isnan(cases)}, np.ones(len(table))
            if counts is not None:
                people = cleaning.counts(table[counts], counts)
                flag_codes_in_amounts(table.name(counts), people)
                missing[table.name(counts)] = np.isnan(people)
            return Outcome(cases * people, people, missing, meaning)
        if counts is not None or case is not None:
            raise RobustBayesError(
                "cbind(cases, controls) needs neither counts= nor case=; drop them."
            )
        cases, second = (cleaning.counts(table[name], name) for name in names)
        for name, values in zip(names, (cases, second), strict=True):
            flag_codes_in_amounts(name, values)
        people = second if self.formula.second_is_total else cases + second
        if (people < cases).any():
            row = int((people < cases).argmax())
            raise RobustBayesError(f"Row {row + 1:,} has more cases than {quote(names[1])}.")
        missing = dict(zip(names, (np.isnan(cases), np.isnan(second)), strict=True))
        return Outcome(cases, people, missing, f"counted in {names[0]}")

    def labels(self, given: GivenLabels | None, case: Value | None) -> Labels:
        """The user's labels, over the data's own."""
        return read_labels(given, self.table, self.table.name(self.formula.outcome[0]), case)

    def require_both(self, cases: float, others: float, non_cases: str = "control") -> None:
        """Refuse usable rows that are all cases, or none."""
        if not (cases and others):
            raise RobustBayesError(
                f"The usable rows have no {non_cases if cases else 'case'}s in the outcome "
                f"{quote(self.formula.outcome[0])}. Check its coding, and case=."
            )

    def take(self, rows: Index, people: Array) -> tuple[Predictors, Strata]:
        """The formula's terms and the strata in some rows, which stand for `people`."""
        kept = {name: column.take(rows) for name, column in self.columns.items()}
        for column in kept.values():
            cleaning.flag_missing_codes(column)
        strata = Strata.of([kept[name] for name in self.stratum_names], len(rows))
        return Predictors(self.formula, kept, people, self.shared), strata

    def describe(
        self,
        kind: str,
        sample: str,
        rows_used: int,
        missing: dict[str, int],
        notes: list[str],
        labels: Labels,
        *,
        time_unit: str = "",
        non_cases: str = "control",
        survey: str = "",
    ) -> Description:
        return Description(
            kind=kind,
            sample=sample,
            rows_used=rows_used,
            rows_dropped=len(self.table) - rows_used,
            missing=missing,
            notes=notes,
            time_unit=time_unit,
            non_cases=non_cases,
            labels=labels,
            survey=survey,
        )


def column_names(table: Table, given: Names | None) -> list[str]:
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
            f"values: {by_column}. To keep them, impute those values, and pass the list of "
            "completed tables (--imputation on the command line)."
        )
    return complete, tally


def sample_in_words(cases: Array, people: Array, meaning: str, non_cases: str = "control") -> str:
    """'200 cases (case = 1) and 775 controls'."""
    others = counted(people.sum() - cases.sum(), non_cases)
    return f"{counted(cases.sum(), 'case')} ({meaning}) and {others}"
