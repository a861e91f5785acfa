"""The curves of a risk-set study: the sampling fractions reduce to an interval of Q."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from robustbayes.arrays import Array, Index, blocks
from robustbayes.curves.base import RISKS, Axis, Question
from robustbayes.curves.hazards import Baseline, HazardCurve, StandardPopulation, sampled_share
from robustbayes.curves.lattice import PREDICTOR_LIMIT, Gaps, Lattice
from robustbayes.curves.matched import MatchedCurves
from robustbayes.curves.propagate import DIRECT_ROWS, direct, gamma_weights
from robustbayes.data.times import as_date
from robustbayes.envelope.problem import FAR, Measure, Piece, Problem
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import SET_CLASS, WEIGHTS, Draws, stream
from robustbayes.priors.base import Interval
from robustbayes.priors.classes import Unknown
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.risk_sets import Fractions

SIDES = ("reference", "exposed", "difference")
CUMULATIVE = {f"cumulative_rate_{side}": Measure(f"cumulative_rate_{side}") for side in SIDES}
MEAN_RATES = {f"rate_{side}": Measure(f"rate_{side}") for side in SIDES}
JUMPS = {f"jump_{side}": Measure(f"cumulative_rate_{side}") for side in SIDES}
MOST_TIMES = 1_000
KEPT_DRAWS = 10_000
DRIFT_PAIRS = 250
LEAST_DRIFT = 0.15  # terms over √events; below it the drift is under a tenth of a standard error


@dataclass(frozen=True)
class Standard:
    """The people of one stratum to average over: each arm's rows, and their shares of everyone."""

    arms: list[Array]
    shares: Array


@dataclass(frozen=True)
class FollowUp:
    """The usable sets, in the order of time, and the window's standard population by stratum."""

    times: Array
    dated: bool
    strata: Index
    drawn: Index
    scale: Array  # events of the cohort for each usable event; 0 outside the window
    length: float
    standards: dict[int, Standard]
    scale_until: Callable[[float], Array]  # `scale` for the window cut short at a time


