"""Warn where many thin cells bias an average, although the study as a whole is large."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.curves.base import Question
from robustbayes.errors import warn
from robustbayes.fitting.glm import Glm
from robustbayes.fitting.newton import Fit
from robustbayes.studies.base import Study

# Both in standard errors. The estimate's own bias can double the lift.
MOST_LIFT = 0.35
MOST_PULL = 0.75  # the half case in one empty cell gives 0.71


def interaction_lift(study: Study, question: Question, draws: Array) -> float:
    """How far the noise in each row's own effect raises the averaged ratio, in standard errors.

    The average of exp(effect) rises by half the variance that the rows do not share.
    """
    rows, worst = study._in(question.strata), 0.0
    shares = study._people[rows] / study._people[rows].sum()
    for arm, direction in zip(question.arms[1:], question.directions, strict=True):
        if direction is None:
            change = (arm - question.arms[0])[rows]
            moved = change.any(axis=0)
            change, spread = change[:, moved], np.atleast_2d(np.cov(draws[:, moved].T))
            mean = shares @ change
            shared = mean @ spread @ mean
            each = shares @ np.vecdot(change @ spread, change)
            if shared > 0:
                worst = max(worst, (each - shared) / 2 / np.sqrt(shared))
    return float(worst)


def warn_of_thin_interaction(lift: float) -> None:
    if lift > MOST_LIFT:
        warn(
            "The exposure's interactions rest on thin cells, and their noise does not average "
            "out: it pushes up the averaged risk of the thinner side, so the intervals can miss. "
            "Merge levels, drop the interaction, or ask about one level with at=."
        )


def warn_of_firths_pull(study: Study, question: Question, fit: Fit) -> None:
    """Warn if the penalty's half cases pile up on one side of the contrast."""
    model = study._likelihood
    if not isinstance(model, Glm):
        return
    added = model.added_events(fit.estimate, fit.root @ fit.root.T)
    variance = model.sizes * model.moments(model.matrix @ fit.estimate)[1]
    side = study._at_setting(question.settings[0])
    apart = side - variance @ side / variance.sum()
    if 0 < side.sum() < len(side) and (added @ apart) ** 2 > MOST_PULL**2 * (variance @ apart**2):
        warn(
            "Firth's penalty adds about half a case to each thin cell, and here they pile up on "
            "one side of the contrast. That biases the averaged risks and the attributable "
            "fraction. Merge levels, or drop the interaction if there is one."
        )
