"""The logistic and Poisson likelihoods, on rows that each stand for many people."""

from abc import abstractmethod
from copy import copy
from typing import Self

import numpy as np

from robustbayes.arrays import Array, blocks
from robustbayes.fitting.likelihood import Evaluation, Likelihood


class Glm(Likelihood):
    """`events` out of `sizes` (people or person-time) in each row, with the canonical link."""

    has_intercept = True

    def __init__(self, matrix: Array, events: Array, sizes: Array, weights: Array) -> None:
        self.matrix, self.events, self.sizes, self.weights = matrix, events, sizes, weights

    @abstractmethod
    def mean(self, predictor: Array) -> Array:
        """The risk or rate at a linear predictor."""

    @abstractmethod
    def cumulant(self, predictor: Array) -> Array:
        """The log partition function of one unit of size."""

    @abstractmethod
    def moments(self, predictor: Array) -> tuple[Array, Array, Array]:
        """The mean of one unit of size, its variance, and d log(variance) / d predictor."""

    @abstractmethod
    def link(self, mean: float) -> float:
        """The linear predictor at a risk or rate."""

    def weighted(self, events: Array, sizes: Array) -> Self:
        """The same model, with weighted totals in place of the counts."""
        other = copy(self)
        other.events, other.sizes = events, sizes
        return other

    def start(self) -> Array:
        start = super().start()
        start[0] = self.link(self.events.sum() / self.sizes.sum())
        return start

    def evaluate(self, coefficients: Array) -> Evaluation:
        terms = len(coefficients)
        value, score, information = 0.0, np.zeros(terms), np.zeros((terms, terms))
        for rows in blocks(len(self.matrix), min(terms, 8)):
            matrix, events, sizes = self.matrix[rows], self.events[rows], self.sizes[rows]
            predictor = matrix @ coefficients
            mean, variance, _ = self.moments(predictor)
            value += float(events @ predictor - sizes @ self.cumulant(predictor))
            score += (events - sizes * mean) @ matrix
            information += (matrix.T * (sizes * variance)) @ matrix
        return Evaluation(value, score, information)

    def values(self, draws: Array) -> Array:
        total = draws @ (self.events @ self.matrix)
        for rows in blocks(len(self.matrix), len(draws)):
            total -= self.cumulant(draws @ self.matrix[rows].T) @ self.sizes[rows]
        return total

    def firth_terms(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        _, variance, skew = self.moments(self.matrix @ coefficients)
        leverage = self.sizes * variance * np.vecdot(self.matrix @ covariance, self.matrix)
        curvature = (self.matrix.T * (leverage * (1 - skew**2) / 4)) @ self.matrix
        return 0.5 * (leverage * skew) @ self.matrix, curvature


class Logistic(Glm):
    """Cases out of people."""

    def __init__(self, matrix: Array, cases: Array, people: Array) -> None:
        super().__init__(matrix, cases, people, people)

    def mean(self, predictor: Array) -> Array:
        return 1 / (1 + np.exp(np.minimum(-predictor, 700)))

    def cumulant(self, predictor: Array) -> Array:
        return np.maximum(predictor, 0) + np.log1p(np.exp(-np.abs(predictor)))

    def moments(self, predictor: Array) -> tuple[Array, Array, Array]:
        risk = self.mean(predictor)
        return risk, risk * self.mean(-predictor), 1 - 2 * risk

    def link(self, mean: float) -> float:
        return float(np.log(mean / (1 - mean)))


class Poisson(Glm):
    """Events out of person-time."""

    def mean(self, predictor: Array) -> Array:
        return np.exp(np.minimum(predictor, 300))

    cumulant = mean

    def moments(self, predictor: Array) -> tuple[Array, Array, Array]:
        rate = self.mean(predictor)
        return rate, rate, np.ones_like(rate)

    def link(self, mean: float) -> float:
        return float(np.log(mean))
