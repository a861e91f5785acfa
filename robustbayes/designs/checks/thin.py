"""Warn where many thin cells bias an average, although the study as a whole is large."""

from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.protocol import Study
from robustbayes.errors import warn
from robustbayes.fitting.newton import Fit
from robustbayes.scenarios.question import Question

# Both in standard errors. The estimate's own bias can double the lift.
MOST_LIFT = 0.35
MOST_PULL = 0.75  # the half case in one empty cell gives 0.71


def _varying_changes(study: Study, question: Question) -> Iterator[tuple[Array, Array]]:
    """For each contrast under an interaction: its change to each row, and the rows' shares."""
    varying = [k for k, direction in enumerate(question.arms.directions) if direction is None]
    if varying:
        arms, sizes = study.averaged_over(question)
        for k in varying:
            yield arms[k] - arms[0], sizes / sizes.sum()


def interaction_lift(study: Study, question: Question, draws: Array) -> float:
    """How far the noise in each row's own effect raises the averaged ratio, in standard errors.

    The average of exp(effect) rises by half the variance that the rows do not share.
    """
    worst = 0.0
    for whole, shares in _varying_changes(study, question):
        moved = whole.any(axis=0)
        if not moved.any():
            continue
        change, spread = whole[:, moved], np.atleast_2d(np.cov(draws[:, moved].T))
        mean = shares @ change
        shared = mean @ spread @ mean
        each = shares @ np.vecdot(change @ spread, change)
        if shared > 0:
            worst = max(worst, (each - shared) / 2 / np.sqrt(shared))
    return float(worst)


def warn_of_thin_interaction(study: Study, question: Question, draws: Array) -> None:
    if interaction_lift(study, question, draws) > MOST_LIFT:
        warn(
            "The exposure's interactions rest on thin cells, and their noise does not average "
            "out: it pushes up the averaged risk of the thinner side, so the intervals can miss. "
            "Merge levels, drop the interaction, or ask about one level with at=."
        )


def warn_of_firths_pull(study: Study, question: Question, fit: Fit) -> None:
    """Warn if the penalty's half cases pile up on one side of an average over several effects.

    On a single effect the pull is no fault: it removes the bias of maximum likelihood.
    """
    means = [shares @ change for change, shares in _varying_changes(study, question)]
    if not question.arms.profile.covariates:  # the attributable fraction
        rows = study.sample.rows_in(question.arms.profile.strata)
        change = (study.sample.matrix - question.arms.matrices[0])[rows]
        if change.any(axis=0).sum() > 1:
            means.append(study.sample.people[rows] @ change)
    # At Firth's estimate the penalty's gradient balances the score.
    pull = study.sample.likelihood.evaluate(fit.estimate).score @ fit.root
    axes = [mean @ fit.root for mean in means]
    if any(abs(axis @ pull) > MOST_PULL * np.linalg.norm(axis) for axis in axes):
        warn(
            "Firth's penalty adds about half a case to each thin cell, and here they pile up on "
            "one side of the contrast. That biases the averaged risks and the attributable "
            "fraction. Merge levels, or drop the interaction if there is one."
        )
