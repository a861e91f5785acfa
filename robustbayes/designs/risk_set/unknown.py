"""The design's unknown: the share of each full risk set that was sampled."""

from functools import partial

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data import columns as cleaning
from robustbayes.data.table import Table
from robustbayes.designs.checks.codes import flag_codes_in_amounts
from robustbayes.designs.risk_set.events import Events
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.priors.classes import Unknown
from robustbayes.priors.risk_sets import SamplingFraction, SetKnowledge
from robustbayes.priors.set_fractions import Fractions, SetTable
from robustbayes.priors.tau import Tau


def set_table(events: Events, table: Table) -> SetTable:
    """What a statement about the fractions may use of the usable sets."""
    numbers, strata = events.usable.numbers, events.usable.sample.strata
    weights = events.tally(-np.inf, np.inf, list(range(len(strata)))).weights
    return SetTable(
        [events.index.label(number) for number in numbers],
        events.index.drawn_sizes[numbers],
        events.usable_times,
        weights * events.usable.likelihood.cases,
        events.dated,
        bool(strata.columns),
        partial(_set_column, events, table),
    )


def resolve_fractions(tau: Tau, sets: SetTable, *, rows_without_id: bool) -> Fractions:
    """Check what the user says of the fractions against the sets."""
    if tau is None or isinstance(tau, Unknown):
        return Fractions(sets, Unknown(), None)
    if not isinstance(tau, SetKnowledge):
        raise RobustBayesError(
            "A risk-set study needs to know how much of each risk set was sampled, and not how "
            "common the disease is; mistaking one for the other gives absurd risks. Write "
            "tau=rb.AtRisk(1500, 4100) for the number at risk, tau=rb.SamplingFraction(0.001, "
            "0.003) for the sampled share, or rb.Unknown() (on the command line: --at-risk or "
            "--fraction)."
        )
    if isinstance(tau, SamplingFraction) and rows_without_id:
        warn(
            "Some rows have no set id, so the fractions are taken to describe the rows that "
            "have one. If those rows belong to usable sets, the risks come out too high; give "
            "rb.AtRisk instead."
        )
    return tau.resolve(sets)


def _set_column(events: Events, table: Table, name: str) -> Array:
    values = cleaning.numbers(table[name], name, "a figure for each set")
    found = events.index.per_set(values, name)[events.usable.numbers]
    if len(lacking := events.usable.numbers[np.isnan(found)]):
        others = f" {len(lacking):,} sets have this fault." if len(lacking) > 1 else ""
        raise RobustBayesError(
            f"Set {events.index.label(lacking[0])}: column {quote(name)} has no value for it."
            + others
        )
    flag_codes_in_amounts(name, found)
    return found
