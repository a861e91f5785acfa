"""How often the intervals of subgroups, doses, interactions and shares of the cases hold the truth.

python -m benchmarks.coverage_results [WORD ...] [--replicates N] [--workers N]
"""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

import robustbayes as rb
from benchmarks import replicates
from benchmarks.many_terms import Drawn

FORMULA = "cbind(cases, controls) ~ x * w + dose + I(dose**2) + age"
DOSES = [1, 2, 4, 6]

# Every kind of person. Age confounds the two exposures and the dose.
PEOPLE = pd.DataFrame(
    product((0, 1), (0, 1), range(7), range(3)), columns=["x", "w", "dose", "age"]
)
SHARES = np.exp(PEOPLE.eval("0.3 * (x + w + x * w) * age - 0.8 * (x + w) + 0.1 * dose * (age - 3)"))
SHARES /= SHARES.sum()


def risks(intercept, **changes):
    log_odds = "0.7 * x + 0.5 * w + 0.2 * x * w + 0.35 * dose - 0.025 * dose**2 + 0.4 * age"
    return expit(intercept + PEOPLE.assign(**changes).eval(log_odds))


@cache
def intercept_for(tau):
    return brentq(lambda intercept: SHARES @ risks(intercept) - tau, -30, 5)


def risk(tau, **changes):
    return SHARES @ risks(intercept_for(tau), **changes)


class Subgroups:
    """A result by `w`, indexed by quantity and then by a subgroup or "between"."""

    def __init__(self, study, **options):
        result = rb.bounds(study, "x", by="w", **options)
        self.about = result.about
        self.parts = {0: result.subgroup(0), 1: result.subgroup(1), "between": result.between(1, 0)}

    def __getitem__(self, key):
        quantity, part = key
        return self.parts[part][quantity]


def in_subgroup(tau, w):
    shares, intercept = SHARES * (PEOPLE["w"] == w), intercept_for(tau)
    unexposed, exposed = (np.average(risks(intercept, x=x), weights=shares) for x in (0, 1))
    return {"risk_difference": exposed - unexposed, "risk_ratio": exposed / unexposed}


@cache
def of_subgroups(tau):
    found = {w: in_subgroup(tau, w) for w in (0, 1)}
    found["between"] = {
        "risk_difference": found[1]["risk_difference"] - found[0]["risk_difference"],
        "risk_ratio": found[1]["risk_ratio"] / found[0]["risk_ratio"],
    }
    truth = {(name, part): value for part, own in found.items() for name, value in own.items()}
    return Subgroups, truth


@cache
def of_doses(tau):
    base, truth = risk(tau, dose=0), {}
    for dose in DOSES:
        own = risk(tau, dose=dose)
        truth["risk_exposed", dose] = own
        truth["risk_difference", dose] = own - base
        truth["risk_ratio", dose] = own / base
    return partial(rb.dose_response, exposure="dose", values=DOSES), truth


@cache
def of_interaction(tau):
    truth = {f"risk_{j}{k}": risk(tau, x=j, w=k) for j in (0, 1) for k in (0, 1)}
    excess = truth["risk_11"] - truth["risk_10"] - truth["risk_01"] + truth["risk_00"]
    truth["interaction_contrast"] = excess
    truth["attributable_proportion"] = excess / truth["risk_11"]
    truth["reri"] = excess / truth["risk_00"]
    return partial(rb.interaction, first="x", second="w"), truth


@cache
def of_fractions(tau):
    x, w, both = (1 - risk(tau, **gone) / tau for gone in ({"x": 0}, {"w": 0}, {"x": 0, "w": 0}))
    truth = {
        "joint_fraction": both,
        ("sequential_fraction", "w"): both - x,
        ("average_fraction", "x"): (x + both - w) / 2,
        ("average_fraction", "w"): (w + both - x) / 2,
    }
    return partial(rb.attribution, exposures=["x", "w"]), truth


@cache
def ill_shares(tau):
    return (SHARES * risks(intercept_for(tau))).to_numpy()


def cumulative(random, asked, tau, cases, controls):
    ill = ill_shares(tau)
    well = SHARES.to_numpy() - ill
    data = PEOPLE.assign(
        cases=random.multinomial(cases, ill / ill.sum()),
        controls=random.multinomial(controls, well / well.sum()),
    )
    function, truth = asked(tau)
    return Drawn(partial(function, rb.CaseControl(FORMULA, data)), {"tau": tau}, truth)


SCENARIOS = {
    f"{name}, {disease}, {cases} cases and {controls} controls": partial(
        cumulative, asked=asked, tau=tau, cases=cases, controls=controls
    )
    for disease, tau, cases, controls in (("rare", 0.002, 300, 600), ("common", 0.15, 100, 100))
    for name, asked in {
        "Subgroups": of_subgroups,
        "Doses": of_doses,
        "RERI and the other measures of interaction": of_interaction,
        "Fractions": of_fractions,
    }.items()
}


def analyse(drawn, seed):
    return drawn.study(draws=500, seed=seed, **drawn.options)


if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
