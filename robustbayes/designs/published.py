"""The curves of a published odds ratio."""

import numpy as np
from scipy.special import expit, logit, ndtri

from robustbayes.arrays import Array
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.fitting.draws import WEIGHTS, Draws, midpoints, stream
from robustbayes.priors.base import PriorClass
from robustbayes.scenarios import quantities
from robustbayes.scenarios.curves import LogisticCurve, RiskOffsets, unknown_baseline
from robustbayes.scenarios.scenario import REFERENCE, Scenario


def share_draws(share: float, error: float, correlation: float, scores: Array, seed: int) -> Array:
    """Draws of the controls' exposed share, to go with the log odds ratio's normal `scores`.

    `error` is the standard error of the share's logit. The log odds ratio is the cases' logit
    minus the controls', so the controls' `correlation` with it is negative.
    """
    own = stream(seed, WEIGHTS).permutation(ndtri(midpoints(len(scores))))
    return expit(logit(share) + error * (correlation * scores + np.sqrt(1 - correlation**2) * own))


def published_problem(
    draws: Draws, exposed_controls: float | Array | None, tau: PriorClass
) -> Problem:
    """`draws` are of the log odds ratio; `exposed_controls` is one share, or one for each draw."""
    logs = draws.values[:, 0]
    ratio = {"odds_ratio": np.exp(logs)}
    unexposed, exposed = Scenario(REFERENCE), Scenario(1)
    contrasts = quantities.contrasted("risk", unexposed, exposed)
    if exposed_controls is None:
        piece = unknown_baseline({unexposed: np.zeros_like(logs), exposed: logs})
        return Problem([piece], contrasts, ratio)
    # The unexposed are 1 / (1 − q + q·OR) times as common among cases as among controls.
    offset = -np.log1p(exposed_controls * np.expm1(logs))
    curve = LogisticCurve(RiskOffsets.constant({unexposed: offset, exposed: offset + logs}))
    piece = Piece(curve, *map(logit, tau.picked(draws.uniforms())))
    fraction = {quantities.FRACTION: quantities.attributable_fraction("risk", unexposed)}
    return Problem(
        [piece], quantities.absolute("risk", unexposed, exposed) | contrasts | fraction, ratio
    )
