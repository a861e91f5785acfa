"""Large studies whose models have many thin cells."""

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.studies.thin import interaction_lift
from tests.helpers import nested, quantile_error, warns


def null_study(centres, exposed):
    """Every centre has an odds ratio of exactly 1."""
    data = pd.DataFrame({"c": np.repeat(range(centres), 2), "x": [0, 1] * centres})
    data["y"] = data["n"] = np.where(data.x, exposed, 120)
    return rb.CaseControl("cbind(y, n) ~ x * C(c)", data)


@pytest.mark.parametrize("method", ["ml", "firth"])
def test_a_thin_interaction_warns_and_its_remedies_do_not(method):
    with warns("interactions rest on thin cells"):
        rb.bounds(null_study(21, 6), "x", tau=0.01, draws=400, fit=method)
    rb.bounds(null_study(21, 6), "x", tau=0.01, draws=400, fit=method, at={"c": 3})
    rb.bounds(null_study(3, 42), "x", tau=0.01, draws=400, fit=method)


def test_a_posterior_warns_of_a_thin_interaction_too():
    with warns("interactions rest on thin cells"):
        rb.posterior(null_study(12, 30), "x", tau=0.01, method="importance")


def test_the_lift_follows_from_woolfs_variance():
    study, centres, variance = null_study(21, 6), 21, 2 / 6 + 2 / 120
    normal = np.random.default_rng(0).normal(size=(20_000, len(study._terms)))
    logits = normal * np.sqrt(2 / study._cases)  # of the saturated model's cells
    draws = np.linalg.solve(study._matrix, logits.T).T
    wanted = variance * (1 - 1 / centres) / 2 / np.sqrt(variance / centres)
    found = interaction_lift(study, study._ask("x", None, None), draws)
    assert found == pytest.approx(wanted, rel=4 / np.sqrt(len(draws)))


def test_firths_half_cases_in_many_thin_levels_are_noticed():
    def analyse(levels):
        data = {"job": range(levels + 1), "y": [200] + [2] * levels, "n": [19800] + [198] * levels}
        rb.bounds(rb.Cohort("cbind(y, n) ~ C(job)", data), "job", fit="firth", draws=400)

    analyse(2)
    with warns("pile up on one side"):
        analyse(30)


def test_thin_exposed_cells_leave_the_reference_risk_of_risk_sets_alone():
    data = rb.datasets.load("wilms_nested")
    data["centre"] = data["set"] % 20
    options = {"tau": rb.SamplingFraction(0.002), "draws": 4000}
    plain = rb.bounds(nested(data, "case ~ unfav"), "unfav", **options)
    with warns("interactions rest on thin cells|constant within"):
        crowded = rb.bounds(nested(data, "case ~ unfav + unfav:C(centre)"), "unfav", **options)
    rows = [result["risk_reference"] for result in (plain, crowded)]
    first, second = (np.log(row.lower * row.upper / row.estimate_low**2) / 2 for row in rows)
    error = quantile_error(4000) * np.log(rows[1].upper / rows[1].lower) / 3.92
    assert second == pytest.approx(first, abs=error)


def test_the_morbidity_ratio_is_not_shifted_by_cells_that_it_hardly_uses():
    cells = [(0, 0, 1000, 19000), (0, 1, 1200, 18800)]
    cells += [cell for c in range(1, 21) for cell in ((c, 0, 250, 4750), (c, 1, 2, 31))]
    study = rb.Cohort("cbind(y, n) ~ x * C(c)", pd.DataFrame(cells, columns=list("cxyn")))
    name = "standardized_morbidity_ratio"
    found, sobel = rb.bounds(study, "x")[name], rb.classical.sobel(study, "x")[name]
    assert (found.lower, found.upper) == pytest.approx(
        (sobel.lower, sobel.upper), abs=quantile_error(4000) * sobel.se
    )
