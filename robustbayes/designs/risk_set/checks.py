"""Checks of a risk-set study's window, and of its lost events."""

from collections.abc import Callable

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.groups import Strata
from robustbayes.designs.risk_set.events import Events, EventTally
from robustbayes.errors import RobustBayesError, warn

GAPS = 10  # one gap between events outlasts the next ten together once in a thousand times
EMPTY_SHARE = 0.1  # of the window; a shorter stretch without follow-up changes little


def refuse_empty_window(
    events: Events, window: tuple[float, float], weights: Array, *, some_strata: bool
) -> None:
    """Refuse a window that is reversed, or in which no usable event has any weight."""
    start, stop = map(events.show, window)
    if window[0] >= window[1]:
        raise RobustBayesError(
            f"The window ({start}, {stop}] is empty. It means start < time <= end, so the start "
            "must come first."
        )
    if not weights.any():
        first, last = map(events.show, events.usable_times[[0, -1]])
        where = " in the strata of at=" if some_strata else ""
        raise RobustBayesError(
            f"The window ({start}, {stop}] holds no usable event{where}. The usable event times "
            f"run from {first} to {last}."
        )


def warn_of_lost_events(tally: EventTally) -> None:
    if tally.left_out:
        warn(
            f"{tally.left_out:,.0f} of the window's events are in strata with no usable set. Those "
            "strata are left out, and the result describes the others."
        )
    if tally.stood_for > tally.usable * (1 + 1e-12):
        warn(
            f"Only {tally.usable:,.0f} of about {tally.stood_for:,.0f} events in the window are in "
            "usable sets. The baseline is scaled up to stand for them all, which is right if the "
            "sets were lost at random."
        )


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
