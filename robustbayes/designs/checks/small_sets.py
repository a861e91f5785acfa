"""Notice matched sets that are fitted with an intercept each."""

from collections.abc import Collection, Iterator

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data.groups import Strata, group
from robustbayes.errors import listing, quote, warn
from robustbayes.formulas.matrix import Predictors

SMALL_SET = 11  # people
LEAST_SMALL_SETS = 8
MOST_INFLATION = 0.08  # of a log odds ratio; sets of m people inflate it by about 1 / (m − 1)


def warn_of_small_sets(
    predictors: Predictors,
    strata: Strata | None,
    cases: Array,
    people: Array,
    matched: Collection[str] = (),
) -> None:
    """Warn where a logistic model gives each of many small groups an intercept of its own.

    The `matched` columns are conditioned on, and get no intercepts.
    """
    found = []
    for names, cells in _groups_with_intercepts(predictors, strata):
        if all(name in matched for name in names):
            continue
        size, had = np.bincount(cells, people), np.bincount(cells, cases)
        size = size[(had > 0) & (had < size)]  # the others say nothing of an odds ratio
        small = size[size <= SMALL_SET]
        if len(small) >= LEAST_SMALL_SETS and len(small) > MOST_INFLATION * np.sum(size - 1):
            found.append((len(small), small.mean(), names))
    if found:
        count, usual, names = max(found)
        warn(
            f"The model has a term for each of {count:,} groups of about {usual:.0f} people "
            f"({listing(map(quote, names), 3)}). Maximum likelihood then exaggerates the odds "
            "ratio, and for pairs squares it. If they are matched sets, use rb.Matched and name "
            "them only in sets=; otherwise merge levels."
        )


def _groups_with_intercepts(
    predictors: Predictors, strata: Strata | None
) -> Iterator[tuple[list[str], Index]]:
    """The cells of the strata, of each term made of factors, and of ready-made dummies."""
    rows = len(predictors.matrix)
    if strata is not None:
        yield strata.names, strata.codes
    dummies: dict[str, Mask] = {}
    for name, column in predictors.columns.items():
        top = column.values == column.values.max()
        if (top | (column.values == column.values.min())).all():
            dummies[name] = top if 2 * top.sum() <= rows else ~top
    for names in predictors.term_columns:
        if all(predictors.is_factor(name) or name in dummies for name in names):
            yield names, group((predictors.columns[name].values for name in names), rows)[0]
    cells, used = np.zeros(rows, dtype=np.intp), []
    for name in sorted(dummies, key=lambda name: dummies[name].sum()):
        if not cells[dummies[name]].any():  # the dummies of one factor do not overlap
            used.append(name)
            cells[dummies[name]] = len(used)
    yield used, cells
