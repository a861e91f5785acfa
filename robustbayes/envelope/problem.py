"""What a design hands to the engine."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from robustbayes.arrays import Array, Index

# Stands for an infinite end on the log or logit scale: far enough to be the limit in every
# digit, near enough that ratios of risks are not 0/0. Values below NEGLIGIBLE come only from it.
FAR = 400.0
NEGLIGIBLE = 1e-120

Components = dict[str, Array]


class Curve(Protocol):
    """Named components as functions of one unknown `u`, on a log or logit scale, for each draw."""

    @property
    def size(self) -> int:
        """The number of draws."""

    @property
    def span(self) -> tuple[float, float]:
        """Outside these values of `u`, every measure is monotone."""

    @property
    def turn(self) -> Array | None:
        """Each draw's only turning point, where it has a closed form."""

    def __call__(self, u: Array, draws: Index) -> Components:
        """The components at `u`, whose last axis goes with `draws`."""


class Piece(NamedTuple):
    """A curve, and the interval that its unknown is free to take in each draw."""

    curve: Curve
    low: Array
    high: Array


class Measure(NamedTuple):
    """A component summed over the pieces, or the ratio of two such sums."""

    numerator: str
    denominator: str | None = None

    def of(self, components: Components) -> Array:
        value = components[self.numerator]
        return value if self.denominator is None else value / components[self.denominator]


@dataclass(frozen=True)
class Problem:
    """Quantities to bound. Each piece's unknown moves independently of the others'.

    `constants` are quantities that do not depend on an unknown. With `any_mixture`, the pieces
    are not summed but mixed in unknown shares.
    """

    pieces: list[Piece] = field(default_factory=list)
    measures: dict[str, Measure] = field(default_factory=dict)
    constants: dict[str, Array] = field(default_factory=dict)
    any_mixture: bool = False
