"""What the ranges cost: the parts of an interval's width."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from robustbayes.analysis.results import Reported
from robustbayes.analysis.views import LiveViews
from robustbayes.display.numbers import headline, name_of
from robustbayes.display.sentences import context_of
from robustbayes.errors import RobustBayesError
from robustbayes.records.labels import joined
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import Key
from robustbayes.scenarios.risks import Axis

_SOURCES = {"sampling": "sampling error", "tau": "ignorance of tau"}
_UNKNOWN: dict[tuple[str, ...], str] = {
    ("baseline_risk",): "the risk without exposure",
    ("incidence",): "the registry's rates",
    ("competing",): "the numbers at risk and the competing rates",
    ("incidence", "competing"): "the registry's rates and the competing rates",
}


@dataclass(frozen=True, repr=False)
class Width:
    """The parts of an interval's width.

    Attributes
    ----------
    total, ignorance, sampling : float
        `ignorance` would remain with endless subjects; `sampling` is the rest.
    parts : dict
        The same by source: ``"sampling"``, ``"tau"``, and each kind of bias. They sum to `total`.
    """

    total: float
    ignorance: float
    sampling: float
    parts: dict[str, float]
    _sentence: str

    def __repr__(self) -> str:
        return self._sentence


def key_of(result: object, quantity: str | None, level: object) -> tuple[ResultRecord, Key]:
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


def live_study(result: ResultRecord) -> LiveViews:
    """What it takes to work a result out again."""
    views = result.views
    if not isinstance(views, LiveViews):
        raise RobustBayesError(
            "This needs the study, which a saved result or a published odds ratio lacks. Run "
            "rb.bounds on the study."
        )
    return views


def live_views(result: ResultRecord) -> tuple[LiveViews, Axis]:
    """The same for other values of τ."""
    views = live_study(result)
    if {"incidence", "competing"} & set(result.about.outside):
        refuse_rates()
    if views.axis is None:
        raise RobustBayesError(
            f"This result of a {result.about.design} has no tau to vary. For matched sets, state "
            "tau=rb.BaselineRisk(low, high)."
        )
    return views, views.axis


def subject_of(result: ResultRecord, key: Key) -> str:
    """A quantity's name, with whatever is needed to tell which one it is."""
    contrast, quantity = key
    which = f" ({contrast})" if len(result.about.contrasts) > 1 else ""
    return name_of(quantity).lower() + which + context_of(result.about)


def width(result: Reported, quantity: str | None = None, level: object = None) -> Width:
    """Split an interval's width into sampling error, ignorance of τ, and that of each bias.

    The part of τ is what is left with each bias held at the middle of its range. A bias's part is
    what it adds to that, averaged over the orders in which the biases can be added.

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
    main, key = key_of(result, quantity, level)
    if key not in main.floor:
        raise RobustBayesError(
            "The width is split for bounds; pass a result of rb.bounds or rb.compare."
        )
    row, (low, high) = main.row((key[1], key[0])), main.floor[key]
    total = row.upper - row.lower
    ignorance = min(high - low, total)
    parts = {"sampling": total - ignorance} | _by_unknown(main, key, ignorance)
    if not 0 < total < np.inf:
        sentence = (
            f"The limits of the {subject_of(main, key)} have no finite, positive width to split."
        )
        return Width(total, ignorance, total - ignorance, parts, sentence)
    share = ignorance / total
    unknown = _UNKNOWN.get(tuple(main.about.outside), "tau")
    known = "the baseline risk" if unknown == "tau" else unknown
    advice = f"Better knowledge of {known}" if share > 0.5 else "More subjects"
    sentence = (
        f"Of the width of the interval for the {subject_of(main, key)}, {share:.0%} is ignorance "
        f"of {unknown}, which no number of subjects removes, and {1 - share:.0%} is sampling "
        f"error. {advice} would narrow it most."
    )
    if main.about.biases:
        shares = joined(
            f"{part / total:.0%} from {_SOURCES.get(name, name)}" for name, part in parts.items()
        )
        sentence = (
            f"The width of the interval for the {subject_of(main, key)} comes {shares}. More "
            "subjects would narrow only the first part."
        )
    if main.about.interval in ("none", "partial"):
        sentence += " These limits leave out some or all of the sampling error."
    return Width(total, ignorance, total - ignorance, parts, sentence)


def _by_unknown(result: ResultRecord, key: Key, ignorance: float) -> dict[str, float]:
    table = result.views.widths
    if table is None:
        return {"tau": ignorance}
    own = table[(table["contrast"] == key[0]) & (table["quantity"] == key[1])]
    whole = own["width"].sum()
    scale = ignorance / whole if 0 < whole < np.inf else 1
    found = dict(zip(own["unknown"], (own["width"] * scale).tolist(), strict=True))
    return {name: part for name, part in found.items() if name != "tau" or result.about.condition}
