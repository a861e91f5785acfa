"""Frequency matching: an intercept for each stratum, and what that hides."""

from dataclasses import dataclass

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.groups import Strata, group
from robustbayes.designs.grouping import Grouping
from robustbayes.designs.source import Source
from robustbayes.fitting.glm import Logistic
from robustbayes.fitting.scaling import standardise
from robustbayes.formulas.matrix import Predictors

USE_SETS = "For individually matched sets, use rb.Matched."


@dataclass(frozen=True)
class Intercepts:
    """The intercepts that the strata need beyond the formula's terms.

    Attributes
    ----------
    stand_ins
        (formula's terms, strata): where the formula's own terms stand in for a stratum's
        intercept, they take up its sampling ratio along these directions.
    """

    terms: list[str]
    matrix: Array
    stand_ins: Array

    @classmethod
    def of(
        cls, predictors: Predictors, strata: Strata, cases: Array, people: Array
    ) -> "Intercepts":
        own = len(predictors.terms)
        cells = len(people) * (len(strata) + own)
        limits.check("distinct rows × terms", cells, limits.MATRIX_CELLS, USE_SETS)
        indicators = (strata.codes[:, None] == np.arange(1, len(strata))).astype(float)
        scaled = standardise(Logistic(np.hstack([predictors.matrix, indicators]), cases, people))
        needed = scaled.identified[own:]
        unseen = scaled.transform @ scaled.null_space
        name, labels = ", ".join(strata.names), strata.labels
        return cls(
            [f"{name}[T.{labels[k + 1]}]" for k in np.flatnonzero(needed)],
            indicators[:, needed],
            unseen[:own, unseen.shape[1] - (~needed).sum() :],
        )


def complete_share(source: Source, cases: Array, grouping: Grouping, strata: Strata) -> Array:
    """The share of each stratum's cases that no missing covariate took out."""
    if not (source.stratum_names and grouping.missing):
        return np.ones(len(strata))
    matching = (source.columns[name].values for name in source.stratum_names)
    cells, _ = group(matching, len(source.table))
    all_cases = np.bincount(cells, np.nan_to_num(cases))[cells[grouping.examples[strata.first]]]
    return np.bincount(strata.codes, grouping.total(cases)) / all_cases
