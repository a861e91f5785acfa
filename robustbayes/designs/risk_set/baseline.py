"""The cumulative baseline hazard Q. It rises with every set's sampling fraction, so any knowledge
of the fractions reduces to an interval of Q.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array, Index, blocks
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import SET_CLASS, WEIGHTS, Draws, stream
from robustbayes.fitting.subsets import moments
from robustbayes.priors.set_fractions import Fractions
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.propagate import DIRECT_ROWS, Statistic, gamma_weights
from robustbayes.scenarios.sums import LogSums

KEPT_DRAWS = 10_000


class HazardSteps(LogSums):
    """Logs of sums, by `basis`, of the sets' steps in Q before the sampling fraction comes in.

    The weights are the numbers of events, which are random too: without them the risks'
    intervals are too short.
    """

    counts: Array

    def __init__(self, likelihood: Conditional, matrix: Array, basis: Array) -> None:
        self.likelihood, self.matrix, self.basis = likelihood, matrix, basis
        self.rows, self.counts = len(matrix), likelihood.cases.astype(float)

    def steps(self, coefficients: Array) -> Array:
        """(draws, sets): e_{d−1} / (d e_d), which for one case is 1 / Σ exp(xβ)."""
        predictor = self.matrix @ coefficients.T
        logs = np.empty((len(self.counts), len(coefficients)))
        for stack in self.likelihood.stacks:
            logs[stack.sets] = -moments(stack, predictor).log_ratio
        return np.exp(np.clip(logs.T, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)) / self.counts

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        yield self.steps(coefficients), self.basis


def sampled_share(fraction: Array, kept: Index, drawn: Index, cases: Index) -> Array:
    """(n − d + 1)/(N − d + 1) for n rows kept, of `drawn` that were `fraction` of the N at risk."""
    return (kept - cases + 1) * fraction / (drawn - (cases - 1) * fraction)


def per_unit_fraction(sets: Conditional, drawn: Index) -> Array:
    """The slope of `sampled_share` at a fraction of 0."""
    return (sets.sizes - sets.cases + 1) / drawn


class BaselineHazard:
    """Q of each stratum that has a standard population, for a person whose `matrix` row is zero."""

    def __init__(
        self,
        follow_up: FollowUp,
        likelihood: Conditional,
        matrix: Array,
        draws: Draws,
        at_each_point: Callable[[Statistic, int], Array],
    ) -> None:
        self._follow_up, self._likelihood, self._matrix = follow_up, likelihood, matrix
        self._draws, self._at_each_point = draws, at_each_point
        self._events = follow_up.events_by_stratum

    def interval(self, fractions: Fractions) -> tuple[Array, Array]:
        """The least and greatest Q over the window, as (strata, draws)."""
        if fractions.common is not None and not fractions.by_set:
            sums, owner, kinds = self._sums_by_kind
            ends = fractions.common.picked(self._draws.uniforms())
            low, high = (
                self._reported(owner @ (sums * sampled_share(end, *kinds))) for end in ends
            )
        elif fractions.ends is not None and fractions.ends[0].ndim == 1:
            distinct = fractions.ends[:1] if fractions.known else fractions.ends
            basis = np.vstack([self._events * self._share(end) for end in distinct])
            sums = self._reported(self._sums(basis))
            low, high = sums[: len(self._events)], sums[-len(self._events) :]
        else:
            every_set = np.array([0]), np.array([len(self._follow_up.times)])
            low, high = self.totals(fractions, *every_set)[:, :, 0]
        return np.minimum(low, high), np.maximum(low, high)

    def at_equal_fractions(self) -> Array:
        """(points, strata, draws): Q over a small fraction that all sets share, before the rule."""
        return self._sums(self._events * per_unit_fraction(self._likelihood, self._follow_up.drawn))

    def totals(self, fractions: Fractions, starts: Index, stops: Index) -> Array:
        """Q over some runs of sets, as (2 ends, strata, runs, draws)."""
        uniforms = self._draws.uniforms()
        if fractions.common is not None:
            ends = [end[:, None] for end in fractions.common.picked(uniforms)]
        else:
            ends = [np.atleast_2d(end) for end in fractions.ends or ()]
        estimate = self._draws.seed is None  # one draw, with all the intervals of the class
        if estimate and fractions.plain:
            ends = [end[:1] for end in ends]
        random = stream(self._draws.seed or 0, SET_CLASS)
        columns = len(ends[0] if ends else uniforms) if estimate else len(self._draws)
        totals = np.empty((2, len(self._events), len(stops), columns))
        for block, steps in self._steps():
            own = slice(None) if estimate else block
            if fractions.by_set:
                current = list(fractions.intervals(random, len(uniforms[own])))
            elif fractions.spill is not None:
                current = list(fractions.at(uniforms[own, None]))
            else:
                current = [end[own] if len(end) > 1 else end for end in ends]
            for side, end in enumerate(current):
                shares = self._share(end)
                for stratum, weights in enumerate(self._events):
                    runs = [_run_sums(point * shares * weights, starts, stops) for point in steps]
                    totals[side, stratum, :, own] = self._reported(np.array(runs)).T
        return np.sort(totals, axis=0)

    def _reported(self, hazards: Array) -> Array:
        """From Q at each of a draw's points. The rule acts on the log of the sum, not of a step."""
        if self._draws.rule is None:
            return hazards[0]
        occurs = (hazards > 0).all(axis=0)
        logs = self._draws.combine(np.log(np.where(occurs, hazards, 1)))
        return np.where(occurs, np.exp(logs), 0.0)

    def _share(self, fraction: Array) -> Array:
        sets = self._likelihood
        return sampled_share(fraction, sets.sizes, self._follow_up.drawn, sets.cases)

    @cached_property
    def _sums_by_kind(self) -> tuple[Array, Array, Index]:
        """Steps summed over the sets that one common fraction scales alike.

        Returns the sums, the matrix that adds them up by stratum, and each one's kind of set.
        """
        sets, drawn = self._likelihood, self._follow_up.drawn
        one_case = sets.cases == 1
        kinds = np.where(one_case, 1, [sets.sizes, drawn, sets.cases])
        kinds, kind_of = np.unique(kinds, axis=1, return_inverse=True)
        counted = self._events * np.where(one_case, sets.sizes / drawn, 1)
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
        """(points, sums, draws) of the sets' steps. A small study keeps them for the next class."""
        if len(self._matrix) > DIRECT_ROWS or len(self._draws) > KEPT_DRAWS:
            statistic = HazardSteps(self._likelihood, self._matrix, basis)
            return np.exp(self._at_each_point(statistic, WEIGHTS))
        return basis @ self._kept_steps

    @cached_property
    def _kept_steps(self) -> Array:
        return np.concatenate([steps for _, steps in self._steps()], axis=1).swapaxes(1, 2)

    def _steps(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of (points, draws, sets) steps, with their random numbers of events."""
        statistic, seed = (
            HazardSteps(self._likelihood, self._matrix, self._events),
            self._draws.seed,
        )
        random, points = None if seed is None else stream(seed, WEIGHTS), self._draws.points()
        for block in blocks(len(self._draws), statistic.rows // 4):
            events = gamma_weights(statistic.counts, block.stop - block.start, random)
            steps = statistic.steps(np.concatenate(points[:, block]))
            yield block, steps.reshape(len(points), *events.shape) * events


def _run_sums(steps: Array, starts: Index, stops: Index) -> Array:
    """(draws, runs), from (draws, sets)."""
    running = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    return running[:, stops] - running[:, starts]
