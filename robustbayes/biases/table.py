"""Misclassification in a 2×2 table, which has a closed form up to the limit that the data set."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array, Index
from robustbayes.biases.box import Accuracy
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.misclassification import Misclassification
from robustbayes.biases.people import Average, People, deselected, total
from robustbayes.designs.sample import Sample
from robustbayes.scenarios.sums import LogSums

SPAN = -30.0, 30.0
_EMPTY = 1e-150  # a cell that the errors explain wholly; the engine reads its ratios as 0 or ∞


class RecordedOdds(LogSums):
    """The log odds of being recorded as exposed, among controls and among cases."""

    def __init__(self, sample: Sample, recorded: Array) -> None:
        self.rows, self.counts, self._matrix = len(recorded), sample.people, sample.matrix
        self._basis = np.stack([recorded, 1 - recorded])
        self.combine = np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        predictor = coefficients @ self._matrix.T
        yield expit(-predictor), self._basis
        yield expit(predictor), self._basis


def true_shares(bias: Misclassification, recorded: Array, accuracy: Accuracy) -> Array:
    """(exposure, outcome, draws), from the (outcome, draws) shares recorded as exposed.

    An error rate that a draw rules out is moved to that draw's limit. One that cases and controls
    share is moved for both, or the extremes would leave the corners.
    """
    sensitivity = np.maximum(accuracy.sensitivity, recorded)
    false_positive = np.minimum(1 - accuracy.specificity, recorded)
    if "sensitivity" in bias.parameters:
        sensitivity = sensitivity.max(axis=0)
    if "specificity" in bias.parameters:
        false_positive = false_positive.min(axis=0)
    cells = np.stack([sensitivity - recorded, recorded - false_positive])
    return np.maximum(cells / (sensitivity - false_positive), _EMPTY)


@dataclass(frozen=True)
class CorrectedTable:
    """The population's (2, draws, 1) distributions of true exposure, in cases and in controls."""

    cases: Array
    controls: Array
    shrink: Array
    confounding: Confounding | None
    wanted: list[Average]

    @classmethod
    def of(
        cls,
        shares: Array,
        selection: Array,
        shrink: Array,
        confounding: Confounding | None,
        wanted: list[Average],
    ) -> "CorrectedTable":
        controls, cases = (deselected(shares[:, y, :, None], selection[:, y]) for y in (0, 1))
        return cls(cases / total(cases), controls / total(controls), shrink, confounding, wanted)

    @property
    def odds_ratio(self) -> Array:
        unexposed, exposed = (self.cases / self.controls)[..., 0]
        return exposed / unexposed

    def averages(self, u: Array, draws: Index) -> Array:
        cases, controls = self.cases[:, draws], self.controls[:, draws]
        shrink = self.shrink[draws, None]
        people = People(cases, controls, cases / controls, shrink, self.confounding)
        return people.averages(self.wanted, u)
