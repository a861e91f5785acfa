"""Fit a study, and say in its own words what went wrong."""

import pandas as pd

from robustbayes.arrays import Array
from robustbayes.designs.checks.sparse import separation_in_words
from robustbayes.designs.protocol import Study
from robustbayes.errors import SeparationError
from robustbayes.fitting.multipliers import DesignFit
from robustbayes.fitting.newton import Diverging, Fit, maximise

REMEDY = 'Use fit="auto", fit="firth" or rb.posterior, or merge sparse levels.'


def fit_study(study: Study, *, remedy: str = REMEDY) -> Fit:
    """Maximum likelihood, which refuses separation."""
    try:
        return maximise(study.sample.scaled)
    except Diverging as diverging:
        raise SeparationError(
            f"{separation_in_words(study, diverging.terms)}, so maximum likelihood has no finite "
            f"answer. {remedy}"
        ) from None


def fit_design(study: Study) -> DesignFit:
    """The weighted fit of a survey, which refuses separation too."""
    try:
        return study.sample.design_fit
    except Diverging as diverging:
        raise SeparationError(
            f"{separation_in_words(study, diverging.terms)}, so the weighted fit has no finite "
            "answer. Merge sparse levels, or leave out the term."
        ) from None


def coefficient_table(terms: list[str], estimate: Array, se: Array) -> pd.DataFrame:
    """Estimates and standard errors by term, without the aliased terms."""
    table = pd.DataFrame({"estimate": estimate, "se": se}, pd.Index(terms, name="term"))
    return table[se > 0]
