"""The rule for normal draws, and the choice between maximum likelihood and Firth's fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import robustbayes as rb
from benchmarks.many_terms import SCENARIOS
from robustbayes.designs.checks.thin import interaction_lift
from robustbayes.designs.questions import build_question
from tests.helpers import ENDS, PROFILE, RANGE, assert_same, made_up, nested, quantile_error, warns

pytestmark = pytest.mark.slow


def null_study(centres, exposed):
    """Every centre has an odds ratio of exactly 1."""
    data = pd.DataFrame({"c": np.repeat(range(centres), 2), "x": [0, 1] * centres})
    data["y"] = data["n"] = np.where(data.x, exposed, 120)
    return rb.CaseControl("cbind(y, n) ~ x * C(c)", data)


def test_a_thin_interaction_warns_where_no_fit_holds():
    with warns("interactions rest on thin cells"), warns("maximum likelihood is biased"):
        rb.bounds(null_study(21, 6), "x", tau=0.01, draws=400, fit="ml")
    rb.bounds(null_study(21, 6), "x", tau=0.01, draws=400)
    rb.bounds(null_study(21, 6), "x", tau=0.01, draws=400, fit="ml", at={"c": 3})
    with warns("correction for their noise overshoots"):
        rb.bounds(null_study(60, 1), "x", tau=0.01, draws=400)


def test_a_posterior_warns_of_a_thin_interaction_unless_it_is_shrunk():
    study, options = null_study(12, 30), {"tau": 0.01, "method": "importance"}
    with warns("interactions rest on thin cells"):
        vague = rb.posterior(study, "x", shrink=False, **options)
    default = rb.posterior(study, "x", **options)  # any warning fails the test
    assert default.about.shrunk_for == ["x"]
    # The true ratio is 1, and the lift that the warning speaks of has mostly gone.
    lifts = [np.log(result["risk_ratio"].estimate_low) for result in (vague, default)]
    assert abs(lifts[1]) < lifts[0] / 2


def test_the_lift_follows_from_woolfs_variance():
    study, centres, variance = null_study(21, 6), 21, 2 / 6 + 2 / 120
    normal = np.random.default_rng(0).normal(size=(20_000, len(study.sample.terms)))
    logits = normal * np.sqrt(2 / study.sample.cases)  # of the saturated model's cells
    draws = np.linalg.solve(study.sample.matrix, logits.T).T
    wanted = variance * (1 - 1 / centres) / 2 / np.sqrt(variance / centres)
    found = interaction_lift(study, build_question(study, "x"), draws)
    assert found == pytest.approx(wanted, rel=4 / np.sqrt(len(draws)))


def test_thin_exposed_cells_leave_the_reference_risk_of_risk_sets_alone():
    data = rb.datasets.load("wilms_nested")
    data["centre"] = data["set"] % 20
    options = {"tau": rb.SamplingFraction(0.002), "draws": 4000}
    plain = rb.bounds(nested(data, "case ~ unfav"), "unfav", **options)
    with warns("constant within"):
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
    with warns("maximum likelihood is biased"):
        found = rb.bounds(study, "x", fit="ml")[name]
    sobel = rb.classical.sobel(study, "x")[name]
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
def test_maximum_likelihoods_draws_are_centred_where_it_is_biased(design):
    study, options = many_jobs(design)
    with warns('biased by an estimated .* fit="auto"'):
        result = rb.bounds(study, "job", draws=400, fit="ml", **options)
    assert result["attributable_fraction"].estimate_low == pytest.approx(0, abs=1e-9)
    above, _ = result.probability("attributable_fraction", above=0)
    assert above == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(400))


def test_the_fraction_of_many_thin_levels_is_that_of_the_pooled_table():
    data = pd.DataFrame({"job": range(41), "y": [1000] + [6] * 40, "n": [10000] + [60] * 40})
    study = rb.CaseControl("cbind(y, n) ~ C(job)", data)
    with warns("maximum likelihood is biased"):
        row = rb.bounds(study, "job", tau=1e-4, draws=2000, fit="ml")["attributable_fraction"]
    se = np.sqrt(240 / 1240 / 1000 + 2400 / 12400 / 10000)  # Walter's, of log(1 − fraction)
    middle = np.log((1 - row.lower) * (1 - row.upper)) / 2
    assert middle == pytest.approx(0, abs=quantile_error(2000) * se)


def test_the_thin_cells_that_count_are_those_averaged_over():
    centres = np.repeat([0] * 100 + list(range(1, 26)) * 6, 4)
    data = pd.DataFrame({"c": centres, "x": np.resize([1, 0, 0, 1], len(centres))})
    data.loc[data.x == 0, "c"] = centres[::-2]  # the sets are not matched on the centre
    data = data.assign(set=data.index // 2 + 1, case=1 - data.index % 2)
    study = rb.RiskSet("case ~ x + x:C(c)", data, sets="set", time="set")
    options = {"tau": rb.SamplingFraction(1e-6), "draws": 400, "fit": "ml"}
    rb.bounds(study, "x", over=pd.DataFrame({"c": [0]}), **options)
    with warns("interactions rest on thin cells"), warns("is biased"):
        rb.bounds(study, "x", over=pd.DataFrame({"c": range(1, 26)}), **options)


def many_terms(name="150 and 300, 19 weak confounders"):
    return SCENARIOS[name](np.random.default_rng(1))


def test_an_ordinary_study_keeps_maximum_likelihood_and_plain_draws(study, bounded):
    assert bounded.about.fit == "maximum likelihood"
    assert not bounded.about.notes
    assert_same(rb.bounds(study, "alc80", tau=RANGE, fit="ml"), bounded, rtol=0)


def test_the_choice_depends_on_neither_tau_nor_the_seed_nor_an_origin():
    data = made_up(200, covariates=20)
    formula = "case ~ x + " + " + ".join(f"z{j}" for j in range(20))
    results = [
        rb.bounds(rb.CaseControl(formula, table), "x", tau=tau, seed=seed, draws=200)
        for table, tau, seed in [
            (data, 0.01, 1),
            (data, 0.3, 2),
            (data.assign(z3=data.z3 + 2000), 0.01, 1),
        ]
    ]
    assert {result.about.fit for result in results} == {"Firth's penalised likelihood"}
    assert len({tuple(result.about.notes) for result in results}) == 1
    assert "biased by an estimated" in results[0].about.notes[0]
    assert_same(results[0], results[2], ENDS[:2], rtol=1e-6)


def test_the_rule_equals_a_plain_rewrite_of_it():
    """The reference risk at τ → 0, over τ, is Σ w r exp(−xβ) / Σ w r."""
    study, random = many_terms().study, np.random.default_rng(0)
    result, sample = rb.bounds(study, "x", tau=1e-9, draws=4000), study.sample
    x, centre = sample.matrix, result.coefficients["estimate"].to_numpy()
    variances = expit(x @ centre) * expit(-x @ centre) * sample.people
    covariance = np.linalg.inv((x.T * variances) @ x)

    def log_risk(points, weights):
        cases = weights * expit(points @ x.T)
        return np.log((cases * np.exp(-np.outer(points[:, 1], x[:, 1]))).sum(1) / cases.sum(1))

    draws = random.multivariate_normal(centre, covariance, 4000)
    anchors = centre + np.outer(draws[:, 1] - centre[1], covariance[1] / covariance[1, 1])
    weights = random.gamma(sample.people, size=(4000, len(x)))
    wanted = 2 * log_risk(anchors, weights) - log_risk(2 * anchors - draws, weights)
    row = result["risk_reference"]
    found = np.log(np.array([row.lower, row.estimate_low, row.upper]) / 1e-9)
    allowed = np.sqrt(2) * quantile_error(4000) * wanted.std()
    assert found == pytest.approx(np.quantile(wanted, [0.025, 0.5, 0.975]), abs=allowed)
    se = result.coefficients["se"]["x"]
    wald = np.exp(centre[1] + 1.959964 * se * np.array([-1, 1]))
    assert (result["odds_ratio"].lower, result["odds_ratio"].upper) == pytest.approx(wald, rel=1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "frequency matched, exposure × 21 strata",
        "200 risk sets, 20 terms",
        "cohort of 8,000 in 100 centres",
    ],
)
def test_the_corrected_estimate_lies_in_the_middle_of_its_draws(name):
    drawn = many_terms(name)
    result = rb.bounds(drawn.study, "x", draws=1000, **drawn.options)
    for quantity in ("risk_reference", "risk_exposed"):
        above, _ = result.probability(quantity, above=result[quantity].estimate_low)
        assert above == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(1000) + 0.05)  # 0.12 SD is 0.05


def test_the_fast_form_follows_the_rule_too(monkeypatch):
    study = rb.CaseControl("case ~ x + z0 + z1", made_up(2500, covariates=2))
    fast = rb.bounds(study, "x", tau=0.1, draws=2000, fit="firth")
    monkeypatch.setattr("robustbayes.scenarios.propagate.DIRECT_ROWS", 10_000)
    direct = rb.bounds(study, "x", tau=0.1, draws=2000, fit="firth")
    assert (fast.about.computation, direct.about.computation) == ("expanded", "direct")
    spread = (direct.table["upper"] - direct.table["lower"]) / 3.92
    for end in ("lower", "upper"):
        assert (
            abs(fast.table[end] - direct.table[end]) < 1.5 * quantile_error(2000) * spread
        ).all()


def test_risks_over_time_end_at_those_of_the_window_under_the_rule(wilms):
    result = rb.bounds(
        wilms,
        "unfav",
        tau=rb.AtRisk(1500, 4100),
        at=PROFILE,
        window=(0, 60),
        fit="firth",
        draws=200,
    )
    last = result.over_time().query("quantity == 'risk_exposed'").iloc[-1]
    row = result["risk_exposed"]
    assert (last.estimate_low, last.estimate_high) == pytest.approx(
        (row.estimate_low, row.estimate_high)
    )
    assert (result.over_time().query("quantity == 'jump_exposed'")[ENDS] > 0).all(axis=None)


def test_separation_warns_only_where_it_reaches_the_question():
    centres = pd.DataFrame({"c": np.repeat(range(6), 2), "x": [0, 1] * 6, "y": 30, "n": 60})
    centres.loc[centres.c == 5, "y"] = 0
    study = rb.Cohort("cbind(y, n) ~ x + C(c)", centres)
    assert "Separation" in rb.bounds(study, "x", draws=200).about.notes[0]
    with warns("not set by the data"):
        rb.bounds(study, "x", at={"c": 5}, draws=200)


def test_another_seed_moves_an_interval_by_monte_carlo_error_only():
    study = rb.CaseControl(
        "cbind(y, n) ~ C(c)", {"c": range(7), "y": [100] + [4] * 6, "n": [600] + [12] * 6}
    )
    rows = [
        rb.bounds(study, "c", tau=0.01, seed=seed, draws=2000)["attributable_fraction"]
        for seed in range(6)
    ]
    spread = (rows[0].upper - rows[0].lower) / 3.92
    assert np.ptp([row.lower for row in rows]) < 2 * quantile_error(2000) * spread
