"""NumPy's functions and pandas' methods that have no counterpart here, run by those libraries.

Only the names below can be reached: they compute, and touch no file. Each is given copies, and its
first answer is checked against its answers for parts of the rows.
"""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pandas as pd

from robustbayes.arrays import Index
from robustbayes.data.columns import Column
from robustbayes.formulas.operators import Function
from robustbayes.formulas.values import (
    OTHER_ROWS,
    Basis,
    Factor,
    Logical,
    Memory,
    Misuse,
    Value,
    by_row,
    numbers,
    shaped,
)

_Rows = Index | slice
_Call = Callable[[_Rows], object]  # the library's answer for some of the rows

_NUMPY = """
    angle around asanyarray atleast_1d clip copy digitize dot emath.log emath.log10 emath.log2
    emath.logn emath.power emath.sqrt i0 inner interp isclose isin isneginf isposinf
    isreal nan_to_num polynomial.polynomial.polyval polyval ravel real real_if_close round
    searchsorted sinc sort squeeze stack transpose vstack
"""
# Across a list of columns these work row by row. Of one column, they summarise the people.
_NUMPY_SUMMARIES = """
    all amax amin any argmax argmin average count_nonzero linalg.norm max mean median min nanmax
    nanmean nanmedian nanmin nanpercentile nanprod nanquantile nanstd nansum nanvar percentile prod
    ptp quantile std sum var
"""
_PANDAS = """
    add sub subtract mul multiply div divide truediv floordiv mod pow radd rsub rmul rdiv rtruediv
    rfloordiv rmod rpow eq ne lt le gt ge clip combine_first copy infer_objects isin isna isnull
    notna notnull replace squeeze to_frame to_list to_numpy tolist
    cat.add_categories cat.as_ordered cat.as_unordered cat.remove_unused_categories
    cat.rename_categories cat.reorder_categories cat.set_categories
    str.capitalize str.casefold str.contains str.count str.endswith str.find str.fullmatch str.get
    str.isalnum str.isalpha str.isdigit str.islower str.isnumeric str.isupper str.len str.lower
    str.lstrip str.match str.removeprefix str.removesuffix str.replace str.rstrip str.slice
    str.startswith str.strip str.title str.upper
"""
_PANDAS_SUMMARIES = "max mean median min quantile std var"
_WRITING = {"out", "where", "inplace"}
# These look a column up in a table, which must be constant.
_LOOK_UPS = {"digitize", "interp", "isin", "polyval", "polynomial.polynomial.polyval", "replace"}
_LOOK_UPS |= {"searchsorted"}


def _function(name: str, *, method: bool, summary: bool = False) -> Function:
    def apply(*values: Value, memory: Memory, **options: Value) -> Value:
        if refused := sorted(_WRITING & set(options)):
            raise Misuse(f"{refused[0]}= cannot be used in a formula.")

        def call(rows: _Rows) -> object:
            given = [_plain(value, rows, method) for value in values]
            named = {key: _plain(value, rows, method) for key, value in options.items()}
            try:
                function = attrgetter(name)(given.pop(0) if method else np)
                return function(*given, **named)
            except (AttributeError, LookupError) as error:
                raise Misuse(f"its arguments do not fit the function ({error}).") from None

        sizes = [size for size in map(_size, (*values, *options.values())) if size is not None]
        if not sizes:
            return shaped(np.asarray(call(slice(None))))
        if name in _LOOK_UPS and len(sizes) > 1:
            raise Misuse(OTHER_ROWS)
        size = sizes[0]
        if summary and values and isinstance(values[0], np.ndarray | Logical | Factor):
            return memory.once("summary", lambda: _of_everyone(call, size, memory))
        result = call(slice(None))
        if memory.learning:
            _check_row_by_row(call, np.asarray(result), size)
        return _as_value(result, name, memory)

    return apply


def _size(value: Value) -> int | None:
    """The number of rows, if any part of a value comes from a column."""
    if isinstance(value, tuple):
        return next((size for size in map(_size, value) if size is not None), None)
    if isinstance(value, Basis):
        return len(value.matrix)
    if isinstance(value, Factor):
        return len(value.column.values)
    return len(numbers(value)) if by_row(value) else None


