"""Misclassification with covariates: a score that is unbiased with no model for the exposure.

Each person enters twice, as exposed and as unexposed, with weights that add up to 1. One of the
two is negative. The coefficients and the weights take their error from one set of multipliers,
which is the same at every sensitivity and specificity.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from robustbayes.arrays import Array, Index
from robustbayes.biases.box import Accuracy
from robustbayes.biases.checks import no_root
from robustbayes.biases.population import Patterns
from robustbayes.designs.sample import Sample
from robustbayes.fitting.draws import SCORE, midpoints, stream
from robustbayes.fitting.glm import Logistic

_BLOCK = 50  # draws that come from one random stream
_KEPT_CELLS = 5_000_000


class CorrectedFit(NamedTuple):
    """The coefficients err by `z @ loadings`, for standard normal z, one for each cell."""

    estimate: Array
    loadings: Array


class CorrectedScore:
    """A sample's cells, each the cases or the controls of a row, and the fits on them."""

    def __init__(self, sample: Sample, patterns: Patterns) -> None:
        by_outcome = np.stack([sample.people - sample.cases, sample.cases])
        self.outcome, rows = np.nonzero(by_outcome)
        self.counts = by_outcome[self.outcome, rows]
        self.pattern: Index = patterns.of_row[rows]
        self._recorded = patterns.recorded[rows]
        self._transform = sample.scaled.transform[:, sample.scaled.identified]
        self._matrices = patterns.real @ self._transform
        self._fits: dict[bytes, CorrectedFit] = {}

    def exposed(self, accuracy: Accuracy) -> Array:
        """(..., cells): each cell's weight as truly exposed, from (2, ...) values."""
        sensitivity, specificity = (np.moveaxis(own[self.outcome], 0, -1) for own in accuracy)
        return (self._recorded + specificity - 1) / (sensitivity + specificity - 1)

    def fit(self, accuracy: Accuracy) -> CorrectedFit:
        """At one sensitivity and specificity for each outcome. Refuses one with no root."""
        key = np.array(accuracy).tobytes()
        if key not in self._fits:
            self._fits[key] = self._solve(accuracy)
        return self._fits[key]

    def loadings(self, slopes: Array) -> Array:
        """From (cells, outputs) slopes in the log weights. Each outcome's total is fixed."""
        found = slopes.copy()
        for own in (self.outcome == 0, self.outcome == 1):
            found[own] -= np.outer(self.counts[own] / self.counts[own].sum(), slopes[own].sum(0))
        return found / np.sqrt(self.counts)[:, None]

    def _solve(self, accuracy: Accuracy) -> CorrectedFit:
        exposed = self.exposed(accuracy)
        weights, count = self.counts * np.stack([1 - exposed, exposed]), self._matrices.shape[1]
        cases, people = (
            np.concatenate([np.bincount(self.pattern, own, count) for own in part])
            for part in (weights * self.outcome, weights)
        )
        found = _capped_newton(Logistic(np.concatenate(self._matrices), cases, people))
        if found is None:
            raise no_root(accuracy, self.outcome, self._recorded, self.counts)
        estimate, information = found
        residuals = weights * (self.outcome - expit(self._matrices @ estimate)[:, self.pattern])
        scores = np.einsum("tc,tcp->cp", residuals, self._matrices[:, self.pattern])
        loadings = self.loadings(scores) @ np.linalg.solve(information, self._transform.T)
        return CorrectedFit(self._transform @ estimate, loadings)

    @cached_property
    def crude_axis(self) -> Array:
        """The direction in z that moves the recorded exposure's crude odds ratio."""
        slopes = np.zeros(len(self.counts))
        for outcome in (0, 1):
            own = self.outcome == outcome
            exposed = self.counts[own] * self._recorded[own]
            spread = max(exposed.sum() * (1 - exposed.sum() / self.counts[own].sum()), 1e-9)
            slopes[own] = (2 * outcome - 1) * exposed / spread
        axis = self.loadings(slopes[:, None])[:, 0]
        return axis / (np.linalg.norm(axis) or 1)


class CellNormals:
    """The (draws, cells) multipliers. They are spread evenly along `axis`, and made as needed."""

    def __init__(self, axis: Array, count: int, seed: int) -> None:
        self._axis, self._seed, self._count = axis, seed, count
        self._even = stream(seed, SCORE).permutation(ndtri(midpoints(count)))
        self._kept: dict[int, Array] = {}

    def times(self, loadings: Array, draws: slice) -> Array:
        """z @ loadings, in some draws."""
        first, last = draws.start // _BLOCK, (draws.stop - 1) // _BLOCK
        found = np.concatenate([self._block(k) @ loadings for k in range(first, last + 1)])
        return found[draws.start - first * _BLOCK : draws.stop - first * _BLOCK]

    def _block(self, k: int) -> Array:
        if k in self._kept:
            return self._kept[k]
        even = self._even[k * _BLOCK : (k + 1) * _BLOCK]
        z = stream(self._seed, SCORE, k).standard_normal((len(even), len(self._axis)))
        z += np.outer(even - z @ self._axis, self._axis)
        if self._count * len(self._axis) <= _KEPT_CELLS:
            self._kept[k] = z
        return z


def _capped_newton(score: Logistic) -> tuple[Array, Array] | None:
    """The root nearest the null, and its information; None if there is none.

    With negative weights the objective is unbounded, so a long step could pass the root for good.
    """
    point = score.start()
    for _ in range(100):
        _, gradient, information = score.evaluate(point)
        if np.linalg.eigvalsh(information)[0] <= 1e-10:
            return None
        step = np.linalg.solve(information, gradient)
        moves = np.abs(score.matrix @ step).max()
        if moves < 1e-10:
            return point, information
        point = point + step / max(moves, 1)
    return None
