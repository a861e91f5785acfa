"""The result of `table`, `dose_response`, `interaction` and `attribution`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robustbayes.data.output import PathLike, check_report, check_saved, write
from robustbayes.display.methods import with_references
from robustbayes.display.page import Page
from robustbayes.display.sections.pages import json_fields, page_of
from robustbayes.display.sections.words import findings, methods_paragraph
from robustbayes.display.shown import Shown
from robustbayes.display.text import as_text
from robustbayes.errors import finite
from robustbayes.records import storage
from robustbayes.records.about import About
from robustbayes.records.rows import Row
from robustbayes.records.sections import SectionRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Section(Shown):
    """Part of a results section. Index it by quantity, then by exposure, level or dose.

    Examples
    --------
    >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
    >>> row = table["risk_difference", "alc80", 1]
    >>> round(row.estimate_low, 4), round(row.estimate_high, 4)
    (0.0025, 0.0121)
    """

    record: SectionRecord

    def _page(self) -> Page:
        return page_of(self.record)

    def _json_fields(self) -> dict[str, object]:
        return json_fields(self.record)

    def __repr__(self) -> str:
        return as_text(page_of(self.record, narrow=True))

    def __getitem__(self, key: object) -> Row:
        return self.record.find(key).row

    @property
    def table(self) -> pd.DataFrame:
        """A tidy numeric table; a copy."""
        return self.record.table.copy()

    @property
    def about(self) -> About:
        """How the result was made. A table's contrasts here are those of its first exposure."""
        return self.record.about

    @property
    def coefficients(self) -> pd.DataFrame:
        """`estimate` and `se` by term, on the log odds or log rate scale of the sample."""
        return self.record.parts[0].record.coefficients.copy()

    def probability(self, quantity: str, *which: object, above: float) -> tuple[float, float]:
        """The lower and upper probability, over the prior class, that a quantity exceeds `above`.

        `which` names the row, as in indexing.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> table.probability("risk_difference", "alc80", 1, above=0)
        (1.0, 1.0)
        """
        threshold = finite("above", above)
        part, row = self.record.find((quantity, *which))
        least, greatest = part.record.draws_of(row)
        return float(np.mean(least > threshold)), float(np.mean(greatest > threshold))

    def sentence(self) -> str:
        """The findings in words fit for a paper.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> print(table.sentence())
        Heavy drinking raises the risk of oesophageal cancer by ...
        """
        return " ".join(findings(self.record))

    def methods(self) -> str:
        """A methods paragraph: the model, the assumptions, the intervals, and references.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> print(table.methods())
        The cumulative case-control study had 200 cases of oesophageal cancer and 775 controls...
        """
        return with_references(methods_paragraph(self.record))

    def plot(self, quantity: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a banded curve of doses, or else a forest, and return the matplotlib axes.

        Parameters
        ----------
        quantity : str, optional
            By default the risk difference or the nearest that the design gives; for an
            attribution, the average fractions.
        ax : Axes, optional

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> table.plot("risk_ratio").figure.savefig("figure.png", dpi=150)
        """
        from robustbayes.display.sections.plots import plot  # loads matplotlib

        return plot(self.record, quantity, ax)

    def report(self, path: PathLike) -> Path:
        """Write one self-contained HTML file with the findings, tables, plots and methods.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> table.report("table.html").name
        'table.html'
        """
        from robustbayes.display.sections.report import report  # loads matplotlib

        check_report(path)
        return write(path, report(self.record))

    def save(self, path: PathLike) -> Path:
        """Write one netCDF file that `rb.load` opens.

        Examples
        --------
        >>> study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        >>> table = rb.table(study, ["alc80", "tob10"], tau=(0.001, 0.005), crude=False)
        >>> table.save("table.nc").name
        'table.nc'
        """
        check_saved(path)
        return write(path, storage.encode_section(self.record))
