"""The cohort's events, and how many of them each usable set stands for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.groups import group
from robustbayes.data.times import as_date
from robustbayes.designs.sets.index import SetIndex
from robustbayes.designs.sets.sample import UsableSets

UNKNOWN_STRATUM, UNUSED_STRATUM = -1, -2  # a set lacks its value; no usable set has that value


class EventTally(NamedTuple):
    """The events of a window."""

    weights: Array  # events of the cohort for each usable event; 0 outside the window
    usable: float
    stood_for: float  # by the usable ones, among the sampled cases
    left_out: float  # in strata with no usable set


@dataclass(frozen=True)
class Events:
    """Every set of the table, the dropped ones too, with its time and its stratum."""

    index: SetIndex
    usable: UsableSets
    time_name: str
    times: Array
    dated: bool
    strata: Index
    share_of_cases: float

    @property
    def usable_times(self) -> Array:
        return self.times[self.usable.numbers]

    def show(self, time: float) -> str:
        return show_time(time, dated=self.dated)

    def tally(self, start: float, stop: float, strata: list[int]) -> EventTally:
        """Count the events of a window and of some strata.

        The baseline needs every event, so those of dropped sets are made up by the usable sets of
        the same stratum and window. Every set stands for at least one event.
        """
        index, numbers, cases = self.index, self.usable.numbers, self.usable.likelihood.cases
        stray = (index.drawn_sizes == 1) & np.isnan(self.times)  # such as a closing remark
        events = np.maximum(index.drawn_cases, ~stray)
        in_window = (self.times > start) & (self.times <= stop)
        counted = in_window & np.isin(self.strata, strata)
        count = len(self.usable.sample.strata)
        seen = np.bincount(self.strata[counted], events[counted], count)
        usable = np.bincount(self.strata[numbers], cases * counted[numbers], count)
        left_out = events[in_window & (self.strata == UNUSED_STRATUM)].sum()
        left_out += seen[usable == 0].sum()
        # A case without a set id is an event too, unless it is the one that some set lacks.
        without_id = max(0, index.cases_in_no_set - np.sum(index.drawn_cases == 0))
        placed = (self.strata != UNKNOWN_STRATUM) & ~np.isnan(self.times)
        factors = (
            seen / np.maximum(usable, 1) * ((events.sum() + without_id) / events[placed].sum())
        )
        weights = factors[self.strata[numbers]] * counted[numbers]
        return EventTally(weights / self.share_of_cases, usable.sum(), weights @ cases, left_out)


def show_time(time: float, *, dated: bool) -> str:
    return as_date(time) if dated and np.isfinite(time) else f"{time:,.10g}"


def strata_of_sets(values: list[Array], sets: int, usable: UsableSets) -> Index:
    """Each set's stratum, from its `values` of the matching columns."""
    sizes = usable.likelihood.sizes
    cells, _ = group(values, sets)
    stratum_of_cell = np.full(cells.max() + 1, UNUSED_STRATUM)
    stratum_of_cell[cells[usable.numbers]] = usable.sample.strata.codes[np.cumsum(sizes) - sizes]
    unknown = np.isnan([*values, np.zeros(sets)]).any(axis=0)
    return np.where(unknown, UNKNOWN_STRATUM, stratum_of_cell[cells])
