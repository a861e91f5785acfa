"""The population behind a biased study, and its averaged risks at a value of τ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array
from robustbayes.biases.confounding import Confounding
from robustbayes.scenarios.scenario import OBSERVED


class Average(NamedTuple):
    """An arm's risk, summed over everyone, or over those whose true exposure is `among`.

    A `side` asks for its lowest or highest value under confounding.
    """

    arm: int
    among: int | None = None
    side: int = 0


@dataclass(frozen=True)
class People:
    """Covariate patterns in some draws. Each array is (2, draws, patterns), the unexposed first.

    Attributes
    ----------
    cases, controls
        The population's distributions over true exposure and pattern. Each adds up to 1.
    odds
        Under each arm, as multiples of the odds of τ.
    shrink
        (draws, 1): 1 over the bounding factor of `confounding`.
    """

    cases: Array
    controls: Array
    odds: Array
    shrink: Array
    confounding: Confounding | None

    def averages(self, wanted: list[Average], u: Array) -> Array:
        """(wanted, draws), at one logit τ for each draw or for all."""
        u = np.reshape(u, (-1, 1))
        shares = expit(u) * self.cases + expit(-u) * self.controls
        found = [
            np.vecdot(shares[0], unexposed) + np.vecdot(shares[1], exposed)
            for unexposed, exposed in self.risks(wanted, u)
        ]
        # The weights of a corrected score are signed, which can carry a far draw past 0 or 1.
        return np.clip(found, 1e-15 * expit(u[:, 0]) / self.odds.max(axis=(0, 2), initial=1), 1)

    def risks(self, wanted: list[Average], u: Array) -> list[list[Array]]:
        """For each average, what the truly unexposed and the truly exposed add to it."""
        seen = list(self.odds / (self.odds + np.exp(-u)))

        def risk(average: Average, exposure: int) -> Array:
            arm, among, side = average
            if among not in (None, exposure):
                return np.zeros_like(seen[0])
            if arm in (OBSERVED, exposure):
                return seen[exposure]
            if side and self.confounding is not None:
                return self.confounding.limit(arm, side, seen, self.shrink)
            return seen[arm]

        return [[risk(average, exposure) for exposure in (0, 1)] for average in wanted]


def deselected(masses: Array, log_ratio: Array) -> Array:
    """(2, draws, patterns) masses of a sample, as they were before the exposed were selected."""
    return np.stack([masses[0], masses[1] * np.exp(-log_ratio)[:, None]])


def total(masses: Array) -> Array:
    """(draws, 1), over both exposures and all patterns."""
    return masses.sum(axis=(0, 2))[:, None]
