"""What to conclude from each figure of a report. Every claim is read off the result."""

import numpy as np
import pandas as pd

from robustbayes.display.bias_plots import nearer_limit
from robustbayes.display.check_plots import forest_lines
from robustbayes.display.numbers import name_of, null_of
from robustbayes.display.page import PlotKind
from robustbayes.display.sentences import interval_name, subgroups_of
from robustbayes.display.subject import Subject
from robustbayes.records.labels import capitalised, joined
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.results import ComparisonRecord
from robustbayes.records.rows import ENDS


def caption(kind: PlotKind, subject: Subject) -> str:
    """The conclusion first, and then what the figure does not itself explain."""
    text = _CAPTIONS[kind](subject)
    about = subject.result.main.about
    if len(about.contrasts) > 1 and kind not in ("levels", "checks"):
        return f"{about.title_of(subject.row.contrast)}. {text}"
    return text


def _noun(subject: Subject) -> str:
    quantity = subject.row.quantity
    whose = subgroups_of(subject.about, quantity)
    return f"the {name_of(quantity).lower()}" + (f" for {whose}" if whose else "")


def _amount(subject: Subject, low: float, high: float) -> str:
    words = subject.unit.words
    return subject.unit.span(low, high) + (words if words in ("", "%") else f" {words}")


def _excludes_null(rows: pd.DataFrame, quantity: str) -> pd.Series:
    null = null_of(quantity) or 0
    lower, upper = rows["lower"] - null, rows["upper"] - null
    # Under ignorance one limit of a difference is the null itself, however strong the effect.
    return ((lower >= 0) & (upper > 0)) | ((upper <= 0) & (lower < 0))


def _forest(subject: Subject) -> str:
    result, row = subject.result, subject.row
    about, ignorance = result.main.about, result.main.views.ignorance
    amount = _amount(subject, row.lower, row.upper)
    text = f"{capitalised(_noun(subject))} is {amount} ({interval_name(about)})"
    text += f", {about.condition}" if about.condition else ""
    text += f", allowing for {joined(about.biases)} as stated." if about.biases else "."
    if ignorance is not None and not about.condition.startswith("whatever"):
        for ends in subject.rows_in(ignorance).to_dict("records"):
            amount = _amount(subject, ends["lower"], ends["upper"])
            text += f" With no assumption on the baseline risk, the limits would be {amount}."
    if isinstance(result, ComparisonRecord) and forest_lines(result, row):
        text += (
            " The classical estimates concern the whole study and, except in a cohort, a rare "
            "disease."
        )
    return text


def _levels(subject: Subject) -> str:
    main, quantity = subject.result.main, subject.row.quantity
    rows = main.table[main.table["quantity"] == quantity]
    names = {c["label"]: c.get("exposed_level") or c["exposed"] for c in main.about.contrasts}
    top = rows["contrast"].iloc[int(rows["estimate_high"].to_numpy().argmax())]
    clear = _excludes_null(rows, quantity)
    text = f"The estimate of {_noun(subject)} is highest for {names.get(top, top)}. "
    if main.about.versus:
        return text + "Where an interval crosses the dotted line, the subgroups may be alike."
    if clear.all():
        return text + "Every level differs from the reference: no interval crosses the dotted line."
    if not clear.any():
        return text + "No level differs clearly from the reference."
    levels = joined(names.get(label, label) for label in rows["contrast"][clear])
    return text + f"The difference from the reference is clear only for {levels}."


def _subgroups(subject: Subject) -> str:
    main, quantity = subject.result.main, subject.row.quantity
    assert main.subgroups is not None
    later = [main.subgroups.between[place, 0] for place in range(1, len(main.subgroups.levels))]
    compared = {own.subgroup: subject.rows_in(own.table) for own in later}
    clear = [name for name, rows in compared.items() if _excludes_null(rows, quantity).any()]
    if not all(map(len, compared.values())):
        return f"The design bounds {_noun(subject)} in each subgroup, but cannot compare them."
    first = f"{_noun(subject)} for {later[0].versus}"
    text = f"No other subgroup differs clearly from {first}."
    if clear:
        text = f"{capitalised(first)} differs clearly from that for {joined(clear)}."
    return f"{text} Judge by the table between subgroups, not by whether these bars overlap."