class RiskSetCurves(MatchedCurves):
    """Matched sets whose times and sampling fractions also give the baseline."""

    conditional_ratio = "rate_ratio"
    fraction_note = "The attributable fraction is that of rates, among the window's events."

    def __init__(
        self, question: Question, draws: Draws, matrix: Array, likelihood: Conditional
    ) -> None:
        self._follow_up: FollowUp = question.follow_up
        super().__init__(question, draws, matrix, likelihood, self._follow_up.scale)
        self._centre = matrix.mean(axis=0)  # keeps exp(xβ) in range whatever the units
        self._baseline = partial(Baseline, likelihood, matrix - self._centre)
        self._tabulated: dict[int, tuple[Array, Lattice | None]] = {}
        self._kept_steps: Array | None = None
        own = [self._follow_up.strata == k for k in self._follow_up.standards]
        self._counted_by_stratum = np.array(own) * self._follow_up.scale

    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        assert isinstance(knowledge, Fractions)
        measures = RISKS | CUMULATIVE | (MEAN_RATES if np.isfinite(self._follow_up.length) else {})
        each = [
            Problem(pieces, measures, self._ratio(contrast))
            for contrast, pieces in enumerate(self._pieces(*self._hazards(knowledge)))
        ]
        return self._by_contrast(each, self._overall())

    def axis(self, knowledge: Knowledge) -> Axis:
        assert isinstance(knowledge, Fractions)
        weights = self._follow_up.scale * self._likelihood.cases
        low, high = (float(np.average(end, weights=weights)) for end in knowledge.central)
        stated = None if isinstance(knowledge.common, Unknown) else (low, high)
        return Axis("Sampled share of each risk set", stated, 1.0, partial(_common, knowledge))

    def timeline(self, knowledge: Knowledge) -> Iterator[tuple[Any, dict[str, Problem]]]:
        assert isinstance(knowledge, Fractions)
        times = self._follow_up.times
        shown = np.unique(times[self._follow_up.scale > 0])
        shown = shown[
            np.linspace(0, len(shown) - 1, min(len(shown), MOST_TIMES)).round().astype(int)
        ]
        after, before = np.searchsorted(times, shown, "right"), np.searchsorted(times, shown)
        totals = self._running_totals(knowledge, np.r_[after, before])
        self._pieces(totals[0, :, len(shown) - 1], totals[1, :, len(shown) - 1])  # tabulate once
        for place, time in enumerate(shown):
            when = np.datetime64(as_date(time)) if self._follow_up.dated else time
            # Lost events count from their own times on, as in a window that ends here.
            scale = self._follow_up.scale_until(time)
            counted = self._counted_by_stratum > 0
            so_far = counted @ scale / np.maximum(self._counted_by_stratum @ (scale > 0), 1e-300)
            now = totals[:, :, place] * so_far[:, None]
            jump = totals[:, :, place] - totals[:, :, len(shown) + place]
            for hazards, measures in ((now, RISKS | CUMULATIVE), (jump, JUMPS)):
                each = [Problem(pieces, measures) for pieces in self._pieces(*hazards)]
                yield when, self._by_contrast(each, None)

    def _share(self, fraction: Array) -> Array:
        sets = self._likelihood
        return sampled_share(fraction, sets.sizes, self._follow_up.drawn, sets.cases)

    def _hazards(self, fractions: Fractions) -> tuple[Array, Array]:
        """The least and greatest Q, as (strata, draws). Q rises with every set's fraction."""
        if fractions.common is not None and not fractions.by_set:
            sums, owner, kinds = self._sums_by_kind
            low, high = (
                owner @ (sums * sampled_share(end, *kinds))
                for end in fractions.common.picked(self.draws.uniforms())
            )
        elif fractions.ends is not None and fractions.ends[0].ndim == 1:
            ends = fractions.ends[:1] if fractions.known else fractions.ends
            basis = np.vstack([self._counted_by_stratum * self._share(end) for end in ends])
            sums = self._sums(basis)
            low, high = sums[: len(basis) // len(ends)], sums[-(len(basis) // len(ends)) :]
        else:
            last = np.array([len(self._follow_up.times)])
            low, high = self._running_totals(fractions, last)[:, :, 0]
        return low, np.maximum(low, high)

    @cached_property
    def _sums_by_kind(self) -> tuple[Array, Array, Index]:
        """Steps summed over the sets that one common fraction scales alike."""
        sets, drawn = self._likelihood, self._follow_up.drawn
        one_case = sets.cases == 1
        kinds = np.where(one_case, 1, [sets.sizes, drawn, sets.cases])
        kinds, kind_of = np.unique(kinds, axis=1, return_inverse=True)
        counted = self._counted_by_stratum * np.where(one_case, sets.sizes / drawn, 1)
        cells = [
            (stratum, kind)
            for stratum, weights in enumerate(counted)
            for kind in np.unique(kind_of.ravel()[weights > 0])
        ]
        basis = np.array([counted[stratum] * (kind_of.ravel() == kind) for stratum, kind in cells])
        strata, used = np.array(cells).T
        owner = (np.arange(len(counted))[:, None] == strata).astype(float)
        return self._sums(basis), owner, kinds[:, used, None]

    def _sums(self, basis: Array) -> Array:
        """(sums, draws) of the sets' steps. A small study keeps its steps for the next class."""
        if len(self._matrix) > DIRECT_ROWS or len(self.draws) > KEPT_DRAWS:
            return np.exp(self._propagate(self._baseline(basis), WEIGHTS))
        if self._kept_steps is None:
            self._kept_steps = np.vstack([steps for _, steps in self._steps()]).T
        return basis @ self._kept_steps

    def _steps(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of (draws, sets) steps, with their random numbers of events."""
        baseline, seed = self._baseline(self._counted_by_stratum), self.draws.seed
        random = None if seed is None else stream(seed, WEIGHTS)
        for block in blocks(len(self.draws), baseline.rows // 4):
            values = self.draws.values[block]
            yield (
                block,
                baseline.steps(values) * gamma_weights(baseline.counts, len(values), random),
            )

    def _running_totals(self, fractions: Fractions, stops: Index) -> Array:
        """Q over the first `stops` sets, as (2 ends, strata, stops, draws)."""
        uniforms = self.draws.uniforms()
        if fractions.common is not None:
            ends = [end[:, None] for end in fractions.common.picked(uniforms)]
        else:
            ends = [np.atleast_2d(end) for end in fractions.ends or ()]
        estimate = self.draws.seed is None  # one draw, with all the intervals of the class
        if estimate and fractions.plain:
            ends = [end[:1] for end in ends]
        basis, random = self._counted_by_stratum, stream(self.draws.seed or 0, SET_CLASS)
        totals = np.empty(
            (2, len(basis), len(stops), len(ends[0]) if estimate else len(self.draws))
        )
        for block, steps in self._steps():
            own = slice(None) if estimate else block
            if fractions.by_set:
                current = list(fractions.intervals(random, len(uniforms[own])))
            else:
                current = [end[own] if len(end) > 1 else end for end in ends]
            for side, end in enumerate(current):
                scaled = steps * self._share(end)
                for stratum, weights in enumerate(basis):
                    running = np.cumsum(scaled * weights, axis=1)
                    totals[side, stratum, :, own] = (running[:, stops - 1] * (stops > 0)).T
        return totals

    def _pieces(self, least: Array, greatest: Array) -> list[list[Piece]]:
        """For each contrast, a piece for each stratum."""
        pieces: list[list[Piece]] = [[] for _ in self.question.contrasts]
        with np.errstate(divide="ignore"):
            lows, highs = (np.log(end) - self._drift[:, None] for end in (least, greatest))
        for (k, people), low, high in zip(
            self._follow_up.standards.items(), lows, highs, strict=True
        ):
            tables, lattice = self._stratum(k, high.max())
            for contrast, found in enumerate(pieces):
                gaps = Gaps(tables[0], tables[contrast + 1], lattice)
                curve = HazardCurve(gaps, float(people.shares.sum()), self._follow_up.length)
                found.append(Piece(curve, low, high))
        return pieces

    @cached_property
    def _drift(self) -> Array:
        """By stratum, how far the spread of the coefficients lifts the log of the risks.

        With many terms it is about terms / events, and left in, it spoils the coverage. Q serves
        every arm, so it loses only the lift that they all have.
        """
        values, standards = self.draws.values, self._follow_up.standards
        events = self._likelihood.cases.sum()
        if self.draws.seed is None or values.shape[1] < LEAST_DRIFT * np.sqrt(events):
            return np.zeros(len(standards))
        centre = np.median(values, axis=0) if self.draws.centre is None else self.draws.centre
        steps = values[:DRIFT_PAIRS] - centre
        points = np.vstack([centre, centre + steps, centre - steps])
        logs = direct(self._baseline(self._counted_by_stratum), points, None)
        lifts = []
        for hazard, people in zip(logs.T, standards.values(), strict=True):
            arms = [arm - self._centre for arm in people.arms]
            rates = StandardPopulation(arms, people.shares / people.shares.sum(), np.array([-FAR]))
            by_arm = hazard[:, None] + direct(rates, points, None)
            lifts.append(np.min(np.median(by_arm[1:], axis=0) - by_arm[0]))
        return np.array(lifts)

    def _stratum(self, k: int, highest: float) -> tuple[Array, Lattice | None]:
        """The gaps of a stratum's standard population, as (arms, nodes, draws)."""
        if k in self._tabulated:
            tables, lattice = self._tabulated[k]
            if lattice is None or lattice.needed(highest) <= tables.shape[1]:
                return tables, lattice
        people = self._follow_up.standards[k]
        arms = [arm - self._centre for arm in people.arms]
        if len(people.shares) == 1:
            profiles = np.array([arm @ self.draws.values.T for arm in arms])
            self._tabulated[k] = np.clip(profiles, -PREDICTOR_LIMIT, PREDICTOR_LIMIT), None
        else:
            lattice = Lattice.covering(arms, 0, self.draws, beyond=4)
            nodes = lattice.nodes(lattice.needed(highest))
            gaps = self._propagate(
                StandardPopulation(arms, people.shares / people.shares.sum(), nodes)
            )
            self._tabulated[k] = np.array([gaps[a :: len(arms)] for a in range(len(arms))]), lattice
        return self._tabulated[k]


def _common(fractions: Fractions, value: float) -> Fractions:
    return Fractions(fractions.sets, Interval(value, value), None)
