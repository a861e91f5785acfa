"""Cross-classify a study, for the estimators that use no model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from robustbayes.arrays import Array
from robustbayes.data.groups import Strata
from robustbayes.data.table import Value
from robustbayes.designs.arms import reference_setting
from robustbayes.designs.protocol import Study
from robustbayes.errors import NotApplicable, quote
from robustbayes.fitting.glm import Logistic
from robustbayes.formulas.contrast import MOST_DOSES, Exposure, Setting

SPARSE = 5  # fewer people than this make a cell sparse


@dataclass(frozen=True)
class CrossTable:
    """The strata of all columns but the exposure, and who is at its reference."""

    study: Study
    base: Setting
    strata: Strata

    def counts(self, setting: Setting | None = None) -> tuple[Array, Array]:
        """Cases and non-cases by stratum, of everyone or of those at a setting."""
        study = self.study
        chosen = study.sample.rows_with(setting or {})
        sides = (study.sample.cases, study.sample.people - study.sample.cases)
        cases, others = (np.bincount(self.strata.codes, side * chosen) for side in sides)
        return cases, others


def cross_table(study: Study, exposure: Exposure, reference: Value | None) -> CrossTable:
    """Refuses a continuous column."""
    columns = study.sample.all_columns
    for name, column in columns.items():
        factor = study.sample.is_factor(name)
        if not factor and len(np.unique(column.values)) > MOST_DOSES:
            raise NotApplicable(
                f"This estimator works on strata, and {quote(name)} is continuous. Group it, or "
                "use greenland_drescher."
            )
    base = reference_setting(study.sample, exposure, reference)
    others = [column for name, column in columns.items() if name not in base]
    return CrossTable(study, base, Strata.of(others, len(study.sample.people)))


def misfit(study: Study, coefficients: Array) -> tuple[float, int]:
    """The deviance of a logistic model from the saturated one, and its degrees of freedom."""
    model = study.sample.likelihood
    if not isinstance(model, Logistic):
        return 0.0, 0
    expected = model.sizes * model.mean(model.matrix @ coefficients)
    cells = (model.events, expected), (model.sizes - model.events, model.sizes - expected)
    deviance = 2 * sum(np.sum(xlogy(seen, seen) - xlogy(seen, fitted)) for seen, fitted in cells)
    return float(deviance), len(expected) - int(study.sample.scaled.identified.sum())