def _against_tau(subject: Subject) -> str:
    curve = subject.result.main.views.sensitivity
    assert curve is not None
    rows = subject.rows_in(curve.table)
    tau, where = rows["tau"].to_numpy(), "the values shown"
    low, high = tau[0], tau[-1]
    if curve.stated is not None and not np.isclose(*curve.stated, atol=0):
        (low, high), where = np.clip(curve.stated, low, high), "the marked range"
    inside = np.r_[low, tau[(tau > low) & (tau < high)], high]
    band = pd.DataFrame({name: np.interp(inside, tau, rows[name]) for name in ENDS})
    amount = _amount(subject, band["estimate_low"].min(), band["estimate_high"].max())
    text = f"Across {where}, {percent_range(low, high, 2)}, {_noun(subject)} is about {amount}. "
    clear = _excludes_null(band, subject.row.quantity)
    if clear.all():
        text += "The band is clear of the null throughout, so the direction holds at every value."
    elif clear.any():
        text += "The band is clear of the null only in part, so the assumption decides."
    else:
        text += "The band holds the null throughout, so no such value would settle the direction."
    about = subject.result.main.about
    if about.period or about.details or (about.model and about.model.strata):
        text += " The sets' or strata's own values move together, and the axis is their average."
    return text


def _distribution(subject: Subject) -> str:
    main, null = subject.result.main, null_of(subject.row.quantity) or 0
    if main.about.interval in ("none", "partial"):
        return "The curves leave out some or all sampling error, so they overstate certainty."
    sign, side = (1, "more") if subject.row.estimate_high > null else (-1, "less")
    shares = [float(np.mean(sign * (ends - null) >= 0)) for ends in main.draws_of(subject.row)]
    chance = " to ".join(dict.fromkeys(map(_chance, sorted(shares))))
    whose = "" if main.about.single else ", whichever prior of the class is taken"
    median = _amount(subject, subject.row.estimate_low, subject.row.estimate_high)
    return (
        f"The probability that {_noun(subject)} is {null:g} or {side} is {chance}{whose}. Its "
        f"estimate is {median}. A curve's height is the probability of a smaller value."
    )


def _chance(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else percent(share, 2)


def _over_time(subject: Subject) -> str:
    table = subject.result.main.views.over_time
    assert table is not None
    exposed, reference = (
        _amount(subject, *subject.rows_in(table, name)[["estimate_low", "estimate_high"]].iloc[-1])
        for name in ("risk_exposed", "risk_reference")
    )
    reached = f"the risk reaches {exposed} with the exposure and {reference} at the reference"
    if "incidence" in subject.about.outside:
        return f"By age {table['time'].iloc[-1]:g}, {reached}."
    count = table["time"].nunique()
    return f"By the last event, {reached}. The curves are drawn at {count:,} event times."


def _checks(subject: Subject) -> str:
    result = subject.result
    assert isinstance(result, ComparisonRecord)
    failed = int((~result.checks["agrees"]).sum())
    verdict = "Every classical estimate agrees with the posterior."
    if failed:
        verdict = (
            f"The posterior disagrees with {failed} of {len(result.checks)} classical estimates; "
            "the likely causes are under Classical checks."
        )
    return f"{verdict} Intervals are cut at 12 standard errors."


def _bias(subject: Subject) -> str:
    views = subject.result.main.views.biases
    assert views is not None
    rows = subject.rows_in(views.steps)
    before, after = (_amount(subject, *rows[["lower", "upper"]].iloc[k]) for k in (0, -1))
    text = f"The limits of {_noun(subject)} are {before} uncorrected, and {after} with the biases."
    clear = _excludes_null(rows, subject.row.quantity)
    if clear.iloc[0] and clear.iloc[-1]:
        return f"{text} They do not reverse the finding."
    return f"{text} With them, its direction is no longer clear." if clear.iloc[0] else text


def _bias_contour(subject: Subject) -> str:
    return (
        f"Each line joins the values at which the {nearer_limit(subject)} limit of "
        f"{_noun(subject)} is the same. Find the values that you think possible, and read off the "
        "limit. The lines are interpolated from a coarse grid, so they are approximate."
    )


_CAPTIONS = {
    "bias": _bias,
    "bias_contour": _bias_contour,
    "levels": _levels,
    "subgroups": _subgroups,
    "forest": _forest,
    "tau": _against_tau,
    "distribution": _distribution,
    "time": _over_time,
    "checks": _checks,
}
