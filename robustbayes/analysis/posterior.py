"""The fully Bayesian analysis: one prior, sampled in PyMC, then the engine on point intervals."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal, get_args

from robustbayes import limits
from robustbayes.analysis import misclassified, shrinking, weighted
from robustbayes.analysis.arguments import Method, check_settings
from robustbayes.analysis.biased import BiasedQuestion, basis_for
from robustbayes.analysis.cautions import say_whose_tau
from robustbayes.analysis.coefficients import Coefficients, check_estimable
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.pooled import pooled
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Posterior
from robustbayes.analysis.reuse import check_not_shrunk
from robustbayes.biases.box import BiasChoice, Biases
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.checks.sparse import warn_of_separation
from robustbayes.designs.fits import coefficient_table
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.imputed.questions import Asked, ask_of_exposure
from robustbayes.designs.imputed.study import refuse_imputed
from robustbayes.designs.protocol import Study, Window
from robustbayes.display.progress import Advance, progress_bar
from robustbayes.errors import RobustBayesError, collecting, note, one_of, warn, whole
from robustbayes.fitting.draws import Draws, shares
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.base import entries
from robustbayes.priors.by_table import of_tables
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau
from robustbayes.records.results import PosteriorRecord
from robustbayes.records.rows import Fields
from robustbayes.scenarios.question import Question

if TYPE_CHECKING:
    from pymc import Model

    from robustbayes.bayes.coefficients import CoefficientPriors
    from robustbayes.bayes.sampling import Request, Run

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
    bias: BiasChoice = None,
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
    if model is not None:
        refuse_imputed(study, "A model of your own", "Leave out model=.")
    count = len(study.tables)
    draws = count * -(-draws // count)  # so that each table has an equal share of every chain
    with collecting() as notes:
        study = study.given(tau, competing)
        asked = ask_of_exposure(study, exposure, reference, at, window, over, by)
        study = weighted.study_to_sample(study, tau, fit, model)
        tables, biases = study.tables, Biases.of(bias).member()
        basis = basis_for(study, asked[0], biases) if biases else None
        if biases.misclassification:
            misclassified.check_options(method, shrink, model)
            shrink = False
        stated = each_table(lambda table, question: table.knowledge(tau, question), tables, asked)
        prior = stated if model is not None else [own.member() for own in stated]
        _check_request(study, prior[0], chains * draws, method, (priors, shrink), model)
        each_table(weighted.check_for_posterior, tables, asked)
        each_table(partial(check_estimable, priors=True), tables, asked)
        from robustbayes.bayes import sampling, stack
        from robustbayes.bayes.imputed import pooled_run
        from robustbayes.bayes.tau import in_places, tau_places

        chosen = _coefficient_priors(study, asked, priors, shrink, model)
        places = None if model is None else tau_places(model, prior[0].of_tau)
        request = sampling.Request(method, chains, draws, seed)
        with collecting() as sampler_notes:
            each_table(_warn_of_separation, tables, asked, chosen)
            with progress_bar("Sampling", progress) as advance:
                steps = [partial(_advance, advance, k, count) for k in range(count)]
                runs = each_table(partial(_run, request, model), tables, prior, chosen, steps)
            each_table(partial(_warn_of_diagnostics, biases), runs)
        for message in sampler_notes:
            note(message)
        parts, drawn = [], []
        for k, (own, share) in enumerate(
            zip(runs, shares(count, chains * draws, seed), strict=True)
        ):
            kept = Draws(own.coefficients[k::count], share.seed, offset=share.offset)
            coefficients = _coefficients(tables[k], kept, own.diagnostics, chosen[k])
            parts.append(FittedQuestion(tables[k], asked[k], coefficients, level))
            kept_tau = None if own.tau is None else own.tau[k::count]
            drawn.append(prior[k].drawn(in_places(kept_tau, places)))
        if model is not None and tau is not None and stated[0].complete:
            say_whose_tau(stated[0].of_tau, drawn[0].of_tau)
        knowledge = of_tables(prior if model is None else drawn)
        fitted, run, first = pooled(study, parts, seed), pooled_run(runs), chosen[0]
        error_rates: list[Fields] = []
        if basis is not None and biases.misclassification:  # the run above is the uncorrected one
            basis, run, error_rates = misclassified.sample_true_exposure(
                basis, biases.misclassification, prior[0], first, request, level, progress
            )
            sampler_notes += run.diagnostics["warnings"]
        if basis is not None:
            fitted = BiasedQuestion.of(fitted, basis, biases)
        result = record_result(fitted, knowledge, notes, drawn=of_tables(drawn))
    stack.add_quantities(run.idata, result.quantity_draws(), chains)
    words = shrinking.shrinkage_in_words(first.table, first.shrunk_for)
    about = replace(result.about, shrinkage=words, shrunk_for=list(first.shrunk_for))
    about = replace(about, error_rates=error_rates)
    record = PosteriorRecord(
        **vars(replace(result, about=about)),
        coefficient_draws=run.coefficients,
        priors=first.table,
        diagnostics=run.diagnostics | {"warnings": sampler_notes},
    )
    return Posterior(record, run.idata, run.model)


def _coefficient_priors(
    study: Study, asked: Asked, priors: object, shrink: bool | None, model: "Model | None"
) -> "list[CoefficientPriors]":
    """For each table. If any needs the shrinkage prior, all get it."""
    from robustbayes.bayes.coefficients import coefficient_priors
    from robustbayes.bayes.model import part_of
    from robustbayes.bayes.terms import warn_of_other_contrasts

    sample, tables = study.sample, study.tables
    named = tuple(name for name, _ in entries(priors, "priors"))
    if model is not None:
        named = part_of(model, study).priors.stated
    warn_of_other_contrasts(sample.predictors, sample.terms, named, asked[0].arms.settings)
    if model is not None:
        check_not_shrunk(part_of(model, study).priors.shrunk_for, asked[0])
        return [part_of(model, study).priors]
    spared = max(each_table(partial(shrinking.columns_to_spare, shrink=shrink), tables, asked))
    chosen = each_table(lambda table: coefficient_priors(table, priors, spared), tables)
    shrinking.warn_of_nothing_shrunk(shrink, chosen[0].shrunk_for)
    if not all(own.table.equals(chosen[0].table) for own in chosen):
        note(
            "The default priors go by each imputed table's own spread of the covariates. Those "
            "reported are the first table's."
        )
    return chosen


def _run(
    request: "Request",
    model: "Model | None",
    study: Study,
    prior: Knowledge,
    chosen: "CoefficientPriors",
    advance: Advance,
) -> "Run":
    from robustbayes.bayes import sampling

    if model is None:
        return sampling.run_default(study.original, prior.of_tau, chosen, request, advance)
    return sampling.run_model(study, prior.of_tau, model, request, advance)


def _advance(advance: Advance, done: int, count: int, share: float) -> None:
    advance((done + share) / count)


def _warn_of_separation(study: Study, question: Question, priors: "CoefficientPriors") -> None:
    warn_of_separation(study, "the coefficient prior", question if priors.shrunk_for else None)


def _warn_of_diagnostics(biases: Biases, run: "Run") -> None:
    """Under misclassification the corrected analysis has a run, and warnings, of its own."""
    whose = " This concerns the uncorrected analysis." if biases.misclassification else ""
    for message in run.diagnostics["warnings"]:
        warn(message + whose)


def _coefficients(
    study: Study, draws: Draws, diagnostics: Fields, chosen: "CoefficientPriors"
) -> Coefficients:
    values = draws.values
    table = coefficient_table(study.sample.terms, values.mean(axis=0), values.std(axis=0, ddof=1))
    sampler = "NUTS" if diagnostics["method"] == "nuts" else "importance sampling"
    if chosen.shrunk_for:
        sampler += " with a shrinkage prior"
    if study.sample.units is not None:
        sampler += ", given the weighted estimate"
    return Coefficients.of_posterior(draws, table, sampler)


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
