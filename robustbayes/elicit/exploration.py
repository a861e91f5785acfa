"""One fit, and the results that it gives under other statements about τ."""

from copy import copy

import pandas as pd

from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.biased import BiasedQuestion, basis_for, biases_of, under
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.recording import record_result
from robustbayes.analysis.results import Result
from robustbayes.analysis.tables import TableRow
from robustbayes.biases.box import Biases
from robustbayes.biases.selection import Selection
from robustbayes.elicit.costs import live_views
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.tau import Tau
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import Sensitivity

_STEPS = ("1", "1.2", "1.5", "2", "2.5", "3", "4", "5", "6", "7", "8", "9")
_MOST_POINTS = 40


def round_values(low: float, high: float) -> list[float]:
    """The round fractions from `low` to `high`, about evenly spread on a log scale."""
    ladder = (float(f"{step}e{power}") for power in range(-31, 0) for step in _STEPS)
    return [value for value in ladder if low <= value <= high]


class Exploration:
    """Gives what `rb.bounds` would, from the draws of the `first` result, made under `tau`."""

    def __init__(self, first: Result, tau: Tau, interval: IntervalKind) -> None:
        self.first, self._tau, self._interval = first, tau, interval
        self._fitted = live_views(first.record)[0].fitted
        self.stated_biases = biases_of(self._fitted)
        self._biased: tuple[Biases, FittedQuestion, list[str]] | None = None
        self._points: dict[tuple[float, bool, float], list[TableRow]] = {}
        # The notes on the first statement about τ must not be repeated of other statements.
        self._notes: list[str] = []
        repeated = self.result(tau, level=first.about.level, bias=self.stated_biases).about.notes
        self._notes = [note for note in first.about.notes if note not in repeated]

    def result(self, tau: Tau, *, level: float, bias: Biases) -> Result:
        """The bounds under `tau`. Each keyword is one of the widget's settings."""
        fitted, of_biases = self._under(bias)
        fitted = _at_level(fitted, level)
        with collecting(quiet=True) as notes:
            notes += self._notes + of_biases
            knowledge = fitted.knowledge(tau)
            return Result(record_result(fitted, knowledge, notes, interval=self._interval))

    def curve(self, tau: Tau, result: Result) -> Sensitivity:
        """Each quantity at round values of τ around the stated range; each is solved only once."""
        views, axis = live_views(result.record)
        low, high = axis.stated or (0, 1)
        top = min(2 * high, axis.top * (1 - 1e-3))
        values = round_values(low / 2 or min(1e-4, high / 100), top)
        values = values[:: 1 + len(values) // _MOST_POINTS]
        if top < 2 * high:
            values.append(top)
        rows = []
        for value in reversed(values):  # from the top down, so that the risks are tabulated once
            # The first statement may have a path of its own, as with a τ for each stratum.
            key = (value, tau is self._tau, result.about.level)
            if key not in self._points:
                self._points[key] = views.fitted.rows(axis.point(value))
            rows += [(value, *row) for row in self._points[key]]
        table = pd.DataFrame(rows, columns=["tau", *COLUMNS])
        return Sensitivity(axis.label, axis.stated, table, views.knowledge.plain)

    @property
    def takes_biases(self) -> bool:
        """Whether the question can be asked under biases."""
        try:
            basis_for(
                self._fitted.study, self._fitted.question, Biases(selection=Selection(cases=1))
            )
        except RobustBayesError:
            return False
        return self._interval == "set"

    def _under(self, biases: Biases) -> tuple[FittedQuestion, list[str]]:
        """The question under some biases, and the notes on them. The latest is kept."""
        if self._biased is None or self._biased[0] != biases:
            with collecting(quiet=True) as notes:
                self._biased = biases, under(self._fitted, biases), notes
            self._points.clear()
        return self._biased[1:]


def _at_level(fitted: FittedQuestion, level: float) -> FittedQuestion:
    if isinstance(fitted, BiasedQuestion):
        _ = fitted.risks, fitted.estimated_risks  # made here, so that every copy shares them
    other = copy(fitted)
    other.level = level
    if isinstance(other, BiasedQuestion):
        other.plain = _at_level(other.plain, level)
    return other
