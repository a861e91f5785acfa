"""The envelope over a class of priors."""

from typing import get_args

from robustbayes.analysis.arguments import FitName, IntervalKind, check_settings
from robustbayes.analysis.coefficients import FITS, from_fit, from_posterior
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Comparison, Posterior, Result
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.questions import build_question
from robustbayes.errors import collecting, one_of
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.tau import Tau

DRAWS = 10_000


def bounds(
    study: Study,
    exposure: Exposure,
    *,
    tau: Tau = None,
    reference: Value | None = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
    level: float = 0.95,
    draws: int | None = None,
    seed: int | None = None,
    fit: FitName | Posterior | Comparison = "auto",
    interval: IntervalKind = "set",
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
    fit : {"auto", "ml", "firth"} or Posterior
        By default maximum likelihood where that is safe, and otherwise Firth's penalised
        likelihood, with a note that says why.
    interval : {"set", "pointwise"}
        Cover the whole identified range, or the true value whichever it is in a plain range.
    """
    settings = check_settings(study, level, DRAWS if draws is None else draws, seed)
    one_of("interval", interval, get_args(IntervalKind))
    with collecting() as notes:
        question = build_question(study, exposure, reference, at, window, over)
        knowledge = study.knowledge(tau, question)
        if isinstance(fit, Posterior | Comparison):
            earlier = fit.posterior if isinstance(fit, Comparison) else fit
            count, own_seed = draws and settings.draws, seed and settings.seed
            coefficients = from_posterior(study, question, earlier.record, count, own_seed)
        else:
            one_of("fit", fit, FITS)
            coefficients = from_fit(study, question, fit, settings.draws, settings.seed)
        fitted = FittedQuestion(study, question, coefficients, settings.level)
        return Result(record_result(fitted, knowledge, notes, interval=interval))
