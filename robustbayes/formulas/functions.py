"""Every function that a formula may use. No other can be reached."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.formulas import bases, factors, libraries, operators
from robustbayes.formulas.operators import Function, across, comparison, elementwise
from robustbayes.formulas.values import (
    Basis,
    Factor,
    Logical,
    Memory,
    Misuse,
    Value,
    by_row,
    constants,
    count,
    flag,
    flat,
    keep_whole,
    number,
    numbers,
    rows,
    shaped,
)

_INTEGERS = ("int", "int_", "intp", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
_FLOATS = ("float", "float32", "float64", "single", "double")


def _combine(*items: Value) -> Value:
    return flat(items)


def _sequence(start: Value, to: Value, by: Value = None, length_out: Value = None) -> Value:
    """R's seq, and its from:to."""
    first, last = number(start), number(to)
    if length_out is not None:
        if by is not None:
            raise Misuse("give by or length.out, but not both.")
        return _spaced(start, to, length_out)
    step = (1 if last >= first else -1) if by is None else number(by)
    if not step or (last - first) / step < 0:
        raise Misuse("the step of seq() must lead from its start to its end.")
    size = np.floor((last - first) / step + 1e-10) + 1
    _check_length(size)
    values = first + step * np.arange(size)
    values = np.minimum(values, last) if step > 0 else np.maximum(values, last)
    return shaped(keep_whole(values))


def _spaced(start: Value, stop: Value, num: Value = 50) -> Value:
    size = count(num, "the length", 1)
    _check_length(size)
    return shaped(np.linspace(number(start), number(stop), size))


def _half_open_range(start: Value, stop: Value = None, step: Value = 1) -> Value:
    first, last = (0, number(start)) if stop is None else (number(start), number(stop))
    _check_length((last - first) / number(step))
    return shaped(keep_whole(np.arange(first, last, number(step), dtype=float)))


def _check_length(size: float) -> None:
    limits.check("numbers in a list", size, limits.FORMULA_CHARACTERS, "Shorten it.")


def _everyone(x: Value, memory: Memory) -> Array:
    return memory.each_person(numbers(x)) if by_row(x) else constants(x, "its argument")


def _summary(function: Callable[[Array], object]) -> Function:
    def summarise(x: Value, *, na_rm: Value = False, memory: Memory) -> Value:
        flag(na_rm, "na.rm")  # rows with missing values are already gone
        return memory.once("summary", lambda: shaped(np.asarray(function(_everyone(x, memory)))))

    return summarise


def _quantile(
    x: Value, probs: Value = (0, 0.25, 0.5, 0.75, 1), na_rm: Value = False, *, memory: Memory
) -> Value:
    def quantiles(values: Array) -> Array:
        return np.quantile(values, constants(probs, "probs"))

    return _summary(quantiles)(x, na_rm=na_rm, memory=memory)


def _percentile(x: Value, q: Value, *, memory: Memory) -> Value:
    return _quantile(x, shaped(constants(q, "q") / 100), memory=memory)


def _extreme(function: np.ufunc) -> Function:
    """Row by row with several arguments; with one, a summary of the column."""

    def extreme(x: Value, *others: Value, na_rm: Value = False, memory: Memory) -> Value:
        if others:
            return across(function)(x, *others, na_rm=na_rm)
        return _summary(function.reduce)(x, na_rm=na_rm, memory=memory)

    return extreme


def _digitize(x: Value, bins: Value, right: Value = False) -> Value:
    values = rows(x)
    places = np.digitize(values, constants(bins, "the breaks"), flag(right, "right"))
    return keep_whole(np.where(np.isnan(values), np.nan, places))


def _find_interval(x: Value, vec: Value, *, left_open: Value = False) -> Value:
    if (np.diff(constants(vec, "the breaks")) < 0).any():
        raise Misuse("the breaks must rise.")
    return _digitize(x, vec, left_open)


def _interpolate(x: Value, xp: Value, fp: Value) -> Value:
    points = constants(xp, "xp")
    if (np.diff(points) < 0).any():
        raise Misuse("xp must rise.")
    return np.interp(rows(x), points, constants(fp, "fp"))


def _select(condlist: Value, choicelist: Value, default: Value = 0) -> Value:
    if not (isinstance(condlist, tuple) and isinstance(choicelist, tuple)):
        raise Misuse("give a list of conditions and a list of choices.")
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = operators.ifelse(test, choice, default)
    return default


def _recode(x: Value, mapping: Value, *, otherwise: Value, memory: Memory) -> Value:
    if not isinstance(mapping, dict):
        raise Misuse("give the old and new values as {old: new, ...}.")
    for old, new in mapping.items():
        otherwise = operators.ifelse(operators.is_in(x, old, memory=memory), new, otherwise)
    return otherwise


