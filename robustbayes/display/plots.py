"""The plots of a result. Each takes and returns matplotlib axes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from robustbayes.display import bias_plots
from robustbayes.display.axes import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    axes_or_new,
    draw_estimates,
    label,
    legend,
    percent_axis,
    ratio_axis,
)
from robustbayes.display.check_plots import forest_lines, plot_checks
from robustbayes.display.forest import Line, draw_forest, rows_needed
from robustbayes.display.numbers import Unit, headline, null_of, unit_of
from robustbayes.display.page import PlotKind
from robustbayes.display.sentences import interval_name, limits_name
from robustbayes.display.subject import Subject
from robustbayes.errors import RobustBayesError, listing, one_of
from robustbayes.records.about import About
from robustbayes.records.labels import capitalised, joined
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    VerbRecord,
)
from robustbayes.records.rows import ENDS
from robustbayes.records.views import Sensitivity


def kinds_of(result: VerbRecord) -> list[PlotKind]:
    """The plots that a result has."""
    views, table = result.main.views, result.main.table
    present: dict[PlotKind, bool] = {
        "levels": (table["quantity"] == headline(table)).sum() > 1,
        "subgroups": result.main.subgroups is not None,
        "forest": True,
        "tau": views.sensitivity is not None,
        "distribution": True,
        "bias": views.biases is not None,
        "bias_contour": views.biases is not None and views.biases.surface is not None,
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
    if kind is None and main.subgroups is not None:
        kind = "subgroups"
    elif kind is None and several and level is None:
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
    subject = subject_of(result, quantity, level)
    if kind != "subgroups":
        main.row((name, subject.row.contrast))  # says why, if only the subgroups have it
    if kind.startswith("bias") and kind not in kinds_of(result):
        raise _lacking(subject, kind)
    return _PLOTS[kind](subject, ax)


def subject_of(result: VerbRecord, quantity: str | None, level: object) -> Subject:
    """By default, the leading quantity at the first exposed level."""
    main = result.main
    name = quantity or headline(main.table)
    if main.subgroups is not None and name not in set(main.table["quantity"]):
        # As with the odds ratio under an interaction, only the subgroups have this quantity.
        first = subject_of(main.showing(main.subgroups.within[0]), quantity, level)
        return replace(first, result=result)
    if level is None and (main.table["quantity"] == name).sum() > 1:
        level = main.about.contrasts[0]["label"]
    unit = unit_of(name, main.table, main.about.time_unit)
    return Subject(result, main.row((name, level)), unit, bool(quantity))


def _lacking(subject: Subject, kind: str) -> RobustBayesError:
    return RobustBayesError(
        f'This result has no "{kind}" plot of {subject.row.quantity}. It has: '
        f"{listing(kinds_of(subject.result))}."
    )


def draw_band(ax: Axes, curve: Sensitivity, rows: pd.DataFrame, unit: Unit, level: float) -> None:
    """A quantity against the unknown, with its band."""
    tau = rows["tau"].to_numpy(float)
    low, high, lower, upper = rows[ENDS].to_numpy(float).T * unit.scale
    # At one value of the unknown, a range for a bias still leaves a range of estimates.
    stated = percent(level) if np.allclose(low, high, atol=0) else f"At least {percent(level)}"
    limits = f"{stated} interval at each value"
    ax.fill_between(tau, lower, upper, color=BLUE, alpha=0.2, lw=0, label=limits)
    draw_estimates(ax, tau, low, high, BLUE)
    ax.set_xlim(tau.min(), tau.max())
    percent_axis(ax)
    label(ax, rows["contrast"].iloc[0], curve.label, unit.label(rows["quantity"].iloc[0]))


def _against_tau(subject: Subject, ax: Axes | None) -> Axes:
    curve = subject.result.main.views.sensitivity
    if curve is None or not len(rows := subject.rows_in(curve.table)):
        raise _lacking(subject, "tau")
    ax = axes_or_new(ax)
    draw_band(ax, curve, rows, subject.unit, subject.about.level)
    if curve.stated is not None:
        stated = percent_range(*curve.stated, 3)
        if np.isclose(*curve.stated, atol=0):
            ax.axvline(curve.stated[0], color=ORANGE, label=f"Stated value, {stated}")
        else:
            held = "Stated range" if curve.certain else "Range with 95% or more of the prior"
            tint = to_rgba(ORANGE, 0.08)
            ax.axvspan(*curve.stated, fc=tint, ec=ORANGE, zorder=0, label=f"{held}, {stated}")
            _zoom(ax, rows, curve.stated, subject)
        reported = f"Reported limits ({interval_name(subject.about)})"
        for end, name in ((subject.row.lower, reported), (subject.row.upper, None)):
            ax.axhline(end * subject.unit.scale, color=GREY, ls="--", lw=1, label=name)
    if subject.is_ratio:
        ratio_axis(ax, "y")
    label(ax, subject.title, curve.label, subject.axis_name)
    legend(ax)
    return ax


def _zoom(ax: Axes, rows: pd.DataFrame, stated: tuple[float, float], subject: Subject) -> None:
    """Let the stated range, and the answer over it, fill the axes."""
    tau = rows["tau"].to_numpy()
    low, high = np.clip(stated, tau[0], tau[-1])
    margin = max((high / low) ** 0.1, 1.02)
    left, right = max(low / margin, tau[0]), min(high * margin, tau[-1])
    ax.set_xlim(left, right)
    percent_axis(ax)
    shown = np.r_[left, tau[(tau > left) & (tau < right)], right]
    band = [np.interp(shown, tau, rows[end]) for end in ("lower", "upper")]
    heights = np.r_[*band, subject.row.lower, subject.row.upper] * subject.unit.scale
    heights = heights[np.isfinite(heights)]
    if subject.is_ratio:
        heights = np.r_[heights[heights > 0], 1]
        ax.set_ylim(heights.min() / 1.08, heights.max() * 1.08)
    else:
        bottom, top = min(heights.min(), 0), max(heights.max(), 0)
        room = 0.05 * (top - bottom) or 1
        ax.set_ylim(bottom - room if bottom else 0, top + room)


def _assumption(about: About) -> str:
    """'If 0.1% to 0.5% of the population are cases'."""
    biases = about.biases and f"allowing for {joined(about.biases)} as stated"
    return capitalised(", ".join(filter(None, [about.condition, biases or ""])))


def _distribution(subject: Subject, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    shares = np.linspace(0.002, 0.998, 250)
    for part in subject.parts:
        least, greatest = (
            np.quantile(d, shares, method="inverted_cdf") * subject.unit.scale
            for d in part.draws_of(subject.row)
        )
        if isinstance(part, PosteriorRecord):
            name = "Under the one prior"
            if part.about.confounded:
                name += ", with confounding either way"
                ax.plot(greatest, shares, color=VERMILION, lw=2.5, ls="-.")
            ax.plot(least, shares, color=VERMILION, lw=2.5, ls="-.", label=name)
        elif np.array_equal(least, greatest):
            ax.plot(least, shares, color=BLUE, label="Distribution")
        else:
            ax.fill_betweenx(shares, least, greatest, color=BLUE, alpha=0.12, lw=0)
            ax.plot(least, shares, color=BLUE, ls="--", label="Highest that the assumption allows")
            ax.plot(greatest, shares, color=BLUE, label="Lowest that the assumption allows")
    ax.set_ylim(0, 1)
    if subject.is_ratio:
        ratio_axis(ax, "x")
    label(ax, subject.title, subject.axis_name, "Probability of a smaller value")
    legend(ax, _assumption(subject.about))
    return ax


def forest_of(subject: Subject) -> list[Line]:
    """A line for each assumption, and for each classical estimate."""
    result = subject.result
    lines: list[Line] = []
    ignorance = result.main.views.ignorance
    if ignorance is not None and len(rows := subject.rows_in(ignorance)):
        lines.append(("Ignorance of the baseline risk", GREY, rows[ENDS].iloc[0].to_numpy()))
    for part in subject.parts:
        ends, condition = (
            subject.rows_in(part.table)[ENDS].iloc[0].to_numpy(),
            part.about.condition,
        )
        if isinstance(part, PosteriorRecord):
            lines.append((", ".join(filter(None, ["Bayesian", condition])), VERMILION, ends))
        elif not (lines and condition.startswith("whatever")):
            lines.append((_assumption(part.about) or "Estimate", BLUE, ends))
    if isinstance(result, ComparisonRecord):
        lines += forest_lines(result, subject.row)
    if subject.is_ratio and not subject.about.versus:
        lines.insert(0, (f"Reference: {subject.about.contrasts[0]['reference']}", GREY, None))
    return lines


def _forest(subject: Subject, ax: Axes | None) -> Axes:
    lines = forest_of(subject)
    ax = axes_or_new(ax, rows_needed(lines))
    draw_forest(ax, lines, subject.unit, subject.row.quantity, limits_name(subject.about))
    label(ax, subject.title, subject.axis_name)
    return ax


def levels_of(subject: Subject) -> list[Line]:
    """A line for the reference, and one for each exposed level in each part."""
    quantity, parts, contrasts = subject.row.quantity, subject.parts, subject.about.contrasts

    def lines_of(name: str, contrast: str, quantity: str) -> Iterator[Line]:
        for part in parts:
            rows = part.table[part.table["quantity"] == quantity]
            bayesian = isinstance(part, PosteriorRecord)
            shown = f"{name}, Bayesian" if bayesian and len(parts) > 1 else name
            for ends in rows.loc[rows["contrast"] == contrast, ENDS].to_numpy():
                yield shown, VERMILION if bayesian else BLUE, ends

    lines = [
        line
        for each in contrasts
        for line in lines_of(each.get("exposed_level") or each["exposed"], each["label"], quantity)
    ]
    if len(lines) <= len(parts):
        raise _lacking(subject, "levels")
    first = contrasts[0]
    reference = f"{first.get('reference_level') or first['reference']} (reference)"
    if quantity.endswith("_exposed"):
        own = quantity.removesuffix("exposed") + "reference"
        return [*lines_of(reference, first["label"], own), *lines]
    return lines if null_of(quantity) is None else [(reference, GREY, None), *lines]


def _levels(subject: Subject, ax: Axes | None) -> Axes:
    lines, about = levels_of(subject), subject.about
    ax = axes_or_new(ax, rows_needed(lines))
    draw_forest(
        ax, lines, subject.unit, subject.row.quantity, limits_name(about), _assumption(about)
    )
    outcome, _, whose = subject.title
    label(ax, [outcome, about.contrasts[0].get("heading", ""), whose], subject.axis_name)
    return ax


def subgroup_lines(subject: Subject) -> list[Line]:
    """A line for each subgroup in each part, and then for everyone."""
    parts, lines = subject.parts, []
    if parts[0].subgroups is None:
        raise _lacking(subject, "subgroups")
    for place in [*range(len(parts[0].subgroups.within)), None]:
        for part in parts:
            assert part.subgroups is not None
            own = part if place is None else part.showing(part.subgroups.within[place])
            name, bayesian = own.about.subgroup or "Everyone", isinstance(part, PosteriorRecord)
            shown = f"{name}, Bayesian" if bayesian and len(parts) > 1 else name
            for ends in subject.rows_in(own.table)[ENDS].to_numpy():
                lines.append((shown, VERMILION if bayesian else BLUE, ends))
    return lines


def _subgroups(subject: Subject, ax: Axes | None) -> Axes:
    lines, about = subgroup_lines(subject), subject.about
    ax = axes_or_new(ax, rows_needed(lines))
    draw_forest(
        ax, lines, subject.unit, subject.row.quantity, limits_name(about), _assumption(about)
    )
    label(ax, subject.title, subject.axis_name)
    return ax


def _over_time(subject: Subject, ax: Axes | None) -> Axes:
    about, table = subject.about, subject.result.main.views.over_time
    if table is None or not len(subject.rows_in(table)):
        raise _lacking(subject, "time")
    ax, scale = axes_or_new(ax), subject.unit.scale
    contrast = next(each for each in about.contrasts if each["label"] == subject.row.contrast)
    series = [
        ("risk_exposed", f"Exposed: {contrast['exposed']}", VERMILION, "-"),
        ("risk_reference", f"Reference: {contrast['reference']}", BLUE, "--"),
    ]
    if subject.chosen:
        series = [(subject.row.quantity, "Estimate", BLUE, "-")]
    paired = False
    step: Literal["post"] | None = None if "incidence" in about.outside else "post"
    for quantity, name, colour, dashes in series:
        rows = subject.rows_in(table, quantity)
        lower, upper = rows["lower"] * scale, rows["upper"] * scale
        ax.fill_between(rows["time"], lower, upper, step=step, color=colour, alpha=0.18, lw=0)
        for end, named in (("estimate_low", name), ("estimate_high", None)):
            (line,) = ax.plot(rows["time"], rows[end] * scale, c=colour, ls=dashes, label=named)
            line.set_drawstyle("steps-post" if step else "default")
        paired |= not rows["estimate_low"].equals(rows["estimate_high"])
    key = ax.get_legend_handles_labels()[0]
    if paired:
        text = "Paired lines: the lowest and highest estimate allowed"
        key.append(Line2D([], [], color="black", ls="", marker="$=$", ms=12, mew=0, label=text))
    band = f"Bands: {limits_name(about)}, each for its own time"
    key.append(Patch(color=GREY, alpha=0.25, lw=0, label=band))
    if subject.is_ratio:
        ratio_axis(ax, "y")
    y = subject.axis_name if subject.chosen else f"Risk ({subject.unit.words})"
    label(ax, subject.title, "Date" if table["time"].dtype.kind == "M" else _time_name(about), y)
    legend(ax, _assumption(about), key)
    return ax


def _time_name(about: About) -> str:
    if "incidence" in about.outside:
        return "Age"
    labels = about.labels
    name = capitalised(labels.time or about.time_unit.removeprefix("units of "))
    return f"{name} ({labels.time_unit})" if labels.time_unit else name


def _checks(result: VerbRecord, quantity: str | None, level: object, ax: Axes | None) -> Axes:
    if not isinstance(result, ComparisonRecord) or result.agrees is None:
        raise RobustBayesError(
            f'This result has no "checks" plot. It has: {listing(kinds_of(result))}.'
        )
    return plot_checks(result, quantity, level, ax)


_PLOTS = {
    "levels": _levels,
    "subgroups": _subgroups,
    "forest": _forest,
    "tau": _against_tau,
    "distribution": _distribution,
    "time": _over_time,
    "bias": bias_plots.plot_bias,
    "bias_contour": bias_plots.plot_contour,
}
