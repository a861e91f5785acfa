"""Each function of a results section works in each design, and its result shows itself."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.errors import collecting
from tests.helpers import quantile_error, refused, warns

FORMULA = "case ~ x * w + dose"
CALLS = {
    "table": lambda study, **options: rb.table(study, ["x", "w"], **options),
    "dose_response": lambda study, **options: rb.dose_response(study, "dose", **options),
    "interaction": lambda study, **options: rb.interaction(study, "x", "w", **options),
    "attribution": lambda study, **options: rb.attribution(study, ["x", "w"], **options),
}


@cache
def designs(formula=FORMULA):
    """One table, read as each design, with what that needs to know."""
    random, sets = np.random.default_rng(1), np.arange(600) // 3
    case = np.tile([1, 0, 0], 200)
    data = pd.DataFrame({"case": case, "set": sets, "time": sets + 1, "sex": sets % 2})
    for name in ("x", "w"):
        data[name] = random.binomial(1, 0.35 + 0.2 * case)
    data["dose"] = random.binomial(3, 0.4 + 0.1 * case)
    by_sex = rb.ByStratum({0: (0.01, 0.02), 1: (0.02, 0.04)}, population={0: 3, 1: 2})
    return {
        "cumulative": (rb.CaseControl(formula, data), (0.01, 0.02)),
        "frequency-matched": (rb.CaseControl(formula, data, strata="sex"), by_sex),
        "matched": (rb.Matched(formula, data, sets="set"), None),
        "risk sets": (rb.RiskSet(formula, data, sets="set", time="time"), rb.AtRisk(2000, 4000)),
        "cohort": (rb.Cohort(formula, data), None),
        "person-time": (rb.Cohort(formula, data, person_time="time"), None),
    }


DESIGNS = ["cumulative", "frequency-matched", "matched", "risk sets", "cohort", "person-time"]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("kind", CALLS)
def test_each_function_serves_each_design(kind, design):
    with collecting(quiet=True):
        study, tau = designs("case ~ x + w + dose" if kind == "table" else FORMULA)[design]
        result = CALLS[kind](study, tau=tau, draws=200)
    table = result.table.query("quantity != 'number_needed'")
    assert (table.lower <= table.estimate_low + 1e-12).all()
    assert (table.estimate_high <= table.upper + 1e-12).all()
    for text in (str(result), result.sentence(), result.methods(), result.to_latex()):
        assert "nan" not in text.split()


def test_a_crude_model_is_the_exposures_own_in_every_design():
    with collecting(quiet=True):
        for design in DESIGNS:
            (study, tau), (alone, _) = (
                designs("case ~ x + w + dose")[design],
                designs("case ~ x")[design],
            )
            table = rb.table(study, ["x"], tau=tau, draws=100, fit="ml").table
            crude = table.query("model == 'crude' and level == 1").set_index("quantity")
            own = rb.bounds(alone, "x", tau=tau, draws=100, fit="ml").table.set_index("quantity")
            ends = ["estimate_low", "estimate_high"]
            np.testing.assert_allclose(crude[ends], own.loc[crude.index, ends], 1e-6, 1e-12)


def test_one_exposure_agrees_with_bounds_in_every_design():
    with collecting(quiet=True):
        for study, tau in designs("case ~ x + w + dose").values():
            options = {"tau": tau, "draws": 100, "fit": "ml"}
            own = rb.bounds(study, "dose", **options)
            doses, gone = (f(study, "dose", **options) for f in (rb.dose_response, rb.attribution))
            name = "risk_difference" if "risk_difference" in {*own.table.quantity} else "rate_ratio"
            for one, other in (
                (own[name, 2], doses[name, 2]),
                (own["attributable_fraction"], gone["joint_fraction"]),
            ):
                assert one.estimate_low == pytest.approx(other.estimate_low)
                assert one.estimate_high == pytest.approx(other.estimate_high)


def test_matched_sets_give_reri_from_odds_ratios_and_no_risks():
    result = rb.interaction(designs()["matched"][0], "x", "w", draws=100)
    x, w, product = result.coefficients.estimate[["x", "w", "x:w"]]
    reri = np.exp(x + w + product) - np.exp(x) - np.exp(w) + 1
    assert result["reri"].estimate_low == pytest.approx(reri)
    assert "if the disease is rare" in result.sentence()
    for name in ("interaction_contrast", "risk_11"):
        with refused("no absolute risk"):
            result[name]


@pytest.fixture(scope="module")
def sampled():
    study, tau = designs()["cumulative"]
    return partial(rb.posterior, study, "x", tau=tau, method="importance", draws=500, chains=2)


def test_a_posterior_and_one_prior_are_fully_bayesian(sampled):
    (study, tau), prior = designs()["cumulative"], rb.Prior.between(0.01, 0.02)
    posterior = sampled(shrink=False, tau=prior)
    for call in CALLS.values():
        result = call(study, tau=prior, fit=posterior)
        assert "fully Bayesian" in str(result) and "credible interval" in result.sentence()
        assert "independent normal priors" in result.methods()
        assert (result.table.estimate_low == result.table.estimate_high).all()
        assert "fully Bayesian" not in str(call(study, tau=tau, fit=posterior))
    table = rb.table(study, "x", tau=prior, fit=posterior)
    assert table.table.query("model == 'adjusted'").p_value.isna().all()
    ours, theirs = table["risk_difference", "x"], posterior["risk_difference"]
    error = quantile_error(500) * (theirs.upper - theirs.lower) / 3.92
    assert (ours.lower, ours.upper) == pytest.approx((theirs.lower, theirs.upper), abs=error)


def test_a_posterior_shrunk_for_one_exposure_serves_no_other(sampled):
    study, tau = designs()["cumulative"]
    with collecting(quiet=True):
        shrunk = sampled(shrink=True)
    for call in CALLS.values():
        with refused("was made for 'x'"):
            call(study, tau=tau, fit=shrunk)
    assert shrunk.about.shrinkage in rb.attribution(study, "x", tau=tau, fit=shrunk).methods()


@pytest.mark.parametrize(
    ("function", "arguments", "keywords", "message"),
    [
        (rb.table, [[]], {}, "List the exposures"),
        (rb.table, [["x", "x"]], {}, "given twice"),
        (rb.table, ["x"], {"reference": {"w": 1}}, "no exposure here"),
        (rb.table, ["x"], {"reference": 1}, "maps columns to levels"),
        (rb.table, [["x", "w"]], {"at": {"w": 1}}, "is the exposure"),
        (rb.dose_response, ["dose"], {"values": [0]}, "no dose but the reference"),
        (rb.dose_response, ["dose"], {"values": 2}, "must list the doses"),
        (rb.interaction, ["x", "dose"], {}, "has 4 levels"),
        (rb.attribution, [{"x", "w"}], {}, "not a set"),
        (rb.attribution, ["x"], {"at": {"w": 1}}, "population as it is"),
        (rb.attribution, [{"dose": lambda dose: min(dose, 1)}], {}, "np.minimum"),
        (rb.attribution, [{"dose": lambda dose: dose}], {}, "changes nobody"),
        (rb.attribution, [{"dose": lambda dose: dose * (dose.index % 2)}], {}, "random share"),
    ],
)
def test_bad_questions_are_refused(function, arguments, keywords, message):
    with refused(message):
        function(designs()["cumulative"][0], *arguments, **keywords)


def test_findings_say_what_they_rest_on():
    study, options = designs("case ~ x + w + dose")["cumulative"][0], {"tau": 0.01, "draws": 200}
    with warns("no product"):
        sentence = rb.interaction(study, "x", "w", **options).sentence()
    assert "odds ratios of x and w multiply" in sentence and "form of the model" in sentence
    assert "none of the exposures causes" in rb.attribution(study, ["x", "w"], **options).to_latex()
    assert "would rise by" in rb.attribution(study, {"x": 1}, **options).sentence()
    capped = rb.attribution(study, {"dose": lambda dose: np.minimum(dose, 1)}, **options)
    assert "dose lowered to 1 where it is between 2 and 3" in capped.sentence()
    with warns("outside the data"):
        rb.attribution(study, {"dose": lambda dose: dose - 1}, **options)
    assert "dose = 3 " in rb.dose_response(study, "dose", values=[3, 1], **options).sentence()


def test_a_table_says_what_its_counts_are():
    random = np.random.default_rng(2)
    data = pd.DataFrame({"case": np.arange(400) < 200, "x": np.arange(400) % 200 < 29}) * 1
    data["weight"] = random.uniform(1, 2, 400)
    tables = [data.assign(w=random.binomial(1, 0.5, 400)) for _ in range(5)]
    survey = rb.Survey(weights="weight")
    with collecting(quiet=True):
        weighted, imputed = (
            str(rb.table(study, ["x", "w"], tau=0.01, draws=100, crude=False))
            for study in (
                rb.CaseControl("case ~ x + w", tables[0], survey=survey),
                rb.CaseControl("case ~ x + w", tables),
            )
        )
    assert "29 (15%)" in weighted and "unweighted" in weighted
    assert "means over the imputed tables" in imputed


def test_shares_of_the_cases_do_not_advise_an_option_that_they_refuse():
    assert "competing=" not in str(rb.attribution(designs()["risk sets"][0], "x", draws=100))
