"""Risks against logit τ in a sample of cases and controls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array, Index, blocks
from robustbayes.curves.lattice import PREDICTOR_LIMIT, GapCurve
from robustbayes.curves.propagate import Statistic
from robustbayes.envelope.problem import Components, Measure

EXCESS = Measure("excess", "observed")  # the attributable fraction


@dataclass(frozen=True)
class RiskCurve(GapCurve):
    """Components of a group that is `share` of the population; a gap is logit(risk) − logit(τ)."""

    share: float = 1.0

    @property
    def turn(self) -> Array | None:
        # At a profile the difference turns where the two linear predictors sum to zero.
        return None if self.gaps.lattice else -(self.gaps.reference[0] + self.gaps.exposed[0]) / 2

    def __call__(self, u: Array, draws: Index) -> Components:
        reference, exposed = self.gaps.at(u, draws)
        spared = expit(-(reference + u))
        observed, risk = self.share * expit(u), self.share * expit(exposed + u)
        # Differences in this form keep their digits when the risks are near 0 or near 1.
        return {
            "reference": self.share * expit(reference + u),
            "exposed": risk,
            "difference": -risk * spared * np.expm1(reference - exposed),
            "observed": np.broadcast_to(observed, risk.shape),
            "excess": -observed * spared * np.expm1(reference),
        }


class SourcePopulation(Statistic):
    """The sample's log odds of being a case, its log mass of cases, then each node's gaps.

    The weights fix the numbers of cases and controls, as the design did. Without them the
    intercept's variance would be too large by 1/cases + 1/controls.
    """

    counts: Array

    def __init__(self, matrix: Array, people: Array, arms: list[Array], nodes: Array) -> None:
        self.matrix, self.counts, self.arms, self.nodes = matrix, people, arms, nodes
        self.rows = len(matrix)

    def evaluate(self, coefficients: Array, weights: Array) -> Array:
        cases, controls, offset, mass = self._split(coefficients, weights)
        gaps, _ = self._gaps(coefficients, cases, controls, offset, self.nodes)
        return np.column_stack([offset, np.log(mass), gaps.reshape(len(coefficients), -1)])

    def _split(self, coefficients: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
        """The covariate distributions of cases and of controls."""
        odds = _odds(coefficients @ self.matrix.T)
        controls = weights / (1 + odds)
        cases = np.multiply(odds, controls, out=odds)
        case_mass, control_mass = cases.sum(axis=1), controls.sum(axis=1)
        if len(self.nodes):
            cases /= case_mass[:, None]
            controls /= control_mass[:, None]
        return cases, controls, np.log(case_mass / control_mass), case_mass

    def _gaps(
        self, coefficients: Array, cases: Array, controls: Array, offset: Array, nodes: Array
    ) -> tuple[Array, Array]:
        """(draws, nodes, arms): the gaps, and the denominators of their odds.

        With c = (1 − τ)/τ, row i has population mass ∝ p + c q and risk o / (c + o).
        """
        against = np.exp(-nodes)
        sums = np.zeros((len(coefficients), len(nodes), len(self.arms), 4))
        for rows in blocks(self.rows, len(coefficients)) if len(nodes) else ():
            p, q = cases[:, rows], controls[:, rows]
            for a, arm in enumerate(self.arms):
                odds = _odds(coefficients @ arm[rows].T - offset[:, None])
                stacked, spared = np.stack([p, q, p * odds, q * odds], axis=1), np.empty_like(odds)
                for k, c in enumerate(against):
                    np.divide(1, np.add(odds, c, out=spared), out=spared)
                    sums[:, k, a] += (stacked @ spared[..., None])[..., 0]
        mixed = sums[..., ::2] + against[:, None, None] * sums[..., 1::2]
        return np.log(mixed[..., 1] / mixed[..., 0]), mixed[..., 0]

    def influence(self, coefficients: Array) -> Iterator[tuple[slice, Array]]:
        cases, controls, offset, _ = self._split(coefficients[None], self.counts[None])
        cases, controls = cases / cases.sum(), controls / controls.sum()
        (gaps,), (totals,) = self._gaps(coefficients[None], cases, controls, offset, self.nodes)
        # The logit of a risk depends on logit τ and the offset only through their difference.
        (shifted,), _ = self._gaps(coefficients[None], cases, controls, offset, self.nodes + 1e-6)
        slopes = 1 + (shifted - gaps) / 1e-6
        against = np.exp(-self.nodes)[:, None, None]
        for rows in blocks(self.rows, 2 + gaps.size // 4):
            p, q = cases[0, rows], controls[0, rows]
            odds = _odds(np.array([arm[rows] @ coefficients - offset for arm in self.arms]))
            mass = (p + against * q) / ((against + odds) * totals[..., None])
            each = mass * (odds * np.exp(-gaps)[..., None] - 1) - slopes[..., None] * (p - q)
            yield rows, np.vstack([p - q, p, each.reshape(-1, len(p))])


def _odds(predictor: Array) -> Array:
    """Exponentiate in place."""
    np.clip(predictor, -PREDICTOR_LIMIT, PREDICTOR_LIMIT, out=predictor)
    return np.exp(predictor, out=predictor)
