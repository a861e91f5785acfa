"""What a range costs: the tipping point, the parts of an interval's width, and the widget."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit

from robustbayes.analysis import tables
from robustbayes.analysis.bounds import bounds
from robustbayes.analysis.keywords import check_keywords
from robustbayes.analysis.session import LiveViews
from robustbayes.curves.base import Axis
from robustbayes.display.numbers import headline, name_of, unit_of
from robustbayes.display.sentences import context_of
from robustbayes.errors import RobustBayesError, collecting, finite, missing_extra
from robustbayes.errors import probability as checked_probability
from robustbayes.priors.base import PriorClass, pair
from robustbayes.priors.classes import Range
from robustbayes.priors.knowledge import percent, percent_range
from robustbayes.priors.strata import ByStratum
from robustbayes.results.result import Key, Reported, Result
from robustbayes.results.rows import COLUMNS
from robustbayes.results.views import Sensitivity
from robustbayes.studies.base import Study

if TYPE_CHECKING:
    from robustbayes.display.widget import RangeWidget


@dataclass(frozen=True, repr=False)
class TippingPoint:
    """Where a claim holds.

    Attributes
    ----------
    ranges : list of (float, float)
        The values of τ (for risk sets, of a common sampling fraction) at which it does.
    """

    ranges: list[tuple[float, float]]
    _sentence: str

    def __repr__(self) -> str:
        return self._sentence


@dataclass(frozen=True, repr=False)
class Width:
    """The parts of an interval's width.

    Attributes
    ----------
    total, ignorance, sampling : float
        `ignorance` would remain with endless subjects; `sampling` is the rest.
    """

    total: float
    ignorance: float
    sampling: float
    _sentence: str

    def __repr__(self) -> str:
        return self._sentence


def _key(result: Any, quantity: str | None, level: Any) -> tuple[Result, Key]:
    if not isinstance(result, Reported):
        raise RobustBayesError("The first argument must be a result of rb.bounds or rb.compare.")
    row = result[headline(result._main.table) if quantity is None else quantity, level]
    if (row.contrast, row.quantity) not in result._main._extremes:
        raise RobustBayesError(
            f"{row.quantity} is derived; ask about the quantity that it comes from."
        )
    return result._main, (row.contrast, row.quantity)


def _live(result: Result) -> tuple[LiveViews, Axis]:
    views = result._views
    if not isinstance(views, LiveViews):
        raise RobustBayesError("This needs the study, which a saved result lacks. Rerun rb.bounds.")
    if views.axis is None:
        raise RobustBayesError(f"This result of a {result.about.design} has no tau to vary.")
    return views, views.axis


def tipping_point(
    result: Reported,
    above: float | None = None,
    *,
    below: float | None = None,
    probability: float = 0.95,
    quantity: str | None = None,
    level: Any = None,
) -> TippingPoint:
    """The values of τ at which "the risk difference exceeds x" holds with a given probability.

    Parameters
    ----------
    result : Result or Comparison
        Its coefficient draws are used; its own prior class is not.
    above, below : float
        The threshold; give one.
    probability : float
    quantity : str, optional
        By default the risk difference.
    level : optional
        The exposed level, where there are several.
    """
    main, key = _key(result, quantity, level)
    (views, axis), wanted = _live(main), checked_probability("probability", probability)
    if (above is None) == (below is None):
        raise RobustBayesError("Give one threshold: above= or below=.")
    threshold, sign = (
        finite("The threshold", below if above is None else above),
        -1 if above is None else 1,
    )

    def holds(u: float) -> bool:
        problem = views.session.curves.problems(axis.point(axis.top * expit(u)))[key[0]]
        values = tables.solve({key[0]: problem})[key].least
        return bool(np.mean(sign * values > sign * threshold) >= wanted)

    grid = np.r_[np.arange(12, -12, -0.1), np.arange(-12, -40, -1.0)]  # downwards: tabulated once
    held = [holds(u) for u in grid]
    edges = [axis.top] * held[0]
    for step in np.flatnonzero(np.diff(held)):
        edges.append(float(axis.top * expit(_crossing(holds, grid[step], grid[step + 1]))))
    edges = [*edges, *[0.0] * held[-1]][::-1]
    ranges = list(zip(edges[::2], edges[1::2], strict=True))
    unit = unit_of(key[1], main.table, main.about.time_unit)
    claim = (
        f"The {_subject(main, key)} {'exceeds' if sign > 0 else 'is below'} "
        f"{f'{threshold * unit.scale:g} {unit.words}'.rstrip()} with probability at least "
        f"{percent(wanted)}"
    )
    what = axis.label.removesuffix(", τ").lower()
    where = " or ".join(percent_range(low, high, 3) for low, high in ranges)
    sentence = f"{claim} if the {what} is {where}." if ranges else f"{claim} at no {what}."
    if main.about.details:
        sentence += " The strata's own shares are kept in their stated proportions."
    return TippingPoint(ranges, sentence)


def _subject(result: Result, key: Key) -> str:
    """A quantity's name, with whatever is needed to tell which one it is."""
    contrast, quantity = key
    which = f" ({contrast})" if len(result.about.contrasts) > 1 else ""
    return name_of(quantity).lower() + which + context_of(result.about)


