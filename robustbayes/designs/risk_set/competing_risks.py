"""Risks with competing events: the plain risk, averaged over the time at which one strikes.

So the whole path of the baseline hazard Q matters, and not only its total.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.designs.outside import competing_place
from robustbayes.designs.risk_set.risks import MOST_TIMES, RiskSetRisks
from robustbayes.designs.sample import Sample
from robustbayes.envelope.box import Box
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import FAR, Curve
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import Draws
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import NamedRates, WithRates
from robustbayes.priors.risk_sets import Fractions
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Moment, Unknowns
from robustbayes.scenarios.scenario import Frequency

# Sets count as one step while the cumulative competing rate rises by less than this, which moves
# a risk by about 1 part in 10,000. An estimate of up to EXACT_SETS sets takes each on its own.
STEP_WIDTH, EXACT_SETS = 0.04, 2_000
ALL_LOST = 12  # beyond this cumulative rate, the steps widen
TIMES_IF_KNOWN, TIMES_IF_BOUNDED = 120, 30
DRAW_TOLERANCE = 1e-4  # of a random draw's extremes, which is far below the Monte Carlo error
_NUDGE = 1e-5


@dataclass(frozen=True)
class Paths:
    """Risks against each stratum's steps in Q, which the competing rates' scales follow."""

    curves: list[Curve]
    competing: Array  # (sets of rates, steps): cumulative, at each step

    def values(self, point: Array, rows: Index) -> Components:
        plain, stopped = self._plain(self._hazards(point), rows), self._stopped(point)

        def value(frequency: Frequency) -> Array:
            total = np.sum([stratum[frequency] for stratum in plain], axis=0)
            if frequency.scale == "people":
                return total[0]
            return np.sum(stopped[self._place(frequency)] * total, axis=0)

        return Lazy(value)

    def slopes(self, point: Array, rows: Index) -> Components:
        hazards, stopped = self._hazards(point), self._stopped(point)
        here, below = self._plain(hazards, rows), self._plain(hazards * (1 - _NUDGE), rows)

        def slope(frequency: Frequency) -> Array:
            rises = [
                one[frequency] - other[frequency] for one, other in zip(here, below, strict=True)
            ]
            at_each = stopped[self._place(frequency)] * np.array(rises) / (_NUDGE * hazards)
            # A step raises Q at its own time and at every later one.
            return np.cumsum(at_each[:, ::-1], axis=1)[:, ::-1].reshape(-1, len(rows))

        return Lazy(slope)

    def _hazards(self, point: Array) -> Array:
        steps = point[: -len(self.competing)].reshape(len(self.curves), -1, point.shape[1])
        return np.maximum(np.cumsum(steps, axis=1), np.exp(-FAR))

    def _plain(self, hazards: Array, rows: Index) -> list[Components]:
        each = zip(self.curves, np.log(hazards), strict=True)
        return [curve(u, rows % curve.size) for curve, u in each]

    def _stopped(self, point: Array) -> Array:
        """The chance that each step is the last one before a competing event."""
        chances = np.exp(-self.competing[..., None] * point[-len(self.competing) :, None])
        chances[:, :-1] -= chances[:, 1:].copy()
        return chances

    def _place(self, frequency: Frequency) -> int:
        return competing_place(frequency.scenario, len(self.competing))


class CompetingRisks(RiskSetRisks):
    """Every set's fraction and every scale of the competing rates moves on its own."""

    def __init__(
        self,
        question: Question,
        draws: Draws,
        sample: Sample,
        likelihood: Conditional,
        competing: NamedRates,
    ) -> None:
        super().__init__(question, draws, sample, likelihood)
        start, times = self._follow_up.start, self._follow_up.times
        self._competing = np.array([rates.cumulative(start, times) for rates in competing.values()])

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        assert isinstance(knowledge, WithRates)
        _, steps, competing = self._steps(knowledge, np.empty(0, dtype=int))
        return self._boxed(super().unknowns(knowledge.inner), knowledge, steps, competing)

    def axis(self, knowledge: Knowledge) -> None:
        return None

    def timeline(self, knowledge: Knowledge, most: int = MOST_TIMES) -> Iterator[Moment]:
        assert isinstance(knowledge, WithRates)
        most = min(most, TIMES_IF_KNOWN if knowledge.single else TIMES_IF_BOUNDED)
        shown = self._shown_times(most)
        cuts = np.searchsorted(self._follow_up.times, shown, "right")
        stops, steps, competing = self._steps(knowledge, cuts)
        moments = super().timeline(knowledge.inner, most)
        for (label, so_far, jump), time, cut in zip(moments, shown, cuts, strict=True):
            count = int(np.sum(stops <= cut))
            own = steps[:, :, :count] * self._rescaled(time)[:, None, None]
            yield Moment(label, self._boxed(so_far, knowledge, own, competing[:, :count]), jump)

    def _boxed(
        self, plain: Unknowns, knowledge: WithRates[Fractions], steps: Array, competing: Array
    ) -> Unknowns:
        """From the (2, strata, steps, draws) ends of the steps."""
        total = steps.sum(axis=2)
        paths = Paths([piece.curve for piece in self._between(*total).pieces], competing)
        path = steps.reshape(2, -1, steps.shape[-1])
        low, high = knowledge.ends(self.draws, path)
        box = Box(paths.values, low, high, len(path[0]), paths.slopes)
        if self.draws.seed is not None:
            box = replace(box, tolerance=DRAW_TOLERANCE)
        return Unknowns(plain.pieces, box=box)

    def _steps(self, knowledge: WithRates[Fractions], cuts: Index) -> tuple[Index, Array, Array]:
        """Where each step stops, its least and greatest size, and its competing rates."""
        fractions = knowledge.inner
        if isinstance(fractions.common, Unknown):
            raise RobustBayesError(
                "competing= needs to know how many people were at risk. Give at least a range, as "
                "in tau=rb.AtRisk(200, 1400)."
            )
        weights = self._follow_up.event_weights * self.likelihood.cases
        counted = np.flatnonzero(weights)
        highest = np.array([scale.widened().high for scale in knowledge.scales.values()])
        lost = np.max(highest[:, None] * self._competing[:, counted], axis=0)
        if self.draws.seed is not None or len(counted) > EXACT_SETS:
            lost = (
                np.minimum(lost, ALL_LOST) + np.log1p(np.maximum(lost - ALL_LOST, 0))
            ) // STEP_WIDTH
        stops = np.union1d(counted[np.diff(lost, append=np.inf) > 0] + 1, cuts)
        starts = np.r_[0, stops[:-1]]
        totals = self._hazard.totals(fractions, 0 * stops, stops)
        steps = np.sort(np.maximum(np.diff(totals, axis=2, prepend=0), 0), axis=0)
        # A step's competing rate is that of its sets, each weighted roughly by its part in Q.
        weights = weights * np.mean(fractions.central, axis=0)
        sizes = np.add.reduceat(weights, starts)
        competing = np.add.reduceat(weights * self._competing, starts, axis=1)
        return stops, steps, np.maximum.accumulate(competing / np.maximum(sizes, 1e-300), axis=1)
