"""Contrasts: which values are compared, and at which covariates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from robustbayes import limits
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.table import find_name
from robustbayes.errors import RobustBayesError, listing, quote, suggestion, warn
from robustbayes.formulas.matrix import Predictors

Setting = dict[str, float]  # numbers and level codes, by column

MOST_DOSES = 12


@dataclass(frozen=True)
class Contrast:
    """Two settings to compare, for a dose or for several exposures at once.

    Parameters
    ----------
    reference, exposed : mapping
        Column to value. Both must name the same columns.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> both = rb.Contrast(reference={"alc80": 0, "tob10": 0}, exposed={"alc80": 1, "tob10": 1})
    >>> round(rb.bounds(study, both)["odds_ratio"].estimate_low, 1)
    10.2
    """

    reference: Mapping[str, object]
    exposed: Mapping[str, object]

    def __post_init__(self) -> None:
        sides = (self.reference, self.exposed)
        if not all(isinstance(side, Mapping) and side for side in sides):
            raise RobustBayesError(
                'A contrast takes two mappings: Contrast(reference={"dose": 0}, exposed={"dose": '
                "10})."
            )
        if lone := set(self.reference) ^ set(self.exposed):
            raise RobustBayesError(
                f"Only one side of the contrast sets {listing(sorted(map(quote, lone)))}. Set it "
                f"on both sides, or in at=."
            )
        object.__setattr__(self, "reference", dict(self.reference))
        object.__setattr__(self, "exposed", dict(self.exposed))


Exposure = str | Contrast  # a column, whose levels are compared, or two settings


def formula_column(predictors: Predictors, name: object, role: str) -> Column:
    """The formula's column that a user's name stands for."""
    found = find_name(name, predictors.columns) if isinstance(name, str) else None
    if found is None:
        raise RobustBayesError(
            f"{role} {quote(name)} is not a column on the right of the formula "
            f"{quote(predictors.formula.text)}. {suggestion(name, predictors.columns)}"
        )
    return predictors.columns[found]


def code_of(column: Column, value: object, *, factor: bool) -> float:
    """The code of a value that a user sets a column to. Warns if it is far outside the data."""
    code = column.code(value)
    if column.levels is not None:
        return code
    if factor and code not in column.values:
        raise RobustBayesError(
            f"No usable row has {quote(value)} in column {quote(column.name)}. "
            + suggestion(value, map(column.label, np.unique(column.values)))
        )
    low, high = column.values.min(), column.values.max()
    if not low - (high - low) / 10 <= code <= high + (high - low) / 10:
        warn(
            f"{column.describe(code)} is far outside the data ({low:g} to {high:g}), so the result "
            "rests on the form of the model alone. Check the units."
        )
    return code


def setting(predictors: Predictors, values: Mapping[str, object], role: str) -> Setting:
    """Codes for a user's values."""
    found = {}
    for name, value in values.items():
        column = formula_column(predictors, name, role)
        found[column.name] = code_of(column, value, factor=predictors.is_factor(column.name))
    return found


def reference_setting(predictors: Predictors, exposure: object, reference: object) -> Setting:
    """The setting that counts as unexposed."""
    if isinstance(exposure, Contrast):
        if reference is not None:
            raise RobustBayesError("A Contrast has its own reference; leave out reference=.")
        found = setting(predictors, exposure.reference, "The exposure")
    else:
        column = formula_column(predictors, exposure, "The exposure")
        found = {column.name: 0.0}
    for name in found:
        values = predictors.columns[name].values
        if values.min() == values.max():
            raise RobustBayesError(
                f"The exposure {quote(name)} is constant: every usable row has "
                f"{predictors.columns[name].describe(values[0])}. The data cannot show its effect."
            )
    if isinstance(exposure, Contrast):
        return found
    if reference is not None:
        return setting(predictors, {column.name: reference}, "The exposure")
    return {column.name: _default_reference(predictors, column)}


def exposed_settings(predictors: Predictors, exposure: object, reference: Setting) -> list[Setting]:
    """The settings to compare with the reference."""
    if isinstance(exposure, Contrast):
        exposed = setting(predictors, exposure.exposed, "The exposure")
        if exposed == reference:
            raise RobustBayesError("The two sides of the contrast are the same. Change one.")
        return [exposed]
    ((name, base),) = reference.items()
    codes = np.unique(predictors.columns[name].values)
    if len(codes) > MOST_DOSES and not predictors.is_factor(name):
        raise RobustBayesError(_name_doses(predictors.columns[name]))
    limits.check("exposure levels", len(codes), limits.CONTRASTS, "Merge some, or use rb.Contrast.")
    column = predictors.columns[name]
    if column.levels is not None and not column.declared_order:
        codes = np.array(sorted(codes, key=lambda code: _dose_order(str(column.label(code)))))
    return [{name: float(code)} for code in codes if code != base]


def _dose_order(label: str) -> tuple[float, bool]:
    """Puts '<40' before '40-79' before '120+', and levels with no number last."""
    number = re.match(r"[<>≤≥]?=? ?(-?\d+(\.\d+)?)", label)
    return float(number[1]) if number else np.inf, not label.startswith(("<", "≤"))


def _name_doses(column: Column) -> str:
    low, high = (quote(column.label(end)) for end in np.percentile(column.values, [25, 75]))
    return (
        f"The exposure {quote(column.name)} is continuous, so say which two doses to compare, as "
        f"in rb.Contrast(reference={{{column.name!r}: {low}}}, "
        f"exposed={{{column.name!r}: {high}}}) (--reference and --exposed on the command line). A "
        f"classical estimator needs only reference=."
    )


def _default_reference(predictors: Predictors, column: Column) -> float:
    """The level that the formula names, or else the one that plainly means unexposed."""
    named = predictors.chosen_bases(column.name, "named")
    if len(named) > 1:
        raise RobustBayesError(
            f"The formula names more than one reference: {listing(map(column.describe, named))}. "
            "Name the same one in every term, or choose with reference=."
        )
    if named:
        return named[0]
    if column.levels is None and 0 in column.values:
        return 0.0
    if column.levels is not None and (plain := words.plain_reference(column.levels)) is not None:
        return float(plain)
    if implied := predictors.chosen_bases(column.name, "implied"):
        return implied[0]
    if column.declared_order or (column.levels is None and predictors.is_factor(column.name)):
        first = float(column.values.min())
        _warn_of_doubtful_reference(column, first)
        return first
    values = [column.label(code) for code in np.unique(column.values)[: MOST_DOSES + 1]]
    if column.levels is None and len(values) > MOST_DOSES:
        raise RobustBayesError(_name_doses(column))
    raise RobustBayesError(
        f"It is not plain which level of {quote(column.name)} is unexposed: it has "
        f"{listing(map(quote, column.levels or values), 12)}. Say so with reference= (--reference "
        "on the command line)."
    )


def _warn_of_doubtful_reference(column: Column, first: float) -> None:
    """Warn if the first level may be first by accident."""
    if column.unconfirmed:
        warn(
            f"The reference is {column.describe(first)}, the first category, but the categories "
            "are merely in alphabetical order or in that of their codes. Pass reference= to "
            "confirm or change it."
        )
