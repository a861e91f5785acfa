"""The question that the three verbs ask: each exposed level against the reference."""

import numpy as np

from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At, build_arms, parse_profile, reference_setting
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.wording import averaging_in_words, contrast_labels, values_in_words
from robustbayes.errors import note
from robustbayes.formulas import contrast
from robustbayes.formulas.contrast import Exposure, Setting
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import FRACTION, Quantities
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.scenario import EVERYONE, REFERENCE, Scenario

VARYING_RATIO = "it varies with the covariates in an interaction; set them in at="


def build_question(
    study: Study,
    exposure: Exposure,
    reference: Value | None = None,
    at: At | None = None,
    window: Window | None = None,
    over: TableLike | None = None,
) -> Question:
    """Turn a user's contrast into scenarios, and the quantities to report from them."""
    sample = study.sample
    base = reference_setting(sample, exposure, reference)
    levels = [base, *contrast.exposed_settings(sample.predictors, exposure, base)]
    arms = build_arms(sample, levels, parse_profile(sample, at, base))
    scope = study.scope(arms, window, over)
    contrasts = [contrast_labels(study, base, level, exposure) for level in levels[1:]]
    by_contrast = {
        labels.label: contrast_quantities(scope, arm, arms.directions[arm] is not None)
        for arm, labels in enumerate(contrasts, start=1)
    }
    members = [sample.rows_with(level) for level in levels]
    everyone_has_a_level = bool(np.any(members, axis=0).all())
    # The attributable fraction moves everyone to the reference, not only one exposed level.
    overall = f"{', '.join(base)}: any other vs {values_in_words(sample, base)}"
    if len(levels) == 2 and everyone_has_a_level:
        overall = contrasts[0].label
    subgroups: list[Setting] = [{}]
    if not arms.profile.covariates:
        fraction = quantities.attributable_fraction(scope.fraction_scale, Scenario(REFERENCE))
        fractions = {FRACTION: fraction}
        # Sobel's quantities need the exposure's levels to divide the whole cohort among them.
        if scope.standardised and everyone_has_a_level and all(map(np.any, members)):
            subgroups += levels
            for arm, labels in enumerate(contrasts, start=1):
                by_contrast[labels.label] |= _standardised_ratios(scope, arm)
            fractions["etiologic_fraction"] = fraction
        by_contrast[overall] = by_contrast.get(overall, {}) | fractions
        if scope.fraction_note:
            note(scope.fraction_note)
    averaging = averaging_in_words(sample, arms, scope, study.description.labels)
    return Question(arms, subgroups, scope, by_contrast, contrasts, overall, averaging)


def unavailable_quantities(question: Question) -> dict[str, str]:
    """Why a result has no such quantity, for those that a user might look for."""
    reasons = {}
    if question.arms.profile.covariates:
        reasons[FRACTION] = "it describes the population as it is, so leave out at= to get it"
    if question.arms.interact:
        reasons |= dict.fromkeys(["odds_ratio", "rate_ratio"], VARYING_RATIO)
    return reasons | question.scope.unavailable


def contrast_quantities(
    scope: Scope, arm: int, constant_ratio: bool, subgroup: int = EVERYONE
) -> Quantities:
    """One arm against the reference. With `constant_ratio`, no covariate changes their ratio."""
    pair = Scenario(REFERENCE, subgroup), Scenario(arm, subgroup)
    found: Quantities = {}
    for scale in scope.scales:
        if scope.absolute:
            found |= quantities.absolute(scale, *pair)
        if scope.absolute or constant_ratio:
            found |= quantities.contrasted(scale, *pair)
    if constant_ratio:
        found[scope.ratio] = quantities.ratio("conditional_ratio", *pair)
    return found


def _standardised_ratios(scope: Scope, arm: int) -> Quantities:
    """The ratio among the unexposed, and among the exposed. Subgroup `arm + 1` is at that arm."""
    among = {"standardized_risk_ratio": REFERENCE + 1, "standardized_morbidity_ratio": arm + 1}
    return {
        name: quantities.ratio(scope.scales[0], Scenario(REFERENCE, group), Scenario(arm, group))
        for name, group in among.items()
    }
