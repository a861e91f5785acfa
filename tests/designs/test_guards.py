"""Each guard holds on every route, and stays quiet on ordinary data."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import nchypergeom_fisher

import robustbayes as rb
from robustbayes.fitting import subsets
from tests.helpers import made_up, nested, refused, warns


def paired(counts=(30, 10, 20, 20)):
    """Pairs whose odds ratio is the first count over the second."""
    x = np.repeat([[1, 0], [0, 1], [1, 1], [0, 0]], counts, axis=0).ravel()
    pair = np.random.default_rng(1).permutation(sum(counts)) + 1
    return pd.DataFrame({"x": x, "case": np.tile([1, 0], sum(counts)), "pair": np.repeat(pair, 2)})


def odds_ratio(study):
    return rb.bounds(study, "x", draws=200)["odds_ratio"].estimate_low


@pytest.mark.parametrize("design", ["CaseControl", "Cohort", "Matched"])
@pytest.mark.parametrize("terms", ["C(pair)", "name", "C(pair, Sum)", "C(a) * C(b)", "dummies"])
def test_pairs_as_a_factor_warn(design, terms):
    data = paired((15, 5, 10, 10))
    data = data.assign(name="p" + data.pair.astype(str), a=data.pair % 5, b=data.pair % 8, one=1)
    if terms == "dummies":
        dummies = pd.get_dummies(data.name, drop_first=True)
        data, terms = data.join(dummies), " + ".join(dummies)
    options = {"sets": "one"} if design == "Matched" else {}
    with warns("a term for each of 40 groups.*rb.Matched"):
        getattr(rb, design)(f"case ~ x + {terms}", data, **options)


def test_pairs_as_strata_warn_when_too_few_for_the_refusal():
    with warns("rb.Matched"):
        rb.CaseControl("case ~ x", paired((9, 3, 2, 2)), strata="pair")


def test_pairs_that_are_conditioned_on_do_no_harm():
    with warns("constant within every set"):
        study = rb.Matched("case ~ x + C(pair)", paired(), sets="pair")
    assert odds_ratio(study) == pytest.approx(3)


@pytest.mark.parametrize(
    "codes", [(0, 1, 2, 2, 2), (1, 2, 3), (0, 2, 2), (1, 2, 2, 9), (0, 1, 2, 3, 4, 5, 6)]
)
@pytest.mark.parametrize("grouped", [False, True])
def test_a_status_is_not_taken_for_counts_in_silence(codes, grouped):
    data = pd.DataFrame([(x, s, 5.0, 40) for x in (0, 1) for s in codes], columns=[*"xstn"])
    options = {"counts": "n"} if grouped else {}
    with pytest.warns(rb.RobustBayesWarning) as seen:
        rb.Cohort("s ~ x", data if grouped else pd.concat([data] * 40), person_time="t", **options)
    assert any("If it is a status" in str(w.message) for w in seen)


def test_real_counts_of_events_pass():
    random = np.random.default_rng(1)
    data = pd.DataFrame({"x": [0, 1] * 200, "t": 2.0, "y": random.poisson(3, 400)})
    result = rb.bounds(rb.Cohort("y ~ x", data, person_time="t"), "x", draws=200)
    totals = data.groupby("x").y.sum()
    assert result["rate_ratio"].estimate_low == pytest.approx(totals[1] / totals[0])


@pytest.mark.parametrize(("filler", "rows"), [(0, 6), (999, 6), ("unmatched", 6), (5000, 40)])
def test_a_filler_id_warns(filler, rows):
    extra = pd.DataFrame({"x": 1, "case": [1, 0] * (rows // 2), "pair": filler})
    with warns(f"has {rows} people, where the usual set has 2"):
        rb.Matched("case ~ x", pd.concat([paired(), extra]), sets="pair")


@pytest.mark.parametrize("kind", ["float32", "float64", "int64", "str"])
def test_ids_rounded_to_single_precision_warn_in_any_type(kind):
    data = paired()
    rounded = (201_900_000 + data.pair).astype("float32")
    ids = rounded.astype("int64").astype(kind)
    with warns("single precision"):
        rb.Matched("case ~ x", data.assign(pair=ids), sets="pair")
    whole = data.assign(pair=(2**25 + 4 * data.pair).astype(kind))
    assert odds_ratio(rb.Matched("case ~ x", whole, sets="pair")) == pytest.approx(3)


def test_ids_rounded_by_a_spreadsheet_warn():
    data = paired()
    with warns("in a spreadsheet"):
        rb.Matched("case ~ x", data.assign(pair=2 * 10**15 + data.pair // 10 * 10), sets="pair")


def test_ids_that_repeat_between_centres_warn():
    data = pd.concat([paired().assign(centre="a"), paired((60, 20, 5, 5)).assign(centre="b")])
    with warns(r"sets=\['pair', 'centre'\]"):
        rb.Matched("case ~ x", data.sample(frac=1, random_state=1), sets="pair")
    with warns("come back further down"):
        rb.Matched("case ~ x", data.drop(columns="centre"), sets="pair")
    assert odds_ratio(rb.Matched("case ~ x", data, sets=["pair", "centre"])) == pytest.approx(3)


def coded(data, name, code):
    return data.assign(**{name: data[name].mask(data["set"] % 50 == 0, code)})


def test_missing_codes_outside_the_formula_warn():
    data = rb.datasets.load("wilms_nested")
    with warns("'time' has the value 9999"):
        nested(coded(data, "time", 9999))
    with warns("'n_at_risk' has the value 9999"):
        study = nested(coded(data, "n_at_risk", 9999))
        rb.bounds(study, "unfav", tau=rb.AtRisk("n_at_risk"), draws=200)
    with warns("'centre' has the value 99"):
        nested(coded(data.assign(centre=data["set"] % 3), "centre", 99), strata="centre")
    with warns("'over.age_y' has the value 999"):
        rb.bounds(nested(), "unfav", over=coded(data, "age_y", 999).head(300), draws=200)
    with warns("'age_y' has the value 999"):
        rb.Cohort("case ~ unfav", coded(data, "age_y", 999).query("age_y > 0"), person_time="age_y")
    counted = coded(data.assign(n=1 + data["set"] % 3), "n", 999)
    with warns("'n' has the value 999"):
        rb.CaseControl("case ~ unfav", counted, counts="n")
    with warns("'n' has the value 999"):
        rb.Cohort("cbind(case, n) ~ unfav", counted)


@pytest.mark.parametrize("blank", ["1900-01-01", "9999-12-31", "1960-01-01"])
def test_a_date_that_means_missing_warns(blank):
    data = rb.datasets.load("wilms_nested")
    dates = pd.Timestamp("1990-01-01") + pd.to_timedelta(data.time.round(), unit="D")
    with warns(f"has the date {blank}"):
        nested(coded(data.assign(time=dates.dt.strftime("%Y-%m-%d")), "time", blank))


def timed(times, **options):
    data = paired().assign(time=lambda d: times(d.pair), centre=lambda d: d.pair % 2)
    return rb.RiskSet("case ~ x", data, sets="pair", time="time", **options)


def risk(study, window, **options):
    result = rb.bounds(study, "x", tau=rb.AtRisk(5000), window=window, draws=200, **options)
    return result["risk_exposed"].estimate_low


def test_a_window_outside_the_follow_up_warns_at_either_end():
    study = timed(lambda k: 50 + k / 2)
    with warns("starts at 48, well before the first event, at 50.5"):
        risk(timed(lambda k: 50.4 + k / 10), (48, 52))
    with warns("starts at 0"):
        assert risk(study, (0, 60)) == pytest.approx(risk(study, (50, 60)))
    with warns("ends at 120"):
        risk(study, (50, 120))
    shorter = timed(lambda k: k / (1 + 3 * (k % 2)), strata="centre")
    with warns("after the last event with centre = 1"):
        risk(shorter, (0, 80), over={"centre": [0, 1]})


def test_a_window_of_durations_is_the_same_window_in_days():
    study = timed(lambda k: pd.to_timedelta(k, unit="D"))
    wanted = risk(timed(lambda k: k), (0, 28))
    days = np.array([0, 28], dtype="timedelta64[D]")
    weeks = (timedelta(0), timedelta(weeks=4))
    for window in [(0, 28), days, days.astype("m8[ns]"), weeks, ("0 days", "672h"), (-np.inf, 28)]:
        assert risk(study, window) == pytest.approx(wanted)
    for end in [np.timedelta64(1, "M"), "1 M", np.timedelta64("NaT", "D"), "2020-01-01"]:
        with refused("durations or numbers of days"):
            risk(study, (0, end))
    with refused("plain numbers"):
        risk(timed(lambda k: k), days.astype("m8[ns]"))
    assert rb.bounds(study, "x", draws=200).about.time_unit == "person-days"


def test_a_window_keeps_the_event_at_its_end():
    wanted = risk(timed(lambda k: k), (0, 27))
    assert risk(timed(lambda k: (k / 10).astype("float32")), (0, 2.7)) == pytest.approx(wanted)
    start = pd.Timestamp("2020-01-01", tz="America/New_York")
    study = timed(lambda k: start + pd.to_timedelta(k, unit="D"))
    for window in [
        ("2020-01-01", "2020-01-28"),
        (start, start + timedelta(27)),
        (-np.inf, np.datetime64("2020-01-28")),
        ("2020-01-01", "2020-01-28T05:00Z"),
    ]:
        assert risk(study, window) == pytest.approx(wanted)


@pytest.mark.parametrize("spread", [0.1, 3, 40])
@pytest.mark.parametrize("cases", [2, 30, 69])
def test_the_fourier_form_agrees_with_the_recursion(monkeypatch, spread, cases):
    random = np.random.default_rng(cases)
    (stack,) = subsets.stacks(np.array([70, 100]), np.array([cases, cases]))
    predictor, values = random.normal(0, spread, (170, 3)), random.normal(size=(170, 3, 2))
    found = subsets.moments(stack, predictor, values, covariance=True)
    monkeypatch.setattr(subsets, "LEAST_FOURIER_ROWS", 1000)
    wanted = subsets.moments(stack, predictor, values, covariance=True)
    for first, second in zip(found, wanted, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-9)


def one_set(a, b, c, d):
    x, case = np.repeat([[1, 0, 1, 0], [1, 1, 0, 0]], [a, b, c, d], axis=1)
    return rb.Matched("case ~ x", {"x": x, "case": case, "set": 1}, sets="set")


def test_a_huge_set_gives_fishers_conditional_odds_ratio():
    wanted = brentq(lambda w: nchypergeom_fisher.mean(3000, 1200, 1200, w) - 600, 1, 4)
    assert odds_ratio(one_set(600, 600, 600, 1200)) == pytest.approx(wanted, rel=1e-6)
    with refused("Separation"):
        rb.bounds(one_set(100, 100, 0, 300), "x", fit="ml")
    with refused("Too many people × draws.*strata="):
        rb.bounds(one_set(600, 600, 600, 1200), "x", draws=600_000)


@pytest.fixture(scope="module")
def aged():
    data = made_up(2000).assign(age=np.random.default_rng(2).uniform(50, 90, 2000))
    data["band"] = pd.cut(data.age, [50, 65, 78, 90], labels=["young", "middle", "old"])
    data["fives"] = "from " + ((data.age + data.z0) // 5 * 5).clip(50, 85).astype(int).astype(str)
    return data.assign(old=data.age > 78, born=2020 - data.age + data.z0)


@pytest.mark.parametrize(
    ("terms", "at"),
    [
        ("band + age", {"band": "old"}),
        ("band + age", {"age": 60}),
        ("band + age", {"band": "old", "age": 55}),
        ("old + age", {"old": False}),
        ("band + fives", {"band": "old"}),
        ("born + age", {"age": 60}),
    ],
)
def test_a_setting_that_contradicts_another_column_warns(aged, terms, at):
    first, second = terms.split(" + ")
    with warns(f"{first}.*{second}|{second}.*{first}"):
        rb.bounds(rb.Cohort(f"case ~ x + {terms}", aged), "x", at=at, draws=200)


def test_the_words_tell_a_setting_from_a_subgroup(aged):
    study = rb.Cohort("case ~ x + band + age + z0", aged)
    result = rb.bounds(study, "x", at={"band": "old", "age": 85}, draws=200)
    assert "age = 85 (set for everyone, not a subgroup)" in result.about.averaging
    assert result.sentence().count("set for everyone") == 1
    study = rb.CaseControl("case ~ x + z0", aged, strata="band")
    about = rb.bounds(study, "x", at={"z0": 0, "band": "old"}, draws=200).about
    assert about.averaging == "At z0 = 0, band = old (with z0 set for everyone in that subgroup)."


def test_matched_sets_claim_no_average_beside_at():
    data = paired().assign(**made_up(160, covariates=2)[["z0", "z1"]])
    study = rb.Matched("case ~ x + z0 + z1", data, sets="pair")
    assert "Averaged" not in rb.bounds(study, "x", at={"z0": 0}, draws=200).about.averaging
