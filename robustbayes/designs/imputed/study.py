"""The study that holds one study for each imputed table."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.protocol import Sizes, Study
from robustbayes.errors import NotApplicable, RobustBayesError, quote
from robustbayes.priors.base import PriorClass
from robustbayes.priors.outside import Competing
from robustbayes.priors.tau import Tau


class Imputed(Study):
    """Studies of one design, with the same terms, levels and knots.

    Its `sample` is the first table's, and serves only to look up names and levels. It refuses to
    give risks of its own, so that no analysis can rest on one table by mistake.
    """

    _tables: list[Study]

    def __init__(self, tables: list[Study], notes: list[str]) -> None:
        first = tables[0]
        words = first.description.sample
        if any(table.description.sample != words for table in tables):
            words += " in the first imputed table"
        description = replace(first.description, sample=words, notes=notes)
        super().__init__(first.sample, description, _tables=tables)

    @property
    def tables(self) -> list[Study]:
        return self._tables

    def scope(self, *_: object, **__: object) -> NoReturn:
        _refuse()

    def knowledge(self, *_: object, **__: object) -> NoReturn:
        _refuse()

    def risks(self, *_: object, **__: object) -> NoReturn:
        _refuse()

    def given(self, tau: Tau, competing: Competing) -> Study:
        return self._changed(lambda table: table.given(tau, competing))

    def crude(self, names: list[str]) -> Study:
        return self._changed(lambda table: table.crude(names))

    def by_weighting(self, tau: Tau) -> Study:
        return self._changed(lambda table: table.by_weighting(tau))

    def statement(self, prior: PriorClass, population: Sizes | None) -> Tau:
        return self.tables[0].statement(prior, population)

    def coordinates(self) -> dict[str, list[str]]:
        return self.tables[0].coordinates()

    def values_by_stratum(self, column: str) -> Array:
        first, *others = each_table(lambda table: table.values_by_stratum(column), self.tables)
        if not all(np.array_equal(first, other) for other in others):
            raise RobustBayesError(
                f"Column {quote(column)} differs between the imputed tables. A figure for each "
                "stratum must be the same in all."
            )
        return first

    @cached_property
    def fingerprint(self) -> str:
        joined = " ".join(table.fingerprint for table in self.tables)
        return hashlib.sha256(joined.encode()).hexdigest()[:32]

    def _changed(self, change: Callable[[Study], Study]) -> Study:
        changed = each_table(change, self.tables)
        return self if changed == self.tables else Imputed(changed, self.description.notes)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {len(self.tables)} imputed tables>"


def refuse_imputed(study: Study, what: str, remedy: str) -> None:
    """For what is made for a single table."""
    if len(study.tables) > 1:
        raise NotApplicable(f"{what} takes one table, and does not pool imputed ones. {remedy}")


def _refuse() -> NoReturn:
    raise NotApplicable("This is not available for imputed tables. Use rb.bounds or rb.posterior.")
