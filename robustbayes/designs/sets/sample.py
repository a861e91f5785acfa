"""Keep the sets that the conditional logit can use."""

from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data.groups import Strata
from robustbayes.data.table import Value
from robustbayes.designs.checks.small_sets import warn_of_small_sets
from robustbayes.designs.crude import crude_formula
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.checks import report_lost_sets, report_matched_terms
from robustbayes.designs.sets.damaged_ids import warn_of_damaged_ids
from robustbayes.designs.sets.index import SetIndex
from robustbayes.designs.source import (
    Names,
    Outcome,
    Source,
    column_names,
    complete_rows,
    sample_in_words,
)
from robustbayes.errors import RobustBayesError, counted
from robustbayes.fitting.conditional import Conditional
from robustbayes.formulas.matrix import Predictors


@dataclass(frozen=True)
class UsableSets:
    """The complete rows of the sets with a case and a control, set after set."""

    sample: Sample
    likelihood: Conditional
    numbers: Index  # of those sets in the table's index, in the sample's order
    missing: dict[str, int]
    words: str


def find_sets(
    source: Source, sets: Names, case: Value | None, kind: str, *, tied_times: bool
) -> tuple[Outcome, SetIndex]:
    """Read the outcome and the set ids. With `tied_times`, a set may rightly be far larger."""
    if len(source.formula.outcome) > 1:
        raise RobustBayesError(f"A {kind} needs one row for each person, not cbind().")
    table, outcome = source.table, source.outcome(None, case)
    names = column_names(table, sets)
    index = SetIndex.of(table, names, outcome.cases)
    rows = slice(None) if len(index.rows) == len(table) else index.rows
    others = [name for name in table.names if name not in names and table.names.count(name) == 1]
    warn_of_damaged_ids(
        [column.take(index.rows) for column in index.ids],
        index.set_of,
        outcome.cases[rows] == 1,
        {name: table[name].iloc[rows] for name in others},
        tied_times=tied_times,
    )
    return outcome, index


def keep_usable_sets(
    source: Source, outcome: Outcome, index: SetIndex, order: Array, missing: dict[str, Mask]
) -> UsableSets:
    """Drop incomplete rows and the sets that they leave useless, and sort the rest by `order`.

    `missing` marks the rows that lack a value of the design's own columns.
    """
    without_id = {column.name: column.missing for column in index.ids}
    complete, tally = complete_rows(outcome.missing | without_id | source.missing | missing)
    source.require_both(outcome.cases[complete].sum(), (1 - outcome.cases[complete]).sum())
    whole = complete[index.rows]
    sizes = np.bincount(index.set_of, whole)
    cases = np.bincount(index.set_of, whole & (outcome.cases[index.rows] == 1))
    usable = (cases > 0) & (cases < sizes)
    report_lost_sets(index, cases, sizes, usable)
    numbers = np.flatnonzero(usable)[np.argsort(order[usable], kind="stable")]
    rank = np.full(len(index), -1)
    rank[numbers] = np.arange(len(numbers))
    kept = np.flatnonzero(whole & usable[index.set_of])
    rows = index.rows[kept[np.argsort(rank[index.set_of[kept]], kind="stable")]]
    sample, likelihood = _sample(source, rows, outcome.cases[rows], sizes[numbers].astype(int))
    people = sample_in_words(sample.cases, sample.people, outcome.meaning)
    return UsableSets(
        sample, likelihood, numbers, tally, f"{people} in {counted(len(numbers), 'set')}"
    )


def _sample(source: Source, rows: Index, cases: Array, sizes: Index) -> tuple[Sample, Conditional]:
    """The model of some rows, without the terms that are constant within every set."""
    people = np.ones(len(rows))
    predictors, strata = source.take(rows, people)
    sample, likelihood = _within_sets(predictors, strata, cases, sizes)
    matched = set(filter(sample.matched_on, sample.columns))
    warn_of_small_sets(predictors, None, cases, people, matched)
    return sample, likelihood


def crude_sets(sample: Sample, names: list[str]) -> tuple[Sample, Conditional]:
    """The same sets, with only the formula's terms in some columns."""
    assert sample.set_sizes is not None
    formula = crude_formula(sample.predictors.formula, names)
    predictors = Predictors(formula, sample.columns, sample.people, sample.predictors)
    return _within_sets(predictors, sample.strata, sample.cases, sample.set_sizes)


def _within_sets(
    predictors: Predictors, strata: Strata, cases: Array, sizes: Index
) -> tuple[Sample, Conditional]:
    with_every_term = Conditional(predictors.matrix, cases, sizes)
    varies = with_every_term.matrix.any(axis=0)
    report_matched_terms(predictors.terms, varies)
    likelihood = with_every_term.on(np.ascontiguousarray(with_every_term.matrix[:, varies]))
    sample = Sample(
        predictors=predictors,
        strata=strata,
        cases=cases,
        people=np.ones(len(cases)),
        terms=[predictors.terms[j] for j in np.flatnonzero(varies)],
        matrix=predictors.matrix[:, varies],
        likelihood=likelihood,
        kept_terms=varies,
        set_sizes=sizes,
    )
    return sample, likelihood
