"""Bounded and fully Bayesian inference side by side, with the classical checks."""

from typing import TYPE_CHECKING, Literal

from robustbayes.analysis.arguments import Method
from robustbayes.analysis.biased import under
from robustbayes.analysis.checks import assumption_costs, run_checks
from robustbayes.analysis.posterior import CHAINS, DRAWS, posterior
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Comparison, Result
from robustbayes.analysis.views import LiveViews
from robustbayes.biases.box import BiasChoice, Biases
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.protocol import Study, Window
from robustbayes.errors import collecting
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau
from robustbayes.records.results import ComparisonRecord

if TYPE_CHECKING:
    from pymc import Model


def compare(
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
) -> Comparison:
    """The bounds and the posterior on the same coefficient draws, and the classical checks.

    The arguments are those of `posterior`. Given a class as `tau`, the posterior uses one member
    of it; given one prior, or only a `model`, the bounds range over its central 95%.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> both = rb.compare(study, "alc80", tau=(0.001, 0.005), method="importance")
    >>> both.agrees
    True
    """
    sampled = posterior(
        study,
        exposure,
        tau=tau,
        reference=reference,
        at=at,
        window=window,
        over=over,
        competing=competing,
        by=by,
        bias=bias,
        level=level,
        draws=draws,
        seed=seed,
        chains=chains,
        method=method,
        priors=priors,
        shrink=shrink,
        fit=fit,
        model=model,
        progress=progress,
    )
    views = sampled.record.views
    assert isinstance(views, LiveViews)
    fitted = views.fitted
    with collecting(quiet=True):
        stated = fitted.knowledge(tau)
    if model is not None and "tau" in model.named_vars and (tau is None or not stated.complete):
        stated = views.knowledge
    with collecting() as notes:
        notes += sampled.about.notes
        ranged = under(fitted, Biases.of(bias).widened())
        bounded = Result(record_result(ranged, stated.widened(), notes))
    narrowed = bool(at) or window is not None
    prior = stated.member() if model is None else views.knowledge
    checks, not_applied = run_checks(
        fitted,
        exposure,
        reference,
        prior,
        sampled_well=sampled.diagnostics["ok"],
        narrowed=narrowed,
    )
    weighted = fitted.study.sample.units is not None  # so that no check has a fraction to aim at
    costs = (
        {} if narrowed or weighted or Biases.of(bias) else assumption_costs(fitted, views.knowledge)
    )
    record = ComparisonRecord(bounded.record, sampled.record, checks, not_applied, costs)
    return Comparison(record, bounded, sampled)
