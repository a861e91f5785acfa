"""Risks from a registry's rates, against BCRA, brute force and identities."""

import numpy as np
import pytest

import robustbayes as rb
from robustbayes.designs.registry.risks import projected_risk
from tests import reference
from tests.helpers import ENDS, assert_same, refused, warns

DATA = rb.datasets.load("breast_cancer")
X = "late_first_birth"
STUDY = rb.CaseControl(f"cbind(cases, controls) ~ {X}", DATA, strata="age")
ADJUSTED = rb.CaseControl(
    f"cbind(cases, controls) ~ {X} + over_12_years_education", DATA, strata="age"
)
PAIRS = rb.simulate.Design("matched", rb.simulate.Population(0.01, 3), 200, 1).data()
PAIRS["age"] = 40 + PAIRS.set % 20


def registry(**options):
    return rb.Incidence(rb.Rates(DATA, rate="rate_per_100000", per=100_000, **options), age="age")


def test_the_projection_equals_bcras():
    entry = reference.with_rates("R_bcra")
    disease = 5 * np.multiply(entry["rates"], entry["rate_ratios"]) * entry["baseline_share"]
    risk = projected_risk(disease, 5 * np.array(entry["competing"]))
    assert risk == pytest.approx(entry["r_value"][0], rel=1e-6)


def test_frequency_matching_gives_the_reference_values():
    entry = reference.with_rates("registry_frequency_matched")
    deaths = rb.Rates(dict(zip(entry["bands"], entry["competing_made_up"], strict=True)))
    result = rb.bounds(STUDY, X, tau=registry(scale=(0.9, 1.2)), window=(45, 65), competing=deaths)
    reference.assert_matches(result, {k: v for k, v in entry["values"].items() if "risk" in k})


def test_matched_sets_give_the_reference_values():
    values = reference.with_rates("registry_matched_sets")["values"]
    data = reference.table("bdendo.csv")
    study = rb.Matched("d ~ est + gall", data.assign(age=data.age.clip(60, 79)), sets="set")
    rates = rb.Rates({60: 0.001, 70: 0.0012}, scale=(0.8, 1.25))
    result = rb.bounds(
        study, "est", tau=rb.Incidence(rates, age="age"), window=(60, 80), at={"gall": "No"},
        competing=rb.Rates({60: 0.012, 70: 0.03}),
    )  # fmt: skip
    reference.assert_matches(result, {k: v for k, v in values.items() if "risk" in k})
    joint = rb.Contrast({"est": "No", "gall": "No"}, {"est": "Yes", "gall": "Yes"})
    found = rb.bounds(study, joint, tau=rb.Incidence(rates, age="age"), window=(60, 80), draws=100)
    (fraction,) = reference.with_rates("R_bruzzi_matched")["our_value"]
    assert found["attributable_fraction"].estimate_low == pytest.approx(fraction, rel=1e-5)


def test_three_scales_against_a_dense_grid():
    study = rb.Matched("case ~ exposed", PAIRS, sets="set")
    rates = rb.Rates({(40, 60): 0.1}, per=1, scale=(0.1, 4))
    deaths = rb.Rates({(40, 60): 0.02}, scale=(0.5, 2))
    result = rb.bounds(
        study, "exposed", tau=rb.Incidence(rates, age="age"), window=(40, 60), draws=100,
        competing={"reference": deaths, "exposed": deaths},
    )  # fmt: skip
    ratio = result["odds_ratio"].estimate_low
    share = np.mean(2 / (ratio**PAIRS.exposed).groupby(PAIRS.set).sum())
    scale, *lost = np.meshgrid(np.geomspace(0.1, 4, 2001), *[np.linspace(0.01, 0.04, 7)] * 2)
    unexposed, exposed = (
        h / (h + m) * -np.expm1(-20 * (h + m))
        for h, m in zip((0.1 * scale * share, 0.1 * scale * share * ratio), lost, strict=True)
    )
    assert 0.1 < scale.flat[(exposed - unexposed).argmax()] < 4
    for name, grid in {
        "risk_difference": exposed - unexposed,
        "risk_ratio": exposed / unexposed,
    }.items():
        row = result[name]
        assert (row.estimate_low, row.estimate_high) == pytest.approx(
            (grid.min(), grid.max()), rel=1e-5
        )


