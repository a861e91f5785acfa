"""What the estimators take from a study."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.classical.estimates import Described
from robustbayes.data.table import Value
from robustbayes.designs.arms import reference_setting
from robustbayes.designs.checks.linked import warn_of_linked_columns
from robustbayes.designs.checks.sparse import check_identified
from robustbayes.designs.cumulative.checks import refuse_moves_between_strata
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.fits import fit_study
from robustbayes.designs.imputed.study import refuse_imputed
from robustbayes.designs.protocol import Study, require_study
from robustbayes.designs.wording import setting_in_words
from robustbayes.errors import NotApplicable, RobustBayesError
from robustbayes.fitting.newton import Fit
from robustbayes.formulas.contrast import Exposure, Setting, code_of, formula_column

Target: TypeAlias = Callable[..., object]  # from a person's exposure to their new one


def require(study: Study, kinds: type | tuple[type, ...], needs: str) -> None:
    """Refuse a study of another design."""
    require_study(study)
    refuse_imputations(study)
    if not isinstance(study, kinds):
        raise NotApplicable(f"This estimator needs {needs}, not a {study.description.kind}.")
    refuse_weights(study)


def refuse_weights(study: Study) -> None:
    """No classical estimator here knows of weights or clusters."""
    if study.description.survey:
        raise NotApplicable("This estimator ignores the survey's weights, strata and clusters.")
    if study.description.weighted_at is not None:
        raise NotApplicable("This estimator does not weight the cases and controls to tau.")


def refuse_imputations(study: Study) -> None:
    refuse_imputed(study, "A classical estimator", "rb.bounds and rb.posterior do.")


def described(
    title: str, study: Study, base: Setting, notes: list[str], titles: dict[str, str] | None = None
) -> Described:
    """The words around an estimate."""
    reference = setting_in_words(study, base) or "each person's own target"
    sample = f"{study.sample.predictors.formula.text}; {study.description.sample}"
    notes, outcome = study.description.notes + notes, study.description.labels.outcome
    return Described(title, sample, reference, notes, outcome, titles or {})


def fit_and_target(
    study: Study, exposure: Exposure, reference: Value | None, target: Target | None
) -> tuple[Fit, Array, Setting]:
    """The maximum-likelihood fit, the rows with the exposure at its target, and the reference."""
    if target is None:
        base = reference_setting(study.sample, exposure, reference)
        moved = study.sample.matrix_under(base)
        warn_of_linked_columns(study.sample, [base], [moved], {})
    else:
        base, moved = {}, _moved_rows(study, exposure, reference, target)
    if isinstance(study, CaseControl):
        refuse_moves_between_strata(study.sample, study.stand_ins, [moved], slice(None))
    return fit_for(study, [moved], slice(None)), moved, base


def fit_for(study: Study, arms: list[Array], rows: Mask | slice) -> Fit:
    """The maximum-likelihood fit. Refuses arms whose rows the data cannot tell about."""
    check_identified(study, arms, rows, priors=False)
    remedy = "Merge sparse levels, or use rb.posterior or Firth's penalty in rb.bounds instead."
    return fit_study(study, remedy=remedy)


def _moved_rows(study: Study, exposure: Exposure, reference: Value | None, target: Target) -> Array:
    column = formula_column(study.sample.predictors, exposure, "With target=, the exposure")
    if reference is not None or not callable(target):
        raise RobustBayesError(
            "target= is a function from a person's exposure to their new one, such as lambda dose: "
            "min(dose, 10). For one level for everyone, use reference= instead."
        )
    reference_setting(study.sample, column.name, column.label(column.values[0]))
    seen, codes = np.unique(column.values, return_inverse=True)
    factor = study.sample.predictors.is_factor(column.name)
    wanted = [target(column.label(code)) for code in seen]
    new = [
        code_of(column, value, factor=True) if factor else column.code(value) for value in wanted
    ]
    frame = study.sample.frame | {column.name: np.array(new)[codes]}
    moved = study.sample.model_matrix(study.sample.predictors.build(frame))
    warn_of_linked_columns(study.sample, [{column.name: min(new)}], [moved], {})
    return moved
