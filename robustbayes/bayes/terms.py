"""The terms that stated priors name, and whether each is the ratio that the user asks about."""

from collections.abc import Iterable

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.table import find_name
from robustbayes.data.words import plain_reference
from robustbayes.errors import RobustBayesError, listing, quote, suggestion, warn
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Predictors

_MOST_VALUES = 2_000  # of a continuous column, at which its terms are looked at


def find_term(predictors: Predictors, terms: list[str], name: object) -> str:
    """A term by its name, or by that of a binary factor whose base is plainly unexposed."""
    starts = (f"{name}[", f"C({name})[")
    own = [term for term in terms if term.startswith(starts) and "]:" not in term]
    found, column = find_name(name, terms), predictors.columns.get(str(name))
    code = None if column is None else predictors.base_level(column.name)
    if found is None and len(own) == 1 and column is not None and code is not None:
        base = column.label(code)
        if code != (0 if column.levels is None else plain_reference(column.levels)):
            raise RobustBayesError(
                f"The term of {quote(name)} is {quote(own[0])}, the ratio against {quote(base)}. "
                "Name that term in priors, with a range for the ratio that way round."
            )
        found = own[0]
    if found is None:
        raise RobustBayesError(
            f"priors names no term {quote(name)}. {suggestion(name, own or terms)}"
        )
    return found


def warn_of_other_contrasts(
    predictors: Predictors, terms: list[str], names: Iterable[object], settings: list[Setting]
) -> None:
    """Warn of each stated prior whose ratio is not against the reference, the first setting."""
    base, *exposed = settings
    reference = {name: base[name] for name in base if any(s[name] != base[name] for s in exposed)}
    for name in names:
        column = find_name(name, reference)
        if column is not None and any(side[column] < base[column] for side in exposed):
            _warn_of_reversal(predictors, name, column, base[column])
            continue
        term = find_term(predictors, terms, name)
        if term not in predictors.terms:  # a stratum's intercept
            continue
        for column, found in predictors.columns.items():
            if column in reference:
                _warn_of_other_base(predictors, term, column, reference[column], asked=True)
            elif (plain := plain_reference(found.levels or ())) is not None:
                _warn_of_other_base(predictors, term, column, plain, asked=False)


def _warn_of_reversal(predictors: Predictors, name: object, column: str, reference: float) -> None:
    found = predictors.columns[column]
    warn(
        f"The prior of {quote(name)} is for a step up its coding, from "
        f"{found.describe(found.values.min())}, but the contrast goes down it, from "
        f"{found.describe(reference)}. Invert the range if it was meant for exposed against "
        "reference."
    )


def _warn_of_other_base(
    predictors: Predictors, term: str, column: str, reference: float, *, asked: bool
) -> None:
    """The base is read off the design matrix, so it is right for any coding.

    The reference was `asked` for, or else is only the level that plainly means 'unexposed'.
    """
    found, place = predictors.columns[column], predictors.terms.index(term)
    codes = np.unique(found.values)
    codes = np.r_[reference, codes[:: -(-len(codes) // _MOST_VALUES)]]
    rows = _along(predictors, place, column, codes)
    varies = np.ptp(rows, axis=0) > 1e-9 * np.abs(rows).max(axis=0)
    if not varies[place] or (not asked and rows[0, place] != 0):
        return
    # An indicator has two values, of which one is 0. At the base, all of a column's are 0.
    peak = rows[np.abs(rows).argmax(axis=0), np.arange(rows.shape[1])]
    indicators = varies & ((rows == 0) | (rows == peak)).all(axis=0)
    at_base = ~rows[:, indicators].any(axis=1)
    start = f"The prior of {quote(term)} is"
    if not indicators[place] or not at_base.any():
        if predictors.is_factor(column) and rows[0, varies].any():
            warn(
                f"{start} for one unit of that term, which in this coding of {quote(column)} is "
                f"not a ratio against the reference, {found.describe(reference)}. Check the range."
            )
    elif not at_base[0]:
        bases = listing(map(found.describe, codes[at_base]), 3)
        warn(
            f"{start} for the ratio against the term's base, {bases}, and not against the "
            f"reference, {found.describe(reference)}. If it was meant against the reference, make "
            "that level the base, with relevel() in the formula or as the first category."
        )


def _along(predictors: Predictors, term: int, column: str, codes: Array) -> Array:
    """The design matrix of one person for whom a term is not 0, at each value of a column."""
    row = int(np.abs(predictors.matrix[:, term]).argmax())
    frame = {name: np.full(len(codes), c.values[row]) for name, c in predictors.columns.items()}
    return predictors.build(frame | {column: codes})