def test_no_competing_rate_and_finer_bands_change_nothing():
    options = {"tau": registry(), "window": (47, 63.5), "draws": 200}
    none = rb.Rates(dict.fromkeys(range(100), 0))
    assert_same(rb.bounds(STUDY, X, competing=none, **options), rb.bounds(STUDY, X, **options))


def test_the_arms_rates_average_to_the_registrys():
    """In one band, the exposed and the unexposed make up the population as the controls do."""
    data = DATA[DATA.age == "50-54"]
    result = rb.bounds(
        rb.CaseControl(f"cbind(cases, controls) ~ {X}", data, strata="age"), X, tau=registry(),
        window=(50, 55), draws=100,
    )  # fmt: skip
    rates = [-np.log1p(-result[f"risk_{arm}"].estimate_low) / 5 for arm in ("reference", "exposed")]
    mean = np.average(rates, weights=data.groupby(X).controls.sum())
    assert mean == pytest.approx(data.rate_per_100000.iloc[0] / 1e5)


def test_a_subgroup_is_a_profile_and_the_sections_agree():
    options = {"tau": registry(scale=(0.9, 1.2)), "window": (45, 65), "draws": 100}
    z = "over_12_years_education"
    whole = rb.bounds(ADJUSTED, X, by=z, **options)
    cells = rb.dose_response(ADJUSTED, X, at={z: 1}, **options)
    profile = rb.bounds(ADJUSTED, X, at={z: 1}, **options)["risk_exposed"].estimate_high
    assert whole.subgroup(1)["risk_exposed"].estimate_high == pytest.approx(profile)
    assert cells["risk_exposed", 1].estimate_high == pytest.approx(profile)
    gap = profile - whole.subgroup(0)["risk_exposed"].estimate_high
    assert whole.between(1, 0)["risk_exposed"].estimate_high == pytest.approx(gap)
    crude = rb.table(ADJUSTED, [X, z], **options)["risk_exposed", X, 1, "crude"]
    assert crude.estimate_low == pytest.approx(
        rb.bounds(STUDY, X, **options)["risk_exposed"].estimate_low
    )


def test_a_posterior_is_close_to_the_bounds_and_is_reported(tmp_path):
    options = {"tau": registry(source="a registry"), "window": (45, 65)}
    result = rb.compare(STUDY, X, method="importance", **options)
    ours, theirs = (
        result.posterior["risk_difference"],
        rb.bounds(STUDY, X, **options)["risk_difference"],
    )
    assert (ours.lower, ours.upper) == pytest.approx(
        (theirs.lower, theirs.upper), abs=0.06 * (theirs.upper - theirs.lower)
    )
    assert "registry rates" in result.not_applied["risks"] and result.agrees
    assert "from age 45 to 65" in result.report(tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"window": None}, "needs the ages"),
        ({"window": (5, 50)}, "miss some of the window"),
        ({"at": {"age": "45-49"}}, "neither the exposure nor in at="),
        ({"by": "age"}, "registry rates of their own"),
        ({"over": DATA}, "over= does not go"),
        ({"tau": rb.Incidence(rb.Rates({(0, 99): 0.001}), age="years")}, "in strata= or"),
        ({"tau": rb.Incidence(rb.Rates({(0, 99): 0.4}), age="age")}, "per=100_000"),
        ({"tau": rb.Rates({(0, 99): 0.001}), "window": None}, "rb.Rates alone is no tau"),
        (
            {"tau": rb.Incidence(rb.Rates({0: 1, 20: 9}, per=1e5), age="age"), "window": (10, 30)},
            "No case has 'age' from 0 to 20",
        ),
    ],
)
def test_bad_requests_are_refused(changes, message):
    with refused(message):
        rb.bounds(STUDY, X, **{"tau": registry(), "window": (45, 65)} | changes)


def test_missing_ages_and_thin_bands_are_warned_of():
    def run(data, bands):
        study = rb.Matched("case ~ exposed", data, sets="set")
        tau = rb.Incidence(rb.Rates(bands), age="age")
        return rb.bounds(study, "exposed", tau=tau, window=(40, 60), draws=100)

    with warns("missing for 10 cases"):
        run(PAIRS.assign(age=PAIRS.age.where(PAIRS.age > 40)), {(40, 60): 0.001})
    with warns("has only 2 cases"):
        run(PAIRS[(PAIRS.age > 40) | (PAIRS.set < 41)], {(40, 41): 0.001, (41, 60): 0.002})


