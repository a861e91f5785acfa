"""What the verbs find. A record's table may have further columns than those of a `Row`."""

from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from robustbayes.arrays import Array
from robustbayes.envelope.derived import derive_extremes
from robustbayes.envelope.extremes import Extremes
from robustbayes.errors import RobustBayesError, quote
from robustbayes.records.about import About
from robustbayes.records.rows import Fields, Key, Row, locate
from robustbayes.records.subgroups import Findings, Subgroups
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
    subgroups: Subgroups | None = field(default=None, kw_only=True)
    uncorrected: "ResultRecord | None" = field(default=None, kw_only=True)  # without its biases

    @property
    def main(self) -> Self:
        """The record that speaks for this one."""
        return self

    @property
    def parts(self) -> list["ResultRecord"]:
        """The records to show side by side."""
        return [self]

    @property
    def whole_table(self) -> pd.DataFrame:
        """The table, followed by each subgroup's. Everyone's rows have None as their subgroup.

        Under biases, each row has its uncorrected figures beside it.
        """
        if self.uncorrected is not None:
            plain = self.uncorrected.table.drop(columns="shape").set_index(["contrast", "quantity"])
            return self.table.join(plain.add_prefix("uncorrected_"), on=plain.index.names)
        if self.subgroups is None:
            return self.table.copy()
        tables = [self.table, *(own.table for own in self.subgroups.within)]
        levels = pd.Series([None, *self.subgroups.levels], dtype=object)
        whole = pd.concat(tables, ignore_index=True)
        whole.insert(0, "subgroup", levels.repeat(list(map(len, tables))).reset_index(drop=True))
        return whole

    def subgroup(self, level: object) -> Self:
        """The record of one subgroup."""
        subgroups = self._asked_by()
        return self.showing(subgroups.within[subgroups.place(level, self.about.labels)])

    def between(self, first: object, second: object) -> Self:
        """The record of one subgroup against another."""
        subgroups = self._asked_by()
        one, other = (subgroups.place(level, self.about.labels) for level in (first, second))
        if one == other:
            raise RobustBayesError(f"{quote(first)} is named twice. Name two subgroups.")
        try:
            return self.showing(subgroups.between[one, other])
        except KeyError:
            raise RobustBayesError(
                f"Of so many subgroups, a saved result compares each only with "
                f"{quote(subgroups.levels[0])}. For this pair, run the analysis again."
            ) from None

    def showing(self, own: Findings) -> Self:
        """This record, with a subgroup's findings in place of everyone's."""
        return replace(
            self,
            about=replace(self.about, subgroup=own.subgroup, versus=own.versus, lacks=own.lacks),
            table=own.table,
            extremes=own.extremes,
            floor=own.floor,
            views=own.views,
            subgroups=None,
        )

    def _asked_by(self) -> Subgroups:
        if self.subgroups is None:
            raise RobustBayesError(
                'This result has no subgroups. Ask for them with by=, as in by="sex".'
            )
        return self.subgroups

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

    def quantity_draws(self) -> dict[str, dict[str, Array]]:
        """A posterior's draws by quantity, then by contrast. Confounding leaves two sides."""
        bounded = self.about.confounded
        found: dict[str, dict[str, Array]] = {}
        for row in map(Row.of, self.table.to_dict("records")):
            least, greatest = self.draws_of(row)
            sides = {"_low": least, "_high": greatest} if bounded else {"": least}
            for suffix, values in sides.items():
                found.setdefault(row.quantity + suffix, {})[row.contrast] = values
        return found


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
    def whole_table(self) -> pd.DataFrame:
        both = (self.bounds, self.posterior)
        tables = [part.whole_table.assign(method=part.about.method) for part in both]
        return pd.concat(tables, ignore_index=True)

    def subgroup(self, level: object) -> Self:
        return self._of_part(self.bounds.subgroup(level), self.posterior.subgroup(level))

    def between(self, first: object, second: object) -> Self:
        pair = first, second
        return self._of_part(self.bounds.between(*pair), self.posterior.between(*pair))

    def _of_part(self, bounds: ResultRecord, posterior: PosteriorRecord) -> Self:
        reason = "It concerns the whole study, so see the whole result's checks."
        names = [*self.checks["estimator"], *self.not_applied]
        return type(self)(bounds, posterior, self.checks[:0], dict.fromkeys(names, reason), {})

    @property
    def agrees(self) -> bool | None:
        return bool(self.checks["agrees"].all()) if len(self.checks) else None


VerbRecord = ResultRecord | ComparisonRecord


def posterior_in(record: VerbRecord) -> PosteriorRecord | None:
    """The posterior that a record is or holds."""
    if isinstance(record, ComparisonRecord):
        return record.posterior
    return record if isinstance(record, PosteriorRecord) else None
