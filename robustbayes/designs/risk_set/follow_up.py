"""What a question adds in a risk-set study: a window of time, and the people to average over."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.designs.risk_set.events import EventTally
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Frame
from robustbayes.scenarios.question import Question, Scope


class StandardisedPeople(NamedTuple):
    """Each scenario's rows and their shares of it, and each subgroup's share of everyone."""

    matrices: list[Array]
    shares: list[Array]
    sizes: dict[int, float]


def scenario_shares(question: Question, strata: Iterable[StandardisedPeople]) -> Array:
    """(strata, scenarios): the share of everyone who is in a stratum and a scenario's subgroup."""
    return np.array([[own.sizes[s.subgroup] for s in question.risk_scenarios] for own in strata])


@dataclass(frozen=True)
class StandardPopulation:
    """The people of one stratum to average over: each arm's rows, and their shares of everyone."""

    arms: list[Array]
    shares: Array
    frame: Frame  # those rows' columns

    def under(self, question: Question, origin: Array) -> StandardisedPeople:
        """The rows of each of a question's scenarios, measured from `origin`."""
        matrices, shares, sizes = [], [], {}
        for arm, subgroup in question.risk_scenarios:
            rows = self.rows_with(question.subgroups[subgroup])
            sizes[subgroup] = float(self.shares[rows].sum())
            if not rows.any():  # its size is 0, so any risk will do
                rows = np.arange(len(rows)) == 0
            matrices.append(self.arms[arm][rows] - origin)
            shares.append(self.shares[rows] / self.shares[rows].sum())
        return StandardisedPeople(matrices, shares, sizes)

    def rows_with(self, setting: Setting) -> Mask:
        same = (self.frame[name] == code for name, code in setting.items())
        return np.all([self.shares >= 0, *same], axis=0)


@dataclass(frozen=True, kw_only=True)
class FollowUp(Scope):
    """The usable sets, in the order of time, and the window's standard population by stratum."""

    times: Array
    dated: bool
    strata: Index
    drawn: Index  # each set's size as sampled
    event_weights: Array  # events of the cohort for each usable event; 0 outside the window
    start: float
    stop: float
    standards: dict[int, StandardPopulation]
    tally_until: Callable[[float], EventTally]  # for the window cut short at a time
    # Where the standard population is the sampled controls: the same people as a fit expects them.
    expected_controls: Callable[[Array], dict[int, StandardPopulation]] | None
    in_window: Mask  # the sample's rows
    constant_in_sets: set[str]  # the columns that are so without marking strata

    def check_subgroup(self, setting: Setting, rows: Mask, words: str) -> None:
        for name in self.constant_in_sets & set(setting):
            raise RobustBayesError(
                f"{quote(name)} is constant within every set, so its subgroups need a baseline "
                f"each: pass strata={name!r} to rb.RiskSet. For periods of time, use window=."
            )
        averaged_over = (people.rows_with(setting).any() for people in self.standards.values())
        if not (any(averaged_over) and (rows & self.in_window).any()):
            raise RobustBayesError(
                f"Nobody with {words} is in the window's sets, or among the people to average "
                "over. Merge that level with another, widen the window, or change over=."
            )

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def events_by_stratum(self) -> Array:
        """(strata with a standard population, sets): `event_weights` within each stratum."""
        return np.array([self.strata == k for k in self.standards]) * self.event_weights
