"""A slider for the range of τ, with the result following at once."""

import io
from collections.abc import Callable
from dataclasses import replace

import ipywidgets as widgets
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from robustbayes.analysis.results import Result
from robustbayes.display.axes import GREY, ORANGE, axes_or_new, legend
from robustbayes.display.html import as_html
from robustbayes.display.numbers import headline, unit_of
from robustbayes.display.page import Page
from robustbayes.display.pages import page_of
from robustbayes.display.plots import draw_band
from robustbayes.errors import RobustBayesError
from robustbayes.priors.base import PriorClass
from robustbayes.priors.classes import Contaminated, Quantiles, Range, Unknown
from robustbayes.priors.single import Prior
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent
from robustbayes.records.views import Sensitivity

_STEPS = ("1", "1.2", "1.5", "2", "2.5", "3", "4", "5", "6", "7", "8", "9")


def _support(low: float, high: float) -> tuple[float, float]:
    return float(f"{low / 3:.3g}"), float(f"{min(3 * high, (1 + high) / 2):.3g}")


CLASSES: dict[str, Callable[[float, float], PriorClass]] = {
    "Certainly in the range": Range,
    "In the range with probability 95%": lambda a, b: Range(a, b, 0.95, _support(a, b)),
    "5th and 95th percentiles": lambda a, b: Quantiles({0.05: a, 0.95: b}, _support(a, b)),
    "One prior, 10% contaminated": lambda a, b: Contaminated(
        Prior.between(a, b), 0.1, _support(a, b)
    ),
    "One prior, 95% in the range": Prior.between,
    "Nothing known": lambda a, b: Unknown(),
}


def slider_values(low: float, high: float) -> list[float]:
    """Round values on a log scale, from well below the range to well above it."""
    ladder = {float(f"{step}e{power}") for power in range(-31, 0) for step in _STEPS}
    return sorted({value for value in ladder if low / 30 <= value <= 30 * high} | {low, high})


class RangeWidget(widgets.VBox):
    """Choose a range and a class of priors, and see the result follow.

    Attributes
    ----------
    tau
        The chosen class, ready to pass to a verb.
    code : str
        The line of code that makes it.
    result : Result
        The bounds under it.
    slider, kind
        The two controls.
    """

    def __init__(
        self,
        start: Range,
        wrap: Callable[[PriorClass], Tau],
        analyse: Callable[[Tau], Result],
        curve: Sensitivity,
    ) -> None:
        self._wrap, self._analyse, self._curve = wrap, analyse, curve
        self._start, ends = start, (start.low, start.high)
        self._classes = dict(CLASSES)
        if not start.plain:
            name = f"In the range with probability {percent(start.mass)}, as given"
            self._classes = {name: lambda a, b: Range(a, b, start.mass, start.support)} | CLASSES
        wide = {"style": {"description_width": "7em"}, "layout": widgets.Layout(width="46em")}
        options = [(percent(value), value) for value in slider_values(*ends)]
        self.slider = widgets.SelectionRangeSlider(
            options=options, value=ends, description="Range", readout=False, **wide
        )
        self.kind = widgets.Dropdown(options=list(self._classes), description="Class", **wide)
        self._range, self._text = widgets.Label(), widgets.HTML()
        self._picture = widgets.Image(format="png", layout=widgets.Layout(width="640px"))
        self._figure = Figure((6.4, 3.0), dpi=110, layout="constrained")
        self._marks: list[Artist] = []
        super().__init__(
            [widgets.HBox([self.slider, self._range]), self.kind, self._text, self._picture]
        )
        self.slider.observe(self._follow, "value")
        self.kind.observe(self._follow, "value")
        self._follow()

    def _follow(self, _: object = None) -> None:
        if self._update():
            self._draw()

    def _chosen(self, low: float, high: float) -> PriorClass:
        """The class that the controls show. A source vouches only for the range that it gave."""
        unmoved = (low, high) == (self._start.low, self._start.high)
        if unmoved and self.kind.index == 0:
            return self._start
        chosen = self._classes[self.kind.value](low, high)
        if unmoved and not isinstance(chosen, Unknown):
            return replace(chosen, source=self._start.source)
        return chosen

    def _update(self) -> bool:
        """Work out and show the numbers. On bad input, no stale ones are left."""
        low, high = self.slider.value
        self._range.value = f"{percent(low)} to {percent(high)}"
        try:
            self.tau = self._wrap(self._chosen(low, high))
            self.code, self.result = f"tau = {self.tau!r}", self._analyse(self.tau)
        except RobustBayesError as error:
            self.tau, self.code, self.result = error, "", None  # type: ignore[assignment]
            self._text.value, self._picture.value = as_html(Page(str(error), [], [])), b""
            return False
        page = replace(page_of(self.result.record), title="", facts=[("Code", self.code)])
        self._text.value = as_html(page)
        return True

    def _draw(self) -> None:
        table = self.result.table
        row = table[table["quantity"] == headline(table)].iloc[0]
        if not self._figure.axes:
            self._unit = unit_of(row["quantity"], table)
            rows = self._curve.table.query(
                "quantity == @row.quantity and contrast == @row.contrast"
            )
            draw_band(
                axes_or_new(self._figure.subplots()),
                self._curve,
                rows,
                self._unit,
                self.result.about.level,
            )
        ax, (low, high) = self._figure.axes[0], self.slider.value
        for mark in self._marks:
            mark.remove()
        lower, upper = row["lower"] * self._unit.scale, row["upper"] * self._unit.scale
        self._marks = [
            ax.axvspan(low, high, color=ORANGE, alpha=0.18, lw=0, label="Range"),
            ax.axhline(lower, color=GREY, ls="--", lw=1, label="Reported interval"),
            ax.axhline(upper, color=GREY, ls="--", lw=1),
        ]
        margin = 0.3 * (upper - lower) or 1
        ax.set_ylim(min(lower, 0) - margin / 5, max(upper, 0) + margin)
        legend(ax)
        image = io.BytesIO()
        FigureCanvasAgg(self._figure).print_png(image)
        self._picture.value = image.getvalue()
