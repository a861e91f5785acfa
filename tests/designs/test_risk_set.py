from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import robustbayes as rb
from tests import reference
from tests.helpers import (
    ENDS,
    PROFILE,
    WILMS,
    assert_same,
    estimates,
    nested,
    pairs,
    quantile_error,
    refused,
    warns,
)

KNOWN, FIVE_YEARS = rb.AtRisk("n_at_risk"), (0, 1826.5)


@pytest.fixture
def data():
    return rb.datasets.load("wilms_nested")


def risks(study, tau=KNOWN, window=FIVE_YEARS, at=PROFILE, **options):
    result = rb.bounds(study, "unfav", tau=tau, at=at, window=window, **options)
    return [result[name].estimate_low for name in ("risk_reference", "risk_exposed")]


@pytest.mark.parametrize(
    ("name", "tau"), [("known", KNOWN), ("range", rb.AtRisk(1500, 4100)), ("unknown", rb.Unknown())]
)
def test_brute_force_values(wilms, name, tau):
    result = rb.bounds(wilms, "unfav", tau=tau, at=PROFILE, window=FIVE_YEARS)
    reference.assert_matches(result, reference.expected(f"wilms_nested_{name}")["values"])


def test_ignorance_peaks_at_king_and_zengs_equation_29(wilms):
    result = rb.bounds(wilms, "unfav", at=PROFILE, window=FIVE_YEARS)
    r = result["rate_ratio"].upper
    assert result["risk_difference"].upper == pytest.approx(
        r ** (-1 / (r - 1)) * (1 - 1 / r), rel=1e-6
    )


def test_risks_over_time_equal_langholz_and_borgan(wilms):
    values = reference.r_value("langholz_borgan_nwtco")["values"]
    result = rb.bounds(wilms, "unfav", tau=KNOWN, at=PROFILE)
    curve = result.over_time().set_index(["quantity", "time"])["estimate_low"].sort_index()
    for time, *wanted in zip(
        values["times"], values["profile0"]["risk"], values["profile1"]["risk"], strict=True
    ):
        assert risks(wilms, window=(0, time)) == pytest.approx(wanted, rel=1e-6)
        assert curve["risk_exposed"][:time].iloc[-1] == pytest.approx(wanted[1], rel=1e-6)
    np.testing.assert_allclose(
        curve["jump_exposed"].cumsum(), curve["cumulative_rate_exposed"], rtol=1e-8
    )


def test_tied_sets_use_the_step_for_several_cases():
    study = nested(reference.table("nwtco_ncc_tied.csv"))
    assert risks(study, window=(0, 1826)) == pytest.approx([0.0807559, 0.3813638], abs=1e-7)
    # One fraction for all sets takes another path than a column of the same.
    same = nested(reference.table("nwtco_ncc_tied.csv").assign(f=0.3))
    assert risks(same, rb.SamplingFraction(0.3), (0, 30)) == pytest.approx(
        risks(same, rb.SamplingFraction("f"), (0, 30))
    )


def test_known_sizes_hold_the_full_cohorts_cox_risks(wilms):
    result = rb.bounds(wilms, "unfav", tau=KNOWN, at=PROFILE, window=FIVE_YEARS)
    for name, truth in (("risk_reference", 0.0814), ("risk_exposed", 0.3418)):
        assert result[name].lower < truth < result[name].upper
    assert result["rate_exposed"].upper == pytest.approx(
        result["cumulative_rate_exposed"].upper / 1826.5
    )


def test_averaged_risks_equal_the_mean_over_the_people(wilms, data):
    cohort = rb.datasets.load("wilms")
    beta = rb.bounds(wilms, "unfav").coefficients["estimate"]
    baseline = -np.log1p(-risks(wilms)[0]) / np.exp(3 * beta["age_y"])
    for over, people in ((cohort, cohort), (None, data.query("case == 0 and time <= 1826.5"))):
        rates = np.exp(people[["stage34", "age_y"]] @ beta[1:]) * baseline
        wanted = [np.mean(-np.expm1(-rates * ratio)) for ratio in (1, np.exp(beta["unfav"]))]
        assert risks(wilms, at=None, over=over) == pytest.approx(wanted, rel=1e-7)
    assert "survivors" in str(rb.bounds(wilms, "unfav", draws=100))


