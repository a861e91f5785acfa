from itertools import product

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from tests.helpers import ENDS, RANGE, assert_same, estimates, refused, stratified, warns

DATA = {
    "s": ["a"] * 2 + ["b"] * 2 + ["c"] * 2,
    "x": [1, 0] * 3,
    "cases": [60, 20, 15, 45, 50, 50],
    "controls": [20, 60, 40, 20, 30, 70],
}
SIZES = {"a": 5, "b": 3, "c": 2}


@pytest.fixture(scope="module")
def study():
    return rb.CaseControl("cbind(cases, controls) ~ x * s", DATA, strata="s")


def by_bayes_rule(taus):
    cases, controls = (
        np.reshape(DATA[name], (3, 2)) / np.reshape(DATA[name], (3, 2)).sum(1, keepdims=True)
        for name in ("cases", "controls")
    )
    shares, tau = np.array(list(SIZES.values())) / 10, taus[..., None]
    exposed, unexposed = np.einsum(
        "k,gke->eg", shares, tau * cases / (tau * cases + (1 - tau) * controls)
    )
    return {
        "risk_difference": exposed - unexposed,
        "risk_ratio": exposed / unexposed,
        "attributable_fraction": 1 - unexposed / (taus @ shares),
    }


def assert_extremes(result, wanted, rel):
    for name, values in wanted.items():
        row = result[name]
        assert (row.estimate_low, row.estimate_high) == pytest.approx(
            (values.min(), values.max()), rel=rel
        )


def test_a_range_for_each_stratum_equals_a_joint_search(study):
    ranges = {"a": (0.02, 0.7), "b": (0.1, 0.8), "c": (0.3, 0.6)}
    grid = np.array(list(product(*(np.linspace(*ends, 90) for ends in ranges.values()))))
    result = rb.bounds(study, "x", tau=rb.ByStratum(ranges, population=SIZES), draws=200)
    assert_extremes(result, by_bayes_rule(grid), rel=2e-4)


def test_an_overall_tau_is_shared_out_by_the_cases(study):
    multiples = np.array([80, 60, 100]) / 240 / np.array([0.5, 0.3, 0.2])
    result = rb.bounds(study, "x", tau=rb.ByStratum(overall=(0.01, 0.45), population=SIZES))
    assert_extremes(
        result, by_bayes_rule(np.linspace(0.01, 0.45, 5001)[:, None] * multiples), rel=1e-6
    )
    with refused("more than all of stratum 'c'"):
        rb.bounds(study, "x", tau=rb.ByStratum(overall=0.6, population=SIZES))


def test_ignorance_without_shares_spans_the_strata(study):
    result = rb.bounds(study, "x")
    assert estimates(result)[4] == pytest.approx((1 / 6, 9))
    assert estimates(result)[2] == pytest.approx(((6**-0.5 - 1) / (6**-0.5 + 1), 0.5))


@pytest.mark.parametrize("at", [None, {"s": "a"}])
@pytest.mark.parametrize("tau", [0.01, RANGE, rb.Prior.beta(2, 300)])
def test_one_tau_without_shares_is_refused(study, tau, at):
    with refused("drawn stratum by stratum.*ByStratum"):
        rb.bounds(study, "x", tau=tau, at=at)


@pytest.mark.filterwarnings("ignore:With so few people")
def test_each_stratums_fraction_equals_whittemores_a2():
    study, rates, sizes = stratified("bladder_cancer", "smoker * age")
    data = rb.datasets.load("bladder_cancer")
    for age, rate in rates.items():
        (x1, y1), (x2, y2) = data.query("age == @age")[["cases", "controls"]].to_numpy()
        wanted = 1 - 1 / (rate + (1 - rate) * (x1 + x2) * y2 / ((y1 + y2) * x2))
        result = rb.bounds(study, "smoker", tau=rb.ByStratum(rates), at={"age": age}, fit="ml")
        assert result["attributable_fraction"].estimate_low == pytest.approx(wanted, rel=1e-8)
    with warns("thin cells"):
        overall = rb.bounds(study, "smoker", tau=rb.ByStratum(rates, population=sizes), fit="ml")
    assert overall["attributable_fraction"].estimate_low == pytest.approx(0.30148, abs=5e-6)


def test_strata_get_intercepts_whether_or_not_the_formula_has_them():
    results = []
    for formula in ("smoker", "smoker + age"):
        study, rates, sizes = stratified("bladder_cancer", formula)
        results.append(rb.bounds(study, "smoker", tau=rb.ByStratum(rates, population=sizes)))
    assert_same(*results)


