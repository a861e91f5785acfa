"""A change of variables that makes the coefficients' posterior nearly standard normal.

The coefficients are a sum of blocks: one for each σ, and last the block with a fixed prior. Given σ
and the blocks before it, a block's posterior is nearly normal, and is rotated so that both that
and its prior have independent parts. Both samplers move those parts, centred and scaled. Units,
correlations and the funnel of a small σ then look alike to them, and the model stays exact.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from pytensor.tensor import TensorVariable

from robustbayes.arrays import Array
from robustbayes.bayes.coefficients import CoefficientPriors
from robustbayes.fitting.likelihood import Likelihood
from robustbayes.fitting.newton import posterior_mode

Values = TypeVar("Values", Array, TensorVariable)

SIGMA_EDGES = np.r_[0, np.geomspace(0.002, 20, 400)]
_SIGMAS = (SIGMA_EDGES[1:] + SIGMA_EDGES[:-1]) / 2


@dataclass(frozen=True)
class Block:
    """It adds `σ loadings @ ε` to the coefficients, where ε has a standard normal prior.

    The log likelihood is about `(pull − so_far @ coupling) σ ε − information (σ ε)² / 2`, where
    `so_far` is what the earlier blocks added.
    """

    loadings: Array
    information: Array
    pull: Array
    coupling: Array

    def prior(self, sigma: Values | float, so_far: Values) -> tuple[Values, Values]:
        """The mean and standard deviation of the whitened values, which are `mean + sd ε`."""
        sd = (1 + sigma**2 * self.information) ** 0.5
        return sigma * (so_far @ self.coupling - self.pull) / sd, sd

    def change(self, sigma: Values | float, scores: Values) -> Values:
        """What the block adds to the coefficients, given its ε."""
        return (sigma * scores) @ self.loadings.T

    def sigma_shares(self, so_far: Array) -> Array:
        """σ's approximate posterior, between the `SIGMA_EDGES`."""
        mean, sd = self.prior(_SIGMAS[:, None], so_far)
        logs = np.sum(mean**2 / 2 - np.log(sd), axis=1) - _SIGMAS**2 / 2
        shares = np.exp(logs - logs.max()) * np.diff(SIGMA_EDGES)
        return shares / shares.sum()


@dataclass(frozen=True)
class Whitening:
    """The blocks, about the posterior's `mode` at a typical σ; and each σ's rough posterior."""

    mean: Array
    mode: Array
    blocks: list[Block]
    sigma_shares: list[Array]

    @property
    def sizes(self) -> list[int]:
        return [len(block.pull) for block in self.blocks]

    @property
    def typical_sigmas(self) -> Array:
        return np.array([shares @ _SIGMAS for shares in self.sigma_shares])

    def coefficients(self, whitened: list[Array], sigmas: Array) -> tuple[Array, Array]:
        """The standardised coefficients, a row a draw, and the log prior density of the draws."""
        so_far = np.zeros((len(sigmas), len(self.mean)))
        log_prior = -0.5 * np.sum(sigmas**2, axis=1)
        scales = [*sigmas.T[..., None], 1.0]
        for block, values, sigma in zip(self.blocks, whitened, scales, strict=True):
            mean, sd = block.prior(sigma, so_far)
            scores = (values - mean) / sd
            log_prior -= np.sum(scores**2 / 2 + np.log(sd), axis=1)
            so_far = so_far + block.change(sigma, scores)
        return self.mean + so_far, log_prior


def whiten(likelihood: Likelihood, priors: CoefficientPriors) -> Whitening:
    """Expand the likelihood about the mode, and move each σ to where the data put it."""
    sigmas = np.full(len(priors.groups), 0.5)
    for _ in range(4 if priors.groups else 1):
        found = _at(likelihood, priors, sigmas)
        sigmas = found.typical_sigmas
    return found


def _at(likelihood: Likelihood, priors: CoefficientPriors, sigmas: Array) -> Whitening:
    parts = [*zip(sigmas, priors.groups.values(), strict=True), (1.0, priors.fixed)]
    mode = _mode(likelihood, priors, [sigma * loadings for sigma, loadings in parts[:-1]])
    _, score, information = likelihood.evaluate(mode)
    score = score + information @ (mode - priors.mean)
    blocks: list[Block] = []
    for sigma, loadings in reversed(parts):
        sizes, rotation = np.linalg.eigh(loadings.T @ information @ loadings)
        rotated = loadings @ rotation
        block = Block(rotated, np.maximum(sizes, 0), score @ rotated, information @ rotated)
        blocks.insert(0, block)
        # The earlier blocks see the likelihood with this one integrated out.
        absorbed = block.coupling * sigma**2 / (1 + sigma**2 * block.information)
        score = score - absorbed @ block.pull
        information = information - absorbed @ block.coupling.T
    so_far, shares = np.zeros(len(mode)), []
    for block, sigma in zip(blocks, sigmas, strict=False):
        shares.append(block.sigma_shares(so_far))
        mean, sd = block.prior(sigma, so_far)
        so_far = so_far + block.change(sigma, -mean / sd)
    return Whitening(priors.mean, mode, blocks, shares)


def _mode(likelihood: Likelihood, priors: CoefficientPriors, shrunk: list[Array]) -> Array:
    """Found in the kept terms themselves, the intercept first, and then the other loadings."""
    loadings = np.hstack([priors.fixed, *shrunk])
    sd = np.linalg.norm(loadings, axis=0)
    axes = loadings[:, sd > 0] / sd[sd > 0]
    found = posterior_mode(likelihood.on(likelihood.matrix @ axes), priors.mean @ axes, sd[sd > 0])
    return axes @ found.estimate
