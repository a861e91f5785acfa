"""The conditional logistic likelihood, exact for sets with several cases."""

import numpy as np
from scipy.special import expit, softmax

from robustbayes.arrays import Array, Index, blocks
from robustbayes.fitting.likelihood import Evaluation, Likelihood
from robustbayes.fitting.subsets import Moments, Stack, moments, stacks

DIFFERENCE_STEP = 1e-3  # the most that a difference moves any row's linear predictor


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
            found = self._moments(stack, predictor)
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
        predictor, gradient = self.matrix @ coefficients, np.zeros(len(coefficients))
        for stack in self.stacks:
            skewness = self._skewness if stack.cases == 1 else self._skewness_by_differences
            gradient += 0.5 * skewness(stack, predictor, covariance)
        return gradient, np.zeros_like(covariance)

    def chances_of_control(self, coefficients: Array) -> Array:
        """Each row's fitted chance of not being a case of its set.

        With several cases it is a close approximation, which adds up to the set's controls.
        """
        predictor, found = self.matrix @ coefficients, np.empty(len(self.matrix))
        for stack in self.stacks:
            log_odds = predictor[stack.rows] - moments(stack, predictor[:, None]).log_ratio[:, 0]
            chances = (
                -np.expm1(log_odds) if stack.cases == 1 else expit(-log_odds)
            ) * stack.present
            chances *= (stack.present.sum(axis=0) - stack.cases) / chances.sum(axis=0)
            found[stack.rows[stack.present]] = chances[stack.present]
        return found

    def _moments(self, stack: Stack, predictor: Array) -> Moments:
        return moments(stack, predictor[:, None], self.matrix[:, None], covariance=True)

    def _skewness(self, stack: Stack, predictor: Array, covariance: Array) -> Array:
        """The gradient of trace(covariance × information), for sets of one case."""
        chances = softmax(np.where(stack.present, predictor[stack.rows], -np.inf), axis=0)
        rows = self.matrix[stack.rows]
        rows -= np.einsum("rs,rsk->sk", chances, rows)
        rows = rows.reshape(-1, len(covariance))
        return (chances.ravel() * np.vecdot(rows @ covariance, rows)) @ rows

    def _skewness_by_differences(self, stack: Stack, predictor: Array, covariance: Array) -> Array:
        """The same for several cases, where it spares a recursion for third moments.

        It is the sum, over the covariance's axes, of the second derivative of the cases' mean.
        """
        variances, axes = np.linalg.eigh(covariance)
        moves = self.matrix @ axes
        steps = DIFFERENCE_STEP / np.maximum(np.abs(moves[stack.rows]).max(axis=(0, 1)), 1e-6)
        moves *= steps
        points = predictor[:, None] + np.column_stack([np.zeros(len(moves)), moves, -moves])
        means = []
        for block in blocks(points.shape[1], stack.rows.size * len(covariance) // 16):
            own = points[:, block]
            values = np.broadcast_to(self.matrix[:, None], (*own.shape, len(covariance)))
            means.append(moments(stack, own, values).mean.sum(axis=0))
        here, above, below = np.split(np.vstack(means), [1, 1 + len(steps)])
        return (variances / steps**2) @ (above + below - 2 * here)
