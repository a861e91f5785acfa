"""Adaptive importance sampling of the whitened posterior.

A normal proposal has lighter tails than a logistic posterior, so it misses them and still looks
good. Here a share of the proposals come from Student's t, the proposal is moved to the weighted
moments of pilot runs, and proposing goes on until the tails too have enough effective draws.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtr, softmax

from robustbayes.arrays import Array, Index
from robustbayes.bayes import stack
from robustbayes.bayes.whitening import SIGMA_EDGES, Whitening
from robustbayes.fitting.likelihood import Likelihood

MOST_PARETO_K = 0.7
HEAVY_SHARE, DEGREES = 0.25, 4  # of the proposals that come from Student's t
PILOT, MOST_PILOTS, MOST_BATCHES = 1_000, 4, 16
TAIL = 0.025


@dataclass(frozen=True)
class Resampled:
    """Equally weighted draws, with the effective sizes that their repeats leave."""

    whitened: list[Array]
    sigmas: Array
    pareto_k: float
    ess_bulk: float
    ess_tail: float

    @property
    def good(self) -> bool:
        enough = self.ess_bulk >= len(self.sigmas) / 2 and self.ess_tail >= len(self.sigmas) / 4
        return enough and self.pareto_k <= MOST_PARETO_K


@dataclass(frozen=True)
class _Proposal:
    """A mixture of a normal and a t distribution, with one centre and one root."""

    centre: Array
    root: Array

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and their log density up to a constant."""
        width = len(self.centre)
        z = random.standard_normal((count, width))
        heavy = random.random(count) < HEAVY_SHARE
        wider = 1 + 2 / np.sqrt(width)  # in many dimensions, a little wider reaches far
        z[heavy] *= wider / np.sqrt(random.chisquare(DEGREES, (heavy.sum(), 1)) / DEGREES)
        squares, power = np.sum(z**2, axis=1), (DEGREES + width) / 2
        spread = DEGREES * wider**2
        student = gammaln(power) - gammaln(DEGREES / 2) - width / 2 * np.log(spread / 2)
        student -= power * np.log1p(squares / spread)
        density = np.logaddexp(np.log1p(-HEAVY_SHARE) - squares / 2, np.log(HEAVY_SHARE) + student)
        return self.centre + z @ self.root.T, density

    def moved(self, points: Array, weights: Array) -> "_Proposal":
        """Towards the weighted moments, as far as their effective size can be trusted."""
        size, width = _effective_size(weights), len(self.centre)
        centre = weights @ points
        covariance = ((points - centre).T * weights) @ (points - centre)
        trust = size / (size + width**2)
        covariance = trust * covariance + (1 - trust) * self.root @ self.root.T
        centre = self.centre + size / (size + width) * (centre - self.centre)
        return _Proposal(centre, np.linalg.cholesky(covariance))


@dataclass(frozen=True)
class _Target:
    """The posterior of the whitened values, followed by a normal score for each σ."""

    likelihood: Likelihood
    whitening: Whitening

    def split(self, points: Array) -> tuple[list[Array], Array, Array]:
        """The whitened values, the σs, and log dσ/dscore."""
        *whitened, scores = np.split(points, np.cumsum(self.whitening.sizes), axis=1)
        sigmas, stretch = np.empty_like(scores), -0.5 * np.sum(scores**2, axis=1)
        widths = np.diff(SIGMA_EDGES)
        for group, rough in enumerate(self.whitening.sigma_shares):
            shares = 0.95 * rough + 0.05 * softmax(np.log(widths) - SIGMA_EDGES[1:])
            below, chance = np.r_[0, np.cumsum(shares)], ndtr(scores[:, group])
            sigmas[:, group] = np.interp(chance, below, SIGMA_EDGES)
            stretch += np.log(widths / shares)[np.searchsorted(below[1:-1], chance)]
        return whitened, sigmas, stretch

    def weigh(
        self, proposal: _Proposal, random: np.random.Generator, count: int
    ) -> tuple[Array, Array, Array]:
        """Proposed points, their coefficients and their log weights."""
        points, density = proposal.draw(random, count)
        whitened, sigmas, stretch = self.split(points)
        coefficients, log_prior = self.whitening.coefficients(whitened, sigmas)
        logs = self.likelihood.values(coefficients) + log_prior + stretch - density
        return points, coefficients, np.nan_to_num(logs, nan=-np.inf)


def resample(
    likelihood: Likelihood, whitening: Whitening, count: int, random: np.random.Generator
) -> Resampled:
    """So many draws of the posterior; see whether they are `good`."""
    target = _Target(likelihood, whitening)
    width = sum(whitening.sizes) + len(whitening.sigma_shares)
    proposal, batches = _Proposal(np.zeros(width), np.eye(width)), []
    for _ in range(MOST_PILOTS):
        pilot = target.weigh(proposal, random, PILOT)
        weights = softmax(pilot[2])
        if _effective_size(weights) > 0.7 * PILOT:
            batches.append(pilot)
            break
        proposal = proposal.moved(pilot[0], weights)
    for _ in range(MOST_BATCHES):
        batches.append(target.weigh(proposal, random, max(count, PILOT)))
        points, coefficients, logs = map(np.concatenate, zip(*batches, strict=True))
        weights, k = stack.smooth_weights(np.maximum(logs - logs.max(), -700))
        settled = k <= MOST_PARETO_K and _effective_size(weights) >= 0.9 * count
        if settled and _tail_size(coefficients, weights) >= 0.75 * count:
            break
    picks = _systematic(weights, count, random)
    kept, repeats = np.unique(picks, return_counts=True)
    whitened, sigmas, _ = target.split(points[picks])
    bulk = _effective_size(repeats / count)
    return Resampled(whitened, sigmas, k, bulk, _tail_size(coefficients[kept], repeats / count))


def _systematic(weights: Array, count: int, random: np.random.Generator) -> Index:
    """Systematic resampling repeats a point only where its weight needs it."""
    picks = np.searchsorted(np.cumsum(weights), (random.random() + np.arange(count)) / count)
    return random.permutation(np.minimum(picks, len(weights) - 1))


def _effective_size(weights: Array) -> float:
    return float(1 / np.sum(weights**2))


def _tail_size(values: Array, weights: Array) -> float:
    """How many independent draws would place the worst column's 95% limits as well."""
    ordered = weights[np.argsort(values, axis=0)]
    worst = 0.0
    for side in (ordered, ordered[::-1]):
        beyond = np.cumsum(side, axis=0) - side < TAIL
        worst = max(worst, np.sum((side * (beyond - TAIL)) ** 2, axis=0).max())
    return float(TAIL * (1 - TAIL) / worst)
