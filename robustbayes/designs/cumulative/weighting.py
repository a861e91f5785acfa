"""King and Zeng's weighting estimator, which needs a fit of its own at every τ."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from robustbayes.arrays import Array, Index
from robustbayes.designs.cumulative.stratum import StratumRows
from robustbayes.designs.cumulative.unknown import tau_axis
from robustbayes.designs.cumulative.weights import at_population_totals
from robustbayes.designs.sample import Sample
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import Pair, Piece
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.draws import Draws, midpoints
from robustbayes.fitting.multipliers import SharedWeights
from robustbayes.fitting.newton import Diverging
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.strata import as_strata
from robustbayes.scenarios.curves import LogisticCurve, RiskOffsets
from robustbayes.scenarios.lattice import DRAW_STEP, ESTIMATE_STEP, EvenLattice
from robustbayes.scenarios.propagate import propagate
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis, Risks, Unknowns
from robustbayes.scenarios.scenario import Frequency, Scenario

# In logit τ. Beyond these a fit has reached its limit, or would lose its digits.
LOWEST, HIGHEST = -20.0, 12.0


def middle_tau(prior: PriorClass) -> float:
    """The τ at which the coefficients are reported: the middle, on the logit scale."""
    _require_inside(*prior.picked(midpoints(10_000)))
    low, high = prior.central
    return low if low == high else float(1 / (1 + np.exp(-logit([low, high]).mean())))


def _require_inside(low: Array, high: Array) -> None:
    if low.min() <= 0 or high.max() >= 1:
        raise RobustBayesError(
            'fit="weighting" weights the cases by tau, so tau must be kept away from 0 and 1. '
            "Give a range, as in tau=(0.001, 0.005), or give the class a support= inside (0, 1)."
        )


def weighted_at(sample: Sample, logit_tau: float) -> Sample:
    """The sample with the weights of one τ."""
    return at_population_totals(sample, float(np.clip(logit_tau, LOWEST, HIGHEST)))


class _Node(NamedTuple):
    """At one τ: the risks' offsets and the log odds ratios, each (scenarios, draws)."""

    offsets: Array
    log_ratios: Array
    subgroup_sizes: dict[int, Array]


@dataclass(frozen=True)
class _Curve:
    """The risks, and the odds ratios too, against logit τ."""

    risks: LogisticCurve
    log_ratios: RiskOffsets

    @property
    def size(self) -> int:
        return self.risks.size

    @property
    def span(self) -> tuple[float, float]:
        return self.risks.span

    def turns(self, pairs: list[Pair]) -> None:
        return None

    def __call__(self, u: Array, draws: Index) -> Components:
        risks, log_ratios = self.risks(u, draws), self.log_ratios.at(u, draws)

        def component(frequency: Frequency) -> Array:
            if frequency.scale == "conditional_ratio":
                return np.exp(np.clip(log_ratios[frequency.scenario], -300, 300))
            return risks[frequency]

        return Lazy(component)


class WeightingRisks(Risks):
    """The draws are of the fit in `sample`, at one τ. Their multipliers carry them to any other."""

    ratio_is_fixed = False

    def __init__(self, question: Question, draws: Draws, sample: Sample) -> None:
        super().__init__(question, draws)
        self._sample = sample
        self._step = ESTIMATE_STEP if draws.seed is None else DRAW_STEP
        self._directions: Mapping[Scenario, Array | None] = {
            scenario: question.direction(scenario)
            for scenario in question.scenarios("conditional_ratio")
        }
        self._nodes: dict[int, _Node] = {}

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        (prior,) = as_strata(knowledge).parts
        ends = prior.picked(self.draws.uniforms())
        _require_inside(*ends)
        low, high = map(logit, ends)
        reach = np.clip([low.min(), high.max()], LOWEST + 2, HIGHEST - 2)
        lattice, places = EvenLattice.around(reach[0], reach[1], self._step)
        nodes = list(map(self._node, places))
        offsets = np.array([node.offsets for node in nodes])
        log_ratios = np.array([node.log_ratios for node in nodes])
        risks = RiskOffsets.from_nodes(self.question.risk_scenarios, offsets, lattice)
        ratios = RiskOffsets.from_nodes(list(self._directions), log_ratios, lattice)
        # A fit keeps each exposure's share of the cases and of the controls, at every τ.
        of_risks = LogisticCurve(risks, subgroups=nodes[0].subgroup_sizes)
        curve = _Curve(of_risks, ratios if self._directions else risks)
        return Unknowns([Piece(curve, low, high)])

    def axis(self, knowledge: Knowledge) -> Axis | None:
        return tau_axis(as_strata(knowledge))

    def _node(self, place: int) -> _Node:
        if place not in self._nodes:
            u = place * self._step
            sample = weighted_at(self._sample, u)
            draws, rows = self._draws_in(sample), StratumRows(sample, self.question, 0)
            outputs, expanded = propagate(
                rows.statistic(np.array([u])), draws, self.question.arms.effect
            )
            self.propagation.expanded |= expanded
            directions = np.array(list(self._directions.values()), dtype=float)
            log_ratios = directions.reshape(-1, len(sample.terms)) @ draws.values.T
            offsets, sizes = rows.offsets(outputs[0])[0], rows.subgroup_sizes(outputs[0])
            self._nodes[place] = _Node(offsets, log_ratios, sizes)
        return self._nodes[place]

    def _draws_in(self, sample: Sample) -> Draws:
        """The draws of another τ's fit, from the same multipliers."""
        try:
            found = sample.design_fit
        except Diverging:
            raise RobustBayesError(
                "The weighted fit has no finite answer at one end of tau. Narrow the range, merge "
                'sparse levels, or leave out fit="weighting".'
            ) from None
        if self.draws.shared is None:
            return Draws(found.fit.estimate[None], None)
        assert sample.units is not None
        multipliers = self.draws.shared.multipliers
        values = found.fit.estimate + multipliers.errors(found.loadings)
        shared = SharedWeights(found.fit, sample.units, multipliers)
        return replace(self.draws, values=values, shared=shared)
