"""The ways to show and export any result. The display modules load only when used."""

import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robustbayes.data.output import PathLike, write

if TYPE_CHECKING:
    from robustbayes.display.page import Page


class Shown(ABC):
    """A result with a table, which prints as text and shows as HTML in a notebook."""

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame:
        """A tidy numeric table; a copy."""

    @abstractmethod
    def _page(self) -> "Page": ...

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """What the JSON holds besides the table."""

    def __repr__(self) -> str:
        from robustbayes.display.text import as_text

        return as_text(self._page())

    def _repr_html_(self) -> str:
        from robustbayes.display.html import as_html

        return as_html(self._page())

    def to_json(self, path: PathLike | None = None) -> str:
        """One JSON object whose ``"table"`` lists the rows. An infinite limit is ``null``."""
        record = _plain({"table": self.table} | self._record())
        return _emit(json.dumps(record, indent=2, allow_nan=False) + "\n", path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """The rounded table, with units, in Markdown. Also written to `path` if given."""
        from robustbayes.display.exports import as_markdown

        return _emit(as_markdown(self._page()), path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """The rounded table, with units, as a LaTeX tabular. Also written to `path` if given."""
        from robustbayes.display.exports import as_latex

        return _emit(as_latex(self._page()), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """The numeric table, safe to open in a spreadsheet. Also written to `path` if given."""
        from robustbayes.display.exports import as_csv

        return _emit(as_csv(self.table), path)


def _emit(text: str, path: PathLike | None) -> str:
    if path is not None:
        write(path, text)
    return text


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not np.isfinite(value) else value
