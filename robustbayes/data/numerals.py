"""Numbers written as text, with a decimal point or comma and any grouping of thousands."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.data import spellings, words
from robustbayes.data.columns import distinct
from robustbayes.errors import RobustBayesError, quote

_PLAIN = re.compile(r"\d+(\.\d+|[eE]\d+)?", re.ASCII)
_SHORT = re.compile(r"-?\d{1,15}(\.\d+)?", re.ASCII)
_FORMS = {
    mark: re.compile(
        rf"[+\-−]?([1-9]\d{{0,2}}([{group} '’])\d{{3}}(\2\d{{3}})*|\d*)"
        rf"(\{mark}\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def blank_missing(data: pd.DataFrame) -> pd.DataFrame:
    """Tidy every text cell, and make blanks and missing codes NaN."""
    for j in _text_columns(data):
        if isinstance(data.dtypes.iloc[j], pd.CategoricalDtype):
            data.isetitem(j, _tidy_categories(data.iloc[:, j]))
            continue
        codes, values = distinct(data.iloc[:, j], str(data.columns[j]))
        data.isetitem(j, pd.Series(np.array([*values, np.nan], dtype=object)[codes], dtype=object))
    return data


def _tidy_categories(column: pd.Series) -> pd.Categorical:
    texts = [words.tidy(text) for text in column.cat.categories.tolist()]
    cells = [None if text.casefold() in words.MISSING else text for text in texts]
    places, found = pd.factorize(np.array([*cells, None], dtype=object))
    return pd.Categorical.from_codes(places[column.cat.codes], pd.Index(found, dtype=object))


def convert(data: pd.DataFrame, decimal: str | None, usual: str | None) -> pd.DataFrame:
    """Turn the text columns that hold only numbers into numbers.

    A column such as 1,234 can be read two ways. The other columns may settle it; so does the
    `usual` mark of the file's kind, if the column has no other. Otherwise the user must.
    """
    columns = {}
    for j in _text_columns(data):
        codes, found = pd.factorize(data.iloc[:, j])
        values = found.tolist()
        alike = _look_alikes(values)
        if any(map(spellings.differ_in_digits, alike)):
            if isinstance(data.dtypes.iloc[j], pd.CategoricalDtype):
                data.isetitem(j, pd.Series(np.asarray(data.iloc[:, j]), data.index, dtype=object))
            continue
        if alike:  # 250 and 250.0 are one number, but a warning is due if it becomes a factor
            data.attrs.setdefault("merged_numerals", {})[str(data.columns[j])] = alike[:8]
        tried = {mark: _read(values, mark) for mark in decimal or ".,"}
        columns[j] = codes, values, {m: read for m, read in tried.items() if read is not None}
    evident = {next(iter(readings)) for _, _, readings in columns.values() if len(readings) == 1}
    for j, (codes, values, readings) in columns.items():
        if not readings:
            data.isetitem(j, _as_text(data.iloc[:, j]))
            continue
        mark = next(iter(readings))
        if len(readings) == 2 and (differ := readings["."] != readings[","]).any():
            example = values[int(differ.argmax())]
            if len(evident) == 1:
                mark = next(iter(evident))
            elif evident or usual is None or usual not in example:
                raise RobustBayesError(
                    f"Column {quote(data.columns[j])} has {quote(example)}, which can be "
                    f"{readings['.'][differ][0]:g} or {readings[','][differ][0]:g}. Say which mark "
                    'is the decimal one: decimal="." or decimal="," (--decimal).'
                )
        numbers = np.append(readings[mark], np.nan)[codes]
        whole = np.isfinite(numbers).all() and (readings[mark] % 1 == 0).all()
        data.isetitem(j, numbers.astype(np.int64) if whole else numbers)
    return data


def _as_text(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.infer_objects()
    texts = pd.Series(column.cat.categories, dtype=object).infer_objects().array
    return pd.Series(texts.take(column.cat.codes.to_numpy(), allow_fill=True), column.index)


def _look_alikes(values: Sequence[object]) -> list[list[str]]:
    """The labels that numbers would merge, such as 1.1 and 1.10, or 01 and 1."""
    if not all(_PLAIN.fullmatch(str(value)) for value in values):
        return []
    # A sheet may hold the number 1 beside the text 01.
    texts = {value if isinstance(value, str) else words.spelling(value) for value in values}
    return spellings.look_alikes(texts) if len(set(map(float, texts))) < len(texts) else []


def _text_columns(data: pd.DataFrame) -> list[int]:
    return [j for j, dtype in enumerate(data.dtypes) if dtype.kind in "OSUT"]


def _read(values: Sequence[object], mark: str) -> Array | None:
    """The values as numbers under one decimal mark, if they all are."""
    if mark == "." and all(isinstance(v, str) and _SHORT.fullmatch(v) for v in values):
        return np.array(values, dtype=float)
    numbers = []
    for value in values:
        if isinstance(value, str):
            if _FORMS[mark].fullmatch(value):
                value = re.sub(rf"[^\d{mark}eE+\-−]", "", value).replace(mark, ".")
            elif "." in value:
                return None
            value = words.as_number(value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        if 2**53 <= abs(value) < np.inf:  # a long id, which would lose digits
            return None
        numbers.append(value)
    return np.array(numbers, dtype=float)
