"""Notice what cannot stay fixed while a column is set: its own products, or a matching stratum."""

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata, group_ranges
from robustbayes.designs.checks.settings import warn_of_contradictions
from robustbayes.designs.sample import Sample
from robustbayes.errors import quote, warn
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Predictors

CHANCE = 1e-6  # a pattern less likely than this, under independence, is taken as built in
LOOKED_AT = 2_000  # rows
LEAST_ROWS = 12  # off a column's usual value; fewer can show a pattern by chance
REMEDY = (
    "but it does not move when that is set, so the result is about people unlike any in the data. "
    "If one was made from the other, write that in the formula (a * b, I(x^2), or one factor in "
    "place of its dummies), or set both, with rb.Contrast or at=."
)


def warn_of_linked_columns(
    sample: Sample, sides: list[Setting], matrices: list[Array], at: Setting
) -> None:
    """Warn where the arms, which set `sides` and `at`, make people unlike any in the data."""
    scaled = sample.scaled
    # A column that is collinear with the exposure has a refusal of its own.
    if scaled.identified.all() or all(scaled.estimable(arm - sample.matrix) for arm in matrices):
        matched = set(filter(sample.matched_on, sample.columns))
        reported = _warn_of_made_columns(
            list(sample.columns.values()), sample.people, sides, at, matched
        )
        warn_of_contradictions(sample.predictors, sample.people, sides, at, matched, reported)


def _warn_of_made_columns(
    columns: list[Column],
    people: Array,
    sides: list[Setting],
    at: Setting,
    matched: set[str],
) -> set[frozenset[str]]:
    """Warn of a ready-made square, product or dummy of a column that `sides` or `at` sets.

    Returns the pairs of columns that it warned of.
    """
    reported: set[frozenset[str]] = set()
    free = [c for c in columns if c.name not in sides[0] and c.name not in matched]
    for column in columns:
        if column.name in sides[0]:
            codes = {side[column.name] for side in sides}
            reported |= _check(column, codes, free, columns, people, at)
        elif column.name in at:
            others = [other for other in free if other.name not in at]
            reported |= _check(column, {at[column.name]}, others, columns, people, at)
    return reported


def _check(
    moved: Column,
    codes: set[float],
    others: list[Column],
    columns: list[Column],
    people: Array,
    at: Setting,
) -> set[frozenset[str]]:
    reported = set()
    groups = {code: moved.values == code for code in sorted(codes)} if others else {}
    products = _products(moved, columns, people) if others else {}
    for other in others:
        tied = {
            code: other.values[rows.argmax()]
            for code, rows in groups.items()
            if _fixed(other.values, rows, people)
        }
        tied = {code: value for code, value in tied.items() if value != at.get(other.name)}
        if _follows(other.values, moved):
            warn(f"{quote(other.name)} is a function of {quote(moved.name)}, {REMEDY}")
        elif other.name in products:
            factors = f"{quote(products[other.name])} times {quote(moved.name)}"
            warn(f"{quote(other.name)} is {factors}, {REMEDY}")
        elif tied:
            code, value = next(iter(tied.items()))
            warn(f"Everyone with {moved.describe(code)} has {other.describe(value)}, {REMEDY}")
        else:
            continue
        reported.add(frozenset({moved.name, other.name}))
    return reported


def _products(dose: Column, columns: list[Column], people: Array) -> dict[str, str]:
    """The columns that are a dose times another column, and that column's name."""
    rows = slice(None, None, -(-len(dose.values) // LOOKED_AT))
    table = np.array([column.values[rows] for column in columns])
    partners = [*enumerate(table)]
    partners += [(j, row == row.min()) for j, row in enumerate(table) if len(set(row[:50])) == 2]
    weights = np.sqrt(np.arange(2, table.shape[1] + 2))  # equal columns have equal weighted sums
    sums, found = table @ weights, {}
    for j, partner in partners:
        product = partner * dose.values[rows]
        for k in np.flatnonzero(np.isclose(sums, product @ weights, rtol=1e-4, atol=0)):
            same = k != j and np.allclose(table[k], product, rtol=1e-4, atol=0)
            if same and people[rows] @ (product != 0) >= LEAST_ROWS:
                found[columns[k].name] = columns[j].name
    return found


def _fixed(values: Array, rows: Mask, people: Array) -> bool:
    """Whether some rows all have one value, which is too rare among the rest for chance."""
    first = values[:LOOKED_AT][rows[:LOOKED_AT]]  # nearly always enough to say no
    if not rows.any() or (first != first[:1]).any() or np.ptp(own := values[rows]):
        return False
    inside, share = people[rows].sum(), people[values == own[0]].sum() / people.sum()
    return bool(share**inside < CHANCE)


def _follows(values: Array, exposure: Column) -> bool:
    """Whether a dose of many values settles a column, with at most one turn."""
    step = -(-len(values) // LOOKED_AT)
    order = np.argsort(exposure.values[::step], kind="stable")
    apart, moves = np.diff(exposure.values[::step][order]) > 0, np.diff(values[::step][order])
    if exposure.levels is not None or apart.sum() < 2 or moves[~apart].any():
        return False
    turns = np.count_nonzero(np.diff(np.sign(moves[moves != 0])))
    if turns > 1:
        return False
    counts = np.unique(values[::step], return_counts=True)[1]
    return bool(counts.sum() - counts.max() >= LEAST_ROWS)


def warn_outside_strata(
    predictors: Predictors, strata: Strata, setting: Setting, asked: list[int]
) -> None:
    """Warn of a value such as an age that is set for people matched in other age groups."""
    for name, code in setting.items() if len(strata) > 1 else ():
        column = predictors.columns[name]
        low, high = group_ranges(column.values, strata.codes, len(strata))
        outside = int((np.abs(code - (low + high) / 2) > 0.6 * (high - low))[asked].sum())
        if (
            not predictors.is_factor(name)
            and 2 * outside >= len(asked)
            and _divides(strata, column)
        ):
            warn(
                f"{column.describe(code)} is outside the range of {outside:,} of the matching "
                "strata, whose people keep their own baseline. For people who have that value, "
                "name their stratum in at=."
            )


def _divides(strata: Strata, column: Column) -> bool:
    """Whether the strata account for most of a column's variance, beyond chance."""
    means = np.bincount(strata.codes, column.values) / np.bincount(strata.codes)
    within = np.sum((column.values - means[strata.codes]) ** 2)
    return bool(within < 0.5 * column.values.var(ddof=1) * (len(column.values) - len(strata)))
