"""What all plots share: colours that survive colour blindness, and axes that show text as text."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from robustbayes.display.page import visible
from robustbayes.errors import RobustBayesError
from robustbayes.records.percentages import percent

# From the palette of Okabe and Ito.
BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#666666"
SIZE = (6.4, 3.8)


def height_for(lines: int) -> float:
    """Inches that a forest plot needs."""
    return 1 + 0.35 * lines


def axes_or_new(ax: Axes | None, lines: int = 0) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        size = SIZE[0], max(SIZE[1], height_for(lines))
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    elif not isinstance(ax, Axes):
        raise RobustBayesError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}. Write "
            "figure, ax = pyplot.subplots()."
        )
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(ax: Axes, title: str, x: str, y: str = "") -> None:
    """Without mathtext, which would act on a dollar sign in a user's names."""
    ax.set_title(visible(title), parse_math=False, fontsize="medium", loc="left")
    ax.set_xlabel(visible(x), parse_math=False)
    ax.set_ylabel(visible(y), parse_math=False)


def percent_axis(ax: Axes) -> None:
    """A logarithmic x axis of fractions, labelled in per cent."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else tuple(range(1, 10))
    ax.xaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
    ax.xaxis.set_minor_formatter(NullFormatter())


def legend(ax: Axes) -> None:
    ax.legend(frameon=False, fontsize="small")
