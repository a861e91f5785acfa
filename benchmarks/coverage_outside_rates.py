"""How often `bounds` holds the truth with a stated baseline, registry rates or competing deaths.

python -m benchmarks.coverage_outside_rates [WORD ...] [--replicates N] [--workers N]

Where a figure is stated as a range, the truth is at one of its ends, which is the hardest case.
"""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import robustbayes as rb
from benchmarks import replicates
from benchmarks.many_terms import Drawn

RATIO, COVARIATE_RATIO, CONTROLS = 3.0, 2.0, 2
X, Z = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])  # the four kinds of people
RATIOS = RATIO**X * COVARIATE_RATIO**Z

AGES = list(pairwise([50, 55, 60, 65, 70]))
UNEXPOSED_RATES = np.array([0.001, 0.0015, 0.002, 0.003])
DEATH_RATES = np.array([0.005, 0.008, 0.012, 0.02])
EXPOSED_BY_AGE = np.array([0.15, 0.25, 0.35, 0.5])

COHORT, YEARS, RATE = 1200, 20, 0.004


def contrasts(reference, exposed):
    truth = {"risk_reference": reference, "risk_exposed": exposed}
    return truth | {"risk_difference": exposed - reference, "risk_ratio": exposed / reference}


def risk_before_death(rates, deaths, width):
    """Step through bands of constant rates."""
    risk, alive_and_well = 0.0, 1.0
    for rate, death in zip(rates, deaths, strict=True):
        leaving = alive_and_well * (1 - np.exp(-(rate + death) * width))
        risk, alive_and_well = risk + leaving * rate / (rate + death), alive_and_well - leaving
    return risk


def kinds(exposed):
    """The shares of the four kinds of people. The exposed have the covariate more often."""
    with_covariate = np.where(X, 0.6, 0.4)
    return np.where(X, exposed, 1 - exposed) * np.where(Z, with_covariate, 1 - with_covariate)


def matched_sets(random, groups):
    """A case and its controls for each (share exposed, age) in `groups`."""
    rows = []
    for number, (exposed, age) in enumerate(groups):
        people = kinds(exposed)
        case = random.choice(4, p=people * RATIOS / (people @ RATIOS))
        for place, kind in enumerate([case, *random.choice(4, CONTROLS, p=people)]):
            rows.append((number, int(place == 0), X[kind], Z[kind], age))
    return pd.DataFrame(rows, columns=["set", "case", "x", "z", "age"])


def stated_baseline(risk, ends, random):
    data = matched_sets(random, [(exposed, 0) for exposed in random.uniform(0.1, 0.5, 150)])
    truth = contrasts(risk, expit(logit(risk) + np.log(RATIO)))
    del truth["risk_reference"]  # which is stated, and not estimated
    study = rb.Matched("case ~ x + z", data, sets="set")
    return Drawn(study, {"tau": rb.BaselineRisk(*ends)}, truth)


def registry(sets, cases, random):
    """Exposure grows commoner with age, and each band has this many `cases`."""
    ages = [start for start, _ in AGES]
    data = matched_sets(random, list(zip(EXPOSED_BY_AGE, ages, strict=True)) * cases)
    if sets:
        study = rb.Matched("case ~ x + z", data, sets="set")
    else:
        study = rb.CaseControl("case ~ x + z", data, strata="age")
    people = np.array([kinds(exposed) for exposed in EXPOSED_BY_AGE])
    rates = rb.Rates(dict(zip(AGES, UNEXPOSED_RATES * (people @ RATIOS), strict=True)))
    options = {"tau": rb.Incidence(rates, age="age"), "window": (50, 70), "at": {"z": 0}}
    options["competing"] = rb.Rates(dict(zip(AGES, DEATH_RATES, strict=True)))
    risks = [risk_before_death(UNEXPOSED_RATES * own, DEATH_RATES, 5) for own in (1, RATIO)]
    return Drawn(study, options, contrasts(*risks))


def nested(deaths, random, *, scale=1.0):
    """A cohort whose unexposed and exposed people die at the two rates in `deaths`."""
    kind = random.choice(4, COHORT, p=kinds(0.3))
    falls_ill = random.exponential(1 / (RATE * RATIOS[kind]))
    leaves = np.minimum(falls_ill, random.exponential(1 / np.array(deaths)[X[kind]]))
    order = np.argsort(leaves)
    kind, falls_ill, leaves = kind[order], falls_ill[order], leaves[order]
    rows = [
        (j, leaves[j], int(person == j), X[kind[person]], Z[kind[person]], COHORT - j)
        for j in np.flatnonzero((falls_ill == leaves) & (leaves < YEARS))
        for person in (j, *(j + 1 + random.choice(COHORT - j - 1, CONTROLS, replace=False)))
    ]
    data = pd.DataFrame(rows, columns=["set", "time", "case", "x", "z", "at_risk"])
    options = {"tau": rb.AtRisk("at_risk"), "window": (0, YEARS), "over": {"z": [0, 1]}}
    reference, exposed = (rb.Rates({(0, YEARS): death}, scale=scale) for death in deaths)
    by_arm = {"reference": reference, "exposed": exposed}
    options["competing"] = reference if deaths[0] == deaths[1] else by_arm
    risks = [
        np.mean(risk_before_death([RATE * RATIOS[x == X]], [deaths[x]], YEARS)) for x in (0, 1)
    ]
    study = rb.RiskSet("case ~ x + z", data, sets="set", time="time")
    return Drawn(study, options, contrasts(*risks))


def analyse(drawn, seed):
    return rb.bounds(drawn.study, "x", draws=500, seed=seed, **drawn.options)


SCENARIOS = {
    "baseline known": partial(stated_baseline, 0.1, (0.1, 0.1)),
    "baseline in a range": partial(stated_baseline, 0.001, (0.001, 0.005)),
    "registry, strata, 60 cases a band": partial(registry, False, 60),
    "deaths by arm": partial(nested, (0.05, 0.1)),
    "registry, sets, 30 cases a band": partial(registry, True, 30),
    "registry, strata, 5 cases a band": partial(registry, False, 5),
    "registry, sets, 5 cases a band": partial(registry, True, 5),
    "deaths shared, scale in a range": partial(nested, (0.06, 0.06), scale=(1, 1.5)),
}

if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
