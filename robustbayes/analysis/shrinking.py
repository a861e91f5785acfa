"""When the shrinkage prior is used, and what is said of it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from robustbayes.analysis.coefficients import leaves_maximum_likelihood
from robustbayes.analysis.reuse import exposure_columns
from robustbayes.designs.protocol import Study
from robustbayes.designs.questions import build_question
from robustbayes.errors import RobustBayesError, collecting, counted, listing, quote, warn
from robustbayes.formulas.contrast import Contrast, Exposure, formula_column
from robustbayes.scenarios.question import Question


def check_shrink(shrink: object) -> None:
    if shrink is not None and not isinstance(shrink, bool | np.bool_):
        raise RobustBayesError(f"shrink must be True, False or None, not {quote(shrink)}.")


def columns_to_spare(study: Study, question: Question, shrink: bool | None) -> tuple[str, ...]:
    """The exposure's columns if the other terms are to be shrunk; otherwise none."""
    if shrink is None:
        with collecting(quiet=True):
            shrink = leaves_maximum_likelihood(study, question)
    return exposure_columns(question) if shrink else ()


def columns_to_spare_in_model(
    study: Study, exposure: Exposure | None, shrink: bool | None
) -> tuple[str, ...]:
    """The same for `rb.likelihood`, which has no question."""
    if exposure is None:
        if shrink:
            raise RobustBayesError(
                "The shrinkage prior must know which effect to leave alone. Name it, as in "
                'rb.likelihood(study, shrink=True, exposure="smoker").'
            )
        return ()
    if shrink is not None and not shrink:
        raise RobustBayesError("exposure= serves only the shrinkage prior, so leave it out.")
    names = exposure.reference if isinstance(exposure, Contrast) else [exposure]
    columns = [formula_column(study.sample.predictors, name, "The exposure") for name in names]
    if shrink:
        return tuple(column.name for column in columns)
    try:
        with collecting(quiet=True):
            question = build_question(study, exposure)
    except RobustBayesError as error:
        raise RobustBayesError(
            f"{error} In rb.likelihood, give exposure= as an rb.Contrast, or say shrink=True."
        ) from None
    return columns_to_spare(study, question, None)


def warn_of_nothing_shrunk(shrink: bool | None, shrunk_for: Collection[str]) -> None:
    if shrink and not shrunk_for:
        warn("shrink=True changes nothing here, since the model has no covariate to shrink.")


def shrinkage_in_words(priors: pd.DataFrame, shrunk_for: Collection[str]) -> str:
    """A sentence for the methods text; empty where nothing is shrunk."""
    if not shrunk_for:
        return ""
    groups = priors["shrunk_with"][priors["shrunk_with"] != ""]
    return (
        f"A hierarchical normal prior shrank {counted(len(groups), 'term')}, with a half-normal "
        f"scale for each group ({listing(groups.unique())}), and left free the direction in which "
        f"they can confound {listing(shrunk_for)}. The other terms had independent normal priors."
    )
