import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustbayes as rb
from robustbayes.elicit.slider import RangeWidget
from tests.helpers import PROFILE, RANGE, assert_same, pairs, refused

DRAW = RangeWidget._draw


@pytest.fixture(autouse=True)
def _no_drawing(monkeypatch):
    monkeypatch.setattr(RangeWidget, "_draw", lambda self: None)


def opened(study, exposure="alc80", **options):
    return rb.elicit.widget(study, exposure, draws=200, **options)


def descendants(box):
    return [box, *(w for child in getattr(box, "children", ()) for w in descendants(child))]


def values(widget, kind):
    return [w.value for w in descendants(widget) if type(w).__name__ == kind]


def words(widget):
    return " ".join(values(widget, "HTML"))


def assert_follows(widget, study, exposure="alc80", **options):
    """The code, run afresh, gives the result on show."""
    tau = eval(widget.code.removeprefix("tau = "), {"rb": rb, "stats": stats, "pd": pd})
    with warnings.catch_warnings(action="ignore"):
        expected = rb.bounds(study, exposure, tau=tau, draws=200, **options)
    assert_same(widget.result, expected, rtol=1e-7)
    assert sorted(widget.result.about.notes) == sorted(expected.about.notes)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("1 in 500 to 1 in 2,000", (0.0005, 0.002)),
        ("43 to 71 per 100,000", (0.00043, 0.00071)),
        ("1 in 3000", (0.0003333, 0.0003333)),
        ("0.123456% to 60%", (0.00123456, 0.6)),
    ],
)
def test_a_typed_range_moves_the_slider_and_gives_short_code(study, text, ends):
    widget = opened(study)
    stops = len(widget.slider.options)
    widget.assumption.range.value = text
    assert len(widget.slider.options) == stops  # or a browser would move the handles
    assert (widget.slider.value, widget.code) == (ends, f"tau = rb.Range{ends}")
    assert_follows(widget, study)


@pytest.mark.parametrize("text", ["", "lots", "5 to 10", "1 in 0", "0 to 0.1", "1 in 2.000"])
def test_a_range_that_cannot_be_read_leaves_no_numbers_until_the_slider_moves(study, text):
    widget = opened(study)
    widget.assumption.range.value = text
    assert (widget.result, widget.code) == (None, "")
    assert "Risk difference" not in words(widget)
    with pytest.raises(rb.RobustBayesError):
        rb.bounds(study, "alc80", tau=widget.tau)
    widget.slider.value = (0.002, 0.004)
    assert (widget.assumption.range.value, widget.tau) == ("0.2% to 0.4%", rb.Range(0.002, 0.004))


def test_percentiles_are_typed(study):
    widget = opened(study)
    widget.kind.value = "Percentiles, typed"
    widget.assumption.percentiles.value = "5th: 1 in 1,000; 50: 200 per 100,000; 99.9: 0.5%"
    widget.assumption.support.value = "0% to 1%"
    assert widget.tau == rb.Quantiles({0.05: 0.001, 0.5: 0.002, 0.999: 0.005}, (0, 0.01))
    for wrong in ("0.05: 0.1%", "5: 0.1%; 5: 0.2%", "5: 0.1%, 95: 0.5%", "5: 0.5%; 95: 0.1%"):
        widget.assumption.percentiles.value = wrong
        assert widget.result is None


@pytest.mark.parametrize(
    "tau",
    [
        rb.Range(0.002, 0.002),
        rb.Unknown(),
        rb.elicit.registry(410, 200_000),
        rb.elicit.percentiles({5: 0.001, 50: 0.002, 95: 0.005}, support=(0.0005, 0.01)),
        rb.Prior.between(*RANGE, mass=1, source="a survey"),
        rb.Prior.beta(6, 2400),
        rb.Prior(stats.beta(6, 2400)),
        rb.Contaminated(rb.Prior.between(*RANGE, 0.9), 0.02, (0.0001, 0.1)),
    ],
    ids=repr,
)
def test_every_class_is_kept_as_the_start(study, tau):
    widget = opened(study, tau=tau)
    assert widget.tau is tau
    assert_follows(widget, study)


def test_a_moved_class_keeps_its_other_figures_and_loses_its_source(study):
    tau = rb.Contaminated(rb.Prior.between(*RANGE, 0.9), 0.02, (0.0001, 0.1), source="a survey")
    widget = opened(study, tau=tau)
    widget.slider.value = (0.002, 0.01)
    assert widget.tau == rb.Contaminated(rb.Prior.between(0.002, 0.01, 0.9), 0.02, (0.0001, 0.1))
    assert widget.result.about.sources == []


def test_setting_a_control_chooses_a_class_that_uses_it(study):
    widget = opened(study, tau=rb.Prior.beta(6, 2400))
    widget.slider.value = (0.002, 0.01)
    assert (widget.kind.value, widget.tau) == ("Certainly in the range", rb.Range(0.002, 0.01))


