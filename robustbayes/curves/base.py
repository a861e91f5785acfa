"""The question put to a design, and the curves that it answers with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robustbayes.arrays import Array, same_rows
from robustbayes.curves.propagate import Statistic, propagate
from robustbayes.envelope.problem import Measure, Piece, Problem
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Knowledge

FRACTION = "attributable_fraction"
RISKS = {
    "risk_reference": Measure("reference"),
    "risk_exposed": Measure("exposed"),
    "risk_difference": Measure("difference"),
    "risk_ratio": Measure("exposed", "reference"),
}


@dataclass(frozen=True)
class Comparand:
    """One contrast in words."""

    label: str
    level: Any  # what result[quantity, level] looks for
    exposed: str
    reference: str
    name: str | None = None  # of the exposure, where the data has one fit for a sentence


@dataclass(frozen=True)
class Question:
    """Contrasts as design matrices of a study's rows: the reference first, then each exposed."""

    arms: list[Array]
    contrasts: list[Comparand]
    overall: str  # the label of a quantity that concerns all the exposed levels at once
    settings: list[dict[str, float]]  # behind each arm, `at` included
    strata: list[int]  # the matching strata that are asked about
    at: str = ""  # in words
    sets_covariates: bool = False
    averaging: str = ""
    period: str = ""  # of follow-up, in words
    follow_up: Any = None  # what a design with event times adds
    directions: list[Array | None] = field(default_factory=list)


def constant_change(reference: Array, exposed: Array) -> Array | None:
    """The change that a contrast makes to every row alike; None under an interaction."""
    change = exposed - reference
    return change[0] if same_rows(change) else None


@dataclass(frozen=True)
class Axis:
    """One number that stands for the unknown, to plot against."""

    label: str
    stated: tuple[float, float] | None
    top: float
    point: Callable[[float], Knowledge]


class Curves(ABC):
    """A question's quantities for given coefficient draws, under any knowledge of the unknown."""

    conditional_ratio = "odds_ratio"
    thin_cells_bias = True  # whether a thin interaction biases the averaged estimates themselves

    def __init__(self, question: Question, draws: Draws) -> None:
        self.question, self.draws = question, draws
        self.expanded = False  # whether the fast form for many rows was used

    @abstractmethod
    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        """The engine's input, by contrast."""

    def axis(self, knowledge: Knowledge) -> Axis | None:
        """The unknown as one number, where the design has one."""
        return None

    def timeline(self, knowledge: Knowledge) -> Iterator[tuple[Any, dict[str, Problem]]]:
        """The problems at each event time, where the design has times."""
        return iter(())

    @abstractmethod
    def checked_fraction(self) -> Array:
        """Draws of the attributable fraction that the classical estimators aim at."""

    def _propagate(self, statistic: Statistic, *purpose: int) -> Array:
        outputs, expanded = propagate(statistic, self.draws, *purpose)
        self.expanded |= expanded
        return outputs

    def _ratio(self, contrast: int) -> dict[str, Array]:
        """The conditional odds or rate ratio, unless an interaction makes it vary."""
        direction = self.question.directions[contrast]
        if direction is None:
            return {}
        return {self.conditional_ratio: np.exp(np.clip(self.draws.values @ direction, -700, 700))}

    def _by_contrast(self, each: list[Problem], overall: Problem | None) -> dict[str, Problem]:
        """Label the problems. With one contrast, the overall quantities join it."""
        found = {c.label: problem for c, problem in zip(self.question.contrasts, each, strict=True)}
        if overall is not None and self.question.overall not in found:
            found[self.question.overall] = overall
        elif overall is not None:
            pieces: list[Piece] = each[0].pieces
            found[self.question.overall] = Problem(
                pieces,
                each[0].measures | overall.measures,
                each[0].constants | overall.constants,
                each[0].any_mixture,
            )
        return found