def test_lost_sets_leave_the_risks_about_where_they_were(wilms, data):
    """Each fifth in turn, so that the chance of which sets are lost averages out."""
    found = []
    for fifth in range(5):
        lost = (data.set % 5 == fifth) & (data.case == 1)
        with warns(f"Dropped {lost.sum()} of 2,855 rows|{lost.sum()} lost the case"):
            study = nested(data.assign(age_y=data.age_y.mask(lost)))
        with warns("baseline is scaled up"):
            found.append(risks(study))
    assert np.mean(found, axis=0) == pytest.approx(risks(wilms), rel=0.01)


def test_lost_controls_do_not_change_the_size_of_the_cohort(data):
    data["f"] = 5 / data.n_at_risk
    data.loc[data.index % 5 == 4, "age_y"] = np.nan
    with warns("Dropped 571"):
        study = nested(data)
    assert risks(study, rb.SamplingFraction("f")) == pytest.approx(risks(study))
    assert risks(study) == pytest.approx(risks(nested(data.dropna())))


def test_a_share_of_cases_scales_the_hazard(wilms):
    halved = risks(nested(share_of_cases=0.5))
    assert halved == pytest.approx([1 - (1 - risk) ** 2 for risk in risks(wilms)])


@pytest.mark.parametrize("harmful", [True, False])
@pytest.mark.parametrize(
    ("place", "low", "high"), [("above", 0.01, 0.1), ("inside", 0.05, 1), ("below", 0.85, 1)]
)
def test_bounds_equal_a_search_over_each_fraction(harmful, place, low, high):
    kinds = np.array([[1, 0], [1, 0], [1, 0], [0, 1], [1, 1]])
    x = kinds if harmful else 1 - kinds
    lows = low * np.linspace(1, 1.1, 5)
    data = pd.DataFrame(
        {
            "x": x.ravel(),
            "case": [1, 0] * 5,
            "set": np.repeat(range(5), 2),
            "low": np.repeat(lows, 2),
            "high": high,
        }
    )
    ratio = 3 if harmful else 1 / 3
    taus = np.array(list(product(*(np.linspace(own, high, 9) for own in lows))))
    steps = 1 / (ratio**x).sum(axis=1)
    q, turn = taus @ steps, np.log(ratio) / (ratio - 1)
    assert place == ("above" if turn > q.max() else "below" if turn < q.min() else "inside")
    study = nested(data.assign(time=data.set + 1), "case ~ x")
    result = rb.bounds(study, "x", tau=rb.SamplingFraction("low", "high"))
    formulas = {
        "risk_exposed": lambda q: -np.expm1(-ratio * q),
        "risk_difference": lambda q: np.exp(-q) - np.exp(-ratio * q),
        "risk_ratio": lambda q: np.expm1(-ratio * q) / np.expm1(-q),
        "cumulative_rate_difference": lambda q: (ratio - 1) * q,
    }

    def least(formula, sign):
        """The best point of the grid, polished within the box."""
        start, box = taus[np.argmin(sign * formula(q))], [(own, high) for own in lows]
        return (
            sign * minimize(lambda t: sign * formula(t @ steps), start, bounds=box, tol=1e-14).fun
        )

    for name, formula in formulas.items():
        wanted = least(formula, 1), least(formula, -1)
        assert (result[name].estimate_low, result[name].estimate_high) == pytest.approx(
            wanted, rel=1e-6
        )


def test_each_stratum_has_its_own_baseline(wilms, data):
    """Two copies of a study, the second from a cohort half the size."""
    both = pd.concat([data.assign(site="a"), data.assign(site="b", n_at_risk=data.n_at_risk / 2)])
    study = rb.RiskSet(WILMS, both, sets=["site", "set"], time="time", strata="site")
    first, second = (np.array(risks(study, at=PROFILE | {"site": site})) for site in "ab")
    assert first == pytest.approx(risks(wilms))
    assert second == pytest.approx(1 - (1 - first) ** 2)
    with warns("each stratum counts by its cases"):
        assert risks(study) == pytest.approx((first + second) / 2)
    assert risks(study, over={"site": list("abbb")}) == pytest.approx((first + 3 * second) / 4)
    with warns("Dropped 'site"), warns("pass strata='site'"):
        unstratified = rb.RiskSet(WILMS + " + site", both, sets=["site", "set"], time="time")
    with refused("pass strata='site'"):
        risks(unstratified, at={"site": "a"})


