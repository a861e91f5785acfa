"""A study's usable rows, as the model sees them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata
from robustbayes.fitting.draws import MULTIPLIERS, Draws
from robustbayes.fitting.glm import Glm
from robustbayes.fitting.likelihood import Likelihood
from robustbayes.fitting.multipliers import DesignFit, Multipliers, SharedWeights
from robustbayes.fitting.newton import maximise
from robustbayes.fitting.scaling import Scaled, standardise
from robustbayes.fitting.units import Units
from robustbayes.formulas.contrast import Setting
from robustbayes.formulas.matrix import Frame, Predictors
from robustbayes.scenarios.scenario import Change, changed


class TableRows(NamedTuple):
    """For each usable row of the user's table: the sample's row, its events, and its size."""

    rows: Index
    events: Array
    sizes: Array  # people, or person-time


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Rows that each stand for some people, of whom some are cases.

    Attributes
    ----------
    predictors
        The right side of the formula, with its columns in these rows.
    strata
        The matching strata. An unmatched study has one, of no columns.
    terms, matrix
        The model's, which differ from the formula's by `kept_terms` and `intercepts`.
    kept_terms
        Which of the formula's terms the model has; by default all.
    intercepts
        Further columns of the model, which no scenario changes.
    set_sizes
        In a design of matched sets, the sizes of the consecutive sets.
    table_rows
        Where equal rows were taken together, the rows as they were.
    units
        The weights and clusters, if there are any. The `likelihood` is then a weighted one, and
        `cases` and `people` still count heads.
    """

    predictors: Predictors
    strata: Strata
    cases: Array
    people: Array
    terms: list[str]
    matrix: Array
    likelihood: Likelihood
    kept_terms: Mask | None = None
    intercepts: Array | None = None
    set_sizes: Index | None = None
    table_rows: TableRows | None = None
    units: Units | None = None

    def __post_init__(self) -> None:
        for array in (self.cases, self.people, self.matrix):
            array.flags.writeable = False

    @property
    def columns(self) -> dict[str, Column]:
        """The formula's columns."""
        return self.predictors.columns

    @property
    def frame(self) -> Frame:
        return {name: column.values for name, column in self.columns.items()}

    @cached_property
    def all_columns(self) -> dict[str, Column]:
        """The formula's columns and the matching strata's."""
        return self.columns | {column.name: column for column in self.strata.columns}

    @cached_property
    def stratum_columns(self) -> dict[str, Column]:
        """The matching columns, and those that they settle, as an age group settles 'over 65'."""
        settled = filter(self.strata.fix, self.columns.values())
        return {column.name: column for column in [*settled, *self.strata.columns]}

    @cached_property
    def scaled(self) -> Scaled:
        """The likelihood on standardised columns."""
        return standardise(self.likelihood)

    def weighted(self, units: Units | None) -> "Sample":
        """The same rows and model, with these weights if there are any."""
        if units is None:
            return self
        assert isinstance(self.likelihood, Glm)
        model = self.likelihood.weighted(units.by_row(units.events), units.by_row(units.sizes))
        return replace(self, likelihood=model, units=units)

    @cached_property
    def weighted_cases(self) -> Array:
        return self.cases if self.units is None else self.units.by_row(self.units.events)

    @cached_property
    def weighted_people(self) -> Array:
        """Or person-time, in a survey that has it."""
        return self.people if self.units is None else self.units.by_row(self.units.sizes)

    @property
    def degrees(self) -> int | None:
        """The degrees of freedom of a weighted sample's design."""
        return None if self.units is None else self.units.design.degrees

    @cached_property
    def design_fit(self) -> DesignFit:
        """The weighted fit of a sample with `units`, and its design's covariance."""
        assert self.units is not None
        assert isinstance(self.likelihood, Glm)
        return DesignFit.of(maximise(self.scaled), self.likelihood, self.units)

    def with_shared_weights(self, draws: Draws) -> Draws:
        """In a weighted sample, tie the rows' weights to the draws of the coefficients."""
        if self.units is None or draws.seed is None:
            return draws
        seed = np.random.SeedSequence(draws.seed, spawn_key=(MULTIPLIERS,))
        multipliers = Multipliers(self.design_fit, draws.values, seed)
        return replace(draws, shared=SharedWeights(self.design_fit.fit, self.units, multipliers))

    def is_factor(self, name: str) -> bool:
        """Whether a column enters the model by its levels."""
        return name in self.strata.names or self.predictors.is_factor(name)

    def matched_on(self, name: str) -> bool:
        """Whether the design holds a column constant among the people that it compares."""
        if self.set_sizes is None:
            return name in self.stratum_columns
        values, sizes = self.all_columns[name].values, self.set_sizes
        return bool((values == np.repeat(values[np.cumsum(sizes) - sizes], sizes)).all())

    def rows_in(self, strata: list[int]) -> Mask | slice:
        """The rows of some strata."""
        return (
            slice(None) if len(strata) == len(self.strata) else np.isin(self.strata.codes, strata)
        )

    def rows_with(self, setting: Setting) -> Mask:
        """The rows that really have these values."""
        rows = np.ones(len(self.people), dtype=bool)
        for name, code in setting.items():
            rows &= self.all_columns[name].values == code
        return rows

    def strata_with(self, setting: Setting) -> list[int]:
        """The strata that have these values of the columns that they settle."""
        return np.flatnonzero(self.rows_with(setting)[self.strata.first]).tolist()

    def formula_matrix(self, setting: Change) -> Array:
        """The formula's terms, with some columns set to one value for everyone."""
        rows = len(self.people)
        if len(setting) < len(self.columns) or any(map(callable, setting.values())):
            return self.predictors.build(changed(self.frame, setting, rows))
        one_row = self.predictors.build(changed({}, setting, 1))
        return np.broadcast_to(one_row, (rows, one_row.shape[1]))

    def model_matrix(self, formula_matrix: Array) -> Array:
        """The model's terms, from the formula's."""
        kept = formula_matrix if self.kept_terms is None else formula_matrix[:, self.kept_terms]
        return kept if self.intercepts is None else np.hstack([kept, self.intercepts])

    def matrix_under(self, setting: Change) -> Array:
        """The model's matrix, with some columns set to one value for everyone."""
        return self.model_matrix(self.formula_matrix(setting))

    def describe(self, setting: Setting) -> str:
        """'alcohol = 1 and smoking = 0'."""
        return " and ".join(self.all_columns[name].describe(code) for name, code in setting.items())
