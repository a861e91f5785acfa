import numpy as np
import pytest
from scipy import stats

import robustbayes as rb
from robustbayes import elicit
from tests.helpers import PROFILE, refused


def ends(prior):
    return prior.low, prior.high


def test_a_registry_gives_exact_limits_and_keeps_its_source(study):
    prior = elicit.registry(410, 200_000, source="The county registry")
    low, high = stats.binomtest(410, 200_000).proportion_ci(0.99)
    assert ends(prior) == pytest.approx((low, high), rel=1e-7)
    assert ends(elicit.registry(410, 200_000, completeness=(0.7, 0.9))) == pytest.approx(
        (low / 0.9, high / 0.7), rel=1e-7
    )
    assert "The county registry (410 cases among 200,000" in str(
        rb.bounds(study, "alc80", tau=prior)
    )


def test_rates_odds_words_and_sources():
    assert ends(elicit.rate((20, 50), 10)) == pytest.approx(stats.expon.cdf([0.002, 0.005]))
    for prior in (
        elicit.one_in(500, 2000),
        elicit.phrase("between 1 in 2,000 and 1 in 500"),
        elicit.phrase("0.05% to 0.2%"),
        elicit.phrase("5-20 per 10 000"),
        elicit.phrase("5e-4 - 0.002"),
        elicit.phrase("50 per 100,000 to 2 per 1000"),
        elicit.sources({"a": 0.0005, "b": (0.001, 0.0015), "c": rb.Prior.between(0.001, 0.002)}),
    ):
        assert ends(prior) == pytest.approx((0.0005, 0.002))
        assert str(prior).startswith("0.05% to 0.2% of the population are cases. Source:")
    expert = elicit.percentiles({5: 0.001, 95: 0.005}, support=(0, 0.01))
    assert expert == rb.Quantiles({0.05: 0.001, 0.95: 0.005}, support=(0, 0.01))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: elicit.phrase("0.1 to 0.5%"), "unit on both ends"),
        (lambda: elicit.phrase("0,1% to 0,5%"), "not a fraction"),
        (lambda: elicit.phrase("5 per 100.000"), "100.000 can be 100000 or 100"),
        (lambda: elicit.registry(500, 100), "cases must be"),
        (lambda: elicit.registry(5, 100, completeness=80), "write 0.9"),
        (lambda: elicit.percentiles({0.05: 0.001}, support=(0, 1)), "rb.Quantiles"),
        (lambda: elicit.cohort_size(4000, (1, 5), time_unit="days"), "write 0.05"),
        (lambda: elicit.rate(-1, 5), "positive"),
    ],
)
def test_bad_statements(make, message):
    with refused(message):
        make()


def test_a_cohort_without_loss_shrinks_by_its_cases(wilms):
    stated = elicit.cohort_size(4028, 0, time_unit="days")
    assert 5 / stated.resolve(wilms.sets).ends[0] == pytest.approx(4028 - np.arange(571))


def test_a_range_of_loss_holds_the_known_answer(wilms):
    stated = elicit.cohort_size(4028, (0, 0.15), time_unit="days")
    known, ranged = (
        rb.bounds(wilms, "unfav", tau=tau, at=PROFILE)["risk_difference"]
        for tau in (rb.AtRisk("n_at_risk"), stated)
    )
    assert ranged.estimate_low < known.estimate_low < ranged.estimate_high
    assert "lost 0% to 15% a year" in str(stated)
    assert stated.plot().get_ylabel() == "People at risk"
    with refused("Check time_unit"):
        rb.bounds(wilms, "unfav", tau=elicit.cohort_size(4028, 0.1, time_unit="years"))


def test_a_source_counts_with_the_mass_outside_its_range():
    doubtful = rb.Range(0.001, 0.002, mass=0.5, support=(0.001, 0.102))
    assert elicit.sources({"survey": doubtful}).high == pytest.approx(0.097)
