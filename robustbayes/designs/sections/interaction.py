"""Two exposures, each present or absent: do their effects add up?"""

from dataclasses import replace

import numpy as np

from robustbayes.designs.arms import build_arms, parse_profile
from robustbayes.designs.protocol import Study
from robustbayes.designs.sections.levels import (
    References,
    Whom,
    averaging_of,
    exposure_levels,
    refuse_repeats,
)
from robustbayes.designs.wording import contrast_labels
from robustbayes.errors import RobustBayesError, note, quote, warn
from robustbayes.formulas.contrast import Contrast, Exposure, Setting
from robustbayes.records.labels import joined
from robustbayes.records.sections import CELLS
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.scenario import REFERENCE, Arms, Scenario


def interaction_question(
    study: Study, first: Exposure, second: Exposure, references: References | None, whom: Whom
) -> Question:
    """The four combinations, each against that of neither exposure, and their interaction."""
    one, other = exposure_levels(study.sample, [first, second], references)
    refuse_repeats([*one[0], *other[0]])
    for levels in (one, other):
        _require_two_levels(study, levels)
    cells = [one[int(cell[0])] | other[int(cell[1])] for cell in CELLS]
    arms = build_arms(study.sample, cells, parse_profile(study.sample, whom.at, cells[0]))
    names = ", ".join(one[0]), ", ".join(other[0])
    scope = _checked_scope(study, arms, whom)
    warn_without_product_term(arms, *names)
    both = Contrast(cells[0], cells[-1])
    contrasts = [
        replace(contrast_labels(study, cells[0], cell, both), level=level)
        for cell, level in zip(cells, ["neither", *names, "both"], strict=True)
    ]
    found = {labels.label: _of_cell(scope, arms, arm) for arm, labels in enumerate(contrasts)}
    scenarios, overall = map(Scenario, range(len(cells))), " × ".join(names)
    if scope.absolute:
        found[overall] = quantities.additive_interaction(scope.scales[0], *scenarios)
    else:
        found[overall] = quantities.additive_interaction("conditional_ratio", *scenarios)
        del found[overall]["interaction_contrast"]
    return Question(arms, [{}], scope, found, contrasts, overall, averaging_of(study, arms, scope))


def _require_two_levels(study: Study, levels: list[Setting]) -> None:
    if len(levels) > 2:
        (name,) = levels[0]
        low, high = (quote(study.sample.columns[name].label(levels[k][name])) for k in (0, -1))
        raise RobustBayesError(
            f"{quote(name)} has {len(levels)} levels, and an interaction compares two. Choose "
            f"them, as in rb.Contrast({{{name!r}: {low}}}, {{{name!r}: {high}}}) (--reference and "
            "--exposed on the command line)."
        )


def _checked_scope(study: Study, arms: Arms, whom: Whom) -> Scope:
    """Without absolute risks, the odds ratios must stand in for risk ratios."""
    scope = study.scope(arms, whom.window, whom.over)
    if scope.absolute:
        return scope
    if arms.interact:
        raise RobustBayesError(
            f"A {study.description.kind} gives RERI only from odds ratios, and these vary with "
            "the covariates in an interaction. Set those in at=."
        )
    note(
        "RERI and the attributable proportion are worked out from odds ratios, which assumes a "
        "rare disease; for a common one they can be far too large."
    )
    needs_risks = ["interaction_contrast", "risk_difference", "risk_ratio"]
    needs_risks += [f"risk_{cell}" for cell in CELLS]
    reasons = dict.fromkeys(needs_risks, scope.unavailable.get("risk_exposed", "it needs risks"))
    return replace(scope, unavailable=scope.unavailable | reasons)


def _ratios_multiply(arms: Arms) -> bool:
    neither, one, other, both = arms.matrices
    return np.allclose(both - other, one - neither, rtol=1e-9, atol=1e-12)


def interaction_assumptions(study: Study, question: Question) -> list[str]:
    """What a finding has to say of a model with no product term."""
    if not _ratios_multiply(question.arms):
        return []
    names = (study.description.labels.column(str(own.level)) for own in question.contrasts[1:3])
    return [f"the {question.scope.ratio.replace('_', ' ')}s of {joined(names)} multiply"]


def warn_without_product_term(arms: Arms, first: str, second: str) -> None:
    if _ratios_multiply(arms):
        warn(
            f"The formula has no product of {quote(first)} and {quote(second)}, so it assumes that "
            "their ratios multiply. The additive interaction then follows from that form, and is "
            "no finding of the data. Join the two with * in the formula."
        )


def _of_cell(scope: Scope, arms: Arms, arm: int) -> Quantities:
    scale, pair = scope.scales[0], (Scenario(REFERENCE), Scenario(arm))
    found: Quantities = {}
    if scope.absolute:
        found[f"{scale}_{CELLS[arm]}"] = quantities.frequency(scale, Scenario(arm))
        found |= quantities.contrasted(scale, *pair)
    if not arms.interact:
        found[scope.ratio] = quantities.ratio("conditional_ratio", *pair)
    return found
