"""Run the engine on a design's problems, and lay the answers out as rows."""

import numpy as np

from robustbayes.envelope.derived import preventable, reciprocal
from robustbayes.envelope.extremes import Extremes, extremes
from robustbayes.envelope.intervals import pointwise_intervals, set_interval
from robustbayes.envelope.problem import Problem
from robustbayes.records.rows import Key
from robustbayes.scenarios.quantities import FRACTION

Solved = dict[Key, Extremes]
TableRow = tuple[str, str, float, float, float, float, str]  # in the order of COLUMNS
Limits = dict[Key, tuple[float, float]]


def solve(problems: dict[str, Problem]) -> Solved:
    """Each quantity's extremes in each draw."""
    return {
        (contrast, quantity): found
        for contrast, problem in problems.items()
        for quantity, found in extremes(problem).items()
    }


def set_limits(solved: Solved, level: float) -> Limits:
    """Each quantity's interval."""
    return {key: set_interval(found, level) for key, found in solved.items()}


def pointwise_limits(by_table: list[dict[str, Problem]], level: float) -> Limits:
    """The pointwise interval of each quantity that depends on the unknown."""
    found = {}
    for contrast in by_table[0]:
        first, *others = (problems[contrast] for problems in by_table)
        for quantity, ends in pointwise_intervals(first, level, *others).items():
            found[contrast, quantity] = ends
    return found


def medians(solved: Solved) -> Limits:
    """The medians of the extremes; where a class leaves a median open, its outer value."""
    found = {}
    for key, (least, greatest) in solved.items():
        if np.array_equal(least, greatest):
            low = high = np.median(least)
        else:
            low, high = np.sort(least)[(len(least) - 1) // 2], np.sort(greatest)[len(least) // 2]
        found[key] = float(low), float(high)
    return found


def rows(estimates: Limits, limits: Limits) -> list[TableRow]:
    """A result's rows, with the derived quantities after those that they come from."""
    found: list[TableRow] = []
    for (contrast, quantity), (lower, upper) in limits.items():
        low, high = estimates[contrast, quantity]
        found.append((contrast, quantity, low, high, lower, upper, "interval"))
        if quantity == "risk_difference":
            ends = *reciprocal(low, high)[:2], *reciprocal(lower, upper)
            found.append((contrast, "number_needed", *ends))
        if quantity == FRACTION and low < 0 and high <= 0:
            low, high, lower, upper = preventable(np.array([high, low, upper, lower])).tolist()
            found.append((contrast, "preventable_fraction", low, high, lower, upper, "interval"))
    return found
