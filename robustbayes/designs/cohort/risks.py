"""Each scenario's risk or rate in a cohort, which has no unknown to range over."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import log_expit, logit

from robustbayes.arrays import Array, Mask
from robustbayes.designs.sample import Sample
from robustbayes.fitting.draws import WEIGHTS, Draws
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.priors.knowledge import Knowledge
from robustbayes.scenarios.propagate import direct
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Risks, Unknowns
from robustbayes.scenarios.scenario import AS_OBSERVED, OBSERVED, REFERENCE, Frequency, Scenario
from robustbayes.scenarios.sums import LogSums


class AverageRisks(LogSums):
    """For each scenario, the log of its average risk over that of its subgroup's reference.

    For the reference itself it is the log of the risk. Ratios vary less than risks, so the fast
    form for many rows is held to them. `scenarios` are sorted, with each subgroup's reference.
    """

    def __init__(
        self, likelihood: Glm, arms: list[Array], subgroups: list[Mask], scenarios: list[Scenario]
    ) -> None:
        self.likelihood, self.arms, self.scenarios = likelihood, arms, scenarios
        self.rows = len(likelihood.matrix)
        # Person-time is taken as given; a cohort's people are a sample, so they get weights.
        self.counts = None if isinstance(likelihood, Poisson) else likelihood.sizes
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

    def log_risks(self, outputs: Array) -> Array:
        """From the outputs, with the scenarios first, to the log of each risk."""
        logs = outputs + outputs[self.references]
        logs[self.references] = outputs[self.references]
        return logs


class CohortRisks(Risks):
    """Risks, or rates with person-time, averaged over the cohort."""

    fixed_scales = ("risk", "rate")
    thin_cells_bias = False

    def __init__(self, question: Question, draws: Draws, sample: Sample, likelihood: Glm) -> None:
        super().__init__(question, draws)
        needed = {AS_OBSERVED, *question.scenarios(*self.fixed_scales)}
        needed |= {Scenario(REFERENCE, scenario.subgroup) for scenario in needed}
        subgroups = [sample.rows_with(setting) for setting in question.subgroups]
        self._statistic = AverageRisks(
            likelihood, question.arms.matrices, subgroups, sorted(needed)
        )

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        return Unknowns([])

    def fixed(self, frequency: Frequency) -> Array:
        return np.exp(self._log_risks[self._statistic.scenarios.index(frequency.scenario)])

    @cached_property
    def _log_risks(self) -> Array:
        statistic = self._statistic
        outputs = self.propagate(statistic, WEIGHTS)
        logs = statistic.log_risks(outputs)
        if self.draws.centre is None:
            return logs
        # Normal draws of many terms raise an average risk by about terms / (2 × events), which
        # the true posterior does not do. So each median is put on its estimate.
        fitted = direct(statistic, self.draws.centre[None], None).T
        wanted = statistic.log_risks(fitted)
        if statistic.counts is None:
            logs += wanted - np.median(logs, axis=1, keepdims=True)
        else:
            odds, wanted = (logit(np.exp(np.minimum(v, -1e-15))) for v in (logs, wanted))
            logs = log_expit(odds + wanted - np.median(odds, axis=1, keepdims=True))
        logs[0] = logs[statistic.references[0]] + outputs[0] + fitted[0] - np.median(outputs[0])
        return logs
