"""The fully Bayesian analysis: one prior, sampled in PyMC, then the engine on point intervals."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, get_args

from robustbayes import limits
from robustbayes.analysis import shrinking, weighted
from robustbayes.analysis.arguments import Method, check_settings
from robustbayes.analysis.cautions import say_whose_tau
from robustbayes.analysis.coefficients import Coefficients, check_estimable
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Posterior
from robustbayes.analysis.reuse import check_not_shrunk
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.checks.sparse import warn_of_separation
from robustbayes.designs.fits import coefficient_table
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.questions import build_question
from robustbayes.designs.subgroups import by_subgroup
from robustbayes.display.progress import progress_bar
from robustbayes.errors import RobustBayesError, collecting, note, one_of, warn, whole
from robustbayes.fitting.draws import Draws
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.base import entries
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau
from robustbayes.records.results import PosteriorRecord

if TYPE_CHECKING:
    from pymc import Model

DRAWS, CHAINS = 1_000, 4


def posterior(
    study: Study,
    exposure: Exposure,
    *,
    tau: Tau = None,
    reference: Value | None = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
    competing: Competing = None,
    by: str | None = None,
    level: float = 0.95,
    draws: int = DRAWS,
    seed: int | None = None,
    chains: int = CHAINS,
    method: Method = "nuts",
    priors: dict[str, tuple[float, float]] | None = None,
    shrink: bool | None = None,
    fit: Literal["weighting"] | None = None,
    model: "Model | None" = None,
    progress: bool | None = None,
) -> Posterior:
    """The posterior of risks and their contrasts under one prior for τ.

    The arguments up to `seed` are those of `bounds`, except that `draws` is for each chain. Given
    a class as `tau`, one member of it is used, and the result says which.

    Parameters
    ----------
    chains : int
    method : {"nuts", "importance"}
        Importance sampling is much quicker on large studies. If it proves poor, NUTS is used.
    priors : dict, optional
        Term to a (low, high) 95% range for its odds or rate ratio. See ``result.priors``.
    shrink : bool, optional
        Whether the covariates get a shrinkage prior, which leaves their confounding of the
        exposure free. By default they do where ``fit="auto"`` would leave maximum likelihood.
    fit : {"weighting"}, optional
        Build on the weighting estimator. As in a survey, the posterior is then given the weighted
        estimate and its covariance, and never rests on a weighted likelihood.
    model : pymc.Model, optional
        A model of your own that calls `likelihood` and defines ``tau``.
    progress : bool, optional
        Whether to show a progress bar; by default, in terminals and notebooks.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> prior = rb.Prior.between(0.001, 0.005)
    >>> result = rb.posterior(study, "alc80", tau=prior, method="importance")
    >>> round(result["risk_ratio"].estimate_low)  # the posterior median
    5
    """
    level, draws, seed = check_settings(study, level, draws, seed)
    chains = whole("chains", chains, 1, limits.CHAINS)
    one_of("method", method, get_args(Method))
    shrinking.check_shrink(shrink)
    with collecting() as notes:
        study = study.given(tau, competing)
        question = build_question(study, exposure, reference, at, window, over)
        question = by_subgroup(study, question, by)
        study = weighted.study_to_sample(study, tau, fit, model)
        stated = study.knowledge(tau, question)
        prior = stated if model is not None else stated.member()
        _check_request(study, prior, chains * draws, method, (priors, shrink), model)
        weighted.check_for_posterior(study, question)
        check_estimable(study, question, priors=True)
        from robustbayes.bayes import sampling, stack
        from robustbayes.bayes.coefficients import coefficient_priors
        from robustbayes.bayes.model import part_of
        from robustbayes.bayes.tau import in_places, tau_places
        from robustbayes.bayes.terms import warn_of_other_contrasts

        named = tuple(name for name, _ in entries(priors, "priors"))
        if model is not None:
            named = part_of(model, study).priors.stated
        warn_of_other_contrasts(
            study.sample.predictors, study.sample.terms, named, question.arms.settings
        )
        if model is None:
            spared = shrinking.columns_to_spare(study, question, shrink)
            chosen, places = coefficient_priors(study, priors, spared), None
            shrinking.warn_of_nothing_shrunk(shrink, chosen.shrunk_for)
        else:
            chosen, places = part_of(model, study).priors, tau_places(model, prior.of_tau)
            check_not_shrunk(chosen.shrunk_for, question)
        request = sampling.Request(method, chains, draws, seed)
        with collecting() as sampler_notes:
            warn_of_separation(study, "the coefficient prior")
            with progress_bar("Sampling", progress) as advance:
                if model is None:
                    run = sampling.run_default(
                        study.original, prior.of_tau, chosen, request, advance
                    )
                else:
                    run = sampling.run_model(study, prior.of_tau, model, request, advance)
            for message in run.diagnostics["warnings"]:
                warn(message)
        for message in sampler_notes:
            note(message)
        values = run.coefficients
        table = coefficient_table(
            study.sample.terms, values.mean(axis=0), values.std(axis=0, ddof=1)
        )
        sampler = "NUTS" if run.diagnostics["method"] == "nuts" else "importance sampling"
        if chosen.shrunk_for:
            sampler += " with a shrinkage prior"
        if study.sample.units is not None:
            sampler += ", given the weighted estimate"
        coefficients = Coefficients.of_posterior(Draws(values, seed), table, sampler)
        fitted = FittedQuestion(study, question, coefficients, level)
        drawn = prior.drawn(in_places(run.tau, places))
        if model is not None and tau is not None and stated.complete:
            say_whose_tau(stated.of_tau, drawn.of_tau)
        result = record_result(fitted, prior if model is None else drawn, notes, drawn=drawn)
    stack.add_quantities(run.idata, result.quantity_draws(), chains)
    words = shrinking.shrinkage_in_words(chosen.table, chosen.shrunk_for)
    about = replace(result.about, shrinkage=words, shrunk_for=list(chosen.shrunk_for))
    record = PosteriorRecord(
        **vars(replace(result, about=about)),
        coefficient_draws=values,
        priors=chosen.table,
        diagnostics=run.diagnostics | {"warnings": sampler_notes},
    )
    return Posterior(record, run.idata, run.model)


def _check_request(
    study: Study,
    prior: Knowledge,
    total: int,
    method: str,
    of_priors: tuple[object, ...],
    model: object,
) -> None:
    if model is not None and (method != "nuts" or any(v is not None for v in of_priors)):
        raise RobustBayesError(
            'A model of your own is sampled by method="nuts", and takes its coefficient priors in '
            "rb.likelihood(study, priors=..., shrink=...)."
        )
    limits.check("draws × chains", total, limits.DRAWS, "Use fewer.")
    width = len(study.sample.terms) + sum(map(len, prior.coordinates().values()))
    limits.check("draws × variables", total * width, limits.STORED_DRAWS, "Use fewer draws.")
