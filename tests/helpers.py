"""Small things that many tests use."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import robustbayes as rb

ESOPH = "case ~ alc80 + tob10 + agegp"
WILMS = "case ~ unfav + stage34 + age_y"
RANGE = (0.001, 0.005)
ENDS = ["estimate_low", "estimate_high", "lower", "upper"]
PROFILE = {"stage34": 0, "age_y": 3}


def refused(pattern):
    return pytest.raises(rb.RobustBayesError, match=pattern)


def warns(pattern):
    return pytest.warns(rb.RobustBayesWarning, match=pattern)


def two_by_two(a, b, c, d):
    return rb.CaseControl.from_counts(
        exposed_cases=a, unexposed_cases=b, exposed_controls=c, unexposed_controls=d
    )


def pairs(a, b, c, d):
    return rb.Matched.from_pairs(both_exposed=a, case_only=b, control_only=c, neither=d)


def nested(data=None, formula=WILMS, **options):
    data = rb.datasets.load("wilms_nested") if data is None else data
    return rb.RiskSet(formula, data, sets="set", time="time", **options)


def stratified(name, formula):
    """One of Whittemore's studies, with its rates and populations by age."""
    data = rb.datasets.load(name)
    ages = data.groupby("age").first()
    study = rb.CaseControl(f"cbind(cases, controls) ~ {formula}", data, strata="age")
    return study, (ages["rate_per_100000"] / 1e5).to_dict(), ages["population_thousands"].to_dict()


def estimates(result):
    return result.table[ENDS[:2]].to_numpy()


def assert_same(first, second, columns=ENDS, rtol=1e-7):
    assert list(first.table["quantity"]) == list(second.table["quantity"])
    np.testing.assert_allclose(first.table[columns], second.table[columns], rtol=rtol, atol=1e-12)


def made_up(rows, seed=1, covariates=1, effect=0.8):
    """A logistic sample with a binary `x` and normal `z0`, `z1`, ..."""
    random = np.random.default_rng(seed)
    z = random.normal(size=(rows, covariates))
    x = (random.random(rows) < expit(0.5 * z[:, 0] - 0.5)).astype(int)
    case = (random.random(rows) < expit(-0.9 + effect * x + 0.4 * z.sum(axis=1))).astype(int)
    return pd.DataFrame(z).add_prefix("z").assign(x=x, case=case)


def quantile_error(ess):
    """Four Monte Carlo errors of a 2.5% or 97.5% quantile, in standard deviations."""
    return 4 * np.sqrt(0.025 * 0.975 / ess) / 0.0584
