"""A list of imputed tables in place of one."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from tests.helpers import ENDS, RANGE, assert_same, made_up, refused, warns

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:With only 5 imputed")]

ESTIMATES = ENDS[:2]
FORMULA = "case ~ x + z0 + sex"


def whole():
    """One table that suits every design."""
    sets = np.arange(600) // 2
    data = made_up(600).sort_values("case", kind="stable").reset_index(drop=True)
    data = data.iloc[np.column_stack([np.arange(300), np.arange(300, 600)]).ravel()]
    return data.reset_index(drop=True).assign(
        case=np.tile([0, 1], 300), set=sets, time=sets + 1.0, town=np.where(sets % 2, "a", "b"),
        sex=np.where(np.arange(600) % 7 < 3, "f", "m"), weight=1 + np.arange(600) % 3,
        psu=sets % 40,
    )  # fmt: skip


def imputed(count=5, seed=0):
    """Tables in which a third of `z0` and a tenth of `x` are drawn anew."""
    data, random = whole(), np.random.default_rng(seed)
    return [
        data.assign(
            z0=data["z0"].where(data.index % 3 > 0, random.normal(0, 1.5, 600)),
            x=data["x"].where(data.index % 10 > 0, random.integers(0, 2, 600)),
        )
        for _ in range(count)
    ]


SETS = {"sets": "set", "time": "time"}
SURVEY = {"survey": rb.Survey(weights="weight", clusters="psu")}
DEATHS = {"competing": rb.Rates({(0, 400): 0.003}, scale=(0.8, 1.25))}
REGISTRY = rb.Incidence(rb.Rates({(0, 150): 1e-4, (150, 400): 2e-4}), age="time")
# The constructor, its options, and those of the question.
DESIGNS = {
    "cumulative": (rb.CaseControl, {}, {"tau": RANGE}),
    "frequency-matched": (
        rb.CaseControl,
        {"strata": "town"},
        {"tau": rb.ByStratum(overall=RANGE, population={"a": 1, "b": 2})},
    ),
    "risk sets": (rb.RiskSet, SETS, {"tau": rb.AtRisk(3000, 5000), "window": (0, 300)}),
    "registry": (rb.Matched, {"sets": "set"}, {"tau": REGISTRY, "window": (0, 300), **DEATHS}),
    "rates": (rb.Cohort, {"person_time": "time"}, {}),
    "survey": (rb.CaseControl, SURVEY, {"tau": RANGE}),
}


@pytest.fixture(scope="module")
def study():
    return rb.CaseControl(FORMULA, imputed())


@pytest.mark.parametrize("name", ["cumulative", "risk sets", "survey"])
def test_identical_tables_give_the_plain_estimates(name):
    design, options, question = DESIGNS[name]
    plain, pooled = (
        rb.bounds(design("case ~ x + ns(z0, 2)", data, **options), "x", draws=200, **question)
        for data in (whole(), [whole()] * 5)
    )
    assert_same(plain, pooled, ESTIMATES)
    pd.testing.assert_frame_equal(plain.coefficients, pooled.coefficients)
    own = plain.table["quantity"].isin(["odds_ratio", "rate_ratio"])
    np.testing.assert_allclose(plain.table[own][ENDS], pooled.table[own][ENDS])


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.filterwarnings("ignore:.*maximum likelihood is biased")
def test_the_estimate_is_the_mean_over_the_tables(name):
    design, options, question = DESIGNS[name]
    question = {"fit": "ml"} | question  # or else one table's Firth fit would go to all
    pooled, *each = (
        rb.bounds(design(FORMULA, data, **options), "x", draws=100, **question)
        for data in (imputed(), *imputed())
    )
    for quantity in set(pooled.table["quantity"]) - {"number_needed"}:
        mean = stats.gmean if quantity.endswith("_ratio") else np.mean
        for end in ESTIMATES:
            expected = mean([getattr(own[quantity], end) for own in each])
            assert getattr(pooled[quantity], end) == pytest.approx(expected), quantity


def logistic_fit(data):
    x = np.column_stack([np.ones(len(data)), data["x"], data["z0"], data["sex"] == "m"])
    estimate = optimize.root(lambda b: x.T @ (data["case"] - expit(x @ b)), np.zeros(4)).x
    p = expit(x @ estimate)
    return estimate, np.diag(np.linalg.inv((x.T * p * (1 - p)) @ x))


def test_rubins_rules_and_the_mixture_of_the_tables(study):
    estimates, variances = np.array([logistic_fit(data) for data in imputed()]).swapaxes(0, 1)
    within, between = variances.mean(axis=0), estimates.var(axis=0, ddof=1)
    total = within + 1.2 * between
    result = rb.bounds(study, "x", tau=RANGE)
    np.testing.assert_allclose(result.coefficients["estimate"], estimates.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(result.coefficients["se"], np.sqrt(total), rtol=1e-6)
    row = result["odds_ratio"]
    assert row.estimate_low == pytest.approx(np.exp(estimates[:, 1].mean()))
    mixture = stats.norm(estimates[:, 1], np.sqrt(variances[:, 1]))
    shares = [mixture.cdf(np.log(end)).mean() for end in (row.lower, row.upper)]
    np.testing.assert_allclose(shares, [0.025, 0.975], atol=5 / 10_000)  # a draw in each table
    degrees = 4 * (1 + within[1] / (1.2 * between[1])) ** 2
    expected = 2 * stats.t.sf(estimates[:, 1].mean() / np.sqrt(total[1]), degrees)
    found = rb.table(study, "x", tau=RANGE, draws=100).table.query("model == 'adjusted'")
    assert found["p_value"].max() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "term", ["bs(z0, df=4)", "scale(z0)", "cut(z0, quantile(z0), include.lowest=TRUE)"]
)
def test_every_table_has_the_same_knots(term):
    study = rb.Matched(f"case ~ x + {term}", imputed(), sets="set")
    observed = whole().index % 3 > 0
    for model in (study, study.crude(["z0"])):
        first, *others = (own.sample.matrix[observed, -1] for own in model.tables)
        assert all(np.array_equal(first, other) for other in others)


def test_one_table_that_needs_firths_fit_gives_it_to_all():
    tables = [whole().assign(rare=lambda d: d.index < 60)] * 5
    tables[2] = tables[2].assign(rare=lambda d: (d.index < 20) & (d["case"] == 1))
    study = rb.CaseControl("case ~ rare + z0", tables)
    with warns("In imputed table 3: .* not set by the data"):
        chosen, asked = (rb.bounds(study, "rare", draws=200, fit=fit) for fit in ("auto", "firth"))
    assert chosen.about.fit == "Firth's penalised likelihood"
    assert_same(chosen, asked)


def test_subgroups_and_the_results_section():
    def analyses(data):
        study = rb.CaseControl("case ~ x * sex + z0", data)
        options = {"tau": RANGE, "draws": 100}
        levels = {"reference": {"sex": "f"}}
        by_sex = rb.bounds(study, "x", by="sex", **options)
        return [
            (by_sex.subgroup("m"), "risk_difference"),
            (by_sex.between("m", "f"), "risk_difference"),
            (rb.table(study, "x", **options), ("risk_difference", "x", 1, "crude")),
            (rb.dose_response(study, "z0", reference=0, **options), ("risk_difference", 1)),
            (rb.interaction(study, "x", "sex", **options, **levels), "reri"),
            (rb.attribution(study, ["x", "sex"], **options, **levels), "joint_fraction"),
        ]

    pooled, *each = (
        [result[key].estimate_high for result, key in analyses(data)]
        for data in (imputed(), *imputed())
    )
    np.testing.assert_allclose(pooled, np.mean(each, axis=0), rtol=1e-6)


def test_views_and_elicitation_agree_with_the_result(study):
    result = rb.bounds(study, "x", tau=RANGE, draws=500)
    ignorance = rb.bounds(study, "x", draws=500)
    np.testing.assert_allclose(result.record.views.ignorance[ENDS], ignorance.table[ENDS], 1e-3)
    ((tau, _),) = rb.elicit.tipping_point(result, above=0.002, probability=0.9).ranges
    at_tau = rb.bounds(study, "x", tau=tau, draws=500)
    assert at_tau.probability("risk_difference", above=0.002)[0] == pytest.approx(0.9, abs=0.005)
    row = result["risk_difference"]
    assert rb.elicit.width(result).ignorance == pytest.approx(row.estimate_high - row.estimate_low)
    pointwise = rb.bounds(study, "x", tau=RANGE, draws=500, interval="pointwise")["risk_difference"]
    assert pointwise.upper - pointwise.lower < row.upper - row.lower
    assert at_tau.about.draws == 500
    assert_same(rb.elicit.widget(study, "x", tau=RANGE, draws=500).result, result)


def test_the_curve_over_time_ends_at_the_result():
    study = rb.RiskSet(FORMULA, [data[:80] for data in imputed()], **SETS)
    result = rb.bounds(study, "x", tau=rb.AtRisk(3000, 5000), draws=100)
    last = result.over_time().query("quantity == 'risk_exposed'").iloc[-1]
    assert last["estimate_high"] == pytest.approx(result["risk_exposed"].estimate_high)


def test_the_words_and_the_saved_result(study, tmp_path):
    result = rb.bounds(pickle.loads(pickle.dumps(rb.Cohort("case ~ x", imputed()))), "x", draws=101)
    assert (result.about.draws, result.about.imputations) == (105, 5)
    assert "assuming that the model behind the 5 imputed tables is right" in result.sentence()
    assert "each of the 5 imputed tables" in result.methods() and "Rubin DB" in result.methods()
    exposed_cases = np.mean([data["x"] @ data["case"] for data in imputed()])
    assert result.about.model.counts[1].cases == pytest.approx(exposed_cases)
    opened = rb.load(result.save(tmp_path / "result.nc"))
    assert (str(opened), opened.methods()) == (str(result), result.methods())


def test_the_posterior_pools_each_tables_own_run(study, tmp_path):
    options = {"tau": RANGE, "method": "importance", "chains": 2, "draws": 500}
    both = rb.compare(study, "x", **options)
    pooled, third = both.posterior, rb.posterior(study.tables[2], "x", **options)
    drawn = pooled.idata["posterior"]
    own = (drawn["imputation"] == 3).values
    for name in ("coefficients", "tau", "odds_ratio"):
        np.testing.assert_allclose(drawn[name][:, own], third.idata["posterior"][name][:, own])
    np.testing.assert_allclose(drawn["odds_ratio"], np.exp(drawn["coefficients"].sel(term="x")))
    assert pooled.diagnostics["tables"][2] == third.diagnostics
    assert pooled.diagnostics["ess_bulk"] == min(
        d["ess_bulk"] for d in pooled.diagnostics["tables"]
    )
    assert both.agrees is None
    assert all("does not pool imputed" in reason for reason in both.not_applied.values())
    opened = rb.load(pooled.save(tmp_path / "posterior.nc"))
    assert_same(rb.bounds(study, "x", tau=RANGE, fit=opened), both.bounds)
    for other in (study.tables[0], rb.CaseControl(FORMULA, imputed(seed=1))):
        with refused("another study"):
            rb.bounds(other, "x", fit=opened)


def test_what_takes_one_table_refuses_by_name(study):
    with refused("rb.likelihood takes one table"):
        rb.likelihood(study)
    with refused("A model of your own takes one table"):
        rb.posterior(study, "x", tau=RANGE, model=object())
    for estimator in (rb.classical.bruzzi, rb.classical.greenland_drescher, rb.classical.sobel):
        with refused("does not pool imputed"):
            estimator(study, "x")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d[1:], "table 4 has 599 rows, and table 1 has 600"),
        (lambda d: d.drop(columns="town"), "Only one of imputed tables 1 and 4 has 'town'"),
        (lambda d: d.assign(z0=d["z0"].where(d.index > 9)), "table 4: 590 rows .* the original"),
        (lambda d: d.replace({"sex": {"m": "male"}}), "table 4: The levels of 'sex' .* 'male'"),
        (lambda d: d.assign(sex=d["sex"] == "m"), "table 4: Column 'sex' holds numbers"),
        (lambda d: d.assign(z0=np.inf), "In imputed table 4: Column 'z0' is infinite"),
        (lambda d: "file.csv", "Imputed table 4 must be a DataFrame"),
        (lambda d: d.assign(x=d["x"] * 2), "tables 1 and 4 have different values to compare"),
    ],
)
@pytest.mark.filterwarnings("ignore:In imputed table 4")
def test_tables_that_differ_are_refused(change, message):
    tables = imputed()
    tables[3] = change(tables[3])
    with refused(message):
        rb.bounds(rb.CaseControl(FORMULA, tables), "x")


def test_the_number_of_tables():
    with refused("4 tables cannot show"):
        rb.CaseControl(FORMULA, imputed(4))
    with warns("With only 19 imputed tables .* understated by 10%"):
        rb.CaseControl(FORMULA, imputed(19))
    columns = [data.to_dict("list") for data in imputed(20)]
    assert len(rb.CaseControl(formula=FORMULA, data=columns).tables) == 20
    with refused("data must be a DataFrame, not list"):  # the rows of one table are no tables
        rb.CaseControl(FORMULA, whole().to_dict("records"))


@pytest.mark.parametrize("column", [".imp", "_mi_m"])
def test_a_long_file(study, tmp_path, column):
    def run(data, *flags):
        data.to_csv(tmp_path / "long.csv", index=False)
        line = ["--formula", FORMULA, "--exposure", "x", "--draws", "100", "--json", *flags]
        return CliRunner().invoke(cli.app, ["bounds", str(tmp_path / "long.csv"), *line])

    original = whole().assign(z0=lambda d: d["z0"].where(d.index % 3 > 0))
    long = pd.concat(d.assign(**{column: k}) for k, d in enumerate([original, *imputed()]))
    done = run(long.sort_index(kind="stable"), "--imputation", column)
    assert f"Left out the 600 rows with {column} = 0" in done.stderr
    found = pd.DataFrame(json.loads(done.stdout)["table"]).query("quantity == 'risk_ratio'")
    assert found["upper"].item() == pytest.approx(
        rb.bounds(study, "x", draws=100)["risk_ratio"].upper
    )
    assert "seems to number 6 imputed tables" in run(long).stderr
    only_incomplete = long[(long[column] == 0) | (long.index % 3 == 0)]  # Stata's mlong
    assert "mi convert flong" in run(only_incomplete, "--imputation", column).stderr
