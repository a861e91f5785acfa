"""The least and greatest value of every quantity, draw by draw."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.envelope.box import Box, box_extremes
from robustbayes.envelope.measures import Combination, Components, Expression, Measure, total
from robustbayes.envelope.problem import FAR, NEGLIGIBLE, Pair, Problem
from robustbayes.envelope.search import Scan


class Extremes(NamedTuple):
    """A quantity's range over each draw's interval."""

    least: Array
    greatest: Array


def extremes(problem: Problem) -> dict[str, Extremes]:
    """Solve a problem. On point intervals this is the fully Bayesian analysis."""
    if problem.box is not None:
        return _with_box(problem, problem.box)
    found = _without_alternatives(problem)
    for piece in problem.alternatives:
        other = _without_alternatives(Problem([piece], problem.measures))
        for name, (least, greatest) in other.items():
            so_far = found[name]
            found[name] = Extremes(
                np.minimum(so_far.least, least), np.maximum(so_far.greatest, greatest)
            )
    return found


def _without_alternatives(problem: Problem) -> dict[str, Extremes]:
    alone = len(problem.pieces) == 1 or problem.any_mixture
    pairs = _differences(list(problem.measures.values())) if alone else None
    scans = [
        Scan(piece, None if pairs is None else piece.curve.turns(pairs))
        for piece in (problem.pieces if problem.measures else [])
    ]
    found = {}
    for name, measure in problem.measures.items():
        least, greatest = (sign * _greatest(scans, measure, sign, alone) for sign in (-1, 1))
        found[name] = Extremes(to_limit(least), to_limit(greatest))
    return found | {name: Extremes(value, value) for name, value in problem.constants.items()}


def _with_box(problem: Problem, box: Box) -> dict[str, Extremes]:
    others = dict(problem.measures)
    boxed = {name: others.pop(name) for name in problem.measures if name in problem.boxed}
    found = extremes(replace(problem, measures=others, box=None))
    for name, ends in box_extremes(box, boxed).items():
        found[name] = Extremes(*map(to_limit, ends))
    return {name: found[name] for name in [*problem.measures, *problem.constants]}


def to_limit(values: Array) -> Array:
    """Round to zero, or to infinity, what only an infinite end produces."""
    sizes = np.abs(values)
    limits = np.where(sizes < NEGLIGIBLE, 0.0, np.copysign(np.inf, values))
    return np.where((sizes < NEGLIGIBLE) | (sizes > 1 / NEGLIGIBLE), limits, values)


def _differences(measures: list[Expression]) -> list[Pair] | None:
    """The pairs that the measures subtract; None if some measure is more than a plain contrast."""
    pairs = []
    for measure in measures:
        if isinstance(measure, Combination) or len(measure.names) > 2:
            return None
        if len(measure.numerator) == 2 and not measure.denominator:
            (first, weight), (second, other_weight) = measure.numerator
            if weight != -other_weight:
                return None
            pairs.append((first, second))
    return pairs


def _greatest(scans: list[Scan], measure: Expression, sign: int, alone: bool) -> Array:
    def each() -> list[Array]:
        return [scan.greatest(lambda values, _: sign * measure.of(values)) for scan in scans]

    if len(scans) == 1:
        return each()[0]
    if isinstance(measure, Combination):
        return _ascend(scans, measure, sign)
    if not measure.denominator:
        return np.max(each(), axis=0) if alone else np.sum(each(), axis=0)
    # A stratum that has nobody of a subgroup has no part in its quantities.
    scans = [scan for scan in scans if total(measure.denominator, scan.values).any()]
    if alone:
        return np.max(each(), axis=0)
    # Where every piece can shrink to nothing, the best one can be all that is left.
    vanishing = np.all([_vanishes(scan, measure) for scan in scans], axis=0)
    if vanishing.all():
        return np.max(each(), axis=0)
    ratio = _dinkelbach(scans, measure, sign, ~vanishing)
    return np.where(vanishing, np.max(each(), axis=0), ratio) if vanishing.any() else ratio


def _vanishes(scan: Scan, measure: Measure) -> Mask:
    return (scan.points[0] <= -FAR) & (total(measure.denominator, scan.values)[0] < NEGLIGIBLE**0.5)


def _ascend(scans: list[Scan], measure: Combination, sign: int) -> Array:
    """The greatest value over the box of the pieces' unknowns, by moving one at a time.

    That is exact if no piece enters both sides. Otherwise each side is nearly a sum over the
    pieces, and starting from both corners guards against a lesser peak.
    """
    names, best = measure.names, np.full(len(scans[0].rows), -np.inf)

    def with_rest(rest: Components, values: Components, rows: Index) -> Array:
        return sign * measure.of({name: values[name] + rest[name][rows] for name in names})

    for end in (0, -1):
        current = np.array([[scan.values[name][end] for name in names] for scan in scans])
        value = sign * measure.of(dict(zip(names, current.sum(axis=0), strict=True)))
        for _ in range(50 if any(len(scan.points) > 1 for scan in scans) else 0):
            before = value
            for j, scan in enumerate(scans):
                rest = dict(zip(names, np.delete(current, j, axis=0).sum(axis=0), strict=True))
                value, where = scan.best(partial(with_rest, rest))
                moved = scan.at(where, scan.rows)
                current[j] = [moved[name] for name in names]
            if (value - before <= 1e-7 * np.abs(value)).all():
                break
        best = np.maximum(best, value)
    return best


def _dinkelbach(scans: list[Scan], measure: Measure, sign: int, wanted: Mask) -> Array:
    """The greatest ratio of sums, by the iteration of Dinkelbach (1967).

    For a trial ratio λ, Σ(top − λ bottom) is maximised piece by piece; the ratio at that point is
    the next trial. It rises to the maximum, superlinearly.
    """

    def ratio_at(points: list[Components]) -> Array:
        sums = {name: np.sum([point[name] for point in points], axis=0) for name in measure.names}
        return sign * measure.of(sums)

    def surplus(trial: Array, values: Components, rows: Index) -> Array:
        top, bottom = total(measure.numerator, values), total(measure.denominator, values)
        return sign * top - trial[rows] * bottom

    def at_end(end: int) -> list[Components]:
        return [{name: scan.values[name][end] for name in measure.names} for scan in scans]

    ratio = np.maximum(ratio_at(at_end(0)), ratio_at(at_end(-1)))
    if all(len(scan.points) == 1 for scan in scans):
        return ratio
    for refine in (False, True):  # on the grid first, which leaves one or two costly rounds
        for _ in range(100):
            objective = partial(surplus, ratio)
            best = [scan.at(scan.best(objective, refine=refine)[1], scan.rows) for scan in scans]
            better = ratio_at(best)
            gain, ratio = better - ratio, np.maximum(better, ratio)
            if (gain <= 1e-7 * np.abs(ratio) + 1e-14)[wanted].all():
                break
    return ratio
