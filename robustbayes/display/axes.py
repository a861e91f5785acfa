"""What all plots share: colours that survive colour blindness, and axes that show text as text."""

import textwrap
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from robustbayes.arrays import Array
from robustbayes.display.page import visible
from robustbayes.errors import RobustBayesError
from robustbayes.records.percentages import percent

# From the palette of Okabe and Ito.
BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#666666"
SIZE = (6.4, 4.4)
_TITLE_WIDTH, _KEY_WIDTH = 52, 58  # characters, which fit beside a forest's names


def height_for(lines: float) -> float:
    """Inches that a forest plot needs, with its title and its key."""
    return 2.3 + 0.42 * lines


def axes_or_new(ax: Axes | None, lines: float = 0) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        size = SIZE[0], height_for(lines) if lines else SIZE[1]
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    elif not isinstance(ax, Axes):
        raise RobustBayesError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}. Write "
            "figure, ax = pyplot.subplots()."
        )
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def folded(text: str, width: int) -> str:
    """A user's text in lines of some width."""
    return textwrap.fill(visible(text), width, break_on_hyphens=False)


def label(ax: Axes, title: str | list[str], x: str, y: str = "") -> None:
    """Without mathtext, which would act on a dollar sign in a user's names."""
    lines = [title] if isinstance(title, str) else title
    text = "\n".join(folded(line, _TITLE_WIDTH) for line in lines if line)
    ax.set_title(text, parse_math=False, fontsize="medium", loc="left")
    ax.set_xlabel(visible(x), parse_math=False)
    ax.set_ylabel(visible(y), parse_math=False)


def percent_axis(ax: Axes) -> None:
    """A logarithmic x axis of fractions, labelled in per cent."""
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(_log_ticks(*ax.get_xlim()))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
    ax.xaxis.set_minor_locator(NullLocator())


def ratio_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A logarithmic axis with plain numbers, on which a ratio and its inverse look alike."""
    ax.set(**{f"{which}scale": "log"})
    axis, limits = (ax.xaxis, ax.get_xlim()) if which == "x" else (ax.yaxis, ax.get_ylim())
    axis.set_major_locator(_log_ticks(*limits))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_locator(NullLocator())


def _log_ticks(low: float, high: float) -> Locator:
    if high < 3 * low:
        return MaxNLocator(5, steps=[1, 2, 5, 10])
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 12 * low else (1, 2, 3, 5)
    return LogLocator(subs=steps, numticks=9)


def legend(ax: Axes, title: str = "", handles: Sequence[Artist] | None = None) -> None:
    """A key beneath the axes, where it hides no data."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    names = [folded(str(handle.get_label()), _KEY_WIDTH) for handle in handles]
    below = ScaledTranslation(0, -0.58, ax.figure.dpi_scale_trans)  # inches
    key = ax.legend(
        handles,
        names,
        title=folded(title, _KEY_WIDTH + 5) or None,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + below,
        ncols=2 if max(map(len, names), default=0) < _KEY_WIDTH / 2 - 4 else 1,
        alignment="left",
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        fontsize="small",
        title_fontsize="small",
    )
    for text in [key.get_title(), *key.get_texts()]:
        text.set_parse_math(False)


def draw_estimates(
    ax: Axes, x: Array, low: Array, high: Array, colour: str, marker: str = ""
) -> None:
    """One curve where the estimate is a number, and a dark band where it is a range."""
    if np.allclose(low, high, rtol=1e-3, atol=0):
        ax.plot(x, low, color=colour, marker=marker, ms=3, label="Estimate")
    else:
        allowed = "The estimates that the assumption allows"
        ax.fill_between(x, low, high, color=colour, alpha=0.55, lw=0, label=allowed)
        ax.plot(x, np.c_[low, high], color=colour, lw=1, marker=marker, ms=2.5)
