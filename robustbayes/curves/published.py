"""The curves of a published odds ratio."""

import numpy as np
from scipy.special import expit, logit, ndtri

from robustbayes.arrays import Array
from robustbayes.curves.base import FRACTION, RISKS
from robustbayes.curves.lattice import Gaps
from robustbayes.curves.logistic import EXCESS, RiskCurve
from robustbayes.curves.matched import IGNORANCE, ignorance_piece
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.fitting.draws import WEIGHTS, Draws, midpoints, stream
from robustbayes.priors.base import PriorClass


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
    if exposed_controls is None:
        return Problem([ignorance_piece(logs)], IGNORANCE, ratio)
    # The unexposed are 1 / (1 − q + q·OR) times as common among cases as among controls.
    reference = -np.log1p(exposed_controls * np.expm1(logs))
    curve = RiskCurve(Gaps(reference[None], (reference + logs)[None]))
    piece = Piece(curve, *map(logit, tau.picked(draws.uniforms())))
    return Problem([piece], RISKS | {FRACTION: EXCESS}, ratio)
