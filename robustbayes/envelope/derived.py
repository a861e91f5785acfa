"""Quantities that are functions of one other: the number needed and the preventable fraction."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.envelope.extremes import Extremes


def reciprocal(low: float, high: float) -> tuple[float, float, str]:
    """The set of 1/x for x in [low, high]: its two ends and its shape.

    Two rays are everything up to the first end and everything from the second.
    """
    if low < 0 < high:
        return 1 / low, 1 / high, "two_rays"
    if low < 0:
        return (1 / high if high else -np.inf), 1 / low, "interval"
    return (1 / high if high else np.inf), (1 / low if low else np.inf), "interval"


def preventable(attributable: Array) -> Array:
    """The share of the cases that there would be without exposure, which exposure prevents."""
    with np.errstate(divide="ignore"):
        return -attributable / (1 - attributable) + 0.0


def derive_extremes(quantity: str, found: dict[str, Extremes]) -> Extremes:
    """A derived quantity's extremes in each draw."""
    if quantity == "preventable_fraction":
        least, greatest = found["attributable_fraction"]
        return Extremes(preventable(greatest), preventable(least))
    least, greatest = found["risk_difference"]
    with np.errstate(divide="ignore"):
        return Extremes(
            np.where((least < 0) & (greatest >= 0), -np.inf, 1 / greatest),
            np.where((least <= 0) & (greatest > 0), np.inf, 1 / least),
        )
