"""`by=`: each subgroup's quantities and their comparisons, against direct computation."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit, logit

import robustbayes as rb
from tests.helpers import ENDS, RANGE, assert_same, made_up, nested, refused, stratified

pytestmark = pytest.mark.slow

FORMULA = "rel ~ unfav * stage34 + age_y"
NAMES = ["risk_reference", "risk_exposed", "risk_difference", "risk_ratio", "attributable_fraction"]


def quantities(weights, unexposed, exposed, observed):
    r0, r1, overall = (np.average(risk, weights=weights) for risk in (unexposed, exposed, observed))
    return np.array([r0, r1, r1 - r0, r1 / r0, 1 - r0 / overall])


def compared(first, second):
    return np.where([name.endswith("ratio") for name in NAMES], first / second, first - second)


def ends(result, names=NAMES):
    return np.array([[result[name].estimate_low, result[name].estimate_high] for name in names]).T


def in_population(logits, tau, rows):
    """King and Zeng's prior correction, from the logits unexposed, exposed and as observed."""
    sampled = expit(logits[2])
    cases, controls = sampled.sum(), (1 - sampled).sum()
    weights = tau * sampled / cases + (1 - tau) * (1 - sampled) / controls
    return quantities(weights * rows, *expit(logits + logit(tau) - np.log(cases / controls)))


@pytest.fixture(scope="module")
def cohort():
    return rb.datasets.load("wilms")


@pytest.fixture(scope="module")
def by_smoking():
    labels = {"case": "cancer", "tob10": ("smoking", {0: "light", 1: "<b>$x$ & more"})}
    study = rb.CaseControl("case ~ alc80 * tob10 + agegp", rb.datasets.load("esoph"), labels=labels)
    return study, rb.bounds(study, "alc80", tau=RANGE, by="tob10", draws=1000)


@pytest.mark.parametrize("design", [rb.CaseControl, rb.Cohort])
def test_a_whole_cohort_gives_the_averages_of_a_logistic_fit(cohort, design):
    fit = smf.glm(FORMULA, cohort, family=sm.families.Binomial()).fit(tol=1e-12)
    tau = cohort.rel.mean() if design is rb.CaseControl else None
    result = rb.bounds(design(FORMULA, cohort), "unfav", tau=tau, by="stage34", draws=200)
    wanted = {}
    for level, own in cohort.groupby("stage34"):
        arms = (own.assign(unfav=0), own.assign(unfav=1), own)
        wanted[level] = quantities(None, *map(fit.predict, arms))
        np.testing.assert_allclose(ends(result.subgroup(level)), [wanted[level]] * 2, rtol=1e-5)
    between = result.between(1, 0)
    np.testing.assert_allclose(ends(between), [compared(wanted[1], wanted[0])] * 2, rtol=1e-4)
    row, term = between["odds_ratio"], "unfav:stage34"
    assert row.estimate_low == pytest.approx(np.exp(fit.params[term]))
    assert [row.lower, row.upper] == pytest.approx(np.exp(fit.conf_int().loc[term]), rel=0.05)


def test_a_comparison_that_changes_sign_equals_a_dense_grid(esoph):
    formula = "case ~ alc80 + tob10 + agegp"
    fit = smf.glm(formula, esoph, family=sm.families.Binomial()).fit(tol=1e-12)
    arms = (esoph.assign(alc80=0), esoph.assign(alc80=1), esoph)
    logits, smokes = logit([fit.predict(arm) for arm in arms]), esoph.tob10.to_numpy()
    grid = np.array(
        [
            compared(*(in_population(logits, tau, smokes == k) for k in (1, 0)))
            for tau in expit(np.linspace(logit(0.01), logit(0.8), 200))
        ]
    )
    assert grid[:, 2].min() < 0 < grid[:, 2].max()
    assert 0 < grid[:, 2].argmax() < len(grid) - 1
    result = rb.bounds(
        rb.CaseControl(formula, esoph), "alc80", tau=(0.01, 0.8), by="tob10", draws=200
    )
    low, high = ends(result.between(1, 0))
    width = np.ptp(grid, axis=0)
    assert (abs(low - grid.min(axis=0)) < 2e-3 * width).all()
    assert (abs(high - grid.max(axis=0)) < 2e-3 * width).all()
    apart = ends(result.subgroup(1))[:, 2] - ends(result.subgroup(0))[::-1, 2]
    assert np.ptp(apart) > 2 * width[2]  # what subtracting the subgroups' bounds would give


