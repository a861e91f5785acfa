"""What a question adds in a risk-set study: a window of time, and the people to average over."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.designs.risk_set.events import EventTally
from robustbayes.scenarios.question import Scope


@dataclass(frozen=True)
class StandardPopulation:
    """The people of one stratum to average over: each arm's rows, and their shares of everyone."""

    arms: list[Array]
    shares: Array


@dataclass(frozen=True, kw_only=True)
class FollowUp(Scope):
    """The usable sets, in the order of time, and the window's standard population by stratum."""

    times: Array
    dated: bool
    strata: Index
    drawn: Index  # each set's size as sampled
    event_weights: Array  # events of the cohort for each usable event; 0 outside the window
    length: float
    standards: dict[int, StandardPopulation]
    tally_until: Callable[[float], EventTally]  # for the window cut short at a time
    # Where the standard population is the sampled controls: the same people as a fit expects them.
    expected_controls: Callable[[Array], dict[int, StandardPopulation]] | None

    @property
    def events_by_stratum(self) -> Array:
        """(strata with a standard population, sets): `event_weights` within each stratum."""
        return np.array([self.strata == k for k in self.standards]) * self.event_weights
