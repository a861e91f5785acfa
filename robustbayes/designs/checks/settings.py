"""Notice where a value that is set for everyone contradicts another column."""

from collections.abc import Collection

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.data.columns import Column
from robustbayes.errors import listing, quote, warn
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Predictors

NEIGHBOURS = 100  # people, or a twentieth of the study, who stand in for a value that few have
LEAST_EXPECTED = 20  # people who are lacking where independence would put them
LEAST_EXPECTED_IN_LEVEL = 7
# Shares of the study. Strong confounding, or a smooth relation, leaves some outside by itself.
LEAST_SHARE, LEAST_SHARE_IF_SMOOTH = 0.1, 1 / 3
LOOKED_AT = 20_000  # rows


def warn_of_contradictions(
    predictors: Predictors,
    people: Array,
    sides: list[Setting],
    at: Setting,
    matched: Collection[str],
    reported: Collection[frozenset[str]],
) -> None:
    """Warn where a value that everyone is given does not occur with another column's values.

    `sides` are the exposure's settings. The pairs of columns in `reported` are passed over.
    """
    rows = slice(None, None, -(-len(people) // LOOKED_AT))
    weights, done = people[rows], set(reported)
    given = {name: {side[name] for side in sides} for name in sides[0]}
    given |= {name: {code} for name, code in at.items()}
    settings = [(name, code) for name, codes in given.items() for code in sorted(codes)]
    for name, code in settings:
        column = predictors.columns[name]
        near, exact = _people_near(column.values[rows], code, weights, predictors.is_factor(name))
        for other in predictors.columns.values():
            names = frozenset({name, other.name})
            if len(names) == 1 or other.name in matched or names in done or not near.any():
                continue
            if name not in at and other.name in given:
                continue  # a pair with a column of at= is looked at from that side
            values, factor = other.values[rows], predictors.is_factor(other.name)
            unseen = _never_beside(values, near, weights, factor)
            share = weights @ unseen / weights.sum()
            sharp = name in at and (exact or factor)
            if share < (LEAST_SHARE if sharp else LEAST_SHARE_IF_SMOOTH):
                continue
            if share * weights[near].sum() < LEAST_EXPECTED:
                continue
            seen = f"{'with' if exact else 'near'} {column.describe(code)}"
            seen = f"In the data, people {seen} have only {_values(other, values[near], factor)}"
            if other.name not in given:
                done.add(names)
                warn(
                    f"{seen}. Setting {quote(name)} for everyone picks no subgroup and leaves "
                    f"{quote(other.name)} as it is, so {share:.0%} of the study's people get a "
                    "combination that nobody has. Set both, with at= or rb.Contrast, or keep only "
                    "one in the formula."
                )
            for value in sorted(given.get(other.name, ())):
                if unseen[np.abs(values - value).argmin()] and names not in done:
                    done.add(names)
                    warn(
                        f"{seen}, but the question also sets {other.describe(value)}, so the "
                        "result is about people unlike any in the data. Choose values that occur "
                        "together."
                    )


def _people_near(values: Array, code: float, people: Array, factor: bool) -> tuple[Mask, bool]:
    """The rows with a value, or else those nearest to it; and whether they all have it."""
    same = values == code
    wanted = max(NEIGHBOURS, people.sum() / 20)
    if factor or people[same].sum() >= wanted:
        return same, True
    distance = np.abs(values - code)
    order = np.argsort(distance)
    last = min(int(np.searchsorted(np.cumsum(people[order]), wanted)), len(order) - 1)
    return distance <= distance[order[last]], False


def _never_beside(values: Array, near: Mask, people: Array, factor: bool) -> Mask:
    """The rows with a value outside the range of the `near` rows, or a common level they lack."""
    if not factor:
        return (values < values[near].min()) | (values > values[near].max())
    codes = np.unique(values, return_inverse=True)[1]
    expected = np.bincount(codes, people) * people[near].sum() / people.sum()
    return ((np.bincount(codes, near) == 0) & (expected >= LEAST_EXPECTED_IN_LEVEL))[codes]


def _values(column: Column, values: Array, factor: bool) -> str:
    if factor or values.min() == values.max():
        return f"{column.name} = {listing((str(column.label(v)) for v in np.unique(values)), 4)}"
    return f"{column.name} from {values.min():.4g} to {values.max():.4g}"
