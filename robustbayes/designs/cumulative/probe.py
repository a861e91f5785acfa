"""The reported risks as τ goes to 0, and at the sample's own share of cases."""

import numpy as np
from scipy.special import log_expit, log_softmax, logit, logsumexp

from robustbayes.arrays import Array
from robustbayes.designs.cumulative.source_population import SourcePopulation
from robustbayes.designs.sample import Sample
from robustbayes.scenarios.probe import Probe, with_ratios
from robustbayes.scenarios.propagate import Statistic
from robustbayes.scenarios.scenario import Arms

RARE = 40.0  # so far below the sample's logit, the offsets are at their limits


def probe_risks(sample: Sample, arms: Arms) -> Probe:
    """Strata count by their cases for a rare disease, and by their people at the sample's share."""
    statistics: list[Statistic] = []
    sizes, logits = [], []
    for k in arms.profile.strata:
        rows = sample.rows_in([k])
        sizes.append(sample.people[rows].sum())
        logits.append(logit(sample.cases[rows].sum() / sizes[-1]))
        matrices = [matrix[rows] for matrix in arms.matrices]
        nodes = np.array([logits[-1] - RARE, logits[-1]])
        statistics.append(
            SourcePopulation(sample.matrix[rows], sample.people[rows], matrices, nodes)
        )
    shares = np.reshape(sizes, (-1, 1, 1)) / np.sum(sizes)

    def report(outputs: list[Array]) -> Array:
        by_stratum = np.array(outputs)
        rare_offsets, sampled_offsets = np.split(by_stratum[:, 2:], 2, axis=1)
        # Over τ, so the reference's is also log(1 − attributable fraction).
        rare = logsumexp(rare_offsets + log_softmax(by_stratum[:, 1:2], axis=0), axis=0)
        risk_logits = sampled_offsets + np.reshape(logits, (-1, 1, 1))
        ill, well = (logsumexp(log_expit(s * risk_logits), axis=0, b=shares) for s in (1, -1))
        return np.vstack([with_ratios(rare, rare), with_ratios(ill - well, ill)])

    return Probe(statistics, report)
