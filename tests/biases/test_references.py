"""Against brute-force values, and against R's episensr, EValue and ciccr."""

import json

import numpy as np
import pytest

import robustbayes as rb
from tests import reference
from tests.helpers import ENDS, RANGE, two_by_two, warns

ENTRIES = json.loads((reference.FROZEN / "biases.json").read_text())
TABLE = 96, 104, 109, 666


def biases_of(entry, key):
    found = []
    if "se" in entry:
        found.append(rb.Misclassification(sensitivity=entry["se"], specificity=entry["sp"]))
    if "se_cases" in entry:
        se, sp = ({g: entry[f"{m}_{g}"] for g in ("cases", "controls")} for m in ("se", "sp"))
        found.append(rb.Misclassification(sensitivity=se, specificity=sp))
    if "s0" in entry or "s1" in entry:
        found.append(rb.Selection(controls=entry.get("s0"), cases=entry.get("s1")))
    if "rr_eu" in entry or key.startswith(("manski", "monotone")):
        found.append(
            rb.Confounding(
                exposure_ratio=entry.get("rr_eu"),
                outcome_ratio=entry.get("rr_ud"),
                never_protects=entry.get("mtr", False),
                exposed_no_healthier=entry.get("mts", False),
            )
        )
    return found


def assert_holds(result, values):
    """Estimates to 1e-5, and limits to 4% of the width, which for ratios is on the log scale."""
    for quantity, wanted in values.items():
        wanted = np.array(wanted, float)
        found = np.array([getattr(result[quantity], end) for end in ENDS])
        np.testing.assert_allclose(found[:2], wanted[:2], rtol=1e-5, atol=1e-12, err_msg=quantity)
        if quantity.endswith("_ratio"):
            found, wanted = np.log(found), np.log(wanted)
        width = np.ptp(wanted[np.isfinite(wanted)])
        np.testing.assert_allclose(found[2:], wanted[2:], atol=0.04 * width, err_msg=quantity)


@pytest.mark.parametrize(
    "key",
    [
        "no_bias",
        "selection_controls",
        "selection_cases_same_odds_ratio",
        "confounding",
        "manski",
        "monotone_response",
        "monotone_selection",
        "monotone_both",
        "misclassified_adjusted",
        "all_biases",
    ],
)
def test_the_oesophageal_study(study, key):
    entry = ENTRIES[key]
    assert_holds(rb.bounds(study, "alc80", tau=RANGE, bias=biases_of(entry, key)), entry["values"])


@pytest.mark.parametrize("key", ["table_nondifferential", "table_differential"])
def test_its_table(key):
    bias = biases_of(ENTRIES[key], key)
    result = rb.bounds(two_by_two(*TABLE), "exposed", tau=RANGE, bias=bias)
    assert_holds(result, ENTRIES[key]["values"])


def test_a_box_that_the_data_partly_rule_out_is_bounded_up_to_their_limit():
    entry = ENTRIES["table_box_partly_impossible"]
    with warns("rule out a specificity of 0.8: .* must be above 0.859"):
        result = rb.bounds(two_by_two(*TABLE), "exposed", tau=RANGE, bias=biases_of(entry, ""))
    assert_holds(result, entry["values"])


def test_the_corrected_coefficients(study):
    entry = ENTRIES["misclassified_coefficients"]
    result = rb.bounds(study, "alc80", tau=RANGE, bias=biases_of(entry, ""), draws=200)
    found = result.coefficients.loc[entry["terms"]]
    for column in ("estimate", "se"):
        np.testing.assert_allclose(found[column], entry["values"][column], rtol=1e-5)


@pytest.mark.parametrize("key", ["e_value", "e_value_common"])
def test_e_values_come_from_the_risks(study, key):
    entry = ENTRIES[key]
    estimate, limit = rb.bounds(study, "alc80", tau=entry["tau"]).e_value()
    assert estimate == pytest.approx(entry["values"]["e_value"][0], rel=1e-5)
    assert limit == pytest.approx(entry["values"]["e_value"][1], rel=0.02)


def test_selection_equals_episensr():
    bias = rb.Selection(cases=0.9, controls=0.6)
    result = rb.bounds(two_by_two(*TABLE), "exposed", tau=0.005, bias=bias)
    found = [result[name].estimate_low for name in ("odds_ratio", "risk_ratio", "risk_difference")]
    wanted = ENTRIES["R_selection_or"]["r_value"] + ENTRIES["R_selection_table_rr_rd"]["r_value"]
    assert found == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("key", ["R_misclass_nondifferential_or", "R_misclass_differential_or"])
def test_misclassification_equals_episensr(key):
    se1, sp1, se0, sp0 = ENTRIES[key]["se1_sp1_se0_sp0"]
    bias = rb.Misclassification(
        sensitivity={"cases": se1, "controls": se0}, specificity={"cases": sp1, "controls": sp0}
    )
    result = rb.bounds(two_by_two(*TABLE), "exposed", tau=0.005, bias=bias)
    estimate, error = result.coefficients.loc["exposed"]
    wald = np.exp(estimate + np.array([0, -1, 1]) * 1.959964 * error)
    assert wald == pytest.approx(ENTRIES[key]["r_value"], rel=1e-6)
    assert result["odds_ratio"].estimate_low == pytest.approx(wald[0], rel=1e-6)


def test_e_value_and_bounded_difference_equal_the_evalue_package():
    study = two_by_two(*TABLE)
    estimate, _ = rb.bounds(study, "exposed", tau=0.2).e_value()
    assert [estimate] == pytest.approx(ENTRIES["R_evalue_rr"]["r_value"], rel=1e-6)
    bias = rb.Confounding(exposure_ratio=3.772576, outcome_ratio=3.772576)
    low = rb.bounds(study, "exposed", tau=0.2, bias=bias)["risk_difference"].estimate_low
    assert [low] == pytest.approx(ENTRIES["R_evalue_rd"]["r_value"], rel=1e-6)


def test_the_monotone_bound_equals_ciccr(esoph):
    entry = ENTRIES["R_ciccr_saturated"]
    study = rb.CaseControl(entry["formula"], esoph)
    bias = rb.Confounding(never_protects=True, exposed_no_healthier=True)
    results = [rb.bounds(study, "alc80", tau=tau, bias=bias, draws=200) for tau in (0.1, 0.2, 0.3)]
    tops = [result["risk_difference"].estimate_high for result in results]
    assert tops == pytest.approx(entry["r_value"], rel=1e-6)
