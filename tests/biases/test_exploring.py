"""Widths, tipping points, plots, the widget and the command line under biases."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes.cli import app
from tests.helpers import ENDS, RANGE, assert_same, nested, refused

pytestmark = pytest.mark.slow

RECALL = rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.96, 0.99))
REFUSALS = rb.Selection(controls=(0.6, 1))
DIET = rb.Confounding(exposure_ratio=2, outcome_ratio=3)
FORMULA = "case ~ alc80 + tob10"


@pytest.fixture(scope="module")
def small():
    return rb.CaseControl(FORMULA, rb.datasets.load("esoph"))


def bounds(study, bias=None, **options):
    return rb.bounds(study, "alc80", bias=bias, **{"tau": RANGE, "draws": 200} | options)


def span(result):
    row = result["risk_difference"]
    return row.estimate_high - row.estimate_low


def test_a_validation_study_gives_exact_intervals():
    counts = {"true_positive": 88, "true_negative": 400, "false_positive": 0}
    found = rb.elicit.validation(**counts, false_negative=12).parameters
    for name, (right, people) in {"sensitivity": (88, 100), "specificity": (400, 400)}.items():
        wanted = stats.binomtest(right, people).proportion_ci()
        assert found[name].central == pytest.approx(wanted)
    apart = {"true_positive": {"cases": 45, "controls": 40}}
    apart["false_negative"] = {"controls": 10, "cases": 5}
    cases = rb.elicit.validation(**counts | apart).parameters["sensitivity_cases"]
    assert cases.central == pytest.approx(stats.binomtest(45, 50).proportion_ci())
    with refused("both as numbers"):
        rb.elicit.validation(**counts, false_negative=apart["false_negative"])
    with refused("whole number"):
        rb.elicit.validation(**counts, false_negative=0.12)


def test_the_width_is_split_among_the_unknowns(small):
    split = rb.elicit.width(bounds(small, [REFUSALS, DIET]))
    middle = rb.Selection(controls=0.8)
    neither, first, second, both = (
        span(bounds(small, bias)) for bias in (middle, REFUSALS, [middle, DIET], [REFUSALS, DIET])
    )
    assert split.parts["tau"] == pytest.approx(neither)
    assert split.parts["selection"] == pytest.approx((first - neither + both - second) / 2)
    assert sum(split.parts.values()) == pytest.approx(split.total)
    assert "from confounding" in str(split)


def test_selection_tips_where_it_equals_the_odds_ratios_limit(small):
    result = bounds(small, draws=1000)
    found = rb.elicit.tipping_point(result, bias="selection_controls", probability=0.975)
    ((least, _),) = found.ranges
    assert least == pytest.approx(1 / result["odds_ratio"].lower, rel=0.01)


@pytest.mark.parametrize("reference", [0, 1])
def test_confounding_tips_at_the_e_value(small, reference):
    result = bounds(small, draws=1000, reference=reference)
    ((one, most),) = rb.elicit.tipping_point(result, bias="confounding", probability=0.975).ranges
    assert (one, most) == pytest.approx((1, result.e_value()[1]), rel=0.015)


def test_recall_tips_where_the_bounds_say(small):
    options = {"quantity": "odds_ratio", "above": 4.5, "probability": 0.975}
    found = rb.elicit.tipping_point(bounds(small), bias="sensitivity_cases", **options)
    edge = found.ranges[-1][1]
    bias = rb.Misclassification(sensitivity={"cases": edge, "controls": 1}, specificity=1)
    assert bounds(small, bias)["odds_ratio"].lower == pytest.approx(4.5, rel=0.02)
    assert "the data leave no correction" in str(found)


def test_tau_tips_on_the_far_side_of_the_biases(small):
    ((_, most),) = rb.elicit.tipping_point(
        bounds(small, DIET), below=0.01, probability=0.975
    ).ranges
    assert bounds(small, DIET, tau=most)["risk_difference"].upper == pytest.approx(0.01, rel=0.02)


def test_a_tipping_point_that_cannot_be_had_is_refused(small):
    for result, options, message in [
        (bounds(small), {"bias": "recall"}, "bias"),
        (bounds(small), {"bias": "outcome_ratio"}, "state the other ratio"),
        (bounds(small), {"bias": "confounding", "quantity": "odds_ratio"}, "risk_ratio"),
        (bounds(small, by="tob10").subgroup(1), {"bias": "confounding"}, "by="),
        (rb.bounds(nested(), "unfav", draws=100), {"bias": "confounding"}, "risk-set"),
    ]:
        with refused(message):
            rb.elicit.tipping_point(result, **options)


def test_the_plot_shows_each_step_and_the_contour_of_the_limit(small, tmp_path):
    result = rb.load(bounds(small, [REFUSALS, DIET]).save(tmp_path / "a.nc"))
    steps, contour = result.plot("bias").figure.axes
    names = [text.get_text() for text in steps.get_yticklabels()]
    assert names == ["Uncorrected", "Allowing for selection", "and confounding"]
    assert "ratio with the outcome" in contour.get_ylabel()
    views = result.record.views.biases
    middle = views.steps.query("added == 'selection'")[ENDS]
    np.testing.assert_array_equal(middle, bounds(small, REFUSALS).table[ENDS])
    point = views.surface.query("quantity == 'risk_difference'").iloc[250]
    there = rb.Confounding(exposure_ratio=point.x, outcome_ratio=point.y)
    wanted = bounds(small, [REFUSALS, there])["risk_difference"]
    assert (point.lower, point.upper) == pytest.approx((wanted.lower, wanted.upper), abs=5e-5)
    with refused('no "bias" plot'):
        bounds(small).plot("bias")


def test_the_curve_against_tau_shows_the_whole_range_of_estimates(small, tmp_path):
    result = bounds(small, [REFUSALS, DIET])
    row = result["risk_difference"]
    wanted = [1000 * row.estimate_low, 1000 * row.estimate_high]
    curves = zip(RANGE, result.plot("tau").lines[:2], strict=True)
    assert [np.interp(tau, *line.get_data()) for tau, line in curves] == pytest.approx(wanted, 0.01)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    said = re.search(r"risk difference is about ([\d.]+) to ([\d.]+)", page).groups()
    assert list(map(float, said)) == pytest.approx(wanted, 0.05)  # rounded to two figures


def test_the_widgets_sliders_give_what_bounds_would(small):
    widget = rb.elicit.widget(small, "alc80", tau=RANGE, bias=RECALL, draws=200)
    assert widget.bias == [RECALL]
    widget.bias_sliders["selection_controls"].value = (0.6, 1)
    assert_same(widget.result, bounds(small, [RECALL, REFUSALS]))
    made = {"rb": rb}
    exec(widget.code, made)
    assert_same(widget.result, bounds(small, made["bias"], tau=made["tau"]))
    widget.bias_sliders["specificity"].value = (0.8, 0.99)
    assert widget.result is None
    assert "above 0.859" in str(widget.tau)


def test_the_flags_give_what_the_library_does(small):
    flags = "--sensitivity cases=85%:95%,controls=0.8 --specificity 0.96:0.99 --exposure-ratio 2"
    flags += " --outcome-ratio 3 --selection-controls 0.6:1 --tau 0.001:0.005 --draws 200 --json"
    given = ["bounds", "bundled:esoph", "--formula", FORMULA, "--exposure", "alc80", *flags.split()]
    printed = json.loads(CliRunner().invoke(app, given).stdout)
    recall = rb.Misclassification(
        sensitivity={"cases": (0.85, 0.95), "controls": 0.8}, specificity=(0.96, 0.99)
    )
    assert (
        printed["table"] == json.loads(bounds(small, [recall, REFUSALS, DIET]).to_json())["table"]
    )
