"""Coefficient draws, and the seed of the other randomness that goes with them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from robustbayes.arrays import Array
from robustbayes.fitting.multipliers import SharedWeights
from robustbayes.fitting.newton import Fit
from robustbayes.fitting.rule import Rule

# Each use has its own stream, so changing the prior class changes no coefficient or weight.
COEFFICIENTS, CLASS, WEIGHTS, SET_WEIGHTS, SAMPLER, SET_CLASS = range(6)
MULTIPLIERS = 20
TABLES = 30
BIASES, SCORE = 40, 41


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """The random stream of one purpose."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def midpoints(count: int, offset: float = 0.5) -> Array:
    """`count` evenly spread probabilities, each `offset` of the way through its slice."""
    return (np.arange(count) + offset) / count


class Share(NamedTuple):
    """One table's draws. The tables' offsets differ, so that together they are evenly spread."""

    draws: int
    seed: int
    offset: float


def shares(tables: int, draws: int, seed: int) -> list[Share]:
    """Equal shares for some imputed tables, which add up to at least `draws`."""
    if tables == 1:
        return [Share(draws, seed, 0.5)]
    seeds = stream(seed, TABLES).integers(2**63, size=tables).tolist()
    each = max(2, -(-draws // tables))
    return [Share(each, *own) for own in zip(seeds, midpoints(tables).tolist(), strict=True)]


def interleaved(by_table: list[Array]) -> Array:
    """The tables' draws in turn, so that table k of m has ``[k::m]``."""
    return np.stack(by_table, axis=1).reshape(-1, *by_table[0].shape[1:])


@dataclass(frozen=True)
class Draws:
    """Coefficients, a row a draw. With no seed it is the estimate: weights stay at their means."""

    values: Array
    seed: int | None
    rule: Rule | None = None  # without one, outputs are reported at the draws themselves
    shared: SharedWeights | None = None  # without them, the rows' weights are drawn apart
    offset: float = field(default=0.5, kw_only=True)  # see `Share`

    def __len__(self) -> int:
        return len(self.values)

    def points(self) -> Array:
        """(points, draws, terms): where to evaluate an output, with the same weights at each."""
        return self.values[None] if self.rule is None else self.rule.points(self.values)

    def combine(self, outputs: Array) -> Array:
        """What to report, from an output on its link scale at each of the `points`."""
        if self.rule is None:
            return outputs[0]
        # As the weights add up to 1, they can act on differences, which keeps the digits.
        return outputs[0] + np.tensordot(self.rule.weights[1:], outputs[1:] - outputs[0], 1)

    def uniforms(self, part: int = 0) -> Array:
        """The probabilities that pick each draw's interval from a prior class."""
        if self.seed is None:
            return stream(0, CLASS, part).permutation(midpoints(1000))
        return stream(self.seed, CLASS, part).permutation(midpoints(len(self), self.offset))


def normal_draws(
    fit: Fit,
    count: int,
    seed: int,
    directions: list[Array],
    degrees: int | None = None,
    *,
    offset: float = 0.5,
) -> Draws:
    """Draw from the normal approximation, evenly spread along each of the `directions`.

    Spreading them along a contrast takes the Monte Carlo error out of its odds ratio, whose
    interval then equals Wald's, and much of it out of the other quantities. With a survey's
    `degrees` of freedom, Student's t takes the place of the normal.
    """
    random = stream(seed, COEFFICIENTS)
    z, scores = random.standard_normal((count, fit.root.shape[1])), ndtri(midpoints(count, offset))
    if degrees is not None:
        z *= np.sqrt(degrees / random.chisquare(degrees, (count, 1)))
        scores = stdtrit(degrees, midpoints(count, offset))
    for direction in directions * min(len(directions), 4):
        axis = direction @ fit.root
        if axis.any():
            axis /= np.linalg.norm(axis)
            along = z @ axis
            even = np.empty(count)
            even[np.argsort(along)] = scores
            z += np.outer(even - along, axis)
    return Draws(fit.estimate + z @ fit.root.T, seed, offset=offset)
