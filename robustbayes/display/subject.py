"""The row of a result that a plot or a caption is about."""

from dataclasses import dataclass

import pandas as pd

from robustbayes.display.numbers import Unit
from robustbayes.display.sentences import subgroups_of
from robustbayes.records.about import About
from robustbayes.records.labels import capitalised
from robustbayes.records.results import ResultRecord, VerbRecord
from robustbayes.records.rows import Row


@dataclass(frozen=True)
class Subject:
    """The row of a result that a plot is about."""

    result: VerbRecord
    row: Row
    unit: Unit
    chosen: bool  # whether the user named the quantity

    @property
    def parts(self) -> list[ResultRecord]:
        parts = self.result.parts
        return [part for part in parts if len(self.rows_in(part.whole_table))]

    @property
    def about(self) -> About:
        return self.result.main.about

    @property
    def title(self) -> list[str]:
        """The outcome, the contrast and any subgroup."""
        about, row = self.about, self.row
        whose = subgroups_of(about, row.quantity)
        return [capitalised(about.labels.outcome), about.title_of(row.contrast), whose]

    @property
    def axis_name(self) -> str:
        return self.unit.label(self.row.quantity)

    @property
    def is_ratio(self) -> bool:
        return self.row.quantity.endswith("_ratio")

    def rows_in(self, table: pd.DataFrame, quantity: str | None = None) -> pd.DataFrame:
        same = table["quantity"] == (quantity or self.row.quantity)
        return table[same & (table["contrast"] == self.row.contrast)]
