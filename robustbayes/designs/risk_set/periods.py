"""Columns that are constant within every risk set: they mark other people, or periods of time.

People in different groups have different baselines, whose risks are averaged. Periods are passed
through by the same people, so their hazards add up. Mistaking one for the other moves every risk.
"""

import numpy as np
from scipy.special import gammaln

from robustbayes.arrays import Array, Index, Mask
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.formulas.contrast import Setting
from robustbayes.scenarios.scenario import Arms

CHANCE = 1e-3


def find_periods(sample: Sample, sizes: Index, time: str) -> set[str]:
    """The columns that only divide up the time. The sample's sets are in the order of time."""
    starts = np.cumsum(sizes) - sizes
    return {
        name
        for name, column in sample.all_columns.items()
        if sample.matched_on(name) and (name == time or _in_runs(column.values[starts]))
    }


def _in_runs(values: Array) -> bool:
    """Whether each value fills one unbroken run, beyond what chance would give."""
    counts, steps = np.unique(values, return_counts=True)[1], np.diff(values)
    orders = np.log(2) if (steps >= 0).all() or (steps <= 0).all() else gammaln(len(counts) + 1)
    chance = orders + gammaln(counts + 1).sum() - gammaln(len(values) + 1)
    return bool(np.count_nonzero(steps) == len(counts) - 1 and chance < np.log(CHANCE))


def warn_of_baselines(sample: Sample, periods: set[str], time: str) -> None:
    """Warn of each column that may belong in `strata`, or out of it."""
    for name in sorted(periods & set(sample.strata.names)):
        warn(
            f"The strata of {quote(name)} follow one another in time. If the same people pass "
            "through them, take it out of strata=: otherwise the periods' risks are averaged and "
            "not added up, and come out too low."
        )
    for name in filter(sample.matched_on, sample.columns):
        if name in sample.stratum_columns or name == time:
            continue
        if name in periods:
            warn(
                f"{quote(name)} is constant within every set and follows time, so it is taken as "
                f"periods that the same people pass through. If it marks different people, pass "
                f"strata={name!r}."
            )
        else:
            warn(
                f"{quote(name)} is constant within every set. If the controls were matched on "
                f"it, pass strata={name!r}: otherwise the strata's hazards are added up, and the "
                "absolute risks come out too high."
            )


def refuse_settings(sample: Sample, periods: set[str], arms: Arms) -> None:
    """Refuse a value in `at` for a column that the sets hold constant."""
    for name in filter(sample.matched_on, arms.profile.covariates):
        remedy = (
            f"risks at a value of it need a baseline for each: pass strata={name!r} to rb.RiskSet"
        )
        if name in periods:
            remedy = "choose the time with window="
        raise RobustBayesError(f"{quote(name)} is constant within every set, so {remedy}.")


def held_periods(sample: Sample, periods: set[str], arms: Arms, rows: Mask) -> Setting:
    """Each period column's value in the window's `rows`. Refuses a rate ratio that moves there."""
    names = sorted(periods - set(sample.stratum_columns))
    held = {name: sample.columns[name].values[rows][0] for name in names}
    for name, value in held.items():
        for setting, matrix in zip(arms.settings, arms.matrices, strict=True):
            if not np.allclose(sample.matrix_under(setting | {name: value})[rows], matrix[rows]):
                raise RobustBayesError(
                    f"The formula lets a rate ratio change with {quote(name)} inside the window, "
                    "but the risks need it to stay fixed. Choose a window= within one period; for "
                    "the rate ratios alone, use rb.Matched with at=."
                )
    return held
