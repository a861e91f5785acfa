"""The people over whom a risk-set study's risks are averaged."""

from dataclasses import dataclass, replace

import numpy as np

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import columns as cleaning
from robustbayes.data.columns import Column
from robustbayes.data.groups import group
from robustbayes.data.table import Table
from robustbayes.designs.risk_set.follow_up import StandardPopulation
from robustbayes.designs.sample import Sample
from robustbayes.designs.source import complete_rows
from robustbayes.errors import RobustBayesError, listing, warn
from robustbayes.fitting.conditional import Conditional
from robustbayes.formulas.contrast import Setting, code_of
from robustbayes.formulas.matrix import Frame
from robustbayes.scenarios.scenario import Arms, changed


@dataclass(frozen=True)
class People:
    """Some people's columns and strata, their model matrix under each arm, and who they are."""

    frame: Frame
    strata: Index
    matrices: list[Array]
    weights: Array
    words: str


def sampled_controls(sample: Sample, arms: Arms, in_window: Mask) -> People:
    """The controls among the rows `in_window`."""
    rows = in_window & (sample.cases == 0)
    strata = sample.strata.codes[rows]
    who = "are survivors and may be healthier than the cohort at entry"
    if strata.min() < strata.max():
        who = "follow the cases' strata"
        warn(
            "The average is over the matched controls, so each stratum counts by its cases "
            "and the high-risk strata count too much. For the cohort's risks, pass over= "
            "with its people, or name one stratum in at=."
        )
    frame = {name: column.values[rows] for name, column in sample.all_columns.items()}
    matrices = [matrix[rows] for matrix in arms.matrices]
    return People(
        frame, strata, matrices, np.ones(len(strata)), f"the window's sampled controls, who {who}"
    )


def expected_controls(
    sample: Sample, arms: Arms, in_window: Mask, likelihood: Conditional, coefficients: Array
) -> dict[int, StandardPopulation]:
    """Every row `in_window`, by its fitted chance of being a control.

    A fit of many terms is drawn towards the observed cases, so the observed controls look
    healthier to it than they are. The rule for normal draws would take that off a second time.
    """
    frame = {name: column.values[in_window] for name, column in sample.all_columns.items()}
    matrices = [matrix[in_window] for matrix in arms.matrices]
    weights = likelihood.chances_of_control(coefficients)[in_window]
    people = People(frame, sample.strata.codes[in_window], matrices, weights, "")
    return by_stratum(sample, arms, people, in_window)


def given_people(sample: Sample, arms: Arms, table: Table, held: Setting) -> People:
    """The people of `over=` in the strata asked about. `held` is the window's period."""
    asked, matching = arms.profile.strata, sample.strata
    frame = changed({}, held, len(table))
    for name, column in sample.all_columns.items():
        if name in arms.settings[0] or name in held:
            continue
        if name in matching.names and len(asked) == 1 and name not in table.names:
            frame[name] = np.full(len(table), column.values[matching.first[asked[0]]])
        else:
            frame[name] = _recoded(table, column, factor=sample.is_factor(name))
    strata = _strata_of(sample, frame, len(table))
    if not (rows := np.isin(strata, asked)).any():
        wanted = listing(f"({matching.describe(k)})" for k in asked)
        raise RobustBayesError(f"Nobody in over= has the stratum that at= names: {wanted}.")
    frame, count = {name: values[rows] for name, values in frame.items()}, int(rows.sum())
    matrices = [
        sample.model_matrix(sample.predictors.build(changed(frame, setting, count)))
        for setting in arms.settings
    ]
    return People(
        frame, strata[rows], matrices, np.ones(count), f"the {count:,} people given in over="
    )


def by_stratum(
    sample: Sample, arms: Arms, people: People, in_window: Mask
) -> dict[int, StandardPopulation]:
    """Collapse the people who are alike under every arm, and divide them among the strata."""
    free = [values for name, values in people.frame.items() if name not in arms.settings[0]]
    groups, first = group([people.strata.astype(float), *free], len(people.strata))
    shares, standards = np.bincount(groups, people.weights) / people.weights.sum(), {}
    for k in np.unique(people.strata).tolist():
        if k not in sample.strata.codes[in_window]:
            raise RobustBayesError(
                f"over= has people with {sample.strata.describe(k)}, where the window holds no "
                "usable event. Leave them out, or widen the window."
            )
        own = people.strata[first] == k
        matrices = [matrix[first[own]] for matrix in people.matrices]
        frame = {name: values[first[own]] for name, values in people.frame.items()}
        standards[k] = StandardPopulation(matrices, shares[own], frame)
    return standards


def _strata_of(sample: Sample, frame: Frame, size: int) -> Index:
    """Each person's stratum; −1 for those with a missing value, who are counted aloud."""
    missing = {f"over.{name}": np.isnan(values) for name, values in frame.items()}
    complete, _ = complete_rows(missing or {"": np.zeros(size, dtype=bool)})
    strata = np.full(size, -1)
    for k, row in enumerate(sample.strata.first):
        same = [frame[column.name] == column.values[row] for column in sample.strata.columns]
        strata[np.all([complete, *same], axis=0)] = k
    if (unplaced := complete & (strata < 0)).any():
        raise RobustBayesError(
            f"Row {int(unplaced.argmax()) + 1:,} of over= is in a combination of "
            f"{listing(sample.strata.names)} that no set has. Leave such people out."
        )
    return strata


def _recoded(table: Table, own: Column, *, factor: bool) -> Array:
    """Another table's column in the codes of the study's."""
    try:
        given = cleaning.clean(table[own.name], own.name, factor=factor)
        present = given.values[~given.missing]
        if not factor and given.levels is None:
            if len(present):
                cleaning.flag_missing_codes(replace(given, name=f"over.{given.name}"))
                code_of(own, np.median(present), factor=False)  # warns of other units
            return given.values
        seen, codes = np.unique(present, return_inverse=True)
        own_codes = [code_of(own, given.label(code), factor=factor) for code in seen]
    except RobustBayesError as error:
        raise RobustBayesError(f"In over=: {error}") from None
    found = np.full(len(given.values), np.nan)
    found[~given.missing] = np.array(own_codes)[codes]
    return found
