"""From a user's exposure, reference and `at=` to the arms of a question."""

from collections.abc import Mapping

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.table import Value, find_name
from robustbayes.designs.checks.linked import warn_of_linked_columns, warn_outside_strata
from robustbayes.designs.sample import Sample
from robustbayes.errors import RobustBayesError, quote
from robustbayes.formulas import contrast
from robustbayes.formulas.contrast import Exposure, Setting
from robustbayes.scenarios.scenario import Arms, Profile, constant_change

At = Mapping[str, Value]


def reference_setting(sample: Sample, exposure: Exposure, reference: Value | None) -> Setting:
    """The setting that counts as unexposed. Refuses an exposure that the matching hides."""
    base = contrast.reference_setting(sample.predictors, exposure, reference)
    for name in base:
        if name in sample.stratum_columns:
            raise RobustBayesError(
                f"The study was matched on {quote(name)}, which has one value in each stratum, so "
                "it cannot show its effect."
            )
        if sample.matched_on(name):
            raise RobustBayesError(
                f"The exposure {quote(name)} is constant within every set, so the sets hold no "
                "information on its effect."
            )
    return base


def parse_profile(sample: Sample, at: At | None, exposures: Setting) -> Profile:
    """Sort `at=` into the covariates to set and the strata to select."""
    if at is not None and not isinstance(at, Mapping):
        raise RobustBayesError('at must map columns to values, as in at={"age": 60}.')
    covariates, selection, said = {}, {}, []
    for given, value in (at or {}).items():
        name = find_name(given, sample.all_columns) or ""
        if name in sample.stratum_columns:
            code = contrast.code_of(sample.stratum_columns[name], value, factor=True)
            selection[name] = code
        else:
            ((name, code),) = contrast.setting(sample.predictors, {given: value}, "In at=,").items()
            covariates[name] = code
        if name in exposures:
            raise RobustBayesError(f"{quote(name)} is the exposure; take it out of at=.")
        said.append(sample.describe({name: code}))
    strata = sample.strata_with(selection)
    if not strata:
        raise RobustBayesError(f"No matching stratum has {sample.describe(selection)}.")
    return Profile(covariates, selection, strata, ", ".join(said))


def build_arms(sample: Sample, exposures: list[Setting], profile: Profile) -> Arms:
    """The model's matrix under each setting of the exposures, the reference first."""
    settings = [exposure | profile.covariates for exposure in exposures]
    warn_outside_strata(sample.predictors, sample.strata, settings[-1], profile.strata)
    matrices = [sample.matrix_under(setting) for setting in settings]
    warn_of_linked_columns(sample, exposures, matrices, profile.covariates)
    return arms_of(sample, settings, matrices, profile)


def arms_of(
    sample: Sample, settings: list[Setting], matrices: list[Array], profile: Profile
) -> Arms:
    """Some matrices as arms, with the change that each makes to the first."""
    rows = sample.rows_in(profile.strata)
    directions = [constant_change(matrices[0][rows], matrix[rows]) for matrix in matrices]
    reference, *others = (sample.people[rows] @ matrix[rows] for matrix in matrices)
    effect = np.sum([total - reference for total in others], axis=0)
    return Arms(settings, matrices, directions, effect, profile)
