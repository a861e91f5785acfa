"""The numbers of a results section, against brute force, R, a plain fit and a dense grid."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit, logit

import robustbayes as rb
from robustbayes.analysis import tables
from robustbayes.designs.sections.interaction import interaction_question
from robustbayes.designs.sections.levels import Whom
from robustbayes.fitting.draws import Draws
from tests import reference
from tests.helpers import ENDS

PRODUCT = "case ~ alc80 * tob10 + agegp"
COHORT = "rel ~ unfav * stage34 + age_y + I(age_y**2) + C(study)"


def frozen(key):
    return json.loads((reference.FROZEN / "results_section.json").read_text())[key]


def entry_and_study(key):
    entry = frozen(key)
    return entry, rb.CaseControl(entry["formula"], reference.table(entry["data"]))


def capped(age):
    return np.minimum(age, 4)


def test_the_fractions_match_brute_force():
    entry, study = entry_and_study("fractions")
    result = rb.attribution(study, entry["order"], tau=tuple(entry["tau"]))
    values = {"joint_fraction": entry["values"].pop("joint")}
    for key, value in entry["values"].items():
        kind, exposure = key.replace("alone", "attributable").split()
        values[f"{kind}_fraction", exposure] = value
    reference.assert_matches(result, values)


@pytest.mark.parametrize("key", ["interaction", "interaction_wide"])
def test_the_interaction_matches_brute_force(key):
    entry, study = entry_and_study(key)
    result = rb.interaction(study, "alc80", "tob10", tau=tuple(entry["tau"]))
    for quantity, (low, high, lower, upper) in entry["values"].items():
        row = result[quantity]
        # The brute force's grid is coarse where the greatest value is inside the range of τ.
        inside = (key, quantity) == ("interaction_wide", "interaction_contrast")
        assert row.estimate_low == pytest.approx(low, rel=1e-5)
        assert row.estimate_high == pytest.approx(high, rel=1e-3 if inside else 1e-5)
        assert (row.lower, row.upper) == pytest.approx((lower, upper), abs=0.04 * (upper - lower))


def test_the_impact_fraction_matches_brute_force_and_is_near_graphpafs():
    entry, study = entry_and_study("impact")
    result = rb.attribution(study, {"age_y": capped}, tau=tuple(entry["tau"]))
    entry["values"]["joint_fraction"] = entry["values"].pop("impact_fraction")
    reference.assert_matches(result, entry["values"])
    theirs = frozen("R_graphpaf_impact")
    found = rb.attribution(study, {"age_y": capped}, tau=theirs["tau"], draws=100)["joint_fraction"]
    assert found.estimate_low == pytest.approx(theirs["our_value"][0], rel=1e-5)
    assert found.estimate_low == pytest.approx(theirs["r_value"][0], rel=0.01)  # other weights


@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")
def test_a_saturated_model_gives_graphpafs_average_fractions(esoph):
    entry, names = frozen("R_graphpaf_average_saturated"), ["alc80", "tob10", "age55"]
    esoph["age55"] = esoph.agegp.isin(["55-64", "65-74", "75+"]) * 1
    study = rb.CaseControl(entry["formula"], esoph)
    result = rb.attribution(study, names, tau=entry["tau"], fit="ml", draws=100)
    keys = [(f"{kind}_fraction", name) for kind in ("attributable", "average") for name in names]
    found = [result[key].estimate_low for key in [*keys, "joint_fraction"]]
    assert found == pytest.approx(entry["r_value"], rel=1e-5)


def test_the_weighting_estimator_gives_averisks_average_fractions():
    entry, study = entry_and_study("R_averisk")
    result = rb.attribution(study, ["alc80", "tob10"], tau=entry["tau"], fit="weighting", draws=100)
    keys = [("average_fraction", "alc80"), ("average_fraction", "tob10"), "joint_fraction"]
    assert [result[key].estimate_low for key in keys] == pytest.approx(entry["r_value"], rel=1e-5)


def test_the_weighting_estimator_gives_graphpafs_impact_fraction():
    entry, study = entry_and_study("R_graphpaf_impact_weighted")
    result = rb.attribution(study, {"age_y": capped}, tau=entry["tau"], fit="weighting", draws=100)
    assert [result["joint_fraction"].estimate_low] == pytest.approx(entry["r_value"], rel=1e-5)


def test_reri_of_a_very_rare_disease_is_epirs():
    entry, study = entry_and_study("R_reri")
    result = rb.interaction(study, "alc80", "tob10", tau=1e-8, draws=100)
    found = [result[name].estimate_low for name in ("reri", "attributable_proportion")]
    assert found == pytest.approx(entry["r_value"], rel=1e-5)


class Plain:
    """The averages of the predictions of statsmodels' logistic fit to the Wilms cohort."""

    def __init__(self, data, formula):
        self.data, self.fit = data, smf.logit(formula, data).fit(disp=0, tol=1e-12)

    def risk(self, **changes):
        return self.fit.predict(self.data.assign(**changes)).mean()


