"""Carry coefficient draws and random row weights through a statistic of many rows.

The direct form costs draws × rows. With many rows the statistic is nearly linear on its log or
logit scale, so it is expanded about the centre of the draws instead. The expansion is used only
if it reproduces the direct form on a sample of the same draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import BLOCK_CELLS, Array, blocks
from robustbayes.errors import warn
from robustbayes.fitting.draws import Draws, stream

DIRECT_ROWS = 2_000  # up to here the direct form is always used
SLOW_CELLS = 3e8
TRIAL_DRAWS = 16
TOLERANCE = 0.03  # root mean square error of the expansion, in standard deviations
LEAST_EFFECTIVE_ROWS = 30  # with fewer rows behind an output, its weight noise is not normal


class Statistic(ABC):
    """Outputs, on a log or logit scale, of the coefficients and of weights w ~ Gamma(counts)."""

    rows: int
    counts: Array | None = None  # None where the weights are fixed

    @abstractmethod
    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        """(draws, outputs), for a block of draws."""

    def influence(self, coefficients: Array) -> Iterator[tuple[slice, Array]]:
        """d output / d log w at the mean weights, as (outputs, rows) for each slice of rows."""
        return iter(())

    def slack(self, outputs: Array) -> Array | float:
        """The error in each output that is too small to show in any quantity."""
        return 1e-9


def gamma_weights(counts: Array, size: int, random: np.random.Generator | None) -> Array:
    """The Bayesian bootstrap's weights for a block of draws; their means without a generator."""
    if random is None:
        return np.broadcast_to(counts, (size, len(counts)))
    if (counts == 1).all():  # the same numbers, several times quicker
        return random.standard_exponential((size, len(counts)))
    return random.standard_gamma(counts, (size, len(counts)))


def propagate(statistic: Statistic, draws: Draws, *purpose: int) -> tuple[Array, bool]:
    """(outputs, draws), and whether the expansion was used."""
    random = None if draws.seed is None else stream(draws.seed, *purpose)
    terms = draws.values.shape[1]
    if random and statistic.rows > DIRECT_ROWS and len(draws) > 8 * terms + 4 * TRIAL_DRAWS:
        expanded = _expanded(statistic, draws.values, random)
        if expanded is not None:
            return np.ascontiguousarray(expanded.T), True
        random = stream(draws.seed or 0, *purpose)
        if statistic.rows * len(draws) > SLOW_CELLS:
            warn(
                f"Part of the model is too sparse for the fast computation, so all "
                f"{statistic.rows:,} rows are worked through for each of {len(draws):,} draws. "
                f"That can take minutes; fewer draws= would be quicker."
            )
    return np.ascontiguousarray(direct(statistic, draws.values, random).T), False


def direct(statistic: Statistic, values: Array, random: np.random.Generator | None) -> Array:
    """(draws, outputs), row by row."""
    found = []
    for block in blocks(len(values), min(statistic.rows, BLOCK_CELLS // 8)):
        size = block.stop - block.start
        if statistic.counts is None:
            weights = np.ones((size, 1))
        else:
            weights = gamma_weights(statistic.counts, size, random)
        found.append(statistic.evaluate(values[block], weights))
    return np.concatenate(found)


def _expanded(statistic: Statistic, values: Array, random: np.random.Generator) -> Array | None:
    centre = values.mean(axis=0)
    # Orthogonalise from the last term to the first, so that only the intercept moves alone.
    moving = np.flatnonzero(np.ptp(values, axis=0) > 0)[::-1]
    z, _ = np.linalg.qr((values - centre)[:, moving])
    z *= np.sqrt(len(values))
    axes = z.T @ (values - centre) / len(values)

    def change(shifts: Array) -> Array:
        return direct(statistic, centre + shifts, None) - middle

    middle = direct(statistic, centre[None], None)
    noise = _weight_noise(statistic, centre, (len(values), middle.shape[1]), random)
    if noise is None:
        return None
    above, below = change(axes), change(-axes)
    found = z @ (above - below) / 2 + z**2 @ (above + below) / 2
    trial = np.linspace(0, len(values) - 1, TRIAL_DRAWS).astype(int)
    exact = change(values[trial] - centre)

    def accurate() -> bool:
        error = np.sqrt(np.mean((found[trial] - exact) ** 2, axis=0))
        allowed = TOLERANCE * (found + noise).std(axis=0) + statistic.slack(middle[0])
        return bool((error <= allowed).all())

    if not accurate() and 1 < len(axes) ** 2 < len(values) / 4:
        for j in range(1, len(axes)):
            found += z[:, j, None] * (
                z[:, :j] @ (change(axes[j] + axes[:j]) - above[j] - above[:j])
            )
    return middle + found + noise if accurate() else None


def _weight_noise(
    statistic: Statistic, centre: Array, shape: tuple[int, int], random: np.random.Generator
) -> Array | None:
    """Normal noise with the covariance that the Gamma weights give the outputs."""
    if statistic.counts is None:
        return np.zeros(shape)
    covariance, fourth = np.zeros((shape[1], shape[1])), np.zeros(shape[1])
    for rows, influence in statistic.influence(centre):
        scaled = influence / np.sqrt(statistic.counts[rows])
        covariance += scaled @ scaled.T
        fourth += np.square(np.square(scaled)) @ (1 / statistic.counts[rows])
    variance = np.diag(covariance)
    if ((variance**2 < LEAST_EFFECTIVE_ROWS * fourth) & (variance > 1e-18)).any():
        return None
    # Cholesky's factor gives the first outputs the same noise however many more are asked for.
    root = np.linalg.cholesky(covariance + np.diag(1e-9 * variance + 1e-30))
    return (root @ random.standard_normal(shape[::-1])).T
