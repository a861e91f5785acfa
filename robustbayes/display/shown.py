"""The ways to show and export any result, given its table, its page and its JSON."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from robustbayes.data.output import PathLike, check_office, write
from robustbayes.display.exports import as_csv, as_json, as_latex, as_markdown
from robustbayes.display.html import as_html
from robustbayes.display.page import Page
from robustbayes.display.text import as_text


class Shown(ABC):
    """A result with a table, which prints as text and shows as HTML in a notebook."""

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame:
        """A tidy numeric table; a copy."""

    @abstractmethod
    def _page(self) -> Page:
        """What the text, the HTML and the rounded tables show."""

    @abstractmethod
    def _json_fields(self) -> Mapping[str, object]:
        """What the JSON holds besides the table."""

    def __repr__(self) -> str:
        return as_text(self._page())

    def _repr_html_(self) -> str:
        return as_html(self._page())

    def to_json(self, path: PathLike | None = None) -> str:
        """One JSON object whose ``"table"`` lists the rows. An infinite limit is ``null``.

        Examples
        --------
        >>> import json
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> json.loads(result.to_json())["table"][0]["quantity"]
        'risk_reference'
        """
        return _emit(as_json({"table": self.table, **self._json_fields()}), path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """The rounded table, with footnotes, in Markdown. Also written to `path` if given.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.to_markdown().splitlines()[0]
        '| Heavy drinking: yes vs no | Estimate | at least 95% interval |'
        """
        return _emit(as_markdown(self._page()), path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """The rounded table, with footnotes, in LaTeX. Also written to `path` if given.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> "tabular" in result.to_latex("table.tex")
        True
        """
        return _emit(as_latex(self._page()), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """The numeric table, safe to open in a spreadsheet. Also written to `path` if given.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.to_csv().splitlines()[0]
        'contrast,quantity,estimate_low,estimate_high,lower,upper,shape'
        """
        return _emit(as_csv(self.table), path)

    def to_docx(self, path: PathLike) -> Path:
        """Write the rounded table, with its footnotes, as a Word table.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.to_docx("table.docx").name
        'table.docx'
        """
        from robustbayes.display.office import as_docx  # slow to load

        return write(check_office(path, ".docx"), as_docx(self._page()))

    def to_excel(self, path: PathLike) -> Path:
        """Write a workbook: `table` on one sheet, and the rounded table on another.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + agegp", rb.datasets.load("esoph"))
        >>> result = rb.bounds(study, "alc80", tau=(0.001, 0.005))
        >>> result.to_excel("table.xlsx").name
        'table.xlsx'
        """
        from robustbayes.display.office import as_xlsx  # slow to load

        return write(check_office(path, ".xlsx"), as_xlsx(self.table, self._page()))


def _emit(text: str, path: PathLike | None) -> str:
    if path is not None:
        write(path, text)
    return text
