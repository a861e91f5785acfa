"""The widget's sliders for selection, misclassification and confounding."""

import math
from collections.abc import Callable

import ipywidgets as widgets

from robustbayes.biases.box import Biases
from robustbayes.biases.parameters import Parameter
from robustbayes.biases.varying import in_words, kind_of, parameters_of, with_value
from robustbayes.records.labels import capitalised

_STOPS = {
    "misclassification": [share / 100 for share in range(50, 101)],
    "selection": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5],
    "confounding": [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 20, math.inf],
}


class BiasSliders:
    """A slider for each parameter. One that is not moved keeps what was `stated`, even a prior."""

    def __init__(self, stated: Biases, changed: Callable[..., None]) -> None:
        self._stated = stated
        self.sliders = {
            name: _slider(name, parameter)
            for kind in _STOPS
            for name, parameter in parameters_of(stated, kind).items()
        }
        self._starts = {name: slider.value for name, slider in self.sliders.items()}
        for slider in self.sliders.values():
            slider.observe(changed, "value")
        # The names are long, so each stands above its slider and leaves it the whole width.
        named = [
            widgets.VBox([widgets.Label(capitalised(in_words(name))), slider])
            for name, slider in self.sliders.items()
        ]
        self.panel = widgets.Accordion(
            [widgets.VBox(named)],
            titles=["Other biases"],
            selected_index=0 if stated else None,
        )
        self._last = self._starts, stated

    def chosen(self) -> Biases:
        """The same object as before, if no slider has moved since."""
        values = {name: slider.value for name, slider in self.sliders.items()}
        if values != self._last[0]:
            biases = self._stated
            for name, value in values.items():
                if value != self._starts[name]:
                    biases = with_value(biases, name, value)
            self._last = values, biases
        return self._last[1]


def _slider(name: str, parameter: Parameter) -> widgets.ValueWidget:
    kind, (low, high) = kind_of(name), parameter.central
    stops = sorted({*_STOPS[kind], low, high})
    shared = {
        "options": [("any" if stop == math.inf else f"{stop:.4g}", stop) for stop in stops],
        "continuous_update": False,
        "layout": widgets.Layout(width="auto"),
    }
    if kind == "confounding":  # a cap
        return widgets.SelectionSlider(value=high, **shared)
    return widgets.SelectionRangeSlider(value=(low, high), **shared)
