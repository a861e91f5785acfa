"""Columns that are constant within every risk set: they mark other people, or periods of time.

People in different groups have different baselines, whose risks are averaged. Periods are passed
through by the same people, so their hazards add up. Mistaking one for the other moves every risk.
"""

import numpy as np
from scipy.special import gammaln

from robustbayes.arrays import Array, Mask
from robustbayes.curves.base import Question
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.formulas.contrast import Setting
from robustbayes.studies.sets import InSets

CHANCE = 1e-3


def find_periods(study: InSets, time: str) -> set[str]:
    """The columns that only divide up the time. The study's sets are in the order of time."""
    starts = np.cumsum(study._likelihood.sizes) - study._likelihood.sizes
    columns = study._design.columns | study._stratum_columns
    per_set = [name for name in columns if name in study._stratum_names or study._matched_on(name)]
    return {name for name in per_set if name == time or _in_runs(columns[name].values[starts])}


def _in_runs(values: Array) -> bool:
    """Whether each value fills one unbroken run, beyond what chance would give."""
    counts, steps = np.unique(values, return_counts=True)[1], np.diff(values)
    orders = np.log(2) if (steps >= 0).all() or (steps <= 0).all() else gammaln(len(counts) + 1)
    chance = orders + gammaln(counts + 1).sum() - gammaln(len(values) + 1)
    return bool(np.count_nonzero(steps) == len(counts) - 1 and chance < np.log(CHANCE))


def warn_of_baselines(study: InSets, periods: set[str], time: str) -> None:
    """Warn of each column that may belong in `strata`, or out of it."""
    for name in sorted(periods & set(study._stratum_names)):
        warn(
            f"The strata of {quote(name)} follow one another in time. If the same people pass "
            "through them, take it out of strata=: otherwise the periods' risks are averaged and "
            "not added up, and come out too low."
        )
    for name in filter(study._matched_on, study._design.columns):
        if name in study._stratum_columns or name == time:
            continue
        warn(
            f"{quote(name)} is constant within every set and follows time, so it is taken as "
            f"periods that the same people pass through. If it marks different people, pass "
            f"strata={name!r}."
            if name in periods
            else f"{quote(name)} is constant within every set. If the controls were matched on "
            f"it, pass strata={name!r}: otherwise the strata's hazards are added up, and the "
            "absolute risks come out too high."
        )


def refuse_settings(study: InSets, periods: set[str], question: Question) -> None:
    """Refuse a value in `at` for a column that the sets hold constant."""
    for name in filter(study._matched_on, question.settings[0]):
        remedy = (
            "choose the time with window="
            if name in periods
            else f"risks at a value of it need a baseline for each: pass strata={name!r} to "
            "rb.RiskSet"
        )
        raise RobustBayesError(f"{quote(name)} is constant within every set, so {remedy}.")


def held_periods(study: InSets, periods: set[str], question: Question, sets: Mask) -> Setting:
    """Each period column's value in the window's `sets`. Refuses a rate ratio that moves there."""
    inside = np.repeat(sets, study._likelihood.sizes)
    names = sorted(periods - set(study._stratum_columns))
    held = {name: study._frame[name][inside][0] for name in names}
    for name, value in held.items():
        for setting, arm in zip(question.settings, question.arms, strict=True):
            if not np.allclose(study._arm(setting | {name: value})[inside], arm[inside]):
                raise RobustBayesError(
                    f"The formula lets a rate ratio change with {quote(name)} inside the window, "
                    "but the risks need it to stay fixed. Choose a window= within one period; for "
                    "the rate ratios alone, use rb.Matched with at=."
                )
    return held
