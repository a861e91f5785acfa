"""The parts of a crude model: the same people, with the terms of one exposure alone."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data.groups import Strata, group
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.fitting.units import Units
from robustbayes.formulas.matrix import Predictors
from robustbayes.formulas.parse import Formula


class Collapsed(NamedTuple):
    """A sample whose rows have been merged where only the covariates told them apart."""

    predictors: Predictors
    strata: Strata
    cases: Array
    people: Array
    groups: Index  # the new row of each old one
    first: Index  # one old row of each new one
    units: Units | None


def crude_formula(formula: Formula, names: Collection[str]) -> Formula:
    """A formula with only the terms that use no other columns than these."""
    terms = tuple(t for t in formula.terms if {*formula.columns_in(" ".join(t))} <= {*names})
    right = " + ".join(":".join(term) for term in terms)
    if {*formula.columns_in(right)} != {*names}:
        raise RobustBayesError(
            f"{listing(map(quote, names))} enters the formula only together with other columns, so "
            "it has no crude model. Give it a term of its own, or pass crude=False."
        )
    used = {variable for term in terms for variable in term}
    return replace(
        formula,
        text=f"{formula.text.partition('~')[0]}~ {formula.readable(right)}",
        right=right,
        aliases={name: alias for name, alias in formula.aliases.items() if name in names},
        factors=formula.factors & {*names},
        terms=terms,
        variables={name: tree for name, tree in formula.variables.items() if name in used},
    )


def collapse(sample: Sample, names: Collection[str]) -> Collapsed:
    """A sample's distinct rows of some columns and of its matching strata."""
    kept = [*(sample.columns[name] for name in names), *sample.strata.columns]
    groups, first = group((column.values for column in kept), len(sample.people))
    cases, people = np.bincount(groups, sample.cases), np.bincount(groups, sample.people)
    columns = {column.name: column.take(first) for column in kept}
    predictors = Predictors(
        crude_formula(sample.predictors.formula, names), columns, people, sample.predictors
    )
    strata = Strata.of([columns[name] for name in sample.strata.names], len(first))
    units = sample.units and replace(sample.units, rows=groups[sample.units.rows])
    return Collapsed(predictors, strata, cases, people, groups, first, units)
