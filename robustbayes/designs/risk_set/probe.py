"""The reported risks as the baseline hazard goes to 0, with equal sampling fractions."""

import numpy as np
from scipy.special import logsumexp

from robustbayes.arrays import Array
from robustbayes.designs.risk_set.baseline import HazardSteps, per_unit_fraction
from robustbayes.designs.risk_set.curves import StandardisedRisks
from robustbayes.designs.risk_set.follow_up import FollowUp
from robustbayes.designs.sets.risks import remaining_cases
from robustbayes.envelope.problem import FAR
from robustbayes.fitting.conditional import Conditional
from robustbayes.scenarios.probe import Probe, with_ratios
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.question import Question


def probe_risks(question: Question, matrix: Array, likelihood: Conditional) -> Probe:
    follow_up, origin = question.scope, matrix.mean(axis=0)
    assert isinstance(follow_up, FollowUp)
    standards = list(follow_up.standards.values())
    steps = follow_up.events_by_stratum * per_unit_fraction(likelihood, follow_up.drawn)
    statistics: list[Statistic] = [HazardSteps(likelihood, matrix - origin, steps)]
    for people in standards:
        arms = [arm - origin for arm in people.arms]
        shares = people.shares / people.shares.sum()
        statistics.append(StandardisedRisks(arms, shares, np.array([-FAR])))
    if question.scenarios("cases"):
        statistics.append(remaining_cases(question, matrix, likelihood, follow_up.event_weights)[1])
    shares = np.reshape([people.shares.sum() for people in standards], (-1, 1, 1))

    def report(outputs: list[Array]) -> Array:
        log_hazards, *others = outputs
        log_rates, fractions = np.array(others[: len(standards)]), others[len(standards) :]
        log_risks = logsumexp(log_hazards[:, None] + log_rates, axis=0, b=shares)
        return np.vstack([with_ratios(log_risks, log_risks), *fractions])

    return Probe(statistics, report)
