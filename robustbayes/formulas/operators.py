"""Arithmetic, comparisons and logic, row by row and by R's rules."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.errors import counted, quote, suggestion, warn
from robustbayes.formulas.values import (
    Factor,
    Logical,
    Memory,
    Misuse,
    Value,
    by_row,
    flag,
    flat,
    keep_whole,
    number,
    numbers,
    shaped,
)

Function = Callable[..., Value]


def _operands(*values: Value) -> list[Array]:
    if any(map(by_row, values)) and any(isinstance(v, tuple) and len(v) != 1 for v in values):
        raise Misuse("a column cannot be paired with a list. To match a list, use %in%.")
    return [numbers(value) for value in values]


def elementwise(function: Callable[..., object], arity: int, *, whole: bool = False) -> Function:
    """A function of numbers. It takes no further argument, which NumPy would write into."""

    def apply(*values: Value) -> Value:
        if len(values) != arity:
            raise Misuse(f"the function takes {counted(arity, 'argument')}, not {len(values)}.")
        result = np.asarray(function(*_operands(*values)))
        if result.dtype == bool:
            return shaped(result, *values, logical=True)
        return shaped(keep_whole(result, *values) if whole else result, *values)

    return apply


def across(function: np.ufunc) -> Function:
    """The least or greatest of any number of values in each row."""

    def apply(first: Value, *others: Value, na_rm: Value = False) -> Value:
        values = (first, *others)
        skipping = np.fmin if function is np.minimum else np.fmax
        chosen = skipping if flag(na_rm, "na.rm") else function
        return shaped(keep_whole(reduce(chosen, _operands(*values)), *values), *values)

    return apply


def log(x: Value, base: Value = math.e) -> Value:
    """R's log(x, base)."""
    values, bases = _operands(x, base)
    if isinstance(base, int | float) and base in (2, 10):  # exact at the base's powers
        return shaped(np.log2(values) if base == 2 else np.log10(values), x)
    return shaped(np.log(values) / np.log(bases), x, base)


def round_as_r(x: Value, digits: Value = 0) -> Value:
    """The nearer of the two candidates as stored, and the even one if they are equally near."""
    values, scale = numbers(x), 10.0 ** np.floor(number(digits) + 0.5)
    size = np.abs(values)
    below = np.floor(size * scale)
    low, high = below / scale, np.ceil(size * scale) / scale
    down = (size - low < high - size) | ((size - low == high - size) & (below % 2 == 0))
    return shaped(np.sign(values) * np.where(down, low, high), x)


def clip(x: Value, lower: Value = None, upper: Value = None) -> Value:
    """Hold values between two limits."""
    if lower is not None:
        x = across(np.maximum)(x, lower)
    return x if upper is None else across(np.minimum)(x, upper)


def _truth(value: Array) -> Array:
    return np.abs(np.sign(value))  # NaN stays NaN


def as_logical(x: Value) -> Value:
    """True where a number is not zero."""
    return shaped(_truth(numbers(x)), x, logical=True)


def negate(x: Value) -> Value:
    """R's !x."""
    return shaped(1 - _truth(numbers(x)), x, logical=True)


def both(x: Value, y: Value) -> Value:
    """R's x & y, which is false if either is, whatever the other."""
    left, right = map(_truth, _operands(x, y))
    return shaped(np.where((left == 0) | (right == 0), 0.0, left * right), x, y, logical=True)


def either(x: Value, y: Value) -> Value:
    """R's x | y."""
    return negate(both(negate(x), negate(y)))


def only_one(x: Value, y: Value) -> Value:
    """R's xor(x, y)."""
    return both(either(x, y), negate(both(x, y)))


def comparison(test: np.ufunc) -> Function:
    """A comparison of numbers, of levels, or of a labelled file's codes."""
    needs_order = test not in (np.equal, np.not_equal)

    def compare(x: Value, y: Value, /, *, memory: Memory) -> Value:
        x, y = (v[0] if isinstance(v, tuple) and len(v) == 1 else v for v in (x, y))
        if isinstance(x, Factor) and isinstance(y, Factor):
            left, right = _two_factors(x, y, needs_order)
        elif by_row(x) and isinstance(y, str | int | float):
            left, right = _against_constant(x, y, needs_order, memory)
        elif by_row(y) and isinstance(x, str | int | float):
            right, left = _against_constant(y, x, needs_order, memory)
        else:
            left, right = _operands(x, y)
        unknown = np.isnan(left) | np.isnan(right)
        return shaped(np.where(unknown, np.nan, test(left, right)), x, y, logical=True)

    return compare


