"""Each scenario's risk against τ, stratum by stratum."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from robustbayes.arrays import Array, Index, same_rows
from robustbayes.designs.cumulative.source_population import SourcePopulation
from robustbayes.designs.cumulative.unknown import as_strata, tau_axis
from robustbayes.designs.sample import Sample
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import FAR, Pair, Piece
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import Strata
from robustbayes.scenarios.centring import shift
from robustbayes.scenarios.curves import LogisticCurve, RiskOffsets
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT, Lattice
from robustbayes.scenarios.propagate import direct
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Risks, Unknowns
from robustbayes.scenarios.scenario import REFERENCE, Scenario


@dataclass(frozen=True)
class _Stratum:
    """One stratum's draws."""

    log_cases: Array
    offsets: RiskOffsets


@dataclass(frozen=True)
class _LinkedStrata:
    """Strata whose τ are fixed multiples of the highest one, which is expit(u)."""

    curves: list[LogisticCurve]
    multiples: Array  # (strata, draws)

    @property
    def size(self) -> int:
        return self.curves[0].size

    @property
    def span(self) -> tuple[float, float]:
        starts, stops = zip(*(curve.span for curve in self.curves), strict=True)
        return min(starts), max(stops)

    def turns(self, pairs: list[Pair]) -> None:
        return None

    def __call__(self, u: Array, draws: Index) -> Components:
        each = [
            curve(np.minimum(logit(expit(u) * multiple[draws]), FAR), draws)
            for curve, multiple in zip(self.curves, self.multiples, strict=True)
        ]
        return Lazy(lambda name: np.sum([stratum[name] for stratum in each], axis=0))


class CaseControlRisks(Risks):
    """`completeness` is the share of each stratum's cases that had no missing value."""

    def __init__(
        self, question: Question, draws: Draws, sample: Sample, completeness: Array
    ) -> None:
        super().__init__(question, draws)
        self._sample, self._completeness = sample, completeness
        self._tabulated: dict[int, _Stratum] = {}

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        strata = as_strata(knowledge)
        pieces = self._separate(strata) if strata.classes else [self._linked(strata)]
        return Unknowns(pieces, any_mixture=strata.shares is None)

    def axis(self, knowledge: Knowledge) -> Axis | None:
        return tau_axis(as_strata(knowledge))

    def checked_fraction(self) -> Array:
        """The limit as τ goes to 0, with the strata weighted by their shares of the cases."""
        strata = [self._stratum(k, -FAR) for k in range(len(self._sample.strata))]
        shares = softmax([stratum.log_cases for stratum in strata], axis=0)
        log_remaining = [stratum.offsets.tables[Scenario(REFERENCE)][0] for stratum in strata]
        return -np.sum(shares * np.expm1(log_remaining), axis=0)

    def _separate(self, strata: Strata) -> list[Piece]:
        """A piece for each stratum, whose τ moves on its own."""
        shares = np.ones(len(strata.chosen))
        if strata.shares is not None:
            shares = strata.shares[strata.chosen] / strata.shares[strata.chosen].sum()
        pieces = []
        for k, prior_class, share in zip(strata.chosen, strata.parts, shares, strict=True):
            low, high = map(logit, prior_class.picked(self.draws.uniforms(k)))
            offsets = self._stratum(k, high.max()).offsets
            pieces.append(Piece(LogisticCurve(offsets, share), low, high))
        return pieces

    def _linked(self, strata: Strata) -> Piece:
        """One piece, in which the overall τ sets every stratum's."""
        multiples = self._multiples(strata)
        highest = multiples.max(axis=0)
        ends = strata.parts[0].picked(self.draws.uniforms())
        low, high = (logit(np.minimum(end * highest, 1)) for end in ends)
        sizes = np.asarray(strata.shares)[strata.chosen]
        curves = [
            LogisticCurve(self._stratum(k, high.max() + 1e-6).offsets, share)
            for k, share in zip(strata.chosen, sizes / sizes.sum(), strict=True)
        ]
        return Piece(_LinkedStrata(curves, multiples[strata.chosen] / highest), low, high)

    def _multiples(self, strata: Strata) -> Array:
        """τₖ / τ: each stratum's share of the cases over its share of the population."""
        sizes = np.asarray(strata.shares)
        log_cases = [
            self._stratum(k, -FAR).log_cases - np.log(kept)
            for k, kept in enumerate(self._completeness)
        ]
        return softmax(log_cases, axis=0) / (sizes / sizes.sum())[:, None]

    def _stratum(self, k: int, highest: float) -> _Stratum:
        """Tabulate a stratum as far as `highest`. A longer table starts with the shorter one."""
        if k not in self._tabulated or not self._tabulated[k].offsets.reaches(highest):
            self._tabulated[k] = self._tabulate(k, highest)
        return self._tabulated[k]

    def _tabulate(self, k: int, highest: float) -> _Stratum:
        sample = self._sample
        rows = sample.rows_in([k])
        arms = [matrix[rows] for matrix in self.question.arms.matrices]
        lattice, nodes = None, np.empty(0)
        if not all(map(same_rows, arms)):
            sampled = float(logit(sample.cases[rows].sum() / sample.people[rows].sum()))
            lattice = Lattice.covering(arms, sampled, self.draws, beyond=1)
            nodes = lattice.nodes(lattice.needed(highest))
        statistic = SourcePopulation(sample.matrix[rows], sample.people[rows], arms, nodes)
        outputs = self.propagate(statistic, WEIGHTS, k)
        tables = _tables(outputs, self.draws.values, arms)
        if self.draws.centre is not None:
            centre = self.draws.centre[None]
            self._recentre(tables, _tables(direct(statistic, centre, None).T, centre, arms)[..., 0])
        by_scenario = {Scenario(arm): table for arm, table in enumerate(tables)}
        return _Stratum(outputs[1], RiskOffsets(by_scenario, lattice))

    def _recentre(self, tables: Array, fitted: Array) -> None:
        """Arms a constant odds ratio apart move together, and so keep that ratio."""
        tied = np.array([direction is not None for direction in self.question.arms.directions])
        for group in (np.flatnonzero(tied), *np.flatnonzero(~tied)[:, None]):
            tables[group] -= shift(tables[group], fitted[group])[:, None]


def _tables(outputs: Array, coefficients: Array, arms: list[Array]) -> Array:
    """The offsets as (arms, nodes, draws), from the outputs of `SourcePopulation`."""
    log_odds, _, *offsets = outputs
    if offsets:
        return np.array([offsets[arm :: len(arms)] for arm in range(len(arms))])
    profiles = np.array([coefficients @ arm[0] - log_odds for arm in arms])
    return np.clip(profiles, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)[:, None]