@pytest.fixture(scope="module")
def plain():
    data = rb.datasets.load("wilms")
    return Plain(data.assign(stage34=(data.stage > 2) * 1, study=3 + data.index % 2), COHORT)


@pytest.fixture(scope="module", params=["as cases and controls", "as a cohort"])
def whole(request, plain):
    """A function that analyses the whole cohort."""
    cohort = request.param == "as a cohort"
    study = (rb.Cohort if cohort else rb.CaseControl)(COHORT, plain.data)
    options = {"tau": None if cohort else plain.data.rel.mean(), "fit": "ml", "draws": 100}
    return lambda function, *what, **more: function(study, *what, **options, **more)


def assert_estimates(result, wanted):
    for key, value in wanted.items():
        row = result[key]
        assert (row.estimate_low, row.estimate_high) == pytest.approx((value, value), 1e-6), key


def against(risk, base, *which):
    return {
        ("risk_exposed", *which): risk,
        ("risk_difference", *which): risk - base,
        ("risk_ratio", *which): risk / base,
    }


def test_a_whole_cohorts_table_averages_a_plain_fit(whole, plain):
    result, data = whole(rb.table, ["unfav", "study"], reference={"study": 3}), plain.data
    for name, (base, level) in {"unfav": (0, 1), "study": (3, 4)}.items():
        risks = [plain.risk(**{name: value}) for value in (level, base)]
        assert_estimates(result, against(*risks, name, level))
        shares = data.groupby(name).rel.mean()
        assert_estimates(result, against(shares[level], shares[base], name, level, "crude"))
        odds_ratio = np.exp(logit(shares[level]) - logit(shares[base]))
        assert_estimates(result, {("odds_ratio", name, level, "crude"): odds_ratio})
    rows = result.table.query("exposure == 'study' and quantity == 'odds_ratio'")
    counts = pd.crosstab(data.study, data.rel)[[1, 0]].to_numpy()
    for _, of_model in rows.groupby("model"):
        np.testing.assert_array_equal(of_model[["cases", "controls"]], counts)
    (p_value,) = rows.query("model == 'adjusted' and level == 4").p_value
    assert p_value == pytest.approx(plain.fit.pvalues["C(study)[T.4]"], rel=1e-6)


def test_a_whole_cohorts_doses_average_a_plain_fit(whole, plain):
    result = whole(rb.dose_response, "age_y", reference=2, values=[0, 2, 4.5, 9])
    for dose in (0, 4.5, 9):
        assert_estimates(result, against(plain.risk(age_y=dose), plain.risk(age_y=2), dose))
    assert [getattr(result["risk_difference", 2], end) for end in ENDS] == [0] * 4


def test_a_whole_cohorts_interaction_averages_a_plain_fit(whole, plain):
    risks = {f"risk_{j}{k}": plain.risk(unfav=j, stage34=k) for j in (0, 1) for k in (0, 1)}
    excess = risks["risk_11"] - risks["risk_10"] - risks["risk_01"] + risks["risk_00"]
    wanted = {"interaction_contrast": excess, "reri": excess / risks["risk_00"]}
    wanted["attributable_proportion"] = excess / risks["risk_11"]
    assert_estimates(whole(rb.interaction, "unfav", "stage34"), risks | wanted)


