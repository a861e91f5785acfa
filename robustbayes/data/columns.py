"""Turn a column as people coded it into numbers or a factor. Every design cleans through here."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import categories, words
from robustbayes.errors import RobustBayesError, listing, note, quote, suggestion, warn

_LOOKS_NUMERIC = re.compile(r"[$€£(]?[+\-−]? ?\d[\d.,' ]*[%€)]?")
_BAND = re.compile(r"[<>≤≥]=? ?[\d.]+|[\d.]+ ?\+|[\d.]+ ?(-|–|to) ?[\d.]+")
_CODES = [7, 8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9997, 9998, 9999]
_MISSING_CODES = [sign * code for code in (*_CODES, 99.9, 999.9, 99999) for sign in (1, -1)]


@dataclass(frozen=True)
class Column:
    """Numbers, or codes into `levels`; NaN where missing."""

    name: str
    values: Array
    levels: tuple[Any, ...] | None = None
    boolean: bool = False
    declared_order: bool = False  # the levels come in a categorical's own order
    unconfirmed: bool = False  # ... which may be only that of the alphabet, or of a file's codes
    value_labels: tuple[tuple[Any, Any], ...] = ()  # a file's codes, and the level of each
    ordered: bool = False  # the levels are declared to run from low to high

    @property
    def missing(self) -> Mask:
        return np.isnan(self.values)

    def take(self, rows: Index | Mask) -> "Column":
        """Some complete rows, without the levels that they do not use."""
        values = self.values[rows]
        if self.levels is None:
            return replace(self, values=values)
        codes = values.astype(int)
        used = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = tuple(level for level, keep in zip(self.levels, used, strict=True) if keep)
        return replace(self, values=(np.cumsum(used) - 1.0)[codes], levels=levels)

    def label(self, code: float) -> Any:
        """The user's value behind a number or code."""
        if self.levels is not None:
            return self.levels[int(code)]
        if self.boolean and code in (0, 1):
            return bool(code)
        if float(code).is_integer() and abs(code) < 1e15:
            return int(code)
        # Stata and Parquet often store 0.1 in single precision, as 0.10000000149.
        single = np.float32(np.clip(code, -1e38, 1e38))
        return float(str(single)) if float(single) == code else float(code)

    def describe(self, code: float) -> str:
        """'sex = male'."""
        value = self.label(code)
        return f"{self.name} = {value if isinstance(value, str) else quote(value)}"

    def key(self, value: Any) -> float | str:
        """How to look up a user's value, which may be a file's code for a label."""
        wanted = words.key(value)
        if wanted in map(words.key, self.levels or ()):
            return wanted
        labels = {words.key(code): words.key(label) for code, label in self.value_labels}
        return labels.get(wanted, wanted)

    def code(self, value: Any) -> float:
        """The number or code for a user's value."""
        wanted = self.key(value)
        if self.levels is None:
            if isinstance(wanted, str) or not np.isfinite(wanted):
                raise RobustBayesError(
                    f"Column {quote(self.name)} holds numbers, so it cannot be {quote(value)}. "
                    "Give one finite number."
                )
            single = float(np.float32(np.clip(wanted, -1e38, 1e38)))
            return single if single != wanted and single in self.values else wanted
        for place, level in enumerate(self.levels):
            if words.key(level) == wanted:
                return float(place)
        raise RobustBayesError(
            f"No usable row has {quote(value)} in column {quote(self.name)}. "
            + suggestion(value, self.levels)
        )


def clean(series: pd.Series, name: str, *, factor: bool = False) -> Column:
    """Clean a column. With `factor`, it is meant as one, so numbers and text may mix."""
    kind = series.dtype.kind
    if kind == "O" and pd.api.types.is_object_dtype(series):
        inferred = pd.api.types.infer_dtype(series, skipna=True)
        if inferred in ("floating", "integer", "mixed-integer-float", "decimal"):
            series, kind = pd.to_numeric(series), "f"
        elif inferred in ("date", "datetime"):
            kind = "M"
    if kind in "mM":
        raise RobustBayesError(
            f"Column {quote(name)} holds dates or durations. Turn it into a number first, such as "
            "a year or a count of days."
        )
    if kind in "biuf":
        column = Column(name, series.to_numpy(dtype=float, na_value=np.nan), boolean=kind == "b")
    else:
        column = _from_text(series, name, factor)
    if np.isinf(column.values).any():
        row = int(np.isinf(column.values).argmax())
        raise RobustBayesError(
            f"Column {quote(name)} is infinite in row {row + 1:,}. Correct it, or leave it blank."
        )
    return column


