"""The coefficient draws of an analysis: from a fit's normal approximation, or from a posterior."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from robustbayes.analysis import weighted
from robustbayes.analysis.arguments import FitName
from robustbayes.analysis.choice import choose
from robustbayes.analysis.reuse import check_not_shrunk
from robustbayes.arrays import Array
from robustbayes.designs.checks.sparse import (
    check_identified,
    explain_firths_fit,
    warn_of_biased_fit,
    warn_of_separation,
)
from robustbayes.designs.fits import coefficient_table, fit_study
from robustbayes.designs.protocol import Study
from robustbayes.display.methods import priors_in_words
from robustbayes.errors import RobustBayesError, note
from robustbayes.fitting.draws import Draws, normal_draws
from robustbayes.fitting.newton import Fit, maximise
from robustbayes.fitting.rule import Centring, LessCurvature, Reflection, Split
from robustbayes.records.results import PosteriorRecord
from robustbayes.scenarios.question import Question

FITS: tuple[FitName, ...] = get_args(FitName)
MAXIMUM_LIKELIHOOD, FIRTH = "maximum likelihood", "Firth's penalised likelihood"


@dataclass(frozen=True)
class Coefficients:
    """Draws, and the estimate that they vary about."""

    draws: Draws
    estimate: Draws
    sampled: bool  # from a posterior, whose estimates are medians over the draws
    table: pd.DataFrame
    method: str  # in words
    root: Array | None = None  # of a fit's covariance
    priors: str = ""  # of an earlier posterior, in words

    @classmethod
    def of_posterior(cls, draws: Draws, table: pd.DataFrame, method: str) -> "Coefficients":
        return cls(draws, Draws(draws.values.mean(axis=0)[None], None), True, table, method)


def check_estimable(study: Study, question: Question, *, priors: bool) -> None:
    """Refuse a question that the data, or with `priors` the data and they, cannot answer."""
    rows = study.sample.rows_in(question.arms.profile.strata)
    check_identified(study, question.arms.matrices, rows, priors=priors)


def leaves_maximum_likelihood(study: Study, question: Question) -> bool:
    """Whether ``fit="auto"`` takes Firth's fit for a question."""
    return study.sample.units is None and not choose(study, [question]).safe


def from_fit(study: Study, question: Question, fit: FitName, count: int, seed: int) -> Coefficients:
    """Draws from the normal approximation of a fit."""
    return from_one_fit(study, [question], fit, count, seed)[0]


def from_one_fit(
    study: Study,
    questions: list[Question],
    fit: FitName,
    count: int,
    seed: int,
    offset: float = 0.5,
) -> list[Coefficients]:
    """The same draws for several questions, each with the rule for its own effect."""
    for question in questions:
        check_estimable(study, question, priors=False)
    found, rule = _fit(study, questions, fit)
    errors = np.linalg.norm(found.root, axis=1)
    table = coefficient_table(study.sample.terms, found.estimate, errors)
    directions = [way for question in questions for way in question.constant_directions]
    draws, estimate = (
        normal_draws(found, count, seed, directions, study.sample.degrees, offset=offset),
        Draws(found.estimate[None], None),
    )
    plain = Coefficients(draws, estimate, False, table, MAXIMUM_LIKELIHOOD, found.root)
    if study.sample.units is not None:
        plain = replace(plain, method=weighted.method_in_words(study))
    if rule is None:
        return [plain] * len(questions)
    each = []
    for question in questions:
        split = Split(found, question.arms.effect)
        own = replace(plain, draws=replace(draws, rule=rule(split)))
        if rule is Reflection:
            own = replace(own, estimate=replace(estimate, rule=LessCurvature(split)), method=FIRTH)
            if question.scope.firth_note:
                note(question.scope.firth_note)
        each.append(own)
    return each


def _fit(
    study: Study, questions: list[Question], fit: FitName
) -> tuple[Fit, type[Reflection | Centring] | None]:
    """The fit, and the rule that its draws need."""
    if study.sample.units is not None:
        if fit == "firth":
            raise RobustBayesError(
                'fit="firth" is not for a survey, since a weighted likelihood has no such bias '
                "correction. Leave it out."
            )
        return weighted.checked_fit(study, questions).fit, None
    if fit == "firth":
        warn_of_separation(study, "Firth's penalty")
        return maximise(study.sample.scaled, firth=True), Reflection
    choice = choose(study, questions)
    if fit == "ml" or choice.safe:
        found = choice.maximum_likelihood or fit_study(study)  # which says why there is none
        if choice.safe:
            return found, None
        warn_of_biased_fit(choice.gap)
        return found, Centring
    explain_firths_fit(study, questions, choice.gap, choice.separation)
    return choice.firth or maximise(study.sample.scaled, firth=True), Reflection


def from_posterior(
    study: Study,
    question: Question,
    posterior: PosteriorRecord,
    count: int | None,
    seed: int | None,
) -> Coefficients:
    """The draws of an earlier posterior. By default all of them, with its own seed."""
    check_reusable(study, posterior, count)
    check_not_shrunk(posterior.about.shrunk_for, question)
    check_estimable(study, question, priors=True)
    for message in posterior.diagnostics["warnings"]:
        note(message)
    values = posterior.coefficient_draws
    if count is not None:
        values = values[np.arange(count) * len(values) // count]
    draws = Draws(values, posterior.about.seed if seed is None else seed)
    found = Coefficients.of_posterior(draws, posterior.coefficients, posterior.about.fit)
    return replace(found, priors=priors_in_words(posterior))


def check_reusable(study: Study, posterior: PosteriorRecord, count: int | None) -> None:
    if "misclassification" in posterior.about.biases:
        raise RobustBayesError(
            "That posterior's coefficients are of the true exposure, which the study's rows do not "
            "hold, so it cannot serve as fit=. Use rb.compare(bias=...)."
        )
    """Refuse a posterior of another study, or with too few draws."""
    if posterior.about.fingerprint != study.fingerprint:
        raise RobustBayesError(
            "The posterior in fit= comes from another study or formula. Run rb.posterior on this "
            "one."
        )
    values = posterior.coefficient_draws
    if count is not None and count > len(values):
        raise RobustBayesError(
            f"The posterior in fit= has {len(values):,} draws, fewer than draws={count:,}. "
            "Leave draws= out, or sample more."
        )
