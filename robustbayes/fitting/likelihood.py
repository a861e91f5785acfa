"""What the Newton driver needs of a likelihood."""

from abc import ABC, abstractmethod
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from robustbayes.arrays import Array


class Evaluation(NamedTuple):
    """An objective's value, its gradient and its curvature (minus the Hessian)."""

    value: float
    score: Array
    information: Array


class Likelihood(ABC):
    """A log likelihood that depends on its coefficients through `matrix @ coefficients`."""

    matrix: Array
    weights: Array  # the number of people behind each row
    has_intercept: bool  # if so, it is the first column

    def on(self, matrix: Array) -> Self:
        """The same outcomes with another design matrix."""
        other = copy(self)
        other.matrix = matrix
        return other

    def start(self) -> Array:
        """The fit of the model with no covariates."""
        return np.zeros(self.matrix.shape[1])

    @abstractmethod
    def evaluate(self, coefficients: Array) -> Evaluation:
        """The log likelihood and its first two derivatives."""

    @abstractmethod
    def values(self, draws: Array) -> Array:
        """The log likelihood, up to a constant, of each row of a block of draws."""

    @abstractmethod
    def firth_terms(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        """The gradient of ½ log det(information), and a curvature to add when stepping."""
