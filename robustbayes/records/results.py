"""What the verbs find. A record's table may have further columns than those of a `Row`."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from robustbayes.arrays import Array
from robustbayes.envelope.derived import derive_extremes
from robustbayes.envelope.extremes import Extremes
from robustbayes.records.about import About
from robustbayes.records.rows import Fields, Key, Row, locate
from robustbayes.records.views import Views


@dataclass(frozen=True, eq=False)
class ResultRecord:
    """A table of quantities, with the draws behind it."""

    about: About
    table: pd.DataFrame
    coefficients: pd.DataFrame
    extremes: dict[Key, Extremes]
    floor: dict[Key, tuple[float, float]]  # the interval that infinite data would leave
    views: Views

    @property
    def main(self) -> Self:
        """The record that speaks for this one."""
        return self

    @property
    def parts(self) -> list["ResultRecord"]:
        """The records to show side by side."""
        return [self]

    def row(self, key: object) -> Row:
        """The row for `quantity` or `(quantity, level)`."""
        return Row.of(locate(self.table, key, self.about.contrasts, self.about.lacks))

    def draws_of(self, row: Row) -> Extremes:
        """A row's least and greatest value in each draw."""
        own = {
            quantity: found
            for (contrast, quantity), found in self.extremes.items()
            if contrast == row.contrast
        }
        return own.get(row.quantity) or derive_extremes(row.quantity, own)


@dataclass(frozen=True, eq=False)
class PosteriorRecord(ResultRecord):
    """The same under one prior, with what the sampler adds."""

    coefficient_draws: Array
    priors: pd.DataFrame
    diagnostics: Fields


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    """Bounds and a posterior on the same draws, and the classical checks of the posterior."""

    bounds: ResultRecord
    posterior: PosteriorRecord
    checks: pd.DataFrame
    not_applied: dict[str, str]
    costs: dict[str, float]

    @property
    def main(self) -> ResultRecord:
        return self.bounds

    @property
    def parts(self) -> list[ResultRecord]:
        # With nothing unknown, as in a cohort, the two are one.
        same = self.bounds.table.equals(self.posterior.table)
        return [self.posterior] if same else [self.bounds, self.posterior]

    @property
    def table(self) -> pd.DataFrame:
        both = (self.bounds, self.posterior)
        tables = [part.table.assign(method=part.about.method) for part in both]
        return pd.concat(tables, ignore_index=True)

    @property
    def agrees(self) -> bool | None:
        return bool(self.checks["agrees"].all()) if len(self.checks) else None


VerbRecord = ResultRecord | ComparisonRecord


def posterior_in(record: VerbRecord) -> PosteriorRecord | None:
    """The posterior that a record is or holds."""
    if isinstance(record, ComparisonRecord):
        return record.posterior
    return record if isinstance(record, PosteriorRecord) else None
