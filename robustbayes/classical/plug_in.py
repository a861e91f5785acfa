"""What the estimators of absolute risks share: one value of the unknown, and their intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit, ndtri

from robustbayes.arrays import Array
from robustbayes.classical.estimates import Estimate
from robustbayes.classical.intervals import critical
from robustbayes.errors import NotApplicable
from robustbayes.priors.base import Interval, OnePrior, PriorClass
from robustbayes.priors.knowledge import Knowledge

# Consecutive Fibonacci numbers, which give an even lattice of points on the unit square.
_STRIDE, _POINTS = 28_657, 46_368


@dataclass(frozen=True)
class PlugIn:
    """Each arm's risk or rate at the maximum-likelihood fit, the reference first.

    Attributes
    ----------
    covariance
        Of the `values`, by the delta method.
    point, condition
        The one value of the unknown at which they hold, and the same as a clause.
    tau
        That value as one number: its average, where strata or sets have their own.
    """

    estimator: str
    values: Array
    covariance: Array
    point: Knowledge
    condition: str = ""
    tau: float = np.nan
    scale: Literal["risk", "rate"] = "risk"

    def __post_init__(self) -> None:
        top = 1 if self.scale == "risk" else np.inf
        inside = (self.values > 0) & (self.values < top) & (np.diag(self.covariance) > 0)
        if not (inside.all() and np.isfinite(self.covariance).all()):
            raise NotApplicable("A risk is 0 or 1, where the delta method gives no standard error.")

    def comparable(self, contrasts: list[str], level: float) -> list[Estimate]:
        """Both risks and their difference, for each exposed arm in turn."""
        return [
            estimate
            for arm, contrast in enumerate(contrasts, start=1)
            for estimate in self._contrast(arm, contrast, level)
        ]

    def _contrast(self, arm: int, contrast: str, level: float) -> list[Estimate]:
        """The intervals take the logits of the two risks, or the logs of rates, as normal."""
        pair = [0, arm]
        values, covariance = self.values[pair], self.covariance[np.ix_(pair, pair)]
        if self.scale == "risk":
            centres, slopes, inverse = logit(values), values * (1 - values), expit
        else:
            centres, slopes, inverse = np.log(values), values, np.exp
        errors = np.sqrt(np.diag(covariance))
        reach = critical(level) * errors / slopes
        lower, upper = inverse(centres - reach), inverse(centres + reach)
        reference, exposed = inverse(_normal_points(centres, covariance / np.outer(slopes, slopes)))
        ends = np.quantile(exposed - reference, [(1 - level) / 2, (1 + level) / 2])
        variance = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
        figures = {
            "reference": (values[0], errors[0], lower[0], upper[0]),
            "exposed": (values[1], errors[1], lower[1], upper[1]),
            "difference": (values[1] - values[0], np.sqrt(max(variance, 0)), ends[0], ends[1]),
        }
        return [
            Estimate(contrast, f"{self.scale}_{side}", float(value), float(se), float(a), float(b))
            for side, (value, se, a, b) in figures.items()
        ]


def _normal_points(centres: Array, covariance: Array) -> Array:
    """(2, points), spread evenly over a bivariate normal distribution."""
    places = np.arange(_POINTS)
    scores = ndtri((np.array([places, places * _STRIDE % _POINTS]) + 0.5) / _POINTS)
    variances, directions = np.linalg.eigh(covariance)
    return centres[:, None] + directions * np.sqrt(np.maximum(variances, 0)) @ scores


def middle(prior: PriorClass) -> Interval:
    """The median of one prior as a known value, in two digits if that leaves it central."""
    if not isinstance(prior, OnePrior):
        return Interval(prior.central[0], prior.central[0])
    low, median, high = prior.quantile(np.array([0.25, 0.5, 0.75])).tolist()
    rounded = float(f"{median:.2g}")
    value = rounded if low < rounded < high else median
    return Interval(value, value)
