"""An interval as each bias is allowed for, and its limit over two of their parameters."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from robustbayes.arrays import Array
from robustbayes.display.axes import (
    BLUE,
    GREY,
    ORANGE,
    SIZE,
    VERMILION,
    axes_or_new,
    height_for,
    label,
    legend,
    ratio_axis,
)
from robustbayes.display.forest import Line, draw_forest, rows_needed
from robustbayes.display.numbers import null_of
from robustbayes.display.sentences import limits_name
from robustbayes.display.subject import Subject
from robustbayes.errors import RobustBayesError
from robustbayes.records.labels import capitalised
from robustbayes.records.rows import ENDS

_FINE = 61  # points along each side of a contour plot


def steps_of(subject: Subject) -> list[Line]:
    """A line for the uncorrected analysis, and one as each bias is added."""
    views = subject.result.main.views.biases
    assert views is not None
    lines: list[Line] = []
    for row in subject.rows_in(views.steps).to_dict("records"):
        name = f"{'and' if len(lines) > 1 else 'Allowing for'} {row['added']}"
        ends = np.array([row[end] for end in ENDS])
        lines.append((name, BLUE, ends) if lines else ("Uncorrected", GREY, ends))
    return lines


def plot_bias(subject: Subject, ax: Axes | None) -> Axes:
    """The steps. A new figure has the contour plot beside them."""
    lines, views, about = steps_of(subject), subject.result.main.views.biases, subject.about
    if ax is None and views is not None and views.surface is not None:
        from matplotlib import pyplot

        height = max(height_for(rows_needed(lines)), SIZE[1])
        _, (ax, beside) = pyplot.subplots(1, 2, figsize=(12, height), layout="constrained")
        plot_contour(subject, beside)
    ax = axes_or_new(ax, rows_needed(lines))
    condition = capitalised(about.condition)
    draw_forest(ax, lines, subject.unit, subject.row.quantity, limits_name(about), condition)
    label(ax, subject.title, subject.axis_name)
    return ax


def nearer_limit(subject: Subject) -> Literal["lower", "upper"]:
    """The limit that a bias must move to no effect: the upper one only if exposure protects."""
    null, plain = null_of(subject.row.quantity), steps_of(subject)[0][2]
    assert plain is not None
    return "upper" if null is not None and plain[1] < null else "lower"


def plot_contour(subject: Subject, ax: Axes | None) -> Axes:
    views, side = subject.result.main.views.biases, nearer_limit(subject)
    assert views is not None and views.surface is not None
    (first, second), rows = views.axes, subject.rows_in(views.surface)
    if min(rows["x"].nunique(), rows["y"].nunique()) < 2:
        raise RobustBayesError(
            f"The {subject.row.quantity} has no contours under these biases. Plot the risk_ratio."
        )
    ax, logarithmic = axes_or_new(ax), first.kind != "misclassification"
    x, y, heights = _smoothed(rows, side, logarithmic=logarithmic)
    known, null = np.ma.masked_invalid(heights * subject.unit.scale), null_of(subject.row.quantity)
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    if logarithmic:
        ratio_axis(ax, "x")
        ratio_axis(ax, "y")
    name = f"{side.capitalize()} limit: {subject.axis_name[0].lower()}{subject.axis_name[1:]}"
    key: list[Line2D | Rectangle] = [Line2D([], [], color=BLUE, lw=1, label=name)]
    none = np.nan if null is None else null * subject.unit.scale
    if known.count() and known.min() < known.max():
        ends = np.percentile(known.compressed(), [2, 100])
        levels = [own for own in MaxNLocator(7).tick_values(*ends) if not np.isclose(own, none)]
        contours = ax.contour(x, y, known, levels, colors=BLUE, linewidths=1, linestyles="-")
        ax.clabel(contours, fmt=lambda value: f"{value:g}", fontsize="small")
    if known.count() and known.min() < none < known.max():
        if subject.row.quantity == "risk_difference":  # which has a kink at 0; its ratio has none
            ratios = subject.rows_in(views.surface, "risk_ratio")
            known, none = (
                np.ma.masked_invalid(_smoothed(ratios, side, logarithmic=logarithmic)[2]),
                1,
            )
        ax.contour(x, y, known, [none], colors=VERMILION, linewidths=2.5)
        key.append(Line2D([], [], color=VERMILION, lw=2.5, label="That limit reaches no effect"))
    right, top = min(first.high, x[-1]), min(second.high, y[-1])
    stated = Rectangle((first.low, second.low), right - first.low, top - second.low)
    stated.set(fill=False, ec=ORANGE, lw=2.5, ls="--", clip_on=False, label="Stated values")
    ax.add_patch(stated)
    if stated.get_width() == stated.get_height() == 0:
        (point,) = ax.plot(right, top, "s", color=ORANGE, clip_on=False, label="Stated values")
    key.append(stated if stated.get_width() or stated.get_height() else point)
    label(ax, subject.title, capitalised(first.label), capitalised(second.label))
    legend(ax, "Every other assumption is as stated", key)
    return ax


def _smoothed(rows: pd.DataFrame, side: str, *, logarithmic: bool) -> tuple[Array, Array, Array]:
    """A limit on a fine grid, by a monotone interpolation, which invents no peaks."""
    table = rows.pivot(index="y", columns="x", values=side)
    x, y, heights = table.columns.to_numpy(), table.index.to_numpy(), table.to_numpy()
    if not np.isfinite(heights).all():
        return x, y, heights
    if logarithmic:
        x, y = np.log(x), np.log(y)
    fine_x, fine_y = np.linspace(x[0], x[-1], _FINE), np.linspace(y[0], y[-1], _FINE)
    heights = PchipInterpolator(y, PchipInterpolator(x, heights, axis=1)(fine_x))(fine_y)
    return (np.exp(fine_x), np.exp(fine_y), heights) if logarithmic else (fine_x, fine_y, heights)
