"""One matching stratum's rows under a question's scenarios. An unmatched study is one stratum."""

import numpy as np
from scipy.special import logit

from robustbayes.arrays import Array, same_rows
from robustbayes.designs.cumulative.source_population import SourcePopulation
from robustbayes.designs.sample import Sample
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.scenario import AS_OBSERVED, EVERYONE, OBSERVED, REFERENCE, Scenario


class StratumRows:
    """A subgroup that holds all of the stratum, or none of it, needs no work of its own.

    Attributes
    ----------
    scenarios
        The question's, in the order of `offsets` and `fractions`.
    fractions
        The share of the stratum's people in each scenario's subgroup.
    sampled_logit
        Of the stratum's share of cases in the sample.
    """

    def __init__(self, sample: Sample, question: Question, stratum: int) -> None:
        rows = sample.rows_in([stratum])
        self._matrix, self._people = sample.matrix[rows], sample.weighted_people[rows]
        self._places_in_study = rows
        # Unless it is asked for, a subgroup's size counts only against that in other strata.
        self._unsized = len(sample.strata) == 1 and not question.sized
        self.sampled_logit = float(logit(sample.weighted_cases[rows].sum() / self._people.sum()))
        members = [sample.rows_with(setting)[rows] for setting in question.subgroups]
        self._absent = [k for k, own in enumerate(members) if not own.any()]
        self._partial = {k: own for k, own in enumerate(members) if own.any() and not own.all()}
        self.scenarios = question.risk_scenarios
        shares = np.array([self._people @ own for own in members]) / self._people.sum()
        self.fractions = shares[[scenario.subgroup for scenario in self.scenarios]]
        stand_ins = [
            Scenario(arm, subgroup if subgroup in self._partial else EVERYONE)
            for arm, subgroup in self.scenarios
        ]
        self._worked = sorted(set(stand_ins) - {AS_OBSERVED})
        self._places = [[*self._worked, AS_OBSERVED].index(scenario) for scenario in stand_ins]
        arms = {s.arm for s in self._worked} - {OBSERVED}
        by_arm = {arm: question.arms.matrices[arm][rows] for arm in arms} | {OBSERVED: self._matrix}
        self.matrices = [by_arm[scenario.arm] for scenario in self._worked]
        first, asked = self._worked[0], stratum in question.arms.profile.strata
        self._changes = [
            question.arms.directions[arm]
            if asked and arm != OBSERVED and Scenario(REFERENCE, subgroup) == first
            else None
            for arm, subgroup in self._worked
        ]

    @property
    def at_profiles(self) -> bool:
        """Whether everyone has the same covariates in every scenario."""
        return all(map(same_rows, self.matrices))

    def statistic(self, nodes: Array) -> SourcePopulation:
        found = SourcePopulation(
            self._matrix,
            self._people,
            self.matrices,
            nodes,
            members=[self._partial.get(scenario.subgroup) for scenario in self._worked],
            sized=None if self._unsized else list(self._partial.values()),
            changes=self._changes,
        )
        found.places = self._places_in_study
        return found

    def offsets(self, outputs: Array, points: Array | None = None) -> Array:
        """(..., nodes, scenarios, draws), from the statistic's (..., outputs, draws).

        A statistic with no nodes, as at profiles, needs the coefficients' `points` too.
        """
        if points is None:
            worked = outputs[..., 2 + 2 * len(self._sized) :, :]
        else:
            profiles = np.array([matrix[0] for matrix in self.matrices])
            worked = profiles @ points.swapaxes(-1, -2) - outputs[..., :1, :]
        by_node = worked.reshape(*outputs.shape[:-2], -1, len(self._worked), outputs.shape[-1])
        if len(self._worked) in self._places:  # as observed, the risk is τ itself
            by_node = np.concatenate([by_node, np.zeros_like(by_node[..., :1, :])], axis=-2)
        return by_node[..., self._places, :]

    def subgroup_sizes(self, outputs: Array) -> dict[int, Array]:
        """From (outputs, draws), each subgroup's (2, draws) shares of the cases and controls."""
        sizes = {k: np.exp(outputs[2 + 2 * j : 4 + 2 * j]) for j, k in enumerate(self._sized)}
        return sizes | {k: np.zeros((2, outputs.shape[1])) for k in self._absent}

    @property
    def _sized(self) -> list[int]:
        return [] if self._unsized else list(self._partial)
