"""The coefficient draws of an analysis: from a fit's normal approximation, or from a posterior."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robustbayes.analysis.arguments import FitName
from robustbayes.designs.checks.sparse import check_identified, warn_of_few_cases
from robustbayes.designs.checks.thin import warn_of_firths_pull
from robustbayes.designs.fits import coefficient_table, fit_study
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, note
from robustbayes.fitting.draws import Draws, normal_draws
from robustbayes.records.results import PosteriorRecord
from robustbayes.scenarios.question import Question

FITS: dict[FitName, str] = {"ml": "maximum likelihood", "firth": "Firth's penalised likelihood"}


@dataclass(frozen=True)
class Coefficients:
    """Draws, and the estimate that they vary about."""

    draws: Draws
    estimate: Draws
    sampled: bool  # from a posterior, whose estimates are medians over the draws
    table: pd.DataFrame
    method: str  # in words

    @classmethod
    def of_posterior(cls, draws: Draws, table: pd.DataFrame, method: str) -> "Coefficients":
        return cls(draws, Draws(draws.values.mean(axis=0)[None], None), True, table, method)


def check_estimable(study: Study, question: Question, *, priors: bool) -> None:
    """Refuse a question that the data, or with `priors` the data and they, cannot answer."""
    rows = study.sample.rows_in(question.arms.profile.strata)
    check_identified(study, question.arms.matrices, rows, priors=priors)


def from_fit(study: Study, question: Question, fit: FitName, count: int, seed: int) -> Coefficients:
    """Draws from the normal approximation of a fit."""
    check_estimable(study, question, priors=False)
    found = fit_study(study, firth=fit == "firth")
    warn_of_few_cases(study)
    errors = np.linalg.norm(found.root, axis=1)
    table = coefficient_table(study.sample.terms, found.estimate, errors)
    if fit == "firth":
        warn_of_firths_pull(study, question, found)
        found = replace(found, estimate=study.coefficients_for_risks(found.estimate))
    directions = [direction for direction in question.arms.directions[1:] if direction is not None]
    draws = normal_draws(found, count, seed, directions)
    return Coefficients(draws, Draws(found.estimate[None], None), False, table, FITS[fit])


def from_posterior(
    study: Study,
    question: Question,
    posterior: PosteriorRecord,
    count: int | None,
    seed: int | None,
) -> Coefficients:
    """The draws of an earlier posterior. By default all of them, with its own seed."""
    if posterior.about.fingerprint != study.fingerprint:
        raise RobustBayesError(
            "The posterior in fit= comes from another study or formula. Run rb.posterior on this "
            "one."
        )
    check_estimable(study, question, priors=True)
    for message in posterior.diagnostics["warnings"]:
        note(message)
    values = posterior.coefficient_draws
    if count is not None:
        if count > len(values):
            raise RobustBayesError(
                f"The posterior in fit= has {len(values):,} draws, fewer than draws={count:,}. "
                "Leave draws= out, or sample more."
            )
        values = values[np.arange(count) * len(values) // count]
    draws = Draws(values, posterior.about.seed if seed is None else seed)
    return Coefficients.of_posterior(draws, posterior.coefficients, posterior.about.fit)
