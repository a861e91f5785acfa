"""The engine and the classical estimators share no quantity code, yet must meet here."""

import pytest

import robustbayes as rb
from robustbayes.classical import greenland_drescher, lui, sobel, whittemore
from tests.helpers import pairs, stratified


def fraction(study, exposure, **options):
    return rb.bounds(study, exposure, draws=100, **options)["attributable_fraction"].estimate_low


def test_a_rare_disease_gives_greenland_drescher(study):
    assert fraction(study, "alc80", tau=1e-12) == pytest.approx(
        greenland_drescher(study, "alc80").estimate, rel=1e-9
    )


@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")  # on its thin cells
def test_a_rare_disease_and_a_saturated_model_give_whittemore():
    study = rb.CaseControl(
        "cbind(cases, controls) ~ late_first_birth * age", rb.datasets.load("breast_cancer")
    )
    assert fraction(study, "late_first_birth", tau=1e-12, fit="ml") == pytest.approx(
        whittemore(study, "late_first_birth").estimate, rel=1e-9
    )


def test_known_rates_and_a_saturated_model_give_whittemores_a2():
    study, rates, sizes = stratified("breast_cancer", "late_first_birth * age")
    found = whittemore(study, "late_first_birth", rates=rates, population=sizes).strata
    for age, wanted in zip(found["stratum"], found["fraction"], strict=True):
        assert fraction(
            study, "late_first_birth", tau=rb.ByStratum(rates), at={"age": age}
        ) == pytest.approx(wanted, rel=1e-8)


def test_pairs_give_lui():
    study = pairs(12, 43, 7, 121)
    assert fraction(study, "exposed") == pytest.approx(lui(study).estimate, rel=1e-9)


def test_a_saturated_cohort_gives_sobel():
    study = rb.Cohort("rel ~ C(stage) * unfav", rb.datasets.load("wilms"))
    result = rb.bounds(study, "stage", draws=100)
    for row in sobel(study, "stage").table.itertuples():
        assert result[row.quantity, row.contrast].estimate_low == pytest.approx(
            row.estimate, rel=1e-9
        )


def test_cohorts_give_greenland_drescher_and_the_known_wilms_values():
    data = rb.datasets.load("wilms")
    risks = rb.bounds(rb.Cohort("rel ~ unfav + stage34 + age_y", data), "unfav", draws=100)
    assert risks["risk_difference"].estimate_low == pytest.approx(0.2991, abs=5e-5)
    assert risks["attributable_fraction"].estimate_low == pytest.approx(0.2496, abs=5e-5)
    rates = rb.Cohort("rel ~ unfav + stage34 + age_y", data, person_time="edrel")
    row, check = (
        rb.bounds(rates, "unfav")["attributable_fraction"],
        greenland_drescher(rates, "unfav"),
    )
    assert row.estimate_low == pytest.approx(check.estimate, rel=1e-9)
    assert (row.lower, row.upper) == pytest.approx(check.interval(), abs=0.25 * check.se)
