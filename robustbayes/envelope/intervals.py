"""From the extremes of each draw to intervals and probabilities."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.envelope.extremes import Extremes, to_limit
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.envelope.search import grid
from robustbayes.errors import RobustBayesError


def percentile(values: Array, share: float) -> float:
    """The quantile that is exact for evenly spread draws (Hazen's)."""
    place = min(max(share * len(values) - 0.5, 0), len(values) - 1)
    below, above = int(place), int(np.ceil(place))
    ordered = np.partition(values, below)  # several times quicker than at two places
    low, high = float(ordered[below]), float(ordered[above:].min())
    if np.isinf(low) or np.isinf(high):
        return low if share < 0.5 else high
    return low + (place - below) * (high - low)


def set_interval(found: Extremes, level: float) -> tuple[float, float]:
    """The interval that holds at least `level` under every prior in the class."""
    tail = (1 - level) / 2
    return percentile(found.least, tail), percentile(found.greatest, 1 - tail)


def pointwise_intervals(
    problem: Problem, level: float, *others: Problem
) -> dict[str, tuple[float, float]]:
    """The shortest intervals that hold `level` of the draws at each single value of the unknown.

    `others` are the same problem in further imputed tables, whose draws join its own.
    """
    if not problem.measures:
        return {}
    if problem.box is not None:
        raise RobustBayesError(
            'A pointwise interval is not made for rb.Incidence or competing=. Use interval="set".'
        )
    if len(problem.pieces) > 1:
        raise RobustBayesError(
            "A pointwise interval needs a single unknown, and here each stratum has its own. "
            'Use interval="set", or name one stratum in at=.'
        )
    problems = [problem, *others]
    pieces = [own.pieces[0] for own in problems]
    lows, highs = (np.concatenate(ends) for ends in list(zip(*pieces, strict=True))[1:])
    grids = np.split(grid(Piece(pieces[0].curve, lows, highs), 0.15, 9), len(pieces), axis=1)
    values = [
        piece.curve(points, np.arange(len(piece.low)))
        for piece, points in zip(pieces, grids, strict=True)
    ]

    def limits(name: str) -> tuple[float, float]:
        found = [own.measures[name].of(at) for own, at in zip(problems, values, strict=True)]
        return shortest(to_limit(np.hstack(found)), level)

    names = [name for name in problem.measures if all(name in own.measures for own in others)]
    return {name: limits(name) for name in names}


def shortest(values: Array, level: float) -> tuple[float, float]:
    """The shortest interval that holds `level` of every row of `values`."""
    ordered = np.sort(values, axis=1)
    held = int(np.ceil(level * ordered.shape[1] - 1e-9))
    spare = ordered[:, : ordered.shape[1] - held + 1]
    lower = np.unique(spare[spare <= spare[:, -1].min()])
    upper = np.max([row[np.searchsorted(row, lower) + held - 1] for row in ordered], axis=0)
    best = np.argmin(upper - lower)
    return float(lower[best]), float(upper[best])
