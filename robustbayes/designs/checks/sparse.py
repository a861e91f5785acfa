"""Checks of a model that asks more than the data hold: separation, empty cells and few cases."""

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, listing, quote, warn
from robustbayes.fitting.glm import Poisson
from robustbayes.fitting.newton import Diverging, maximise

FEW = 5  # cases for each term


def warn_of_few_cases(study: Study) -> None:
    """Warn where the normal approximation of a fit cannot be trusted."""
    sample = study.sample
    rarer, what = sample.cases.sum(), "events"
    if not isinstance(sample.likelihood, Poisson):
        rarer = min(rarer, (sample.people - sample.cases).sum())
        what = "people with the rarer outcome"
    slopes = len(sample.terms) - sample.likelihood.has_intercept
    if slopes > 2 and rarer < FEW * slopes:
        warn(
            f"There are {slopes} terms for only {rarer:,.0f} {what}, so the ratios may be "
            'exaggerated. Compare fit="firth" with rb.posterior, or use fewer terms.'
        )


def warn_of_separation(study: Study, remedy: str) -> None:
    """Say so if only a penalty or a prior keeps some coefficient finite."""
    try:
        maximise(study.sample.scaled)
    except Diverging as diverging:
        warn(
            f"{separation_in_words(study, diverging.terms)}. Only {remedy} keeps the answer "
            "finite, so the limits on the side of a large effect are not set by the data."
        )
    except RobustBayesError:
        warn(f"Maximum likelihood does not converge; the answer leans on {remedy}.")


def separation_in_words(study: Study, terms: Mask) -> str:
    _, one_sided = _thin_cells(study)
    seen = f" (see {listing(one_sided)})" if one_sided else ""
    names = _names(study, terms)
    return f"Separation: {names} can predict the outcome perfectly in part of the data{seen}"


def check_identified(study: Study, arms: list[Array], rows: Mask | slice, *, priors: bool) -> None:
    """Warn of terms that add nothing, and refuse a contrast that the data cannot determine.

    With `priors`, an empty cell of an interaction is filled in by them, with a warning.
    """
    scaled = study.sample.scaled
    if scaled.identified.all():
        return
    aliased, (empty, _) = _names(study, ~scaled.identified), _thin_cells(study)
    partners = _names(study, (np.abs(scaled.null_space).max(axis=1) > 1e-6) & scaled.identified)
    if empty:
        cause = f"Nobody is in these cells: {listing(empty, 30)}"
        remedy = (
            "Merge levels, drop the interaction, set at= to a level with data, or let the priors "
            "of rb.posterior fill the gap."
        )
    else:
        cause = f"{aliased} is collinear with {partners}" if partners else f"{aliased} is constant"
        remedy = "Take one of them out of the formula."
    if all(scaled.estimable((arm - study.sample.matrix)[rows]) for arm in arms):
        warn(f"{cause}. The data cannot estimate {aliased}, and this contrast does not need it.")
    elif empty and priors:
        warn(f"{cause}. The risks there rest on the coefficient priors and not on data.")
    else:
        raise RobustBayesError(f"{cause}, so the data cannot determine this contrast. {remedy}")


def _names(study: Study, terms: Mask) -> str:
    return listing(quote(study.sample.terms[j]) for j in np.flatnonzero(terms))


def _thin_cells(study: Study) -> tuple[list[str], list[str]]:
    """Cells of the model's factors with nobody in them, and with only one kind of outcome."""
    sample, empty, one_sided = study.sample, [], []
    for names in sample.predictors.term_columns:
        found = [np.unique(sample.columns[name].values, return_inverse=True) for name in names]
        levels, codes = zip(*found, strict=True)
        shape = [len(seen) for seen in levels]
        if any(n > 2 and not sample.is_factor(c) for n, c in zip(shape, names, strict=True)):
            continue
        cells = np.ravel_multi_index(codes, shape)
        people = np.bincount(cells, sample.people, int(np.prod(shape)))
        cases = np.bincount(cells, sample.cases, len(people))
        all_cases = (cases == people) & (not isinstance(sample.likelihood, Poisson))
        for cell in np.flatnonzero((cases == 0) | all_cases):
            place = zip(names, levels, np.unravel_index(cell, shape), strict=True)
            words = sample.describe({name: seen[j] for name, seen, j in place})
            lacking = study.description.non_cases if cases[cell] else "case"
            if people[cell]:
                one_sided.append(f"{words} (no {lacking}s)")
            else:
                empty.append(f"({words})")
    return empty, one_sided
