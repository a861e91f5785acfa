"""Rubin's (1987) rules for estimates from imputed tables."""

import numpy as np

from robustbayes.arrays import Array


def pooled_root(estimates: Array, roots: list[Array]) -> Array:
    """A root of the total covariance, from each table's estimates (a row) and its own root."""
    count = len(estimates)
    between = (estimates - estimates.mean(axis=0)).T * np.sqrt((1 + 1 / count) / (count - 1))
    return np.hstack([*(root / np.sqrt(count) for root in roots), between])


def pooled_degrees(estimates: Array, total: float, complete: int | None = None) -> float:
    """The degrees of freedom of one estimate with the `total` variance.

    Where a `complete` table would have few, they are those of Barnard and Rubin (1999).
    """
    count = len(estimates)
    missing = (1 + 1 / count) * np.var(estimates, ddof=1) / total
    inverse = missing**2 / (count - 1)
    if complete is not None:
        inverse += (complete + 3) / (complete * (complete + 1) * (1 - missing))
    return float(1 / inverse) if inverse > 1e-12 else np.inf