def _map(x: Value, mapping: Value, *, memory: Memory) -> Value:
    if isinstance(mapping, str):
        return _apply(x, mapping)
    return _recode(x, mapping, otherwise=np.nan, memory=memory)


def _apply(x: Value, func: Value) -> Value:
    name = str(func).removeprefix("np.")
    if name not in _OF_ONE_NUMBER:
        raise Misuse("only a NumPy function of one number, such as np.log, can be applied.")
    return FUNCTIONS[f"np.{name}"](x)


def _replace(x: Value, to_replace: Value, value: Value = None, *, memory: Memory) -> Value:
    if isinstance(value, tuple):
        mapping: Value = dict(zip(flat(to_replace), value, strict=True))
    else:
        mapping = to_replace if value is None else dict.fromkeys(flat(to_replace), value)
    return _recode(x, mapping, otherwise=x, memory=memory)


def _as_type(x: Value, dtype: Value, *, memory: Memory) -> Value:
    if dtype in ("str", "category"):
        return factors.factor(x, memory=memory)
    name = str(dtype).lower().removeprefix("np.")
    if name in ("bool", "bool_"):
        return operators.as_logical(x)
    if name not in (*_INTEGERS, *_FLOATS):
        raise Misuse("the type must be int, float, bool, str or 'category'.")
    # Unlike R's as.numeric, pandas converts a category's label and not its position.
    if isinstance(x, Factor) and x.file_codes is None:
        x = factors.as_character(x, memory=memory)
    return factors.as_integer(x) if name in _INTEGERS else factors.as_numeric(x)


def _numpy_round(x: Value, decimals: Value = 0) -> Value:
    return shaped(np.round(numbers(x), int(number(decimals))), x)


def _side_by_side(*columns: Value) -> Value:
    return Basis(np.column_stack([rows(column) for column in columns]), first=0)


def _fill(x: Value, value: Value) -> Value:
    if isinstance(x, Factor) and not np.isnan(x.column.values).any():
        return x
    return operators.ifelse(Logical(np.isnan(rows(x)).astype(float)), value, x)


def _identity(x: Value) -> Value:
    return x


def _of_comparisons(function: Function) -> Function:
    def apply(*values: Value) -> Value:
        if not all(isinstance(value, Logical) for value in values):
            raise Misuse("it takes comparisons, and not numbers.")
        return function(*values)

    return apply


def _unary(function: Callable[[Array], Array]) -> Function:
    return elementwise(function, 1)


_UFUNCS = {
    name: function
    for name, function in vars(np).items()
    if isinstance(function, np.ufunc) and function.nout == 1 and function.signature is None
}
_OF_ONE_NUMBER = [name for name, function in _UFUNCS.items() if function.nin == 1]
_COMPARISONS = {
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
}
_PLAIN = "abs sqrt exp exp2 expm1 log2 log10 log1p floor trunc sign sin cos tan tanh".split()  # noqa: SIM905

# These look at all the people. They may set a knot, a break or a centre, and nothing else.
SUMMARIES: dict[str, Function] = {
    "quantile": _quantile,
    "mean": _summary(np.mean),
    "median": _summary(np.median),
    "sd": _summary(partial(np.std, ddof=1)),
    "range": _summary(lambda values: [values.min(), values.max()]),
    "np.quantile": _quantile,
    "np.percentile": _percentile,
    **{
        f"np.{name}": _summary(getattr(np, name))
        for name in ("mean", "median", "std", "min", "max")
    },
}

