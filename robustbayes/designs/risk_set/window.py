"""Read a window of follow-up in the terms of the time column."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from numbers import Real

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.times import as_days
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.priors.base import pair

_ZONE = re.compile(r":\d\d(\.\d+)? ?([ap]m)? ?(z|[+-]\d\d:?\d\d)$", re.I)


def read_window(
    window: object, column: pd.Series, times: Column, *, dated: bool
) -> tuple[float, float]:
    """The ends on the scale of `times`, which holds the `column`'s dates or durations in days."""
    ends = pair(window, "window")
    found = [float(end) if isinstance(end, float) and np.isinf(end) else None for end in ends]
    closed = [end for end, value in zip(ends, found, strict=True) if value is None]
    if dated:
        read = _dates(closed, column)
    elif column.dtype.kind == "m":
        read = [_duration(end) for end in closed]
    else:
        read = [_number(end, times) for end in closed]
    start, stop = (read.pop(0) if value is None else value for value in found)
    return start, stop


def _dates(ends: list[object], column: pd.Series) -> list[float]:
    """Days since 1970. A date that names no time zone is in that of the column."""
    if any(end is pd.NaT or (isinstance(end, np.datetime64) and np.isnat(end)) for end in ends):
        raise RobustBayesError("window has a missing date. Give both ends.")
    days: list[float] = as_days(ends, "The event times are dates, and window").tolist()
    if not isinstance(column.dtype, pd.DatetimeTZDtype):
        return days
    for j, end in enumerate(ends):
        if not (end.tzinfo if isinstance(end, datetime) else _ZONE.search(str(end))):
            clock = pd.Timestamp(round(days[j] * 86400), unit="s")
            local = clock.tz_localize(column.dtype.tz, ambiguous=True, nonexistent="shift_forward")
            days[j] = local.timestamp() / 86400
    return days


def _duration(end: object) -> float:
    """Days, from a duration, from text such as '52 W', or from a number of days."""
    if isinstance(end, str) and (number := words.as_number(end.strip())) is not None:
        end = number
    if isinstance(end, Real) and not isinstance(end, np.timedelta64):
        return finite("window", end)
    if isinstance(end, timedelta | np.timedelta64 | str):
        # In text, pandas reads the M of months as minutes.
        vague = isinstance(end, str) and re.search(r"\d ?[my]\b", end, re.I)
        unitless = isinstance(end, np.timedelta64) and np.datetime_data(end.dtype)[0] == "generic"
        try:
            if not (vague or unitless):
                return finite("window", pd.Timedelta(end) / pd.Timedelta(days=1))
        except (ValueError, OverflowError):
            pass
    raise RobustBayesError(
        f"The event times are durations, so window needs durations or numbers of days, not "
        f"{end!r:.60}. Months and years have no fixed length: write them in days."
    )


def _number(end: object, times: Column) -> float:
    if isinstance(end, timedelta | np.timedelta64):
        raise RobustBayesError(
            f"Column {quote(times.name)} holds plain numbers, whose unit is not known, so window "
            "needs numbers in that unit and not durations."
        )
    if isinstance(end, str | date | np.datetime64):
        raise RobustBayesError(
            f"Column {quote(times.name)} holds numbers, such as {np.nanmin(times.values):g}, so "
            "window needs numbers too. If they are a spreadsheet's dates, format the column as "
            "dates and save it again."
        )
    return times.code(finite("window", end))  # finds a time that was stored in single precision


def describe_period(
    name: str, window: tuple[float, float], events: Array, show: Callable[[float], str]
) -> str:
    """'over time from 0 to 365'. An open end is given by the window's `events`, in order."""
    start, stop = window
    first = show(start) if np.isfinite(start) else f"the first event ({show(events[0])})"
    noun = "the last event" if np.isfinite(start) else "the last"
    last = show(stop) if np.isfinite(stop) else f"{noun} ({show(events[-1])})"
    return f"over {name} from {first} to {last}"
