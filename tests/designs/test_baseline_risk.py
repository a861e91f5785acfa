"""Matched sets with a stated risk without exposure."""

import numpy as np
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import assert_same, pairs, refused, two_by_two

STUDY, RATIO = pairs(12, 43, 7, 121), 43 / 7


def exposed_risk(baseline, ratio=RATIO):
    return baseline * ratio / (1 - baseline + baseline * ratio)


@pytest.mark.parametrize("ends", [(0.001, 0.005), (0.05, 0.8)])
def test_the_estimates_and_limits_equal_those_on_a_grid(ends):
    result = rb.bounds(STUDY, "exposed", tau=rb.BaselineRisk(*ends), draws=4000)
    grid = np.linspace(*ends, 20_001)
    lower, upper = RATIO * np.exp(stats.norm.ppf([0.025, 0.975]) * np.sqrt(1 / 43 + 1 / 7))
    for name, of in {
        "risk_exposed": lambda ratio: exposed_risk(grid, ratio),
        "risk_difference": lambda ratio: exposed_risk(grid, ratio) - grid,
        "risk_ratio": lambda ratio: exposed_risk(grid, ratio) / grid,
    }.items():
        row = result[name]
        assert (row.estimate_low, row.estimate_high) == pytest.approx(
            (of(RATIO).min(), of(RATIO).max()), rel=1e-6
        )
        assert (row.lower, row.upper) == pytest.approx((of(lower).min(), of(upper).max()), rel=1e-3)


def test_the_difference_turns_where_king_and_zeng_say():
    row = rb.bounds(STUDY, "exposed", tau=rb.BaselineRisk(0.05, 0.8), draws=100)["risk_difference"]
    assert row.estimate_high == pytest.approx((RATIO**0.5 - 1) / (RATIO**0.5 + 1))


def test_ignorance_gives_the_plain_bounds():
    stated = rb.bounds(STUDY, "exposed", tau=rb.BaselineRisk(rb.Unknown()), draws=200)
    plain = rb.bounds(STUDY, "exposed", draws=200)
    for name in plain.table.quantity:
        assert stated[name].upper == pytest.approx(plain[name].upper)
    assert "rb.BaselineRisk" in str(plain) and "rb.Incidence" in str(plain)


def test_a_comparison_keeps_the_prior_and_is_saved(tmp_path):
    tau = rb.BaselineRisk(rb.Prior.between(0.001, 0.005), source="a cohort")
    result = rb.compare(STUDY, "exposed", tau=tau, method="importance")
    row = result.posterior["risk_reference"]
    assert (row.lower, row.upper) == pytest.approx((0.001, 0.005), rel=0.01)
    assert result.bounds["risk_difference"].upper > result.posterior["risk_difference"].upper
    assert "stated baseline" in result.not_applied["risks"]
    assert "lui" in set(result.checks.estimator)
    assert "a cohort" in result.methods()
    assert_same(rb.load(result.save(tmp_path / "a.nc")).bounds, result.bounds)


def test_the_results_section_starts_from_the_baseline():
    data = rb.datasets.load("wilms_nested")
    study, tau = rb.Matched("case ~ unfav * stage34", data, sets="set"), rb.BaselineRisk(0.05)
    found = rb.interaction(study, "unfav", "stage34", tau=tau, draws=100)
    ratio = np.exp(found.coefficients.estimate.sum())
    assert found["risk_11"].estimate_low == pytest.approx(exposed_risk(0.05, ratio))
    with refused("set every covariate"):
        rb.bounds(study, "unfav", tau=tau)
    with refused("no use for rb.BaselineRisk"):
        rb.attribution(study, ["unfav"], tau=tau)
    study = rb.Matched("case ~ unfav + stage34", data, sets="set")
    table = rb.table(study, ["unfav"], tau=tau, draws=100)
    ratio = table["odds_ratio", "unfav", 1, "crude"].estimate_low
    assert table["risk_exposed", "unfav", 1, "crude"].estimate_low == pytest.approx(
        exposed_risk(0.05, ratio)
    )
    with refused("by= does not go with rb.BaselineRisk"):
        rb.bounds(study, "unfav", tau=tau, by="stage34")


def test_what_does_not_fit_is_refused_with_the_remedy():
    with refused("rb.BaselineRisk.*rb.Incidence"):
        rb.bounds(STUDY, "exposed", tau=(0.001, 0.005))
    with refused("is for rb.Matched"):
        rb.bounds(two_by_two(60, 40, 49, 51), "exposed", tau=rb.BaselineRisk(0.01))
    with refused("competing= needs"):
        rb.bounds(STUDY, "exposed", tau=rb.BaselineRisk(0.01), competing=rb.Rates({(0, 9): 0.1}))
    with refused("A baseline risk is a fraction"):
        rb.BaselineRisk(2, 5)
    with refused("reversed"):
        rb.BaselineRisk(0.2, 0.1)


def test_the_tipping_point_is_where_the_lower_limit_crosses():
    result = rb.bounds(STUDY, "exposed", tau=rb.BaselineRisk(0.001, 0.005), draws=2000)
    ((low, high),) = rb.elicit.tipping_point(result, 0.01).ranges
    ratio = RATIO * np.exp(stats.norm.ppf(0.05) * np.sqrt(1 / 43 + 1 / 7))
    for end in (low, high):
        assert exposed_risk(end, ratio) - end == pytest.approx(0.01, rel=2e-3)
    assert "ignorance of the risk without exposure" in repr(rb.elicit.width(result))
