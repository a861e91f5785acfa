"""The share of the cases that would go with each of several exposures, and with all of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.table import Value
from robustbayes.designs.arms import At, arms_of, parse_profile, reference_setting
from robustbayes.designs.checks.linked import warn_of_linked_columns
from robustbayes.designs.outside import IGNORES_COMPETING
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.sample import Sample
from robustbayes.designs.sections.levels import (
    References,
    named_references,
    refuse_repeats,
    refuse_unused_references,
)
from robustbayes.designs.sections.shifts import Lookup, read_shift
from robustbayes.designs.wording import levels_in_words, profile_in_words
from robustbayes.errors import RobustBayesError, listing, note, quote, warn, withdraw_note
from robustbayes.formulas.contrast import Setting, formula_column
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.question import ContrastLabels, Question, Scope
from robustbayes.scenarios.scenario import AS_OBSERVED, REFERENCE, Arms, Scenario

NewValues: TypeAlias = Value | Callable[[pd.Series], object] | None
Removals: TypeAlias = str | Iterable[str] | Mapping[str, NewValues]
Changes = dict[str, float | Lookup]  # what becomes of each exposure


def attribution_question(
    study: Study,
    exposures: Removals,
    references: References | None,
    at: At | None,
    window: Window | None,
) -> Question:
    """An arm for each set of the exposures, in which those are removed and the rest stay."""
    sample = study.sample
    changes = _read_changes(sample, exposures, references)
    # From all of them, which is the reference, down to none.
    sizes = range(len(changes), -1, -1)
    sets = [frozenset(gone) for size in sizes for gone in combinations(changes, size)]
    arms = _arms(sample, changes, sets, at)
    scope = study.scope(arms, window, None)
    withdraw_note(IGNORES_COMPETING)  # risk sets give no risk here
    if scope.fraction_note:
        note(scope.fraction_note)
    without = {gone: Scenario(arm) if gone else AS_OBSERVED for arm, gone in enumerate(sets)}
    scale, names = scope.fraction_scale, list(changes)
    found: dict[str, Quantities] = {
        name: {
            quantities.FRACTION: quantities.attributable_fraction(
                scale, without[frozenset([name])]
            ),
            "sequential_fraction": quantities.further_fraction(
                scale, without, name, frozenset(names[:place])
            ),
            "average_fraction": quantities.average_fraction(scale, without, name),
        }
        for place, name in enumerate(names)
    }
    overall = ", ".join(names)
    together = found.setdefault(overall, {})
    together["joint_fraction"] = quantities.attributable_fraction(scale, Scenario(REFERENCE))
    if scale != "cases":
        together[f"{scale}_removed"] = quantities.removed(scale, Scenario(REFERENCE))
    contrasts = [_labels(study, name, new) for name, new in changes.items()]
    among = profile_in_words(sample, arms.profile, study.description.labels)
    averaging = (f"At {among}. " if among else "") + "All other columns stay as they are."
    return Question(arms, [{}], _narrowed(scope), found, contrasts, overall, averaging)


def attribution_assumptions(question: Question) -> list[str]:
    """Each removal leaves the other exposures as they are."""
    return ["none of the exposures causes another"] if len(question.contrasts) > 1 else []


def _read_changes(sample: Sample, exposures: Removals, references: References | None) -> Changes:
    if isinstance(exposures, str):
        exposures = [exposures]
    if isinstance(exposures, set | frozenset):
        raise RobustBayesError("The exposures' order counts, so give a list and not a set.")
    if not isinstance(exposures, Iterable) or not (typed := list(exposures)):
        raise RobustBayesError(
            'Name the exposures, as in ["alcohol", "smoking"], or say what becomes of each, as in '
            '{"grams": lambda g: np.minimum(g, 20)}.'
        )
    limits.check("exposures to attribute", len(typed), limits.ATTRIBUTED, "Leave some out.")
    columns = [formula_column(sample.predictors, name, "The exposure") for name in typed]
    refuse_repeats([column.name for column in columns])
    unused = named_references(sample, references)
    changes: Changes = {}
    for given, column in zip(typed, columns, strict=True):
        name, new = column.name, exposures[given] if isinstance(exposures, Mapping) else None
        if callable(new):
            # A value that the column has, so that only what the design hides is refused.
            reference_setting(sample, name, column.label(column.values[0]))
            changes[name] = read_shift(sample, column, new)
        else:
            level = unused.pop(name, None) if new is None else new
            changes[name] = reference_setting(sample, name, level)[name]
    refuse_unused_references(unused)
    return changes


def _arms(sample: Sample, changes: Changes, sets: list[frozenset[str]], at: At | None) -> Arms:
    typical = {
        name: new.commonest if isinstance(new, Lookup) else new for name, new in changes.items()
    }
    profile = parse_profile(sample, at, typical)
    if profile.covariates:
        raise RobustBayesError(
            "A fraction of the cases describes the population as it is, so at= can only name a "
            f"matching stratum. Take out {listing(map(quote, profile.covariates))}."
        )
    cells = len(sets) * sample.matrix.size
    limits.check("sets of exposures × rows × terms", cells, limits.MATRIX_CELLS, "Leave some out.")
    settings = [{name: new for name, new in changes.items() if name in gone} for gone in sets]
    matrices = [sample.matrix_under(setting) for setting in settings]
    warn_of_linked_columns(sample, [typical], matrices[:1], {})
    return replace(
        arms_of(sample, cast(list[Setting], settings), matrices, profile), contrasted=False
    )


def _narrowed(scope: Scope) -> Scope:
    """The scope, with the reason for each quantity that a user might miss."""
    reasons = {"impact_fraction": "it is called joint_fraction"}
    if scope.fraction_scale == "cases":
        reasons["risk_removed"] = "sets give shares of the cases, but not the population's risk"
    if scope.fraction_scale == "rate":
        reasons["risk_removed"] = "person-time gives rate_removed"
    return replace(scope, unavailable=reasons, firth_note="")


def _labels(study: Study, name: str, new: float | Lookup) -> ContrastLabels:
    labels = study.description.labels
    if isinstance(new, Lookup):
        change = _shift_in_words(study, name, new)
    else:
        change = f"set to {levels_in_words(study, {name: new})} for everyone"
    heading = labels.heading(name)
    return ContrastLabels(name, name, labels.column(name), change, heading, heading)


def _shift_in_words(study: Study, name: str, shift: Lookup) -> str:
    """'lowered to 4 where it is between 4.1 and 16': which values change, and what they become."""

    def span(codes: Array) -> str:
        codes = np.unique(codes)
        if len(codes) == 1 or study.sample.is_factor(name):
            return " or ".join(levels_in_words(study, {name: code}) for code in codes)
        return f"between {codes[0]:.4g} and {codes[-1]:.4g}"

    moved = shift.new != shift.old
    old, new = shift.old[moved], shift.new[moved]
    verb = "lowered" if (new < old).all() else "raised" if (new > old).all() else "changed"
    if study.sample.is_factor(name):
        verb = "changed"
    return f"{verb} to {span(new)} where it is {span(old)}"


def warn_of_idle_tau(study: Study) -> None:
    warn(f"A {study.description.kind} gives these fractions without tau, so it is not used.")
