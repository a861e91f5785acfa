"""The reported risks as the baseline hazard goes to 0, with equal sampling fractions."""

import numpy as np
from scipy.special import logsumexp

from robustbayes.arrays import Array
from robustbayes.designs.risk_set.baseline import HazardSteps, per_unit_fraction
from robustbayes.designs.risk_set.curves import StandardisedRisks
from robustbayes.designs.risk_set.follow_up import FollowUp, scenario_shares
from robustbayes.designs.sample import Sample
from robustbayes.designs.sets.risks import remaining_cases
from robustbayes.envelope.problem import FAR
from robustbayes.fitting.conditional import Conditional
from robustbayes.scenarios.probe import Probe, with_ratios
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.question import Question


def probe_risks(question: Question, sample: Sample, likelihood: Conditional) -> Probe:
    follow_up, origin = question.scope, sample.matrix.mean(axis=0)
    assert isinstance(follow_up, FollowUp)
    standards = [people.under(question, origin) for people in follow_up.standards.values()]
    steps = follow_up.events_by_stratum * per_unit_fraction(likelihood, follow_up.drawn)
    statistics: list[Statistic] = [HazardSteps(likelihood, sample.matrix - origin, steps)]
    for people in standards:
        statistics.append(StandardisedRisks(people.matrices, people.shares, np.array([-FAR])))
    if question.scenarios("cases"):
        statistics.append(remaining_cases(question, sample, likelihood, follow_up.event_weights)[1])
    shares = scenario_shares(question, standards)[..., None]

    def report(outputs: list[Array]) -> Array:
        log_hazards, *others = outputs
        log_rates, fractions = np.array(others[: len(standards)]), others[len(standards) :]
        log_risks = logsumexp(log_hazards[:, None] + log_rates, axis=0, b=shares)
        return np.vstack([with_ratios(question.risk_scenarios, log_risks, log_risks), *fractions])

    return Probe(statistics, report)
