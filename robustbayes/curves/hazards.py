"""Risks and rates against the log of the cumulative baseline hazard, Q."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from robustbayes.arrays import Array, Index, blocks
from robustbayes.curves.lattice import PREDICTOR_LIMIT, GapCurve
from robustbayes.curves.propagate import Statistic
from robustbayes.curves.sums import LogSums
from robustbayes.envelope.problem import Components
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.subsets import moments


@dataclass(frozen=True)
class HazardCurve(GapCurve):
    """Components of a group that is `share` of the people; a gap is cloglog(risk) − log Q."""

    share: float
    length: float  # of the window; infinite if none was given

    @property
    def turn(self) -> Array | None:
        if self.gaps.lattice is not None:
            return None
        # Q* = log(r₁/r₀) / (r₁ − r₀), in a form that holds at r₁ = r₀ too.
        reference, exposed = self.gaps.reference[0], self.gaps.exposed[0]
        return -reference - np.log(exprel(exposed - reference))

    def __call__(self, u: Array, draws: Index) -> Components:
        reference, exposed = (np.exp(gap + u) for gap in self.gaps.at(u, draws))
        apart = exposed - reference
        between = -np.exp(-np.minimum(reference, exposed)) * np.expm1(-np.abs(apart))
        found = {
            "reference": -self.share * np.expm1(-reference),
            "exposed": -self.share * np.expm1(-exposed),
            "difference": self.share * np.sign(apart) * between,
        }
        # The first node is Q = 0, where the gap is the log of the mean relative rate.
        tables = (self.gaps.reference, self.gaps.exposed)
        first, second = (self.share * np.exp(table[0, draws] + u) for table in tables)
        for side, value in (
            ("reference", first),
            ("exposed", second),
            ("difference", second - first),
        ):
            found[f"cumulative_rate_{side}"] = value
            if np.isfinite(self.length):
                found[f"rate_{side}"] = value / self.length
        return found


class StandardPopulation(Statistic):
    """The gap of each arm at each node, for people with fixed `shares` that add up to 1."""

    def __init__(self, arms: list[Array], shares: Array, nodes: Array) -> None:
        self.arms, self.shares, self.nodes, self.rows = arms, shares, nodes, len(shares)

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        hazards = np.exp(self.nodes)
        gaps = np.empty((len(coefficients), len(hazards), len(self.arms)))
        for a, arm in enumerate(self.arms):
            rates = np.exp(np.clip(coefficients @ arm.T, -PREDICTOR_LIMIT, PREDICTOR_LIMIT))
            # Survival relative to the safest person keeps its digits at both ends.
            lowest = rates.min(axis=1)
            lost = np.zeros((len(hazards), len(coefficients)))
            for rows in blocks(self.rows, len(coefficients)):
                excess = lowest[:, None] - rates[:, rows]
                for k, hazard in enumerate(hazards):
                    lost[k] += np.expm1(excess * hazard) @ self.shares[rows]
            gaps[..., a] = np.log(lowest - np.log1p(lost) / hazards[:, None]).T
        return gaps.reshape(len(coefficients), -1)

    def slack(self, outputs: Array) -> Array:
        # Where nearly everyone has had the event, the gap hardly moves the risk.
        total = np.exp(np.clip(outputs + np.repeat(self.nodes, len(self.arms)), -20, 3))
        return np.where(total > 1, 1e-4 * np.exp(total) / total, 1e-9)


class Baseline(LogSums):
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
