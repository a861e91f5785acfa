import numpy as np
import pytest

import robustbayes as rb
from tests.helpers import RANGE, made_up, pairs, stratified, warns

pytestmark = pytest.mark.slow


def verdicts(result):
    """Of the fractions and ratios. The risks must agree."""
    found = result.checks.groupby("estimator")["agrees"].all().to_dict()
    assert all(found.pop(name, True) for name in ("prior_correction", "standardisation"))
    return found


def by_age(name, formula, **options):
    study, rates, sizes = stratified(name, formula)
    return rb.compare(
        study, formula.split()[0], tau=rb.ByStratum(rates, population=sizes), **options
    )


def test_the_oesophageal_study_agrees(comparison):
    assert verdicts(comparison) == {"bruzzi": True, "greenland_drescher": True, "whittemore": True}
    assert comparison.agrees is True
    assert set(comparison.not_applied) == {"lui", "sobel"}
    assert set(comparison.table["method"]) == {"bounds", "posterior"}
    assert comparison.costs["rare_disease"] == pytest.approx(-0.001, abs=2e-4)


def test_the_breast_cancer_study_agrees():
    assert by_age("breast_cancer", "late_first_birth").agrees


def test_the_populations_weights_are_shown_apart_from_rarity():
    """Whittemore's 0.148 against 0.140, of which rarity explains 0.0002."""
    with warns("thin cells"):
        costs = by_age("breast_cancer", "late_first_birth * age", draws=2000, shrink=False).costs
    assert costs["rare_disease"] == pytest.approx(-0.0002, abs=1e-4)
    assert costs["population_weights"] == pytest.approx(-0.008, abs=0.002)


def test_luis_pairs_agree():
    result = rb.compare(pairs(12, 43, 7, 121), "exposed")
    assert verdicts(result) == {"bruzzi": True, "lui": True}
    assert result["risk_difference"].lower == 0


@pytest.mark.parametrize("exposure", ["stage", "unfav"])
def test_the_wilms_cohort_agrees(exposure):
    result = rb.compare(rb.Cohort("rel ~ C(stage) + unfav", rb.datasets.load("wilms")), exposure)
    assert verdicts(result) == {"greenland_drescher": True, "sobel": True}
    assert {"standardized_risk_ratio", "standardized_morbidity_ratio", "etiologic_fraction"} <= set(
        result.posterior.idata.posterior.data_vars
    )


def test_the_bladder_cancer_study_disagrees_for_sparse_strata():
    result = by_age("bladder_cancer", "smoker")
    assert verdicts(result) == {"bruzzi": True, "greenland_drescher": True, "whittemore": False}
    assert result.agrees is False
    assert result.checks.query("not agrees")["cause"].item().startswith("sparse strata")


def test_a_tight_wrong_prior_disagrees(study):
    result = rb.compare(study, "alc80", tau=RANGE, priors={"alc80": (0.9, 1.2)})
    assert not result.checks["agrees"].any()
    assert result.checks["cause"].str.startswith("the coefficient prior").all()


def test_unmodelled_effect_modification_disagrees():
    data = {
        "x": [1, 0, 1, 0],
        "s": [0, 0, 1, 1],
        "y": [400, 100, 150, 350],
        "n": [50, 450, 400, 100],
    }
    result = rb.compare(
        rb.CaseControl("cbind(y, n) ~ x + s", data), "x", tau=RANGE, method="importance"
    )
    assert verdicts(result) == {"bruzzi": True, "greenland_drescher": True, "whittemore": False}
    assert result.checks.query("not agrees")["cause"].item().startswith("effect modification")


def test_a_common_disease_costs_much_but_leaves_the_verdict():
    study = rb.CaseControl("case ~ x + z0", made_up(1500, effect=1.5))
    result = rb.compare(study, "x", tau=0.4, method="importance")
    assert result.agrees
    wanted = (
        rb.bounds(study, "x", tau=0.4)["attributable_fraction"].estimate_low
        - rb.classical.greenland_drescher(study, "x").estimate
    )
    assert result.costs["rare_disease"] == pytest.approx(wanted, abs=0.003)
    assert "'z0' is continuous" in result.not_applied["whittemore"]


def test_one_prior_is_bounded_over_its_central_95_percent(study):
    result = rb.compare(
        study, "alc80", tau=rb.Prior.between(*RANGE), at={"tob10": 1}, method="importance"
    )
    again = rb.bounds(study, "alc80", tau=RANGE, at={"tob10": 1}, fit=result.posterior)
    np.testing.assert_allclose(result.bounds.table["upper"], again.table["upper"], rtol=1e-8)
    assert result.agrees