FUNCTIONS: dict[str, Function] = {
    **libraries.FUNCTIONS,
    "I": _identity,
    "C": factors.factor,
    "log": operators.log,
    "ifelse": operators.ifelse,
    "pmin": across(np.minimum),
    "pmax": across(np.maximum),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "cut": factors.cut,
    "relevel": factors.relevel,
    "ns": bases.ns,
    "bs": bases.bs,
    "poly": bases.poly,
    "scale": bases.scale,
    "center": bases.center,
    "standardize": bases.standardize,
    "cr": bases.cr,
    "cs": bases.cr,
    "cc": bases.cc,
    "ordered": factors.ordered,
    "as.ordered": factors.ordered,
    "interaction": factors.interaction,
    "as.numeric": factors.as_numeric,
    "as.double": factors.as_numeric,
    "as.integer": factors.as_integer,
    "as.character": factors.as_character,
    "as.logical": operators.as_logical,
    "findInterval": _find_interval,
    "xor": operators.only_one,
    "round": operators.round_as_r,
    "ceiling": _unary(np.ceil),
    "atan": _unary(np.arctan),
    "asin": _unary(np.arcsin),
    "asinh": _unary(np.arcsinh),
    "exp10": _unary(special.exp10),
    "plogis": _unary(special.expit),
    "qlogis": _unary(special.logit),
    "cbind": _side_by_side,
    "np.column_stack": lambda columns: _side_by_side(*columns),
    "c": _combine,
    "seq": _sequence,
    **{name: _unary(_UFUNCS[name]) for name in _PLAIN},
    **factors.CODINGS,
    **SUMMARIES,
    **{f"np.{name}": elementwise(f, f.nin) for name, f in _UFUNCS.items()},
    **{f"np.{test.__name__}": comparison(test) for test in _COMPARISONS.values()},
    **dict.fromkeys(("np.logical_and", "np.bitwise_and"), operators.both),
    **dict.fromkeys(("np.logical_or", "np.bitwise_or"), operators.either),
    "np.logical_not": operators.negate,
    "np.logical_xor": operators.only_one,
    **dict.fromkeys(("np.invert", "np.bitwise_not"), _of_comparisons(operators.negate)),
    "np.bitwise_invert": _of_comparisons(operators.negate),
    "np.bitwise_xor": _of_comparisons(operators.only_one),
    "np.fix": _unary(np.trunc),
    "np.full_like": lambda a, fill_value: np.full(len(rows(a)), number(fill_value)),
    "np.ones_like": lambda a: np.ones(len(rows(a))),
    "np.zeros_like": lambda a: np.zeros(len(rows(a))),
    "np.vander": bases.vander,
    "np.where": operators.ifelse,
    "np.select": _select,
    "np.clip": lambda a, a_min=None, a_max=None: operators.clip(a, a_min, a_max),
    "np.isin": operators.is_in,
    "np.isclose": elementwise(np.isclose, 2),
    "np.digitize": _digitize,
    "np.interp": _interpolate,
    "np.linspace": _spaced,
    "np.arange": _half_open_range,
    **dict.fromkeys(("np.round", "np.around"), _numpy_round),
    **dict.fromkeys(("np.array", "np.asarray"), _identity),
    **{f"np.{name}": lambda x: shaped(numbers(x), x) for name in _FLOATS},
    **{f"np.{name}": lambda x: factors.as_integer(shaped(numbers(x), x)) for name in _INTEGERS},
    **dict.fromkeys(("np.bool", "np.bool_"), operators.as_logical),
}

# As on a pandas Series: x.clip(0, 20) is clip(x, 0, 20).
METHODS: dict[str, Function] = {
    **libraries.METHODS,
    **dict.fromkeys(("apply", "transform", "pipe"), _apply),
    **dict.fromkeys(("copy", "dropna"), _identity),
    "clip": operators.clip,
    "isin": operators.is_in,
    "between": operators.between,
    "astype": _as_type,
    "round": _numpy_round,
    "map": _map,
    "fillna": _fill,
    "str.startswith": factors.text_test(str.startswith),
    "str.endswith": factors.text_test(str.endswith),
    "str.contains": factors.text_test(lambda label, pattern: re.search(pattern, label)),
    "replace": _replace,
    "where": lambda x, cond, other=np.nan: operators.ifelse(cond, x, other),
    "mask": lambda x, cond, other=np.nan: operators.ifelse(cond, other, x),
    **{name: FUNCTIONS[f"np.{name}"] for name in ("abs", "pow", "add", "mod")},
    **{name: comparison(test) for name, test in _COMPARISONS.items()},
    **{name: SUMMARIES[f"np.{name}"] for name in ("mean", "median", "min", "max", "quantile")},
    "sub": FUNCTIONS["np.subtract"],
    "mul": FUNCTIONS["np.multiply"],
    "div": FUNCTIONS["np.divide"],
    "std": SUMMARIES["sd"],
}

ATTRIBUTES: dict[str, Function] = {"values": _identity, "cat.codes": factors.category_codes}

CONSTANTS: dict[str, Value] = {
    "T": True,
    "F": False,
    **dict.fromkeys(("pi", "np.pi"), np.pi),
    **dict.fromkeys(("Inf", "np.inf"), np.inf),
    **dict.fromkeys(("NA", "np.nan"), np.nan),
    "np.e": np.e,
    "np.euler_gamma": np.euler_gamma,
    # Types and functions stand for their names, as in x.astype(np.int8) and x.apply(np.log).
    **{f"np.{name}": f"np.{name}" for name in (*_INTEGERS, *_FLOATS, "bool_", *_OF_ONE_NUMBER)},
    **{name: name for name in ("int", "float", "bool", "str")},
}

ROW_MIXING = frozenset(
    {"sum", "var", "rank", "sort", "rev", "diff", "cumsum", "lag", "shift", "roll", "length"}
)
ADVICE = {
    "strata": "Name the matched sets in sets=, or the frequency-matching factor in strata=.",
    "offset": "For person-time, use rb.Cohort(..., person_time=).",
    "Surv": "Put the event on the left, and give its time in the study's own arguments.",
    "is.na": "Rows with missing values are dropped. To keep them, give them a level of their own.",
    "rcs": "For a restricted cubic spline, write ns(x, knots=, Boundary.knots=).",
    "s": "For a smooth term, write ns(x, df=4).",
}
