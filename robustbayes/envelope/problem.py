"""What a design hands to the engine."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from robustbayes.arrays import Array, Index
from robustbayes.envelope.box import Box
from robustbayes.envelope.measures import Components, Expression

# Stands for an infinite end on the log or logit scale: far enough to be the limit in every
# digit, near enough that ratios of risks are not 0/0. Values below NEGLIGIBLE come only from it.
FAR = 400.0
NEGLIGIBLE = 1e-120

Pair = tuple[Hashable, Hashable]


class Curve(Protocol):
    """Named components as functions of one unknown `u`, on a log or logit scale, for each draw."""

    @property
    def size(self) -> int:
        """The number of draws."""

    @property
    def span(self) -> tuple[float, float]:
        """Outside these values of `u`, every measure is monotone."""

    def turns(self, pairs: list[Pair]) -> list[Array] | None:
        """Where the difference of each pair of components turns, if that has a closed form.

        A curve that answers also promises that its components and their ratios never turn.
        """

    def __call__(self, u: Array, draws: Index) -> Components:
        """The components at `u`, whose last axis goes with `draws`."""


class Piece(NamedTuple):
    """A curve, and the interval that its unknown is free to take in each draw."""

    curve: Curve
    low: Array
    high: Array


@dataclass(frozen=True)
class Problem:
    """Quantities to bound. Each piece's unknown moves independently of the others'.

    A component's value is its sum over the pieces. With `any_mixture`, the pieces are not summed
    but mixed in unknown shares. `constants` are the quantities that depend on no unknown.
    The measures named in `boxed` range over the `box`, and not over the pieces.
    `alternatives` may each stand in place of the only piece, as the corners of a box do.
    """

    pieces: list[Piece] = field(default_factory=list)
    measures: dict[str, Expression] = field(default_factory=dict)
    constants: dict[str, Array] = field(default_factory=dict)
    any_mixture: bool = False
    box: Box | None = None
    boxed: frozenset[str] = frozenset()
    alternatives: list[Piece] = field(default_factory=list)
