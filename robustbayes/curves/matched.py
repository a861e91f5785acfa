"""The curves of matched sets: ignorance bounds, and the attributable fraction of a rare disease."""

from collections.abc import Iterator

import numpy as np

from robustbayes.arrays import Array
from robustbayes.curves.base import FRACTION, RISKS, Curves, Question
from robustbayes.curves.centring import shift
from robustbayes.curves.lattice import PREDICTOR_LIMIT, Gaps
from robustbayes.curves.logistic import RiskCurve
from robustbayes.curves.propagate import direct
from robustbayes.curves.sums import LogSums
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.errors import note
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import SET_WEIGHTS, Draws
from robustbayes.fitting.subsets import moments
from robustbayes.priors.knowledge import Knowledge, UnknownBaseline

IGNORANCE = {name: RISKS[name] for name in ("risk_difference", "risk_ratio")}


class RemainingCases(LogSums):
    """log(1 − attributable fraction), over the sets that `counted` weights.

    Each row counts by its chance of being a case, and not by whether it is one: the observed
    cases would lose the fraction's correlation with the coefficients.
    """

    combine = np.array([[1.0, -1.0]])

    def __init__(self, likelihood: Conditional, to_reference: Array, counted: Array) -> None:
        self.likelihood, self.to_reference, self.counted = likelihood, to_reference, counted
        self.rows, self.counts = len(to_reference), np.ones(len(counted))

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        predictor = self.likelihood.matrix @ coefficients.T
        remaining = np.exp(np.minimum(self.to_reference @ coefficients.T, PREDICTOR_LIMIT))
        expected = np.empty((len(self.counted), len(coefficients)))
        for stack in self.likelihood.stacks:
            expected[stack.sets] = moments(stack, predictor, remaining[..., None]).mean[..., 0]
        yield expected.T, self.counted[None]
        yield self.likelihood.cases[None].astype(float), self.counted[None]


def ignorance_piece(log_odds_ratio: Array) -> Piece:
    """Two risks with this odds ratio, where `u` is the unknown logit of the first."""
    gap = np.clip(log_odds_ratio, -PREDICTOR_LIMIT, PREDICTOR_LIMIT)[None]
    ends = np.full(len(log_odds_ratio), np.inf)
    return Piece(RiskCurve(Gaps(np.zeros_like(gap), gap)), -ends, ends)


class MatchedCurves(Curves):
    """`counted` weights the sets in the attributable fraction."""

    fraction_note = (
        "The attributable fraction of matched sets assumes a rare disease; for a common one it "
        "lies too far from zero."
    )

    def __init__(
        self,
        question: Question,
        draws: Draws,
        matrix: Array,
        likelihood: Conditional,
        counted: Array | None = None,
    ) -> None:
        super().__init__(question, draws)
        self._matrix, self._likelihood = matrix, likelihood
        self._counted = np.ones(len(likelihood.sizes)) if counted is None else counted
        self._fraction: Array | None = None

    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        each = []
        for contrast, direction in enumerate(self.question.directions):
            if direction is None or not isinstance(knowledge, UnknownBaseline):
                each.append(Problem(constants=self._ratio(contrast)))
            else:
                piece = ignorance_piece(self.draws.values @ direction)
                each.append(Problem([piece], IGNORANCE, self._ratio(contrast)))
        return self._by_contrast(each, self._overall())

    def _overall(self) -> Problem | None:
        if self.question.sets_covariates:
            return None
        note(self.fraction_note)
        return Problem(constants={FRACTION: self.checked_fraction()})

    def checked_fraction(self) -> Array:
        if self._fraction is None:
            change = self.question.arms[0] - self._matrix
            statistic = RemainingCases(self._likelihood, change, self._counted)
            logs = self._propagate(statistic, SET_WEIGHTS)
            if self.draws.centre is not None:
                logs -= shift(logs[None], direct(statistic, self.draws.centre[None], None))
            self._fraction = -np.expm1(logs[0])
        return self._fraction