def test_any_prior_class_fits_the_fractions(wilms):
    plain = rb.bounds(wilms, "unfav", tau=rb.SamplingFraction(5 / 4100, 5 / 1500), at=PROFILE)
    assert_same(plain, rb.bounds(wilms, "unfav", tau=rb.AtRisk(1500, 4100), at=PROFILE), ENDS[:2])
    quantiles = rb.Quantiles({0.25: 0.0015, 0.75: 0.002}, support=(5 / 4100, 5 / 1500))
    row = rb.bounds(wilms, "unfav", tau=rb.SamplingFraction(quantiles), at=PROFILE)["risk_exposed"]
    assert plain["risk_exposed"].lower < row.lower < row.upper < plain["risk_exposed"].upper


def test_dates_work_as_times(wilms, data):
    data["time"] = pd.Timestamp("1990-01-01") + pd.to_timedelta(data.time, unit="D")
    study = nested(data)
    assert risks(study, window=("1990-01-01", "1995-01-01")) == pytest.approx(
        risks(wilms, window=(0, 1826))
    )
    with refused("event times are dates"):
        risks(study)


def test_faults_name_the_set_or_value(wilms, data):
    with refused("at most 1, not 1.5"):
        rb.SamplingFraction(0.5, 1.5)
    with refused("Set 7: .*not 1.2"):
        risks(nested(data.assign(f=np.where(data.set == 7, 1.2, 0.01))), rb.SamplingFraction("f"))
    with refused("Set 9: its full risk set of 3 is smaller than the 5"):
        risks(nested(data.assign(n_at_risk=np.where(data.set == 9, 3, 4000))))
    with refused("Set 3 has two values of 'time'"):
        nested(data.assign(time=data.time + (data.index == 12)))
    with refused(r"window \(1, 2\] holds no usable event"):
        risks(wilms, window=(1, 2))
    with refused(r"window \(9, 9\] is empty"):
        risks(wilms, window=(9, 9))
    for tau in (0.14, (0.1, 0.2), rb.Prior.beta(2, 9)):
        with refused("not how common the disease is"):
            risks(wilms, tau)
    with refused("needs window="):
        rb.bounds(wilms, "unfav", at=PROFILE)["rate_difference"]


def test_the_matched_fraction_and_its_spread():
    study = rb.Matched(
        "Oesophagealcancer ~ Everhotbev + Dial + Samsu + Cigs",
        reference.table("singapore.csv"),
        sets="Set",
    )
    row = rb.bounds(study, "Everhotbev")["attributable_fraction"]
    assert row.estimate_low == pytest.approx(0.33717, abs=5e-6)
    assert (row.upper - row.lower) / 3.92 == pytest.approx(0.077, abs=0.003)


def test_pairs_give_ignorance_bounds_and_no_absolute_risk():
    result = rb.bounds(pairs(12, 43, 7, 121), "exposed")
    ratio = 43 / 7
    wanted = [(0, (ratio**0.5 - 1) / (ratio**0.5 + 1)), (1, ratio), (ratio, ratio)]
    np.testing.assert_allclose(estimates(result)[[0, 2, 3]], wanted, rtol=1e-8)
    with refused("no absolute risk.*rb.RiskSet"):
        result["risk_exposed"]
    with refused("no absolute risk.*strata="):
        rb.bounds(pairs(12, 43, 7, 121), "exposed", tau=0.01)


@pytest.mark.filterwarnings("ignore:Dropped", "ignore:Only")
def test_cases_without_a_set_id_still_count_as_events(data):
    lost = data.set % 5 == 0
    without_ids = nested(data.assign(set=data.set.mask(lost)))
    assert risks(without_ids) == pytest.approx(
        risks(nested(data.assign(time=data.time.mask(lost))))
    )
    with warns("no set id"):
        risks(without_ids, rb.SamplingFraction(0.001))


@pytest.mark.filterwarnings("ignore:Dropped", "ignore:Only")
def test_the_curve_counts_lost_events_from_their_own_times(data):
    data = data.query("set % 3 == 0")
    study = nested(data.assign(age_y=data.age_y.mask((data.set % 2 == 0) & (data.time > 300))))
    curve = rb.bounds(study, "unfav", tau=KNOWN, at=PROFILE, draws=100).over_time()
    for row in curve.query("quantity == 'risk_exposed'")[10::40].itertuples():
        assert row.estimate_low == pytest.approx(risks(study, window=(0, row.time))[1])


