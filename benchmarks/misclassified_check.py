"""The coverage of the misclassification posterior, computed without the package's model or sampler.

python -m benchmarks.misclassified_check

The first 200 studies are those of `python -m benchmarks.coverage_biases posterior`. The likelihood
and the priors for the error rates are the same, and the priors for the log odds are as vague.
Importance sampling is quick enough for 2,000 studies, which tell chance from a fault of the method.
"""

import zlib

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, ndtr, softmax
from scipy.stats import multivariate_t

from benchmarks.coverage_biases import TAU, recorded_with_error, truth

STUDIES, DRAWS = 2000, 8000
# At each level of the covariate, the log odds of being a case and of true exposure; then the log
# odds ratio, and the normal scores of the sensitivity and the specificity.
CASE, EXPOSURE, RATIO, SENSITIVITY, SPECIFICITY = slice(0, 5), slice(5, 10), [10], [11], [12]
PRIOR_SD = np.r_[np.full(11, 5), 1, 1]


def cells(points):
    """The probabilities by outcome, true exposure and point, given each level of the covariate."""
    case, exposure, ratio = points[:, CASE], points[:, EXPOSURE], points[:, RATIO]
    log_odds = np.array([[np.zeros_like(case), exposure], [case, case + exposure + ratio]])
    return softmax(log_odds, axis=(0, 1))


def log_posterior(points, counts):
    sensitivity = 0.8 + 0.15 * ndtr(points[:, SENSITIVITY])
    specificity = 0.92 + 0.07 * ndtr(points[:, SPECIFICITY])
    unexposed, exposed = cells(points).swapaxes(0, 1)
    positive = unexposed * (1 - specificity) + exposed * sensitivity
    recorded = np.stack([unexposed + exposed - positive, positive], axis=1)
    likelihood = np.einsum("yxz,yxpz->p", counts, np.log(recorded))
    return likelihood - np.sum((points / PRIOR_SD) ** 2, axis=1) / 2


def weighted_draws(counts, random):
    """Draws from a t distribution around the mode, and their importance weights."""
    mode = minimize(lambda x: -log_posterior(x[None], counts)[0], np.zeros(len(PRIOR_SD))).x
    size, step = len(mode), 1e-3
    steps = step * np.eye(size)

    def around(one, other):
        points = mode + one * steps[:, None] + other * steps[None]
        return log_posterior(points.reshape(-1, size), counts).reshape(size, size)

    curvature = (around(1, -1) + around(-1, 1) - around(1, 1) - around(-1, -1)) / (2 * step) ** 2
    proposal = multivariate_t(mode, 1.1 * np.linalg.inv(curvature), df=7, seed=random)
    points = proposal.rvs(DRAWS)
    return points, softmax(log_posterior(points, counts) - proposal.logpdf(points))


def quantities(points, counts, random):
    levels = random.dirichlet(counts.sum(axis=(0, 1)), len(points))
    controls, cases = cells(points).sum(axis=1) * levels
    case_share = cases.sum(axis=1, keepdims=True)
    population = TAU * cases / case_share + (1 - TAU) * controls / (1 - case_share)
    log_odds = points[:, CASE] + np.log(TAU / (1 - TAU) * (1 - case_share) / case_share)
    reference = np.sum(population * expit(log_odds), axis=1)
    exposed = np.sum(population * expit(log_odds + points[:, RATIO]), axis=1)
    found = {"risk_reference": reference, "risk_exposed": exposed}
    found |= {"risk_difference": exposed - reference, "risk_ratio": exposed / reference}
    return found | {"attributable_fraction": 1 - reference / TAU}


def covered(number):
    random = np.random.default_rng([zlib.crc32(b"posterior"), number])
    data = recorded_with_error(random)
    counts = data[["controls", "cases"]].to_numpy().T.reshape(2, 2, 5)
    points, weights = weighted_draws(counts, random)
    drawn = quantities(points, counts, random)
    return {
        name: 0.025 < weights[drawn[name] < true].sum() < 0.975 for name, true in truth(1).items()
    }


if __name__ == "__main__":
    found = pd.DataFrame(map(covered, range(STUDIES)))
    print(100 * pd.DataFrame({200: found.head(200).mean(), STUDIES: found.mean()}))
