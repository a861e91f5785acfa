"""Multipliers that are never held at once still have one joint distribution."""

import tracemalloc

import numpy as np
import pytest

import robustbayes as rb
from robustbayes.fitting.draws import normal_draws
from tests.helpers import made_up


def weighted(rows):
    data = made_up(rows).assign(weight=lambda d: 1 + d.index % 3)
    return rb.Cohort("case ~ x + z0", data, survey=rb.Survey(weights="weight"))


def test_separate_calls_have_the_covariance_of_their_loadings():
    sample, count = weighted(3_000).sample, 40_000
    found = sample.design_fit
    draws = sample.with_shared_weights(normal_draws(found.fit, count, 1, [], found.degrees))
    random = np.random.default_rng(2)
    first = random.normal(size=(3_000, 1)) / 50 + found.basis[:, :1]
    second = first + random.normal(size=(3_000, 1)) / 50 + 0.02
    errors = [draws.shared.multipliers.errors(own) for own in (first, second, found.loadings)]
    np.testing.assert_allclose(errors[2], draws.values - found.fit.estimate, atol=1e-12)
    loadings = np.hstack([first, second, found.loadings])
    scale = np.linalg.norm(loadings, axis=0)
    covariance = np.cov((np.hstack(errors) / scale).T)
    expected = loadings.T @ loadings / np.outer(scale, scale)
    assert covariance == pytest.approx(expected, abs=4 * np.sqrt(4 / count))


def test_draws_by_rows_are_never_held():
    study = weighted(50_000)
    tracemalloc.start()
    try:
        result = rb.bounds(study, "x")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.about.computation == "expanded"
    assert peak < 10_000 * 50_000 * 8 / 40