def _crossing(holds: Callable[[float], bool], first: float, second: float) -> float:
    at_first = holds(first)
    for _ in range(16):
        middle = (first + second) / 2
        first, second = (middle, second) if holds(middle) == at_first else (first, middle)
    return first if at_first else second


def width(result: Reported, quantity: str | None = None, level: Any = None) -> Width:
    """Split an interval's width into sampling error and ignorance of τ.

    Parameters
    ----------
    result : Result or Comparison
    quantity : str, optional
        By default the risk difference.
    level : optional
        The exposed level, where there are several.
    """
    main, key = _key(result, quantity, level)
    if key not in main._floor:
        raise RobustBayesError(
            "The width is split for bounds; pass a result of rb.bounds or rb.compare."
        )
    row, (low, high) = main[key[1], key[0]], main._floor[key]
    total = row.upper - row.lower
    ignorance = min(high - low, total)
    if not 0 < total < np.inf:
        sentence = (
            f"The limits of the {_subject(main, key)} have no finite, positive width to split."
        )
        return Width(total, ignorance, total - ignorance, sentence)
    share = ignorance / total
    advice = "Better knowledge of the baseline risk" if share > 0.5 else "More subjects"
    sentence = (
        f"Of the width of the interval for the {_subject(main, key)}, {share:.0%} is ignorance "
        f"of tau, which no number of subjects removes, and {1 - share:.0%} is sampling error. "
        f"{advice} would narrow it most."
    )
    if main.about.interval in ("none", "partial"):
        sentence += " These limits leave out some or all of the sampling error."
    return Width(total, ignorance, total - ignorance, sentence)


def widget(
    study: Study,
    exposure: Any,
    *,
    tau: tuple[float, float] | Range = (0.001, 0.005),
    population: Any = None,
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
    try:
        from robustbayes.display.widget import RangeWidget, slider_values
    except ImportError:
        raise missing_extra("ipywidgets", "widget", "The widget") from None
    if not isinstance(study, Study):
        raise RobustBayesError("The first argument must be a study, such as rb.CaseControl(...).")
    check_keywords("The widget", options, inspect.signature(bounds).parameters)
    if not isinstance(tau, Range | tuple | list | np.ndarray):
        raise RobustBayesError(
            "The widget starts from a range: give tau=(low, high) or an rb.Range, for risk sets "
            "too, and choose the class in the widget. For any other tau, use rb.bounds."
        )
    start = tau if isinstance(tau, Range) else Range(*pair(tau, "The widget's tau"))

    def wrap(prior: PriorClass) -> Any:
        return study._statement(prior, population)

    if population is not None and not isinstance(wrap(start), ByStratum):
        raise RobustBayesError(
            "population= gives the sizes of the strata of rb.CaseControl(strata=...), and this "
            "study has no use for it. Leave it out."
        )
    first = bounds(study, exposure, tau=wrap(start), **options)
    views, axis = _live(first)
    session = views.session

    def analyse(stated: Any) -> Result:
        with collecting(quiet=True) as notes:
            notes += first.about.notes
            knowledge = study._knowledge(stated, session.question)
            return session.result(knowledge, notes, interval=first.about.interval)

    values = [value for value in slider_values(start.low, start.high) if value < axis.top]
    rows = [(v, *row) for v in values[::-1] for row in session.rows(axis.point(v))]
    curve = Sensitivity(axis.label, None, pd.DataFrame(rows, columns=["tau", *COLUMNS]))
    return RangeWidget(start, wrap, analyse, curve)
