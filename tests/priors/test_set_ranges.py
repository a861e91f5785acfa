"""Ranges that differ by set, and hold only a share of the prior."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes.cli.program import app

QUESTION = {"window": (0, 1826), "at": {"stage34": 0}, "draws": 600}
FIGURES = ["estimate_low", "estimate_high", "lower", "upper"]


@pytest.fixture(scope="module")
def data():
    rows = rb.datasets.load("wilms_nested")
    rows = rows[rows["set"] % 4 == 0]
    at_risk = rows["n_at_risk"]
    rows = rows.assign(nearly_top=0.004 + 1e-14 * rows["set"])
    return rows.assign(low=0.001, high=0.002, top=0.004, fewest=0.8 * at_risk, most=1.3 * at_risk)


@pytest.fixture(scope="module")
def nested(data):
    return rb.RiskSet("case ~ unfav + stage34", data, sets="set", time="time")


@pytest.mark.parametrize("dependence", ["together", "independent", "smooth"])
def test_the_same_range_in_every_row_is_the_common_class(nested, dependence):
    by_set = rb.SamplingFraction("low", "high", mass=0.8, support=(0, "top"), dependence=dependence)
    common = rb.SamplingFraction(rb.Range(0.001, 0.002, 0.8, (0, 0.004)), dependence=dependence)
    found, expected = (rb.bounds(nested, "unfav", tau=t, **QUESTION) for t in (by_set, common))
    assert np.allclose(found.table[FIGURES], expected.table[FIGURES], rtol=1e-6)
    assert found.sentence() == expected.sentence()


@pytest.mark.parametrize("dependence", ["together", "smooth"])
def test_nearly_the_same_ranges_give_nearly_the_common_class(nested, dependence):
    """Over time, both forms draw the same numbers of events."""
    found, expected = (
        rb.bounds(nested, "unfav", tau=tau, **QUESTION).over_time()[FIGURES]
        for top in ("nearly_top", "top")
        for tau in [
            rb.SamplingFraction("low", "high", mass=0.8, support=(0, top), dependence=dependence)
        ]
    )
    assert np.allclose(found, expected, rtol=1e-6) and not found.equals(expected)


def test_each_set_has_the_prior_that_the_sentence_states(nested):
    tau = rb.AtRisk("fewest", "most", mass=0.8, support=(100, 9000))
    known = tau.resolve(nested.sets)
    low, high = known.at((np.arange(20_000)[:, None] + 0.5) / 20_000)
    sizes, column = nested.sets.sizes, nested.sets.column
    inside = low < high
    assert np.allclose(inside.mean(axis=0), 0.8, atol=1e-4)
    assert np.allclose((low == sizes / column("most"))[inside], True)
    assert np.allclose((high == sizes / column("fewest"))[inside], True)
    # Uniform on two intervals: its mean is that of their midpoints, weighted by their lengths.
    a, b, c, d = sizes / 9000, sizes / column("most"), sizes / column("fewest"), sizes / 100
    mean = (b**2 - a**2 + d**2 - c**2) / 2 / (b - a + d - c)
    assert np.allclose(np.mean(low, axis=0, where=~inside), mean, rtol=1e-3)
    sentence = rb.bounds(nested, "unfav", tau=tau, **QUESTION).sentence()
    assert "with probability 80% for each set" in sentence
    assert "a number between 100 and 9,000), and the sets' fractions move together" in sentence


def test_the_posterior_draws_tau_from_a_member_and_its_model_agrees(nested):
    tau = rb.AtRisk("fewest", "most", mass=0.8, support=(100, 9000))
    options = QUESTION | {"draws": 2000, "chains": 1, "method": "importance"}
    found = rb.compare(nested, "unfav", tau=tau, **options)
    drawn, model = found.posterior.idata["posterior"], found.posterior.model
    at_risk = nested.sets.sizes / drawn["tau"].values[0]
    inside = (at_risk >= nested.sets.column("fewest")) & (at_risk <= nested.sets.column("most"))
    assert np.abs(inside.mean(axis=0) - 0.8).max() < 4 * np.sqrt(0.16 / 2000)
    for k in (np.argmin(at_risk[:, 0]), np.argmax(at_risk[:, 0]), inside[:, 0].argmax()):
        score = {model["tau_score"]: drawn["tau_score"].values[0, k]}
        assert np.allclose(model["tau"].eval(score, mode="FAST_COMPILE"), drawn["tau"].values[0, k])
    assert "langholz_borgan" in set(found.checks["estimator"])
    assert "log-uniform inside their ranges" in found.posterior.sentence()


def test_the_support_is_by_default_every_share(nested):
    found, expected = (
        rb.bounds(nested, "unfav", tau=rb.SamplingFraction(*ends, mass=0.99, **own), **QUESTION)
        for ends, own in [(("low", "high"), {}), ((0.001, 0.002), {"support": (0, 1)})]
    )
    assert np.allclose(found.table[FIGURES], expected.table[FIGURES], rtol=1e-6)
    with pytest.warns(rb.RobustBayesWarning, match="nearly useless"):
        rb.AtRisk("fewest", "most", mass=0.9)
    with pytest.warns(rb.RobustBayesWarning, match="support= has no effect"):
        rb.AtRisk("fewest", "most", support=(100, 9000))


@pytest.mark.parametrize(
    ("kind", "ends", "options", "message"),
    [
        (rb.AtRisk, ("fewest", "most"), {"mass": 99}, "write 0.99 for 99%"),
        (rb.AtRisk, ("fewest", "most"), {"support": (9000, 100)}, "not inside support="),
        (rb.AtRisk, ("fewest", "most"), {"support": ("fewest", "most")}, "leaves no room"),
        (rb.AtRisk, (1500, 4100), {"support": 9000}, "must be two numbers"),
        (rb.SamplingFraction, ("low", "high"), {"support": (0, 5)}, "within 0 and 1"),
        (rb.SamplingFraction, (rb.Unknown(),), {}, "takes its own"),
    ],
)
def test_bad_statements_are_refused(nested, kind, ends, options, message):
    with pytest.raises(rb.RobustBayesError, match=message):
        rb.bounds(nested, "unfav", tau=kind(*ends, **{"mass": 0.99} | options), **QUESTION)


@pytest.mark.parametrize(
    ("flags", "tau"),
    [
        ("--at-risk fewest:most --support 100:9000", (rb.AtRisk, "fewest", "most", (100, 9000))),
        ("--fraction low:high --support 0:top", (rb.SamplingFraction, "low", "high", (0, "top"))),
    ],
)
def test_the_flags(data, nested, tmp_path, flags, tau):
    data.to_csv(tmp_path / "sets.csv", index=False)
    line = "--formula case~unfav+stage34 --exposure unfav --sets set --time time --draws 600"
    words = [str(tmp_path / "sets.csv"), *f"{line} {flags} --mass 0.8".split()]
    ran = CliRunner().invoke(app, ["bounds", *words, "--table", str(tmp_path / "out.csv")])
    assert ran.exit_code == 0, ran.output
    kind, low, high, support = tau
    expected = rb.bounds(nested, "unfav", tau=kind(low, high, mass=0.8, support=support), draws=600)
    assert np.allclose(pd.read_csv(tmp_path / "out.csv")[FIGURES], expected.table[FIGURES])
