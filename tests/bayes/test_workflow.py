"""PyMC's and ArviZ's usual steps run, with an observation for each person or set."""

from itertools import combinations

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit, softmax

import robustbayes as rb
from tests.helpers import RANGE, two_by_two

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")


def uncompiled():
    """Spares the compiler's seconds. PyMC changes the dictionary, so each call has its own."""
    return {"compile_kwargs": {"mode": "FAST_COMPILE"}}


def with_log_likelihood(study, exposure, **options):
    result = rb.posterior(study, exposure, method="importance", chains=2, draws=300, **options)
    pm.compute_log_likelihood(result.idata, model=result.model, progressbar=False, **uncompiled())
    return result


def test_prior_draws_have_the_listed_priors(esoph):
    study = rb.CaseControl("case ~ alc80 + tob10 + agegp", esoph)
    options = {"priors": {"alc80": (2, 8)}, "shrink": True}
    with pm.Model():
        rb.likelihood(study, exposure="alc80", **options)
        drawn = pm.sample_prior_predictive(2000, random_seed=0, **uncompiled())
    assert drawn.prior_predictive["study_outcome"].shape == (1, 2000, 975)
    listed = rb.posterior(study, "alc80", tau=RANGE, method="importance", **options).priors[1:]
    ratios = np.exp(drawn.prior["coefficients"].values[0, :, 1:])
    inside = (listed["ratio_low"].values < ratios) & (ratios < listed["ratio_high"].values)
    assert inside.mean(axis=0) == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 2000))


def test_a_table_of_counts_has_an_observation_for_each_person():
    result = with_log_likelihood(two_by_two(30, 20, 25, 75), "exposed", tau=RANGE)
    intercept, slope = result.record.coefficient_draws[0]
    exposed, unexposed = expit(intercept + slope), expit(intercept)
    wanted = np.repeat([exposed, unexposed, 1 - exposed, 1 - unexposed], (30, 20, 25, 75))
    found = result.idata.log_likelihood["study_outcome"].values[0, 0]
    assert np.sort(found) == pytest.approx(np.sort(np.log(wanted)))
    drawn = pm.sample_posterior_predictive(
        result.idata, model=result.model, random_seed=0, progressbar=False, **uncompiled()
    )
    cases = drawn.posterior_predictive["study_outcome"].sum("study_observation")
    assert float(cases.mean()) == pytest.approx(50, abs=4 * float(cases.std()) / np.sqrt(600))


def test_loo_prefers_the_model_with_age(esoph):
    fits = {
        terms: with_log_likelihood(rb.CaseControl(f"case ~ {terms}", esoph), "alc80", tau=RANGE)
        for terms in ("alc80", "alc80 + agegp")
    }
    assert az.compare({name: fit.idata for name, fit in fits.items()}).index[0] == "alc80 + agegp"


def test_each_set_is_an_observation_and_its_predicted_cases_have_the_right_chances():
    random = np.random.default_rng(0)
    data = pd.DataFrame({"s": np.repeat(range(40), 4), "x": random.normal(size=160)})
    data["case"] = np.tile([1, 1, 0, 0, 0, 1, 0, 0], 20)
    study = rb.Matched("case ~ x", data, sets="s")
    contrast = rb.Contrast({"x": 0}, {"x": 1})
    result = with_log_likelihood(study, contrast, priors={"x": (2.999, 3.001)})
    logs = result.idata.log_likelihood["study_outcome"].values
    assert logs.shape == (2, 300, 40)
    drawn = pm.sample_posterior_predictive(
        result.idata, model=result.model, random_seed=0, progressbar=False, **uncompiled()
    )
    places = drawn.posterior_predictive["study_outcome"].values.reshape(600, 40, 2)
    observed = result.idata.observed_data["study_outcome"].values
    for number, cases in enumerate([2, 1]):
        subsets = list(combinations(range(4), cases))
        x = study.sample.matrix[4 * number : 4 * number + 4, 0]
        chances = softmax([np.log(3) * x[list(subset)].sum() for subset in subsets])
        seen = subsets.index(tuple(observed[number, :cases]))
        assert logs[0, 0, number] == pytest.approx(np.log(chances[seen]), abs=0.005)
        counts = [(places[:, number, :cases] == subset).all(axis=1).sum() for subset in subsets]
        assert stats.chisquare(counts, 600 * chances).pvalue > 1e-4


def test_a_table_of_millions_is_observed_by_its_rows():
    study = two_by_two(300, 200, 25_000_000, 75_000_000)
    result = with_log_likelihood(study, "exposed", tau=RANGE)
    assert result.idata.log_likelihood["study_outcome"].shape[-1] <= 4


@pytest.mark.parametrize("time", [None, "edrel"])
def test_observations_keep_the_tables_order_whatever_the_formula(time):
    data = rb.datasets.load("wilms")[:800]
    for terms in ("unfav", "unfav + stage"):
        study = rb.Cohort(f"rel ~ {terms}", data, person_time=time)
        result = with_log_likelihood(study, "unfav", shrink=False)
        beta = result.record.coefficient_draws[0]
        predictor = beta[0] + data[terms.split(" + ")].to_numpy(float) @ beta[1:]
        if time:
            wanted = stats.poisson.logpmf(data.rel, data[time] * np.exp(predictor))
        else:
            wanted = stats.bernoulli.logpmf(data.rel, expit(predictor))
        assert result.idata.log_likelihood["study_outcome"].values[0, 0] == pytest.approx(wanted)
