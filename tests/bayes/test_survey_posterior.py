"""A survey's posterior is given its estimate, so under wide priors it has the design's spread."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import ENDS, RANGE, assert_same, quantile_error, refused
from tests.surveys import FORMULA, SURVEY, from_r, surveyed

DATA = surveyed()
QUICK = {"method": "importance", "chains": 2, "draws": 2_000}
# A share of an interval's width. The tails of t on 20 degrees are a fifth less sure than normal.
SLACK = 1.2 * quantile_error(2_000) / 4.17


@pytest.fixture(scope="module")
def cohort():
    return rb.Cohort(FORMULA, DATA, survey=SURVEY)


def assert_close(sampled, bounded):
    for first, second in zip(
        *(r.table[ENDS[2:]].to_numpy() for r in (sampled, bounded)), strict=True
    ):
        assert first == pytest.approx(second, abs=SLACK * np.ptp(second))


@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_the_posterior_has_the_designs_intervals(cohort, method):
    found = rb.compare(cohort, "unfav", **QUICK | {"method": method})
    assert_close(found.posterior, rb.bounds(cohort, "unfav"))
    assert found.agrees is None
    assert all("ignores the survey's" in reason for reason in found.not_applied.values())
    assert "given the weighted estimate" in found.methods()
    assert_same(rb.bounds(cohort, "unfav", fit=found), found.bounds)


def test_a_prior_meets_the_t_likelihood(cohort):
    """With flat priors elsewhere, the exposure's own estimate has a t distribution."""
    estimate, error = from_r("full")[1::4]
    grid = np.linspace(0, 4, 8_001)
    mean, sd = np.log(2 * 8) / 2, np.log(8 / 2) / 3.92
    density = stats.t.pdf(grid, 20, estimate, error) * stats.norm.pdf(grid, mean, sd)
    limits = np.interp([0.025, 0.975], np.cumsum(density) / density.sum(), grid)
    row = rb.posterior(cohort, "unfav", priors={"unfav": (2, 8)}, **QUICK)["odds_ratio"]
    assert np.log([row.lower, row.upper]) == pytest.approx(limits, abs=SLACK * np.ptp(limits))


def test_a_users_model_observes_the_estimate(cohort):
    with pm.Model() as model:
        rb.likelihood(cohort)
    found = rb.bounds(cohort, "unfav", draws=200).coefficients
    coefficients = model.replace_rvs_by_values([model["coefficients"]])[0]
    outputs = [model.observedlogp, coefficients]
    both = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    points = ({"coefficients_whitened": np.full(4, z)} for z in (0.0, 1.0))
    (at_mode, mode), (away, _) = map(both, points)
    assert mode == pytest.approx(found["estimate"].to_numpy(), abs=0.01)
    # The whitening has the curvature 24/20 of a t distribution in 4 dimensions on 20 degrees.
    assert at_mode - away == pytest.approx(12 * np.log1p(4 * (20 / 24) / 20), rel=0.02)


def test_under_weighting_each_draw_has_its_own_tau():
    study = rb.CaseControl(FORMULA, DATA, survey=SURVEY)
    prior = rb.Prior.between(0.01, 0.5)
    sampled = rb.posterior(study, "unfav", tau=prior, fit="weighting", **QUICK)
    assert_close(sampled, rb.bounds(study, "unfav", tau=prior, fit="weighting"))
    again = rb.bounds(study, "unfav", tau=0.4, fit=sampled)
    assert again.about.weighted_at == sampled.about.weighted_at
    assert_close(again, rb.bounds(study, "unfav", tau=0.4, fit="weighting"))


def test_what_has_no_such_posterior_is_refused(cohort, study):
    few = rb.Cohort(FORMULA, DATA, survey=rb.Survey(clusters="stratum"))
    with refused("there are 3 for 4"):
        rb.posterior(few, "unfav")
    data = DATA.assign(town=(DATA.psu == 0) & (DATA.stratum == 0))
    with refused("no sampling error for some combination"):
        rb.posterior(rb.Cohort("rel ~ unfav + town", data, survey=SURVEY), "unfav")
    with refused('takes only fit="weighting"'):
        rb.posterior(study, "alc80", tau=RANGE, fit="firth")
    with refused("cannot take it from model="):
        rb.posterior(study, "alc80", tau=RANGE, fit="weighting", model=pm.Model())
    other = rb.Cohort(FORMULA, DATA, survey=rb.Survey(weights="weight", clusters="psu"))
    with refused("another study"):
        rb.bounds(other, "unfav", fit=rb.posterior(cohort, "unfav", **QUICK))
