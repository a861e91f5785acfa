"""Each scenario's risk and rate against the baseline hazard, stratum by stratum."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.times import as_date
from robustbayes.designs.risk_set.baseline import BaselineHazard
from robustbayes.designs.risk_set.curves import HazardCurve, StandardisedRisks
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.designs.sets.risks import SetRisks
from robustbayes.envelope.problem import FAR, Piece
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import Interval
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.risk_sets import Fractions
from robustbayes.scenarios.curves import RiskOffsets
from robustbayes.scenarios.lattice import Lattice
from robustbayes.scenarios.propagate import direct
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Moment, Unknowns
from robustbayes.scenarios.scenario import Scenario

MOST_TIMES = 1_000
DRIFT_PAIRS = 250
LEAST_DRIFT = 0.15  # terms over √events; below it the drift is under a tenth of a standard error


class RiskSetRisks(SetRisks):
    """Matched sets whose times and sampling fractions also give the baseline."""

    def __init__(
        self, question: Question, draws: Draws, matrix: Array, likelihood: Conditional
    ) -> None:
        follow_up = question.scope
        assert isinstance(follow_up, FollowUp)
        super().__init__(question, draws, matrix, likelihood, follow_up.event_weights)
        self._follow_up = follow_up
        self._origin = matrix.mean(axis=0)  # keeps exp(xβ) in range whatever the units
        self._hazard = BaselineHazard(
            follow_up, likelihood, matrix - self._origin, draws, self.propagate
        )
        self._tabulated: dict[int, RiskOffsets] = {}

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        assert isinstance(knowledge, Fractions)
        return self._between(*self._hazard.interval(knowledge))

    def axis(self, knowledge: Knowledge) -> Axis:
        assert isinstance(knowledge, Fractions)
        events = self._follow_up.event_weights * self.likelihood.cases
        low, high = (float(np.average(end, weights=events)) for end in knowledge.central)
        stated = None if isinstance(knowledge.common, Unknown) else (low, high)
        return Axis("Sampled share of each risk set", stated, 1.0, partial(_common, knowledge))

    def timeline(self, knowledge: Knowledge) -> Iterator[Moment]:
        assert isinstance(knowledge, Fractions)
        follow_up, events = self._follow_up, self._hazard.events
        shown = np.unique(follow_up.times[follow_up.event_weights > 0])
        places = np.linspace(0, len(shown) - 1, min(len(shown), MOST_TIMES))
        shown = shown[places.round().astype(int)]
        stops = [np.searchsorted(follow_up.times, shown, side) for side in ("right", "left")]
        totals = self._hazard.running_totals(knowledge, np.concatenate(stops))
        after, before = np.split(totals, 2, axis=2)
        self._between(*after[:, :, -1])  # the last time first, so as to tabulate once
        for place, time in enumerate(shown):
            # Lost events count from their own times on, as in a window that ends here.
            weights = follow_up.tally_until(time).weights
            rescale = (events > 0) @ weights / np.maximum(events @ (weights > 0), 1e-300)
            yield Moment(
                np.datetime64(as_date(time)) if follow_up.dated else time,
                self._between(*after[:, :, place] * rescale[:, None]),
                self._between(*after[:, :, place] - before[:, :, place]),
            )

    def _between(self, least: Array, greatest: Array) -> Unknowns:
        """A piece for each stratum, from its least and greatest Q."""
        with np.errstate(divide="ignore"):
            lows, highs = (np.log(end) - self._drift[:, None] for end in (least, greatest))
        standards, pieces = self._follow_up.standards, []
        for k, low, high in zip(standards, lows, highs, strict=True):
            if k not in self._tabulated or not self._tabulated[k].reaches(high.max()):
                self._tabulated[k] = self._tabulate(k, high.max())
            share = float(standards[k].shares.sum())
            curve = HazardCurve(self._tabulated[k], share, self._follow_up.length)
            pieces.append(Piece(curve, low, high))
        return Unknowns(pieces)

    @cached_property
    def _drift(self) -> Array:
        """By stratum, how far the spread of the coefficients lifts the log of the risks.

        With many terms it is about terms / events, and left in, it spoils the coverage. Q serves
        every arm, so it loses only the lift that they all have.
        """
        values, standards = self.draws.values, self._follow_up.standards
        events = self.likelihood.cases.sum()
        if self.draws.seed is None or values.shape[1] < LEAST_DRIFT * np.sqrt(events):
            return np.zeros(len(standards))
        centre = np.median(values, axis=0) if self.draws.centre is None else self.draws.centre
        steps = values[:DRIFT_PAIRS] - centre
        points = np.vstack([centre, centre + steps, centre - steps])
        logs = direct(self._hazard.statistic(self._hazard.events), points, None)
        lifts = []
        for hazard, people in zip(logs.T, standards.values(), strict=True):
            arms = [arm - self._origin for arm in people.arms]
            rates = StandardisedRisks(arms, people.shares / people.shares.sum(), np.array([-FAR]))
            by_arm = hazard[:, None] + direct(rates, points, None)
            lifts.append(np.min(np.median(by_arm[1:], axis=0) - by_arm[0]))
        return np.array(lifts)

    def _tabulate(self, k: int, highest: float) -> RiskOffsets:
        """The offsets of a stratum's standard population, as far as log Q = `highest`."""
        people = self._follow_up.standards[k]
        arms = [arm - self._origin for arm in people.arms]
        if len(people.shares) == 1:
            predictors = {Scenario(a): self.draws.values @ arm[0] for a, arm in enumerate(arms)}
            return RiskOffsets.constant(predictors)
        lattice = Lattice.covering(arms, 0, self.draws, beyond=4)
        nodes = lattice.nodes(lattice.needed(highest))
        outputs = self.propagate(
            StandardisedRisks(arms, people.shares / people.shares.sum(), nodes)
        )
        tables = {Scenario(a): outputs[a :: len(arms)].copy() for a in range(len(arms))}
        return RiskOffsets(tables, lattice)


def _common(fractions: Fractions, value: float) -> Fractions:
    return Fractions(fractions.sets, Interval(value, value), None)
