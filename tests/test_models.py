"""Each file in models/ runs alone, and gives what its model implies."""

import runpy

import numpy as np
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import refused, warns
from tests.reference import ROOT

pytestmark = pytest.mark.slow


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
    result = run("many_covariates")
    assert any("Separation" in note for note in result.about.notes)
    assert set(result.priors["shrunk_with"]) == {"", "agegp", "tobgp", "alc80:agegp"}
    # The pooled model's answer lies inside the interval, though single cells have no estimate.
    pooled = rb.CaseControl("case ~ alc80 + agegp + tobgp", rb.datasets.load("esoph"))
    wanted = rb.bounds(pooled, "alc80", tau=6.4 / 2446.4, draws=200)["risk_ratio"].estimate_low
    assert result["risk_ratio"].lower < wanted < result["risk_ratio"].upper < 2 * wanted


def test_misclassification():
    """Against the table's posterior by plain importance sampling, from flat shares."""
    result, random = run("misclassification"), np.random.default_rng(1)
    se, sp = random.beta(88, 12, 200_000), random.beta(392, 8, 200_000)
    recorded = random.beta([[109], [96]], [[666], [104]], (2, 200_000))
    true = np.clip((recorded + sp - 1) / (se + sp - 1), 1e-9, 1 - 1e-9)
    controls, cases = np.log(true / (1 - true))
    weights = stats.norm.pdf(controls, 0, 10) * stats.norm.pdf(cases - controls, 0, 5)
    weights *= np.prod(recorded * (1 - recorded) / (true * (1 - true) * (se + sp - 1)), axis=0)
    tau = random.beta(6.4, 2440, 200_000)
    exposed, reference = (tau * p[1] / (tau * p[1] + (1 - tau) * p[0]) for p in (true, 1 - true))
    wanted = {"odds_ratio": cases - controls, "risk_difference": np.log(exposed - reference)}
    for name, logs in (wanted | {"sensitivity": np.log(se), "specificity": np.log(sp)}).items():
        mean, found = np.average(logs, weights=weights), np.log(result.idata.posterior[name].values)
        sd = np.sqrt(np.average((logs - mean) ** 2, weights=weights))
        error = 4 * sd / np.sqrt(result.diagnostics["ess_bulk"])
        assert (found.mean(), found.std()) == pytest.approx((mean, sd), abs=error), name
    assert "Posterior median" in str(result)
    by_hand = runpy.run_path(ROOT / "models" / "misclassification.py")["by_hand"]()
    assert "risk_difference" in by_hand.named_vars
    with refused("cannot serve as fit="):
        rb.bounds(rb.CaseControl("case ~ alc80", rb.datasets.load("esoph")), "alc80", fit=result)


def test_a_poor_run_of_the_uncorrected_analysis_is_told_from_the_corrected_one():
    with warns("not reliable"):
        short = runpy.run_path(ROOT / "models" / "misclassification.py")["main"](draws=100)
    poor = [note for note in short.about.notes if "not reliable" in note]
    assert ["concerns the uncorrected analysis" in note for note in poor] == [True, False]
