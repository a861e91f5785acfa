"""Take out the shift that normal draws of many thin terms give to a sum over rows.

Each such term raises the fitted number of cases by about half a case, which neither the estimate
nor the true posterior does.
"""

import numpy as np

from robustbayes.arrays import Array

LEAST_SHIFT = 0.2  # in standard deviations; it costs half a point of coverage
CHANCE = 5.0  # over √draws: four Monte Carlo errors of a median


def _spread(drawn: Array) -> Array:
    """The standard deviation along the last axis, from quartiles, as the tails can be long."""
    return np.subtract(*np.quantile(drawn, [0.75, 0.25], axis=-1)) / 1.349


def shift(drawn: Array, fitted: Array) -> Array:
    """By node, how far the median of arms that move together lies from its estimate.

    `drawn` is (arms, nodes, draws) and `fitted` (arms, nodes). The shift is measured on the most
    precise arm, and is zero where it is too small to matter at the first node.
    """
    spreads = _spread(drawn[:, 0])
    arm = int(spreads.argmin())
    least = max(LEAST_SHIFT, CHANCE / np.sqrt(drawn.shape[2])) * spreads[arm]
    if abs(np.median(drawn[arm, 0]) - fitted[arm, 0]) <= least:
        return np.zeros(drawn.shape[1])
    return np.median(drawn[arm], axis=1) - fitted[arm]
