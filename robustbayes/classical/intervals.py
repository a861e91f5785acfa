"""Large-sample intervals for a fraction, and Fieller's sets for a ratio."""

import numpy as np
from scipy.special import expit, logit, ndtri

from robustbayes.arrays import Array
from robustbayes.errors import probability

METHODS = ("wald", "log", "logit", "log1m", "quadratic")


def critical(level: float) -> float:
    """The normal quantile of a two-sided interval."""
    return float(ndtri((1 + probability("level", level)) / 2))


def fraction_limits(
    method: str, estimate: float | Array, se: float | Array, z: float, pairs: int = 0
) -> tuple[Array, Array]:
    """The limits, for numbers or arrays; NaN where the method has none. They stop at 1."""
    estimate, reach = np.asarray(estimate, dtype=float), z * np.asarray(se)
    with np.errstate(all="ignore"):
        if method == "wald":
            lower, upper = estimate - reach, estimate + reach
        elif method == "log1m":
            factor = np.exp(reach / (1 - estimate))
            lower, upper = 1 - (1 - estimate) * factor, 1 - (1 - estimate) / factor
        elif method == "log":
            centre = np.log(np.where(estimate > 0, estimate, np.nan))
            lower, upper = np.exp(centre - reach / estimate), np.exp(centre + reach / estimate)
        elif method == "logit":
            centre = logit(np.where(estimate > 0, estimate, np.nan))
            reach = reach / (estimate * (1 - estimate))
            lower, upper = expit(centre - reach), expit(centre + reach)
        else:
            # Lui's roots of (1 + z²/n)v² − 2Av + A² − z²G/n, where G/n = s² + A²/n.
            lead = 1 + z**2 / pairs
            half = np.sqrt(estimate**2 - lead * (estimate**2 * (2 - lead) - reach**2))
            lower, upper = (estimate - half) / lead, (estimate + half) / lead
    return lower, np.minimum(upper, 1)


def fieller(top: float, bottom: float, covariance: Array, z: float) -> tuple[float, float, str]:
    """The γ with (top − γ bottom)² ≤ z² Var(top − γ bottom): two ends and a shape."""
    a = bottom**2 - z**2 * covariance[1][1]
    b = top * bottom - z**2 * covariance[0][1]
    c = top**2 - z**2 * covariance[0][0]
    discriminant = b**2 - a * c
    if a <= 0 and discriminant <= 0:
        return -np.inf, np.inf, "whole_line"
    if a == 0:
        return (c / (2 * b), np.inf, "interval") if b > 0 else (-np.inf, c / (2 * b), "interval")
    first, second = sorted(
        float((b + sign * np.sqrt(max(discriminant, 0))) / a) for sign in (-1, 1)
    )
    return first, second, "interval" if a > 0 else "two_rays"
