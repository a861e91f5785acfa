"""The people over whom a risk-set study's risks are averaged."""

from typing import Any

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.curves.base import Question
from robustbayes.curves.risk_set import Standard
from robustbayes.data import columns as cleaning
from robustbayes.data.groups import group
from robustbayes.data.table import Table
from robustbayes.errors import RobustBayesError, listing, warn
from robustbayes.formulas import contrast
from robustbayes.formulas.matrix import Frame
from robustbayes.studies import rows
from robustbayes.studies.sets import InSets


def standard_population(
    study: InSets, question: Question, scale: Array, over: Any, held: contrast.Setting
) -> tuple[dict[int, Standard], str]:
    """The people to average over, by stratum, and who they are. `held` is the window's period."""
    if over is None:
        chosen = np.repeat(scale > 0, study._likelihood.sizes) & (study._cases == 0)
        frame = {name: values[chosen] for name, values in study._frame.items()}
        strata, arms = study._strata.codes[chosen], [arm[chosen] for arm in question.arms]
        words = (
            "the window's sampled controls, who are survivors and may be healthier than the "
            "cohort at entry"
        )
        if strata.min() < strata.max():
            words = "the window's sampled controls, who follow the cases' strata"
            warn(
                "The average is over the matched controls, so each stratum counts by its cases "
                "and the high-risk strata count too much. For the cohort's risks, pass over= "
                "with its people, or name one stratum in at=."
            )
    else:
        frame, strata = _people_of(study, Table(over, "over"), question, held)
        arms = [_arm_of(study, frame, setting, len(strata)) for setting in question.settings]
        words = f"the {len(strata):,} people given in over="
    free = [values for name, values in frame.items() if name not in question.settings[0]]
    groups, first = group([strata.astype(float), *free], len(strata))
    shares, standards = np.bincount(groups) / len(groups), {}
    for k in np.unique(strata).tolist():
        if k not in study._strata.codes[np.repeat(scale > 0, study._likelihood.sizes)]:
            raise RobustBayesError(
                f"over= has people with {study._strata.describe(k)}, where the window holds no "
                "usable event. Leave them out, or widen the window."
            )
        own = strata[first] == k
        standards[k] = Standard([arm[first[own]] for arm in arms], shares[own])
    return standards, words


def _arm_of(study: InSets, frame: Frame, setting: contrast.Setting, size: int) -> Array:
    changed = {name: np.full(size, code) for name, code in setting.items()}
    return study._complete(study._design.build(frame | changed))


def _people_of(
    study: InSets, table: Table, question: Question, held: contrast.Setting
) -> tuple[Frame, Index]:
    """The user's standard population in the study's codes, and each person's stratum."""
    known = study._design.columns | {column.name: column for column in study._strata.columns}
    one_stratum = study._strata.first[question.strata[0]] if len(question.strata) == 1 else None
    frame = {name: np.full(len(table), value) for name, value in held.items()}
    for name, column in known.items():
        if name in question.settings[0] or name in held:
            continue
        if name in study._stratum_names and one_stratum is not None and name not in table.names:
            frame[name] = np.full(len(table), column.values[one_stratum])
            continue
        factor = name in study._stratum_names or study._design.is_factor(name)
        try:
            frame[name] = _recoded(cleaning.clean(table[name], name, factor=factor), column, factor)
        except RobustBayesError as error:
            raise RobustBayesError(f"In over=: {error}") from None
    missing = {f"over.{name}": np.isnan(values) for name, values in frame.items()}
    complete, _ = rows.complete_rows(missing or {"": np.zeros(len(table), dtype=bool)})
    strata = np.full(len(table), -1)
    for k, row in enumerate(study._strata.first):
        same = [frame[column.name] == column.values[row] for column in study._strata.columns]
        strata[np.all([complete, *same], axis=0)] = k
    if (complete & (strata < 0)).any():
        raise RobustBayesError(
            f"Row {int((complete & (strata < 0)).argmax()) + 1:,} of over= is in a combination "
            f"of {listing(study._stratum_names)} that no set has. Leave such people out."
        )
    if not (chosen := np.isin(strata, question.strata)).any():
        wanted = listing(f"({study._strata.describe(k)})" for k in question.strata)
        raise RobustBayesError(f"Nobody in over= has the stratum that at= names: {wanted}.")
    return {name: values[chosen] for name, values in frame.items()}, strata[chosen]


def _recoded(given: cleaning.Column, own: cleaning.Column, factor: bool) -> Array:
    """Another table's column in the codes of the study's."""
    present = given.values[~given.missing]
    if not factor and given.levels is None:
        if len(present):
            cleaning.flag_missing_codes(cleaning.Column(f"over.{given.name}", present))
            contrast.code_of(own, np.median(present), factor=False)  # warns of other units
        return given.values
    seen, codes = np.unique(present, return_inverse=True)
    found = np.full(len(given.values), np.nan)
    lookup = [contrast.code_of(own, given.label(code), factor=factor) for code in seen]
    found[~given.missing] = np.array(lookup)[codes]
    return found
