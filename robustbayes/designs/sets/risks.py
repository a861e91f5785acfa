"""The share of the cases that each arm would leave, which sets give without any baseline."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.checks import check_set_work
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import SET_WEIGHTS, Draws
from robustbayes.fitting.subsets import moments
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import AS_OBSERVED, OBSERVED, REFERENCE, Frequency, Scenario
from robustbayes.scenarios.sums import LogSums


class RemainingCases(LogSums):
    """For each change of the rows, log(1 − attributable fraction) over the sets `counted`.

    Each row counts by its chance of being a case, and not by whether it is one: the observed
    cases would lose the fraction's correlation with the coefficients.
    """

    def __init__(
        self, likelihood: Conditional, changes: list[Array], members: Array, counted: Array
    ) -> None:
        """`members` is (rows, changes): 1 for the rows whose cases count."""
        self.members = members
        self.likelihood, self.changes, self.counted = likelihood, changes, counted
        self.rows, self.counts = len(likelihood.matrix), np.ones(len(counted))
        self.combine = np.column_stack([np.eye(len(changes)), -np.ones(len(changes))])

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        predictor = self.likelihood.matrix @ coefficients.T
        log_ratios = np.stack([change @ coefficients.T for change in self.changes], axis=-1)
        ratios = np.exp(np.minimum(log_ratios, PREDICTOR_LIMIT)) * self.members[:, None]
        expected = np.empty((len(self.counted), *ratios.shape[1:]))
        for stack in self.likelihood.stacks:
            expected[stack.sets] = moments(stack, predictor, ratios).mean
        for by_set in expected.T:
            yield by_set, self.counted[None]
        yield self.likelihood.cases[None].astype(float), self.counted[None]


def remaining_cases(
    question: Question, sample: Sample, likelihood: Conditional, counted: Array
) -> tuple[list[Scenario], RemainingCases]:
    """The scenarios whose cases a question counts, and the statistic that counts them."""
    scenarios, changes, members = changes_of_cases(question, sample)
    return scenarios, RemainingCases(likelihood, changes, members, counted)


def changes_of_cases(
    question: Question, sample: Sample
) -> tuple[list[Scenario], list[Array], Array]:
    """Those scenarios, their changes of the model's matrix, and the (rows, scenarios) in them."""
    scenarios = sorted({Scenario(REFERENCE), *question.scenarios("cases")} - {AS_OBSERVED})
    matrices = dict(enumerate(question.arms.matrices)) | {OBSERVED: sample.matrix}
    changes = [matrices[scenario.arm] - sample.matrix for scenario in scenarios]
    members = np.array([sample.rows_with(question.subgroups[s.subgroup]) for s in scenarios], float)
    return scenarios, changes, members.T


class SetRisks(Risks):
    """What a conditional design gives without any unknown. `counted` weights the sets."""

    fixed_scales = ("cases",)

    def __init__(
        self,
        question: Question,
        draws: Draws,
        sample: Sample,
        likelihood: Conditional,
        counted: Array,
    ) -> None:
        super().__init__(question, draws)
        check_set_work(likelihood.sizes, likelihood.cases, len(draws))
        self.sample, self.likelihood, self._counted = sample, likelihood, counted

    def fixed(self, frequency: Frequency) -> Array:
        if frequency.scenario == AS_OBSERVED:
            return np.ones(len(self.draws))
        return self._remaining[frequency.scenario]

    @cached_property
    def _remaining(self) -> dict[Scenario, Array]:
        scenarios, statistic = remaining_cases(
            self.question, self.sample, self.likelihood, self._counted
        )
        return dict(zip(scenarios, np.exp(self.propagate(statistic, SET_WEIGHTS)), strict=True))
