"""The conditional logistic likelihood, exact for sets with several cases."""

import numpy as np

from robustbayes.arrays import Array, Index, blocks
from robustbayes.fitting.likelihood import Evaluation, Likelihood
from robustbayes.fitting.subsets import moments, stacks


class Conditional(Likelihood):
    """Rows in consecutive sets of the given sizes; `is_case` is 1 for the cases."""

    has_intercept = False

    def __init__(self, matrix: Array, is_case: Array, sizes: Index) -> None:
        self.is_case, self.sizes = is_case, sizes
        self.weights = np.ones(len(matrix))
        starts = np.cumsum(sizes) - sizes
        self.cases = np.add.reduceat(is_case, starts).astype(int)
        self.stacks = stacks(sizes, self.cases)
        # Only differences within a set count. Taking the first row off first leaves exact zeros
        # in a column that is constant within sets, and keeps a calendar year from overflowing.
        within = matrix - np.repeat(matrix[starts], sizes, axis=0)
        means = np.add.reduceat(within, starts) / sizes[:, None]
        self.matrix = within - np.repeat(means, sizes, axis=0)

    def evaluate(self, coefficients: Array) -> Evaluation:
        predictor = self.matrix @ coefficients
        value, score = float(self.is_case @ predictor), self.is_case @ self.matrix
        information = np.zeros((len(score), len(score)))
        for stack in self.stacks:
            found = moments(stack, predictor[:, None], self.matrix[:, None], covariance=True)
            value -= float(found.log_total.sum())
            score -= found.mean.sum(axis=(0, 1))
            information += found.covariance
        return Evaluation(value, score, information)

    def values(self, draws: Array) -> Array:
        total = draws @ (self.is_case @ self.matrix)
        for block in blocks(len(draws), len(self.matrix) // 8):
            predictor = self.matrix @ draws[block].T
            for stack in self.stacks:
                total[block] -= moments(stack, predictor).log_total.sum(axis=0)
        return total

    def firth_terms(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        # Central differences of the information spare a recursion for third moments.
        gradient = np.empty(len(coefficients))
        for term, step in enumerate(1e-4 / np.abs(self.matrix).max(axis=0)):
            shift = step * (np.arange(len(coefficients)) == term)
            above, below = self.evaluate(coefficients + shift), self.evaluate(coefficients - shift)
            change = (above.information - below.information) / (2 * step)
            gradient[term] = 0.5 * np.sum(covariance * change)
        return gradient, np.zeros_like(covariance)
