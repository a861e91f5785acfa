"""Competing events in risk sets, against R, identities and direct sums over the sets."""

import shlex
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from tests import reference
from tests.helpers import ENDS, assert_same, nested, refused

pytestmark = pytest.mark.slow

DATA = rb.datasets.load("mgus_nested")
STUDY = rb.RiskSet("case ~ high_spike", DATA, sets="set", time="time")
KNOWN = {"tau": rb.AtRisk("n_at_risk"), "window": (0, 20)}
BANDS = list(pairwise([0, 1, 5, 10, 15, 20]))
DEATHS = rb.Rates({(0, 20): 0.08})


def rates(figures, **options):
    return rb.Rates(dict(zip(BANDS, figures, strict=True)), **options)


def test_rates_by_arm_give_the_reference_values_and_hold_the_cohorts_risks():
    entry = reference.with_rates("competing_by_arm")
    by_arm = {arm: rates(entry[f"competing_{arm}"]) for arm in ("exposed", "reference")}
    result = rb.bounds(STUDY, "high_spike", competing=by_arm, **KNOWN)
    reference.assert_matches(result, entry["values"])
    ignored = rb.bounds(STUDY, "high_spike", **KNOWN)
    reference.assert_matches(ignored, reference.with_rates("competing_none")["values"])
    cohort = reference.with_rates("R_aalen_johansen")["r_value"]
    for name, risk in zip(["risk_reference", "risk_exposed"], cohort, strict=True):
        assert result[name].lower < risk < result[name].upper < ignored[name].lower
    assert "rates with and without the exposure are as stated" in result.sentence()
    assert "Benichou J" in result.methods() and "Benichou" not in ignored.methods()
    with refused("do not go with rb.Incidence or competing="):
        rb.elicit.tipping_point(result, 0.01)
    assert "ignore competing" in str(ignored) and "ignore competing" not in str(result)


def test_shared_rates_in_a_range_give_the_reference_values():
    entry = reference.with_rates("competing_shared_range")
    competing = rates(entry["competing"], scale=entry["scale"])
    result = rb.bounds(STUDY, "high_spike", competing=competing, **KNOWN)
    reference.assert_matches(result, entry["values"])


@pytest.mark.parametrize("fit", ["ml", "firth"])
@pytest.mark.parametrize(
    "tau", [rb.AtRisk(30, 1400), rb.SamplingFraction(rb.Prior.between(0.005, 0.05))]
)
def test_no_competing_rate_gives_the_plain_estimates(tau, fit):
    study = rb.RiskSet("case ~ high_spike + male", DATA, sets="set", time="time")
    options = {"tau": tau, "window": (2, 20), "draws": 100, "fit": fit, "by": "male"}
    plain = rb.bounds(study, "high_spike", **options)
    none = rb.bounds(study, "high_spike", competing=rb.Rates({(0, 20): 0}), **options)
    assert_same(none, plain, ENDS[:2], rtol=1e-5)
    assert_same(none.between(1, 0), plain.between(1, 0), ENDS[:2], rtol=1e-4)


def direct_risks(result, fractions, hazards):
    """Both risks, summed over the sets of the window; `hazards` are each arm's competing ones."""
    ratio = np.exp(result.coefficients.estimate.iloc[0])
    sets = DATA[DATA.time <= 20].assign(rate=lambda d: ratio**d.high_spike).groupby("time")
    totals = sets.rate.sum()
    steps = fractions / totals.to_numpy()
    before = np.cumsum(steps, axis=-1) - steps
    return [
        np.sum(np.exp(-own * before - lost(totals.index.to_numpy())) * -np.expm1(-own * steps), -1)
        for own, lost in zip((1, ratio), hazards, strict=True)
    ]


