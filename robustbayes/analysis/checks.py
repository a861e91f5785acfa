"""Hold the posterior against each classical estimator of the same quantity."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, log_expit

from robustbayes import classical
from robustbayes.analysis import tables
from robustbayes.analysis.bounds import fitted_session
from robustbayes.analysis.session import Session
from robustbayes.arrays import Array
from robustbayes.classical.strata import misfit
from robustbayes.curves.base import FRACTION, Question
from robustbayes.envelope.intervals import percentile
from robustbayes.envelope.problem import Piece
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.knowledge import Knowledge, Nothing

WIDTH_FACTOR = 1.5
ESTIMATORS: dict[str, Callable[..., Any]] = {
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
    session: Session, exposure: Any, reference: Any, sampled_well: bool, *, narrowed: bool
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The verdicts, and the reasons of the estimators that did not apply.

    A check agrees when the posterior median is within one classical standard error of the
    estimate, and the two intervals' widths are within a factor of 1.5. The checks concern the
    whole study, even if the session's question is `narrowed` to a profile or window.
    """
    rows, not_applied = [], {}
    diagnosis = _Diagnosis(session, sampled_well)
    for name, estimator in ESTIMATORS.items():
        try:
            with collecting(quiet=True):
                found = estimator(session.study, exposure, reference=reference)
                if narrowed:
                    session = replace(session, question=_whole(session, exposure, reference))
                    diagnosis, narrowed = _Diagnosis(session, sampled_well), False
                estimates = found.comparable(session.level)
                targets = [_draws(session, e.contrast, e.quantity) for e in estimates]
        except RobustBayesError as error:
            not_applied[name] = str(error)
            continue
        for estimate, draws in zip(estimates, targets, strict=True):
            ours = Summary.of(draws, session.level)
            distance = (ours.centre - estimate.estimate) / estimate.se if estimate.se else np.inf
            ratio = (estimate.upper - estimate.lower) / ours.width
            ratio = ratio if estimate.shape == "interval" else np.inf
            agrees = bool(abs(distance) <= 1 and 1 / WIDTH_FACTOR <= ratio <= WIDTH_FACTOR)
            cause = (
                "" if agrees else CAUSES[diagnosis.cause(name, estimate, ours, found.record.sparse)]
            )
            figures = estimate.estimate, estimate.se, estimate.lower, estimate.upper
            label = estimate.contrast or session.question.overall
            rows.append(
                (name, label, estimate.quantity, *figures, *ours, distance, ratio, agrees, cause)
            )
    return pd.DataFrame(rows, columns=COLUMNS).astype({"agrees": bool}), not_applied


def _whole(session: Session, exposure: Any, reference: Any) -> Question:
    try:
        return session.study._ask(exposure, reference, None)
    except RobustBayesError:
        raise RobustBayesError(
            "It concerns the whole study, and this model answers only for a part of it."
        ) from None


def _draws(session: Session, contrast: str, quantity: str) -> Array:
    if quantity.endswith("_fraction"):
        return session.curves.checked_fraction()
    return session.curves.problems(Nothing())[contrast].constants[quantity]


class _Diagnosis:
    """Finds the likely cause of a disagreement, by ruling the causes out in turn."""

    def __init__(self, session: Session, sampled_well: bool) -> None:
        self.session, self.sampled_well = session, sampled_well

    @cached_property
    def without_prior(self) -> Session | None:
        """The same model by maximum likelihood; None under separation."""
        s = self.session
        try:
            with collecting(quiet=True):
                return fitted_session(s.study, s.question, "ml", 4_000, s.draws.seed or 0, s.level)
        except RobustBayesError:
            return None

    def cause(self, estimator: str, estimate: Any, ours: Summary, sparse: bool) -> str:
        if not self.sampled_well:
            return "sampling"
        if self.without_prior is None:
            return "sparse"
        draws = _draws(self.without_prior, estimate.contrast, estimate.quantity)
        plain = Summary.of(draws, self.session.level)
        moved = abs(ours.centre - plain.centre) > 0.5 * draws.std()
        if moved or not 0.75 < ours.width / plain.width < 1 / 0.75:
            return "prior"
        if estimator not in MODEL_FREE or self.without_prior.estimate is None:
            return "small"
        deviance, freedom = misfit(self.session.study, self.without_prior.estimate)
        if freedom and chdtrc(freedom, deviance) < 0.01:
            return "modification"
        return "sparse" if sparse else "mild" if freedom else "small"


def assumption_costs(session: Session, drawn: Knowledge) -> dict[str, float]:
    """How far the posterior's attributable fraction is from the one that the checks aim at."""
    label = session.question.overall
    problem = session.curves.problems(drawn).get(label)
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
        costs["population_weights"] = float(np.median(limit - session.curves.checked_fraction()))
    return costs
