"""How often the intervals of a survey, and of the weighting estimator, hold the truth.

python -m benchmarks.coverage_surveys [WORD ...] [--replicates N] [--workers N]

People in a cluster are alike in exposure, covariate and outcome, through shared normal scores that
leave the population's logistic model exact. The chance of being kept depends on both exposure and
outcome, so that an analysis without the weights would be biased.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import robustbayes as rb
from benchmarks import replicates

FORMULA = "y ~ x + z"
GRID = np.linspace(-2, 2, 9)  # the covariate's values, which are equally common
EXPOSED = expit(-0.6 + 0.4 * GRID)
ALIKE = {"z": 0.1, "x": 0.1, "y": 0.05}  # the scores' correlations within a cluster
DESIGN = rb.Survey(weights="weight", clusters="cluster", strata="stratum")


class Drawn(NamedTuple):
    study: object
    truth: dict
    options: dict
    sampled: bool = False


@dataclass(frozen=True)
class Population:
    intercept: float

    def risk(self, x, z):
        return expit(self.intercept + 0.7 * x + 0.5 * z)

    @property
    def cells(self):
        """The shares of the population by (outcome, exposure, covariate)."""
        people = np.array([1 - EXPOSED, EXPOSED]) / len(GRID)
        risks = self.risk(np.array([[0], [1]]), GRID)
        return np.array([people * (1 - risks), people * risks])

    @property
    def tau(self):
        return float(self.cells[1].sum())

    @property
    def truth(self):
        reference, exposed = (self.risk(x, GRID).mean() for x in (0, 1))
        return {
            "risk_reference": reference,
            "risk_exposed": exposed,
            "risk_difference": exposed - reference,
            "risk_ratio": exposed / reference,
            "odds_ratio": np.exp(0.7),
            "attributable_fraction": 1 - reference / self.tau,
        }

    def in_clusters(self, random, strata, each, size, kept, uneven=0.0):
        """`kept` is the chance of entering the sample, by outcome and exposure."""
        count = strata * each
        sizes = random.poisson(size * np.exp(uneven * random.normal(size=count) - uneven**2 / 2))
        cluster = np.repeat(np.arange(count), sizes + 5)

        def uniforms(name):
            shared, own = random.normal(size=count)[cluster], random.normal(size=len(cluster))
            return ndtr(ALIKE[name] ** 0.5 * shared + (1 - ALIKE[name]) ** 0.5 * own)

        level = (uniforms("z") * len(GRID)).astype(int)
        x, z = (uniforms("x") < EXPOSED[level]) * 1, GRID[level]
        y = (uniforms("y") < self.risk(x, z)) * 1
        chance = np.array(kept)[y, x]
        columns = {"y": y, "x": x, "z": z, "weight": 1 / chance}
        data = pd.DataFrame(columns | {"stratum": cluster // each, "cluster": cluster % each})
        return data[random.random(len(data)) < chance]

    def by_outcome(self, random, outcome, count):
        """People with one outcome, drawn one by one."""
        shares = self.cells[outcome].ravel()
        x, level = np.divmod(random.choice(len(shares), count, p=shares / shares.sum()), len(GRID))
        return pd.DataFrame({"y": outcome, "x": x, "z": GRID[level]})


COMMON, UNCOMMON, RARE = Population(-2), Population(-3.5), Population(-6)


def cohort(random, *, sampled=False, **design):
    data = COMMON.in_clusters(random, kept=[[0.5, 0.8], [1, 0.7]], **design)
    return Drawn(rb.Cohort(FORMULA, data, survey=DESIGN), COMMON.truth, {}, sampled)


def case_control(random, **options):
    data = UNCOMMON.in_clusters(random, 15, 2, 300, kept=[[0.06, 0.12], [1, 0.7]])
    study = rb.CaseControl(FORMULA, data, survey=DESIGN)
    return Drawn(study, UNCOMMON.truth, {"tau": UNCOMMON.tau} | options)


def registry(random):
    controls = RARE.in_clusters(random, 15, 2, 40, kept=[[0.4, 0.8], [0.4, 0.8]])
    cases = RARE.by_outcome(random, 1, 300).assign(weight=1, stratum=-1, cluster=range(300))
    study = rb.CaseControl(FORMULA, pd.concat([cases, controls.query("y == 0")]), survey=DESIGN)
    return Drawn(study, RARE.truth, {"tau": RARE.tau})


def plain(random, *, sampled=False):
    data = pd.concat([RARE.by_outcome(random, 1, 300), RARE.by_outcome(random, 0, 600)])
    options = {"tau": RARE.tau, "fit": "weighting"}
    return Drawn(rb.CaseControl(FORMULA, data), RARE.truth, options, sampled)


SCENARIOS = {
    "Cohort, 15 strata of 2 clusters": partial(cohort, strata=15, each=2, size=100),
    "Cohort, 8 clusters": partial(cohort, strata=1, each=8, size=300),
    "Cohort, 30 very uneven clusters": partial(cohort, strata=1, each=30, size=100, uneven=1),
    "Case-control, 15 strata of 2, prior correction": case_control,
    "Case-control, 15 strata of 2, weighting": partial(case_control, fit="weighting"),
    "Registry cases, controls from 15 strata of 2": registry,
    "No survey, 300 cases and 600 controls, weighting": plain,
    "Posterior, cohort of 15 strata of 2": partial(
        cohort, strata=15, each=2, size=100, sampled=True
    ),
    "Posterior, no survey, weighted to τ": partial(plain, sampled=True),
}


def analyse(drawn, seed):
    options = {"draws": 1000, "seed": seed} | drawn.options
    if drawn.sampled:
        return rb.posterior(drawn.study, "x", method="importance", chains=1, **options)
    return rb.bounds(drawn.study, "x", **options)


if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
