"""Carry coefficient draws and random row weights through a statistic of many rows.

The direct form costs draws × rows. With many rows the statistic is nearly linear on its log or
logit scale, so it is expanded about the centre of the draws instead. The expansion is used only
if it reproduces the direct form on a sample of the same draws.

The weights are Gamma variables, drawn apart from the coefficients. In a survey both come from one
set of multipliers instead, and the weights act through each output's slope in them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from robustbayes.arrays import BLOCK_CELLS, Array, Mask, blocks
from robustbayes.errors import warn
from robustbayes.fitting.draws import Draws, stream
from robustbayes.fitting.multipliers import SharedWeights
from robustbayes.fitting.rule import Split
from robustbayes.fitting.scaling import independent_columns

DIRECT_ROWS = 400  # up to here the direct form is always used
SLOW_CELLS = 3e8
TRIAL_DRAWS = 16
TOLERANCE = 0.03  # root mean square error of the expansion, in standard deviations
LEAST_EFFECTIVE_ROWS = 30  # with fewer rows behind an output, its weight noise is not normal
STEADY_EFFECTIVE_ROWS = 1_000  # with more, that noise hardly changes with the effect
LEAST_DEGREES = 5  # with fewer, a few far draws would set the expansion's steps


class Statistic(ABC):
    """Outputs, on a log or logit scale, of the coefficients and of weights w ~ Gamma(counts)."""

    rows: int
    counts: Array | None = None  # None where the weights are fixed
    places: Mask | slice = slice(None)  # its rows among the study's, for weights that are shared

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


class Propagation:
    """Carries one set of draws through statistics, and recalls whether any was expanded."""

    def __init__(self, draws: Draws) -> None:
        self.draws, self.expanded = draws, False

    def at_each_point(self, effect: Array, statistic: Statistic, *purpose: int) -> Array:
        """(points, outputs, draws), as `propagate` gives them."""
        outputs, expanded = propagate(statistic, self.draws, effect, *purpose)
        self.expanded |= expanded
        return outputs


def propagate(
    statistic: Statistic, draws: Draws, effect: Array, *purpose: int
) -> tuple[Array, bool]:
    """(points, outputs, draws) at the draws' points, and whether the expansion was used.

    `effect` is the combination of coefficients that the question is about.
    """
    points = draws.points()
    if draws.seed is None:
        outputs = at_mean_weights(statistic, np.concatenate(points))
        return _by_output(outputs.reshape(*points.shape[:2], -1)), False
    random, terms = stream(draws.seed, *purpose), draws.values.shape[1]
    many = statistic.rows > DIRECT_ROWS and len(draws) > 8 * terms + 4 * TRIAL_DRAWS
    shared_noise = None
    if draws.shared is not None:
        shared_noise = _shared_noise(statistic, draws.values, effect, draws.shared)
        many &= draws.shared.units.design.degrees >= LEAST_DEGREES

    def noise(outputs: int) -> Array | None:
        if shared_noise is not None:
            return shared_noise
        return _weight_noise(statistic, draws.values, effect, outputs, random)

    if many:
        expanded = _expanded(statistic, draws, points, noise)
        if expanded is not None:
            return _by_output(expanded), True
        if statistic.rows * len(draws) > SLOW_CELLS:
            warn(
                f"Part of the model is too sparse for the fast computation, so all "
                f"{statistic.rows:,} rows are worked through for each of {len(draws):,} draws. "
                f"That can take minutes; fewer draws= would be quicker."
            )
    if shared_noise is not None:
        return _by_output(_direct(statistic, points, None) + shared_noise), False
    return _by_output(_direct(statistic, points, stream(draws.seed, *purpose))), False


def at_mean_weights(statistic: Statistic, coefficients: Array) -> Array:
    """(points, outputs), with no noise from the weights."""
    return _direct(statistic, coefficients[None], None)[0]


def weight_covariance(statistic: Statistic, point: Array, outputs: int) -> tuple[Array, Array]:
    """The covariance that the Gamma weights give the outputs, and their fourth cumulants over 6."""
    covariance, fourth = np.zeros((outputs, outputs)), np.zeros(outputs)
    if statistic.counts is not None:
        for rows, influence in statistic.influence(point):
            scaled = influence / np.sqrt(statistic.counts[rows])
            covariance += scaled @ scaled.T
            fourth += np.square(np.square(scaled)) @ (1 / statistic.counts[rows])
    return covariance, fourth


def _by_output(outputs: Array) -> Array:
    return np.ascontiguousarray(outputs.swapaxes(1, 2))


def _direct(statistic: Statistic, points: Array, random: np.random.Generator | None) -> Array:
    """(points, draws, outputs), row by row. A draw's points share its weights."""
    found = []
    for block in blocks(points.shape[1], min(statistic.rows, BLOCK_CELLS // 8)):
        size = block.stop - block.start
        if statistic.counts is None:
            weights = np.ones((size, 1))
        else:
            weights = gamma_weights(statistic.counts, size, random)
        found.append([statistic.evaluate(own[block], weights) for own in points])
    return np.concatenate(found, axis=1)


def _expanded(
    statistic: Statistic, draws: Draws, points: Array, weight_noise: Callable[[int], Array | None]
) -> Array | None:
    """The same to second order about the centre of the draws; None if that is not accurate."""
    centre = draws.values.mean(axis=0)
    # Orthogonalise from the last term to the first, so that only the intercept moves alone.
    moving = np.flatnonzero(np.ptp(draws.values, axis=0) > 0)[::-1]
    if draws.shared is not None:  # few clusters leave the draws in fewer dimensions than terms
        moving = moving[independent_columns(np.atleast_2d(np.cov(draws.values[:, moving].T)))]
    basis, _ = np.linalg.qr((draws.values - centre)[:, moving])
    axes = basis.T @ (draws.values - centre) / np.sqrt(len(draws))
    scores = (points - centre)[..., moving] @ np.linalg.inv(axes[:, moving])

    def change(shifts: Array) -> Array:
        return at_mean_weights(statistic, centre + shifts) - middle

    middle = at_mean_weights(statistic, centre[None])
    noise = weight_noise(middle.shape[1])
    if noise is None:
        return None
    above, below = change(axes), change(-axes)
    found = scores @ (above - below) / 2 + scores**2 @ (above + below) / 2
    trial = np.linspace(0, len(draws) - 1, TRIAL_DRAWS).astype(int)
    exact = np.array([change(own[trial] - centre) for own in points])

    def accurate() -> bool:
        error = np.sqrt(np.mean(draws.combine(found[:, trial] - exact) ** 2, axis=0))
        spread = (draws.combine(found) + noise).std(axis=0)
        return bool((error <= TOLERANCE * spread + statistic.slack(middle[0])).all())

    if not accurate() and 1 < len(axes) ** 2 < len(draws) / 4:
        for j in range(1, len(axes)):
            cross_terms = change(axes[j] + axes[:j]) - above[j] - above[:j]
            found += scores[..., j, None] * (scores[..., :j] @ cross_terms)
    return middle + found + noise if accurate() else None


def _weight_noise(
    statistic: Statistic, values: Array, effect: Array, outputs: int, random: np.random.Generator
) -> Array | None:
    """Normal noise with the covariance that the Gamma weights give the outputs."""
    if statistic.counts is None:
        return np.zeros((len(values), outputs))
    centre = values.mean(axis=0)
    covariance, fourth = weight_covariance(statistic, centre, outputs)
    variance = np.diag(covariance)
    effective_rows = variance**2 / np.maximum(fourth, 1e-300)
    if ((effective_rows < LEAST_EFFECTIVE_ROWS) & (variance > 1e-18)).any():
        return None
    scores = (values - centre) @ effect
    if effective_rows[0] > STEADY_EFFECTIVE_ROWS or not scores.any():
        return _normal(covariance, len(values), random)
    # A larger effect makes it matter more who is exposed, which skews the attributable fraction.
    scores /= scores.std()
    moved = centre + scores @ (values - centre) / len(values)
    joint = np.zeros((2 * outputs, 2 * outputs))
    both = zip(statistic.influence(centre), statistic.influence(moved), strict=True)
    for (rows, here), (_, there) in both:
        paired = np.stack([here, there - here], axis=1).reshape(2 * outputs, -1)
        joint += paired / statistic.counts[rows] @ paired.T
    noise = _normal(joint, len(values), random)
    return noise[:, ::2] + scores[:, None] * noise[:, 1::2]


def _shared_noise(
    statistic: Statistic, values: Array, effect: Array, shared: SharedWeights
) -> Array:
    """What the weights add to the outputs, in the draws whose multipliers they share."""
    fit, rows = shared.fit, shared.units.rows.max() + 1

    def noise_at(point: Array) -> Array:
        own = np.hstack([part for _, part in statistic.influence(point)])
        influence = np.zeros((rows, len(own)))
        influence[statistic.places] = own.T
        return shared.errors(influence)

    # As with Gamma weights, a larger effect makes it matter more who is exposed.
    here, step = noise_at(fit.estimate), Split(fit, effect).effect_axis()
    if not step @ effect:
        return here
    scores = (values - fit.estimate) @ effect / (step @ effect)
    return here + scores[:, None] * (noise_at(fit.estimate + step) - here)


def _normal(covariance: Array, count: int, random: np.random.Generator) -> Array:
    """Cholesky's factor gives the first outputs the same noise however many more are asked for."""
    root = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-30))
    return (root @ random.standard_normal((len(root), count))).T