def test_several_stratum_columns_take_tuples(esoph):
    data = esoph.assign(old=esoph.agegp >= "55")
    data["cell"] = data.old.astype(str) + data.tob10.astype(str)
    taus = {(old, tob): 0.001 * (1 + 2 * old + tob) for old in (False, True) for tob in (0, 1)}
    joined = {f"{old}{tob}": tau for (old, tob), tau in taus.items()}
    first, second = (
        rb.bounds(
            rb.CaseControl("case ~ alc80", data, strata=strata),
            "alc80",
            tau=rb.ByStratum(tau, population=dict.fromkeys(tau, 1)),
        )
        for strata, tau in ((["old", "tob10"], taus), ("cell", joined))
    )
    assert_same(first, second)


def test_bad_strata(study):
    each = dict.fromkeys(SIZES, 0.01)
    with refused("no value for 'c'"):
        rb.bounds(study, "x", tau=rb.ByStratum({"a": 0.1, "b": 0.1}, population=SIZES))
    with refused("needs their sizes"):
        rb.bounds(study, "x", tau=rb.ByStratum(each))
    with refused("Stratum 'a'.*For 30%, write 0.3"):
        rb.ByStratum({"a": 30})
    with warns("'d', which the study lacks"):
        rb.bounds(study, "x", tau=rb.ByStratum(each | {"d": 0.1}, population=SIZES))
    with refused("matched on 's'"):
        rb.bounds(study, "s", reference="a")
    with refused(r"lack one of them: \(s = a\)"):
        rb.CaseControl(
            "cbind(cases, controls) ~ x", DATA | {"cases": [0, 0, 1, 2, 3, 4]}, strata="s"
        )
    with refused("single unknown"):
        rb.bounds(study, "x", tau=rb.ByStratum(each, population=SIZES), interval="pointwise")


@pytest.mark.filterwarnings("ignore:With so few people")
def test_dropped_cases_keep_their_share_of_an_overall_tau(study):
    half = pd.DataFrame(DATA)
    half.loc[:1, ["cases", "controls"]] //= 5
    lost = half[:2].assign(x=np.nan, cases=4 * half.cases, controls=4 * half.controls)
    with warns("Dropped 2"):
        thinned = rb.CaseControl(
            "cbind(cases, controls) ~ x * s", pd.concat([half, lost]), strata="s"
        )
    tau = rb.ByStratum(overall=0.01, population=SIZES)
    assert_same(*(rb.bounds(s, "x", tau=tau, fit="ml") for s in (thinned, study)), ENDS[:2])


@pytest.mark.parametrize("overall", [(0.1, 0.4), rb.Unknown()])
def test_an_overall_tau_near_its_ceiling_can_be_plotted(study, overall):
    result = rb.bounds(study, "x", tau=rb.ByStratum(overall=overall, population=SIZES), draws=200)
    assert result.plot().lines[0].get_xdata().max() == pytest.approx(0.48, rel=0.01)


def test_a_column_that_the_strata_settle_selects_them():
    data = pd.DataFrame(DATA).assign(old=[0, 0, 1, 1, 1, 1])
    taus = {"a": 0.01, "b": 0.05, "c": 0.2}
    whole = rb.CaseControl("cbind(cases, controls) ~ x * old", data, strata="s")
    found = rb.bounds(whole, "x", tau=rb.ByStratum(taus, population=SIZES), at={"old": 1})
    part = rb.CaseControl("cbind(cases, controls) ~ x", data[data.old == 1], strata="s")
    tau = rb.ByStratum({"b": 0.05, "c": 0.2}, population={"b": 3, "c": 2})
    assert_same(found, rb.bounds(part, "x", tau=tau), ENDS[:2], 1e-6)
    for estimator in (rb.bounds, rb.classical.greenland_drescher):
        with refused("matched on 'old'"):
            estimator(whole, "old")


def test_nobody_is_moved_between_strata(esoph):
    old = esoph.agegp >= "55"
    data = esoph.assign(old=old, age=esoph.agegp.str[:2].astype(int))
    tau = rb.ByStratum({False: 0.001, True: 0.01}, population={False: 3, True: 1})
    study = rb.CaseControl("case ~ alc80 + agegp", data, strata="old")
    with refused("moves people between the strata of old"):
        rb.bounds(study, "alc80", tau=tau, at={"agegp": "65-74"})
    with refused("moves people between"):
        rb.bounds(study, "agegp", reference="25-34", tau=tau)
    named = rb.bounds(study, "alc80", tau=tau, at={"agegp": "65-74", "old": True})
    assert named["risk_exposed"].estimate_low > 0.01
    with warns("age = 65 is outside the range of 1 of the matching strata"):
        linear = rb.CaseControl("case ~ alc80 + age", data, strata="old")
        rb.bounds(linear, "alc80", tau=tau, at={"age": 65})
