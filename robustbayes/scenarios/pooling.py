"""The rule for normal draws, for a risk that is summed over strata."""

import numpy as np
from scipy.special import logsumexp

from robustbayes.arrays import Array
from robustbayes.fitting.draws import Draws


def pooling_shift(draws: Draws, log_risks: Array, shares: Array) -> Array:
    """What to add to every stratum's log risk, so that the rule holds for their sum as well.

    The rule has acted on each stratum alone. Where strata have terms of their own, adding them up
    brings a further curvature. `log_risks` are (strata, points, scenarios, draws), for a rare
    disease, and `shares` (strata, scenarios); the shift is (scenarios, draws).
    """
    weights = shares[..., None]
    each_alone = np.array([draws.combine(stratum) for stratum in log_risks])
    together = draws.combine(logsumexp(log_risks, axis=0, b=weights[:, None]))
    return together - logsumexp(each_alone, axis=0, b=weights)
