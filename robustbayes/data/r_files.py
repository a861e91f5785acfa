"""R's .rds and .rda files, with factors, dates, durations and haven's labels. No R code is run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.data import categories
from robustbayes.data.packages import check_shape, foreign, optional
from robustbayes.data.table import choose
from robustbayes.errors import RobustBayesError, listing, quote, warn

if TYPE_CHECKING:
    from rdata.parser import RObject

SUFFIXES = {".rds", ".rda", ".rdata"}
_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_LATIN1, _UTF8 = 4, 8  # R's flags on a string


def is_marked(start: bytes) -> bool:
    """Whether a file, once unpacked, begins as R's do."""
    return bool(_WORKSPACE.match(start)) or start.startswith(b"X\n\0\0\0")


def read(file: Path, sheet: str | int | None, encoding: str | None) -> pd.DataFrame:
    """Read the one data frame of an unpacked file, or the chosen one."""
    parser = optional("rdata.parser", "Reading R's files")
    with foreign(file):
        content = file.read_bytes()
        expanders = dict(parser.DEFAULT_ALTREP_MAP)
        for kind in (b"compact_intseq", b"compact_realseq"):
            expanders[kind] = partial(_expand_sequence, expanders[kind], [])
        parsed = parser.parse_data(
            content,
            altrep_constructor_dict=expanders,
            extension=".rda" if _WORKSPACE.match(content) else ".rds",
        )
        top = _Object(parsed.object, encoding, parsed.extra.encoding or "utf-8")
        if "data.frame" in top.classes:
            if sheet is not None:
                raise RobustBayesError(f"{file.name} holds one data frame, so leave out sheet=.")
            return _frame(top, file.name)
        frames = {name: item for name, item in top.members() if "data.frame" in item.classes}
        return _frame(frames[choose(list(frames), sheet, file.name, "data frame")], file.name)


def _expand_sequence(
    expand: Callable[[RObject], object], lengths: list[float], state: RObject
) -> object:
    """R stores 1:n in a few bytes, however long it is."""
    lengths.append(state.value[0])
    check_shape(state.value[0], 1)
    limits.check("cells", sum(lengths), limits.FILE_CELLS, "Save only the data frame needed.")
    return expand(state)


class _Object:
    """A parsed R object. The library's own conversion drops the attributes that hold labels."""

    def __init__(self, parsed: RObject, encoding: str | None, native: str) -> None:
        self._parsed = parsed.referenced_object or parsed
        self._encoding, self._native = encoding, native
        self.kind = self._parsed.info.type.name

    def attribute(self, name: str) -> _Object | None:
        pairs = self._pairs(self._parsed.attributes)
        return next((item for tag, item in pairs if tag == name), None)

    def listed(self, name: str) -> list:
        """The values of an attribute; none if it is absent."""
        found = self.attribute(name)
        return found.values().tolist() if found is not None and found.is_vector else []

    @property
    def classes(self) -> list[str]:
        return self.listed("class")

    @property
    def is_vector(self) -> bool:
        return self.kind in ("LGL", "INT", "REAL", "STR")

    def members(self) -> list[tuple[str, _Object]]:
        """The named parts of a list, or the objects of a workspace."""
        if self.kind != "VEC":
            return list(self._pairs(self._parsed))
        names = self.listed("names") or range(1, len(self._parsed.value) + 1)
        pairs = zip(names, self._parsed.value, strict=True)
        return [(str(name), self._child(item)) for name, item in pairs]

    def values(self) -> pd.Series:
        """A vector's bare values."""
        found = self._parsed.value
        if self.kind == "STR":
            return pd.Series([self._text(item) for item in found], dtype=object)
        if np.ma.is_masked(found):
            series = pd.Series(found.astype(float).filled(np.nan))
            return series.astype("boolean") if self.kind == "LGL" else series
        if self.kind != "REAL":
            return pd.Series(np.asarray(found, dtype=bool if self.kind == "LGL" else np.int64))
        found = np.asarray(found, dtype=float)
        if "integer64" in self.classes:  # the bits of an integer, stored as those of a double
            whole = found.view(np.int64)
            return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
        return pd.Series(np.where(np.isnan(found), np.nan, found))  # R's NA is a NaN that warns

    def _child(self, parsed: RObject) -> _Object:
        return _Object(parsed, self._encoding, self._native)

    def _pairs(self, link: RObject | None) -> Iterator[tuple[str, _Object]]:
        while link is not None and link.info.type.name == "LIST" and link.tag is not None:
            symbol = link.tag.referenced_object or link.tag
            yield str(self._text(symbol.value)), self._child(link.value[0])
            link = link.value[1]

    def _text(self, string: RObject) -> str | None:
        if string.value is None:
            return None
        flags = string.info.gp
        marked = "utf-8" if flags & _UTF8 else "latin-1" if flags & _LATIN1 else self._native
        try:
            return string.value.decode(self._encoding or marked)
        except (ValueError, LookupError):
            raise RobustBayesError(
                f"The text {quote(string.value)} is not valid {self._encoding or marked}. Pass the "
                "right encoding= (--encoding), such as 'cp1252'."
            ) from None


def _frame(frame: _Object, file: str) -> pd.DataFrame:
    names, columns, labels, descriptions, nested = [], [], {}, {}, []
    for name, item in frame.members():
        if not item.is_vector or np.prod(item.listed("dim")[1:]) > 1:
            nested.append(name)
            continue
        names.append(name)
        columns.append(_column(item))
        check_shape(len(columns[-1]), len(columns))
        descriptions[name] = next(map(str, item.listed("label")), None)
        codes = item.attribute("labels")
        if codes is not None and codes.listed("names") and "factor" not in item.classes:
            pairs = zip(item.listed("labels"), codes.listed("names"), strict=True)
            labels[name] = {code: label or "" for code, label in pairs if not pd.isna(code)}
    if nested:
        warn(
            f"In {file}, these columns hold lists or matrices, and are left out: "
            f"{listing(map(quote, nested))}."
        )
    if len({len(column) for column in columns}) > 1:
        raise ValueError("its columns differ in length")
    data = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    labels = {name: found for name, found in labels.items() if names.count(name) == 1}
    return categories.label_columns(data, labels, descriptions)


def _column(item: _Object) -> pd.Series:
    values, classes = item.values(), item.classes
    if "factor" in classes:
        levels = item.listed("levels")
        cells = values.map(dict(enumerate(levels, start=1)))
        listed = [level for level in dict.fromkeys(levels) if level is not None]
        return cells.astype(pd.CategoricalDtype(listed, ordered="ordered" in classes))
    if "Date" in classes:
        return _amounts(values, _SECONDS["days"], "datetime64[us]")
    if "POSIXct" in classes:
        return _amounts(values, 1, "datetime64[us]").dt.tz_localize("UTC")
    if "difftime" in classes:
        return _amounts(values, _SECONDS[item.listed("units")[0]], "timedelta64[us]")
    declared_missing = values.isin(item.listed("na_values"))
    if span := item.listed("na_range"):
        declared_missing |= values.between(*span)
    return values.mask(declared_missing) if declared_missing.any() else values


def _amounts(values: pd.Series, seconds: int, dtype: str) -> pd.Series:
    """Dates or durations, from amounts of a unit that is so many seconds long."""
    micro = np.round(values.to_numpy(dtype=float) * seconds * 1e6)
    known = np.isfinite(micro)
    return pd.Series(np.where(known, micro, 0).astype(np.int64).view(dtype)).where(known)
