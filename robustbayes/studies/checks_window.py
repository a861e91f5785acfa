"""Read a window of follow-up in the terms of the time column, and hold it against the events."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from numbers import Real

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata
from robustbayes.data.times import as_days
from robustbayes.errors import RobustBayesError, finite, quote, warn
from robustbayes.priors.base import pair

GAPS = 10  # one gap between events outlasts the next ten together once in a thousand times
EMPTY_SHARE = 0.1  # of the window; a shorter stretch without follow-up changes little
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


def warn_outside_follow_up(
    window: tuple[float, float],
    times: Array,
    stratum_of: Index,
    strata: Strata,
    asked: list[int],
    show: Callable[[float], str],
) -> None:
    """Warn of an end of the window that lies far beyond the events, or beyond a stratum's.

    `times` and `stratum_of` have an entry for every set, the dropped ones too.
    """
    start, stop = window
    known = ~np.isnan(times)
    groups = [("", times[known])]
    if len(strata) > 1:
        groups += [(f" with {strata.describe(k)}", times[known & (stratum_of == k)]) for k in asked]
    early, late = [], []
    for where, own in groups:
        events = np.unique(own)
        if not len(events):
            continue
        length = (stop if np.isfinite(stop) else events[-1]) - (
            start if np.isfinite(start) else events[0]
        )
        if np.isfinite(start) and _beyond_chance(events - start, length):
            early.append(f"{where}, at {show(events[0])}")
        overshoots = not where and stop > events[-1] + np.ptp(events) / 10
        if np.isfinite(stop) and (overshoots or _beyond_chance(stop - events[::-1], length)):
            late.append(f"{where}, at {show(events[-1])}")
    if early:
        warn(
            f"The window starts at {show(start)}, well before the first event{early[0]}. The "
            "result holds only if people were followed from then; otherwise the risks leave out "
            "that stretch, and the mean rates come out too low."
        )
    if late:
        warn(
            f"The window ends at {show(stop)}, well after the last event{late[0]}. The result "
            "holds only if people were followed that long."
        )


def _beyond_chance(distances: Array, length: float) -> bool:
    """Whether the stretch up to the nearest event is too long, given the gaps between the next."""
    nearest = distances[: GAPS + 1]
    if len(nearest) < 2 or nearest[0] <= EMPTY_SHARE * length:
        return False
    # At a steady rate, this is the chance that the first gap takes so much of the whole.
    return bool((1 - nearest[0] / nearest[-1]) ** (len(nearest) - 1) < 0.5**GAPS)


def describe_period(
    name: str, window: tuple[float, float], events: Array, show: Callable[[float], str]
) -> str:
    """'over time from 0 to 365'. An open end is given by the window's `events`, in order."""
    start, stop = window
    first = show(start) if np.isfinite(start) else f"the first event ({show(events[0])})"
    noun = "the last event" if np.isfinite(start) else "the last"
    last = show(stop) if np.isfinite(stop) else f"{noun} ({show(events[-1])})"
    return f"over {name} from {first} to {last}"
