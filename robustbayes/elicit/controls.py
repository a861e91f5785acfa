"""The widget's two panels: what is assumed, and which result to look at."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import ipywidgets as widgets

from robustbayes.analysis.results import Result
from robustbayes.display.numbers import headline, name_of
from robustbayes.display.page import visible
from robustbayes.elicit import typed
from robustbayes.elicit.exploration import round_values
from robustbayes.elicit.kinds import (
    AS_GIVEN,
    AT_RISK,
    CLASSES,
    PERCENTILES,
    UNKNOWN,
    Start,
    outer_percentiles,
)
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.base import PriorClass, fraction
from robustbayes.priors.classes import Quantiles, Range
from robustbayes.priors.set_fractions import Fractions
from robustbayes.priors.tau import Tau
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.rows import Row


def labelled(description: str) -> dict[str, object]:
    """The arguments that line a control up with the others."""
    layout, style = widgets.Layout(width="auto"), {"description_width": "7.5em"}
    return {"description": description, "layout": layout, "style": style}


def show(widget: widgets.DOMWidget, shown: bool) -> None:
    widget.layout.display = None if shown else "none"


def _box(description: str, example: str) -> widgets.Text:
    return widgets.Text(placeholder=example, continuous_update=False, **labelled(description))


def _stops(ends: list[float], most: float = math.inf) -> list[tuple[str, float]]:
    """The slider's stops: the ends themselves, and round values from well below to well above."""
    values = sorted({*round_values(min(ends) / 30, 30 * max(ends)), *ends})
    while len(values) > most:
        spare = [j for j in range(1, len(values) - 1) if values[j] not in ends]
        del values[min(spare, key=lambda j: values[j + 1] / values[j - 1])]
    return [(percent(value), value) for value in values]


