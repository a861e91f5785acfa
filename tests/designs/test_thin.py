"""Large studies whose models have many thin cells."""

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.designs.checks.thin import interaction_lift
from robustbayes.designs.questions import build_question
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
    normal = np.random.default_rng(0).normal(size=(20_000, len(study.sample.terms)))
    logits = normal * np.sqrt(2 / study.sample.cases)  # of the saturated model's cells
    draws = np.linalg.solve(study.sample.matrix, logits.T).T
    wanted = variance * (1 - 1 / centres) / 2 / np.sqrt(variance / centres)
    found = interaction_lift(study, build_question(study, "x"), draws)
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
    with warns("interactions rest on thin cells"), warns("constant within"):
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


def many_jobs(design):
    """45 jobs of one case and nine controls, beside a large reference: every odds ratio is 1."""
    sets = [(job, place) for job in [0] * 45 + list(range(1, 46)) for place in range(10)]
    rows = [
        (number, int(i == 0), job * (i == place))
        for number, (job, place) in enumerate(sets, 1)
        for i in range(10)
    ]
    data, formula = pd.DataFrame(rows, columns=["set", "case", "job"]), "case ~ C(job)"
    if design == "cumulative":
        return rb.CaseControl(formula, data), {"tau": 1e-4}
    if design == "matched":
        return rb.Matched(formula, data, sets="set"), {}
    return rb.RiskSet(formula, data, sets="set", time="set"), {"tau": rb.SamplingFraction(1e-4)}


@pytest.mark.parametrize("design", ["cumulative", "matched", "risk set"])
def test_many_thin_levels_leave_the_fraction_centred_and_firth_warns(design):
    study, options = many_jobs(design)
    result = rb.bounds(study, "job", draws=400, **options)
    above, _ = result.probability("attributable_fraction", above=0)
    assert above == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(400))
    if design != "risk set":  # whose fit is that of the matched sets
        with warns("pile up on one side"):
            rb.bounds(study, "job", draws=100, fit="firth", **options)


def test_the_fraction_of_many_thin_levels_is_that_of_the_pooled_table():
    data = pd.DataFrame({"job": range(41), "y": [1000] + [6] * 40, "n": [10000] + [60] * 40})
    result = rb.bounds(rb.CaseControl("cbind(y, n) ~ C(job)", data), "job", tau=1e-4, draws=2000)
    row = result["attributable_fraction"]
    se = np.sqrt(240 / 1240 / 1000 + 2400 / 12400 / 10000)  # Walter's, of log(1 − fraction)
    middle = np.log((1 - row.lower) * (1 - row.upper)) / 2
    assert middle == pytest.approx(0, abs=quantile_error(2000) * se)


@pytest.mark.parametrize(
    ("exposure", "at"),
    [
        ("x", {"s": 1}),
        (rb.Contrast({"x": 0, "s": 0}, {"x": 1, "s": 1}), None),
        (rb.Contrast({"x": 0.1}, {"x": 1}), None),
    ],
)
def test_firths_pull_is_noticed_whatever_the_contrast(exposure, at):
    sizes = {0: (40, 1960), 1: (1, 49)}
    cells = [(x, c, s, *sizes[x]) for x in sizes for c in range(20) for s in (0, 1)]
    study = rb.Cohort("cbind(y, n) ~ x * C(c) + s", pd.DataFrame(cells, columns=list("xcsyn")))
    with warns("pile up on one side"):
        rb.bounds(study, exposure, at=at, fit="firth", draws=100)


def test_the_thin_cells_that_count_are_those_averaged_over():
    centres = np.repeat([0] * 100 + list(range(1, 26)) * 6, 4)
    data = pd.DataFrame({"c": centres, "x": np.resize([1, 0, 0, 1], len(centres))})
    data.loc[data.x == 0, "c"] = centres[::-2]  # the sets are not matched on the centre
    data = data.assign(set=data.index // 2 + 1, case=1 - data.index % 2)
    study = rb.RiskSet("case ~ x + x:C(c)", data, sets="set", time="set")
    options = {"tau": rb.SamplingFraction(1e-6), "draws": 400}
    rb.bounds(study, "x", over=pd.DataFrame({"c": [0]}), **options)
    with warns("interactions rest on thin cells"):
        rb.bounds(study, "x", over=pd.DataFrame({"c": range(1, 26)}), **options)
