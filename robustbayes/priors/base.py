"""The base of the prior classes for one fraction, and the checks of their arguments."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.fitting.draws import midpoints
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.percentages import percent, percent_range
from robustbayes.records.priors import ClassRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CASES = "of the population are cases"
SAMPLED = "of each risk set was sampled"

Pair: TypeAlias = Sequence[float] | Array | pd.Series

# What the two ends of a Series or of a named tuple may be called.
_ENDS = [
    *(("low", "high"), ("lower", "upper"), ("min", "max"), ("fewest", "most")),
    *(("start", "end"), ("start", "stop"), ("from", "to"), ("0", "1")),
]


@dataclass(frozen=True, repr=False)
class PriorClass(Knowledge):
    """A set of priors for one fraction, as a rule that gives each draw an interval."""

    source: str | None = field(default=None, kw_only=True, compare=False)

    @abstractmethod
    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        """The interval that each probability picks."""

    def picked(self, uniforms: Array) -> tuple[Array, Array]:
        """The intervals of evenly spread draws, a row a draw.

        Where the class jumps, the draws beside the jump take both of its sides. A limit that falls
        on the jump is then its outer side, and not a point that depends on the number of draws.
        """
        return self.intervals(uniforms)

    @abstractmethod
    def statement(self, subject: str) -> str:
        """The class in words, about the `subject`."""

    @property
    def sources(self) -> list[str]:
        return [str(self.source)] if self.source else []

    @property
    def central(self) -> tuple[float, float]:
        """The range that holds at least 95% of every prior in the class."""
        return self._equal_tailed()

    def _equal_tailed(self) -> tuple[float, float]:
        low, high = self.intervals((np.arange(1020) + 0.5) / 1020)
        return float(np.sort(low)[25]), float(np.sort(high)[-26])

    @property
    def loose_ends(self) -> tuple[float, float]:
        """The probabilities that are free to sit at 0, and at 1, without the user meaning it."""
        low, high = self.intervals((np.arange(10_000) + 0.5) / 10_000)
        return float(np.mean(low <= 0)), float(np.mean(high >= 1))

    @property
    def loose_mass(self) -> float:
        return max(self.loose_ends)

    def condition(self, subject: str = CASES) -> str:
        return f"if {self.statement(subject)}"

    def member(self) -> "PriorClass":
        return self

    def widened(self) -> "PriorClass":
        return Interval(*self.central, source=self.source) if self.single else self

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return self.intervals(random.random(size))[0]

    def drawn(self, tau: Array | None) -> "PriorClass":
        if tau is None or tau.ndim != 1:
            raise RobustBayesError(
                "The model must define one variable named 'tau', and for this study a scalar one."
            )
        return Drawn(tau)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw one prior's density, or a class's lowest and highest distribution functions.

        Examples
        --------
        >>> axes = rb.Prior.between(0.001, 0.005).plot()
        """
        from robustbayes.display.prior_plots import plot_class

        return plot_class(ClassRecord(*self.intervals(midpoints(2000)), self.single), ax)

    def _code(self, name: str, *arguments: str) -> str:
        source = [f"source={self.source!r}"] if self.source else []
        return f"rb.{name}({', '.join([*filter(None, arguments), *source])})"

    def __str__(self) -> str:
        text = self.statement(CASES)
        return f"{text[0].upper()}{text[1:]}." + (f" Source: {self.source}" if self.source else "")