def test_a_difference_that_peaks_inside_the_scales_range_is_found():
    competing = rb.Rates({(0, 20): 0.2}, scale=(0, 4))
    result = rb.bounds(
        STUDY, "high_spike", tau=rb.SamplingFraction(0.3), window=(0, 20), competing=competing,
        draws=100,
    )  # fmt: skip
    scales = np.linspace(0, 4, 8001)[:, None]
    unexposed, exposed = direct_risks(result, 0.3, [lambda t: 0.2 * scales * t] * 2)
    assert 0 < (exposed - unexposed).argmax() < len(scales) - 1
    for name, grid in {
        "risk_exposed": exposed,
        "risk_difference": exposed - unexposed,
        "risk_ratio": exposed / unexposed,
    }.items():
        row = result[name]
        assert (row.estimate_low, row.estimate_high) == pytest.approx(
            (grid.min(), grid.max()), rel=1e-5
        )


@pytest.mark.parametrize(("highest", "deaths"), [(0.02, 0.2), (0.3, 0.2), (0.3, 0.02)])
def test_each_sets_fraction_moves_on_its_own(highest, deaths):
    """Where the exposed die sooner, early events raise the difference and late ones lower it."""
    by_arm = {"reference": rb.Rates({(0, 20): 0.02}), "exposed": rb.Rates({(0, 20): deaths})}
    result = rb.bounds(
        STUDY, "high_spike", tau=rb.SamplingFraction(0.004, highest), window=(0, 20),
        competing=by_arm, draws=100,
    )  # fmt: skip
    count = DATA[DATA.time <= 20].time.nunique()
    early = np.arange(count) < np.arange(count + 1)[:, None]
    paths = np.where(np.vstack([early, ~early]), highest, 0.004)

    def contrast(fractions, combine, sign):
        unexposed, exposed = direct_risks(
            result, fractions, [lambda t: 0.02 * t, lambda t: deaths * t]
        )
        return sign * combine(exposed, unexposed)

    for name, combine in {"risk_difference": np.subtract, "risk_ratio": np.divide}.items():
        for sign, ours in ((1, result[name].estimate_low), (-1, result[name].estimate_high)):
            start = paths[contrast(paths, combine, sign).argmin()]

            def with_slopes(x, combine=combine, sign=sign):
                values = contrast(np.vstack([x, x + 1e-8 * np.eye(count)]), combine, sign)
                return values[0], (values[1:] - values[0]) / 1e-8

            best = optimize.minimize(
                with_slopes, start, jac=True, bounds=[(0.004, highest)] * count
            )
            assert ours == pytest.approx(sign * best.fun, rel=1e-4)
            if deaths > 0.02:  # moving all the sets together would miss it
                assert best.fun < contrast(paths[[0, count]], combine, sign).min()


def test_a_curve_passes_through_the_risks_of_shorter_windows():
    study = rb.RiskSet("case ~ high_spike", DATA[DATA.set % 9 > 6], sets="set", time="time")
    options = {"tau": rb.AtRisk("n_at_risk"), "competing": DEATHS, "draws": 100}
    curve = rb.bounds(study, "high_spike", window=(1, 16), **options).over_time()
    point = curve[curve.quantity == "risk_exposed"].iloc[12]
    shorter = rb.bounds(study, "high_spike", window=(1, point.time), **options)
    assert point.estimate_low == pytest.approx(shorter["risk_exposed"].estimate_low)


def test_strata_are_averaged_by_their_shares():
    data = DATA.assign(centre=DATA.set % 2)
    study = rb.RiskSet("case ~ high_spike", data, sets="set", time="time", strata="centre")
    options = {"tau": rb.AtRisk(300, 700), "window": (0, 15), "competing": DEATHS, "draws": 100}
    both = rb.bounds(study, "high_spike", over=pd.DataFrame({"centre": [0, 1, 1, 1]}), **options)
    each = [rb.bounds(study, "high_spike", at={"centre": k}, **options) for k in (0, 1)]
    mixed = np.dot([0.25, 0.75], [one["risk_difference"].estimate_high for one in each])
    assert both["risk_difference"].estimate_high == pytest.approx(mixed, rel=1e-5)


