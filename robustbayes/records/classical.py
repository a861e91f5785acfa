"""What the classical estimators find."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Described:
    """The words around an estimate."""

    title: str
    sample: str
    reference: str
    notes: list[str]
    outcome: str = ""
    titles: dict[str, str] = field(default_factory=dict)  # labels of the contrasts or the strata


@dataclass(frozen=True, eq=False)
class ClassicalRecord:
    """A table of estimates and their limits at one level."""

    described: Described
    table: pd.DataFrame
    level: float
    sparse: bool  # whether some cell that the estimate rests on has very few people


@dataclass(frozen=True, eq=False)
class FractionRecord(ClassicalRecord):
    """An attributable fraction, with a row for each kind of interval."""

    method: str  # of the default interval
    strata: pd.DataFrame | None
