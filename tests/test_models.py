"""Each file in models/ runs alone, and gives what its model implies."""

import runpy

import numpy as np
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import warns
from tests.reference import ROOT


def run(name):
    return runpy.run_path(ROOT / "models" / f"{name}.py")["main"]()


def assert_mean(result, wanted, sd):
    error = sd / np.sqrt(result.diagnostics["ess_bulk"])
    assert float(result.idata.posterior["tau"].mean()) == pytest.approx(wanted, abs=4 * error)


def test_every_model_is_tested():
    assert {f"test_{file.stem}" for file in (ROOT / "models").glob("*.py")} <= set(globals())


def test_beta_prior():
    result, prior = run("beta_prior"), stats.beta(6.4, 2440)
    assert_mean(result.posterior, prior.mean(), prior.std())
    assert result.agrees
    assert result["risk_difference"].upper > result.posterior["risk_difference"].upper


def test_registry():
    wanted = 410.5 / 200_050.5 * 39 / 31  # the mean of a Beta over an independent Beta
    assert_mean(run("registry"), wanted, 0.1 * wanted)


def test_pooled_strata():
    tau = run("pooled_strata").idata.posterior["tau"]
    low, high = tau.quantile([0.025, 0.975], ("chain", "draw")).values
    rates = np.array([30, 51, 56, 120, 180, 220]) / 1e5
    assert ((low < rates) & (rates < high)).all()
    assert float(tau[..., 0].std()) < np.sqrt(6) / 20_000  # what its own count alone would give


def test_risk_set():
    row = run("risk_set")["risk_exposed"]
    assert row.lower < 0.3418 < row.upper  # the full cohort's Cox estimate


def test_many_covariates():
    with warns("Separation"):
        result = run("many_covariates")
    assert set(result.priors["shrunk_with"]) == {"", "agegp", "tobgp", "alc80:agegp"}
    # The pooled model's answer lies inside the interval, though single cells have no estimate.
    pooled = rb.CaseControl("case ~ alc80 + agegp + tobgp", rb.datasets.load("esoph"))
    wanted = rb.bounds(pooled, "alc80", tau=6.4 / 2446.4, draws=200)["risk_ratio"].estimate_low
    assert result["risk_ratio"].lower < wanted < result["risk_ratio"].upper < 2 * wanted
