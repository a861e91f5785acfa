"""The plots of a result. Each takes and returns matplotlib axes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from robustbayes.arrays import Array
from robustbayes.display.axes import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    axes_or_new,
    label,
    legend,
    percent_axis,
)
from robustbayes.display.check_plots import forest_lines, plot_checks
from robustbayes.display.numbers import Unit, headline, unit_of
from robustbayes.display.page import PlotKind, visible
from robustbayes.display.sentences import limits_name
from robustbayes.errors import RobustBayesError, listing, one_of
from robustbayes.records.percentages import percent
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
)
from robustbayes.records.rows import Row
from robustbayes.records.views import Sensitivity

_ENDS = ["estimate_low", "estimate_high", "lower", "upper"]


@dataclass(frozen=True)
class _Subject:
    """The row of a result that a plot is about."""

    result: VerbRecord
    row: Row
    unit: Unit
    chosen: bool  # whether the user named the quantity

    @property
    def parts(self) -> list[ResultRecord]:
        return [part for part in self.result.parts if len(self.rows_in(part.table))]

    def rows_in(self, table: pd.DataFrame, quantity: str | None = None) -> pd.DataFrame:
        same = table["quantity"] == (quantity or self.row.quantity)
        return table[same & (table["contrast"] == self.row.contrast)]


def kinds_of(result: VerbRecord) -> list[PlotKind]:
    """The plots that a result has."""
    views, table = result.main.views, result.main.table
    present: dict[PlotKind, bool] = {
        "levels": (table["quantity"] == headline(table)).sum() > 1,
        "forest": True,
        "tau": views.sensitivity is not None,
        "distribution": True,
        "time": views.over_time is not None,
        "checks": isinstance(result, ComparisonRecord) and result.agrees is not None,
    }
    return [kind for kind, there in present.items() if there]


def plot(
    result: VerbRecord, kind: PlotKind | None, quantity: str | None, level: object, ax: Axes | None
) -> Axes:
    """See `Result.plot`."""
    main = result.main
    if kind == "checks":
        return _checks(result, quantity, level, ax)
    name = headline(main.table) if quantity is None else quantity
    if not isinstance(name, str):
        raise RobustBayesError('quantity is one name, such as "risk_ratio"; a plot shows one.')
    several = (main.table["quantity"] == name).sum() > 1
    if kind is None and several and level is None:
        kind = "levels"
    elif kind is None:
        kind = (
            "forest"
            if isinstance(result, ComparisonRecord) or main.views.sensitivity is None
            else "tau"
        )
    one_of("kind", kind, [*_PLOTS, "checks"])
    if name == "number_needed":
        raise RobustBayesError(
            "The number needed can be infinite; plot the risk_difference instead."
        )
    if kind == "levels" and level is not None:
        raise RobustBayesError('The "levels" plot shows every level. For one, use kind="forest".')
    row = main.row((name, main.about.contrasts[0]["label"] if several and level is None else level))
    subject = _Subject(result, row, unit_of(name, main.table, main.about.time_unit), bool(quantity))
    return _PLOTS[kind](subject, ax)


def _lacking(subject: _Subject, kind: str) -> RobustBayesError:
    return RobustBayesError(
        f'This result has no "{kind}" plot of {subject.row.quantity}. It has: '
        f"{listing(kinds_of(subject.result))}."
    )


def draw_band(ax: Axes, curve: Sensitivity, rows: pd.DataFrame, unit: Unit, level: float) -> None:
    """A quantity against the unknown, with its band."""
    tau, lower, upper = rows["tau"], rows["lower"] * unit.scale, rows["upper"] * unit.scale
    ax.fill_between(
        tau,
        lower,
        upper,
        color=BLUE,
        alpha=0.2,
        lw=0,
        label=f"{percent(level)} interval at each value",
    )
    ax.plot(tau, rows["estimate_low"] * unit.scale, color=BLUE, label="Estimate")
    ax.set_xlim(tau.min(), tau.max())
    percent_axis(ax)
    label(ax, rows["contrast"].iloc[0], curve.label, unit.label(rows["quantity"].iloc[0]))


def _against_tau(subject: _Subject, ax: Axes | None) -> Axes:
    main = subject.result.main
    curve = main.views.sensitivity
    if curve is None or not len(rows := subject.rows_in(curve.table)):
        raise _lacking(subject, "tau")
    ax = axes_or_new(ax)
    draw_band(ax, curve, rows, subject.unit, main.about.level)
    if curve.stated is not None:
        if np.isclose(*curve.stated, atol=0):
            ax.axvline(curve.stated[0], color=ORANGE, label="Stated value")
        else:
            held = "Stated range" if curve.certain else "Range with 95% or more of the prior"
            ax.axvspan(*curve.stated, color=ORANGE, alpha=0.18, lw=0, label=held)
        for end, name in ((subject.row.lower, "Reported interval"), (subject.row.upper, None)):
            ax.axhline(end * subject.unit.scale, color=GREY, ls="--", lw=1, label=name)
    legend(ax)
    return ax


def _distribution(subject: _Subject, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    shares = np.linspace(0.002, 0.998, 250)
    for part in subject.parts:
        least, greatest = (
            np.quantile(d, shares) * subject.unit.scale for d in part.draws_of(subject.row)
        )
        if isinstance(part, PosteriorRecord):
            ax.plot(least, shares, color=VERMILION, lw=2, label="One prior")
        elif np.array_equal(least, greatest):
            ax.plot(least, shares, color=BLUE, label="Distribution")
        else:
            ax.fill_betweenx(shares, least, greatest, color=BLUE, alpha=0.12, lw=0)
            ax.plot(least, shares, color=BLUE, ls="--", label="Upper, over the class")
            ax.plot(greatest, shares, color=BLUE, label="Lower, over the class")
    ax.set_ylim(0, 1)
    label(
        ax, subject.row.contrast, subject.unit.label(subject.row.quantity), "Cumulative probability"
    )
    legend(ax)
    return ax


def _forest(subject: _Subject, ax: Axes | None) -> Axes:
    result = subject.result
    lines: list[tuple[str, str, Array]] = []
    ignorance = result.main.views.ignorance
    if ignorance is not None and len(rows := subject.rows_in(ignorance)):
        lines.append(("Ignorance", GREY, rows[_ENDS].iloc[0].to_numpy()))
    for part in subject.parts:
        ends = subject.rows_in(part.table)[_ENDS].iloc[0].to_numpy()
        if isinstance(part, PosteriorRecord):
            lines.append(("Bayesian", VERMILION, ends))
        elif not (lines and part.about.condition.startswith("whatever")):
            name = "Ignorance" if part.about.condition.startswith("whatever") else "Stated class"
            lines.append(("Estimate" if part.about.single else name, BLUE, ends))
    if isinstance(result, ComparisonRecord):
        lines += forest_lines(result, subject.row)
    ax = axes_or_new(ax)
    _draw_forest(ax, lines, subject.unit, 1.0 if subject.row.quantity.endswith("_ratio") else 0.0)
    title = f"{subject.row.contrast}, {limits_name(result.main.about)}"
    label(ax, title, subject.unit.label(subject.row.quantity))
    return ax


def _levels(subject: _Subject, ax: Axes | None) -> Axes:
    quantity, parts = subject.row.quantity, subject.parts
    lines = []
    for contrast in subject.result.main.about.contrasts:
        for part in parts:
            rows = part.table[part.table["quantity"] == quantity]
            bayesian = isinstance(part, PosteriorRecord)
            name = contrast["exposed"] + (", Bayesian" if bayesian and len(parts) > 1 else "")
            for ends in rows.loc[rows["contrast"] == contrast["label"], _ENDS].to_numpy():
                lines.append((name, VERMILION if bayesian else BLUE, ends))
    if len(lines) <= len(parts):
        raise _lacking(subject, "levels")
    ax, about = axes_or_new(ax, len(lines)), subject.result.main.about
    _draw_forest(ax, lines, subject.unit, 1.0 if quantity.endswith("_ratio") else 0.0)
    title = f"Against {about.contrasts[0]['reference']}, {limits_name(about)}"
    label(ax, title, subject.unit.label(quantity))
    return ax


def _draw_forest(
    ax: Axes, lines: list[tuple[str, str, Array]], unit: Unit, null: float | None
) -> None:
    """An interval far wider than the others ends in an arrow, and keeps its figures."""
    ends = np.array([line[2] for line in lines], dtype=float) * unit.scale
    widths = ends[:, 3] - ends[:, 2]
    usual = np.isfinite(widths) & (widths <= 8 * np.sort(widths)[max(len(widths) - 2, 0)])
    centre = np.median(ends[usual])
    nearest = np.clip(centre, ends[:, 0], ends[:, 1])  # of each estimate, so that it shows
    seen = np.r_[ends[usual].ravel(), nearest, [] if null is None else [null]]
    margin = 0.12 * (np.ptp(seen) or 1)
    left = seen.min() - margin * (3 if ends.min() < seen.min() else 1)
    right = seen.max() + margin * (3 if ends.max() > seen.max() else 1)
    for place, ((_, colour, raw), scaled) in enumerate(zip(lines, ends, strict=True)):
        low, high, lower, upper = np.clip(scaled, left + margin / 4, right - margin / 4)
        rays = np.isfinite(raw).all() and not raw[2] <= raw[0] <= raw[3] and colour == GREEN
        for part in ((left, lower), (upper, right)) if rays else ((lower, upper),):
            ax.plot(part, [place] * 2, color=colour, lw=1.5)
        ax.plot([low, high], [place] * 2, color=colour, lw=6, solid_capstyle="butt")
        if high - low < margin / 10:
            ax.plot(low, place, "o", color=colour)
        for end, true, marker in ((lower, scaled[2], "<"), (upper, scaled[3], ">")):
            ax.plot(end, place, marker if end != true else "|", color=colour, ms=7)
        text = unit.span(raw[2], raw[3], "two_rays" if rays else "interval")
        ax.annotate(
            text,
            ((lower + upper) / 2, place),
            (0, 6),
            textcoords="offset points",
            ha="center",
            size="small",
        )
    if null is not None:
        ax.axvline(null, color=GREY, lw=0.8, ls=":")
    ax.set_yticks(range(len(lines)), [visible(line[0]) for line in lines], parse_math=False)
    ax.set(xlim=(left, right), ylim=(len(lines) - 0.5, -0.7))


def _over_time(subject: _Subject, ax: Axes | None) -> Axes:
    main = subject.result.main
    table = main.views.over_time
    if table is None or not len(subject.rows_in(table)):
        raise _lacking(subject, "time")
    ax, scale = axes_or_new(ax), subject.unit.scale
    series = [
        ("risk_exposed", "Exposed", VERMILION, "-"),
        ("risk_reference", "Reference", BLUE, "--"),
    ]
    if subject.chosen:
        series = [(subject.row.quantity, "Estimate", BLUE, "-")]
    for quantity, name, colour, dashes in series:
        rows = subject.rows_in(table, quantity)
        lower, upper = rows["lower"] * scale, rows["upper"] * scale
        ax.fill_between(rows["time"], lower, upper, step="post", color=colour, alpha=0.18, lw=0)
        for end, named in (("estimate_low", name), ("estimate_high", None)):
            ax.step(
                rows["time"], rows[end] * scale, where="post", color=colour, ls=dashes, label=named
            )
    y = (
        subject.unit.label(subject.row.quantity)
        if subject.chosen
        else f"Risk ({subject.unit.words})"
    )
    x = (
        "Date"
        if table["time"].dtype.kind == "M"
        else main.about.time_unit.removeprefix("units of ")
    )
    label(ax, f"{subject.row.contrast}, {limits_name(main.about)} at each time", x, y)
    legend(ax)
    return ax


def _checks(result: VerbRecord, quantity: str | None, level: object, ax: Axes | None) -> Axes:
    if not isinstance(result, ComparisonRecord) or result.agrees is None:
        raise RobustBayesError(
            f'This result has no "checks" plot. It has: {listing(kinds_of(result))}.'
        )
    return plot_checks(result, quantity, level, ax)


_PLOTS = {
    "levels": _levels,
    "forest": _forest,
    "tau": _against_tau,
    "distribution": _distribution,
    "time": _over_time,
}
