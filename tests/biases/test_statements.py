"""What a result under biases says, what it keeps, and what is refused."""

import pandas as pd
import pytest

import robustbayes as rb
from tests.helpers import RANGE, nested, pairs, refused, stratified, two_by_two, warns

RECALL = rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.96, 0.99), source="a <b>")
REFUSALS = rb.Selection(controls=(0.6, 1))
DIET = rb.Confounding(exposure_ratio=2, outcome_ratio=3)


@pytest.fixture(scope="module")
def result(study):
    return rb.bounds(study, "alc80", tau=RANGE, bias=[RECALL, REFUSALS, DIET], draws=100)


def test_the_words_state_each_assumption(result):
    for text in (result.sentence(), result.methods(), result.to_markdown()):
        for words in ("sensitivity of 80% to 95%", "0.6 to 1 times", "more than 3 times"):
            assert words in text.replace("\\", "")
    assert "Epidemiology 2016;27:368-377" in result.methods()
    assert "Uncorrected" in str(result)
    assert "needs no unmeasured confounding" not in str(result)


def test_a_saved_result_keeps_both_analyses_and_its_e_value(result, tmp_path):
    again = rb.load(result.save(tmp_path / "a.nc"))
    pd.testing.assert_frame_equal(again.table, result.table)
    assert (str(again), again.e_value()) == (str(result), result.e_value())
    report = again.report(tmp_path / "a.html").read_text()
    assert f"The E-value is {result.e_value()[0]:.2f} for the estimate" in report
    assert "a &lt;b&gt;" in report


def test_a_bias_reads_back_as_code():
    differential = {"cases": (0.85, 0.95), "controls": 0.8}
    for bias in (RECALL, DIET, rb.Misclassification(sensitivity=differential, specificity=1)):
        assert str(eval(repr(bias))) == str(bias)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rb.Misclassification(sensitivity=(0.3, 1), specificity=0.6), "sum to 1 or less"),
        (lambda: rb.Misclassification(sensitivity=85, specificity=1), "For 85%, write 0.85"),
        (lambda: rb.Misclassification(sensitivity={"case": 1}, specificity=1), "needs the keys"),
        (lambda: rb.Selection(), "which side"),
        (lambda: rb.Selection(controls=(60, 100)), "looks like a percentage"),
        (lambda: rb.Selection(cases=(1, 0.5)), "cases"),
        (lambda: rb.Selection(cases=0), "above 0"),
        (lambda: rb.Selection(cases=rb.Quantiles({0.5: 0.8})), "a range or one prior"),
        (lambda: rb.Confounding(outcome_ratio=0.5), "write 2"),
        (lambda: rb.Confounding(never_protects="yes"), "True or False"),
    ],
)
def test_a_bad_statement_is_refused_with_the_remedy(make, message):
    with refused(message):
        make()


def test_a_corner_near_or_beyond_the_datas_limit(study):
    def at(specificity, study=study, exposure="alc80"):
        bias = rb.Misclassification(sensitivity=0.8, specificity=specificity)
        return rb.bounds(study, exposure, tau=RANGE, bias=bias, draws=100)

    with refused("specificity of 0.85 .* above 0.859"):
        at((0.85, 0.99))
    with refused("rule out a specificity of 0.8: .* above 0.859"):
        at(0.8, two_by_two(96, 104, 109, 666), "exposed")
    with warns("steep near a specificity of 0.89"):
        at((0.89, 0.99))


def test_an_estimate_against_the_monotone_assumptions_is_warned_of():
    bias = rb.Confounding(never_protects=True, exposed_no_healthier=True)
    with warns("speaks against never_protects"):
        result = rb.bounds(two_by_two(10, 90, 30, 70), "exposed", tau=RANGE, bias=bias, draws=100)
    assert result["risk_difference"].estimate_high == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bias": 0.8}, "bias takes"),
        ({"bias": [DIET, DIET]}, "two of rb.Confounding"),
        ({"bias": DIET, "by": "tob10"}, "by="),
        ({"bias": DIET, "at": {"tob10": 1}}, "every covariate or none"),
        ({"bias": DIET, "interval": "pointwise"}, "pointwise"),
        ({"bias": DIET, "fit": "weighting"}, "weighting"),
        ({"bias": RECALL, "fit": "firth"}, "firth"),
        ({"bias": REFUSALS, "exposure": "agegp", "reference": "25-34"}, "two levels"),
    ],
)
def test_a_question_that_a_bias_does_not_serve_is_refused(study, options, message):
    with refused(message):
        rb.bounds(study, **{"exposure": "alc80", "tau": RANGE} | options)


def test_a_design_that_a_bias_does_not_serve_is_refused():
    wilms = rb.datasets.load("wilms")
    for study, exposure, bias, message in [
        (pairs(12, 43, 7, 121), "exposed", DIET, "not for a matched"),
        (nested(), "unfav", DIET, "not for a risk-set"),
        (stratified("bladder_cancer", "smoker")[0], "smoker", REFUSALS, "not for a frequency"),
        (rb.Cohort("rel ~ unfav", wilms), "unfav", RECALL, "takes only rb.Confounding"),
        (rb.Cohort("rel ~ unfav", wilms, person_time="edrel"), "unfav", DIET, "person_time"),
    ]:
        with refused(message):
            rb.bounds(study, exposure, bias=bias)


def test_at_a_profile_confounding_bounds_only_the_ratio(study):
    options = {"tau": RANGE, "at": {"tob10": 1, "agegp": "55-64"}, "draws": 100}
    plain = rb.bounds(study, "alc80", **options)["risk_ratio"]
    result = rb.bounds(study, "alc80", **options, bias=DIET)
    row = result["risk_ratio"]
    wanted = plain.estimate_low / 1.5, plain.estimate_high * 1.5
    assert (row.estimate_low, row.estimate_high) == pytest.approx(wanted, rel=1e-5)
    with refused("share who are exposed"):
        result["risk_difference"]
