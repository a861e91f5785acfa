"""One corner's risks from a regression: exact at the estimate, and tabulated for the draws."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.curves import Averages, Constant, Exact, Tabulated
from robustbayes.biases.people import Average
from robustbayes.biases.population import BiasedPopulation, Joined, Patterns, Rows, link, risk_of
from robustbayes.fitting.draws import WEIGHTS
from robustbayes.scenarios.lattice import Lattice
from robustbayes.scenarios.propagate import Statistic, propagate

# What the weights add to a statistic's (outputs, draws), where they are no Gamma variables.
WeightNoise = Callable[[Statistic, Joined], Array]


@dataclass
class Regression:
    """`effect` is the combination of coefficients that the question is about."""

    patterns: Patterns
    rows: Rows
    draws: Joined
    effect: Array
    confounding: Confounding | None
    wanted: list[Average]
    noise: WeightNoise | None = None
    expanded: bool = field(default=False, init=False)
    _tabulated: Tabulated | None = field(default=None, init=False)

    def log_odds_ratios(self, change: Array) -> Array:
        """(draws, ...): the corrected effect of (terms, ...) changes in the model's matrix."""
        values, terms = self.draws.values, self.draws.terms
        return ((values[:, :terms] @ change).T + values[:, terms] - values[:, terms + 1]).T

    def averages(self, highest: float | None) -> Averages:
        """As far as a `highest` logit τ, which is None in a cohort."""
        if highest is None:
            return Constant({key: own[0] for key, own in self._risks_at(None).items()})
        if self.draws.seed is None:
            width = len(self.rows.counts) * len(self._points)
            return Exact(self.wanted, self._exactly, width, self._lattice.span)
        if self._tabulated is None or not self._tabulated.reaches(highest):
            risks = self._risks_at(self._lattice.nodes(self._lattice.needed(highest)))
            self._tabulated = Tabulated.of(risks, self._lattice, self.confounding)
        return self._tabulated

    def _statistic(self, nodes: Array | None) -> BiasedPopulation:
        given = self.patterns, self.rows, self.confounding, self.wanted, nodes
        return BiasedPopulation(*given, random=self.noise is None)

    def _risks_at(self, nodes: Array | None) -> dict[Average, Array]:
        statistic, draws = self._statistic(nodes), self.draws
        effect = np.pad(self.effect, (0, draws.values.shape[1] - draws.terms))
        outputs, expanded = propagate(statistic, draws, effect, WEIGHTS, 0)
        self.expanded |= expanded
        links = draws.combine(outputs)
        if self.noise is not None and draws.seed is not None:
            links = links + self.noise(statistic, draws)
        by_node = risk_of(links).reshape(-1, len(self.wanted), len(draws))
        return {average: by_node[:, j] for j, average in enumerate(self.wanted)}

    @cached_property
    def _points(self) -> Array:
        return self.draws.points()

    def _exactly(self, u: Array, draws: Index) -> Array:
        points = self._points[:, draws]
        people, _ = self._statistic(None).people(np.concatenate(points))
        risks = people.averages(self.wanted, np.tile(u, len(points)))
        links = link(risks).reshape(len(self.wanted), len(points), -1)
        return risk_of(self.draws.combine(links.swapaxes(0, 1)))

    @cached_property
    def _lattice(self) -> Lattice:
        """Over the values of τ where some pattern's risk bends, or reaches its cap of 1."""
        values, terms = self.draws.values, self.draws.terms
        _, (shift,) = self._statistic(None).people(values.mean(axis=0)[None])
        among_controls, among_cases, shrink = values[:, terms : terms + 3].T
        caps = -np.log(np.where(shrink > 0, shrink, 1))
        joined = np.column_stack([values[:, :terms], among_controls - among_cases, caps])
        arms = [
            np.column_stack([matrix, np.tile([arm, capped], (len(matrix), 1))])
            for arm, matrix in enumerate(self.patterns.asked)
            for capped in range(1 + caps.any())
        ]
        return Lattice.covering(arms, shift, replace(self.draws, values=joined), beyond=1)
