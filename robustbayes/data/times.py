"""Event times, as numbers or as dates. Day and month are never guessed."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.data.columns import distinct, numbers
from robustbayes.errors import RobustBayesError, quote

EPOCH = datetime(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?:[ T:]|, )(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|[+-]\d\d:?\d\d)?$", re.I
)
_DURATION = re.compile(r"\d+ days?(,? \d\d?:\d\d:\d\d(\.\d+)?)?")  # as pandas writes one
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1)}


def event_times(series: pd.Series, name: str) -> tuple[Array, bool]:
    """The times, and whether they are dates (then in days since 1970)."""
    if series.dtype.kind == "m":
        return (series / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan), False
    if series.dtype.kind not in "biuf":
        codes, values = distinct(series, name)
        used = np.unique(codes[codes >= 0])
        if len(used) and all(_is_duration(values[code]) for code in used):
            days = np.full(len(values) + 1, np.nan)
            days[used] = [pd.Timedelta(values[code]) / pd.Timedelta(days=1) for code in used]
            return days[codes], False
        dated = sum(isinstance(words.key(values[code]), str) for code in used)
        if 2 * dated > len(used):
            days = np.full(len(values) + 1, np.nan)
            days[used] = as_days([values[code] for code in used], f"Column {quote(name)}")
            return days[codes], True
    times = numbers(series, name, "event times")
    seen = times[~np.isnan(times)]
    packed = (seen > 19e6) & (seen < 21e6) & (seen % 1 == 0) & (seen % 100 <= 31)
    if len(seen) and (packed & (seen // 100 % 100 <= 12)).all():
        raise RobustBayesError(
            f"Column {quote(name)} has values such as {seen[0]:.0f}, which look like dates and not "
            "amounts of time. Convert them with pandas.to_datetime(..., format='%Y%m%d')."
        )
    return times, False


def as_days(values: Sequence[object], where: str) -> Array:
    """Days since 1970 of dates written in one order, which the values themselves must settle."""
    readings = {order: [_days(value, order) for value in values] for order in _ORDERS}
    whole = [np.array(days, dtype=float) for days in readings.values() if None not in days]
    if not whole:
        best = min(readings.values(), key=lambda days: days.count(None))
        raise RobustBayesError(
            f"{where} has {quote(values[best.index(None)])}, which is not a date like the others. "
            "Write dates as 2024-03-31, with all four digits of the year."
        )
    if not np.array_equal(whole[0], whole[-1]):
        unsure = values[int((whole[0] != whole[-1]).argmax())]
        raise RobustBayesError(
            f"{where} has dates such as {quote(unsure)}, which can be read with the day or the "
            "month first. Write them as 2024-03-31, or convert them with "
            "pandas.to_datetime(..., format=...)."
        )
    return whole[0]


def as_date(days: float) -> str:
    """Days since 1970 as an ISO date."""
    return str(np.datetime64(round(days * 86400), "s")).removesuffix("T00:00:00")


def _is_duration(value: object) -> bool:
    return isinstance(value, timedelta | np.timedelta64) or bool(_DURATION.fullmatch(str(value)))


def _days(value: object, order: str) -> float | None:
    if isinstance(value, date | np.datetime64):
        stamp = pd.Timestamp(value)
        return (stamp.tz_convert(None) if stamp.tz else stamp).timestamp() / 86400
    text, seconds = str(value).casefold(), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        seconds = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
        if clock[5] and clock[5] != "z":
            offset = 3600 * int(clock[5][1:3]) + 60 * int(clock[5][-2:])
            seconds -= offset if clock[5][0] == "+" else -offset
        text = text[: clock.start()]
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return None
    places = (0, 1, 2) if len(parts[0]) == 4 and parts[0].isdigit() else _ORDERS[order]
    for place, part in enumerate(parts[:2]):
        for month, full in enumerate(_MONTHS.split(), start=1):
            if len(part) >= 3 and full.startswith(part):
                parts[place] = str(month)
                places = places if places == (0, 1, 2) else (2, place, 1 - place)
    try:
        year, month, day = (int(parts[place]) for place in places)
        found = (datetime(year, month, day) - EPOCH).days + seconds / 86400
    except (ValueError, OverflowError):
        return None
    return found if year >= 1000 else None
