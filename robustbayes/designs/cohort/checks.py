"""Checks of a cohort's outcome and person-time."""

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.designs.source import Outcome
from robustbayes.errors import RobustBayesError, listing, note, quote, warn
from robustbayes.records.percentages import percent

FEW_STATES, MOST_STATES = 5, 12


def warn_of_selection(cases: Array, sizes: Array, used: Index, *, rates: bool) -> None:
    """A cohort's risks, unlike a case-control study's, move if rows are lost by outcome."""
    known = np.flatnonzero(~np.isnan(cases + sizes))
    events, kept = cases[known].sum(), cases[used].sum()
    share = sizes[used].sum() / sizes[known].sum()
    gap = abs(kept - share * events)
    # Chance is reckoned by events and not by rows: in a table of counts, one row can hold
    # everyone with a missing value.
    if gap > 0.05 * share * events and gap**2 > 9 * events * share * (1 - share):
        whole, measure = ("the cohort's person-time", "rates") if rates else ("the cohort", "risks")
        warn(
            f"Missing values took out {percent(1 - kept / events, 2)} of the cases, but "
            f"{percent(1 - share, 2)} of {whole}. Unless the covariates explain that, the absolute "
            f"{measure} come out too {'high' if kept > share * events else 'low'}. Leave out or "
            "fill in the incomplete columns."
        )


def warn_of_status_codes(name: str, events: Array, people: Array) -> None:
    """Warn where an outcome that is read as numbers of events may be a status instead.

    Counts thin out towards their largest value, and a status has a few codes from 0, 1 or 2 up.
    """
    known = ~np.isnan(events + people)
    if not known.any():
        return
    seen, codes = np.unique(events[known], return_inverse=True)
    tally = np.bincount(codes, people[known])
    remedy = (
        "If it is a status (such as censored, event, other death), recode it to 1 for the event "
        "and 0 otherwise, and blank any code that means 'missing'. If it does count events, "
        'confirm with case="count".'
    )
    common_top = len(seen) <= MOST_STATES and tally[-1] >= max(5, 0.05 * tally.sum())
    repeated = tally.sum() >= 4 * len(seen)
    if np.median(events[known]) <= 1:
        warn(
            f"The outcome {quote(name)} is mostly 0 or 1 but reaches {seen[-1]:g}, and is read as "
            f"numbers of events. {remedy}"
        )
    elif seen[0] <= 2 and repeated and (len(seen) <= FEW_STATES or common_top):
        warn(
            f"The outcome {quote(name)} holds only {listing(map(quote, seen), MOST_STATES)}, and "
            f"is read as numbers of events. {remedy}"
        )


def say_how_counts_multiply(outcome: Outcome, events: str, time: str, counts: str) -> None:
    say = warn if (outcome.cases > outcome.people).any() else note
    say(
        f"With counts=, {quote(events)} and {quote(time)} are each person's, and are "
        f"multiplied by {quote(counts)}. If they are a row's totals, leave out counts=."
    )


def refuse_impossible_times(time: Array, cases: Array, name: str) -> None:
    if (wrong := (time < 0) | ((time == 0) & (cases > 0))).any():
        row = int(wrong.argmax())
        raise RobustBayesError(
            f"Column {quote(name)} is {time[row]:g} in row {row + 1:,}. Person-time cannot be "
            "negative, and must be positive where there is an event."
        )
