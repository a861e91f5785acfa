"""Quantities as arithmetic on named components, in a form that the engine can take apart.

Over several pieces, a sum is bounded term by term and a ratio of sums by an iteration. So the
engine must know which of the two a quantity is, and arithmetic on a `Measure` keeps track of that.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from operator import sub, truediv
from typing import Generic, TypeVar

from robustbayes.arrays import Array

Name = TypeVar("Name", bound=Hashable)
Terms = tuple[tuple[Hashable, float], ...]  # each component's name and weight
Components = Mapping[Hashable, Array]


class Lazy(dict[Hashable, Array], Generic[Name]):
    """Components that are each worked out when first asked for."""

    def __init__(self, compute: Callable[[Name], Array]) -> None:
        self._compute = compute

    def __missing__(self, name: Name) -> Array:
        self[name] = value = self._compute(name)
        return value


@dataclass(frozen=True)
class Measure:
    """A weighted sum of components, or the ratio of two such sums."""

    numerator: Terms
    denominator: Terms = ()

    @classmethod
    def component(cls, name: Hashable) -> "Measure":
        return cls(((name, 1.0),))

    @property
    def names(self) -> list[Hashable]:
        """The components that it needs."""
        return list(dict.fromkeys(name for name, _ in self.numerator + self.denominator))

    def of(self, components: Components) -> Array:
        """Its value."""
        value = total(self.numerator, components)
        return value / total(self.denominator, components) if self.denominator else value

    def __add__(self, other: "Measure") -> "Measure":
        self._require_same_denominator(other)
        weights = dict(self.numerator)
        for name, weight in other.numerator:
            weights[name] = weights.get(name, 0.0) + weight
        return Measure(tuple(weights.items()), self.denominator)

    def __sub__(self, other: "Measure") -> "Measure":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Measure":
        scaled = tuple((name, weight * factor) for name, weight in self.numerator)
        return Measure(scaled, self.denominator)

    def __truediv__(self, other: "Measure") -> "Measure":
        self._require_same_denominator(other)
        return Measure(self.numerator, other.numerator)

    def _require_same_denominator(self, other: "Measure") -> None:
        if self.denominator != other.denominator:
            raise TypeError("The result would be neither a sum nor a ratio of sums.")


@dataclass(frozen=True)
class Combination:
    """Any other function of some measures, such as a difference of two ratios."""

    function: Callable[..., Array]
    parts: tuple["Expression", ...]

    @property
    def names(self) -> list[Hashable]:
        return list(dict.fromkeys(name for part in self.parts for name in part.names))

    def of(self, components: Components) -> Array:
        return self.function(*(part.of(components) for part in self.parts))


Expression = Measure | Combination


def compared(first: Expression, second: Expression, *, divide: bool) -> Expression:
    """The first minus the second, or over it, in the simplest form that holds."""
    if (
        isinstance(first, Measure)
        and isinstance(second, Measure)
        and first.denominator == second.denominator
    ):
        return first / second if divide else first - second
    return Combination(truediv if divide else sub, (first, second))


def total(terms: Terms, components: Components) -> Array:
    """A weighted sum of components."""
    (name, weight), *rest = terms
    value = components[name] if weight == 1 else weight * components[name]
    for name, weight in rest:
        value = value + weight * components[name]
    return value