class Assumption:
    """The controls that state what is known of τ. `changed` is called once for each change."""

    def __init__(self, start: Start, marks: list[float], changed: Callable[[], None]) -> None:
        self._start, self._changed = start, changed
        self._marks = [*start.ends, *(mark for mark in marks if 0 < mark < 1)]
        self._classes = dict(CLASSES)
        self._busy, self._unread = False, ""
        self.slider = widgets.SelectionRangeSlider(
            options=_stops(self._marks), value=start.ends, readout=False, **labelled("Range")
        )
        self.range = _box("or type it", "1 in 2,000 to 1 in 500")
        self.percentiles = _box("Percentiles", "5: 0.1%; 50: 1 in 500; 95: 0.5%")
        self.support = _box("Certainly in", "0.05% to 1%")
        self.at_risk = _box("People at risk", "3,000 to 4,000")
        self._fill_boxes()
        self.kind = self._menu()
        self.controls = [
            *(self.kind, self.slider, self.range),
            *(self.percentiles, self.support, self.at_risk),
        ]
        for control in self.controls:
            control.observe(self._follow, "value")
        self._show_controls()

    @property
    def on_slider(self) -> bool:
        """Whether the chosen class is set by the slider."""
        return self.kind.value in self._classes and self.kind.value != UNKNOWN

    def chosen(self) -> tuple[Tau, PriorClass | None]:
        """The `tau` that the controls show, and its class where it has just one."""
        if self._unread and self.on_slider:
            raise RobustBayesError(self._unread)
        return self._stated(self.kind.value)

    def _stated(self, kind: str) -> tuple[Tau, PriorClass | None]:
        start = self._start
        if kind == AS_GIVEN:
            return start.tau, start.prior
        if kind == AT_RISK:
            return start.with_people(*typed.read_people(self.at_risk.value)), None
        prior: PriorClass
        if kind == PERCENTILES:
            prior = typed.read_percentiles(self.percentiles.value, self.support.value)
        else:
            prior = self._classes[kind](*self.slider.value)
            # A source vouches only for the range that it gave.
            unmoved = isinstance(start.prior, Range) and self.slider.value == start.ends
            if unmoved and kind != UNKNOWN:
                prior = replace(prior, source=start.source)
        return start.with_class(prior), prior

    def _menu(self) -> widgets.Dropdown:
        """The classes, set at the one that gives the start; it is added if none does."""
        kinds = [*CLASSES, PERCENTILES]
        if isinstance(self._start.knowledge, Fractions):
            kinds.append(AT_RISK)
        for kind in kinds:
            with suppress(RobustBayesError), collecting(quiet=True):
                if self._stated(kind)[0] is self._start.tau:
                    return widgets.Dropdown(options=kinds, value=kind, **labelled("Class"))
        own = self._start.own_class()
        self._classes |= own
        return widgets.Dropdown(options=[*(own or [AS_GIVEN]), *kinds], **labelled("Class"))

    def _fill_boxes(self) -> None:
        prior = self._start.prior
        self.range.value = percent_range(*self.slider.value)
        if isinstance(prior, Quantiles):
            self._fill_percentiles(prior)
        if people := self._start.people:
            self.at_risk.value = typed.write_people(*people)

    def _fill_percentiles(self, prior: Quantiles) -> None:
        self.percentiles.value = typed.write_percentiles(prior.quantiles)
        self.support.value = percent_range(*prior.support, 12)

    def _follow(self, change: dict[str, object]) -> None:
        if self._busy:  # one control is setting another
            return
        self._busy = True
        try:
            self._keep_in_step(change["owner"])
        finally:
            self._busy = False
        self._show_controls()
        self._changed()

    def _keep_in_step(self, moved: object) -> None:
        low, high = self.slider.value
        # A program can set a control that is out of sight. It is not ignored.
        if moved in (self.slider, self.range) and self.kind.value not in self._classes:
            self.kind.value = next(iter(CLASSES))
        if moved is self.slider:
            self.range.value, self._unread = percent_range(low, high), ""
        elif moved is self.range:
            self._move_slider()
        elif self.kind.value == PERCENTILES and not self.percentiles.value and moved is self.kind:
            with suppress(RobustBayesError):  # the boxes then stay empty, and ask to be filled
                self._fill_percentiles(outer_percentiles(low, high))

    def _move_slider(self) -> None:
        try:
            ends = tuple(map(fraction, typed.read_range(self.range.value)))
        except RobustBayesError as error:
            self._unread = str(error)
            return
        self._unread = ""
        # A browser keeps the first number of stops, and would pull a handle back within them.
        with self.slider.hold_sync():
            self.slider.options = _stops([*self._marks, *ends], len(self.slider.options))
            self.slider.value = ends

    def _show_controls(self) -> None:
        for control in (self.slider, self.range):
            show(control, self.on_slider)
        for control in (self.percentiles, self.support):
            show(control, self.kind.value == PERCENTILES)
        show(self.at_risk, self.kind.value == AT_RISK)


class Focus:
    """The controls that pick one row of the result, and a threshold for it."""

    def __init__(self, first: Result, changed: Callable[[], None]) -> None:
        self._table, self._changed = first.table, changed
        # The number needed can be infinite, so it has no curve.
        names = [name for name in self._table["quantity"].unique() if name != "number_needed"]
        self.quantity = widgets.Dropdown(
            options=[(name_of(name), name) for name in names],
            value=headline(self._table),
            **labelled("Quantity"),
        )
        labels = [contrast["label"] for contrast in first.about.contrasts]
        self.contrast = widgets.Dropdown(
            options=[(visible(first.about.title_of(label)), label) for label in labels],
            **labelled("Exposed level"),
        )
        self.threshold = _box("Threshold", "5 per 1,000, 20% or 2")
        self.controls = [self.quantity, self.contrast, self.threshold]
        for control in self.controls:
            control.observe(self._follow, "value")
        show(self.contrast, len(self._contrasts()) > 1)

    def row(self, result: Result) -> Row:
        contrasts = self._contrasts()
        contrast = self.contrast.value if self.contrast.value in contrasts else contrasts[0]
        return result[self.quantity.value, contrast]

    def _contrasts(self) -> list[str]:
        return list(self._table.loc[self._table["quantity"] == self.quantity.value, "contrast"])

    def _follow(self, change: dict[str, object]) -> None:
        show(self.contrast, len(self._contrasts()) > 1)
        if change["owner"] is self.quantity and self.threshold.value:
            self.threshold.value = ""  # it was on another scale; this change is followed in turn
        else:
            self._changed()