@pytest.mark.parametrize("by", ["w", "stratum"])
def test_strata_with_ranges_of_their_own_equal_a_grid(by):
    data = made_up(1500)
    data = data.assign(w=(data.z0 > 0) * 1, stratum=(data.z0 + np.sin(data.index) > 0.3) * 1)
    sizes, ranges = {0: 3, 1: 1}, {0: (0.02, 0.6), 1: (0.1, 0.7)}
    data["size"] = data.stratum.map(sizes)
    fit = smf.glm("case ~ x + w + stratum", data, family=sm.families.Binomial()).fit(tol=1e-12)
    cells = data.drop_duplicates(["x", "w", "stratum"]).sort_values(["stratum", "w", "x"])
    counts = data.groupby(["stratum", "w", "x"]).size().to_numpy()
    sampled = fit.predict(cells).to_numpy()
    logits = [
        logit(fit.predict(arm)).to_numpy() for arm in (cells.assign(x=0), cells.assign(x=1), cells)
    ]
    stratum = cells.stratum.to_numpy()
    cases, controls = (
        np.bincount(stratum, counts * own)[stratum] for own in (sampled, 1 - sampled)
    )

    people, members = cells["size"].to_numpy() * counts, cells[by].to_numpy()

    def at(taus):
        tau = np.array(taus)[stratum]
        weights = people * (tau * sampled / cases + (1 - tau) * (1 - sampled) / controls)
        risks = [expit(own + logit(tau) - np.log(cases / controls)) for own in logits]
        one, other = (quantities(weights * (members == k), *risks) for k in (1, 0))
        return one, compared(one, other)

    first, second = (expit(np.linspace(*logit(ends), 40)) for ends in ranges.values())
    grid = np.array([at((a, b)) for a in first for b in second])
    study = rb.CaseControl("case ~ x + w", data, strata="stratum")
    result = rb.bounds(
        study, "x", tau=rb.ByStratum(ranges, population=sizes), by=by, draws=100, fit="ml"
    )
    for found, values in zip(
        (result.subgroup(1), result.between(1, 0)), grid.swapaxes(0, 1), strict=True
    ):
        wanted = [values.min(axis=0), values.max(axis=0)]
        assert (abs(ends(found) - wanted) < 3e-3 * np.ptp(values, axis=0)).all()


def test_a_matching_stratum_is_the_subgroup_that_at_selects():
    study, rates, sizes = stratified("bladder_cancer", "smoker")
    options = {"tau": rb.ByStratum(rates, population=sizes), "draws": 200, "fit": "ml"}
    result = rb.bounds(study, "smoker", by="age", **options)
    for age in list(rates)[:2]:
        assert_same(
            result.subgroup(age), rb.bounds(study, "smoker", at={"age": age}, **options), ENDS[:2]
        )


def test_risk_sets_restrict_the_standard_population(cohort):
    study = nested(formula="case ~ unfav * stage34 + age_y")
    options = {"tau": rb.AtRisk(1500, 4100), "window": (0, 1826), "draws": 200, "fit": "ml"}
    result = rb.bounds(study, "unfav", by="stage34", over=cohort, **options)
    names = NAMES[:4]
    for level, own in cohort.groupby("stage34"):
        alone = rb.bounds(study, "unfav", over=own, **options)
        np.testing.assert_allclose(
            ends(result.subgroup(level), names), ends(alone, names), rtol=1e-4
        )
    known = rb.bounds(study, "unfav", by="stage34", **options | {"tau": rb.AtRisk("n_at_risk")})
    one, other = (ends(known.subgroup(level)) for level in (1, 0))
    np.testing.assert_allclose(ends(known.between(1, 0)), compared(one, other), rtol=1e-9)


def test_matched_sets_compare_only_what_they_identify():
    data = rb.simulate.Design("matched", rb.simulate.Population(0.01, 2), 300, 2).data()
    data["sex"] = np.where(data.set % 2, "f", "m")
    study = rb.Matched("case ~ exposed + exposed:sex", data, sets="set")
    result = rb.bounds(study, "exposed", by="sex", draws=200, fit="ml")
    for sex, own in data.groupby("sex"):
        alone = rb.bounds(
            rb.Matched("case ~ exposed", own, sets="set"), "exposed", draws=200, fit="ml"
        )
        assert_same(result.subgroup(sex), alone, ENDS[:2], rtol=1e-6)
    assert list(result.between("f", "m").table["quantity"]) == ["odds_ratio", NAMES[4]]
    with refused("each subgroup's baseline is unknown"):
        result.between("f", "m")["risk_difference"]


