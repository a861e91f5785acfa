"""The widget: an assumption about τ, with the result following at once."""

import math
from dataclasses import replace

import ipywidgets as widgets

from robustbayes.analysis.results import Result
from robustbayes.biases.base import Bias
from robustbayes.display.html import as_html
from robustbayes.display.numbers import cells, name_of, unit_of
from robustbayes.display.page import Page
from robustbayes.display.pages import page_of
from robustbayes.elicit.bias_controls import BiasSliders
from robustbayes.elicit.controls import Assumption, Focus, labelled, show
from robustbayes.elicit.costs import live_views
from robustbayes.elicit.exploration import Exploration
from robustbayes.elicit.kinds import Start
from robustbayes.elicit.pictures import Sources, prior_picture, result_picture
from robustbayes.elicit.typed import in_other_units, read_threshold
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.base import PriorClass
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent, percent_range

_FIX, _CHANGE = "Fix the range and show the results", "Change the range"


class RangeWidget(widgets.VBox):
    """Choose a range and a class of priors, and see the result follow.

    Attributes
    ----------
    tau
        The chosen class, ready to pass to a verb.
    bias : list
        The chosen biases, likewise.
    code : str
        The code that makes them.
    result : Result or None
        The bounds under it; None while they are hidden, or the input is at fault.
    slider, kind
        The controls for the range and for the class.
    bias_sliders : dict
        Those for the parameters of the biases, by name, where the design takes any.
    fixed
        The button that shows hidden results.
    """

    def __init__(
        self, start: Start, exploration: Exploration, sources: Sources, hidden: bool
    ) -> None:
        self._exploration, self._sources, self._hidden = exploration, sources, hidden
        self.tau: Tau = start.tau
        self.bias: list[Bias] = []
        self.result: Result | None = None
        self.code = self._first_fixed = ""
        self._prior: PriorClass | None = None
        self._threshold: float | None = None

        marks = [end for ends in sources.values() for end in ends]
        self.assumption = Assumption(start, marks, self._follow)
        self.slider, self.kind = self.assumption.slider, self.assumption.kind
        self._biases = BiasSliders(exploration.stated_biases, self._follow)
        self.bias_sliders = self._biases.sliders if exploration.takes_biases else {}
        show(self._biases.panel, exploration.takes_biases)
        self.focus = Focus(exploration.first, self._follow)
        # Each setting is passed to `Exploration.result` under its name.
        self.settings = {"level": _level_menu(exploration.first.about.level)}
        self.fixed = widgets.ToggleButton(layout=widgets.Layout(width="auto"))
        show(self.fixed, hidden)
        for control in (*self.settings.values(), self.fixed):
            control.observe(self._follow, "value")

        self._assumed, self._answer, self._text = (widgets.HTML() for _ in range(3))
        self._prior_picture, self._result_picture = _picture(), _picture()
        stating = [*self.assumption.controls, self._biases.panel, self._assumed, self.fixed]
        reading = [*self.focus.controls, *self.settings.values(), self._answer]
        self._results = _panel(reading, self._result_picture)
        super().__init__([_panel(stating, self._prior_picture), self._results, self._text])
        self._follow()

    def _follow(self, _: object = None) -> None:
        self._update()
        self._draw()

    def _update(self) -> None:
        """Work out and show the numbers. On bad input, no stale ones are left."""
        try:
            with collecting(quiet=True):
                self.tau, self._prior = self.assumption.chosen()
            settings = {name: control.value for name, control in self.settings.items()}
            result = self._exploration.result(self.tau, bias=self._biases.chosen(), **settings)
            self.focus.row(result)  # which says why, if a bias leaves no such quantity
        except RobustBayesError as error:
            # A verb refuses this tau, where None would mean that nothing is known.
            self.tau = error
            self.code, self.result, self._prior = "", None, None
            self._assumed.value, self._answer.value, self._text.value = "", "", _say([str(error)])
        else:
            self.bias = list(self._biases.chosen())
            self.code = f"tau = {self.tau!r}" + (f"; bias = {self.bias!r}" if self.bias else "")
            self.result = result if self.fixed.value or not self._hidden else None
            self._assumed.value = as_html(Page("", self._assumed_facts(result), []))
            self._show_numbers()
        self._lock()
        show(self._results, self.result is not None)

    def _assumed_facts(self, result: Result) -> list[tuple[str, str]]:
        about = result.about
        facts = [("Assumed", about.condition.removeprefix("if "))]
        if self.assumption.on_slider:
            facts.append(("Range", in_other_units(*self.slider.value)))
        facts += [("Assumed", clause) for clause in about.assumptions]
        facts += [("Source", source) for source in about.sources]
        stated = live_views(result.record)[1].stated or (0, 1)
        beyond = [
            f"{name} ({percent_range(low, high, 3)})"
            for name, (low, high) in self._sources.items()
            if low < stated[0] * (1 - 1e-9) or high > stated[1] * (1 + 1e-9)
        ]
        if beyond:
            facts.append(("Not covered", "; ".join(beyond)))
        if self._first_fixed not in ("", self.code):
            facts.append(("First fixed", self._first_fixed))
        return [*facts, ("Code", self.code)]

    def _show_numbers(self) -> None:
        if self.result is None:
            self._answer.value = self._text.value = ""
            return
        self._text.value = as_html(replace(page_of(self.result.record), title=""))
        row, about = self.focus.row(self.result), self.result.about
        unit = unit_of(row.quantity, self.result.table, about.time_unit)
        estimate, interval = cells(vars(row), unit)
        lines = [
            f"{unit.label(row.quantity)}: the estimate is {estimate}, and the interval {interval}."
        ]
        self._threshold, text = None, self.focus.threshold.value
        try:
            if text.strip():
                self._threshold = above = read_threshold(text)
                least, most = self.result.probability(row.quantity, row.contrast, above=above)
                amount = f"{above * unit.scale:,g} {unit.words}".rstrip().replace(" %", "%")
                lines.append(
                    f"The probability that the {name_of(row.quantity).lower()} exceeds {amount} "
                    f"is {_chances(least, most)}."
                )
        except RobustBayesError as error:
            lines.append(str(error))
        self._answer.value = _say(lines)

    def _lock(self) -> None:
        """While hidden results are on show, the assumption cannot be changed."""
        locked = self._hidden and self.result is not None
        if locked:
            self._first_fixed = self._first_fixed or self.code
        for control in (*self.assumption.controls, *self.bias_sliders.values()):
            control.disabled = locked
        self.fixed.description = _CHANGE if self.fixed.value else _FIX
        self.fixed.disabled = not self.code and not self.fixed.value

    def _draw(self) -> None:
        unknown = live_views(self._exploration.first.record)[1].label
        _put(self._prior_picture, prior_picture(self._prior, self._sources, unknown))
        if self.result is None:
            _put(self._result_picture, b"")
            return
        row, curve = self.focus.row(self.result), self._exploration.curve(self.tau, self.result)
        _put(self._result_picture, result_picture(self.result, row, curve, self._threshold))