def test_a_stray_row_is_no_lost_event(wilms, data):
    with warns("Dropped 1 of"):
        study = nested(pd.concat([data, pd.DataFrame({"set": ["end"]})]))
    assert risks(study) == pytest.approx(risks(wilms))


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_rate_ratio_that_changes_with_time_needs_a_window_in_one_period(data):
    study = nested(data, "case ~ unfav + unfav:I(time > 365)")
    with refused("change with 'time' inside the window"):
        risks(study, at=None)
    with refused("choose the time with window="):
        risks(study, at={"time": 100})
    wanted = risks(nested(data[data.time <= 365], "case ~ unfav"), window=(0, 365), at=None)
    assert risks(study, window=(0, 365), at=None) == pytest.approx(wanted)
    compared = rb.compare(study, "unfav", tau=KNOWN, window=(0, 365), method="importance")
    assert "whole study" in compared.not_applied["bruzzi"]
    # A cohort's own times of follow-up do not choose the period.
    over = pd.DataFrame({"time": [3000, 4000]})
    assert risks(study, window=(0, 365), at=None, over=over) == pytest.approx(wanted)


@pytest.mark.filterwarnings("ignore:Dropped")
def test_periods_are_told_from_strata(data):
    data["late"] = (data.time > 365).astype(int)
    with warns("'late' .* taken as periods"):
        study = nested(data, "case ~ unfav * late")
    with refused("change with 'late'"):
        risks(study, at=None)
    with warns("strata of 'late' follow one another in time"):
        nested(data, strata="late")


@pytest.mark.slow
@pytest.mark.parametrize("dependence", ["independent", "smooth"])
def test_bounds_link_the_random_part_of_a_class_as_the_posterior_does(wilms, dependence):
    def both(stated):
        tau = rb.SamplingFraction(stated, dependence=dependence)
        question = {"tau": tau, "at": PROFILE, "window": FIVE_YEARS}
        sampled = rb.posterior(wilms, "unfav", method="importance", **question)
        bounded = rb.bounds(wilms, "unfav", fit=sampled, **question)
        return bounded["risk_reference"], sampled["risk_reference"]

    bounded, sampled = both(rb.Prior.between(0.001, 0.003))
    error = np.sqrt(2) * quantile_error(4_000) * (sampled.upper - sampled.lower) / 3.92
    assert (bounded.lower, bounded.upper) == pytest.approx(
        (sampled.lower, sampled.upper), abs=error
    )
    bounded, sampled = both(rb.Range(0.001, 0.003, mass=0.99, support=(0, 0.6)))
    assert bounded.lower < sampled.estimate_low < bounded.upper


def test_jumps_add_up_when_early_sets_are_lost(data):
    data.loc[(data.case == 1) & (data.time < 200) & (data.set % 2 == 0), "age_y"] = np.nan
    with warns("Dropped|scaled up"):
        result = rb.bounds(nested(data), "unfav", tau=KNOWN, at=PROFILE, draws=100)
    jumps = result.over_time().query("quantity == 'jump_reference'")["estimate_low"]
    assert jumps.sum() == pytest.approx(result["cumulative_rate_reference"].estimate_low)


def test_the_sampled_size_given_as_the_number_at_risk_is_noticed(wilms):
    with warns("571 events among at most 5 people"):
        risks(wilms, rb.AtRisk(5))


def test_many_terms_do_not_lift_the_risks(data):
    """An irrelevant factor of 50 levels must leave the interval around the estimate."""
    data["centre"] = np.random.default_rng(0).integers(50, size=len(data))
    study = nested(data, "case ~ unfav + C(centre)")
    rows = [
        rb.bounds(each, "unfav", tau=KNOWN, draws=4000)["cumulative_rate_reference"]
        for each in (nested(data, "case ~ unfav"), study)
    ]
    plain, crowded = (np.log(row.lower * row.upper / row.estimate_low**2) / 2 for row in rows)
    error = quantile_error(4000) * np.log(rows[1].upper / rows[1].lower) / 3.92
    assert crowded == pytest.approx(plain, abs=error)