@dataclass(frozen=True, repr=False)
class Interval(PriorClass):
    """Every prior on [low, high], with no check of the ends."""

    low: float
    high: float

    @property
    def single(self) -> bool:
        return self.low == self.high

    @property
    def central(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def loose_ends(self) -> tuple[float, float]:
        return 0.0, 0.0

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        return np.full(uniforms.shape, self.low), np.full(uniforms.shape, self.high)

    def statement(self, subject: str) -> str:
        return f"{percent_range(self.low, self.high)} {subject}"

    def member(self) -> PriorClass:
        if self.single:
            return self
        return Piecewise((0, 1), (self.low, self.high), source=self.source)


@dataclass(frozen=True, repr=False)
class OnePrior(PriorClass):
    """A single prior, given by its quantile function."""

    @abstractmethod
    def quantile(self, probabilities: Array) -> Array:
        """The value below which the prior has each probability."""

    @property
    def plain(self) -> bool:
        return False

    @property
    def loose_ends(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def central(self) -> tuple[float, float]:
        low, high = self.quantile(np.array([0.025, 0.975]))
        return float(low), float(high)

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        points = np.clip(self.quantile(uniforms), 1e-100, 1 - 1e-15)
        return points, points


@dataclass(frozen=True, repr=False)
class Piecewise(OnePrior):
    """A prior through given quantiles: even on the log scale between them, or plainly from 0."""

    probabilities: tuple[float, ...]
    values: tuple[float, ...]

    def quantile(self, probabilities: Array) -> Array:
        knots, values = np.array(self.probabilities), np.array(self.values)
        piece = np.clip(np.searchsorted(knots, probabilities, side="right"), 1, len(knots) - 1) - 1
        along = (probabilities - knots[piece]) / np.diff(knots)[piece]
        return between(values[piece], values[piece + 1], along)

    def statement(self, subject: str) -> str:
        if len(self.values) == 2:
            return (
                f"{percent_range(*self.values)} {subject}, with a log-uniform prior on that range"
            )
        knots = ", ".join(map(percent, self.values[1:-1]))
        if self.values[0] == 0:
            shape = f"uniform up to {percent(self.values[1])} and then log-uniform"
        else:
            shape = "log-uniform"
        return (
            f"{percent_range(*self.central, 3)} {subject} (the central 95% of a prior on "
            f"{percent_range(self.values[0], self.values[-1])} that is {shape} between the stated "
            f"quantiles, {knots})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Drawn(OnePrior):
    """Posterior draws, one for each coefficient draw and in their order."""

    tau: Array

    def __post_init__(self) -> None:
        check_draws(self.tau)

    def quantile(self, probabilities: Array) -> Array:
        return np.quantile(self.tau, probabilities)

    def intervals(self, uniforms: Array) -> tuple[Array, Array]:
        points = self.tau[: len(uniforms)]
        return points, points

    def statement(self, subject: str) -> str:
        return f"{percent_range(*self.central, 3)} {subject} (the central 95% under the model)"


def between(low: Array, high: Array, along: Array) -> Array:
    """Points a share of the way from low to high: on the log scale, or plainly from 0."""
    points = np.where(low > 0, low ** (1 - along) * high**along, high * along)
    return np.clip(points, low, high)


def check_draws(tau: Array) -> None:
    """Refuse a model whose `tau` is not a fraction."""
    wrong = ~((tau > 0) & (tau <= 1))
    if wrong.any():
        raise RobustBayesError(
            f"The model drew tau = {quote(tau[wrong][0])}, which is not a fraction. Give it a "
            "prior between 0 and 1."
        )


def fraction(value: object, name: str = "tau") -> float:
    """Check a fraction of a population, and say what to write instead of the usual mistakes."""
    try:
        number = finite(name, value)
    except RobustBayesError as error:
        raise RobustBayesError(
            f"{error} Write a fraction such as 0.002, a range such as (0.001, 0.005), or "
            "rb.Unknown() if nothing is known."
        ) from None
    if 1 < number < 100:
        raise RobustBayesError(
            f"{name} is a fraction between 0 and 1, not {number:g}. For {number:g}%, write "
            f"{number / 100:g}; for {number:g} per 100,000, write {number / 1e5:g}."
        )
    if not 1e-30 <= number < 1:
        raise RobustBayesError(
            f"{name} must lie strictly between 0 and 1, not {number:g}: the study itself found "
            "both cases and controls. Write 0.01 for 1%, a small fraction such as 1e-6 for a very "
            "rare disease, or rb.Unknown() if nothing is known."
        )
    return number


def ordered(low: float, high: float, name: str = "range") -> None:
    """Refuse a reversed range."""
    if low > high:
        raise RobustBayesError(
            f"The {name} ({low:g}, {high:g}) is reversed. Write the lower end first: "
            f"({high:g}, {low:g})."
        )


def is_pair(value: object) -> bool:
    """Whether a value is meant as two ends, and not as one figure or as one for each stratum."""
    if isinstance(value, pd.Series):
        return _ends_by_label(value) is not None
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def pair(value: object, name: str) -> tuple[object, object]:
    """Check that an argument has two ends. Ends that have labels are taken by them."""
    if (ends := _ends_by_label(value)) is not None:
        return ends
    if isinstance(value, pd.Series):
        raise RobustBayesError(
            f"{name} is a Series labelled {quote(value.index.tolist())}, which does not say which "
            "end is which. Label it 'low' and 'high', or write (low, high)."
        )
    if isinstance(value, tuple | list | np.ndarray) and np.array(value, object).shape == (2,):
        return value[0], value[1]
    raise RobustBayesError(f"{name} must be two numbers, (low, high), not {quote(value)}.")


def _ends_by_label(value: object) -> tuple[object, object] | None:
    if isinstance(value, pd.Series) and value.index.name is None:
        labels, figures = list(value.index), list(value)
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        labels, figures = list(value._fields), list(value)
    else:
        return None
    ends = {str(label).lower(): figure for label, figure in zip(labels, figures, strict=True)}
    for first, second in _ENDS:
        if len(labels) == 2 and set(ends) == {first, second}:
            return ends[first], ends[second]
    return None


def entries(given: object, name: str) -> list[tuple[object, object]]:
    """The keys and values of a mapping or a Series; none for anything else."""
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        twice = given.index[given.index.duplicated()][0]
        raise RobustBayesError(f"{name} has the label {quote(twice)} twice. Keep one of them.")
    return list(given.items()) if isinstance(given, Mapping | pd.Series) else []


def support_around(support: object, low: float, high: float) -> tuple[float, float]:
    """Check a support, which may reach 0 and 1 and must hold [low, high]."""
    start, stop = (finite("support", end) for end in pair(support, "support"))
    if not 0 <= start <= low <= high <= stop <= 1:
        raise RobustBayesError(
            f"support=({start:g}, {stop:g}) must lie within (0, 1) and hold the stated values, "
            f"{low:g} to {high:g}."
        )
    return start, stop
