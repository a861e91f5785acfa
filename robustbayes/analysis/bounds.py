"""The envelope over a class of priors."""

from robustbayes.analysis.answering import FitChoice, Request, answers
from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.results import Result
from robustbayes.biases.box import BiasChoice, Biases
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.imputed.questions import ask_of_exposure
from robustbayes.designs.protocol import Study, Window
from robustbayes.errors import collecting
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau


def bounds(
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
    draws: int | None = None,
    seed: int | None = None,
    fit: FitChoice = "auto",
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
        or a prior class. For risk sets, `AtRisk` or `SamplingFraction`; for matched sets,
        `BaselineRisk`; with a registry's rates, `Incidence`. By default, nothing.
    reference : optional
        The unexposed level, where it is not plain.
    at : dict, optional
        Covariates to set for everyone, which is not to pick a subgroup; only a matching stratum
        is picked. The rest are averaged over the source population.
    window : (start, end), optional
        For risk sets: the events with start < time <= end. By default, all. With `Incidence`:
        the ages.
    over : DataFrame, optional
        For risk sets: the people to average over. By default, the window's controls.
    competing : Rates or dict, optional
        For risk sets and `Incidence`: the rates of events that forestall the disease, such as
        death. By arm, ``{"reference": ..., "exposed": ...}``.
    by : str, optional
        A column of the formula. The result then holds each of its subgroups too, averaged over
        that subgroup's own people. `tau` is still the whole population's.
    bias : Selection, Misclassification, Confounding or a list of them, optional
        What is known of other biases. The intervals then hold over their ranges as well.
    level : float
        The interval's probability.
    draws : int, optional
        The number of coefficient draws; by default 10,000. With a posterior as `fit`, so many of
        its own, and by default all of them.
    seed : int, optional
        By default a fixed one, so the same call gives the same numbers.
    fit : {"auto", "ml", "firth", "weighting"} or Posterior
        By default maximum likelihood where that is safe, and otherwise Firth's penalised
        likelihood, with a note that says why. In a survey, always the weighted likelihood.
        ``"weighting"`` weights cases and controls to τ, in place of correcting the intercept.
    interval : {"set", "pointwise"}
        Cover the whole identified range, or the true value whichever it is in a plain range.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> row = result["risk_difference"]
    >>> round(row.estimate_low, 4), round(row.estimate_high, 4)
    (0.0026, 0.0129)
    >>> row.lower < row.estimate_low < row.estimate_high < row.upper
    True
    """
    request = Request.checked(study, tau, level, draws, seed, fit, interval)
    with collecting() as notes:
        study = study.given(tau, competing)
        asked = ask_of_exposure(study, exposure, reference, at, window, over, by)
        (answer,) = answers(study, [asked], request, notes, Biases.of(bias))
    return Result(answer.record)
