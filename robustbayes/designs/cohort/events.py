"""Read a cohort's events and person-time."""

from dataclasses import replace

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data import columns as cleaning
from robustbayes.data.table import Value
from robustbayes.designs.checks.codes import flag_codes_in_amounts
from robustbayes.designs.cohort import checks
from robustbayes.designs.source import Outcome, Source
from robustbayes.errors import RobustBayesError, quote


def read_events(
    source: Source, person_time: str, counts: str | None, case: Value | None
) -> tuple[Outcome, Array]:
    """The outcome, which may count events, and each row's whole person-time."""
    if len(source.formula.outcome) > 1:
        raise RobustBayesError(
            "With person_time=, put the number of events on the left, without cbind()."
        )
    (name,) = source.formula.outcome
    if case == "count" or (case is None and _holds_counts(source, name)):
        outcome = _counted_events(source, name, counts, confirmed=case == "count")
    else:
        outcome = source.outcome(counts, case)
    time = cleaning.numbers(source.table[person_time], person_time, "person-time")
    if counts is not None:
        checks.say_how_counts_multiply(outcome, name, person_time, counts)
    checks.refuse_impossible_times(time, outcome.cases, person_time)
    flag_codes_in_amounts(person_time, time)
    people = np.where(time == 0, 0, outcome.people)
    missing = outcome.missing | {person_time: np.isnan(time)}
    return replace(outcome, people=people, missing=missing), time * people


def _holds_counts(source: Source, name: str) -> bool:
    """Whether an outcome that the user did not explain is a number of events."""
    column = cleaning.clean(source.table[name], name, factor=True)
    seen = set(column.values[~column.missing])
    # Values of only 1 and 2 are more likely a coding than counts, so case= is asked for.
    if seen == {1, 2} and column.levels is None:
        raise RobustBayesError(
            f"The outcome {quote(name)} holds 1 and 2. Say which means a case with case=, or "
            'write case="count" if these are numbers of events.'
        )
    return not (column.levels is not None or seen <= {0, 1} or seen <= {1, 2})


def _counted_events(source: Source, name: str, counts: str | None, *, confirmed: bool) -> Outcome:
    events, people = cleaning.counts(source.table[name], name), np.ones(len(source.table))
    missing = {name: np.isnan(events)}
    if counts is not None:
        people = cleaning.counts(source.table[counts], counts)
        flag_codes_in_amounts(counts, people)
        missing[counts] = np.isnan(people)
    if not confirmed:
        checks.warn_of_status_codes(name, events, people)
    flag_codes_in_amounts(name, events)
    return Outcome(events * people, people, missing, f"counted in {name}")
