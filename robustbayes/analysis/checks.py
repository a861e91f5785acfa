"""Hold the posterior against each classical estimator of the same quantity."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, log_expit

from robustbayes import classical
from robustbayes.analysis import tables
from robustbayes.analysis.coefficients import from_fit
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.arrays import Array
from robustbayes.classical.estimates import Estimate, Fraction, Ratios
from robustbayes.classical.strata import misfit
from robustbayes.data.table import Value
from robustbayes.designs.questions import build_question
from robustbayes.envelope.intervals import percentile
from robustbayes.envelope.problem import Piece
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.knowledge import Knowledge, Nothing
from robustbayes.scenarios.quantities import FRACTION
from robustbayes.scenarios.question import Question

WIDTH_FACTOR = 1.5
ESTIMATORS: dict[str, Callable[..., Fraction | Ratios]] = {
    "greenland_drescher": classical.greenland_drescher,
    "bruzzi": classical.bruzzi,
    "whittemore": classical.whittemore,
    "lui": classical.lui,
    "sobel": classical.sobel,
}
MODEL_FREE = {"whittemore", "lui", "sobel"}
COLUMNS = [
    *("estimator", "contrast", "quantity", "estimate", "se", "lower", "upper"),
    *("posterior_median", "posterior_lower", "posterior_upper"),
    *("distance", "width_ratio", "agrees", "cause"),
]
CAUSES = {
    "sampling": "poor sampling: the sampler's diagnostics are bad; rerun with more draws",
    "prior": "the coefficient prior: it moves the posterior away from what the data alone give",
    "modification": "effect modification that the model lacks: try adding interactions",
    "sparse": "sparse strata: the classical estimate rests on very few people in some cells",
    "mild": "mild effect modification, or chance: this estimator assumes less than the model",
    "small": "a small sample, in which the classical normal approximation is rough, or a "
    "model that fits poorly",
}


class Summary(NamedTuple):
    centre: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Array, level: float) -> "Summary":
        return cls(*(percentile(draws, p) for p in (0.5, (1 - level) / 2, (1 + level) / 2)))

    @property
    def width(self) -> float:
        return self.upper - self.lower


def run_checks(
    fitted: FittedQuestion,
    exposure: Exposure,
    reference: Value | None,
    sampled_well: bool,
    *,
    narrowed: bool,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The verdicts, and the reasons of the estimators that did not apply.

    A check agrees when the posterior median is within one classical standard error of the
    estimate, and the two intervals' widths are within a factor of 1.5. The checks concern the
    whole study, even if the question is `narrowed` to a profile or window.
    """
    rows, not_applied = [], {}
    diagnosis = _Diagnosis(fitted, sampled_well)
    for name, estimator in ESTIMATORS.items():
        try:
            with collecting(quiet=True):
                found = estimator(fitted.study, exposure, reference=reference)
                if narrowed:
                    fitted = replace(fitted, question=_whole(fitted, exposure, reference))
                    diagnosis, narrowed = _Diagnosis(fitted, sampled_well), False
                estimates = found.comparable(fitted.level)
                targets = [_draws(fitted, e.contrast, e.quantity) for e in estimates]
        except RobustBayesError as error:
            not_applied[name] = str(error)
            continue
        for estimate, draws in zip(estimates, targets, strict=True):
            ours = Summary.of(draws, fitted.level)
            distance = (ours.centre - estimate.estimate) / estimate.se if estimate.se else np.inf
            ratio = (estimate.upper - estimate.lower) / ours.width
            ratio = ratio if estimate.shape == "interval" else np.inf
            agrees = bool(abs(distance) <= 1 and 1 / WIDTH_FACTOR <= ratio <= WIDTH_FACTOR)
            cause = (
                "" if agrees else CAUSES[diagnosis.cause(name, estimate, ours, found.record.sparse)]
            )
            figures = estimate.estimate, estimate.se, estimate.lower, estimate.upper
            label = estimate.contrast or fitted.question.overall
            rows.append(
                (name, label, estimate.quantity, *figures, *ours, distance, ratio, agrees, cause)
            )
    return pd.DataFrame(rows, columns=COLUMNS).astype({"agrees": bool}), not_applied


def _whole(fitted: FittedQuestion, exposure: Exposure, reference: Value | None) -> Question:
    try:
        return build_question(fitted.study, exposure, reference)
    except RobustBayesError:
        raise RobustBayesError(
            "It concerns the whole study, and this model answers only for a part of it."
        ) from None


def _draws(fitted: FittedQuestion, contrast: str, quantity: str) -> Array:
    if quantity.endswith("_fraction"):
        return fitted.risks.checked_fraction()
    return fitted.risks.problems(Nothing())[contrast].constants[quantity]


class _Diagnosis:
    """Finds the likely cause of a disagreement, by ruling the causes out in turn."""

    def __init__(self, fitted: FittedQuestion, sampled_well: bool) -> None:
        self.fitted, self.sampled_well = fitted, sampled_well

    @cached_property
    def without_prior(self) -> FittedQuestion | None:
        """The same model by maximum likelihood; None under separation."""
        s = self.fitted
        try:
            with collecting(quiet=True):
                seed = s.coefficients.draws.seed or 0
                return replace(s, coefficients=from_fit(s.study, s.question, "ml", 4_000, seed))
        except RobustBayesError:
            return None

    def cause(self, estimator: str, estimate: Estimate, ours: Summary, sparse: bool) -> str:
        if not self.sampled_well:
            return "sampling"
        if self.without_prior is None:
            return "sparse"
        draws = _draws(self.without_prior, estimate.contrast, estimate.quantity)
        plain = Summary.of(draws, self.fitted.level)
        moved = abs(ours.centre - plain.centre) > 0.5 * draws.std()
        if moved or not 0.75 < ours.width / plain.width < 1 / 0.75:
            return "prior"
        if estimator not in MODEL_FREE:
            return "small"
        deviance, freedom = misfit(
            self.fitted.study, self.without_prior.coefficients.estimate.values[0]
        )
        if freedom and chdtrc(freedom, deviance) < 0.01:
            return "modification"
        return "sparse" if sparse else "mild" if freedom else "small"


def assumption_costs(fitted: FittedQuestion, drawn: Knowledge) -> dict[str, float]:
    """How far the posterior's attributable fraction is from the one that the checks aim at."""
    label = fitted.question.overall
    problem = fitted.risks.problems(drawn).get(label)
    if problem is None or FRACTION not in problem.measures:
        return {}
    # Scale every τ down alike, which keeps the strata's weights.
    rare = [Piece(p.curve, log_expit(p.low) - 60, log_expit(p.high) - 60) for p in problem.pieces]
    stated, limit = (
        tables.solve({label: replace(problem, pieces=pieces)})[label, FRACTION].least
        for pieces in (problem.pieces, rare)
    )
    costs = {"rare_disease": float(np.median(stated - limit))}
    if len(problem.pieces) > 1:
        costs["population_weights"] = float(np.median(limit - fitted.risks.checked_fraction()))
    return costs