def test_a_warning_about_the_start_goes_with_it(study):
    with pytest.warns(UserWarning, match="support"):
        widget = opened(study, tau=rb.Quantiles({0.05: 0.001, 0.95: 0.005}))
    assert_follows(widget, study)
    widget.kind.value = "Certainly in the range"
    assert_follows(widget, study)


def test_numbers_at_risk_are_kept_and_typed(wilms):
    tau = rb.AtRisk(3000, 4000, source="the trial")
    widget = opened(wilms, "unfav", tau=tau, at=PROFILE)
    assert (widget.tau, widget.assumption.at_risk.value) == (tau, "3,000 to 4,000")
    widget.assumption.at_risk.value = "2,500 to 4,028"
    assert widget.code == "tau = rb.AtRisk(2500, 4028)"
    assert_follows(widget, wilms, "unfav", at=PROFILE)
    DRAW(widget)
    widget.assumption.at_risk.value = "2"
    assert "smaller than" in words(widget)


@pytest.mark.parametrize(
    "tau",
    [
        rb.elicit.cohort_size(4028, (0, 0.05), time_unit="days"),
        rb.SamplingFraction(0.001, 0.003, dependence="independent"),
    ],
    ids=repr,
)
def test_other_statements_about_risk_sets_are_kept(wilms, tau):
    widget = opened(wilms, "unfav", tau=tau, at=PROFILE)
    assert widget.tau is tau
    widget.slider.value = (0.001, 0.002)
    assert widget.tau.dependence == tau.dependence
    assert_follows(widget, wilms, "unfav", at=PROFILE)


def test_a_statement_by_stratum_keeps_its_population():
    data = rb.datasets.load("esoph")
    study = rb.CaseControl("case ~ alc80", data, strata="tob10")
    sizes = {0: 7000, 1: 3000}
    for tau in (
        rb.ByStratum(overall=RANGE, population=sizes),
        rb.ByStratum({0: RANGE, 1: (0.002, 0.01)}, population=sizes),
    ):
        widget = opened(study, tau=tau)
        assert widget.tau is tau
        DRAW(widget)
        widget.slider.value = (0.002, 0.004)
        moved = rb.ByStratum(overall=(0.002, 0.004), population=sizes)
        assert_same(widget.result, rb.bounds(study, "alc80", tau=moved, draws=200), rtol=1e-7)
    with refused("give population= to it"):
        opened(study, tau=tau, population=sizes)


def test_the_quantity_the_levels_and_a_threshold_are_chosen():
    study = rb.CaseControl("case ~ agegp", rb.datasets.load("esoph"))
    with warnings.catch_warnings(action="ignore"):
        widget = opened(study, "agegp", reference="55-64")
    focus = widget.focus
    widget.settings["level"].value = 0.8
    assert_follows(widget, study, "agegp", reference="55-64", level=0.8)
    focus.contrast.value = next(label for _, label in focus.contrast.options if "45-54" in label)
    focus.threshold.value = "-1 per 1,000"
    least, most = widget.result.probability("risk_difference", "45-54", above=-0.001)
    chances = f"between {np.floor(100 * least):.0f}% and {np.ceil(100 * most):.0f}%"
    assert f"exceeds -1 per 1,000 is {chances}" in words(widget)
    for _, quantity in focus.quantity.options:
        focus.quantity.value = quantity
        assert focus.row(widget.result).quantity == quantity
    assert "exceeds" not in words(widget)
    focus.threshold.value = "high"
    assert "cannot be read" in words(widget)


def test_results_stay_hidden_until_the_range_is_fixed(study, monkeypatch):
    monkeypatch.setattr(RangeWidget, "_draw", DRAW)
    widget = opened(study, hidden=True)
    assert (widget.result, "Risk difference" in words(widget)) == (None, False)
    assert [bool(png) for png in values(widget, "Image")] == [True, False]
    widget.fixed.value = True
    assert_follows(widget, study)
    assert widget.slider.disabled
    assert [bool(png) for png in values(widget, "Image")] == [True, True]
    widget.fixed.value = False
    widget.slider.value = (0.002, 0.004)
    assert widget.result is None
    assert "tau = rb.Range(0.001, 0.005)" in words(widget)


def test_sources_outside_the_range_are_named_as_text(study):
    widget = opened(study, sources={"<b>$\\x$ 50% & more": (0.002, 0.01), "atlas": 0.002})
    DRAW(widget)
    assert "50% &amp; more (0.2% to 1%)" in words(widget)
    assert "<b>" not in words(widget)
    assert "atlas" not in words(widget)


def test_matched_sets_move_their_baseline_risk():
    study = pairs(12, 43, 7, 121)
    widget = opened(study, "exposed", tau=rb.BaselineRisk(0.05, 0.1, source="a cohort"))
    assert widget.result.about.sources == ["a cohort"]
    widget.assumption.range.value = "2% to 4%"
    assert widget.code == "tau = rb.BaselineRisk(rb.Range(0.02, 0.04))"
    assert_follows(widget, study, "exposed")
