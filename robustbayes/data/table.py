"""A user's data frame of any kind, with forgiving look-up of column names."""

from collections.abc import Iterable, Mapping
from typing import Protocol, TypeAlias

import pandas as pd

from robustbayes import limits
from robustbayes.data import bundled_sets, containers
from robustbayes.data.words import Value, tidy
from robustbayes.errors import RobustBayesError, listing, quote, suggestion

__all__ = ["Table", "TableLike", "Value", "choose", "find_name"]


class EagerFrame(Protocol):
    """A polars frame, an Arrow table, or another table that can become a pandas frame."""

    def to_pandas(self) -> object: ...


class LazyFrame(Protocol):
    """A lazy polars frame."""

    def collect(self) -> object: ...


TableLike: TypeAlias = pd.DataFrame | EagerFrame | LazyFrame | Mapping[str, Iterable[object]]


def find_name(name: object, names: Iterable[str]) -> str | None:
    """The one name that matches: exactly, or else apart from spaces, underscores and case."""
    known = list(names)
    if str(name) in known:
        return str(name)
    for form in (tidy, lambda text: tidy(text.replace("_", " ")).casefold()):
        close = [other for other in known if form(other) == form(str(name))]
        if len(close) == 1:
            return close[0]
    return None


def choose(names: list[str], sheet: str | int | None, file: str, noun: str) -> str:
    """The one table in a file, or the one that `sheet` gives by its name or its place."""
    if not names:
        raise RobustBayesError(f"{file} holds no {noun} with a table.")
    if sheet is None:
        if len(names) > 1:
            raise RobustBayesError(
                f"{file} has several {noun}s with a table: {listing(map(quote, names))}. Choose "
                "one with sheet= (--sheet)."
            )
        return names[0]
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if (found := find_name(sheet, names)) is None:
        raise RobustBayesError(f"{file} has no {noun} {quote(sheet)}. {suggestion(sheet, names)}")
    return found


class Table:
    """A private copy of pandas, polars or Arrow data, or of a mapping of columns."""

    def __init__(self, data: TableLike, argument: str = "data") -> None:
        frame = containers.as_pandas(data, argument)
        limits.check("rows", len(frame), limits.ROWS, "Group equal rows and pass counts=.")
        if not len(frame):
            raise RobustBayesError(f"{argument} has no rows.")
        # From pandas 3 a shallow copy is already safe from the caller's later changes.
        self._frame = frame.copy(deep=pd.__version__.startswith("2."))
        self.names = [str(name) for name in frame.columns]
        described = frame.attrs.get("variable_labels", {})
        published = bundled_sets.labels_of(frame)
        self.variable_labels: dict[str, str] = {
            name: label.text for name, label in published.items()
        } | {name: str(described[name]) for name in self.names if name in described}
        # A file's value labels are the levels themselves, so only bundled data has these.
        self.level_labels = {
            name: label.levels for name, label in published.items() if label.levels
        }

    def __len__(self) -> int:
        return len(self._frame)

    def name(self, name: object) -> str:
        """The column that a user's name stands for."""
        found = find_name(name, self.names) if isinstance(name, str | int) else None
        if found is None:
            raise RobustBayesError(
                f"The data has no column {quote(name)}. {suggestion(name, self.names)}"
            )
        if self.names.count(found) > 1:
            raise RobustBayesError(f"Two columns are named {quote(found)}. Rename one of them.")
        return found

    def __getitem__(self, name: str) -> pd.Series:
        return containers.with_plain_type(self._frame.iloc[:, self.names.index(self.name(name))])
