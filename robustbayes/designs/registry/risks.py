"""Each arm's rate in each band is the registry's, times the share of the cases that it leaves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel, logsumexp

from robustbayes.arrays import Array, Index
from robustbayes.designs.outside import competing_place
from robustbayes.designs.registry.ages import AgeWindow
from robustbayes.designs.registry.cases import CasesByAge, SharesByBand
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.risks import changes_of_cases
from robustbayes.envelope.box import Box
from robustbayes.envelope.measures import Components, Lazy
from robustbayes.fitting.draws import SET_WEIGHTS, Draws
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.outside import WithRates
from robustbayes.scenarios.probe import Probe, with_ratios
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Moment, Risks, Unknowns
from robustbayes.scenarios.scenario import AS_OBSERVED, Frequency, Scenario

MOST_AGES = 60


def projected_risk(disease: Array, competing: Array) -> Array:
    """The chance of the disease first, from both cumulative rates within each of some spells."""
    either = disease + competing
    free_of_both = np.exp(either - np.cumsum(either, axis=0))
    return np.sum(free_of_both * disease * exprel(-either), axis=0)


@dataclass(frozen=True)
class Projection:
    """Risks against the scale of the registry's rates, and then those of the competing rates."""

    disease: dict[Scenario, Array]  # (spells, draws)
    competing: Array  # (sets of rates, spells)

    def values(self, point: Array, rows: Index) -> Components:
        def value(frequency: Frequency) -> Array:
            if frequency.scale == "people":  # a subgroup is one profile
                return np.ones(len(rows))
            disease = self.disease[frequency.scenario]
            competing = np.zeros(1)
            if len(self.competing):
                place = competing_place(frequency.scenario, len(self.competing))
                competing = self.competing[place, :, None] * point[1 + place]
            return projected_risk(disease[:, rows % disease.shape[1]] * point[0], competing)

        return Lazy(value)

    def part(self, spent: Array) -> "Projection":
        """The same, with only these shares of the spells."""
        disease = {scenario: own * spent[:, None] for scenario, own in self.disease.items()}
        return Projection(disease, self.competing.reshape(-1, len(spent)) * spent)


class RegistryRisks(Risks):
    fixed_scales = ("cases",)

    def __init__(self, question: Question, draws: Draws, sample: Sample, cases: CasesByAge) -> None:
        super().__init__(question, draws)
        assert isinstance(question.scope, AgeWindow)
        self._sample, self._cases, self._window = sample, cases, question.scope

    def unknowns(self, knowledge: Knowledge) -> Unknowns:
        assert isinstance(knowledge, WithRates)
        return Unknowns([], box=Box(self._projection.values, *knowledge.ends(self.draws)))

    def timeline(self, knowledge: Knowledge, most: int = MOST_AGES) -> Iterator[Moment]:
        assert isinstance(knowledge, WithRates)
        ends = knowledge.ends(self.draws)
        for age in self._window.shown_ages(min(most, MOST_AGES)):
            so_far = Box(self._projection.part(self._window.spent(age)).values, *ends)
            yield Moment(float(age), Unknowns([], box=so_far), Unknowns([]))

    def fixed(self, frequency: Frequency) -> Array:
        if frequency.scenario == AS_OBSERVED:
            return np.ones(len(self.draws))
        return self._remaining[frequency.scenario]

    @cached_property
    def _projection(self) -> Projection:
        window, scenarios = self._window, self.question.risk_scenarios
        statistic = _shares_by_band(self.question, self._sample, self._cases)
        logs = self.at_each_point(statistic, SET_WEIGHTS)
        logs = logs.reshape(len(logs), len(scenarios), -1, len(self.draws))
        # The rule for normal draws must hold for the sum over the bands, which is what is reported.
        weights = window.band_weights[:, None]
        each = self.draws.combine(logs)
        together = self.draws.combine(logsumexp(logs, axis=2, b=weights))
        each += (together - logsumexp(each, axis=1, b=weights))[:, None]
        disease = np.exp(each[:, window.band_of_spell]) * window.disease[:, None]
        return Projection(dict(zip(scenarios, disease, strict=True)), window.competing)

    @cached_property
    def _remaining(self) -> dict[Scenario, Array]:
        scenarios, changes, members = changes_of_cases(self.question, self._sample)
        asked = np.isin(self._cases.strata, self.question.arms.profile.strata)[None].astype(float)
        statistic = SharesByBand(self._cases, changes, members, asked)
        return dict(zip(scenarios, np.exp(self.propagate(statistic, SET_WEIGHTS)), strict=True))


def probe_risks(question: Question, sample: Sample, cases: CasesByAge) -> Probe:
    """The reported risks as the registry's rates go to 0."""
    window, scenarios = question.scope, question.risk_scenarios
    assert isinstance(window, AgeWindow)

    def report(outputs: list[Array]) -> Array:
        by_band = outputs[0].reshape(len(scenarios), len(window.members), -1)
        log_risks = logsumexp(by_band, axis=1, b=window.band_weights[:, None])
        return with_ratios(scenarios, log_risks, log_risks)

    return Probe([_shares_by_band(question, sample, cases)], report)


def _shares_by_band(question: Question, sample: Sample, cases: CasesByAge) -> SharesByBand:
    assert isinstance(question.scope, AgeWindow)
    changes = [
        sample.matrix_under(question.arms.settings[arm] | question.subgroups[subgroup])
        - sample.matrix
        for arm, subgroup in question.risk_scenarios
    ]
    everyone = np.ones((len(sample.people), len(changes)))
    return SharesByBand(cases, changes, everyone, question.scope.members)
