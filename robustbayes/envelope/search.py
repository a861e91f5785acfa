"""The greatest value of a function of one curve, over each draw's interval."""

from collections.abc import Callable

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import FAR, Piece

# The curves are mixtures of logistic or exponential terms, whose peaks are several units wide.
GRID_STEP = 0.4
_SPACINGS = (0.05, 0.002, 1e-6)

Objective = Callable[[Components, Index], Array]


def grid(piece: Piece, step: float, least: int) -> Array:
    """Points × draws: both ends, and even steps through the part where the curve can turn."""
    low, high = np.maximum(piece.low, -FAR), np.minimum(piece.high, FAR)
    first, last = (np.clip(edge, low, high) for edge in piece.curve.span)
    count = max(least, int(np.ceil((last - first).max() / step)) + 1)
    # A point just inside each end reveals a peak between the end and its neighbour.
    places = np.r_[0, 1e-4 / count, np.linspace(0, 1, count)[1:-1], 1 - 1e-4 / count, 1]
    inner = first + places[:, None] * (last - first)
    if np.array_equal(first, low) and np.array_equal(last, high):
        inner[-1] = high
        return inner
    return np.vstack([low, inner, high])


class Scan:
    """A curve evaluated through its intervals, ready to maximise any function of it.

    Where the `turns` of every such function are known, only they and the ends are looked at.
    """

    def __init__(self, piece: Piece, turns: list[Array] | None) -> None:
        self.curve = piece.curve
        self.rows = np.arange(len(piece.low))
        low, high = np.clip(piece.low, -FAR, FAR), np.clip(piece.high, -FAR, FAR)
        self.exhaustive = True
        if np.array_equal(low, high):
            self.points = low[None]
        elif turns is not None:
            self.points = np.stack([low, *(np.clip(turn, low, high) for turn in turns), high])
        else:
            self.points, self.exhaustive = grid(piece, GRID_STEP, 3), False
        self.values = self.at(self.points, self.rows)

    def at(self, u: Array, rows: Index) -> Components:
        # An estimate is one draw, shared by all the intervals of its class.
        return self.curve(u, rows % self.curve.size)

    def greatest(self, objective: Objective) -> Array:
        """The greatest value in each draw, which is much quicker to find than its place."""
        heights = objective(self.values, self.rows)
        value = heights.max(axis=0)
        place, rows = self._peaks(heights)
        if len(rows):
            np.fmax.at(value, rows, self._refine(objective, place, rows)[1])
        return value

    def best(self, objective: Objective, *, refine: bool = True) -> tuple[Array, Array]:
        """The greatest value in each draw, and where it is reached."""
        heights = objective(self.values, self.rows)
        place = heights.argmax(axis=0)
        value, where = heights[place, self.rows], self.points[place, self.rows]
        if not refine:
            return value, where
        place, rows = self._peaks(heights)
        if len(rows):
            found, height = self._refine(objective, place, rows)
            np.fmax.at(value, rows, height)
            won = height >= value[rows]
            where[rows[won]] = found[won]
        return value, where

    def _peaks(self, heights: Array) -> tuple[Index, Index]:
        """The point before each peak that the grid may have missed the top of, and its draw."""
        if self.exhaustive:
            return self.rows[:0], self.rows[:0]
        left, middle, right = heights[:-2], heights[1:-1], heights[2:]
        drop = middle - np.minimum(left, right)
        peaks = (middle >= left) & (middle >= right) & (drop > 1e-13 * np.abs(middle))
        peaks &= (self.points[:-2] < self.points[1:-1]) & (self.points[1:-1] < self.points[2:])
        return np.divmod(np.flatnonzero(peaks), len(self.rows))

    def _refine(self, objective: Objective, place: Index, rows: Index) -> tuple[Array, Array]:
        """Climb each peak by parabolas through ever closer points.

        SciPy's `find_minimum` does this too, but its overhead of 8 ms a call made stratified
        analyses ten times slower.
        """
        around = place + np.arange(3)[:, None], rows
        points = self.points[around]
        left, right = points[0], points[2]
        heights = objective(Lazy(lambda name: self.values[name][around]), rows)
        found, height = points[1], heights[1]
        for spacing in _SPACINGS:
            gap = np.minimum(spacing, (right - left) / 4)
            centre = np.clip(_vertex(points, heights), left, right)
            points = np.clip(centre, left + gap, right - gap) + np.array([[-1], [0], [1]]) * gap
            heights = objective(self.at(points, rows), rows)
            best = heights.argmax(axis=0), np.arange(len(rows))
            found = np.where(heights[best] > height, points[best], found)
            height = np.maximum(heights[best], height)
        return found, height


def _vertex(x: Array, y: Array) -> Array:
    """The top of the parabola through three points; the highest point where it has none."""
    with np.errstate(all="ignore"):
        first, second = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
        top = (x[0] + x[1]) / 2 + first / (first - second) * (x[2] - x[0]) / 2
    return np.where(first > second, top, x[y.argmax(axis=0), np.arange(x.shape[1])])
