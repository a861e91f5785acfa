"""τ is drawn exactly where the data say nothing of it, and importance sampling finds the tails."""

import numpy as np
import pymc as pm
import pytest

import robustbayes as rb
from robustbayes.bayes.informed import informed_variables
from tests.helpers import RANGE, two_by_two, warns

TABLE = (30, 20, 25, 75)


def two_modes():
    return [0.9, 0.1], [pm.Beta.dist(50, 50_000), pm.Beta.dist(50, 5_000)]


def upper_share(result):
    return float((result.idata.posterior["tau"] > 0.004).mean())


@pytest.mark.slow
def test_a_prior_with_two_modes_keeps_both():
    prior = rb.Prior(pm.Mixture.dist(*two_modes()))
    result = rb.posterior(two_by_two(*TABLE), "exposed", tau=prior, chains=2)
    assert upper_share(result) == pytest.approx(0.1, abs=0.01)


def test_a_users_tau_with_two_modes_keeps_both_and_its_deterministics_follow():
    study = two_by_two(*TABLE)
    with pm.Model() as model:
        coefficients = rb.likelihood(study)
        pm.Deterministic("mixed", pm.Mixture("tau", *two_modes()) * coefficients[1])
    result = rb.posterior(study, "exposed", model=model, chains=2)
    assert upper_share(result) == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 2000))
    found = result.idata.posterior
    assert np.allclose(found["mixed"], found["tau"] * found["coefficients"][..., 1])


def test_only_what_no_evidence_or_constraint_touches_is_drawn_exactly():
    with pm.Model() as model:
        rb.likelihood(two_by_two(*TABLE))
        share = pm.Beta("share", pm.Gamma("parent", 2, 1), 50)
        pm.Binomial("count", n=1000, p=share, observed=4)
        pm.Potential("wish", -(pm.Normal("wished") ** 2))
        pm.Normal("ordered", shape=2, transform=pm.distributions.transforms.ordered)
        pm.Flat("flat")
        pm.Deterministic("tau", share / pm.Beta("completeness", 32, 8))
    left = set(model.free_RVs) - set(informed_variables(model))
    assert [variable.name for variable in left] == ["completeness"]


@pytest.mark.filterwarnings("ignore:Separation")
@pytest.mark.parametrize("cells", [(8, 92, 1, 199), (8, 42, 0, 100), (1, 99, 12, 188)])
def test_importance_sampling_gives_the_tails_of_a_skewed_posterior(cells):
    a, b, c, d = cells
    level, slope = np.meshgrid(np.linspace(-4, 3, 300), np.linspace(-20, 25, 2000))
    zero = level - slope * (a + c) / sum(cells)
    logs = a * (zero + slope) - (a + c) * np.logaddexp(0, zero + slope)
    logs += b * zero - (b + d) * np.logaddexp(0, zero) - slope**2 / 50 - level**2 / 200
    cdf = np.exp(logs - logs.max()).sum(axis=1).cumsum()
    result = rb.posterior(two_by_two(*cells), "exposed", tau=0.01, method="importance")
    assert result.diagnostics["method"] == "importance"
    limits = np.log([result["odds_ratio"].lower, result["odds_ratio"].upper])
    error = np.sqrt(0.025 * 0.975 / result.diagnostics["ess_tail"])
    found = np.interp(limits, slope[:, 0], cdf / cdf[-1])
    assert found == pytest.approx([0.025, 0.975], abs=4 * error)


def test_a_second_question_reuses_the_draws_and_equals_a_first(esoph, monkeypatch):
    first, second = (rb.CaseControl("case ~ alc80 + tob10", esoph) for _ in range(2))
    options = {"tau": RANGE, "method": "importance"}
    fresh = rb.posterior(first, "tob10", **options)
    spoiled = rb.posterior(second, "alc80", tau=0.1, method="importance")
    spoiled.idata.posterior["coefficients"].values[:] = 0
    narrow = rb.posterior(second, "tob10", priors={"tob10": (0.99, 1.01)}, **options)
    assert narrow["odds_ratio"].upper < 1.02
    monkeypatch.delattr("robustbayes.bayes.sampling.resample")
    assert rb.posterior(second, "tob10", **options).table.equals(fresh.table)


def test_remembered_gradients_change_no_draw(monkeypatch):
    def sampled():
        with warns("not reliable"):
            found = rb.posterior(two_by_two(*TABLE), "exposed", tau=RANGE, chains=2, draws=50)
        return found.idata.posterior["coefficients"].values

    remembered = sampled()
    monkeypatch.setattr("robustbayes.bayes.nuts.RememberingLeapfrog", lambda own, _: own)
    np.testing.assert_array_equal(remembered, sampled())
