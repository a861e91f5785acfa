"""Set up the widget in which a range is chosen."""

import inspect
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import pandas as pd

from robustbayes.analysis.bounds import bounds
from robustbayes.analysis.keywords import check_keywords
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Result
from robustbayes.designs.protocol import Sizes, Study, require_study
from robustbayes.elicit.costs import live_views
from robustbayes.errors import RobustBayesError, collecting, missing_extra
from robustbayes.formulas.contrast import Exposure
from robustbayes.priors.base import PriorClass, fraction, is_pair, pair
from robustbayes.priors.classes import Range
from robustbayes.priors.strata import ByStratum
from robustbayes.priors.tau import Tau
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import Sensitivity

if TYPE_CHECKING:
    from robustbayes.elicit.slider import RangeWidget


def widget(
    study: Study,
    exposure: Exposure,
    *,
    tau: tuple[float, float] | Range = (0.001, 0.005),
    population: Sizes | None = None,
    **options: Any,
) -> "RangeWidget":
    """A notebook widget: a log-scale range slider and a choice of class, with the result following.

    Its ``tau`` is the chosen class, ``code`` the line that makes it, and ``result`` the bounds.

    Parameters
    ----------
    study : CaseControl or RiskSet
    exposure : str or Contrast
    tau : (float, float) or Range
        The range to start from; for risk sets, of the sampling fraction. A `Range` keeps its mass
        and support until another class is chosen, and its source until the slider is moved.
    population : mapping, optional
        The strata's sizes, for a frequency-matched study.
    **options
        Further arguments of `bounds`.
    """
    if find_spec("ipywidgets") is None:
        raise missing_extra("ipywidgets", "widget", "The widget")
    from robustbayes.elicit.slider import RangeWidget, slider_values  # loads ipywidgets

    require_study(study)
    check_keywords("The widget", options, inspect.signature(bounds).parameters)
    if not (isinstance(tau, Range) or is_pair(tau)):
        raise RobustBayesError(
            "The widget starts from a range: give tau=(low, high) or an rb.Range, for risk sets "
            "too, and choose the class in the widget. For any other tau, use rb.bounds."
        )
    if isinstance(tau, Range):
        start = tau
    else:
        low, high = pair(tau, "The widget's tau")
        start = Range(fraction(low), fraction(high))

    def wrap(prior: PriorClass) -> Tau:
        return study.statement(prior, population)

    if population is not None and not isinstance(wrap(start), ByStratum):
        raise RobustBayesError(
            "population= gives the sizes of the strata of rb.CaseControl(strata=...), and this "
            "study has no use for it. Leave it out."
        )
    first = bounds(study, exposure, tau=wrap(start), **options)
    views, axis = live_views(first.record)
    fitted, interval = views.fitted, options.get("interval", "set")

    def analyse(stated: Tau) -> Result:
        with collecting(quiet=True) as notes:
            notes += first.about.notes
            knowledge = study.knowledge(stated, fitted.question)
            return Result(record_result(fitted, knowledge, notes, interval=interval))

    values = [value for value in slider_values(start.low, start.high) if value < axis.top]
    rows = [(v, *row) for v in values[::-1] for row in fitted.rows(axis.point(v))]
    curve = Sensitivity(axis.label, None, pd.DataFrame(rows, columns=["tau", *COLUMNS]))
    return RangeWidget(start, wrap, analyse, curve)