def _chances(least: float, most: float) -> str:
    """Rounded outwards, and never to certainty, which draws cannot show."""
    low, high = math.floor(round(100 * least, 6)), math.ceil(round(100 * most, 6))
    low, high = min(low, 99), max(high, 1)
    return f"{low}%" if low == high else f"between {low}% and {high}%"


def _level_menu(given: float) -> widgets.Dropdown:
    options = [(percent(level), level) for level in sorted({0.8, 0.9, 0.95, 0.99, given})]
    return widgets.Dropdown(options=options, value=given, **labelled("Interval"))


def _say(lines: list[str]) -> str:
    return as_html(Page("", [], [], lines))


def _picture() -> widgets.Image:
    return widgets.Image(format="png", layout=widgets.Layout(width="520px", max_width="100%"))


def _put(picture: widgets.Image, png: bytes) -> None:
    picture.value = png
    show(picture, bool(png))


def _panel(controls: list[widgets.Widget], picture: widgets.Image) -> widgets.HBox:
    """Controls with their picture beside them, or below them in a narrow window."""
    column = widgets.VBox(controls, layout=widgets.Layout(flex="1 1 26em", max_width="40em"))
    layout = widgets.Layout(flex_flow="row wrap", align_items="flex-start", grid_gap="1em")
    return widgets.HBox([column, picture], layout=layout)
