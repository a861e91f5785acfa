"""Each scenario's risk or rate in a cohort, which has no unknown to range over."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustbayes.arrays import Array, Mask
from robustbayes.designs.sample import Sample
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.priors.knowledge import Knowledge
from robustbayes.scenarios.probe import Probe
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Risks, Unknowns
from robustbayes.scenarios.scenario import EVERYONE, OBSERVED, REFERENCE, Frequency, Scenario
from robustbayes.scenarios.sums import LogSums


class AverageRisks(LogSums):
    """For each scenario, the log of its average risk over that of its subgroup's reference.

    For the reference itself it is the log of the risk. Ratios vary less than risks, so the fast
    form for many rows is held to them. `scenarios` are sorted, with each subgroup's reference.
    """

    def __init__(
        self,
        likelihood: Glm,
        arms: list[Array],
        subgroups: list[Mask],
        scenarios: list[Scenario],
        *,
        surveyed: bool = False,
    ) -> None:
        self.likelihood, self.arms, self.scenarios = likelihood, arms, scenarios
        self.rows = len(likelihood.matrix)
        # Outside a survey, person-time is taken as given. People are a sample, and get weights.
        self.rates = isinstance(likelihood, Poisson)
        self.counts = None if self.rates and not surveyed else likelihood.sizes
        sizes = likelihood.sizes if self.counts is None else np.ones(self.rows)
        self.members = np.array(subgroups) * sizes
        self.references = [scenarios.index(Scenario(REFERENCE, s.subgroup)) for s in scenarios]
        # The sums are each scenario's expected cases, and then each subgroup's size.
        self.combine = np.eye(len(scenarios), len(scenarios) + len(subgroups))
        for place, (scenario, reference) in enumerate(zip(scenarios, self.references, strict=True)):
            divisor = len(scenarios) + scenario.subgroup if place == reference else reference
            self.combine[place, divisor] = -1

    def terms(self, coefficients: Array) -> Iterator[tuple[Array, Array]]:
        for arm in sorted({scenario.arm for scenario in self.scenarios}):
            matrix = self.likelihood.matrix if arm == OBSERVED else self.arms[arm]
            subgroups = [scenario.subgroup for scenario in self.scenarios if scenario.arm == arm]
            yield self.likelihood.mean(coefficients @ matrix.T), self.members[subgroups]
        yield np.ones((len(coefficients), self.rows)), self.members

    def links(self, outputs: Array) -> Array:
        """From (scenarios, draws) outputs to the logit of each risk, or the log of each rate."""
        logs = outputs + outputs[self.references]
        logs[self.references] = outputs[self.references]
        if self.rates:
            return logs
        logs = np.minimum(logs, -1e-15)
        return logs - np.log(-np.expm1(logs))

    def probe(self) -> Probe:
        """Each arm's risk on its link scale, and every ratio to a reference."""
        arms = [k for k, s in enumerate(self.scenarios) if s.arm != OBSERVED]
        ratios = [k for k, reference in enumerate(self.references) if k != reference]
        return Probe([self], lambda own: np.vstack([self.links(own[0])[arms], own[0][ratios]]))


def average_risks(question: Question, sample: Sample) -> AverageRisks:
    """The statistic for all of a question's scenarios."""
    needed = set(question.scenarios("risk", "rate"))
    needed |= {Scenario(REFERENCE, scenario.subgroup) for scenario in needed}
    subgroups = [sample.rows_with(setting) for setting in question.subgroups]
    model, surveyed = sample.likelihood, sample.units is not None
    assert isinstance(model, Glm)
    return AverageRisks(model, question.arms.matrices, subgroups, sorted(needed), surveyed=surveyed)


class CohortRisks(Risks):
    """Risks, or rates with person-time, averaged over the cohort."""

    fixed_scales = ("risk", "rate", "people")
    thin_cells_bias = False

    def __init__(self, question: Question, draws: Draws, statistic: AverageRisks) -> None:
        super().__init__(question, draws)
        self._statistic = statistic

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        return Unknowns([])

    def fixed(self, frequency: Frequency) -> Array:
        """A subgroup's own average, times its share of the cohort, which is taken as given."""
        statistic = self._statistic
        sizes = statistic.likelihood.sizes @ (statistic.members > 0).T
        share = sizes[frequency.scenario.subgroup] / sizes[EVERYONE]
        if frequency.scale == "people":
            return np.full(len(self.draws), share)
        link = self._links[statistic.scenarios.index(frequency.scenario)]
        return share * statistic.likelihood.mean(link)

    @cached_property
    def _links(self) -> Array:
        outputs = self.at_each_point(self._statistic, WEIGHTS)
        return self.draws.combine(np.array([self._statistic.links(own) for own in outputs]))
