"""Every level of one exposure, the reference included: a group of Table 2, or a dose curve."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from robustbayes import limits
from robustbayes.arrays import Array
from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At, build_arms, parse_profile, reference_setting
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.questions import VARYING_RATIO
from robustbayes.designs.sample import Sample
from robustbayes.designs.wording import averaging_in_words, contrast_labels
from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.formulas import contrast
from robustbayes.formulas.contrast import MOST_DOSES, Contrast, Exposure, Setting
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.question import Question, Scope
from robustbayes.scenarios.scenario import REFERENCE, Arms, Profile, Scenario

References = Mapping[str, Value]  # the unexposed level, by column
MOST_STEPS = 20  # between the default doses


@dataclass(frozen=True)
class Whom:
    """The people and the follow-up that a question is about, as the user gave them."""

    at: At | None = None
    window: Window | None = None
    over: TableLike | None = None


def exposure_levels(
    sample: Sample, exposures: Iterable[Exposure], references: References | None
) -> list[list[Setting]]:
    """Each exposure's settings, its reference first."""
    unused = named_references(sample, references)
    found = []
    for exposure in exposures:
        reference = None
        if not isinstance(exposure, Contrast):
            column = contrast.formula_column(sample.predictors, exposure, "The exposure")
            reference = unused.pop(column.name, None)
        base = reference_setting(sample, exposure, reference)
        found.append([base, *contrast.exposed_settings(sample.predictors, exposure, base)])
    refuse_unused_references(unused)
    return found


def named_references(sample: Sample, references: References | None) -> dict[str, Value]:
    """The user's references, by the formula's own names for the columns."""
    if references is not None and not isinstance(references, Mapping):
        raise RobustBayesError(
            'With several exposures, reference maps columns to levels: reference={"diet": "mixed"}.'
        )
    return {
        contrast.formula_column(sample.predictors, name, "In reference=,").name: value
        for name, value in (references or {}).items()
    }


def refuse_unused_references(unused: Iterable[str]) -> None:
    if names := listing(map(quote, unused)):
        raise RobustBayesError(
            f"reference= names {names}, which is no exposure here or has its values given "
            "already. Take it out."
        )


