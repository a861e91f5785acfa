"""A question in words."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustbayes.arrays import Mask
from robustbayes.data import words
from robustbayes.data.groups import Strata
from robustbayes.designs.protocol import Study
from robustbayes.designs.sample import Sample
from robustbayes.errors import listing
from robustbayes.fitting.glm import Poisson
from robustbayes.formulas.contrast import Contrast, Exposure, Setting
from robustbayes.records.labels import Labels, joined
from robustbayes.records.model import LevelCount, Model, TermLabel
from robustbayes.scenarios.question import ContrastLabels, Scope
from robustbayes.scenarios.scenario import Arms, Profile


def averaging_in_words(
    sample: Sample, arms: Arms, scope: Scope, labels: Labels | None = None
) -> str:
    """What is set and what is averaged over."""
    profile, labels = arms.profile, labels or Labels()
    fixed = {*arms.settings[0], *profile.selection, *scope.passed_through}
    free = [name for name in sample.all_columns if name not in fixed]
    sentences, at = [], profile_in_words(sample, profile, labels)
    if profile.covariates and profile.selection:
        names = ", ".join(map(labels.column, profile.covariates))
        sentences.append(f"At {at} (with {names} set for everyone in that subgroup).")
    elif profile.covariates:
        sentences.append(f"At {at} (set for everyone, not a subgroup).")
    elif profile.selection:
        sentences.append(f"At {at}.")
    if free and scope.population:
        shown = [labels.column(name) for name in free]
        names = joined(shown) if len(shown) <= 12 else listing(shown, 12)
        sentences.append(f"Averaged over {names} in {scope.population}.")
    return " ".join(sentences) or "No covariates."


def profile_in_words(sample: Sample, profile: Profile, labels: Labels) -> str:
    """'age = 50, sex = female'."""
    values = _values(sample, profile.covariates | profile.selection)
    return ", ".join(labels.setting({name: value}) for name, value in values.items())


def setting_in_words(study: Study, setting: Setting) -> str:
    """'heavy drinking = yes and age = 50', in the study's labels."""
    return study.description.labels.setting(_values(study.sample, setting))


def levels_in_words(study: Study, setting: Setting) -> str:
    """'yes, 50': a setting's values in the study's labels."""
    values = _values(study.sample, setting)
    return ", ".join(study.description.labels.level(*pair) for pair in values.items())


def strata_in_words(study: Study, strata: Strata) -> dict[str, str]:
    """For each stratum's values as they are in the data, the same in the study's labels."""
    level = study.description.labels.level
    shown = (", ".join(map(level, strata.names, key)) or "all" for key in strata.keys)
    return dict(zip(strata.labels, shown, strict=True))


def values_in_words(sample: Sample, setting: Setting) -> str:
    """'1, 50': a setting's values as they are in the data."""
    return ", ".join(map(str, _values(sample, setting).values()))


def _values(sample: Sample, setting: Setting) -> dict[str, words.Value]:
    return {name: sample.all_columns[name].label(code) for name, code in setting.items()}


def contrast_labels(
    study: Study, base: Setting, level: Setting, exposure: Exposure
) -> ContrastLabels:
    sample, labels = study.sample, study.description.labels
    level = {name: level[name] for name in base}
    first, *others = base
    found = ContrastLabels(
        f"{', '.join(base)}: {values_in_words(sample, level)} vs {values_in_words(sample, base)}",
        values_in_words(sample, level),
        setting_in_words(study, level),
        setting_in_words(study, base),
        heading=", ".join([labels.heading(first), *map(labels.column, others)]),
        exposed_level=levels_in_words(study, level),
        reference_level=levels_in_words(study, base),
    )
    if not isinstance(exposure, Contrast):
        found = replace(found, level=sample.columns[first].label(level[first]))
    if others or first not in labels.columns:
        return found
    sides = found.exposed_level, found.reference_level
    # A bare 1 and 0 need not mean yes and no, as in a column labelled "sex".
    if [words.truth(side) for side in sides] == [True, False] and not sides[0].isdigit():
        return replace(found, name=found.heading)
    return replace(found, name=f"{found.heading} ({sides[0]} rather than {sides[1]})")


def describe_model(study: Study, arms: Arms) -> Model:
    """What a paper says of the regression behind some arms."""
    sample = study.sample
    exposures = arms.exposures
    not_covariates = {name for setting in exposures for name in setting} | {*sample.strata.names}
    return Model(
        covariates=[name for name in sample.columns if name not in not_covariates],
        strata=sample.strata.names,
        terms=list(_term_labels(study)),
        counts=_counts(study, exposures) if arms.contrasted else [],
        non_cases=study.description.non_cases,
    )


def _counts(study: Study, exposures: list[Setting]) -> list[LevelCount]:
    """The cases and the others at each level. None for a dose, where few are at any one value."""
    sample, model = study.sample, study.sample.likelihood
    others = model.sizes if isinstance(model, Poisson) else sample.people - sample.cases

    def count(name: str, rows: Mask) -> LevelCount:
        return LevelCount(name, float(sample.cases @ rows), float(others @ rows))

    members = [sample.rows_with(setting) for setting in exposures]
    levels_of_row = np.sum(members, axis=0)
    counts = [
        count(levels_in_words(study, setting), rows)
        for setting, rows in zip(exposures, members, strict=True)
    ]
    if levels_of_row.max() > 1:
        return []
    if levels_of_row.all():
        return counts
    if all(sample.is_factor(name) or _is_indicator(sample, name) for name in exposures[0]):
        return [*counts, count("any other", levels_of_row == 0)]
    return []


def _is_indicator(sample: Sample, name: str) -> bool:
    values = sample.columns[name].values
    return bool(((values == 0) | (values == 1)).all())


def _term_labels(study: Study) -> Iterator[TermLabel]:
    """Each of the formula's terms but the intercept."""
    sample, formula = study.sample, study.sample.predictors.formula
    sources = {formula.readable(name): formula.columns_in(name) for name in formula.variables}
    plain: dict[str, TermLabel] = {}
    for place, term in enumerate(sample.predictors.terms[1:], start=1):
        parts = [plain.get(part) for part in re.split(r":(?![^\[(]*[\])])", term)]
        if len(parts) > 1 and all(parts):
            text = " × ".join(f"{part.heading} ({part.text})" for part in parts if part)
            yield TermLabel(term, "Interactions", text)
        elif label := _plain_term(study, place, sources):
            plain[term] = label
            yield label
        else:
            yield TermLabel(term, "Other terms", term)


def _plain_term(study: Study, place: int, sources: dict[str, list[str]]) -> TermLabel | None:
    """The label of a term that is one column, or one level of a column against its base."""
    sample, predictors = study.sample, study.sample.predictors
    term = predictors.terms[place]
    stem, _, level = term.removesuffix("]").partition("[T.") if "[T." in term else (term, "", "")
    if len(sources.get(stem, [])) != 1:
        return None
    (name,) = sources[stem]
    column, values = sample.columns[name], predictors.matrix[:, place]
    heading = study.description.labels.heading(name)
    if level:
        code, base = column.values[values.argmax()], predictors.base_level(name)
        if base is None or words.key(level) != words.key(column.label(code)):
            return None
    elif not np.array_equal(values, column.values):
        return None
    elif _is_indicator(sample, name):
        code, base = 1, 0
    else:
        return TermLabel(term, heading, "per unit")
    sides = (levels_in_words(study, {name: side}) for side in (code, base))
    return TermLabel(term, heading, " vs ".join(sides))
