"""Hold the posterior against each classical estimator of the same quantity."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_expit

from robustbayes import classical
from robustbayes.analysis import tables
from robustbayes.analysis.check_causes import Check, Diagnosis, Summary
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.arrays import Array
from robustbayes.classical.absolute_risks import absolute_risks
from robustbayes.classical.estimates import Estimate, Fraction, Ratios
from robustbayes.classical.inputs import refuse_imputations, refuse_weights
from robustbayes.data.table import Value
from robustbayes.designs.questions import build_question
from robustbayes.envelope.problem import Piece
from robustbayes.errors import NotApplicable, RobustBayesError, collecting
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.knowledge import Knowledge, Nothing
from robustbayes.records.rows import Key
from robustbayes.scenarios.quantities import FRACTION

WIDTH_FACTOR = 1.5
RISKS = "risks"  # the check of the absolute risks, whose estimator goes with the design
ESTIMATORS: dict[str, Callable[..., Fraction | Ratios]] = {
    "greenland_drescher": classical.greenland_drescher,
    "bruzzi": classical.bruzzi,
    "whittemore": classical.whittemore,
    "lui": classical.lui,
    "sobel": classical.sobel,
}


class CheckRow(NamedTuple):
    """A row of a comparison's `checks`."""

    estimator: str
    contrast: str
    quantity: str
    estimate: float
    se: float
    lower: float
    upper: float
    posterior_median: float
    posterior_lower: float
    posterior_upper: float
    distance: float
    width_ratio: float
    agrees: bool
    cause: str
    tau: float
    condition: str


def run_checks(
    fitted: FittedQuestion,
    exposure: Exposure,
    reference: Value | None,
    prior: Knowledge,
    *,
    sampled_well: bool,
    narrowed: bool,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The verdicts, and the reasons of the checks that did not apply.

    The risks are checked as they were asked for, at the middle of the posterior's `prior`. The
    other checks concern the whole study, even if the question is `narrowed` to a profile or window.
    """

    joined = fitted.study is not fitted.study.original

    @cache
    def whole() -> FittedQuestion:
        return _whole_study(fitted, exposure, reference) if narrowed or joined else fitted

    def check_named(name: str) -> Check:
        if name == RISKS:
            return _check_of_risks(fitted, prior)
        return _check_of_ratios(
            name, ESTIMATORS[name](fitted.study.original, exposure, reference=reference), whole()
        )

    rows: list[CheckRow] = []
    not_applied = {}
    for name in (*ESTIMATORS, RISKS):
        try:
            with collecting(quiet=True):
                _refuse_other_aims(name, fitted)
                rows += list(_verdicts(check_named(name), sampled_well=sampled_well))
        except RobustBayesError as error:
            not_applied[name] = str(error)
    return pd.DataFrame(rows, columns=CheckRow._fields).astype({"agrees": bool}), not_applied


def _refuse_other_aims(name: str, fitted: FittedQuestion) -> None:
    """Refuse a check whose estimator does not aim at what this analysis reports.

    Every check passes through here first, and the reason goes into `not_applied`. Whatever changes
    the posterior's target in a way that the estimators know nothing of belongs here.
    """
    refuse_weights(fitted.study)
    refuse_imputations(fitted.study)
    if fitted.without_bias() is not None:
        raise NotApplicable("It takes no account of bias=. To run the checks, leave that out.")
    if name == RISKS and fitted.study is not fitted.study.original:
        raise NotApplicable(
            "The classical estimators of risk take no stated baseline, registry rates or competing "
            "events, so they aim at other risks than these."
        )
    if name == RISKS and not fitted.question.scope.absolute:
        raise NotApplicable("This design only bounds the risks, so they have no estimate to check.")


def _check_of_risks(fitted: FittedQuestion, prior: Knowledge) -> Check:
    """Both risks and their difference, with the posterior's coefficients at the plug-in's τ."""
    question = fitted.question
    found = absolute_risks(
        fitted.study, question.arms.settings, question.arms.profile.strata, question.scope, prior
    )
    estimates = found.comparable([labels.label for labels in question.contrasts], fitted.level)

    def draws_of(other: FittedQuestion) -> dict[Key, Array]:
        return {key: ends.least for key, ends in other.solve(found.point).items()}

    return Check(
        found.estimator,
        estimates,
        fitted,
        draws_of,
        plug_in=True,
        tau=found.tau,
        condition=found.condition,
    )


def _check_of_ratios(name: str, found: Fraction | Ratios, whole: FittedQuestion) -> Check:
    """An attributable fraction, or Sobel's ratios, none of which needs τ."""
    overall = whole.question.overall
    estimates = [
        replace(estimate, contrast=estimate.contrast or overall)
        for estimate in found.comparable(whole.level)
    ]
    return Check(
        name, estimates, whole, partial(_draws_without_tau, estimates), found.record.sparse
    )


def _draws_without_tau(estimates: list[Estimate], fitted: FittedQuestion) -> dict[Key, Array]:
    def draws(contrast: str, quantity: str) -> Array:
        if quantity.endswith("_fraction"):
            return fitted.risks.checked_fraction()
        return fitted.risks.problems(Nothing())[contrast].constants[quantity]

    return {(e.contrast, e.quantity): draws(e.contrast, e.quantity) for e in estimates}


def _whole_study(
    fitted: FittedQuestion, exposure: Exposure, reference: Value | None
) -> FittedQuestion:
    try:
        study = fitted.study.original
        return replace(fitted, study=study, question=build_question(study, exposure, reference))
    except RobustBayesError:
        raise NotApplicable(
            "It concerns the whole study, and this model answers only for a part of it."
        ) from None


def _verdicts(check: Check, *, sampled_well: bool) -> Iterator[CheckRow]:
    """A row for each estimate.

    It agrees when the posterior median is within one classical standard error of it, and the two
    intervals' widths are within a factor of 1.5.
    """
    draws, diagnosis = check.draws_of(check.fitted), Diagnosis(check, sampled_well=sampled_well)
    for estimate in check.estimates:
        posterior = Summary.of(draws[estimate.contrast, estimate.quantity], check.fitted.level)
        distance = (posterior.centre - estimate.estimate) / estimate.se if estimate.se else np.inf
        width = estimate.upper - estimate.lower if estimate.shape == "interval" else np.inf
        ratio = width / posterior.width if posterior.width else np.inf
        agrees = bool(abs(distance) <= 1 and 1 / WIDTH_FACTOR <= ratio <= WIDTH_FACTOR)
        yield CheckRow(
            estimator=check.estimator,
            contrast=estimate.contrast,
            quantity=estimate.quantity,
            estimate=estimate.estimate,
            se=estimate.se,
            lower=estimate.lower,
            upper=estimate.upper,
            posterior_median=posterior.centre,
            posterior_lower=posterior.lower,
            posterior_upper=posterior.upper,
            distance=distance,
            width_ratio=ratio,
            agrees=agrees,
            cause="" if agrees else diagnosis.cause(estimate, posterior),
            tau=check.tau,
            condition=check.condition,
        )


def assumption_costs(fitted: FittedQuestion, drawn: Knowledge) -> dict[str, float]:
    """How far the posterior's attributable fraction is from the one that the checks aim at."""
    if len(fitted.tables) > 1:  # no check applies
        return {}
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
