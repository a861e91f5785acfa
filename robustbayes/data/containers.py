"""Bring polars and Arrow data into pandas, keeping categories, dates and durations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING

import narwhals as nw
import numpy as np
import pandas as pd
from narwhals import dependencies as kinds

from robustbayes.data import categories
from robustbayes.errors import RobustBayesError

if TYPE_CHECKING:
    import pyarrow as pa


def as_pandas(data: object, argument: str) -> pd.DataFrame:
    """A supported table as a pandas frame, which may be the caller's own."""
    if isinstance(data, nw.DataFrame | nw.LazyFrame):
        data = data.to_native()
    if isinstance(data, pd.DataFrame):
        return data
    if kinds.is_polars_lazyframe(data):
        data = data.collect()
    if kinds.is_polars_dataframe(data):
        data = {column.name: column for column in data.get_columns()}
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame({name: _from_any(column) for name, column in data.items()})
        except (TypeError, ValueError) as error:
            raise RobustBayesError(f"The columns of {argument} form no table: {error}") from None
    arrow = kinds.get_pyarrow()
    if arrow is not None and isinstance(data, arrow.Table | arrow.RecordBatch):
        return from_arrow(arrow.table(data))
    if hasattr(data, "to_pandas") and isinstance(frame := data.to_pandas(), pd.DataFrame):
        return frame
    raise RobustBayesError(
        f"{argument} must be a DataFrame, not {type(data).__name__}. For a file, use rb.read(path)."
    )


def with_plain_type(series: pd.Series) -> pd.Series:
    """A column with pandas' own type for categories, dates or durations, if it holds them."""
    if isinstance(series.dtype, pd.ArrowDtype):
        import pyarrow as pa

        if pa.types.is_dictionary(series.dtype.pyarrow_dtype):
            return _like(series, _from_dictionary(pa.array(series.array)))
        if series.dtype.kind in "mM":
            return _like(series, pa.array(series.array).to_pandas(date_as_object=False).array)
    elif pd.api.types.is_object_dtype(series):
        inferred = pd.api.types.infer_dtype(series, skipna=True)
        with suppress(TypeError, ValueError):  # beyond pandas' range, or mixed with other things
            if inferred in ("timedelta", "timedelta64"):
                return _like(series, pd.to_timedelta(series).array)
            if inferred in ("date", "datetime", "datetime64"):
                zoned = any(isinstance(v, datetime) and v.tzinfo for v in series.dropna()[:1])
                return _like(series, pd.to_datetime(series, utc=zoned).array)
    return series


def from_arrow(table: pa.Table) -> pd.DataFrame:
    """An Arrow table as a frame. A named pandas index that it carries becomes a column."""
    import pyarrow as pa

    written = (table.schema.pandas_metadata or {}).get("columns", [])
    declared = {c["field_name"]: c for c in written if c["pandas_type"] == "categorical"}
    found = {}
    for place, field in enumerate(table.schema):
        column = table.column(place)
        if pa.types.is_dictionary(field.type):
            found[field.name] = _from_field(column, field, field.name in declared)
            table = table.set_column(place, field.name, pa.nulls(len(table)))
        elif field.name in declared:  # Parquet keeps only the values of categories of numbers
            found[field.name] = categories.in_sorted_order(column.to_pandas())
            if declared[field.name]["metadata"]["ordered"]:
                found[field.name] = found[field.name].as_ordered()
    frame = table.to_pandas(date_as_object=False)
    named = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not named)
    for place, name in enumerate(frame.columns):
        if str(name) in found:
            frame.isetitem(place, found[str(name)])
    return frame


def _like(series: pd.Series, values: Iterable[object]) -> pd.Series:
    found = pd.Series(values, index=series.index, name=series.name)
    found.attrs = series.attrs
    return found


def _from_any(column: object) -> object:
    if kinds.is_polars_series(column):
        return _from_polars(nw.from_native(column, series_only=True))
    arrow = kinds.get_pyarrow()
    if arrow is not None and isinstance(column, arrow.Array | arrow.ChunkedArray):
        return from_arrow(arrow.table({"column": column}))["column"]
    return column


def _from_polars(column: nw.Series) -> object:
    """Convert without pyarrow, which polars does not require."""
    kind = column.dtype
    if isinstance(kind, nw.Enum):
        return pd.Categorical(column.to_list(), categories=list(kind.categories), ordered=True)
    if kind == nw.Categorical:
        return categories.in_sorted_order(pd.Series(column.to_list(), dtype=object))
    if isinstance(kind, nw.Datetime) and kind.time_zone:
        instants = pd.Series(column.dt.convert_time_zone("UTC").to_native().to_numpy())
        return instants.dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    if kind in (nw.Date, nw.Datetime, nw.Duration) or kind.is_float():
        return column.to_native().to_numpy()
    if kind.is_integer() and kind not in (nw.Int128, nw.UInt128):
        return column.to_native().to_numpy()
    return pd.Series(column.to_list(), dtype=object)


def _from_field(column: pa.ChunkedArray, field: pa.Field, from_pandas: bool) -> pd.Categorical:
    """A dictionary column, read as the program that wrote it meant it."""
    marks = b" ".join(field.metadata or {})
    values = _from_dictionary(column, trusted=from_pandas or b"_PL_ENUM" in marks)
    if b"_PL_CATEGORICAL" in marks:
        return categories.in_sorted_order(pd.Series(values).astype(object))
    return values.as_ordered() if b"_PL_ENUM" in marks else values


def _from_dictionary(column: pa.Array | pa.ChunkedArray, trusted: bool = False) -> pd.Categorical:
    """Unless it is marked as ordered, a dictionary may list its values as they first appeared."""
    places: dict[object, int] = {}
    codes = [np.empty(0, dtype=int)]
    for chunk in getattr(column, "chunks", [column]):
        lookup = [
            -1 if pd.isna(value) else places.setdefault(value, len(places))
            for value in chunk.dictionary.to_pylist()
        ]
        indices = chunk.indices.cast("int64").fill_null(-1).to_numpy()
        codes.append(np.array([*lookup, -1])[indices])
    ordered = column.type.ordered
    values = pd.Categorical.from_codes(np.concatenate(codes), list(places), ordered=ordered)
    return values if trusted or ordered else categories.doubted(values)
