"""Risks and rates against the log of the cumulative baseline hazard, Q."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import exprel

from robustbayes.arrays import Array, Index, blocks
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.envelope.problem import Pair
from robustbayes.scenarios.curves import RiskOffsets
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.scenario import Frequency


@dataclass(frozen=True)
class HazardCurve:
    """A stratum, with each subgroup's share of everyone. Its offsets are cloglog(risk) − log Q."""

    offsets: RiskOffsets
    shares: Mapping[int, float]
    length: float  # of the window; infinite if none was given

    @property
    def size(self) -> int:
        return self.offsets.size

    @property
    def span(self) -> tuple[float, float]:
        return self.offsets.span

    def turns(self, pairs: list[Pair]) -> list[Array] | None:
        if self.offsets.lattice is not None:
            return None
        found = []
        for pair in cast(list[tuple[Frequency, Frequency]], pairs):
            if pair[0].scale == "risk":  # rates are proportional to Q
                exposed, reference = (self.offsets.tables[side.scenario][0] for side in pair)
                # Q* = log(r₁/r₀) / (r₁ − r₀), in a form that holds at r₁ = r₀ too.
                found.append(-reference - np.log(exprel(exposed - reference)))
        return found

    def __call__(self, u: Array, draws: Index) -> Components:
        offsets = self.offsets.at(u, draws)

        def value(frequency: Frequency) -> Array:
            share = self.shares[frequency.scenario.subgroup]
            if frequency.scale == "people":
                return np.full(np.broadcast(u, draws).shape, share)
            if frequency.scale == "risk":
                return -share * np.expm1(-np.exp(offsets[frequency.scenario] + u))
            # The first node is Q = 0, where the offset is the log of the mean relative rate.
            cumulative = share * np.exp(self.offsets.tables[frequency.scenario][0, draws] + u)
            return cumulative / self.length if frequency.scale == "rate" else cumulative

        return Lazy(value)


class StandardisedRisks(Statistic):
    """The offset of each arm at each node, for its people, whose fixed `shares` add up to 1."""

    def __init__(self, arms: list[Array], shares: list[Array], nodes: Array) -> None:
        self.arms, self.shares, self.nodes, self.rows = arms, shares, nodes, max(map(len, shares))

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        hazards = np.exp(self.nodes)
        offsets = np.empty((len(coefficients), len(hazards), len(self.arms)))
        for a, arm in enumerate(self.arms):
            rates = np.exp(np.clip(coefficients @ arm.T, -PREDICTOR_LIMIT, PREDICTOR_LIMIT))
            # Survival relative to the safest person keeps its digits at both ends.
            lowest = rates.min(axis=1)
            # Only a slight hazard needs expm1 for that, which takes twice as long as exp.
            slight = hazards * lowest.min() < 1e-4
            sums = np.zeros((len(hazards), len(coefficients)))
            for rows in blocks(len(arm), len(coefficients)):
                excess = lowest[:, None] - rates[:, rows]
                for k, hazard in enumerate(hazards):
                    power = np.expm1 if slight[k] else np.exp
                    # Both are slow where they underflow.
                    sums[k] += power(np.maximum(excess * hazard, -300)) @ self.shares[a][rows]
            sums[slight], sums[~slight] = np.log1p(sums[slight]), np.log(sums[~slight])
            offsets[..., a] = np.log(lowest - sums / hazards[:, None]).T
        return offsets.reshape(len(coefficients), -1)

    def slack(self, outputs: Array) -> Array:
        # Where nearly everyone has had the event, the offset hardly moves the risk.
        total = np.exp(np.clip(outputs + np.repeat(self.nodes, len(self.arms)), -20, 3))
        return np.where(total > 1, 1e-4 * np.exp(total) / total, 1e-9)
