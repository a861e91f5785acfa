"""The share of the cases that each arm would leave, which sets give without any baseline."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.sets.checks import check_set_work
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.draws import SET_WEIGHTS, Draws
from robustbayes.fitting.subsets import moments
from robustbayes.scenarios.lattice import PREDICTOR_LIMIT
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Risks
from robustbayes.scenarios.scenario import AS_OBSERVED, REFERENCE, Frequency, Scenario
from robustbayes.scenarios.sums import LogSums


class RemainingCases(LogSums):
    """For each change of the rows, log(1 − attributable fraction) over the sets `counted`.

    Each row counts by its chance of being a case, and not by whether it is one: the observed
    cases would lose the fraction's correlation with the coefficients.
    """

    def __init__(self, likelihood: Conditional, changes: list[Array], counted: Array) -> None:
        self.likelihood, self.changes, self.counted = likelihood, changes, counted
        self.rows, self.counts = len(likelihood.matrix), np.ones(len(counted))
        self.combine = np.column_stack([np.eye(len(changes)), -np.ones(len(changes))])

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        predictor = self.likelihood.matrix @ coefficients.T
        log_ratios = np.stack([change @ coefficients.T for change in self.changes], axis=-1)
        ratios = np.exp(np.minimum(log_ratios, PREDICTOR_LIMIT))
        expected = np.empty((len(self.counted), *ratios.shape[1:]))
        for stack in self.likelihood.stacks:
            expected[stack.sets] = moments(stack, predictor, ratios).mean
        for by_set in expected.T:
            yield by_set, self.counted[None]
        yield self.likelihood.cases[None].astype(float), self.counted[None]


def remaining_cases(
    question: Question, matrix: Array, likelihood: Conditional, counted: Array
) -> tuple[list[Scenario], RemainingCases]:
    """The scenarios whose cases a question counts, and the statistic that counts them."""
    scenarios = sorted({Scenario(REFERENCE), *question.scenarios("cases")} - {AS_OBSERVED})
    changes = [question.arms.matrices[scenario.arm] - matrix for scenario in scenarios]
    return scenarios, RemainingCases(likelihood, changes, counted)


class SetRisks(Risks):
    """What a conditional design gives without any unknown. `counted` weights the sets."""

    fixed_scales = ("cases",)

    def __init__(
        self,
        question: Question,
        draws: Draws,
        matrix: Array,
        likelihood: Conditional,
        counted: Array,
    ) -> None:
        super().__init__(question, draws)
        check_set_work(likelihood.sizes, likelihood.cases, len(draws))
        self.matrix, self.likelihood, self._counted = matrix, likelihood, counted

    def fixed(self, frequency: Frequency) -> Array:
        if frequency.scenario == AS_OBSERVED:
            return np.ones(len(self.draws))
        return self._remaining[frequency.scenario]

    @cached_property
    def _remaining(self) -> dict[Scenario, Array]:
        scenarios, statistic = remaining_cases(
            self.question, self.matrix, self.likelihood, self._counted
        )
        return dict(zip(scenarios, np.exp(self.propagate(statistic, SET_WEIGHTS)), strict=True))
