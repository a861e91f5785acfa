"""What the estimators take from a study."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.classical.estimates import Described
from robustbayes.errors import NotApplicable, RobustBayesError
from robustbayes.fitting.newton import Fit
from robustbayes.formulas.contrast import Setting, code_of, formula_column
from robustbayes.studies.base import Study
from robustbayes.studies.fits import check_identified, fit_study

Target: TypeAlias = Callable[..., object]  # from a person's exposure to their new one


def require(study: object, kinds: type | tuple[type, ...], needs: str) -> None:
    """Refuse a study of another design."""
    if not isinstance(study, Study):
        raise RobustBayesError("The first argument must be a study, such as rb.CaseControl(...).")
    if not isinstance(study, kinds):
        raise NotApplicable(f"This estimator needs {needs}, not a {study._kind}.")


def described(title: str, study: Study, base: Setting, notes: list[str]) -> Described:
    """The words around an estimate."""
    columns = study._design.columns
    reference = " and ".join(columns[name].describe(code) for name, code in base.items())
    reference = reference or "each person's own target"
    sample = f"{study._formula.text}; {study._sample()}"
    return Described(title, sample, reference, study._notes + notes)


def fit_and_target(
    study: Study, exposure: object, reference: object, target: Target | None
) -> tuple[Fit, Array, Setting]:
    """The maximum-likelihood fit, the rows with the exposure at its target, and the reference."""
    if target is None:
        base = study._reference(exposure, reference)
        moved = study._arm(base)
        study._warn_of_linked([base], [moved], {})
    else:
        base, moved = {}, _moved_rows(study, exposure, reference, target)
    check_identified(study, [moved], slice(None), priors=False)
    remedy = "Merge sparse levels, or use rb.posterior or Firth's penalty in rb.bounds instead."
    return fit_study(study, remedy=remedy), moved, base


def _moved_rows(study: Study, exposure: object, reference: object, target: Target) -> Array:
    column = formula_column(study._design, exposure, "With target=, the exposure")
    if reference is not None or not callable(target):
        raise RobustBayesError(
            "target= is a function from a person's exposure to their new one, such as lambda dose: "
            "min(dose, 10). For one level for everyone, use reference= instead."
        )
    study._reference(column.name, column.label(column.values[0]))
    seen, codes = np.unique(column.values, return_inverse=True)
    factor = study._design.is_factor(column.name)
    wanted = [target(column.label(code)) for code in seen]
    new = [
        code_of(column, value, factor=True) if factor else column.code(value) for value in wanted
    ]
    frame = study._frame | {column.name: np.array(new)[codes]}
    moved = study._complete(study._design.build(frame))
    study._warn_of_linked([{column.name: min(new)}], [moved], {})
    return moved
