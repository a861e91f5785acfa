"""A user's data frame of any kind, with forgiving look-up of column names."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from robustbayes import limits
from robustbayes.data.words import tidy
from robustbayes.errors import RobustBayesError, quote, suggestion


def find_name(name: Any, names: Iterable[str]) -> str | None:
    """The one name that matches: exactly, or else apart from spaces, underscores and case."""
    known = list(names)
    if str(name) in known:
        return str(name)
    for form in (tidy, lambda text: tidy(text.replace("_", " ")).casefold()):
        close = [other for other in known if form(other) == form(str(name))]
        if len(close) == 1:
            return close[0]
    return None


class Table:
    """A private copy of pandas, polars or Arrow data, or of a mapping of columns."""

    def __init__(self, data: Any, argument: str = "data") -> None:
        if type(data).__module__.startswith("polars") and hasattr(data, "get_columns"):
            data = pd.DataFrame(
                {column.name: _from_polars(column) for column in data.get_columns()}
            )
        elif isinstance(data, Mapping):
            try:
                data = pd.DataFrame(data)
            except ValueError as error:
                raise RobustBayesError(
                    f"The columns of {argument} form no table: {error}"
                ) from None
        elif not isinstance(data, pd.DataFrame) and hasattr(data, "to_pandas"):
            data = data.to_pandas()
        if not isinstance(data, pd.DataFrame):
            raise RobustBayesError(
                f"{argument} must be a DataFrame, not {type(data).__name__}. "
                "For a file, use rb.read(path)."
            )
        limits.check("rows", len(data), limits.ROWS, "Group equal rows and pass counts=.")
        if not len(data):
            raise RobustBayesError(f"{argument} has no rows.")
        # From pandas 3 a shallow copy is already safe from the caller's later changes.
        self._frame = data.copy(deep=pd.__version__.startswith("2."))
        self.names = [str(name) for name in data.columns]
        self.labels: dict[str, str] = {
            name: text
            for name, (text, exposed) in data.attrs.get("exposure_names", {}).items()
            if self.names.count(name) == 1 and self[name].isin([1]).sum() == exposed
        }

    def __len__(self) -> int:
        return len(self._frame)

    def name(self, name: Any) -> str:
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
        return self._frame.iloc[:, self.names.index(self.name(name))]


def _from_polars(column: Any) -> Any:
    """Convert without pyarrow, which polars does not require."""
    kind = str(column.dtype)
    if kind.startswith("Enum"):
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    if kind.startswith(("Int", "UInt", "Float", "Date")):
        return column.to_numpy()
    return pd.Series(column.to_list(), dtype=object)
