"""A range that holds only a share of the prior, with the rest spread evenly around it."""

from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array


@dataclass(frozen=True, eq=False)
class Spill:
    """`mass` on [low, high], and the rest uniform on what is left of [start, stop].

    The ends are numbers, or arrays that go with the last axis of the probabilities.
    """

    low: Array | float
    high: Array | float
    start: Array | float
    stop: Array | float
    mass: float

    def intervals(self, probabilities: Array) -> tuple[Array, Array]:
        """The range itself, or one point outside it."""
        beyond = self._locate(probabilities)[1]
        low = np.where(beyond > 0, self.high, self.low) + beyond
        high = np.where(beyond < 0, self.low, self.high) + beyond
        return np.clip(low, self.start, self.stop), np.clip(high, self.start, self.stop)

    def quantile(self, probabilities: Array) -> Array:
        """Of the one prior that is log-uniform inside the range. It takes PyMC's tensors too."""
        along, beyond = self._locate(probabilities)
        point = self.low * (self.high / self.low) ** along + beyond
        return point.clip(np.maximum(self.start, 1e-100), self.stop)

    def _locate(self, probabilities: Array) -> tuple[Array, Array]:
        """The share of the range's mass that lies below, and the signed distance from the range."""
        density = (1 - self.mass) / ((self.low - self.start) + (self.stop - self.high))
        past_low = probabilities - density * (self.low - self.start)
        inside = past_low.clip(0, self.mass)
        return inside / self.mass, (past_low - inside) / density
