"""Bounded and fully Bayesian inference side by side, with the classical checks."""

from typing import Any

from robustbayes.analysis.checks import assumption_costs, run_checks
from robustbayes.analysis.posterior import CHAINS, DRAWS, posterior
from robustbayes.analysis.results import Comparison
from robustbayes.analysis.session import LiveViews
from robustbayes.errors import collecting
from robustbayes.formulas.contrast import Contrast
from robustbayes.records.results import ComparisonRecord
from robustbayes.studies.base import Study


def compare(
    study: Study,
    exposure: str | Contrast,
    *,
    tau: Any = None,
    reference: Any = None,
    at: dict[str, Any] | None = None,
    window: tuple[Any, Any] | None = None,
    over: Any = None,
    level: float = 0.95,
    draws: int = DRAWS,
    seed: int | None = None,
    chains: int = CHAINS,
    method: str = "nuts",
    priors: dict[str, tuple[float, float]] | None = None,
    model: Any = None,
    progress: bool | None = None,
) -> Comparison:
    """The bounds and the posterior on the same coefficient draws, and the classical checks.

    The arguments are those of `posterior`. Given a class as `tau`, the posterior uses one member
    of it; given one prior, or only a `model`, the bounds range over its central 95%.
    """
    sampled = posterior(
        study,
        exposure,
        tau=tau,
        reference=reference,
        at=at,
        window=window,
        over=over,
        level=level,
        draws=draws,
        seed=seed,
        chains=chains,
        method=method,
        priors=priors,
        model=model,
        progress=progress,
    )
    views = sampled.record.views
    assert isinstance(views, LiveViews)
    session = views.session
    with collecting(quiet=True):
        stated = study._knowledge(tau, session.question)
    if model is not None and "tau" in model.named_vars and (tau is None or not stated.complete):
        stated = views.knowledge
    with collecting() as notes:
        notes += sampled.about.notes
        bounded = session.result(stated.widened(), notes)
    narrowed = bool(at) or window is not None
    checks, not_applied = run_checks(
        session, exposure, reference, sampled.diagnostics["ok"], narrowed=narrowed
    )
    costs = {} if narrowed else assumption_costs(session, views.knowledge)
    record = ComparisonRecord(bounded.record, sampled.record, checks, not_applied, costs)
    return Comparison(record, bounded, sampled)
