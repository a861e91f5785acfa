"""From a user's function of a column to what it makes of each value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.columns import Column
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.formulas.contrast import code_of


@dataclass(frozen=True, eq=False)
class Lookup:
    """The new code for each of a column's sorted old ones."""

    old: Array
    new: Array
    commonest: float  # of the new codes, among the people whom it changes

    def __call__(self, values: Array) -> Array:
        return self.new[np.searchsorted(self.old, values)]


def read_shift(sample: Sample, column: Column, function: Callable[[pd.Series], object]) -> Lookup:
    """The function sees a value for each person, so a mean or a quantile in it is the sample's."""
    old, places = np.unique(column.values, return_inverse=True)
    people = np.bincount(places, sample.people)
    limits.check("people for a function", people.sum(), limits.ROWS, "Set the exposure to a value.")
    repeats = np.ceil(people).astype(int)
    labelled = column.levels is not None or column.boolean
    values = pd.Series(list(map(column.label, old)) if labelled else old, name=column.name)
    given = _applied(function, values.repeat(repeats).reset_index(drop=True))
    each = given[np.cumsum(repeats) - repeats]
    if (np.repeat(each, repeats) != given).any():
        raise RobustBayesError(
            f"The function for {quote(column.name)} gives different values to people who have the "
            "same one. For a change that reaches a random share of the people, apply it to all, "
            "and multiply the fraction by that share."
        )
    new = _codes(column, each, factor=sample.is_factor(column.name))
    moved = new != old
    if not moved.any():
        raise RobustBayesError(f"The function for {quote(column.name)} changes nobody's value.")
    warn_outside_range(column, new, people)
    commonest = pd.Series(people[moved]).groupby(new[moved]).sum().idxmax()
    return Lookup(old, new, float(commonest))


def _applied(function: Callable[[pd.Series], object], values: pd.Series) -> np.ndarray:
    try:
        given = np.asarray(function(values.copy()))
    except (TypeError, ValueError, AttributeError, LookupError) as error:
        raise RobustBayesError(
            f"The function for {quote(values.name)} failed ({error}). It is given the whole column "
            "as a pandas Series, so write np.minimum(g, 20) and not min(g, 20)."
        ) from error
    if given.shape not in ((), values.shape) or pd.isna(given).any():
        raise RobustBayesError(
            f"The function for {quote(values.name)} must return a value for each person, and "
            "none that is missing."
        )
    return np.broadcast_to(given, values.shape)


def _codes(column: Column, values: np.ndarray, *, factor: bool) -> Array:
    if not factor and values.dtype.kind in "biuf" and np.isfinite(values).all():
        return values.astype(float)
    return np.array([code_of(column, value, factor=factor) for value in values.tolist()])


def warn_outside_range(column: Column, new: Array, people: Array) -> None:
    low, high = column.values.min(), column.values.max()
    if outside := people @ ((new < low) | (new > high)):
        warn(
            f"The function takes {quote(column.name)} outside the data ({low:g} to {high:g}) for "
            f"{outside:,.0f} of {people.sum():,.0f} people, to between {new.min():g} and "
            f"{new.max():g} in all. Their risks rest on the form of the model alone."
        )
