"""Surveys and the weighting estimator, against R, identities and brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustbayes as rb
from tests import reference
from tests.helpers import ENDS, ESOPH, RANGE, assert_same, warns
from tests.surveys import DESIGN, FORMULA, SURVEY, extension, fitted, from_r, surveyed

DATA = surveyed()


def quick(study, exposure="unfav", **options):
    return rb.bounds(study, exposure, **{"draws": 200} | options)


def cohort(data=DATA, survey=SURVEY, formula=FORMULA, **options):
    return rb.Cohort(formula, data, survey=survey, **options)


@pytest.mark.parametrize(
    ("key", "survey", "options"),
    [
        ("full", SURVEY, {}),
        ("weights", rb.Survey(weights="weight"), {}),
        ("sizes", rb.Survey(clusters="psu", strata="stratum", sizes="size"), {}),
        ("people", rb.Survey(weights="weight", strata="stratum", sizes="people"), {}),
        ("rates", SURVEY, {"person_time": "edrel"}),
    ],
)
def test_coefficients_and_errors_are_svyglms(key, survey, options):
    data = DATA.assign(people=1500 * (1 + DATA.stratum))
    assert fitted(quick(cohort(data, survey, **options))) == pytest.approx(from_r(key), rel=1e-6)


@pytest.mark.parametrize(
    ("key", "kept", "survey"),
    [
        ("subset", "psu > 0 or stratum > 1", SURVEY),
        ("subset_of_people", "psu > 1", rb.Survey(weights="weight", strata="stratum")),
    ],
)
@pytest.mark.parametrize(("column", "blank"), [("age_y", np.nan), ("weight", 0)])
def test_clusters_are_counted_before_rows_are_dropped(key, kept, survey, column, blank):
    data = DATA.assign(**{column: DATA[column].where(DATA.eval(kept), blank)})
    with warns("Dropped|Left out"):
        result = quick(cohort(data, survey))
    assert fitted(result) == pytest.approx(from_r(key), rel=1e-6)
    assert result.about.degrees_of_freedom == (20 if survey.clusters else len(DATA) - 4)


@pytest.mark.parametrize(("key", "survey"), [("weighting", SURVEY), ("weighting_alone", None)])
def test_weighting_is_svyglm_after_poststratifying(key, survey):
    result = quick(rb.CaseControl(FORMULA, DATA, survey=survey), tau=0.02, fit="weighting")
    assert fitted(result) == pytest.approx(from_r(key), rel=1e-6)
    assert np.log(result["odds_ratio"].estimate_low) == pytest.approx(from_r(key)[1], rel=1e-7)


def test_the_odds_ratio_has_a_t_interval_and_a_t_test():
    estimate, error = from_r("full")[1::4]
    row = rb.bounds(cohort(), "unfav")["odds_ratio"]
    limits = stats.t.interval(0.95, 20, estimate, error)
    assert np.log([row.lower, row.upper]) == pytest.approx(limits, rel=1e-5)
    table = rb.table(cohort(), ["unfav"], crude=False, draws=200).table
    p_value = 2 * stats.t.sf(estimate / error, 20)
    assert table["p_value"].dropna().iloc[0] == pytest.approx(p_value, rel=1e-4)


def nhanes(key, design, **changes):
    entry = extension(key)
    data = reference.table(entry["data"])
    clusters = data.groupby("stratum")["psu"].transform("nunique")
    survey = rb.Survey(**DESIGN | changes)
    return design(entry["formula"], data.assign(size=clusters / 0.2), survey=survey), entry


def test_nhanes_has_rs_standard_errors():
    unweighted = {"weights": None, "strata": None, "clusters": ["stratum", "psu"]}
    for key, changes in [
        ("R_svyglm", {}),
        ("R_svyglm_finite_population", {"sizes": "size"}),
        ("R_vcovCL", unweighted),
    ]:
        study, entry = nhanes(key, rb.Cohort, **changes)
        found = fitted(quick(study, "female"))[-len(entry["r_value"]) :]
        assert found == pytest.approx(entry["r_value"], rel=1e-6), key
    study, entry = nhanes("R_svyglm_poststratified", rb.CaseControl)
    found = fitted(quick(study, "female", tau=entry["tau"], fit="weighting"))
    assert found == pytest.approx(entry["r_value"], rel=1e-6)


@pytest.mark.parametrize(
    ("key", "design", "fit"),
    [
        ("survey_cohort", rb.Cohort, "auto"),
        ("survey_case_control_prior_correction", rb.CaseControl, "auto"),
        ("survey_case_control", rb.CaseControl, "weighting"),
    ],
)
def test_nhanes_has_the_reference_intervals(key, design, fit):
    study, entry = nhanes(key, design)
    result = rb.bounds(study, "female", tau=entry.get("tau"), fit=fit)
    reference.assert_matches(result, entry["values"])
    assert result.about.degrees_of_freedom == entry["degrees_of_freedom"]


def test_nhanes_has_the_reference_standard_errors():
    study, entry = nhanes("survey_standard_errors", rb.Cohort)
    result = rb.bounds(study, "female", level=0.5, draws=40_000)
    for quantity, (_, error) in entry["values"].items():
        assert spread(result[quantity], 16) == pytest.approx(error, rel=0.025), quantity


def test_weighting_on_esoph(study):
    result = quick(study, "alc80", tau=0.005, fit="weighting")
    assert fitted(result) == pytest.approx(extension("R_weighting")["r_value"], rel=1e-6)
    result = rb.bounds(study, "alc80", tau=RANGE, fit="weighting")
    reference.assert_matches(result, extension("weighting_estimator")["values"])


def test_weighting_gives_zeligs_coefficients_and_an_odds_ratio_that_turns():
    formula = "conflict ~ major + contig + power + maxdem + mindem + years"
    study = rb.CaseControl(formula, reference.table("mid.csv"))
    result = quick(study, "contig", tau=1042 / 303772, fit="weighting")
    zelig = extension("R_zelig_weighting")["r_value"]
    assert list(result.coefficients["estimate"]) == pytest.approx(zelig, rel=1e-6)
    row = quick(study, "contig", tau=(0.001, 1 / 3), fit="weighting")["odds_ratio"]
    assert np.log(row.estimate_low) < 4.0555  # at τ = 0.05; the ends give 4.132 and 4.142
    assert np.log(row.estimate_high) == pytest.approx(4.142, abs=1e-3)


def test_weighted_fractions_are_those_of_averisk_and_graphpaf(study):
    options = {"fit": "weighting", "draws": 200}
    shares = rb.attribution(study, ["alc80", "tob10"], tau=0.005, **options)
    keys = ("average_fraction", "alc80"), ("average_fraction", "tob10"), "joint_fraction"
    averisk = [0.3219622, 0.2232466, 0.5452089]  # getAF of averisk 1.0.3
    assert [shares[key].estimate_low for key in keys] == pytest.approx(averisk, rel=1e-6)
    wilms = rb.CaseControl("case ~ unfav + stage34 + age_y", reference.table("nwtco_cc.csv"))
    capped = rb.attribution(wilms, {"age_y": lambda a: np.minimum(a, 4)}, tau=571 / 4028, **options)
    graphpaf = 0.09357453  # impact_fraction of graphPAF 2.0.0, given the weighted fit
    assert capped["joint_fraction"].estimate_low == pytest.approx(graphpaf, rel=1e-6)


def test_in_a_saturated_model_weighting_is_prior_correction(esoph):
    study = rb.CaseControl("case ~ alc80 * tob10", esoph)
    both = (quick(study, "alc80", tau=(0.01, 0.4), fit=fit) for fit in ("ml", "weighting"))
    assert_same(*both, ENDS[:2], rtol=1e-6)


@pytest.mark.parametrize(
    ("design", "own", "options"),
    [
        (rb.Cohort, {}, {}),
        (rb.Cohort, {"person_time": "edrel"}, {}),
        (rb.CaseControl, {}, {"tau": (0.1, 0.2)}),
        (rb.CaseControl, {}, {"tau": (0.1, 0.2), "fit": "weighting"}),
        (
            rb.CaseControl,
            {"strata": "stage34"},
            {"tau": rb.ByStratum(overall=(0.1, 0.2), population={0: 2, 1: 1})},
        ),
    ],
)
def test_equal_weights_give_the_plain_estimates_and_scale_changes_nothing(design, own, options):
    def analyse(weight, survey=SURVEY):
        return quick(design(FORMULA, DATA.assign(weight=weight), survey=survey, **own), **options)

    assert_same(analyse(7.5), analyse(1, None), ENDS[:2])
    assert_same(analyse(DATA.weight), analyse(DATA.weight * 12_345.6), rtol=1e-6)


@pytest.mark.parametrize("survey", [SURVEY, rb.Survey(weights="weight", strata="stratum")])
def test_counts_are_so_many_equal_rows(survey):
    columns = ["rel", "unfav", "stage34", *DESIGN.values()]
    grouped = DATA.groupby(columns).size().reset_index(name="people")
    formula = "rel ~ unfav + stage34"
    long, short = cohort(DATA, survey, formula), cohort(grouped, survey, formula, counts="people")
    assert fitted(quick(short)) == pytest.approx(fitted(quick(long)), rel=1e-9)
    assert quick(short).about.degrees_of_freedom == quick(long).about.degrees_of_freedom


def test_labels_that_repeat_between_strata_are_different_clusters():
    repeated, apart = (quick(cohort(d)) for d in (DATA, DATA.eval("psu = psu + 10 * stratum")))
    assert_same(repeated, apart)
    assert "repeat between strata" in " ".join(repeated.about.notes)
    assert "repeat between strata" not in " ".join(apart.about.notes)


def spread(row, degrees):
    """The standard error behind a 50% interval."""
    return (row.upper - row.lower) / (2 * stats.t.ppf(0.75, degrees))


MATCHED = rb.ByStratum(overall=0.05, population={0: 2, 1: 1})


@pytest.mark.parametrize(
    ("design", "own", "options"),
    [
        (rb.Cohort, {}, {"by": "stage34"}),
        (rb.Cohort, {"person_time": "edrel"}, {}),
        (rb.CaseControl, {}, {"tau": 0.05, "by": "stage34"}),
        (rb.CaseControl, {"strata": "stage34"}, {"tau": MATCHED}),
        (rb.CaseControl, {}, {"tau": 0.05, "fit": "weighting"}),
    ],
)
def test_every_quantity_has_the_variance_that_refitting_gives(design, own, options):
    """Nudge each cluster's weights, redo the analysis, and add up the slopes as the design says."""
    data = DATA.assign(stratum=0, psu=DATA.psu + 6 * (DATA.stratum % 2))

    def analyse(weight, **more):
        study = design("rel ~ unfav + stage34", data.assign(weight=weight), survey=SURVEY, **own)
        result = quick(study, **options | more)
        parts = [result, result.subgroup(1), result.between(1, 0)] if "by" in options else [result]
        return pd.concat(part.table for part in parts).query("quantity != 'number_needed'")

    found = analyse(data.weight, draws=20_000, level=0.5)
    nudged = [analyse(data.weight * (1 + 1e-3 * (data.psu == g)), level=0.5) for g in range(12)]
    slopes = np.array([table.estimate_low.to_numpy() for table in nudged]) / 1e-3
    errors = np.sqrt(12 * slopes.var(axis=0, ddof=1))
    # Four Monte Carlo errors of an interquartile range are 3.5%.
    assert list(spread(found, 11)) == pytest.approx(list(errors), rel=0.035, abs=1e-7)


