"""Centre and scale a design matrix, and find the columns that add nothing to it."""

from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.fitting.likelihood import Likelihood

# A column is aliased when the earlier ones leave less than this share of its variance.
ALIASED = 1e-11


@dataclass(frozen=True)
class Scaled:
    """A likelihood on standardised columns; `transform @ coefficients` gives the user's scale."""

    likelihood: Likelihood
    transform: Array
    identified: Mask
    null_space: Array  # directions, in standardised coefficients, that the data cannot see

    def estimable(self, change: Array) -> bool:
        """Whether the data determine these changes of the design matrix times the coefficients."""
        if self.identified.all():
            return True
        return bool(np.abs(change @ self.transform @ self.null_space).max() < 1e-5)


def standardise(likelihood: Likelihood) -> Scaled:
    """Put every column on the same scale, whatever its units."""
    weights = likelihood.weights / likelihood.weights.sum()
    terms = likelihood.matrix.shape[1]
    centre = np.zeros(terms)
    if likelihood.has_intercept:
        centre[1:] = (weights @ likelihood.matrix)[1:]
    matrix = likelihood.matrix - centre
    spread = np.sqrt(np.einsum("i,ij,ij->j", weights, matrix, matrix))
    constant = spread <= 1e-13 * np.abs(centre)
    spread[constant], matrix[:, constant] = 1, 0
    matrix /= spread
    transform = np.diag(1 / spread)
    transform[0] -= centre / spread
    gram = matrix.T @ matrix / len(matrix)
    identified = independent_columns(gram)
    null_space = np.eye(terms)[:, ~identified]
    null_space[identified] = -np.linalg.solve(
        gram[np.ix_(identified, identified)], gram[np.ix_(identified, ~identified)]
    )
    return Scaled(likelihood.on(matrix), transform, identified, null_space)


def independent_columns(gram: Array) -> Mask:
    """Mark each column that is no combination of the ones before it."""
    left = gram.copy()
    keep = np.zeros(len(gram), dtype=bool)
    for j in range(len(gram)):
        if left[j, j] > ALIASED * gram[j, j]:
            keep[j] = True
            left[j:, j:] -= np.outer(left[j:, j], left[j, j:]) / left[j, j]
    return keep
