"""`by=`: the same quantities in each subgroup of a column, and between two subgroups.

A subgroup's risk is averaged over its own rows. The unknown stays the whole population's, and the
subgroup's share of the cases follows from the data.
"""

from dataclasses import replace

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.table import find_name
from robustbayes.designs.protocol import Study
from robustbayes.designs.questions import contrast_quantities
from robustbayes.designs.wording import setting_in_words
from robustbayes.envelope.measures import compared
from robustbayes.errors import RobustBayesError, note, quote, suggestion
from robustbayes.formulas.contrast import MOST_DOSES, Setting
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import FRACTION, Quantities
from robustbayes.scenarios.question import Breakdown, Question
from robustbayes.scenarios.scenario import REFERENCE, Arms, Scenario, constant_change

_OF_RISKS = ("risk_reference", "risk_exposed", FRACTION)
NOT_BETWEEN = (
    "each subgroup's baseline is unknown here, and so is how the two are related; state tau, in a "
    "design that takes one"
)


def by_subgroup(study: Study, question: Question, by: str | None) -> Question:
    """The question with a part for each value of the column `by`."""
    if by is None:
        return question
    name = _subgroup_column(study, question, by)
    sample, arms = study.sample, question.arms
    asked = np.isin(sample.strata.codes, arms.profile.strata)
    codes = np.unique(sample.all_columns[name].values[asked])
    _check_levels(study, name, len(codes))
    settings: list[Setting] = [{name: float(code)} for code in codes]
    directions, places = {}, range(len(question.subgroups), len(question.subgroups) + len(codes))
    for place, setting in zip(places, settings, strict=True):
        rows = asked & sample.rows_with(setting)
        question.scope.check_subgroup(setting, rows, sample.describe(setting))
        for arm, matrix in enumerate(arms.matrices):
            directions[Scenario(arm, place)] = constant_change(arms.matrices[0][rows], matrix[rows])
    whole = replace(question, subgroups=question.subgroups + settings, directions=directions)
    parts = [
        replace(whole, quantities=_quantities_in(whole, place), within=setting_in_words(study, own))
        for place, own in zip(places, settings, strict=True)
    ]
    # All share one set of scenario risks, so each must ask for all of them.
    needed = frozenset(whole.frequencies.union(*(part.frequencies for part in parts)))
    if not _modifies_effect(study, arms, settings):
        _say_ratio_is_common(study, question, name)
    levels = [sample.all_columns[name].label(code) for code in codes]
    breakdown = Breakdown(name, levels, [replace(part, also_needed=needed) for part in parts])
    return replace(whole, also_needed=needed, breakdown=breakdown)


def between(first: Question, second: Question) -> Question:
    """One subgroup's quantities minus another's, at one value of the unknown. Ratios divide."""
    found: dict[str, Quantities] = {}
    for label, own in first.quantities.items():
        found[label] = {
            name: compared(own[name], other, divide=name.endswith("_ratio"))
            for name, other in second.quantities[label].items()
            if name in own and (first.scope.absolute or not name.startswith("risk_"))
        }
    reasons = first.scope.unavailable | {"number_needed": "compare the risk differences instead"}
    reasons |= dict.fromkeys(["risk_difference", "risk_ratio"], NOT_BETWEEN)
    scope = replace(first.scope, unavailable=dict.fromkeys(_OF_RISKS, NOT_BETWEEN) | reasons)
    return replace(first, quantities=found, scope=scope, versus=second.within)


def _modifies_effect(study: Study, arms: Arms, subgroups: list[Setting]) -> bool:
    """Whether the formula lets the exposure's effect depend on the subgroups' column."""
    sample = study.sample
    if not arms.interact or not subgroups[0].keys() <= sample.columns.keys():
        return False

    def changes(subgroup: Setting) -> Array:
        reference, *others = (sample.formula_matrix(arm | subgroup) for arm in arms.settings)
        return np.array(others) - reference

    first = changes(subgroups[0])
    return not all(np.allclose(changes(other), first) for other in subgroups[1:])


def _say_ratio_is_common(study: Study, question: Question, name: str) -> None:
    ratio, column = question.scope.ratio.replace("_", " "), study.description.labels.column(name)
    note(
        f"The {ratio} is assumed to be the same at every level of {column}, so the subgroups "
        "differ only through their baseline risks and their other characteristics. To let it "
        "differ, put the column's product with the exposure in the formula."
    )


def _quantities_in(question: Question, subgroup: int) -> dict[str, Quantities]:
    found = {
        labels.label: contrast_quantities(
            question.scope, arm, question.direction(Scenario(arm, subgroup)) is not None, subgroup
        )
        for arm, labels in enumerate(question.contrasts, start=1)
    }
    if FRACTION in question.quantities.get(question.overall, {}):
        unexposed = Scenario(REFERENCE, subgroup)
        fraction = quantities.attributable_fraction(question.scope.fraction_scale, unexposed)
        found[question.overall] = found.get(question.overall, {}) | {FRACTION: fraction}
    return found


def _subgroup_column(study: Study, question: Question, by: str) -> str:
    columns = study.sample.all_columns
    if not isinstance(by, str):
        raise RobustBayesError(
            f'by takes one column, as in by="sex", not {quote(by)}. For the cells of several, '
            "make them one column."
        )
    name = find_name(by, columns)
    if name is None:
        raise RobustBayesError(
            f"by={quote(by)} is not a column on the right of the formula, so the model cannot tell "
            f"its subgroups apart. Add it there. {suggestion(by, columns)}"
        )
    if name in question.arms.profile.covariates | question.arms.profile.selection:
        raise RobustBayesError(f"{quote(name)} is in both by= and at=. Take it out of one.")
    if name in question.arms.settings[0]:
        raise RobustBayesError(f"{quote(name)} is the exposure; take it out of by=.")
    return name


def _check_levels(study: Study, name: str, count: int) -> None:
    if count == 1:
        raise RobustBayesError(
            f"Everyone asked about has the same {quote(name)}, so there are no subgroups. Leave "
            "out by=."
        )
    if count > MOST_DOSES and not study.sample.is_factor(name):
        raise RobustBayesError(
            f"by={quote(name)} is continuous. Make a column of its bands, add that to the formula, "
            "and name it in by=."
        )
    limits.check("subgroups", count, limits.CONTRASTS, "Merge some.")
