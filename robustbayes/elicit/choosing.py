"""Set up the widget in which a range is chosen."""

import inspect
from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import pandas as pd

from robustbayes.analysis.bounds import bounds
from robustbayes.analysis.keywords import check_keywords
from robustbayes.designs.protocol import Sizes, Study, require_study
from robustbayes.elicit.costs import live_views, refuse_rates
from robustbayes.elicit.exploration import Exploration
from robustbayes.elicit.kinds import USUAL_RANGE, Start
from robustbayes.errors import RobustBayesError, missing_extra, quote
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors import elicitation
from robustbayes.priors.base import entries
from robustbayes.priors.baseline_risk import BaselineRisk
from robustbayes.priors.by_table import in_tables
from robustbayes.priors.classes import OneFraction, as_class
from robustbayes.priors.outside import Incidence
from robustbayes.priors.risk_sets import SetKnowledge
from robustbayes.priors.strata import ByStratum
from robustbayes.priors.tau import Tau

if TYPE_CHECKING:
    from robustbayes.elicit.slider import RangeWidget


def widget(
    study: Study,
    exposure: Exposure,
    *,
    tau: Tau = USUAL_RANGE,
    population: Sizes | None = None,
    sources: Mapping[str, OneFraction] | pd.Series | None = None,
    hidden: bool = False,
    **options: Any,
) -> "RangeWidget":
    """A notebook widget in which to drag or type what is known of τ, with the result following.

    Its ``tau`` is the chosen class, ``code`` the line that makes it, and ``result`` the bounds.

    Parameters
    ----------
    study : CaseControl, RiskSet or Matched
    exposure : str or Contrast
    tau : optional
        Where to start: anything that `bounds` takes. For risk sets, a range or a class is that of
        the sampling fraction; matched sets need `BaselineRisk`. It is kept until it is changed, and
        its source goes with its figures.
    population : mapping, optional
        The strata's sizes, for a frequency-matched study.
    sources : mapping, optional
        Names to values, ranges or priors, to draw above the prior. A prior counts by its central
        95%.
    hidden : bool
        Show no result until the range is fixed.
    **options
        Further arguments of `bounds`.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> widget = rb.elicit.widget(study, "alc80", tau=(0.001, 0.005))  # show it in a notebook
    >>> print(widget.code)
    tau = rb.Range(0.001, 0.005)
    """
    if find_spec("ipywidgets") is None:
        raise missing_extra("ipywidgets", "widget", "The widget")
    from robustbayes.elicit.slider import RangeWidget  # loads ipywidgets

    require_study(study)
    own = ["population", "sources", "hidden"]
    check_keywords("The widget", options, [*inspect.signature(bounds).parameters, *own])
    if hidden not in (True, False):
        raise RobustBayesError(f"hidden is True or False, not {quote(hidden)}.")
    ranges = {} if sources is None else _ranges_of(sources)
    if isinstance(tau, Incidence) or options.get("competing") is not None:
        refuse_rates()
    stated = _statement(study, tau, population)
    first = bounds(study, exposure, tau=stated, **options)
    views, axis = live_views(first.record)
    known = in_tables(views.knowledge)[0]
    start = Start(views.fitted.study, stated, known, population, axis.stated)
    exploration = Exploration(first, stated, options.get("interval", "set"))
    return RangeWidget(start, exploration, ranges, bool(hidden))


def _statement(study: Study, tau: Tau, population: Sizes | None) -> Tau:
    """The `tau` of `bounds` that the widget's `tau` and `population` stand for."""
    whole = isinstance(tau, ByStratum | SetKnowledge | BaselineRisk)
    stated = tau if whole else study.statement(as_class(tau), population)
    if population is not None and isinstance(tau, ByStratum):
        raise RobustBayesError("With rb.ByStratum, give population= to it and not to the widget.")
    if population is not None and not isinstance(stated, ByStratum):
        raise RobustBayesError(
            "population= gives the sizes of the strata of rb.CaseControl(strata=...), and this "
            "study has no use for it. Leave it out."
        )
    return stated


def _ranges_of(sources: Mapping[str, OneFraction] | pd.Series) -> dict[str, tuple[float, float]]:
    elicitation.sources(sources)  # refuses what no range covers
    return {str(name): as_class(value).central for name, value in entries(sources, "sources")}
