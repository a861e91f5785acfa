"""Turn a column as people coded it into numbers or a factor. Every design cleans through here."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import categories, missing_codes, spellings, words
from robustbayes.data.words import Value
from robustbayes.errors import RobustBayesError, listing, quote, suggestion, warn

_LOOKS_NUMERIC = re.compile(r"[$€£(]?[+\-−]? ?\d[\d.,' ]*[%€)]?")
_BAND = re.compile(r"[<>≤≥]=? ?[\d.]+|[\d.]+ ?\+|[\d.]+ ?(-|–|to) ?[\d.]+")


@dataclass(frozen=True)
class Column:
    """Numbers, or codes into `levels`; NaN where missing."""

    name: str
    values: Array
    levels: tuple[Value, ...] | None = None
    boolean: bool = False
    declared_order: bool = False  # the levels come in a categorical's own order
    unconfirmed: bool = False  # ... which may be only that of the alphabet, or of a file's codes
    value_labels: tuple[tuple[Value, Value], ...] = ()  # a file's codes, and the level of each
    ordered: bool = False  # the levels are declared to run from low to high
    factor: bool = False  # numbers that are meant as levels
    suspects: tuple[float, ...] = ()  # probable codes for 'missing', judged on all the rows
    rows_judged: int = 0  # how many rows that was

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

    def label(self, code: float) -> Value:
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

    def place(self, value: object) -> int | None:
        """The level that a user's value names: by its label, or else by a file's code for it."""
        levels = self.levels or ()
        found = words.find(value, levels)
        if found is None:
            coded = words.find(value, [code for code, _ in self.value_labels])
            return None if coded is None else words.find(self.value_labels[coded][1], levels)
        return found

    def key(self, value: object) -> float | str:
        """A form of a user's value that is equal for two values if they name the same level."""
        if self.levels is None or (place := self.place(value)) is None:
            shared = words.key(value) in map(words.key, self.levels or ())
            return words.spelling(value) if shared else words.key(value)
        level = self.levels[place]
        shared = list(map(words.key, self.levels)).count(words.key(level)) > 1
        return words.spelling(level) if shared else words.key(level)

    def code(self, value: object) -> float:
        """The number or code for a user's value."""
        if self.levels is None:
            wanted = words.key(value)
            if isinstance(wanted, str) or not np.isfinite(wanted):
                raise RobustBayesError(
                    f"Column {quote(self.name)} holds numbers, so it cannot be {quote(value)}. "
                    "Give one finite number."
                )
            single = float(np.float32(np.clip(wanted, -1e38, 1e38)))
            return single if single != wanted and single in self.values else wanted
        if (place := self.place(value)) is not None:
            return float(place)
        raise RobustBayesError(
            f"No usable row has {quote(value)} in column {quote(self.name)}. "
            + suggestion(value, self.levels)
        )


def clean(series: pd.Series, name: str, *, factor: bool = False) -> Column:
    """Clean a column. With `factor`, it is meant as one, so numbers, text and dates may mix."""
    column = _clean(series, name, factor)
    if factor:
        merged = series.attrs.get("merged_numerals", {}).get(name, [])
        spellings.flag_merged_numerals(name, merged, "read the column as text")
    elif column.levels is None and series.dtype.kind not in "biuf":
        _flag_codes_read_as_numbers(series, name)
    if column.levels is not None:
        return column
    suspects = missing_codes.suspects(column.values, levels=factor)
    return replace(column, factor=factor, suspects=tuple(suspects), rows_judged=len(series))


def clean_outcome(series: pd.Series, name: str) -> Column:
    """Clean a column that should have two values, so that '1' and '1.0' can only be one."""
    if series.dtype.kind not in "biuf" and not isinstance(series.dtype, pd.CategoricalDtype):
        codes, values = distinct(series, name)
        keys = [words.key(values[code]) for code in np.unique(codes[codes >= 0])]
        if len(keys) > 2 and all(isinstance(key, float) for key in keys):
            return _clean(series, name, factor=False)
    return _clean(series, name, factor=True)


def _clean(series: pd.Series, name: str, factor: bool) -> Column:
    kind = series.dtype.kind
    if kind == "O" and pd.api.types.is_object_dtype(series):
        inferred = pd.api.types.infer_dtype(series, skipna=True)
        if inferred in ("floating", "integer", "mixed-integer-float", "decimal"):
            series = pd.to_numeric(series)
            kind = series.dtype.kind
        elif inferred in ("date", "datetime", "timedelta"):
            kind = "M"
    if kind in "mM" and not factor:
        raise RobustBayesError(
            f"Column {quote(name)} holds dates or durations. Turn it into a number first, such as "
            "a year or a count of days."
        )
    long_codes = factor and kind in "iu" and (series.dropna().abs() > 2**53).any()
    if kind in "biuf" and not long_codes:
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
    column = _clean(series, name, factor=False)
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
            "must be whole numbers of people, zero or more. For sampling weights, use "
            f"survey=rb.Survey(weights={quote(name)})."
        )
    return np.round(values)


