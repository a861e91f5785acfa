"""Extremes over a box of unknowns that act together, and so cannot be bounded one by one."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from robustbayes.arrays import Array, Index, blocks
from robustbayes.envelope.measures import Components, Expression

ROUNDS, RETREATS = 60, 12

Surface = Callable[[Array, Index], Components]  # at a (coordinates, draws) point of some draws


@dataclass(frozen=True)
class Box:
    """Components as functions of coordinates, each of which is free between `low` and `high`.

    The first `path` coordinates are the steps of one path, and `slopes` gives each component's
    derivatives in them. A component is monotone in every coordinate, and alike in all the steps.
    """

    values: Surface
    low: Array  # (coordinates, draws)
    high: Array
    path: int = 0
    slopes: Surface | None = None
    tolerance: float = 1e-7  # a relative gain too small to climb for

    @property
    def free(self) -> list[slice]:
        """The path, and each other coordinate, where they have room to move."""
        groups = [slice(0, self.path), *(slice(j, j + 1) for j in range(self.path, len(self.low)))]
        return [group for group in groups if (self.low[group] < self.high[group]).any()]


def box_extremes(box: Box, measures: dict[str, Expression]) -> dict[str, tuple[Array, Array]]:
    """Each measure's least and greatest value in each draw.

    A coarse grid gives the corners, which settle a lone component. Anything else is climbed from
    the grid's best point at each end of the first unknown, which guards against a lesser peak.
    """
    coordinates, count = box.low.shape
    found, free = {name: np.empty((2, count)) for name in measures}, box.free
    places = list(product(*[(0, 0.5, 1) if j else (0, 1) for j in range(len(free))]))
    for block in blocks(count, coordinates):
        rows = np.arange(count)[block]
        points = np.repeat(box.low[None, :, block], len(places), axis=0)
        for point, place in zip(points, places, strict=True):
            for group, along in zip(free, place, strict=True):
                point[group] += along * (box.high[group, block] - point[group])
        grid = [box.values(point, rows) for point in points]
        for name, measure in measures.items():
            values = np.array([measure.of(components) for components in grid])
            for side, sign in enumerate((-1, 1)):
                heights = sign * values
                if free and len(measure.names) > 1:
                    climb = _Climb(box, measure, sign)
                    halves = zip(np.split(points, 2), np.split(heights, 2), strict=True)
                    heights = np.array([climb.from_best(*half, rows) for half in halves])
                found[name][side, block] = sign * heights.max(axis=0)
    return {name: (least, greatest) for name, (least, greatest) in found.items()}


@dataclass(frozen=True)
class _Climb:
    """Move each unknown in turn towards the corner that its slopes favour (Frank and Wolfe)."""

    box: Box
    measure: Expression
    sign: int

    def from_best(self, points: Array, heights: Array, rows: Index) -> Array:
        """The height of the peak above each draw's best point."""
        live, free = np.arange(len(rows)), self.box.free
        point, height = points[heights.argmax(axis=0), :, live].T.copy(), heights.max(axis=0)
        moves = [(group, False) for group in free]
        for number in range(ROUNDS):
            before = height[live]
            if number == 1 and self.box.path and free[0].start == 0:
                moves.append((free[0], True))
            for group, graded in moves:
                moved = self._move(group, point[:, live], height[live], rows[live], graded=graded)
                point[:, live], height[live] = moved
            live = live[height[live] - before > self.box.tolerance * np.abs(before)]
            if not len(live):
                break
        return height

    def _height(self, point: Array, rows: Index) -> Array:
        return self.sign * self.measure.of(self.box.values(point, rows))

    def _move(
        self, group: slice, point: Array, height: Array, rows: Index, *, graded: bool
    ) -> tuple[Array, Array]:
        """Try the corner, and then the top of a parabola on the way there.

        Near a peak inside the box, corners make the climb zigzag. A `graded` move takes each
        coordinate only as far as its promise deserves.
        """
        slope, start, level = self._slope(group, point, height, rows), point.copy(), height.copy()
        to_low, to_high = (end[group, rows] - point[group] for end in (self.box.low, self.box.high))
        way = np.where(slope > 0, to_high, to_low)
        if graded:
            gains = np.maximum(slope * way, 0)
            way *= gains / np.maximum(gains.max(axis=0), 1e-300)
        promise = np.sum(slope * way, axis=0)

        def visit(own: Index, change: Array) -> Array:
            trial = start[:, own]
            trial[group] += change
            trial = np.maximum(trial, self.box.low[:, rows[own]])
            reached = self._height(trial, rows[own])
            better = reached > height[own]
            point[:, own[better]], height[own[better]] = trial[:, better], reached[better]
            return reached

        rising = promise > self.box.tolerance * np.abs(level)
        if len(way) > 1 and not graded and len(own := np.flatnonzero(~rising)):
            visit(own, _cheapest_flip(slope[:, own], (to_low + to_high - way)[:, own]))
        own, along = np.flatnonzero(rising), np.ones(rising.sum())
        for attempt in range(RETREATS):
            if not len(own):
                break
            expected = promise[own] * along
            shortfall = level[own] + expected - visit(own, along * way[:, own])
            again = (shortfall > expected / 2) & ((height[own] == level[own]) | (attempt == 0))
            own = own[again]
            along = along[again] * np.maximum(expected[again] / (2 * shortfall[again]), 0.1)
        return point, height

    def _slope(self, group: slice, point: Array, height: Array, rows: Index) -> Array:
        if group.start >= self.box.path:
            nudge, nudged = 1e-6 * self.box.high[group, rows] + 1e-300, point.copy()
            nudged[group] += nudge
            return (self._height(nudged, rows) - height) / nudge
        assert self.box.slopes is not None
        components, slopes = self.box.values(point, rows), self.box.slopes(point, rows)
        values = {name: components[name] for name in self.measure.names}
        total = np.zeros((self.box.path, len(rows)))
        for name, value in values.items():
            # A measure is plain arithmetic, so an imaginary step gives its derivative exactly.
            nudge = 1e-20 * np.maximum(value, 1e-200)
            moved = self.measure.of(values | {name: value + 1j * nudge})
            total += np.imag(moved) / nudge * slopes[name]
        return self.sign * total


def _cheapest_flip(slope: Array, backwards: Array) -> Array:
    """A move of the one step with the least slope against it: the next corner may yet be higher."""
    loss = np.where(backwards == 0, np.inf, np.abs(slope))
    return np.where(np.arange(len(slope))[:, None] == loss.argmin(axis=0), backwards, 0.0)
