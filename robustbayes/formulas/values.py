"""What a piece of a formula can stand for, and how one kind of value is read as another."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, TypeVar, cast

import numpy as np
from formulaic.transforms.contrasts import Contrasts

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.columns import Column
from robustbayes.errors import RobustBayesError, quote

Learned = TypeVar("Learned")

_MOST_TRAINING_ROWS = 5_000_000
OTHER_ROWS = (
    "it depends on other rows, so it would change its meaning when the exposure is set. Use "
    "center(x) or scale(x), write the constant as a number, or make it a column."
)


class Misuse(Exception):
    """A function was given what it cannot take. The design adds the name of the term."""


@dataclass(frozen=True)
class Logical:
    """True or false in each row, held as 1 or 0, and NaN where R would give NA."""

    values: Array


@dataclass(frozen=True)
class Factor:
    """A level in each row."""

    column: Column
    file_codes: tuple[float, ...] | None = None  # a labelled file's number for each level
    coding: Contrasts | None = None
    # Whether the formula names the base level, or only puts the levels in an order.
    base: Literal["named", "implied"] | None = None

    @property
    def levels(self) -> tuple[object, ...]:
        return self.column.levels or ()

    def place(self, value: object) -> int | None:
        """Where a label, or a file's code for it, stands among the levels."""
        try:
            return int(self.column.code(value))
        except RobustBayesError:
            return None

    def lookup(self, by_level: object) -> Array:
        """Each row's number, given one for each level."""
        table = np.append(np.asarray(by_level, dtype=float), np.nan)
        return table[np.nan_to_num(self.column.values, nan=-1).astype(int)]


@dataclass(frozen=True)
class Basis:
    """Several columns, such as those of a spline."""

    matrix: Array
    first: int = 1  # the number in the name of the first column
    spans_intercept: bool = False
    first_if_changed: int | None = None  # as formulaic numbers scale(poly(x, 2)) from 0


Constant: TypeAlias = "bool | float | str | Contrasts | tuple[Value, ...] | dict[Value, Value]"
Value: TypeAlias = "Constant | Array | Logical | Factor | Basis | None"


@dataclass
class Memory:
    """What one call in a formula learns from the study's people, and keeps for any other rows."""

    people: Array
    learning: bool = True
    width: int = 0
    kept: dict[str, object] = field(default_factory=dict)

    def once(self, name: str, learn: Callable[[], Learned]) -> Learned:
        """A knot, a centre or the like, worked out at the first call only."""
        if name not in self.kept:
            self.kept[name] = learn()
        return cast(Learned, self.kept[name])

    def each_person(self, values: Array) -> Array:
        """A value for each person, so that quantiles do not depend on how rows were grouped."""
        thinning = max(1, self.people.sum() / _MOST_TRAINING_ROWS)
        return np.repeat(values, np.ceil(self.people / thinning).astype(int))

    def reserve(self, width: int) -> None:
        """Refuse a basis that is too wide, before it is built."""
        if self.learning:
            self.width = width
            check_width(width + 1, len(self.people), "Use fewer degrees of freedom.")


def check_width(terms: int, rows: int, remedy: str) -> None:
    """Refuse a design matrix past the limits."""
    limits.check("terms", min(terms, 10**18), limits.TERMS, remedy)
    limits.check("distinct rows × terms", terms * rows, limits.MATRIX_CELLS, remedy)


def by_row(value: Value) -> bool:
    """Whether a value differs from row to row, unlike a constant."""
    return isinstance(value, np.ndarray | Logical | Factor | Basis)


def numbers(value: Value) -> Array:
    """A value as numbers: true is 1, and a labelled level is its code in the file."""
    if isinstance(value, Logical):
        return value.values
    if isinstance(value, Factor):
        if value.file_codes is None:
            raise Misuse(
                f"{quote(value.column.name)} is a factor, and has no numbers to compute with. "
                "Compare it with a level, as in x == 'yes', or use as.numeric(x)."
            )
        return value.lookup(value.file_codes)
    if isinstance(value, Basis):
        raise Misuse("a spline or polynomial has several columns, and must stand alone.")
    if isinstance(value, tuple) and not any(map(by_row, value)):
        return np.array([number(item) for item in flat(value)])
    if isinstance(value, np.ndarray | int | float):
        return np.asarray(value, dtype=float)
    raise Misuse(f"a number is needed in place of {quote(value)}.")


def rows(value: Value) -> Array:
    """A number in each row."""
    if not by_row(value):
        raise Misuse("its first argument must come from a column.")
    return numbers(value)


def number(value: Value) -> float:
    """One constant number."""
    if isinstance(value, tuple) and len(value) == 1:
        return number(value[0])
    if not isinstance(value, int | float):
        shown = "a column" if by_row(value) else quote(value)
        raise Misuse(f"one number is needed in place of {shown}.")
    return float(value)


def constants(value: Value, name: str) -> Array:
    """A list of constant numbers."""
    if by_row(value):
        raise Misuse(f"{name} must be numbers, as in c(40, 60), and not a column.")
    return np.atleast_1d(numbers(value))


def count(value: Value, name: str, least: int) -> int:
    """A constant whole number."""
    found = number(value)
    if not found.is_integer() or found < least:
        raise Misuse(f"{name} must be a whole number, {least} or more.")
    return int(found)


def flag(value: Value, name: str) -> bool:
    """A constant TRUE or FALSE."""
    if not isinstance(value, int) or value not in (0, 1):
        raise Misuse(f"{name} must be TRUE or FALSE.")
    return bool(value)


def flat(value: Value) -> tuple[Value, ...]:
    """The items of a list of constants, which may be nested or be one constant."""
    if by_row(value):
        raise Misuse("a list must hold constants, and not columns.")
    if isinstance(value, tuple):
        return tuple(item for part in value for item in flat(part))
    return (value,)


def shaped(result: Array, *inputs: Value, logical: bool = False) -> Value:
    """A result as the kind of value that its inputs call for: rows, a list or a constant."""
    if any(map(by_row, inputs)):
        return Logical(result.astype(float)) if logical else result
    found = (result.astype(bool) if logical else result).tolist()
    return cast("Value", tuple(found) if isinstance(found, list) else found)


def keep_whole(result: Array, *inputs: Value) -> Array:
    """Integers from integers, so that a count's levels are named 1 and 2, and not 1.0 and 2.0.

    Arithmetic is always done in floating point, and so never wraps round.
    """
    for value in inputs:
        integers = isinstance(value, np.ndarray) and value.dtype.kind == "i"
        if not (integers or isinstance(value, int | Logical)):
            return result
    exact = (np.abs(result) < 2**53) & (result == np.trunc(result))
    return result.astype(int) if exact.all() else result
