"""Bands of age or time, as people write them: '45-49', '85+', '<1', '[45, 50)' or a number."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.errors import RobustBayesError, quote

_NUMBER = r"(\d+(?:\.\d+)?)"
_UNIT = r"(?: ?(?:years?|yrs?|y))?"
_BRACKETED = re.compile(rf"[\[(]{_NUMBER}, ?({_NUMBER[1:-1]}|inf)[\])]")
_DASHED = re.compile(rf"{_NUMBER} ?(?:[-\u2013\u2014]|to) ?{_NUMBER}{_UNIT}")
_FROM = re.compile(
    rf"(?:>=|≥) ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT} ?(?:\+|(?:and|or) (?:over|older)){_UNIT}"
)
_UNDER = re.compile(rf"(?:<|under) ?{_NUMBER}{_UNIT}")


def read_bands(labels: Sequence[object], where: str) -> Array:
    """Each label's (start, end). A plain number has no width.

    '45-49' counts completed years, and so ends at 50, unless such labels share their ends, as
    '45-50' and '50-55' do.
    """
    read = [_read_band(label, where) for label in labels]
    bands = np.array([ends for ends, _ in read], dtype=float).reshape(-1, 2)
    dashed = np.array([has_dash for _, has_dash in read], dtype=bool)
    wide = bands[:, 0] < bands[:, 1]
    shared = np.isin(bands[dashed & wide, 1], bands[wide, 0]).any()
    if not shared and (bands[dashed] % 1 == 0).all():
        bands[dashed, 1] += 1
    return bands


def _read_band(label: object, where: str) -> tuple[tuple[float, float], bool]:
    if isinstance(label, pd.Interval):
        label = label.left, label.right
    if isinstance(label, tuple) and len(label) == 2:
        start, end = (np.inf if side == np.inf else words.key(side) for side in label)
        if not (isinstance(start, str) or isinstance(end, str)) and -np.inf < start < end:
            return (start, end), False
    text = words.tidy(str(label)).lower() if not isinstance(label, tuple) else ""
    number = words.as_number(re.sub(f"{_UNIT}$", "", text))
    if number is not None and np.isfinite(number):
        return (number, number), False
    found = _BRACKETED.fullmatch(text) or _DASHED.fullmatch(text)
    if found and float(found[1]) <= float(found[2]):
        return (float(found[1]), float(found[2])), found.re is _DASHED
    if found := _FROM.fullmatch(text):
        return (float(found[1] or found[2]), np.inf), False
    if found := _UNDER.fullmatch(text):
        return (0.0, float(found[1])), False
    raise RobustBayesError(
        f"{where} has {quote(label)}, which is neither a number nor a band. Write a band with its "
        "lower end first, as (45, 50), '45-49' or '85+'."
    )


def band_in_words(start: float, end: float) -> str:
    """'45 to 50', or '85 on'."""
    return f"{start:,.10g} to {end:,.10g}" if np.isfinite(end) else f"{start:,.10g} on"
