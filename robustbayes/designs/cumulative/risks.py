"""Each scenario's risk against τ, stratum by stratum."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from robustbayes.arrays import Array, Index
from robustbayes.designs.cumulative.stratum import StratumRows
from robustbayes.designs.cumulative.unknown import tau_axis
from robustbayes.designs.sample import Sample
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import FAR, Pair, Piece
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import Strata, as_strata
from robustbayes.scenarios.curves import LogisticCurve, RiskOffsets
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT, Lattice
from robustbayes.scenarios.pooling import pooling_shift
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Risks, Unknowns
from robustbayes.scenarios.scenario import REFERENCE, Scenario


@dataclass(frozen=True)
class _Stratum:
    """One stratum's draws."""

    log_cases: Array
    offsets: RiskOffsets
    rare_offsets: Array  # as τ goes to 0, and before the rule: (points, scenarios, draws)
    subgroup_sizes: dict[int, Array]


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
        self._rows = [StratumRows(sample, question, k) for k in range(len(sample.strata))]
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
        intervals = [
            tuple(map(logit, prior_class.picked(self.draws.uniforms(k))))
            for k, prior_class in zip(strata.chosen, strata.parts, strict=True)
        ]
        curves = self._curves(strata, shares, [high.max() for _, high in intervals])
        return [Piece(curve, *interval) for curve, interval in zip(curves, intervals, strict=True)]

    def _linked(self, strata: Strata) -> Piece:
        """One piece, in which the overall τ sets every stratum's."""
        multiples = self._multiples(strata)
        highest = multiples.max(axis=0)
        ends = strata.parts[0].picked(self.draws.uniforms())
        low, high = (logit(np.minimum(end * highest, 1)) for end in ends)
        sizes = np.asarray(strata.shares)[strata.chosen]
        curves = self._curves(strata, sizes / sizes.sum(), [high.max() + 1e-6] * len(sizes))
        return Piece(_LinkedStrata(curves, multiples[strata.chosen] / highest), low, high)

    def _multiples(self, strata: Strata) -> Array:
        """τₖ / τ: each stratum's share of the cases over its share of the population."""
        sizes = np.asarray(strata.shares)
        log_cases = [
            self._stratum(k, -FAR).log_cases - np.log(kept)
            for k, kept in enumerate(self._completeness)
        ]
        return softmax(log_cases, axis=0) / (sizes / sizes.sum())[:, None]

    def _curves(self, strata: Strata, shares: Array, highest: list[float]) -> list[LogisticCurve]:
        """Those of the strata asked about, each as far as its highest logit τ."""
        tabulated, shift = list(map(self._stratum, strata.chosen, highest)), None
        if self.draws.rule is not None and len(tabulated) > 1 and strata.shares is not None:
            cases = np.bincount(self._sample.strata.codes, self._sample.cases)
            weights = np.array([cases[k] * self._rows[k].fractions for k in strata.chosen])
            rare = np.array([stratum.rare_offsets for stratum in tabulated])
            shift = pooling_shift(self.draws, rare, weights)
        return [
            LogisticCurve(stratum.offsets.shifted(shift), share, stratum.subgroup_sizes)
            for stratum, share in zip(tabulated, shares, strict=True)
        ]

    def _stratum(self, k: int, highest: float) -> _Stratum:
        """Tabulate a stratum as far as `highest`. A longer table starts with the shorter one."""
        if k not in self._tabulated or not self._tabulated[k].offsets.reaches(highest):
            self._tabulated[k] = self._tabulate(k, highest)
        return self._tabulated[k]

    def _tabulate(self, k: int, highest: float) -> _Stratum:
        rows = self._rows[k]
        if rows.at_profiles:
            lattice, outputs = None, self.at_each_point(rows.statistic(np.empty(0)), WEIGHTS, k)
            offsets = rows.offsets(outputs, self.draws.points())
            offsets = np.clip(offsets, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)
        else:
            lattice = Lattice.covering(rows.matrices, rows.sampled_logit, self.draws, beyond=1)
            statistic = rows.statistic(lattice.nodes(lattice.needed(highest)))
            outputs = self.at_each_point(statistic, WEIGHTS, k)
            offsets = rows.offsets(outputs)
        reported = self.draws.combine(outputs)
        return _Stratum(
            reported[1].copy(),
            RiskOffsets.from_nodes(rows.scenarios, self.draws.combine(offsets), lattice),
            offsets[:, 0].copy(),
            rows.subgroup_sizes(reported),
        )
