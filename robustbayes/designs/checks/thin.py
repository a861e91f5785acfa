"""Warn where many thin cells bias an average, although the study as a whole is large."""

from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.protocol import Study
from robustbayes.errors import warn
from robustbayes.fitting.draws import Draws
from robustbayes.scenarios.question import Question

# In standard errors: where coverage falls to about 92%, with plain draws and with reflected ones.
MOST_LIFT, MOST_REFLECTED_LIFT = 0.35, 3.0


def _varying_changes(study: Study, question: Question) -> Iterator[tuple[Array, Array]]:
    """For each contrast under an interaction: its change to each row, and the rows' shares."""
    varying = [k for k, direction in enumerate(question.arms.directions) if direction is None]
    if question.arms.interact:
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


def warn_of_thin_interaction(study: Study, question: Question, draws: Draws) -> None:
    lift = interaction_lift(study, question, draws.values)
    remedy = "Merge levels, drop the interaction, or ask about one level with at=."
    if draws.rule is None or not draws.rule.unbiased_fit:
        if lift > MOST_LIFT:
            warn(
                "The exposure's interactions rest on thin cells, and their noise does not average "
                "out: it pushes up the averaged risk of the thinner side, so the intervals can "
                f"miss. {remedy}"
            )
    elif lift > MOST_REFLECTED_LIFT:
        warn(
            "The exposure's interactions rest on so many thin cells that the correction for their "
            "noise overshoots: the averaged risk of the thinner side runs low, so the intervals "
            f"can miss. {remedy}"
        )
