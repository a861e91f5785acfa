"""Risks against the unknown, from how far each scenario lies from it on the link scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array, Index
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import Pair, Piece
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT, Lattice
from robustbayes.scenarios.scenario import AS_OBSERVED, Frequency, Scenario


@dataclass(frozen=True)
class RiskOffsets:
    """Each scenario's risk on the link scale, less the unknown `u`, as a (nodes, draws) table.

    Where everyone has the same covariates the offset does not change with `u`, so there is one
    node and no lattice.
    """

    tables: Mapping[Scenario, Array]
    lattice: Lattice | None = None

    @classmethod
    def constant(cls, offsets: Mapping[Scenario, Array]) -> "RiskOffsets":
        """From each scenario's one offset in each draw."""
        limit = PREDICTOR_LIMIT
        return cls({key: np.clip(value, -limit, limit)[None] for key, value in offsets.items()})

    @classmethod
    def from_nodes(
        cls, scenarios: list[Scenario], offsets: Array, lattice: Lattice | None
    ) -> "RiskOffsets":
        """From (nodes, scenarios, draws)."""
        return cls({key: offsets[:, j].copy() for j, key in enumerate(scenarios)}, lattice)

    @property
    def size(self) -> int:
        return next(iter(self.tables.values())).shape[1]

    @property
    def span(self) -> tuple[float, float]:
        if self.lattice is not None:
            return self.lattice.span
        every = np.concatenate([*self.tables.values(), [[0.0]]], axis=None)
        return -every.max() - 8, -every.min() + 8

    @property
    def nodes(self) -> int:
        return len(next(iter(self.tables.values())))

    def reaches(self, u: float) -> bool:
        """Whether the tables go far enough to be read at `u`."""
        return self.lattice is None or self.lattice.needed(u) <= self.nodes

    def followed_by(self, further: "RiskOffsets") -> "RiskOffsets":
        """With the tables of the lattice's next nodes."""
        tables = {key: np.vstack([own, further.tables[key]]) for key, own in self.tables.items()}
        return replace(self, tables=tables)

    def shifted(self, shifts: Array | None) -> "RiskOffsets":
        """With a (scenarios, draws) shift at every node."""
        if shifts is None:
            return self
        tables = zip(self.tables.items(), shifts, strict=True)
        return replace(self, tables={key: table + shift for (key, table), shift in tables})

    def at(self, u: Array, draws: Index) -> Lazy[Scenario]:
        if self.lattice is None:
            return Lazy(lambda scenario: self.tables[scenario][0, draws])
        read = self.lattice.interpolator(u, draws, self.size)
        return Lazy(lambda scenario: read(self.tables[scenario]))


@dataclass(frozen=True)
class LogisticCurve:
    """The risks of a stratum that is `share` of the population, against the logit of its τ.

    `subgroups` has the (2, draws) shares of its cases and of its controls that are in a subgroup.
    One that is not listed counts as the whole stratum.
    """

    offsets: RiskOffsets
    share: float = 1.0
    subgroups: Mapping[int, Array] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.offsets.size

    @property
    def span(self) -> tuple[float, float]:
        return self.offsets.span

    def turns(self, pairs: list[Pair]) -> list[Array] | None:
        if self.offsets.lattice is not None or self.subgroups:
            return None
        # At a profile a difference turns where the two linear predictors sum to zero.
        scenarios = [[cast(Frequency, name).scenario for name in pair] for pair in pairs]
        return [-(self._constant(one) + self._constant(other)) / 2 for one, other in scenarios]

    def __call__(self, u: Array, draws: Index) -> Components:
        offsets = self.offsets.at(u, draws)

        def people(subgroup: int) -> Array | float:
            if subgroup not in self.subgroups:
                return self.share
            of_cases, of_controls = self.subgroups[subgroup][:, draws]
            return self.share * (expit(u) * of_cases + expit(-u) * of_controls)

        def risk(frequency: Frequency) -> Array:
            scale, scenario = frequency
            if scale == "people" or scenario == AS_OBSERVED:
                value = people(scenario.subgroup) * (1 if scale == "people" else expit(u))
                return np.broadcast_to(value, np.broadcast(u, draws).shape)
            return people(scenario.subgroup) * expit(offsets[scenario] + u)

        return Lazy(risk)

    def _constant(self, scenario: Scenario) -> Array:
        return np.zeros(self.size) if scenario == AS_OBSERVED else self.offsets.tables[scenario][0]


def unknown_baseline(log_odds_ratios: Mapping[Scenario, Array]) -> Piece:
    """Risks with these odds ratios to a baseline risk of which nothing is known."""
    curve = LogisticCurve(RiskOffsets.constant(log_odds_ratios))
    ends = np.full(curve.size, np.inf)
    return Piece(curve, -ends, ends)
