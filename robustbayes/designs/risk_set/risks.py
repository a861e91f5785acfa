"""Each scenario's risk and rate against the baseline hazard, stratum by stratum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.times import as_date
from robustbayes.designs.risk_set.baseline import BaselineHazard
from robustbayes.designs.risk_set.curves import HazardCurve, StandardisedRisks
from robustbayes.designs.risk_set.follow_up import FollowUp, scenario_shares
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.risks import SetRisks
from robustbayes.envelope.problem import Piece
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import Draws
from robustbayes.priors.base import Interval
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.set_fractions import Fractions
from robustbayes.scenarios.curves import RiskOffsets
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT, Lattice
from robustbayes.scenarios.pooling import pooling_shift
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Moment, Unknowns

MOST_TIMES = 1_000


class RiskSetRisks(SetRisks):
    """Matched sets whose times and sampling fractions also give the baseline."""

    def __init__(
        self, question: Question, draws: Draws, sample: Sample, likelihood: Conditional
    ) -> None:
        follow_up = question.scope
        assert isinstance(follow_up, FollowUp)
        super().__init__(question, draws, sample, likelihood, follow_up.event_weights)
        rule = draws.rule
        if rule is not None and rule.unbiased_fit and follow_up.expected_controls is not None:
            standards = follow_up.expected_controls(rule.split.fit.estimate)
            follow_up = replace(follow_up, standards=standards)
        self._follow_up = follow_up
        origin = sample.matrix.mean(axis=0)  # keeps exp(xβ) in range whatever the units
        self._people = {k: own.under(question, origin) for k, own in follow_up.standards.items()}
        at_each_point = partial(self.propagation.at_each_point, question.arms.effect)
        self._hazard = BaselineHazard(
            follow_up, likelihood, sample.matrix - origin, draws, at_each_point
        )
        self._tabulated: dict[int, RiskOffsets] = {}
        self._log_mean_rates: dict[int, Array] = {}  # before the rule: (points, scenarios, draws)

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        assert isinstance(knowledge, Fractions)
        return self._between(*self._hazard.interval(knowledge))

    def axis(self, knowledge: Knowledge) -> Axis | None:
        assert isinstance(knowledge, Fractions)
        events = self._follow_up.event_weights * self.likelihood.cases
        low, high = (float(np.average(end, weights=events)) for end in knowledge.central)
        stated = None if isinstance(knowledge.common, Unknown) else (low, high)
        return Axis("Sampled share of each risk set", stated, 1.0, partial(_common, knowledge))

    def timeline(self, knowledge: Knowledge, most: int = MOST_TIMES) -> Iterator[Moment]:
        assert isinstance(knowledge, Fractions)
        follow_up, shown = self._follow_up, self._shown_times(most)
        firsts, stops = (
            np.searchsorted(follow_up.times, shown, side) for side in ("left", "right")
        )
        totals = self._hazard.totals(knowledge, np.r_[0 * firsts, firsts], np.r_[stops, stops])
        so_far, jumps = np.split(totals, 2, axis=2)
        self._between(*so_far[:, :, -1])  # the last time first, so as to tabulate once
        for place, time in enumerate(shown):
            yield Moment(
                np.datetime64(as_date(time)) if follow_up.dated else time,
                self._between(*so_far[:, :, place] * self._rescaled(time)[:, None]),
                self._between(*jumps[:, :, place]),
            )

    def _shown_times(self, most: int) -> Array:
        times = np.unique(self._follow_up.times[self._follow_up.event_weights > 0])
        return times[np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)]

    def _rescaled(self, time: float) -> Array:
        """Each stratum's factor for lost events, which count as in a window that ends here."""
        events = self._follow_up.events_by_stratum
        weights = self._follow_up.tally_until(time).weights
        return (events > 0) @ weights / np.maximum(events @ (weights > 0), 1e-300)

    def _between(self, least: Array, greatest: Array) -> Unknowns:
        """A piece for each stratum, from its least and greatest Q."""
        with np.errstate(divide="ignore"):
            lows, highs = np.log(least), np.log(greatest)
        standards = self._follow_up.standards
        for k, high in zip(standards, highs, strict=True):
            if k not in self._tabulated or not self._tabulated[k].reaches(high.max()):
                self._tabulate(k, high.max())
        pieces = []
        for (k, people), low, high in zip(self._people.items(), lows, highs, strict=True):
            offsets = self._tabulated[k].shifted(self._pooling_shift)
            curve = HazardCurve(offsets, people.sizes, self._follow_up.length)
            pieces.append(Piece(curve, low, high))
        return Unknowns(pieces)

    @cached_property
    def _pooling_shift(self) -> Array | None:
        standards = self._follow_up.standards
        if self.draws.rule is None or len(standards) == 1:
            return None
        log_hazards = np.log(self._hazard.at_equal_fractions()).swapaxes(0, 1)[:, :, None]
        log_risks = log_hazards + np.array([self._log_mean_rates[k] for k in standards])
        shares = scenario_shares(self.question, self._people.values())
        return pooling_shift(self.draws, log_risks, shares)

    def _tabulate(self, k: int, highest: float) -> None:
        """Work out the offsets of a stratum's standard population, as far as log Q = `highest`."""
        people, lattice, begun = self._people[k], None, self._tabulated.get(k)
        if all(len(shares) == 1 for shares in people.shares):
            profiles = np.vstack(people.matrices) @ self.draws.points().swapaxes(1, 2)
            outputs = np.clip(profiles, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)
        else:
            lattice = Lattice.covering(people.matrices, 0, self.draws, beyond=4)
            nodes = lattice.nodes(lattice.needed(highest))[begun.nodes if begun else 0 :]
            outputs = self.at_each_point(StandardisedRisks(people.matrices, people.shares, nodes))
        scenarios = self.question.risk_scenarios
        offsets = outputs.reshape(len(outputs), -1, len(scenarios), len(self.draws))
        found = RiskOffsets.from_nodes(scenarios, self.draws.combine(offsets), lattice)
        self._tabulated[k] = begun.followed_by(found) if begun else found
        self._log_mean_rates.setdefault(k, offsets[:, 0].copy())


def _common(fractions: Fractions, value: float) -> Fractions:
    return Fractions(fractions.sets, Interval(value, value), None)
