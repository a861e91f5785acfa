"""What a range costs: the tipping point, and the parts of an interval's width."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from scipy.special import expit

from robustbayes.analysis import tables
from robustbayes.analysis.results import Reported
from robustbayes.analysis.views import LiveViews
from robustbayes.display.numbers import headline, name_of, unit_of
from robustbayes.display.sentences import context_of
from robustbayes.errors import RobustBayesError, finite
from robustbayes.errors import probability as checked_probability
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Key
from robustbayes.scenarios.risks import Axis

_UNKNOWN: dict[tuple[str, ...], str] = {
    ("baseline_risk",): "the risk without exposure",
    ("incidence",): "the registry's rates",
    ("competing",): "the numbers at risk and the competing rates",
    ("incidence", "competing"): "the registry's rates and the competing rates",
}


@dataclass(frozen=True, repr=False)
class TippingPoint:
    """Where a claim holds.

    Attributes
    ----------
    ranges : list of (float, float)
        The values of τ at which it does. For risk sets they are those of a common sampling
        fraction, and for matched sets those of the risk without exposure.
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


def _key(result: object, quantity: str | None, level: object) -> tuple[ResultRecord, Key]:
    if not isinstance(result, Reported):
        raise RobustBayesError("The first argument must be a result of rb.bounds or rb.compare.")
    main = result.record.main
    row = result[headline(main.table) if quantity is None else quantity, level]
    if (row.contrast, row.quantity) not in main.extremes:
        raise RobustBayesError(
            f"{row.quantity} is derived; ask about the quantity that it comes from."
        )
    return main, (row.contrast, row.quantity)


def refuse_rates() -> NoReturn:
    raise RobustBayesError(
        "Tipping points and the widget vary one fraction, and do not go with rb.Incidence or "
        "competing=. Call rb.bounds again with another scale= in rb.Rates, or use rb.elicit.width."
    )


def live_views(result: ResultRecord) -> tuple[LiveViews, Axis]:
    """What it takes to work a result out again at other values of τ."""
    views = result.views
    if not isinstance(views, LiveViews):
        raise RobustBayesError(
            "This needs the study, which a saved result or a published odds ratio lacks. Run "
            "rb.bounds on the study."
        )
    if {"incidence", "competing"} & set(result.about.outside):
        refuse_rates()
    if views.axis is None:
        raise RobustBayesError(
            f"This result of a {result.about.design} has no tau to vary. For matched sets, state "
            "tau=rb.BaselineRisk(low, high)."
        )
    return views, views.axis


def tipping_point(
    result: Reported,
    above: float | None = None,
    *,
    below: float | None = None,
    probability: float = 0.95,
    quantity: str | None = None,
    level: object = None,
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

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> ((low, high),) = rb.elicit.tipping_point(result, above=0.005).ranges
    >>> round(low, 3)  # the least tau at which the difference very probably exceeds 5 per 1,000
    0.003
    """
    main, key = _key(result, quantity, level)
    (views, axis), wanted = live_views(main), checked_probability("probability", probability)
    if (above is None) == (below is None):
        raise RobustBayesError("Give one threshold: above= or below=.")
    threshold, sign = (
        finite("The threshold", below if above is None else above),
        -1 if above is None else 1,
    )

    def holds(u: float) -> bool:
        by_table = views.fitted.problems(axis.point(axis.top * expit(u)))
        solved = [tables.solve({key[0]: problems[key[0]]}) for problems in by_table]
        values = views.fitted.pool(solved)[key].least
        return bool(np.mean(sign * values > sign * threshold) >= wanted)

    grid = np.r_[np.arange(12, -12, -0.1), np.arange(-12, -40, -1.0)]  # downwards: tabulated once
    held = [holds(u) for u in grid]
    edges = [axis.top] if held[0] else []
    for step in np.flatnonzero(np.diff(held)):
        edges.append(float(axis.top * expit(_crossing(holds, grid[step], grid[step + 1]))))
    if held[-1]:
        edges.append(0.0)
    edges.reverse()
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


def _subject(result: ResultRecord, key: Key) -> str:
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


def width(result: Reported, quantity: str | None = None, level: object = None) -> Width:
    """Split an interval's width into sampling error and ignorance of τ.

    Parameters
    ----------
    result : Result or Comparison
    quantity : str, optional
        By default the risk difference.
    level : optional
        The exposed level, where there are several.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
    >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
    >>> split = rb.elicit.width(result)
    >>> round(split.ignorance / split.total, 1)
    0.6
    """
    main, key = _key(result, quantity, level)
    if key not in main.floor:
        raise RobustBayesError(
            "The width is split for bounds; pass a result of rb.bounds or rb.compare."
        )
    row, (low, high) = main.row((key[1], key[0])), main.floor[key]
    total = row.upper - row.lower
    ignorance = min(high - low, total)
    if not 0 < total < np.inf:
        sentence = (
            f"The limits of the {_subject(main, key)} have no finite, positive width to split."
        )
        return Width(total, ignorance, total - ignorance, sentence)
    share = ignorance / total
    unknown = _UNKNOWN.get(tuple(main.about.outside), "tau")
    known = "the baseline risk" if unknown == "tau" else unknown
    advice = f"Better knowledge of {known}" if share > 0.5 else "More subjects"
    sentence = (
        f"Of the width of the interval for the {_subject(main, key)}, {share:.0%} is ignorance "
        f"of {unknown}, which no number of subjects removes, and {1 - share:.0%} is sampling "
        f"error. {advice} would narrow it most."
    )
    if main.about.interval in ("none", "partial"):
        sentence += " These limits leave out some or all of the sampling error."
    return Width(total, ignorance, total - ignorance, sentence)
