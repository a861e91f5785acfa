"""Coefficients and row weights that vary together, through one multiplier for each cluster.

To first order, the error of any statistic of a survey is L′z, where L has its loadings on the
clusters and z has a multiplier for each. The multipliers have Student's t distribution on the
design's degrees of freedom. A draw of the coefficients settles z in a few directions, and the rest
of z is drawn given those. So the draws of a fit and of a posterior are treated alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array
from robustbayes.fitting.glm import Glm
from robustbayes.fitting.newton import Fit
from robustbayes.fitting.units import Units

RANK_TOLERANCE = 1e-7
# With more clusters than this, a block of so many draws shares so many normals a draw among them.
BUCKETS = 256


@dataclass(frozen=True)
class DesignFit:
    """A weighted fit, whose coefficients err by `fit.root @ basis.T @ z`.

    Attributes
    ----------
    fit
        With the design's covariance, which has at most as many dimensions as degrees of freedom.
    basis
        (clusters, dimensions), orthonormal.
    whitener
        (dimensions, terms): from a change in the coefficients back to `basis.T @ z`.
    working_root
        A root of the inverse of the weighted information.
    """

    fit: Fit
    basis: Array
    whitener: Array
    working_root: Array
    degrees: int

    @classmethod
    def of(cls, weighted: Fit, model: Glm, units: Units) -> "DesignFit":
        """The sandwich about the maximum of a weighted likelihood."""
        mean, variance, _ = model.moments(model.matrix @ weighted.estimate)
        whitened = model.matrix @ weighted.root
        residuals = units.events - units.sizes * mean[units.rows]
        scores = units.loadings(whitened[units.rows] * residuals[:, None])
        basis, spread, axes = np.linalg.svd(scores, full_matrices=False)
        kept = spread > RANK_TOLERANCE * max(spread[0], 1e-3)
        # The signs of singular vectors are arbitrary, and must not depend on rounding.
        signs = np.sign(axes[kept] @ np.cos(np.arange(axes.shape[1])))
        basis, spread, axes = basis[:, kept] * signs, spread[kept], axes[kept] * signs[:, None]
        inverse = (whitened.T * (model.sizes * variance)) @ model.matrix
        fit = Fit(weighted.estimate, weighted.root @ axes.T * spread)
        whitener = axes @ inverse / spread[:, None]
        return cls(fit, basis, whitener, weighted.root, units.design.degrees)

    @property
    def loadings(self) -> Array:
        """(clusters, terms)."""
        return self.basis @ self.fit.root.T


@dataclass(frozen=True)
class Multipliers:
    """The z behind each of some draws of a fit's coefficients. They are never held at once."""

    origin: DesignFit
    coefficients: Array
    seed: np.random.SeedSequence

    def errors(self, loadings: Array) -> Array:
        """(draws, columns): L′z. Every call has the same z, so all statistics vary together."""
        basis = self.origin.basis
        explained = basis.T @ loadings
        rest = self._normal(loadings - basis @ explained)
        return self._settled @ explained + self._scales[:, None] * rest

    @cached_property
    def _settled(self) -> Array:
        return (self.coefficients - self.origin.fit.estimate) @ self.origin.whitener.T

    @cached_property
    def _scales(self) -> Array:
        """The t distribution's scale in each draw, given the part of z that is settled."""
        degrees, (count, dimensions) = self.origin.degrees, self._settled.shape
        squares = np.random.default_rng(self.seed).chisquare(degrees + dimensions, count)
        return np.sqrt((degrees + np.sum(self._settled**2, axis=1)) / squares)

    def _normal(self, loadings: Array) -> Array:
        """L′z for standard normal z, at a cost of clusters + draws and not their product.

        Cluster g takes normal number g mod `BUCKETS`, with a random sign that is drawn anew for
        each block. The z are then uncorrelated, and the error that this adds to a variance is no
        more than the Monte Carlo error of the draws.
        """
        (clusters, columns), count = loadings.shape, len(self.coefficients)
        width = min(clusters, BUCKETS)
        stacked = np.pad(loadings, ((0, -clusters % width), (0, 0))).reshape(-1, width, columns)
        random = np.random.Generator(np.random.PCG64(self.seed).jumped())
        found = np.empty((count, columns))
        for start in range(0, count, BUCKETS):
            signs = 2.0 * random.integers(2, size=stacked.shape[:2], dtype=np.int8) - 1
            block = found[start : start + BUCKETS]
            sketch = np.einsum("jb,jbc->bc", signs, stacked)
            block[:] = random.standard_normal((len(block), width)) @ sketch
        return found


@dataclass(frozen=True)
class SharedWeights:
    """Row weights that take their error from the same multipliers as the coefficients of `fit`."""

    fit: Fit
    units: Units
    multipliers: Multipliers

    def errors(self, influence: Array) -> Array:
        """(draws, outputs), from each output's (rows, outputs) slope in the log weights."""
        step = max(1, 4_000_000 // len(self.units.rows))  # outputs at a time, to bound the memory
        parts = (influence[:, j : j + step] for j in range(0, influence.shape[1], step))
        return np.hstack([self.multipliers.errors(self.units.row_loadings(p)) for p in parts])
