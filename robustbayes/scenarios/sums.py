"""Statistics that are logarithms of ratios of weighted sums."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import Array
from robustbayes.scenarios.propagate import Statistic


class LogSums(Statistic):
    """Outputs `combine @ log(sums)`, where each sum is Σ wᵢ · basisᵢ · termᵢ(coefficients)."""

    combine: Array | None = None

    @abstractmethod
    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        """Pairs of (draws, rows) terms and the (sums, rows) basis that adds them up."""

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        sums = [(weights * term) @ basis.T for term, basis in self.terms(coefficients)]
        logs = np.log(np.concatenate(sums, axis=1))
        return logs if self.combine is None else logs @ self.combine.T

    def influence(self, coefficients: Array) -> Iterator[tuple[slice, Array]]:
        assert self.counts is not None
        parts = [term * basis for term, basis in self.terms(coefficients[None])]
        shares = np.concatenate(parts) * self.counts
        shares /= shares.sum(axis=1, keepdims=True)
        yield slice(None), shares if self.combine is None else self.combine @ shares