def test_the_results_section_follows_the_design():
    study = cohort(formula="rel ~ unfav * stage34 + age_y")
    table = rb.table(study, ["unfav"], draws=200)
    alone = quick(cohort(formula="rel ~ unfav"))["odds_ratio"]
    crude = table["odds_ratio", "unfav", 1, "crude"]
    assert (crude.lower, crude.upper) == pytest.approx((alone.lower, alone.upper))
    assert "Counts are unweighted" in table.to_markdown()
    doses = rb.dose_response(study, "age_y", reference=1, values=[5], draws=200)
    five = quick(study, rb.Contrast({"age_y": 1}, {"age_y": 5}))["risk_difference"]
    assert doses["risk_difference", 5].estimate_low == pytest.approx(five.estimate_low)
    both = rb.interaction(study, "unfav", "stage34", draws=200)
    last = quick(study, at={"stage34": 1})["risk_exposed"]
    assert both["risk_11"].estimate_low == pytest.approx(last.estimate_low)
    assert all("20 degrees of freedom" in part.methods() for part in (table, doses, both))


def test_a_crude_model_is_weighted_to_tau_too(esoph):
    table = rb.table(rb.CaseControl(ESOPH, esoph), "alc80", tau=RANGE, fit="weighting", draws=200)
    assert "each exposure alone, by the weighting estimator" in table.methods()


def test_fewer_degrees_of_freedom_than_terms():
    study = cohort(DATA, rb.Survey(clusters="psu"), "rel ~ unfav + C(stage) + bs(age_y, df=4)")
    result = rb.bounds(study, "unfav", draws=2_000)
    estimate, error = result.coefficients.loc["unfav"]
    row = result["odds_ratio"]
    limits = stats.t.interval(0.95, 5, estimate, error)
    assert np.log([row.lower, row.upper]) == pytest.approx(limits, rel=1e-3)
    assert np.isfinite(result.table[ENDS]).all(axis=None)
