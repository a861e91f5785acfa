"""Let a design's constructor take a list of completed tables in place of one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Self, cast

import numpy as np

from robustbayes.data.imputations import completed_tables, is_several
from robustbayes.data.table import TableLike
from robustbayes.designs.imputed.each import each_table, repeat
from robustbayes.designs.imputed.study import Imputed
from robustbayes.designs.keywords import check_design_keywords
from robustbayes.designs.protocol import Study
from robustbayes.designs.sample import Sample
from robustbayes.designs.source import Completed
from robustbayes.errors import RobustBayesError, collecting, listing, quote
from robustbayes.formulas.matrix import Predictors


class FromTables(Study):
    """A design whose constructor begins with a formula and a table, or a list of imputed ones."""

    def __new__(
        cls, formula: object = None, data: object = None, *more: object, **options: object
    ) -> Self:
        check_design_keywords(cls, options)
        if more or not is_several(data):
            return super().__new__(cls)
        build = partial(cast(Callable[..., Study], cls), formula, **options)
        return cast(Self, _imputed(build, cast(Sequence[TableLike], data)))


def _imputed(build: Callable[[TableLike], Study], data: Sequence[TableLike]) -> Imputed:
    def build_aloud(table: TableLike) -> Study:
        study = build(table)
        repeat(study.description.notes)
        return study

    with collecting() as notes:
        frames = completed_tables(data)
        tables = each_table(build_aloud, frames)
    each_table(partial(_check_alike, tables[0]), tables)
    with collecting(quiet=True):
        shared = _shared_predictors([table.sample for table in tables])
        if not all(each_table(partial(_already_uses, shared), tables)):
            tables = each_table(build, (Completed(frame, shared) for frame in frames))
    each_table(partial(_check_terms, tables[0]), tables)
    return Imputed(tables, notes)


def _shared_predictors(samples: list[Sample]) -> Predictors:
    """The first table's knots and centres, with the others' most extreme rows added to it."""
    first = samples[0]
    added: set[tuple[int, int]] = set()
    for name in first.columns:
        for sign in (1, -1):
            values = [sign * sample.columns[name].values for sample in samples]
            if table := int(np.argmax([own.max() for own in values])):
                added.add((table, int(values[table].argmax())))
    columns = {}
    for name, column in first.columns.items():
        extremes = [samples[table].columns[name].values[row] for table, row in sorted(added)]
        columns[name] = replace(column, values=np.r_[column.values, extremes])
    return Predictors(first.predictors.formula, columns, np.r_[first.people, np.ones(len(added))])


def _already_uses(shared: Predictors, table: Study) -> bool:
    """True of a formula that learns nothing from the data, and so needs no second reading."""
    own = table.sample.predictors
    return own.terms == shared.terms and np.array_equal(
        own.matrix, shared.build(table.sample.frame)
    )


def _check_alike(first: Study, table: Study) -> None:
    """The same people, levels, strata and sets as in the first table."""
    ours, theirs = table.description, first.description
    if (ours.rows_used, ours.missing) != (theirs.rows_used, theirs.missing):
        raise RobustBayesError(
            f"{ours.rows_used:,} rows are usable, against {theirs.rows_used:,} in table 1, or "
            "other values are still missing. Pass only the completed tables, without the original."
        )
    for name in first.sample.all_columns:
        here, there = (_levels(study.sample, name) for study in (table, first))
        if (here is None) != (there is None):
            raise RobustBayesError(
                f"Column {quote(name)} holds numbers in only one of this table and table 1. Code "
                "it alike in all."
            )
        if here != there:
            lone = listing(sorted(map(quote, set(here or ()) ^ set(there or ()))))
            fault = f"only one has {lone}" if lone else "they come in another order"
            raise RobustBayesError(
                f"The levels of {quote(name)} differ from those in table 1: {fault}. Code the "
                "column alike in all tables, and merge any level so rare that some lack it."
            )
    for dimension, labels in first.coordinates().items():
        if table.coordinates()[dimension] != labels:
            raise RobustBayesError(
                f"The rows' {dimension} labels, or their order, differ from those in table 1. Each "
                f"{dimension} must be in every table, and have the same time if it has one."
            )


def _levels(sample: Sample, name: str) -> list[object] | None:
    column = sample.all_columns[name]
    if column.levels is None and not sample.is_factor(name):
        return None
    return [column.label(code) for code in np.unique(column.values)]


def _check_terms(first: Study, table: Study) -> None:
    if table.sample.terms != first.sample.terms:
        lone = listing(sorted(map(quote, set(table.sample.terms) ^ set(first.sample.terms))))
        raise RobustBayesError(
            f"The model's terms differ from those in table 1, in {lone or 'their order'}. Merge "
            "the levels that some tables lack, and do not impute what the sets were matched on."
        )