def test_everyones_rows_are_those_of_the_plain_analysis(by_smoking):
    study, result = by_smoking
    plain = rb.bounds(study, "alc80", tau=RANGE, draws=1000)
    assert "subgroup" not in plain.table
    assert list(result.table["subgroup"].unique()) == [None, 0, 1]
    everyone = result.table[result.table["subgroup"].isna()]
    np.testing.assert_allclose(everyone[ENDS[:2]], plain.table[ENDS[:2]], rtol=1e-6)
    assert "number_needed" not in set(result.between(1, 0).table["quantity"])


def test_a_common_odds_ratio_is_said_to_be_assumed(study, by_smoking):
    said = "odds ratio is assumed to be the same at every level of smoking"
    assert said in " ".join(rb.bounds(study, "alc80", tau=RANGE, by="tob10", draws=200).about.notes)
    assert "assumed to be the same" not in str(by_smoking[1])
    by_age = rb.bounds(by_smoking[0], "alc80", tau=RANGE, by="agegp", draws=200)
    assert "same at every level of age group" in " ".join(by_age.about.notes)


def test_every_output_says_whose_numbers_it_has(by_smoking, tmp_path):
    _, result = by_smoking
    light, between = result.subgroup("light"), result.between(1, "light")
    assert "among those with smoking = light" in light.sentence()
    assert "above that among those with smoking = light" in between.sentence()
    assert "below that among those with smoking = <b>" in result.between("light", 1).sentence()
    for part in (light, between):
        assert "smoking = light" in part.to_markdown()
        assert "smoking = light" in part.methods()
        assert "smoking = light" in part.plot().get_title("left")
    assert "Between subgroups" in str(result)
    assert len(result.plot(quantity="odds_ratio").get_yticks()) == 2
    for shown in (result, between):
        assert "<b>" not in shown.report(tmp_path / "report.html").read_text()


def test_a_posteriors_subgroups_survive_saving(by_smoking, tmp_path):
    study, bounded = by_smoking
    both = rb.compare(study, "alc80", tau=RANGE, by="tob10", method="importance", chains=2)
    opened = rb.load(both.save(tmp_path / "both.nc"))
    assert str(opened) == str(both)
    pd.testing.assert_frame_equal(opened.table, both.table)
    for result in (both, opened):
        first, second = (result.subgroup(k).posterior.idata.posterior for k in (1, 0))
        between = result.between(1, 0)
        np.testing.assert_allclose(
            between.posterior.idata.posterior["risk_difference"],
            first["risk_difference"] - second["risk_difference"],
            atol=1e-12,
        )
        assert between.agrees is None
        assert between["risk_difference"].lower < between.posterior["risk_difference"].lower
    assert "odds_ratio" not in both.posterior.idata.posterior
    assert_same(pickle.loads(pickle.dumps(bounded)).between(0, 1), bounded.between(0, 1))


def test_a_saved_result_of_many_subgroups_says_which_pairs_it_lacks(study, tmp_path):
    result = rb.bounds(study, "alc80", tau=RANGE, by="agegp", draws=100)
    opened = rb.load(result.save(tmp_path / "ages.nc"))
    assert_same(opened.between("75+", "25-34"), result.between("75+", "25-34"))
    with refused("run the analysis again"):
        opened.between("75+", "35-44")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "sex"}, "not a column on the right of the formula"),
        ({"by": "alc80"}, "is the exposure"),
        ({"by": ["tob10", "agegp"]}, "takes one column"),
        ({"by": "tob10", "at": {"tob10": 1}}, "both by= and at="),
    ],
)
def test_a_bad_column_is_refused(study, options, message):
    with refused(message):
        rb.bounds(study, "alc80", tau=RANGE, draws=100, **options)


def test_a_bad_subgroup_is_refused(by_smoking, bounded):
    with refused("no subgroup of 'tob10'"):
        by_smoking[1].subgroup("heavy")
    with refused("named twice"):
        by_smoking[1].between(0, "light")
    with refused("Ask for them with by="):
        bounded.subgroup(1)
    with refused("is continuous"):
        rb.bounds(rb.CaseControl("case ~ x + z0", made_up(300)), "x", by="z0")
