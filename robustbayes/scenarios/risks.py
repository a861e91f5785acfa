"""What a design answers a question with: each scenario's risk against the unknown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self, cast

import numpy as np

from robustbayes.arrays import Array
from robustbayes.envelope.box import Box
from robustbayes.envelope.measures import Combination, Expression, Lazy
from robustbayes.envelope.problem import Piece, Problem
from robustbayes.fitting.draws import Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.scenarios.propagate import Propagation, Statistic
from robustbayes.scenarios.quantities import Quantities, attributable_fraction
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.scenario import REFERENCE, Frequency, Scale, Scenario


class Unknowns(NamedTuple):
    """A curve of every scenario's risk for each unknown, with the interval that it ranges over."""

    pieces: list[Piece]
    any_mixture: bool = False  # nothing is known of the pieces' shares of the population
    box: Box | None = None  # gives the risks themselves, where several unknowns act together


class Moment(NamedTuple):
    """The risks up to one event time, and those of that time alone."""

    time: float | np.datetime64
    so_far: Unknowns
    jump: Unknowns


@dataclass(frozen=True)
class Axis:
    """One number that stands for the unknown, to plot against."""

    label: str
    stated: tuple[float, float] | None
    top: float
    point: Callable[[float], Knowledge]


class Risks(ABC):
    """A question's scenario risks for given coefficient draws, under any knowledge of the unknown.

    A design gives the scales in `fixed_scales` through `fixed`, and the others through `unknowns`.
    """

    fixed_scales: tuple[Scale, ...] = ()
    ratio_is_fixed = True  # whether the model's own ratio is free of the unknown
    thin_cells_bias = True  # whether a thin interaction biases the averaged estimates themselves

    def __init__(self, question: Question, draws: Draws) -> None:
        self.question, self.draws = question, draws
        self.propagation = Propagation(draws)
        self._known: dict[Frequency, Array] = {}

    @abstractmethod
    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        """The curves, and the intervals that this knowledge gives each draw."""

    def fixed(self, frequency: Frequency) -> Array:
        """The draws of a frequency that depends on no unknown."""
        raise KeyError(frequency)

    def axis(self, knowledge: Knowledge) -> Axis | None:
        """The unknown as one number, where the design has one."""
        return None

    def timeline(self, knowledge: Knowledge, most: int = 1_000) -> Iterator[Moment]:
        """The risks at each event time, or at `most` of them, where the design has times."""
        return iter(())

    def checked_fraction(self) -> Array:
        """Draws of the attributable fraction that the classical estimators aim at."""
        scale = self.question.scope.fraction_scale
        return attributable_fraction(scale, Scenario(REFERENCE)).of(Lazy(self._without_unknown))

    def asking(self, question: Question) -> Self:
        """The same risks for a part of their question."""
        other = copy(self)
        other.question = question
        return other

    def problems(self, knowledge: Knowledge) -> dict[str, Problem]:
        """The engine's input, by contrast."""
        return self.posed(self.question.quantities, self.unknowns(knowledge))

    def posed(self, quantities: Mapping[str, Quantities], unknowns: Unknowns) -> dict[str, Problem]:
        """The engine's input for any quantities. Those that the curves cannot give drop out."""
        problems = {}
        for label, group in quantities.items():
            varying, constants, boxed = {}, {}, set()
            for name, measure in group.items():
                if self._is_fixed(measure):
                    constants[name] = measure.of(Lazy(self._without_unknown))
                elif unknowns.box is not None and "risk" in _scales(measure):
                    varying[name] = measure
                    boxed.add(name)
                elif unknowns.pieces and not (
                    unknowns.any_mixture and isinstance(measure, Combination)
                ):
                    varying[name] = measure
            problems[label] = Problem(
                unknowns.pieces,
                varying,
                constants,
                unknowns.any_mixture,
                unknowns.box,
                frozenset(boxed),
            )
        return problems

    def propagate(self, statistic: Statistic, *purpose: int) -> Array:
        """A statistic's (outputs, draws) as they are reported. They must be on a link scale."""
        return self.draws.combine(self.at_each_point(statistic, *purpose))

    def at_each_point(self, statistic: Statistic, *purpose: int) -> Array:
        """(points, outputs, draws), for outputs that still have to be put on their link scale."""
        return self.propagation.at_each_point(self.question.arms.effect, statistic, *purpose)

    def _is_fixed(self, measure: Expression) -> bool:
        scales = _scales(measure)
        if self.ratio_is_fixed:
            scales.discard("conditional_ratio")
        return scales <= {*self.fixed_scales}

    def _without_unknown(self, frequency: Frequency) -> Array:
        if frequency.scale != "conditional_ratio":
            if frequency not in self._known:
                self._known[frequency] = self.fixed(frequency)
            return self._known[frequency]
        direction = self.question.direction(frequency.scenario)
        assert direction is not None
        return np.exp(np.clip(self.draws.values @ direction, -700, 700))


def _scales(measure: Expression) -> set[Scale]:
    return {cast(Frequency, name).scale for name in measure.names}