def test_weights_are_refused():
    data = DATA.melt(["age", X], ["cases", "controls"]).query("value > 0")
    data = data.assign(case=data.variable == "cases").loc[lambda d: d.index.repeat(d.value)]
    survey = rb.Survey(weights="weight")
    study = rb.CaseControl(f"case ~ {X}", data.assign(weight=2), strata="age", survey=survey)
    with refused("does not go with survey="):
        rb.bounds(study, X, tau=registry(), window=(45, 65))
    with refused("rb.Incidence does not state"):
        rb.bounds(STUDY, X, tau=registry(), window=(45, 65), fit="weighting")


def test_a_curve_over_age_passes_through_the_risks_of_shorter_windows(tmp_path):
    deaths = rb.Rates({(40, 52): 0.01, (52, 70): 0.04}, scale=(0.5, 2))
    options = {"tau": registry(scale=(0.9, 1.2)), "competing": deaths, "draws": 200}
    result = rb.bounds(STUDY, X, window=(46.5, 58), **options)
    curve = rb.load(result.save(tmp_path / "a.nc")).over_time()
    assert curve.time.unique().tolist() == list(range(47, 59))
    shorter = rb.bounds(STUDY, X, window=(46.5, 53), **options).table.set_index("quantity")
    at_53 = curve[curve.time == 53].set_index("quantity")
    np.testing.assert_allclose(at_53[ENDS], shorter.loc[at_53.index, ENDS], rtol=1e-6)
    assert result.plot("time").get_xlabel() == "Age"
    assert "Gail MH, Brinton" in result.methods() and "cumulative incidence" in result.methods()


def test_the_width_is_split_and_the_other_aids_are_refused_by_name():
    options = {"tau": registry(scale=(0.9, 1.2)), "window": (45, 65), "draws": 100}
    result = rb.bounds(ADJUSTED, X, **options)
    assert "average rate at each age" in str(result)
    assert "ignore competing events" in result.methods()
    width, row = rb.elicit.width(result, "risk_reference"), result["risk_reference"]
    assert width.ignorance == pytest.approx(row.estimate_high - row.estimate_low)
    assert "ignorance of the registry's rates," in repr(width)
    with refused("do not go with rb.Incidence"):
        rb.elicit.tipping_point(result, 0.01)
    with refused("do not go with rb.Incidence"):
        rb.elicit.widget(STUDY, X, **options)
    with refused("crude=False"):
        rb.table(rb.CaseControl(f"cbind(cases, controls) ~ {X} + age", DATA), [X], **options)


def test_an_e_value_is_that_of_a_profiles_risk_ratio():
    options, z = {"tau": registry(), "window": (45, 65), "draws": 100}, "over_12_years_education"
    whole = rb.bounds(ADJUSTED, X, by=z, **options)
    profile = rb.bounds(ADJUSTED, X, at={z: 1}, **options)
    for result in (rb.bounds(STUDY, X, **options), profile, whole.subgroup(1)):
        ratios = np.array([result["risk_ratio"].estimate_low, result["risk_ratio"].lower])
        assert result.e_value() == pytest.approx(ratios + np.sqrt(ratios * (ratios - 1)))
    with refused("set the other covariates in at="):
        whole.e_value()
    with refused("bias= does not go with rb.Incidence"):
        rb.bounds(STUDY, X, bias=rb.Selection(cases=(0.9, 1.1)), **options)


def test_a_matching_column_needs_rates_of_its_own():
    z, options = "over_12_years_education", {"tau": registry(), "window": (45, 65), "draws": 100}
    both = rb.CaseControl(f"cbind(cases, controls) ~ {X} * {z}", DATA, strata=["age", z])
    alone = rb.CaseControl(f"cbind(cases, controls) ~ {X}", DATA[DATA[z] == 1], strata="age")
    assert rb.bounds(both, X, at={z: 1}, **options)["risk_exposed"].estimate_low == pytest.approx(
        rb.bounds(alone, X, **options)["risk_exposed"].estimate_low
    )
    sets = rb.Matched("case ~ exposed + exposed:sex", PAIRS.assign(sex=PAIRS.set % 2), sets="set")
    with refused("Keep only the sets with that value"):
        rb.bounds(sets, "exposed", at={"sex": 1}, **options)
