"""A quick look at what a question reports, on link scales, for choosing between fits.

It is taken at fixed values of the unknown, so it depends on neither the prior class nor the seed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array
from robustbayes.scenarios.propagate import Statistic, at_mean_weights, weight_covariance
from robustbayes.scenarios.scenario import OBSERVED, REFERENCE, Scenario

_STEP = 1e-6


@dataclass(frozen=True)
class Probe:
    """Statistics with independent weights, and how their (outputs, points) give those reported."""

    statistics: list[Statistic]
    report: Callable[[list[Array]], Array]

    def outputs(self, points: Array) -> list[Array]:
        return [at_mean_weights(statistic, points).T for statistic in self.statistics]

    def weight_variance(self, point: Array, outputs: list[Array]) -> Array:
        """What the rows' random weights add to each variance. `outputs` are those at `point`."""
        sizes = [len(own) for own in outputs]
        nudged = np.concatenate(outputs)[:, None] + _STEP * np.eye(sum(sizes), sum(sizes) + 1)
        reported = self.report(np.split(nudged, np.cumsum(sizes)[:-1]))
        slopes = (reported[:, :-1] - reported[:, -1:]) / _STEP
        variance = np.zeros(len(reported))
        own_slopes = np.split(slopes, np.cumsum(sizes)[:-1], axis=1)
        for statistic, slope in zip(self.statistics, own_slopes, strict=True):
            covariance, _ = weight_covariance(statistic, point, slope.shape[1])
            variance += np.vecdot(slope @ covariance, slope)
        return variance


def with_ratios(scenarios: list[Scenario], links: Array, logs: Array) -> Array:
    """Each arm's risk on its link scale, and its log ratio to its subgroup's reference."""
    references = [scenarios.index(Scenario(REFERENCE, s.subgroup)) for s in scenarios]
    arms = [scenario.arm != OBSERVED for scenario in scenarios]
    return np.vstack([links[arms], logs - logs[references]])
