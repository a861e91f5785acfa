"""The envelope over a class of priors."""

from dataclasses import replace
from typing import Any

import numpy as np

from robustbayes.analysis.results import Comparison, Posterior, Result
from robustbayes.analysis.session import Session, check_arguments
from robustbayes.curves.base import Question
from robustbayes.errors import RobustBayesError, collecting, note, one_of
from robustbayes.fitting.draws import Draws, normal_draws
from robustbayes.formulas.contrast import Contrast
from robustbayes.studies.base import Study
from robustbayes.studies.fits import check_identified, coefficient_table, fit_study
from robustbayes.studies.thin import warn_of_firths_pull

DRAWS = 10_000
FITS = {"ml": "maximum likelihood", "firth": "Firth's penalised likelihood"}


def bounds(
    study: Study,
    exposure: str | Contrast,
    *,
    tau: Any = None,
    reference: Any = None,
    at: dict[str, Any] | None = None,
    window: tuple[Any, Any] | None = None,
    over: Any = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: str | Posterior = "ml",
    interval: str = "set",
) -> Result:
    """Risks and their contrasts, with intervals that hold under every prior in a class.

    Parameters
    ----------
    study : CaseControl, RiskSet, Matched or Cohort
    exposure : str or Contrast
        A column, each of whose levels is compared with the reference, or two settings.
    tau : optional
        What is known of the share of the population who are cases: a number, a (low, high) range
        or a prior class. For risk sets, `AtRisk` or `SamplingFraction`. By default, nothing.
    reference : optional
        The unexposed level, where it is not plain.
    at : dict, optional
        Covariates to set for everyone, which is not to pick a subgroup; only a matching stratum
        is picked. The rest are averaged over the source population.
    window : (start, end), optional
        For risk sets: the events with start < time <= end. By default, all.
    over : DataFrame, optional
        For risk sets: the people to average over. By default, the window's controls.
    level : float
        The interval's probability.
    draws : int, optional
        The number of coefficient draws; by default 10,000. With a posterior as `fit`, so many of
        its own, and by default all of them.
    seed : int, optional
        By default a fixed one, so the same call gives the same numbers.
    fit : {"ml", "firth"} or Posterior
    interval : {"set", "pointwise"}
        Cover the whole identified range, or the true value whichever it is in a plain range.
    """
    level, count, chosen_seed = check_arguments(
        study, level, DRAWS if draws is None else draws, seed
    )
    one_of("interval", interval, ["set", "pointwise"])
    with collecting() as notes:
        question = study._ask(exposure, reference, at, window, over)
        knowledge = study._knowledge(tau, question)
        if isinstance(fit, Posterior | Comparison):
            sampled = fit.posterior if isinstance(fit, Comparison) else fit
            own_seed = sampled.about.seed if seed is None else chosen_seed
            session = _from_posterior(study, question, sampled, own_seed, level, draws and count)
        else:
            session = fitted_session(
                study, question, one_of("fit", fit, FITS), count, chosen_seed, level
            )
        return session.result(knowledge, notes, interval=interval)


def fitted_session(
    study: Study, question: Question, fit: str, draws: int, seed: int, level: float
) -> Session:
    """Draws from the normal approximation of a fit."""
    check_identified(study, question.arms, study._in(question.strata), priors=False)
    found = fit_study(study, firth=fit == "firth")
    study._warn_if_small()
    directions = [direction for direction in question.directions if direction is not None]
    table = coefficient_table(study, found.estimate, np.linalg.norm(found.root, axis=1))
    if fit == "firth":
        warn_of_firths_pull(study, question, found)
        found = replace(found, estimate=study._for_risks(found.estimate))
    values = normal_draws(found, draws, seed, directions)
    return Session(study, question, values, found.estimate, table, FITS[fit], level)


def _from_posterior(
    study: Study, question: Question, sampled: Posterior, seed: int, level: float, count: int | None
) -> Session:
    if sampled.about.fingerprint != study._fingerprint:
        raise RobustBayesError(
            "The posterior in fit= comes from another study or formula. Run rb.posterior on this "
            "one."
        )
    check_identified(study, question.arms, study._in(question.strata), priors=True)
    for message in sampled.diagnostics["warnings"]:
        note(message)
    values = sampled.record.coefficient_draws
    if count is not None:
        if count > len(values):
            raise RobustBayesError(
                f"The posterior in fit= has {len(values):,} draws, fewer than draws={count:,}. "
                "Leave draws= out, or sample more."
            )
        values = values[np.arange(count) * len(values) // count]
    draws = Draws(values, seed)
    return Session(study, question, draws, None, sampled.coefficients, sampled.about.fit, level)
