"""Notice what cannot stay fixed while a column is set: its own products, or a matching stratum."""

from collections.abc import Iterable

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.data.columns import Column
from robustbayes.errors import quote, warn
from robustbayes.studies.contrast import Setting
from robustbayes.studies.design import Design
from robustbayes.studies.rows import Strata, group_ranges

CHANCE = 1e-6  # a pattern less likely than this, under independence, is taken as built in
LOOKED_AT = 2_000  # rows
LEAST_ROWS = 12  # off a column's usual value; fewer can fall in order by chance
REMEDY = (
    "but it stays as it is when the exposure is set, so the result is about people unlike any in "
    "the data. If it was made from the exposure, write that in the formula (a * b, I(x^2), or one "
    "factor in place of its dummies), or set it too with rb.Contrast."
)


def warn_of_linked(
    columns: dict[str, Column], people: Array, sides: list[Setting], apart: Iterable[str]
) -> None:
    """Warn of a ready-made square, product or dummy of the exposure, unless it is `apart`."""
    others = [columns[name] for name in columns if name not in {*sides[0], *apart}]
    for name in sides[0]:
        exposure = columns[name]
        groups = {side[name]: exposure.values == side[name] for side in sides}
        for other in others:
            tied = [code for code, rows in groups.items() if _fixed(other.values, rows, people)]
            if _follows(other.values, exposure):
                warn(f"{quote(other.name)} is a function of {quote(name)}, {REMEDY}")
            elif tied:
                value = other.describe(other.values[groups[tied[0]].argmax()])
                warn(f"Everyone with {exposure.describe(tied[0])} has {value}, {REMEDY}")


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


def warn_outside_strata(design: Design, strata: Strata, setting: Setting, asked: list[int]) -> None:
    """Warn of a value such as an age that is set for people matched in other age groups."""
    for name, code in setting.items() if len(strata) > 1 else ():
        column = design.columns[name]
        low, high = group_ranges(column.values, strata.codes, len(strata))
        outside = int((np.abs(code - (low + high) / 2) > 0.6 * (high - low))[asked].sum())
        if not design.is_factor(name) and low.max() > high.min() and 2 * outside >= len(asked):
            warn(
                f"{column.describe(code)} is outside the range of {outside:,} of the matching "
                "strata, whose people keep their own baseline. For people who have that value, "
                "name their stratum in at=."
            )