def _against_constant(
    x: Value, constant: str | float, needs_order: bool, memory: Memory
) -> tuple[Array, Array]:
    """The rows and the constant, as numbers on one scale."""
    key = f"constant {constant!r}"
    if isinstance(x, Factor) and (isinstance(constant, str) or x.file_codes is None):
        place = memory.once(key, lambda: _level(x, constant, needs_order))
        return x.column.values, np.asarray(place, dtype=float)
    values = numbers(x)
    if isinstance(constant, str) and needs_order:
        raise Misuse(f"numbers cannot be ordered against the text {quote(constant)}.")
    if isinstance(x, Factor) and not needs_order and constant not in (x.file_codes or ()):
        memory.once(key, lambda: _warn_of_no_match(x, constant))
    if isinstance(constant, str) or np.isfinite(constant):
        return values, np.asarray(memory.once(f"stored {key}", lambda: _stored(values, constant)))
    return values, np.asarray(constant)


def _stored(values: Array, constant: str | float) -> float:
    """The constant as the column holds it: a file may store 0.1 in single precision."""
    wanted = words.key(constant)
    if isinstance(wanted, str):
        raise Misuse(f"numbers are compared with the text {quote(constant)}, which none can equal.")
    return Column("", values).code(wanted)


def _level(x: Factor, label: str | float, needs_order: bool) -> int:
    place = x.place(label)
    if needs_order:
        _need_order(x)
        if place is None:
            raise Misuse(
                f"{quote(label)} is no level of {quote(x.column.name)}. "
                + suggestion(label, x.levels)
            )
    if place is None:
        _warn_of_no_match(x, label)
        return -1
    return place


def _warn_of_no_match(x: Factor, label: str | float) -> None:
    warn(
        f"The formula compares {quote(x.column.name)} with {quote(label)}, which no usable row "
        f"has. {suggestion(label, x.levels)}"
    )


def _need_order(x: Factor) -> None:
    if not x.column.ordered:
        raise Misuse(
            f"the levels of {quote(x.column.name)} have no order. List those that you mean, as in "
            "x %in% c('a', 'b'), or give the order with ordered(x, levels=c(...))."
        )


def _two_factors(x: Factor, y: Factor, needs_order: bool) -> tuple[Array, Array]:
    if x.file_codes is not None and y.file_codes is not None:
        return numbers(x), numbers(y)
    if needs_order:
        _need_order(x)
        _need_order(y)
        if x.levels != y.levels:
            raise Misuse("two factors can be ordered only if they have the same levels.")
    places = map(x.place, y.levels)
    return x.column.values, y.lookup([-1 if place is None else place for place in places])


def is_in(x: Value, table: Value, *, memory: Memory) -> Value:
    """R's x %in% table."""
    if not by_row(x):
        raise Misuse("the left of %in% must come from a column.")
    found = np.zeros(len(x.column.values if isinstance(x, Factor) else numbers(x)), dtype=bool)
    for item in flat(table):
        if not isinstance(item, str | int | float):
            raise Misuse("the right of %in% must list numbers or labels.")
        found |= np.equal(*_against_constant(x, item, False, memory))
    return Logical(found.astype(float))


def between(
    x: Value, left: Value, right: Value, inclusive: Value = "both", *, memory: Memory
) -> Value:
    """Whether a value lies between two others."""
    if inclusive not in ("both", "left", "right", "neither"):
        raise Misuse("inclusive must be 'both', 'left', 'right' or 'neither'.")
    above = comparison(np.greater_equal if inclusive in ("both", "left") else np.greater)
    below = comparison(np.less_equal if inclusive in ("both", "right") else np.less)
    return both(above(x, left, memory=memory), below(x, right, memory=memory))


def ifelse(test: Value, yes: Value, no: Value) -> Value:
    """R's ifelse. Labels give a factor, and numbers give numbers."""
    if not by_row(test):
        raise Misuse("the test of ifelse must come from a column.")
    truth = _truth(numbers(test))

    def choose(first: Array, second: Array) -> Array:
        return np.where(truth == 1, first, np.where(truth == 0, second, np.nan))

    if not any(map(_is_text, (yes, no))):
        chosen = choose(*_operands(test, yes, no)[1:])
        if isinstance(yes, bool | Logical) and isinstance(no, bool | Logical):
            return Logical(chosen)
        return keep_whole(chosen, yes, no)
    levels = tuple(sorted({*_labels(yes), *_labels(no)}, key=str))

    def codes(side: Value) -> Array:
        if not _labels(side):
            return np.array(np.nan)
        places = [levels.index(label) for label in _labels(side)]
        return side.lookup(places) if isinstance(side, Factor) else np.array(places, dtype=float)

    return Factor(Column("ifelse()", choose(codes(yes), codes(no)), levels))


def conditional(test: Value, yes: Value, no: Value) -> Value:
    """Python's `yes if test else no`."""
    if by_row(test):
        return ifelse(test, yes, no)
    return yes if number(test) else no


def _is_text(value: Value) -> bool:
    """Whether R would see text. It sees the numbers of a declared factor, which nobody means."""
    return isinstance(value, str) or (isinstance(value, Factor) and not value.column.declared_order)


def _labels(value: Value) -> list[str]:
    if isinstance(value, Factor):
        return [str(level) for level in value.levels]
    if isinstance(value, float) and np.isnan(value):
        return []
    if isinstance(value, str | int | float):
        return [str(value)]
    raise Misuse("ifelse cannot give labels in some rows and a column's numbers in others.")