def numbers(series: pd.Series, name: str, role: str) -> Array:
    """A column that must hold numbers."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    column = clean(series, name)
    if column.levels is not None:
        text = next(level for level in column.levels if isinstance(words.key(level), str))
        raise RobustBayesError(
            f"Column {quote(name)} gives {role}, so it must hold numbers, not {quote(text)}."
        )
    return column.values


def counts(series: pd.Series, name: str) -> Array:
    """A column that must hold whole numbers, zero or more."""
    values = numbers(series, name, "counts")
    wrong = (values < 0) | (np.abs(values - np.round(values)) > 1e-9) | (values > 1e12)
    if wrong.any():
        row = int(wrong.argmax())
        raise RobustBayesError(
            f"Column {quote(name)} has the count {quote(values[row])} in row {row + 1:,}. Counts "
            "must be whole numbers of people, zero or more; sampling weights are not supported."
        )
    return np.round(values)


def distinct(series: pd.Series, name: str) -> tuple[Index, list[Any]]:
    """Codes (−1 where missing) into the distinct values, with text tidied."""
    try:
        if isinstance(series.dtype, pd.CategoricalDtype):
            codes, found = series.cat.codes.to_numpy(dtype=int), series.cat.categories
        else:
            codes, found = pd.factorize(series)
    except (TypeError, NotImplementedError):
        raise RobustBayesError(
            f"Column {quote(name)} holds lists or the like. Give one value in each cell."
        ) from None
    values = [words.tidy(value) if isinstance(value, str) else value for value in found.tolist()]
    blank = [isinstance(value, str) and value.casefold() in words.MISSING for value in values]
    return np.where(np.array([*blank, True])[codes], -1, codes), values


def flag_missing_codes(column: Column) -> None:
    """Warn of a 9, a 999 or the like that stands far from all the other values."""
    if column.levels is not None:
        return
    for code in {column.values.min(), column.values.max()} & set(_MISSING_CODES):
        rest = column.values[~np.isin(column.values, _MISSING_CODES)]
        if len(rest) and np.abs(rest - code).min() > 2 * np.ptp(rest) > 0:
            warn(
                f"Column {quote(column.name)} has the value {code:g}, far from the others "
                f"({rest.min():g} to {rest.max():g}). It is used as a number; if it means "
                "'missing', blank it."
            )


def _from_text(series: pd.Series, name: str, factor: bool) -> Column:
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    codes, values = distinct(series, name)
    tally = np.bincount(codes + 1, minlength=len(values) + 1)[1:]
    keys = [words.key(value) for value in values]
    spellings: dict[Any, Counter[Any]] = {}
    for value, key, count in zip(values, keys, tally, strict=True):
        if count:
            plain = value if isinstance(value, str | int | float) else str(value)
            spellings.setdefault(key, Counter())[plain] += int(count)
    usual = {key: min(seen, key=lambda v: (-seen[v], str(v))) for key, seen in spellings.items()}
    if not declared and all(isinstance(key, float) for key in usual):
        lookup = np.array([key if isinstance(key, float) else np.nan for key in [*keys, np.nan]])
        boolean = all(str(value).casefold() in ("true", "false") for value in usual.values())
        return Column(name, lookup[codes], boolean=boolean)
    if not (declared or factor):
        _refuse_stray_text(name, spellings, keys, codes)
    order = list(usual) if declared else sorted(usual, key=lambda key: (isinstance(key, str), key))
    first = None if declared else words.plain_reference(tuple(order))
    if first:
        order.insert(0, order.pop(first))
    _report_spellings(name, spellings)
    place = {key: float(j) for j, key in enumerate(order)}
    lookup = np.array([*(place.get(key, np.nan) for key in keys), np.nan])
    levels = tuple(usual[key] for key in order)
    labels = categories.value_labels(series, name)
    unconfirmed = declared and categories.order_in_doubt(series, levels, labels)
    ordered = declared and bool(series.cat.ordered)
    return Column(name, lookup[codes], levels, False, declared, unconfirmed, labels, ordered)


def _report_spellings(name: str, spellings: dict[Any, Counter[Any]]) -> None:
    merged = [" and ".join(map(quote, seen)) for seen in spellings.values() if len(seen) > 1]
    if merged:
        note(f"In column {quote(name)}, these are read as one level each: {listing(merged)}.")
    for synonyms in ({"y", "yes", 1.0}, {"n", "no", 0.0}):
        if len(both := synonyms & set(spellings)) > 1:
            warn(
                f"Column {quote(name)} has both {' and '.join(sorted(map(quote, both)))}, which "
                "are kept as different levels. If they mean the same, recode one."
            )


def _refuse_stray_text(
    name: str, spellings: dict[Any, Counter[Any]], keys: list[Any], codes: Index
) -> None:
    """Stop a column that is mostly numbers from becoming a factor because of the rest."""
    text = [key for key in spellings if isinstance(key, str)]
    wordy = sum(spellings[key].total() for key in text if not _LOOKS_NUMERIC.fullmatch(key))
    if 2 * wordy >= (codes >= 0).sum():
        return
    if len(spellings) <= 12 and all(_BAND.fullmatch(key) for key in text):
        warn(
            f"Column {quote(name)} mixes numbers with {listing(map(quote, text))}, so it is taken "
            "as a factor. Put it in C() to say so."
        )
        return
    row = int(np.array([isinstance(key, str) for key in keys] + [False])[codes].argmax())
    raise RobustBayesError(
        f"Column {quote(name)} looks numeric, but row {row + 1:,} holds "
        f"{quote(next(iter(spellings[keys[codes[row]]])))}, which is no plain number. Correct it "
        "(for decimal commas, read the file with rb.read), or blank it if it means 'missing'. If "
        "the column is a factor, put it in C()."
    )
