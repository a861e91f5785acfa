"""What a coverage study finds."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class CoverageRecord:
    """The coverage by assumption and quantity, and each replicate's limits or error."""

    kind: str
    cases: int
    controls_per_case: int
    population: str
    level: float
    table: pd.DataFrame
    intervals: pd.DataFrame
