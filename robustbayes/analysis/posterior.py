"""The fully Bayesian analysis: one prior, sampled in PyMC, then the engine on point intervals."""

from typing import TYPE_CHECKING, get_args

import numpy as np

from robustbayes import limits
from robustbayes.analysis.arguments import Method, check_settings
from robustbayes.analysis.cautions import say_whose_tau
from robustbayes.analysis.coefficients import Coefficients, check_estimable
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Posterior
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.checks.sparse import warn_of_separation
from robustbayes.designs.fits import coefficient_table
from robustbayes.designs.protocol import Study, Window, require_study
from robustbayes.designs.questions import build_question
from robustbayes.display.progress import progress_bar
from robustbayes.errors import RobustBayesError, collecting, note, one_of, warn, whole
from robustbayes.fitting.draws import Draws
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.base import entries
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.tau import Tau
from robustbayes.records.results import PosteriorRecord, ResultRecord
from robustbayes.records.rows import Row

if TYPE_CHECKING:
    from pymc import Model
    from pytensor.tensor import TensorVariable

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
    level: float = 0.95,
    draws: int = DRAWS,
    seed: int | None = None,
    chains: int = CHAINS,
    method: Method = "nuts",
    priors: dict[str, tuple[float, float]] | None = None,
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
    model : pymc.Model, optional
        A model of your own that calls `likelihood` and defines ``tau``.
    progress : bool, optional
        Whether to show a progress bar; by default, in terminals and notebooks.
    """
    level, draws, seed = check_settings(study, level, draws, seed)
    chains = whole("chains", chains, 1, limits.CHAINS)
    one_of("method", method, get_args(Method))
    with collecting() as notes:
        question = build_question(study, exposure, reference, at, window, over)
        stated = study.knowledge(tau, question)
        prior = stated if model is not None else stated.member()
        _check_request(study, prior, chains * draws, method, priors, model)
        check_estimable(study, question, priors=True)
        from robustbayes.bayes import sampling, stack
        from robustbayes.bayes.model import priors_in
        from robustbayes.bayes.tau import in_places, tau_places
        from robustbayes.bayes.terms import warn_of_other_contrasts

        named, places = tuple(name for name, _ in entries(priors, "priors")), None
        if model is not None:
            named, places = priors_in(model, study).stated, tau_places(model, prior)
        warn_of_other_contrasts(
            study.sample.predictors, study.sample.terms, named, question.arms.settings
        )
        with collecting() as sampler_notes:
            warn_of_separation(study, "the coefficient prior")
            with progress_bar("Sampling", progress) as advance:
                run = sampling.run(
                    study, prior, priors, model, method, chains, draws, seed, advance
                )
            for message in run.diagnostics["warnings"]:
                warn(message)
        for message in sampler_notes:
            note(message)
        values = run.coefficients
        table = coefficient_table(
            study.sample.terms, values.mean(axis=0), values.std(axis=0, ddof=1)
        )
        fit = "NUTS" if run.diagnostics["method"] == "nuts" else "importance sampling"
        coefficients = Coefficients.of_posterior(Draws(values, seed), table, fit)
        fitted = FittedQuestion(study, question, coefficients, level)
        drawn = prior.drawn(in_places(run.tau, places))
        if model is not None and tau is not None and stated.complete:
            say_whose_tau(stated, drawn)
        result = record_result(fitted, prior if model is None else drawn, notes, drawn=drawn)
    stack.add_quantities(run.idata, _quantity_draws(result), chains)
    record = PosteriorRecord(
        **vars(result),
        coefficient_draws=values,
        priors=run.priors,
        diagnostics=run.diagnostics | {"warnings": sampler_notes},
    )
    return Posterior(record, run.idata, run.model)


def likelihood(
    study: Study, priors: dict[str, tuple[float, float]] | None = None
) -> "TensorVariable":
    """Add a study's likelihood and coefficient priors to the PyMC model being built.

    Call it inside ``with pm.Model() as model:``, define a variable named ``tau``, and pass
    ``model=model`` to `posterior` or `compare`. It adds the coordinates ``"term"`` and, where the
    study has them, ``"stratum"`` or ``"set"``. A ``tau`` with dimensions of any name is matched to
    the strata or sets by its labels.

    Parameters
    ----------
    study : CaseControl, RiskSet, Matched or Cohort
    priors : dict, optional
        As in `posterior`.

    Returns
    -------
    The model's ``coefficients`` variable. The intercept is the sample's, not the population's.
    """
    require_study(study)
    from robustbayes.bayes.model import add_likelihood

    return add_likelihood(study, priors)


def _check_request(
    study: Study, prior: Knowledge, total: int, method: str, priors: object, model: object
) -> None:
    if model is not None and (priors is not None or method != "nuts"):
        raise RobustBayesError(
            'A model of your own is sampled by method="nuts", and takes its coefficient priors in '
            "rb.likelihood(study, priors=...)."
        )
    limits.check("draws × chains", total, limits.DRAWS, "Use fewer.")
    width = len(study.sample.terms) + sum(map(len, prior.coordinates().values()))
    limits.check("draws × variables", total * width, limits.STORED_DRAWS, "Use fewer draws.")


def _quantity_draws(result: ResultRecord) -> dict[str, dict[str, np.ndarray]]:
    """Draws by quantity, then by contrast."""
    found: dict[str, dict[str, np.ndarray]] = {}
    for record in result.table.to_dict("records"):
        row = Row.of(record)
        found.setdefault(row.quantity, {})[row.contrast] = result.draws_of(row).least
    return found
