"""A smooth function of the unknown, tabulated once for each draw and then interpolated.

An averaged risk costs a pass over the rows, and the engine asks for it at many points. On the
link scale, its offset from `u` changes only between two values that the data fix, and nears its
limits outside them as e^u and e^−u. The nodes are even in a variable that follows that shape, so
a few dozen cover the whole line, both limits included. They do not depend on the prior class:
every class sees the very same curve, so a wider class can never give a narrower interval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial

import numpy as np

from robustbayes.arrays import Array, Index, blocks
from robustbayes.fitting.draws import Draws

STENCIL = 6
# With these spacings a logit is off by about 1e-5 in a draw and 1e-9 in an estimate.
DRAW_STEP, ESTIMATE_STEP = 0.4, 0.08
PREDICTOR_LIMIT = 200.0

_NORMS = [(-1) ** (STENCIL - 1 - j) / factorial(j) / factorial(STENCIL - 1 - j) for j in range(6)]


@dataclass(frozen=True)
class Lattice:
    """`count` nodes from u = −∞ to +∞, about evenly spaced between `start` and `stop`."""

    start: float
    stop: float
    count: int

    @classmethod
    def covering(cls, arms: list[Array], shift: float, draws: Draws, beyond: float) -> "Lattice":
        """The lattice for linear predictors `arm @ draw − shift + u`, and for `u` itself."""
        centre = draws.values.mean(axis=0)
        covariance = np.atleast_2d(np.cov(draws.values, rowvar=False, ddof=0))
        top, bottom = 0.0, 0.0
        for arm in arms:
            for rows in blocks(len(arm), 8):
                fitted = arm[rows] @ centre - shift
                reach = 3 * np.sqrt(np.abs(np.vecdot(arm[rows] @ covariance, arm[rows])))
                top, bottom = max(top, (fitted + reach).max()), min(bottom, (fitted - reach).min())
        start, stop = -min(top, PREDICTOR_LIMIT) - 1, min(-bottom, PREDICTOR_LIMIT) + beyond
        step = ESTIMATE_STEP if draws.seed is None else DRAW_STEP
        return cls(start, stop, max(STENCIL, int(np.ceil((stop - start) / step)) + 1))

    @property
    def span(self) -> tuple[float, float]:
        """Beyond this, an interpolated offset is within about 1e-4 of its limit, and monotone."""
        return self.start - 7, self.stop + 7

    def nodes(self, count: int) -> Array:
        """The first `count` nodes, with very distant values for the infinite ones."""
        length = self.stop - self.start
        even = np.linspace(0, length, self.count)[:count]
        with np.errstate(divide="ignore"):
            u = self.start + np.log(np.expm1(even)) - np.log(-np.expm1(even - length))
        return np.clip(u, self.start - 40, self.stop + 40)

    def needed(self, highest: float) -> int:
        """How many nodes it takes to interpolate up to `highest`."""
        return int(self._locate(np.array(min(highest, self.stop + 40)))[0]) + STENCIL

    def interpolator(self, u: Array, draws: Index, size: int) -> Callable[[Array], Array]:
        """Reads a (nodes, `size` draws) table at `u`, by Lagrange's formula on nearby nodes."""
        if u.ndim == 2 and (u == u[:, :1]).all():
            u = u[:, :1]  # the usual case of one grid for all draws needs one set of weights
        first, place = self._locate(u)
        distances = [place - first - j for j in range(STENCIL)]
        before, after = [np.ones(())], [np.ones(())]
        for j in range(STENCIL - 1):
            before.append(before[-1] * distances[j])
            after.append(after[-1] * distances[-1 - j])
        weights = [_NORMS[j] * before[j] * after[-1 - j] for j in range(STENCIL)]
        cells = first * size + draws

        def read(table: Array) -> Array:
            total = np.zeros(cells.shape)
            for j, weight in enumerate(weights):
                total += weight * table[j:].take(cells)
            return total

        return read

    def _locate(self, u: Array) -> tuple[Index, Array]:
        even = np.logaddexp(0, u - self.start) - np.logaddexp(0, u - self.stop)
        place = even * ((self.count - 1) / (self.stop - self.start))
        return np.clip(place.astype(int) - 2, 0, self.count - STENCIL), place


class EvenLattice(Lattice):
    """Evenly spaced nodes from `start` to `stop`, beyond which the function is taken as flat."""

    @classmethod
    def around(cls, low: float, high: float, step: float) -> tuple["EvenLattice", range]:
        """The nodes that serve a range, and which multiples of `step` they are."""
        first, last = (int(np.floor(end / step)) for end in (low, high))
        places = range(first - 2, last + STENCIL - 2)
        return cls(places[0] * step, places[-1] * step, len(places)), places

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.stop

    def nodes(self, count: int) -> Array:
        return np.linspace(self.start, self.stop, self.count)[:count]

    def _locate(self, u: Array) -> tuple[Index, Array]:
        place = np.clip((u - self.start) / (self.stop - self.start), 0, 1) * (self.count - 1)
        return np.clip(place.astype(int) - 2, 0, self.count - STENCIL), place