def distinct(series: pd.Series, name: str) -> tuple[Index, list[Value]]:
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
    if isinstance(series.dtype, pd.CategoricalDtype):  # as a category, 'null' is a genotype
        blank = [gone and v not in ("null", "Null") for gone, v in zip(blank, values, strict=True)]
    return np.where(np.array([*blank, True])[codes], -1, codes), values


def flag_missing_codes(column: Column) -> None:
    """Warn of a −1, a 9, a 999 or the like that does not fit the other values."""
    found = [code for code in column.suspects if code in column.values]
    rest = column.values[~np.isin(column.values, found) & ~column.missing]
    if found and len(rest):
        shown = " and ".join(quote(column.label(code)) for code in found)
        warn(
            f"Column {quote(column.name)} has the value {shown}, which stands out from the others "
            f"({rest.min():g} to {rest.max():g}) as a code would. It is used as a "
            f"{'level' if column.factor else 'number'}; if it means 'missing', blank it."
        )


def flag_codes_of_groups(column: Column, people: Array) -> None:
    """Warn of a code that stands out only when a grouped table's people are counted."""
    if column.levels is None and people.sum() > column.rows_judged:
        found = missing_codes.suspects(column.values, levels=column.factor, people=people)
        new = tuple(code for code in found if code not in column.suspects)
        flag_missing_codes(replace(column, suspects=new))


def _from_text(series: pd.Series, name: str, factor: bool) -> Column:
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    codes, values = distinct(series, name)
    texts = [words.spelling(value) for value in values]
    tally: Counter[str] = Counter()
    shown: dict[str, Value] = {}
    rows = np.bincount(codes + 1, minlength=len(values) + 1)[1:]
    for value, text, count in zip(values, texts, rows, strict=True):
        if count:
            tally[text] += int(count)
            shown.setdefault(text, _as_level(value))
    keys = {text: words.key(text) for text in tally}
    numerals = all(isinstance(key, float) for key in keys.values())
    if numerals and not declared and not (factor and _numbers_would_blur(keys)):
        lookup = np.array([*(keys.get(text, np.nan) for text in texts), np.nan], dtype=float)
        boolean = all(str(value).casefold() in ("true", "false") for value in shown.values())
        return Column(name, lookup[codes], boolean=boolean)
    if not (declared or factor):
        _refuse_stray_text(name, tally, texts, codes)
    usual = spellings.merge(name, tally, declared=declared)
    order = list(dict.fromkeys(usual.values()))
    if not declared:
        order.sort(key=words.rank)
        order.insert(0, order.pop(words.plain_reference(order) or 0))
    place = {text: float(j) for j, text in enumerate(order)}
    lookup = np.array(
        [*(place[usual[text]] if text in usual else np.nan for text in texts), np.nan]
    )
    levels = tuple(shown[text] for text in order)
    labels = categories.value_labels(series, name)
    return Column(
        name,
        lookup[codes],
        levels,
        declared_order=declared or numerals,
        unconfirmed=declared and categories.order_in_doubt(series, levels, labels),
        value_labels=labels,
        ordered=declared and bool(series.cat.ordered),
    )


def _flag_codes_read_as_numbers(series: pd.Series, name: str) -> None:
    if series.nunique() <= len(series) / 2:  # codes repeat, where measurements need not
        written = set(map(words.spelling, distinct(series, name)[1]))
        merged = list(filter(spellings.differ_in_digits, spellings.look_alikes(written)))
        spellings.flag_merged_numerals(name, merged, "put the column in C()")


def _as_level(value: Value) -> Value:
    if isinstance(value, str | int | float):
        return value
    return words.spelling(value) if isinstance(value, date | timedelta) else str(value)


def _numbers_would_blur(keys: dict[str, float | str]) -> bool:
    """Whether codes would merge or lose digits as numbers."""
    sizes = [abs(float(key)) for text, key in keys.items() if not words.is_plain_word(text)]
    numbers = {key for text, key in keys.items() if not words.is_plain_word(text)}
    return len(numbers) < len(sizes) or any(2**53 <= size < np.inf for size in sizes)


def _refuse_stray_text(name: str, tally: Counter[str], texts: list[str], codes: Index) -> None:
    """Stop a column that is mostly numbers from becoming a factor because of the rest."""
    stray = [text for text in tally if isinstance(words.key(text), str)]
    if (
        2 * sum(tally[text] for text in stray if not _LOOKS_NUMERIC.fullmatch(text))
        >= tally.total()
    ):
        return
    if len(tally) <= 12 and all(_BAND.fullmatch(text.casefold()) for text in stray):
        warn(
            f"Column {quote(name)} mixes numbers with {listing(map(quote, stray))}, so it is taken "
            "as a factor. Put it in C() to say so."
        )
        return
    row = int(pd.Series([*texts, None]).isin(stray).to_numpy()[codes].argmax())
    raise RobustBayesError(
        f"Column {quote(name)} looks numeric, but row {row + 1:,} holds "
        f"{quote(texts[codes[row]])}, which is no plain number. Correct it (for decimal commas, "
        "read the file with rb.read), or blank it if it means 'missing'. If the column is a "
        "factor, put it in C()."
    )
