"""Checks of a model that asks more than the data hold: separation and empty cells."""

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, listing, note, quote, warn
from robustbayes.fitting.glm import Poisson
from robustbayes.fitting.newton import Diverging, maximise
from robustbayes.scenarios.question import Question


def warn_of_biased_fit(gap: float) -> None:
    """For maximum likelihood that the user asked for, where it is not safe."""
    warn(
        f'{_bias_in_words(gap)}, so the intervals can miss. The default, fit="auto", corrects that.'
    )


def explain_firths_fit(
    study: Study, questions: list[Question], gap: float, separation: Diverging | None
) -> None:
    """Say why ``fit="auto"`` left maximum likelihood."""
    if separation is not None:
        cause = separation_in_words(study, separation.terms)
        reason = f"{cause}, so maximum likelihood has no finite answer"
    else:
        reason = _bias_in_words(gap) if np.isfinite(gap) else "Maximum likelihood does not converge"
    note(
        f"{reason}. Firth's penalised likelihood was used instead, with the averages corrected "
        "for the noise of many terms."
    )
    if separation and any(reaches_question(study, question, separation) for question in questions):
        warn_of_unset_limits(study, separation, "Firth's penalty")


def _bias_in_words(gap: float) -> str:
    return (
        "With so few people for each term, maximum likelihood is biased by an estimated "
        f"{gap:.2f} standard errors"
    )


def warn_of_separation(study: Study, remedy: str, shrunk_for: Question | None = None) -> None:
    """Say so if only a penalty or a prior keeps some coefficient finite.

    Under a shrinkage prior, a few thin cells do not set the limits of the question that it serves.
    """
    try:
        maximise(study.sample.scaled)
    except Diverging as diverging:
        if shrunk_for is None or reaches_question(study, shrunk_for, diverging):
            warn_of_unset_limits(study, diverging, remedy)
        else:
            cause = separation_in_words(study, diverging.terms)
            note(f"{cause}. The risks in that part rest on {remedy}.")
    except RobustBayesError:
        warn(f"Maximum likelihood does not converge; the answer leans on {remedy}.")


def warn_of_unset_limits(study: Study, separation: Diverging, remedy: str) -> None:
    warn(
        f"{separation_in_words(study, separation.terms)}. Only {remedy} keeps the answer finite, "
        "so the limits on the side of a large effect are not set by the data."
    )


def reaches_question(study: Study, question: Question, separation: Diverging) -> bool:
    """Whether the separation drives a contrast or a profile, and not just a few people's risks."""
    sample, rows = study.sample, study.sample.rows_in(question.arms.profile.strata)
    reference, *others = (arm[rows] @ separation.direction for arm in question.arms.matrices)
    changes = [other - reference for other in others]
    changes.append(reference - sample.matrix[rows] @ separation.direction)
    people = sample.people[rows]
    return any(people @ (np.abs(change) > 0.01) > people.sum() / 3 for change in changes)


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
