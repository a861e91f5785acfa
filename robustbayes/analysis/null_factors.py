"""How strong confounding must be to explain a finding away: what an E-value is made from."""

from dataclasses import replace

import pandas as pd

from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.biases.checks import require_binary_exposure
from robustbayes.biases.confounding import null_factor
from robustbayes.envelope.measures import Combination, Measure
from robustbayes.errors import RobustBayesError, collecting
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import COLUMNS
from robustbayes.scenarios import quantities
from robustbayes.scenarios.quantities import Quantities
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.scenario import REFERENCE, Frequency, Scenario

NAME = "null_ratio"  # a ratio, so that imputed tables pool its logarithm


def null_factors(fitted: FittedQuestion, knowledge: Knowledge) -> pd.DataFrame:
    """A row for each contrast, in the columns of a result."""
    if not fitted.question.scope.absolute:
        raise RobustBayesError(
            "An E-value is taken from the risks, which this design only bounds. State the risk "
            "without exposure, with tau=rb.BaselineRisk(low, high)."
        )
    with collecting(quiet=True):
        rows = fitted.asking(_question).rows(knowledge)
    if not rows:
        raise RobustBayesError("An E-value needs the strata's sizes; give them in rb.ByStratum.")
    return pd.DataFrame(rows, columns=COLUMNS)


def _question(fitted: FittedQuestion) -> Question:
    question = replace(fitted.question, breakdown=None, also_needed=frozenset())
    scope, subgroup = question.scope, question.subgroups[_subgroup_of(question)]
    if scope.is_profile(question.arms, subgroup) or not scope.population:
        return _of_ratios(question)
    return _of_average(fitted, question)


def _subgroup_of(question: Question) -> int:
    """The one that the question's quantities are of."""
    first = question.quantities[question.contrasts[0].label]
    (frequency, *_) = next(iter(first.values())).names
    assert isinstance(frequency, Frequency)
    return frequency.scenario.subgroup


def _of_ratios(question: Question) -> Question:
    """Where nothing is averaged, it is the risk ratio."""
    scale, subgroup = question.scope.scales[0], _subgroup_of(question)
    found: dict[str, Quantities] = {
        labels.label: {
            NAME: quantities.ratio(scale, Scenario(REFERENCE, subgroup), Scenario(arm, subgroup))
        }
        for arm, labels in enumerate(question.contrasts, start=1)
    }
    return replace(question, quantities=found)


def _of_average(fitted: FittedQuestion, question: Question) -> Question:
    """An averaged ratio is no bound, so the exposed and the unexposed are taken apart."""
    sample, arms = fitted.study.sample, question.arms
    if arms.profile.covariates:
        raise RobustBayesError("For an E-value, at= must set every covariate or none.")
    require_binary_exposure(sample, arms, "An E-value of averaged risks")
    groups = [question.subgroups[_subgroup_of(question)] | own for own in arms.exposures]
    for setting in groups:
        rows = sample.rows_with(setting)
        if not rows.any():
            raise RobustBayesError(f"An E-value needs someone with {sample.describe(setting)}.")
        question.scope.check_subgroup(setting, rows, sample.describe(setting))
    parts = tuple(
        Measure.component(Frequency(question.scope.scales[0], Scenario(arm, group)))
        for group in (1, 2)
        for arm in (0, 1)
    )
    found: dict[str, Quantities] = {
        question.contrasts[0].label: {NAME: Combination(null_factor, parts)}
    }
    return replace(question, subgroups=[{}, *groups], directions={}, quantities=found, sized=True)
