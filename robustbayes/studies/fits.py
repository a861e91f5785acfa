"""Fit a study, and say in its own words what went wrong."""

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Mask
from robustbayes.errors import RobustBayesError, SeparationError, listing, quote, warn
from robustbayes.fitting.newton import Diverging, Fit, maximise
from robustbayes.studies.base import Study

REMEDY = 'Use fit="firth" (--fit firth) or rb.posterior, or merge sparse levels.'


def fit_study(study: Study, *, firth: bool = False, remedy: str = REMEDY) -> Fit:
    """Maximum likelihood, which refuses separation, or Firth's fit, which warns of it."""
    if firth:
        warn_of_separation(study, "Firth's penalty")
        return maximise(study._scaled, firth=True)
    try:
        return maximise(study._scaled)
    except Diverging as diverging:
        raise SeparationError(
            f"{_separation(study, diverging.terms)}, so maximum likelihood has no finite answer. "
            + remedy
        ) from None


def warn_of_separation(study: Study, remedy: str) -> None:
    """Say so if only a penalty or a prior keeps some coefficient finite."""
    try:
        maximise(study._scaled)
    except Diverging as diverging:
        warn(
            f"{_separation(study, diverging.terms)}. Only {remedy} keeps the answer finite, so "
            "the limits on the side of a large effect are not set by the data."
        )
    except RobustBayesError:
        warn(f"Maximum likelihood does not converge; the answer leans on {remedy}.")


def _separation(study: Study, terms: Mask) -> str:
    names = listing(quote(term) for term in np.array(study._terms)[terms].tolist())
    cells = study._thin_cells()[1]
    seen = f" (see {listing(cells)})" if cells else ""
    return f"Separation: {names} can predict the outcome perfectly in part of the data{seen}"


def check_identified(study: Study, arms: list[Array], rows: Mask | slice, *, priors: bool) -> None:
    """Warn of terms that add nothing, and refuse a contrast that the data cannot determine.

    With `priors`, an empty cell of an interaction is filled in by them, with a warning.
    """
    study._check_matching(arms, rows)
    scaled = study._scaled
    if scaled.identified.all():
        return
    aliased = listing(quote(term) for term in np.array(study._terms)[~scaled.identified].tolist())
    partners = np.abs(scaled.null_space).max(axis=1) > 1e-6
    with_terms = listing(map(quote, np.array(study._terms)[partners & scaled.identified].tolist()))
    empty = study._thin_cells()[0]
    cause = (
        f"Nobody is in these cells: {listing(empty, 30)}"
        if empty
        else f"{aliased} is {f'collinear with {with_terms}' if with_terms else 'constant'}"
    )
    if all(scaled.estimable((arm - study._matrix)[rows]) for arm in arms):
        warn(f"{cause}. The data cannot estimate {aliased}, and this contrast does not need it.")
    elif empty and priors:
        warn(f"{cause}. The risks there rest on the coefficient priors and not on data.")
    else:
        remedy = (
            "Merge levels, drop the interaction, set at= to a level with data, or let the priors "
            "of rb.posterior fill the gap."
            if empty
            else "Take one of them out of the formula."
        )
        raise RobustBayesError(f"{cause}, so the data cannot determine this contrast. {remedy}")


def coefficient_table(study: Study, estimate: Array, se: Array) -> pd.DataFrame:
    """Estimates and standard errors by term, without the aliased terms."""
    table = pd.DataFrame({"estimate": estimate, "se": se}, pd.Index(study._terms, name="term"))
    return table[se > 0]
