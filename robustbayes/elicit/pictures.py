"""The widget's two pictures, as PNG: what is assumed, and what follows from it."""

import io
import textwrap
from collections.abc import Mapping
from typing import TypeAlias

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from robustbayes.analysis.results import Result
from robustbayes.display.axes import (
    GREY,
    ORANGE,
    VERMILION,
    axes_or_new,
    label,
    percent_axis,
    ratio_axis,
)
from robustbayes.display.numbers import unit_of
from robustbayes.display.page import visible
from robustbayes.display.plots import draw_band
from robustbayes.priors.base import PriorClass
from robustbayes.records.rows import Row
from robustbayes.records.views import Sensitivity

Sources: TypeAlias = Mapping[str, tuple[float, float]]

_WIDTH, _HEIGHT, _LINE = 6.0, 2.6, 0.25  # inches


def prior_picture(prior: PriorClass | None, sources: Sources, unknown: str) -> bytes:
    """The class, under the sources' ranges on the same axis; `unknown` is the axis's name."""
    heights = [_LINE * (len(sources) + 1)] if sources else []
    if prior is not None:
        heights.append(_HEIGHT)
    if not heights:
        return b""
    figure = _figure(sum(heights) + 0.7)
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    edges = [edge for low, high in sources.values() for edge in (low / 1.2, min(1.2 * high, 1))]
    if prior is not None:
        edges += prior.plot(axes[-1]).get_xlim()
    if sources:
        _draw_sources(axes_or_new(axes[0]), sources)
        if prior is not None:
            axes[0].axvspan(*prior.central, color=ORANGE, alpha=0.18, lw=0)
        axes[-1].set_xlim(min(edges), max(edges))
        if prior is None or axes[-1].get_xscale() == "log":  # a density keeps its own scale
            percent_axis(axes[-1])
    axes[-1].set_xlabel(visible(unknown), parse_math=False)
    return _png(figure)


def _draw_sources(ax: Axes, sources: Sources) -> None:
    for place, ends in enumerate(sources.values()):
        ax.plot(ends, [place, place], color=GREY, marker="|", lw=2, mew=2)
    names = [textwrap.wrap(visible(name), 22, max_lines=1, placeholder="…") for name in sources]
    ax.set_yticks(range(len(names)), map("".join, names), parse_math=False, size="small")
    ax.set_ylim(len(names) - 0.4, -0.6)
    label(ax, "Sources", "")


def result_picture(result: Result, row: Row, curve: Sensitivity, threshold: float | None) -> bytes:
    """One quantity against τ, with the stated range, the reported interval and any threshold."""
    figure, table = _figure(_HEIGHT + 0.8), curve.table
    ax = axes_or_new(figure.subplots())
    unit = unit_of(row.quantity, result.table, result.about.time_unit)
    rows = table[(table["quantity"] == row.quantity) & (table["contrast"] == row.contrast)]
    draw_band(ax, curve, rows, unit, result.about.level)
    label(ax, result.about.title_of(row.contrast), curve.label, unit.label(row.quantity))
    if curve.stated is not None:
        held = "Stated range" if curve.certain else "95% or more of the prior"
        ax.axvspan(*curve.stated, color=ORANGE, alpha=0.18, lw=1.5, label=held)
    for end, name in ((row.lower, "Reported interval"), (row.upper, None)):
        ax.axhline(end * unit.scale, color=GREY, ls="--", lw=1, label=name)
    is_ratio = row.quantity.endswith("_ratio")
    if threshold is not None and (threshold > 0 or not is_ratio):
        ax.axhline(threshold * unit.scale, color=VERMILION, ls=":", label="Threshold")
    if is_ratio:
        ratio_axis(ax, "y")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return _png(figure)


def _figure(height: float) -> Figure:
    return Figure((_WIDTH, height), dpi=110, layout="constrained")


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    FigureCanvasAgg(figure).print_png(image)
    return image.getvalue()