def refuse_repeats(names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise RobustBayesError(f"The exposure {quote(name)} is given twice. Give it once.")


def table_question(study: Study, exposure: Exposure, levels: list[Setting], whom: Whom) -> Question:
    """One of a table's exposures. Its words hold for the others too."""
    profile = parse_profile(study.sample, whom.at, levels[0])
    question = _levels_question(study, exposure, levels, profile, whom)
    fixed, averaged, _ = question.averaging.partition("Averaged over")
    if not averaged:
        return question
    others = f"Averaged over the model's other columns in {question.scope.population}."
    return replace(question, averaging=fixed + others)


def crude_question(crude: Study, exposure: Exposure, adjusted: Question, whom: Whom) -> Question:
    """The same levels in the same strata, in a model with no covariate to set."""
    profile = adjusted.arms.profile
    levels = [
        {name: code for name, code in setting.items() if name not in profile.covariates}
        for setting in adjusted.arms.settings
    ]
    selection = {k: code for k, code in profile.selection.items() if k in crude.sample.all_columns}
    profile = replace(profile, covariates={}, selection=selection)
    return _levels_question(crude, exposure, levels, profile, whom)


def dose_question(
    study: Study, exposure: str, reference: Value | None, values: Iterable[Value] | None, whom: Whom
) -> Question:
    """Each dose against the reference dose."""
    sample, predictors = study.sample, study.sample.predictors
    column = contrast.formula_column(predictors, exposure, "The exposure")
    name, doses = column.name, np.unique(column.values)
    continuous = len(doses) > MOST_DOSES and not predictors.is_factor(name)
    if continuous and reference is None and 0 not in doses:
        raise RobustBayesError(
            f"Nobody has {name} = 0, so say which dose the others are compared with, as in "
            f"reference={quote(column.label(doses[len(doses) // 4]))}."
        )
    base = reference_setting(sample, name, reference)
    if values is not None:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise RobustBayesError("values must list the doses, as in values=[20, 40, 80].")
        given = list(values)
        limits.check("doses", len(given), limits.CONTRASTS, "Give fewer values.")
        codes = [contrast.setting(predictors, {name: dose}, "The dose")[name] for dose in given]
    elif continuous:
        codes = _round_doses(column.values, sample.people)
    else:
        codes = [level[name] for level in contrast.exposed_settings(predictors, name, base)]
    exposed = [{name: code} for code in dict.fromkeys(codes) if code != base[name]]
    if not exposed:
        raise RobustBayesError("values has no dose but the reference. Add some.")
    profile = parse_profile(sample, whom.at, base)
    return _levels_question(study, name, [base, *exposed], profile, whom)


def listed_doses(
    study: Study, exposure: str, values: Iterable[Value] | None
) -> Iterable[Value] | None:
    """Doses that can be asked of one imputed table after another. The default is the first's."""
    if values is not None:
        return list(values) if isinstance(values, Iterator) else values
    sample = study.sample
    column = contrast.formula_column(sample.predictors, exposure, "The exposure")
    continuous = len(np.unique(column.values)) > MOST_DOSES and not sample.is_factor(column.name)
    if len(study.tables) == 1 or not continuous:
        return None
    return _round_doses(column.values, sample.people)


def _round_doses(values: Array, people: Array) -> list[float]:
    """Round numbers at even steps through all but the outer 1% of the people on each side."""
    low, high = np.quantile(values, [0.01, 0.99], weights=people, method="inverted_cdf")
    if low == high:
        low, high = values.min(), values.max()
    digits = -int(np.floor(np.log10((high - low) / MOST_STEPS)))
    steps = np.array([1, 2, 5, 10]) * 10.0**-digits
    step = steps[(high - low) / steps <= MOST_STEPS][0]
    doses = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return (doses.round(digits) + 0.0).tolist()


def _levels_question(
    study: Study, exposure: Exposure, levels: list[Setting], profile: Profile, whom: Whom
) -> Question:
    arms = build_arms(study.sample, levels, profile)
    scope = study.scope(arms, whom.window, whom.over)
    if arms.interact and not scope.absolute:
        raise RobustBayesError(
            f"A {study.description.kind} gives no one odds ratio for "
            f"{listing(map(quote, levels[0]))}: {VARYING_RATIO}."
        )
    contrasts = [contrast_labels(study, levels[0], level, exposure) for level in levels]
    found = {labels.label: _of_level(scope, arms, arm) for arm, labels in enumerate(contrasts)}
    return Question(arms, [{}], scope, found, contrasts, "", averaging_of(study, arms, scope))


def _of_level(scope: Scope, arms: Arms, arm: int) -> Quantities:
    """The reference is compared with itself, and alone has the row of the reference's risk."""
    pair = Scenario(REFERENCE), Scenario(arm)
    found: Quantities = {}
    for scale in scope.scales:
        if scope.absolute:
            found |= quantities.absolute(scale, *pair)
        if arm != REFERENCE:
            found.pop(f"{scale}_reference", None)
        found |= quantities.contrasted(scale, *pair)
    if arms.directions[arm] is not None and (arm != REFERENCE or not arms.interact):
        found[scope.ratio] = quantities.ratio("conditional_ratio", *pair)
    return found


def averaging_of(study: Study, arms: Arms, scope: Scope) -> str:
    """What is set and what is averaged over, in a question with no attributable fraction."""
    if scope.absolute and not scope.one_person:
        return averaging_in_words(study.sample, arms, scope, study.description.labels)
    if not arms.profile.words:
        return ""
    nobody = replace(scope, population="")
    return averaging_in_words(study.sample, arms, nobody, study.description.labels)
