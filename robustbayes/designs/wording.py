"""A question in words."""

from robustbayes.data import words
from robustbayes.designs.protocol import Study
from robustbayes.designs.sample import Sample
from robustbayes.errors import listing
from robustbayes.formulas.contrast import Contrast, Exposure, Setting
from robustbayes.scenarios.question import ContrastLabels, Scope
from robustbayes.scenarios.scenario import Arms


def averaging_in_words(sample: Sample, arms: Arms, scope: Scope) -> str:
    """What is set and what is averaged over."""
    profile = arms.profile
    free = [name for name in sample.all_columns if name not in arms.settings[0] | profile.selection]
    sentences = []
    if profile.covariates and profile.selection:
        names = ", ".join(profile.covariates)
        sentences.append(f"At {profile.words} (with {names} set for everyone in that subgroup).")
    elif profile.covariates:
        sentences.append(f"At {profile.words} (set for everyone, not a subgroup).")
    elif profile.selection:
        sentences.append(f"At {profile.words}.")
    if free and scope.population:
        sentences.append(f"Averaged over {listing(free, 12)} in {scope.population}.")
    return " ".join(sentences) or "No covariates."


def setting_in_words(study: Study, setting: Setting) -> str:
    """'heavy drinking = yes and age = 50', in the study's labels."""
    columns = study.sample.all_columns
    values = {name: columns[name].label(code) for name, code in setting.items()}
    return study.description.labels.setting(values)


def values_in_words(sample: Sample, setting: Setting) -> str:
    return ", ".join(str(sample.columns[name].label(code)) for name, code in setting.items())


def contrast_labels(
    study: Study, base: Setting, level: Setting, exposure: Exposure
) -> ContrastLabels:
    sample, level = study.sample, {name: level[name] for name in base}
    label = (
        f"{', '.join(base)}: {values_in_words(sample, level)} vs {values_in_words(sample, base)}"
    )
    sides = sample.describe(level), sample.describe(base)
    if isinstance(exposure, Contrast):
        return ContrastLabels(label, values_in_words(sample, level), *sides)
    ((name, code),) = level.items()
    exposed, unexposed = (sample.columns[name].label(value) for value in (code, base[name]))
    yes_against_no = words.truth(exposed) and words.truth(unexposed) is False
    known_as = study.description.exposure_names.get(name) if yes_against_no else None
    return ContrastLabels(label, exposed, *sides, known_as)