def _plain(value: Value, rows: _Rows, series: bool) -> object:
    """Some rows of a value, as the library takes them. A comparison is 1 or 0, so that it adds."""
    if isinstance(value, tuple):
        items = [np.asarray(_plain(item, rows, False)) for item in value]
        if _size(value) is None:
            return [item.tolist() for item in items]
        return list(np.broadcast_arrays(*items))
    if isinstance(value, Basis):
        return value.matrix[rows].copy()
    if isinstance(value, Factor) and (series or value.file_codes is None):
        codes = np.nan_to_num(value.column.values[rows], nan=-1).astype(int)
        labels = pd.Categorical.from_codes(codes, list(value.levels), value.column.ordered)
        return pd.Series(labels) if series else np.asarray(labels)
    if not by_row(value):
        return value
    found = numbers(value)[rows]
    whole = isinstance(value, Logical) and not np.isnan(found).any()
    copy = found.astype(int if whole else float)
    return pd.Series(copy) if series else copy


def _of_everyone(call: _Call, size: int, memory: Memory) -> Value:
    everyone = memory.each_person(np.arange(size, dtype=float)).astype(int)
    return shaped(np.asarray(call(everyone)).astype(float))


def _check_row_by_row(call: _Call, whole: np.ndarray, size: int) -> None:
    """Refuse a call whose answer for a row changes with the rows beside it."""
    if whole.ndim not in (1, 2) or len(whole) != size:
        raise Misuse(OTHER_ROWS)
    everyone = np.arange(size)
    alone = [np.array([row, row]) for row in np.linspace(0, size - 1, 8).astype(int)]
    for rows in (everyone[::-1], np.tile(everyone[::2], 2), *alone):
        part, expected = np.asarray(call(rows)), whole[rows]
        if part.shape != expected.shape:
            raise Misuse(OTHER_ROWS)
        if whole.dtype.kind == part.dtype.kind == "f":
            same = np.allclose(part, expected, rtol=1e-9, atol=1e-12, equal_nan=True)
        else:
            same = bool(((part == expected) | (pd.isna(part) & pd.isna(expected))).all())
        if not same:
            raise Misuse(OTHER_ROWS)


def _as_value(result: object, name: str, memory: Memory) -> Value:
    if name.startswith("cat.") and isinstance(result, pd.Series):
        return _as_factor(result, name, memory)
    found = np.asarray(result)
    if found.dtype.kind == "c":
        raise Misuse("it gives complex numbers.")
    if found.ndim == 2:
        return Basis(found.astype(float), first=0)
    kind = memory.once("kind", lambda: pd.api.types.infer_dtype(found, skipna=True))
    if kind == "string":
        levels = memory.once("levels", lambda: tuple(sorted(set(found[~pd.isna(found)].tolist()))))
        return Factor(_coded(found, levels, name))
    if kind == "boolean":
        return Logical(found.astype(float))
    return found.astype(int if found.dtype.kind in "iu" else float)


def _as_factor(result: pd.Series, name: str, memory: Memory) -> Factor:
    levels = memory.once("levels", lambda: tuple(result.cat.categories.tolist()))
    column = _coded(np.asarray(result), levels, name)
    listed = name in ("cat.reorder_categories", "cat.set_categories")
    column = replace(column, declared_order=listed, ordered=bool(result.cat.ordered))
    return Factor(column, base="implied" if listed else None)


def _coded(labels: np.ndarray, levels: tuple[str, ...], name: str) -> Column:
    places = pd.Index(levels).get_indexer(pd.Index(labels))
    return Column(f"{name}()", np.where(places < 0, np.nan, places), levels)


_REDUCTIONS = [
    f"{name}.reduce"
    for name, function in vars(np).items()
    if isinstance(function, np.ufunc) and function.nin == 2 and function.signature is None
]
_SUMMARY_FUNCTIONS = {
    f"np.{name}": _function(name, method=False, summary=True)
    for name in (*_NUMPY_SUMMARIES.split(), *_REDUCTIONS)
}
_SUMMARY_METHODS = {
    name: _function(name, method=True, summary=True) for name in _PANDAS_SUMMARIES.split()
}
SUMMARIES = {*_SUMMARY_FUNCTIONS.values(), *_SUMMARY_METHODS.values()}
FUNCTIONS = {f"np.{name}": _function(name, method=False) for name in _NUMPY.split()}
FUNCTIONS |= _SUMMARY_FUNCTIONS
METHODS = {name: _function(name, method=True) for name in _PANDAS.split()} | _SUMMARY_METHODS