def test_a_posterior_draws_the_scale_and_a_comparison_bounds_it(tmp_path):
    competing = rb.Rates({(0, 20): 0.08}, scale=stats.lognorm(0.5), source="a life table")
    options = KNOWN | {"method": "importance", "draws": 500, "chains": 2}
    result = rb.compare(STUDY, "high_spike", competing=competing, **options)
    known = rb.posterior(STUDY, "high_spike", competing=DEATHS, **options)["risk_exposed"]
    drawn, bounded = (part["risk_exposed"] for part in (result.posterior, result.bounds))
    assert bounded.lower < drawn.lower < known.lower < known.upper < drawn.upper < bounded.upper
    assert "competing" in result.not_applied["risks"]
    assert "0.375 to 2.66 times" in result.methods() and "a life table" in result.methods()
    saved = rb.load(result.posterior.save(tmp_path / "a.nc"))
    assert saved.sentence() == result.posterior.sentence()


def test_a_table_has_the_risks_of_bounds():
    study = rb.RiskSet("case ~ high_spike + male", DATA, sets="set", time="time")
    options = KNOWN | {"competing": DEATHS, "draws": 100}
    table = rb.table(study, ["high_spike", "male"], **options)
    for model, own in (("adjusted", study), ("crude", STUDY)):
        assert table["risk_exposed", "high_spike", 1, model].estimate_low == pytest.approx(
            rb.bounds(own, "high_spike", **options)["risk_exposed"].estimate_low
        )
    by_arm = KNOWN | {"competing": {"reference": DEATHS, "exposed": DEATHS}}
    with refused("Make a table for each"):
        rb.table(study, ["high_spike", "male"], **by_arm)
    with refused("one exposed level"):
        rb.interaction(study, "high_spike", "male", **by_arm)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"window": None}, "needs window="),
        ({"window": (0, 25)}, "run from 0 to 20, and so miss some of the window"),
        ({"tau": None}, "how many people were at risk"),
        ({"interval": "pointwise"}, "not made for"),
        ({"competing": {(0, 20): 0.08}}, "takes rb.Rates"),
        ({"competing": {"exposed": DEATHS}}, "takes rb.Rates"),
        ({"competing": rb.Rates({(0, 20): 0.8})}, "add up to 16.*per=100_000"),
    ],
)
def test_bad_requests_are_refused(changes, message):
    with refused(message):
        rb.bounds(STUDY, "high_spike", **KNOWN | {"competing": DEATHS, "draws": 100} | changes)


def test_dates_are_refused():
    data = rb.datasets.load("wilms_nested")
    data["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(data.time, unit="D")
    with refused("event times are dates"):
        rb.bounds(nested(data), "unfav", tau=rb.AtRisk(4000), competing=DEATHS)


def test_the_command_line_reads_a_life_table_for_each_arm(tmp_path):
    yearly = {"reference": 0.08, "exposed": 0.05}
    for arm, rate in yearly.items():
        table = pd.DataFrame({"x": range(20), "qx": -np.expm1(-rate)})
        table.to_csv(tmp_path / f"{arm}.csv", index=False)
    command = shlex.split(
        "bounds bundled:mgus_nested --formula case~high_spike --exposure high_spike --sets set "
        "--time time --at-risk n_at_risk --window 0:20 --draws 100 --competing-scale 0.8:1.25 "
        "--competing-columns band=x,risk=qx"
    )
    for flag, name in [("competing", "reference.csv"), ("competing-exposed", "exposed.csv")]:
        command += [f"--{flag}", str(tmp_path / name)]
    printed = CliRunner().invoke(cli.app, command).stdout
    by_arm = {arm: rb.Rates({(0, 20): rate}, scale=(0.8, 1.25)) for arm, rate in yearly.items()}
    expected = rb.bounds(STUDY, "high_spike", competing=by_arm, draws=100, **KNOWN).sentence()
    assert "each, separately, 0.8 to 1.25 times" in expected
    assert expected in " ".join(printed.split())
