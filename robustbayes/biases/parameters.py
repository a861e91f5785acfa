"""A parameter of a bias: one value, a range, or one prior."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.priors.base import Interval, OnePrior, Pair, PriorClass, is_pair, ordered, pair
from robustbayes.priors.single import Distribution, draws_of

Stated: TypeAlias = "float | Pair | PriorClass | Distribution | Parameter"
Quantile = Callable[[Array], Array]

TAIL = 0.001  # of a prior, on each side, is moved in to where the rest ends


@dataclass(frozen=True)
class Parameter:
    """Any value from `low` to `high`; or with a `quantile` function, one prior between them."""

    low: float
    high: float
    quantile: Quantile | None = None
    shape: str = ""  # of a prior that was put on a range
    stated: object = field(default=None, compare=False)  # the user's own prior

    @classmethod
    def of(cls, name: str, value: Stated) -> "Parameter":
        """Check what a user gave as `name`."""
        if isinstance(value, Parameter):
            return value
        if isinstance(value, Interval) and value.plain:
            return cls(value.low, value.high)
        if (quantile := _quantile_function(name, value)) is not None:
            low, high = (finite(name, end) for end in quantile(np.array([TAIL, 1 - TAIL])))
            return cls(low, high, quantile, stated=value)
        ends = pair(value, name) if is_pair(value) else (value, value)
        low, high = (finite(name, end) for end in ends)
        ordered(low, high, f"range of {name}")
        return cls(low, high)

    @property
    def is_range(self) -> bool:
        return self.quantile is None and self.low < self.high

    @property
    def central(self) -> tuple[float, float]:
        """The range, or the central 95% of the prior."""
        if self.quantile is None:
            return self.low, self.high
        low, high = self.quantile(np.array([0.025, 0.975]))
        return float(low), float(high)

    @property
    def middle(self) -> float:
        """The range's midpoint, or the prior's median."""
        if self.quantile is None:
            return (self.low + self.high) / 2
        return float(self.quantile(np.array([0.5]))[0])

    def corners(self, uniforms: Array) -> list[Array]:
        """Its value in each draw: at each end of a range, or as `uniforms` pick from a prior."""
        if self.quantile is not None:
            return [self.quantile(np.clip(uniforms, TAIL, 1 - TAIL))]
        return [np.full(len(uniforms), end) for end in sorted({self.low, self.high})]

    def member(self, *, log: bool) -> "Parameter":
        """One prior: a range becomes uniform, on the log scale if it is a ratio's."""
        if not self.is_range:
            return self
        quantile = partial(_log_uniform if log else _uniform, self.low, self.high)
        return Parameter(self.low, self.high, quantile, "log-uniform" if log else "uniform")

    def widened(self) -> "Parameter":
        """A range: a prior becomes its central 95%."""
        return Parameter(*self.central)

    def in_words(self, number: Callable[[float], str] = "{:.3g}".format, unit: str = "") -> str:
        """'0.6 to 1 times', with what kind of prior, if any, lies behind it."""
        ends = (self.low, self.high) if self.shape else self.central
        text = " to ".join(dict.fromkeys(map(number, ends))) + unit
        if self.shape:
            return f"{text} (with a {self.shape} prior on that range)"
        return text if self.quantile is None else f"{text} (the central 95% of its prior)"

    def __repr__(self) -> str:
        if self.stated is not None:
            return repr(self.stated)
        return repr(self.low) if self.low == self.high else f"({self.low!r}, {self.high!r})"


def _quantile_function(name: str, value: object) -> Quantile | None:
    if isinstance(value, OnePrior):
        return value.quantile
    if isinstance(value, PriorClass):
        raise RobustBayesError(
            f"{name} takes a number, a range or one prior, and not {quote(value)}. Over several "
            "unknowns, what such classes leave in their tails would add up."
        )
    if hasattr(value, "owner"):
        return partial(np.quantile, draws_of(value))
    return getattr(value, "ppf", None)


def _uniform(low: float, high: float, along: Array) -> Array:
    return low + (high - low) * along


def _log_uniform(low: float, high: float, along: Array) -> Array:
    return low * (high / low) ** along
