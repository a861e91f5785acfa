"""The likelihood of a survey's estimate, which is what its posterior is built on."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.fitting.likelihood import Evaluation, Likelihood


class EstimateLikelihood(Likelihood):
    """A whitened `estimate` has a standard multivariate t distribution about `matrix @ θ`."""

    has_intercept = True

    def __init__(self, matrix: Array, estimate: Array, degrees: int) -> None:
        self.matrix, self.estimate, self.degrees = matrix, estimate, degrees
        self.weights = np.ones(len(matrix))
        self.power = (degrees + len(estimate)) / 2

    def start(self) -> Array:
        return np.linalg.lstsq(self.matrix, self.estimate)[0]

    def evaluate(self, coefficients: Array) -> Evaluation:
        """The curvature is that of the EM algorithm, which is positive everywhere."""
        gap = self.estimate - self.matrix @ coefficients
        weight = 2 * self.power / (self.degrees + gap @ gap)
        value = float(self.values(coefficients[None])[0])
        return Evaluation(value, weight * gap @ self.matrix, weight * self.matrix.T @ self.matrix)

    def values(self, draws: Array) -> Array:
        squares = np.sum((self.estimate - draws @ self.matrix.T) ** 2, axis=1)
        return -self.power * np.log1p(squares / self.degrees)

    def firth_terms(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        """The expected information is constant, so Firth's penalty is flat."""
        return np.zeros_like(coefficients), np.zeros_like(covariance)
