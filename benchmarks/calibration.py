"""Simulation-based calibration of the PyMC models.

    python -m benchmarks.calibration [REPLICATES]

Parameters are drawn from the prior, data from them, and the posterior by NUTS. If all is right,
each true value's rank among the posterior draws is uniform.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit, softmax

import robustbayes as rb

ROWS, SET_SIZE, KEPT, THINNING = 120, 4, 99, 3
SLOPES = {"x": (0.5, 6.0), "z": (0.5, 2.0)}
PRIORS = {"Intercept": (0.3, 1.5)} | SLOPES
TAU = (6, 60)


def from_prior(random, priors):
    ends = np.log(list(priors.values()))
    return random.normal(ends.mean(axis=1), np.ptp(ends, axis=1) / 3.919928)


def covariates(random):
    return pd.DataFrame({"x": random.integers(2, size=ROWS), "z": random.normal(size=ROWS)})


def predictor(data, theta):
    """The intercept's prior applies at the mean covariates."""
    return theta[0] + ((data - data.mean()) @ theta[1:]).to_numpy()


def cumulative(random):
    data, theta, tau = covariates(random), from_prior(random, PRIORS), random.beta(*TAU)
    eta, weights = predictor(data, theta), random.exponential(size=ROWS)
    study = rb.CaseControl("case ~ x + z", data.assign(case=random.random(ROWS) < expit(eta)))
    profile = theta[0] + ([1, 0] - data.mean()) @ theta[1:]
    risk = expit(profile + logit(tau) - np.log(weights @ expit(eta) / (weights @ expit(-eta))))
    options = {"tau": rb.Prior.beta(*TAU), "priors": PRIORS, "at": {"z": 0}}
    return study, options, {"odds_ratio": np.exp(theta[1]), "tau": tau, "risk_exposed": risk}


def poisson(random):
    data, theta, time = covariates(random), from_prior(random, PRIORS), random.uniform(0.2, 1, ROWS)
    events = random.poisson(time * np.exp(predictor(data, theta)))
    study = rb.Cohort("d ~ x + z", data.assign(d=events, t=time), person_time="t", case="count")
    rate = np.exp(theta[0] + ([1, 0] - data.mean()) @ theta[1:])
    return (
        study,
        {"priors": PRIORS, "at": {"z": 0}},
        {"rate_ratio": np.exp(theta[1]), "rate_exposed": rate},
    )


def in_sets(random, cases):
    """Sets whose cases are drawn with probability proportional to the product of their risks."""
    data, beta = covariates(random), from_prior(random, SLOPES)
    subsets = np.array([row for row in np.ndindex(*[2] * SET_SIZE) if sum(row) == cases])
    chances = softmax((data @ beta).to_numpy().reshape(-1, SET_SIZE) @ subsets.T, axis=1)
    case = (random.multinomial(1, chances) @ subsets).ravel()
    return data.assign(case=case, set=np.arange(ROWS) // SET_SIZE + 1), np.exp(beta[0])


def risk_set(random):
    data, ratio = in_sets(random, 1)
    study = rb.RiskSet("case ~ x + z", data, sets="set", time="set")
    options = {"tau": rb.SamplingFraction(rb.Prior.beta(*TAU)), "priors": SLOPES}
    return study, options, {"rate_ratio": ratio, "tau": random.beta(*TAU)}


def matched_two_cases(random):
    data, ratio = in_sets(random, 2)
    return rb.Matched("case ~ x + z", data, sets="set"), {"priors": SLOPES}, {"odds_ratio": ratio}


def ranks(model, number):
    study, options, truth = model(np.random.default_rng([2002, number]))
    result = rb.posterior(
        study, "x", chains=1, draws=KEPT * THINNING, seed=number, progress=False, **options
    )
    draws = result.idata.posterior
    return {
        name: int((draws[name].values[0, ::THINNING] < value).sum())
        for name, value in truth.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # such short chains always warn
    replicates = int(sys.argv[1]) if sys.argv[1:] else 200
    print(
        "| Model | Quantity | Ranks by fifths | In the central 90% | p, uniform "
        "|\n|---|---|---|---|---|"
    )
    for model in (cumulative, poisson, risk_set, matched_two_cases):
        for name, found in pd.DataFrame(ranks(model, n) for n in range(replicates)).items():
            p = stats.chisquare(np.bincount(found // 10, minlength=10)).pvalue
            fifths = " ".join(map(str, np.bincount(found // 20, minlength=5)))
            print(
                f"| {model.__name__} | {name} | {fifths} | {found.between(5, 94).mean():.1%} | "
                f"{p:.2f} |",
                flush=True,
            )
