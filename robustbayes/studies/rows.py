"""Choose a study's rows: read the outcome, and drop the incomplete ones aloud."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.data import columns
from robustbayes.data.outcomes import case_indicator
from robustbayes.data.table import Table
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn
from robustbayes.formulas.parse import Formula
from robustbayes.studies.checks_codes import flag_codes_in_amounts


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
            flag_codes_in_amounts(table.name(counts), people)
            missing[table.name(counts)] = np.isnan(people)
        return Outcome(cases * people, people, missing, meaning)
    if counts is not None or case is not None:
        raise RobustBayesError("cbind(cases, controls) needs neither counts= nor case=; drop them.")
    cases, second = (columns.counts(table[name], name) for name in formula.outcome)
    for name, values in zip(formula.outcome, (cases, second), strict=True):
        flag_codes_in_amounts(name, values)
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
