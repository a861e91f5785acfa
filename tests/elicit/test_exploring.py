import sys

import pytest

import robustbayes as rb
from tests.helpers import (
    PROFILE,
    RANGE,
    assert_same,
    pairs,
    refused,
    two_by_two,
)


def test_the_tipping_points_are_where_the_probability_crosses(study, bounded):
    found = rb.elicit.tipping_point(bounded, 0.005, probability=0.9)
    ((low, high),) = found.ranges
    for tau in (low, high):
        assert rb.bounds(study, "alc80", tau=tau).probability("risk_difference", above=0.005)[
            0
        ] == pytest.approx(0.9, abs=2e-4)
    assert "exceeds 5 per 1,000 with probability at least 90%" in str(found)
    assert rb.elicit.tipping_point(bounded, 0.9).ranges == []
    assert rb.elicit.tipping_point(bounded, below=0.9).ranges == [(0, 1)]
    with refused("no tau to vary"):
        rb.elicit.tipping_point(rb.bounds(pairs(12, 43, 7, 121), "exposed"), 0.1)


def test_the_width_that_ignorance_leaves_is_that_of_endless_data():
    small, endless = (
        rb.bounds(
            two_by_two(*(n * k for n in (60, 40, 49, 51))), "exposed", tau=rb.Prior.between(*RANGE)
        )
        for k in (1, 10**9)
    )
    found, row = rb.elicit.width(small), endless["risk_difference"]
    assert found.ignorance == pytest.approx(row.upper - row.lower, rel=1e-3)
    assert found.sampling + found.ignorance == found.total
    assert "More subjects" in str(found)
    assert "Better knowledge" in str(rb.elicit.width(endless))


@pytest.mark.slow
def test_the_widget_gives_the_numbers_of_bounds_without_refitting(study, monkeypatch):
    widget = rb.elicit.widget(study, "alc80", tau=RANGE)
    shown = []
    with monkeypatch.context() as patch:
        patch.setattr("robustbayes.designs.fits.maximise", None)
        widget.slider.value = (0.002, 0.03)
        for kind in widget.kind.options:
            widget.kind.value = kind
            assert widget.result.sentence() in widget.children[2].value
            shown.append((widget.code, widget.tau, widget.result))
    for code, tau, result in shown:
        assert eval(code.removeprefix("tau = ")) == tau
        assert_same(result, rb.bounds(study, "alc80", tau=tau), rtol=1e-9)


def test_the_widget_leaves_no_stale_numbers(study):
    widget = rb.elicit.widget(study, "alc80")
    widget.kind.value = "One prior, 95% in the range"
    widget.slider.value = (0.002, 0.002)
    assert (widget.result, widget.code) == (None, "")
    assert "two different ends" in widget.children[2].value


def test_the_widget_serves_risk_sets(wilms):
    widget = rb.elicit.widget(wilms, "unfav", tau=(0.001, 0.003), at=PROFILE)
    assert_same(widget.result, rb.bounds(wilms, "unfav", tau=eval(widget.code[6:]), at=PROFILE))


def test_the_widget_says_what_to_install(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with refused("pip install ipywidgets"):
        rb.elicit.widget(study, "alc80")