def test_a_whole_cohorts_fractions_average_a_plain_fit(whole, plain):
    changes = {"unfav": 0, "stage34": 0, "age_y": capped(plain.data.age_y)}

    def gone(names):
        return 1 - plain.risk(**{name: changes[name] for name in names}) / plain.risk()

    def step(order, name):
        return gone(order[: order.index(name) + 1]) - gone(order[: order.index(name)])

    wanted = {"joint_fraction": gone(changes), "risk_removed": gone(changes) * plain.risk()}
    for name in changes:
        wanted["attributable_fraction", name] = gone([name])
        wanted["sequential_fraction", name] = step(list(changes), name)
        wanted["average_fraction", name] = np.mean([step(o, name) for o in permutations(changes)])
    assert_estimates(whole(rb.attribution, changes | {"age_y": capped}), wanted)


def test_person_time_gives_the_rates_of_a_plain_poisson_fit(plain):
    data, formula = plain.data, "rel ~ unfav * stage34 + age_y"
    fit = smf.glm(formula, data, family=sm.families.Poisson(), exposure=data.edrel).fit(tol=1e-12)
    rates = {
        f"rate_{j}{k}": np.average(fit.predict(data.assign(unfav=j, stage34=k)), weights=data.edrel)
        for j in (0, 1)
        for k in (0, 1)
    }
    study = rb.Cohort(formula, data, person_time="edrel")
    reri = (rates["rate_11"] - rates["rate_10"] - rates["rate_01"]) / rates["rate_00"] + 1
    assert_estimates(rb.interaction(study, "unfav", "stage34", draws=100), rates | {"reri": reri})
    removed = data.rel.sum() / data.edrel.sum() - rates["rate_00"]
    result = rb.attribution(study, ["unfav", "stage34"], draws=100)
    assert_estimates(result, {"rate_removed": removed})


def contrast_on_a_grid(data, coefficients, taus):
    """The interaction contrast, by draw and τ, from the definition."""
    rows = data.groupby(["alc80", "tob10", "agegp"], observed=True).size().reset_index(name="n")

    def predictor(**changes):
        at = rows.assign(**changes)
        terms = {f"agegp[T.{age}]": at.agegp == age for age in at.agegp.unique()}
        at = at.assign(Intercept=1, **terms, **{"alc80:tob10": at.alc80 * at.tob10})
        return coefficients.to_numpy() @ at[coefficients.columns].to_numpy(float).T

    fitted = expit(predictor())
    cases, controls = fitted * rows.n.values, (1 - fitted) * rows.n.values
    p, q = cases.sum(axis=1, keepdims=True), controls.sum(axis=1, keepdims=True)
    tau = taus[:, None, None]
    shares = tau * cases / p + (1 - tau) * controls / q
    return sum(
        (-1) ** (j + k)
        * (shares * expit(predictor(alc80=j, tob10=k) + logit(tau) - np.log(p / q))).sum(axis=2).T
        for j in (0, 1)
        for k in (0, 1)
    )


def test_a_contrast_that_changes_sign_is_bounded_as_on_a_dense_grid(esoph):
    fit = smf.glm(PRODUCT, esoph, family=sm.families.Binomial()).fit(tol=1e-12)
    taus, study = np.linspace(0.01, 0.5, 981), rb.CaseControl(PRODUCT, esoph)

    (curve,) = contrast_on_a_grid(esoph, fit.params.to_frame().T, taus)
    assert curve.min() < 0 < curve.max() and 0 < curve.argmax() < len(taus) - 1
    row = rb.interaction(study, "alc80", "tob10", tau=(0.01, 0.5), draws=100)[
        "interaction_contrast"
    ]
    assert (row.estimate_low, row.estimate_high) == pytest.approx((curve.min(), curve.max()), 1e-5)

    # Draws with no seed have no random row weights, so each is a curve that the grid can follow.
    values = np.random.default_rng(0).multivariate_normal(fit.params, fit.cov_params(), 1000)
    draws = pd.DataFrame(values, columns=fit.params.index)[study.sample.terms]
    question = interaction_question(study, "alc80", "tob10", None, Whom())
    risks = study.risks(question, Draws(draws.to_numpy(), None))
    solved = tables.solve(risks.problems(study.knowledge((0.01, 0.5), question)))
    curves = contrast_on_a_grid(esoph, draws[::10], taus)
    found = np.array(solved[question.overall, "interaction_contrast"])[:, ::10]
    np.testing.assert_allclose(found, [curves.min(axis=1), curves.max(axis=1)], atol=1e-5)
