"""The reported risks as τ goes to 0, and at the sample's own share of cases."""

import numpy as np
from scipy.special import log_expit

from robustbayes.arrays import Array
from robustbayes.designs.cumulative.stratum import StratumRows
from robustbayes.designs.sample import Sample
from robustbayes.scenarios.probe import Probe, with_ratios
from robustbayes.scenarios.question import Question

RARE = 40.0  # so far below the sample's logit, the offsets are at their limits


def probe_risks(sample: Sample, question: Question) -> Probe:
    """Strata count by their cases for a rare disease, and by their people at the sample's share."""
    chosen, scenarios = question.arms.profile.strata, question.risk_scenarios
    strata = [StratumRows(sample, question, k) for k in chosen]
    logits = np.array([stratum.sampled_logit for stratum in strata])[:, None, None]
    fractions = np.array([stratum.fractions for stratum in strata])[..., None]
    shares = fractions * np.bincount(sample.strata.codes, sample.people)[chosen, None, None]

    def report(outputs: list[Array]) -> Array:
        offsets = np.array([rows.offsets(own) for rows, own in zip(strata, outputs, strict=True)])
        log_cases = np.array([own[1:2] for own in outputs])
        # Over τ, so the reference's is also log(1 − attributable fraction).
        rare = _log_sum(offsets[:, 0] + log_cases, fractions)
        rare -= _log_sum(log_cases, fractions)
        risks = offsets[:, 1] + logits
        ill, well = (_log_sum(log_expit(sign * risks), shares) for sign in (1, -1))
        return np.vstack(
            [with_ratios(scenarios, rare, rare), with_ratios(scenarios, ill - well, ill)]
        )

    nodes = np.array([-RARE, 0])
    return Probe([rows.statistic(rows.sampled_logit + nodes) for rows in strata], report)


def _log_sum(logs: Array, weights: Array) -> Array:
    """Over the strata. SciPy's logsumexp is slow on arrays this small."""
    with np.errstate(divide="ignore"):
        return np.logaddexp.reduce(logs + np.log(weights), axis=0)
