"""The curves of a published odds ratio."""

import numpy as np
from scipy.special import logit

from robustbayes.curves.base import FRACTION, RISKS
from robustbayes.curves.lattice import Gaps
from robustbayes.curves.logistic import EXCESS, RiskCurve
from robustbayes.curves.matched import IGNORANCE, ignorance_piece
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import PriorClass


def published_problem(draws: Draws, exposed_controls: float | None, tau: PriorClass) -> Problem:
    """`draws` are of the log odds ratio."""
    logs = draws.values[:, 0]
    ratio = {"odds_ratio": np.exp(logs)}
    if exposed_controls is None:
        return Problem([ignorance_piece(logs)], IGNORANCE, ratio)
    # The unexposed are 1 / (1 − q + q·OR) times as common among cases as among controls.
    reference = -np.log1p(exposed_controls * np.expm1(logs))
    curve = RiskCurve(Gaps(reference[None], (reference + logs)[None]))
    piece = Piece(curve, *map(logit, tau.picked(draws.uniforms())))
    return Problem([piece], RISKS | {FRACTION: EXCESS}, ratio)
