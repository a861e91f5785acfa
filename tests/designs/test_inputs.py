"""Data as people bring it: each input has its right value, or its message."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import robustbayes as rb
from robustbayes import limits
from tests.helpers import ENDS, ESOPH, RANGE, assert_same, made_up, nested, refused, warns


def analyse(data, formula=ESOPH, exposure="alc80", *, counts=None, case=None, **options):
    study = rb.CaseControl(formula, data, counts=counts, case=case)
    return rb.bounds(study, exposure, tau=RANGE, draws=400, **options)


@pytest.fixture(scope="module")
def clean():
    return analyse(rb.datasets.load("esoph"))


def words(no, yes):
    return lambda column: column.map({0: no, 1: yes})


def untidy(column):
    return pd.Series(np.where(column, "Yes", "No")).where(
        column.index % 3 > 0, np.where(column, " yes ", "NO\u00a0")
    )


CODINGS = {
    "booleans": lambda c: c.astype(bool),
    "nullable booleans": lambda c: c.astype("boolean"),
    "nullable integers": lambda c: c.astype("Int8"),
    "arrow integers": lambda c: c.astype("int64[pyarrow]"),
    "arrow text": lambda c: words("no", "yes")(c).astype("string[pyarrow]"),
    "floats": lambda c: c.astype(float),
    "text digits": lambda c: c.astype(str),
    "mixed objects": lambda c: c.astype(object).where(c.index % 2 == 0, c.astype(str)),
    "full-width digits": words("\uff10", "\uff11"),
    "letters": words("n", "Y"),
    "TRUE and FALSE": words("FALSE", "TRUE"),
    "untidy words": untidy,
    "categorical": lambda c: pd.Categorical(words("no", "yes")(c), ["no", "unused", "yes"]),
}


@pytest.mark.parametrize("column", ["case", "alc80"])
@pytest.mark.parametrize("coding", CODINGS)
def test_codings_give_the_same_numbers(esoph, clean, column, coding):
    assert_same(analyse(esoph.assign(**{column: CODINGS[coding](esoph[column])})), clean)


@pytest.mark.parametrize("levels", [("unexposed", "exposed"), ("None", "Heavy"), ("never", "ever")])
def test_a_word_for_none_is_the_reference(esoph, clean, levels):
    assert_same(analyse(esoph.assign(alc80=words(*levels)(esoph.alc80))), clean)
    alphabetical = esoph.assign(alc80=words(*levels)(esoph.alc80).astype("category"))
    assert_same(analyse(alphabetical), clean, ENDS[:2])


def test_a_reference_is_never_taken_from_the_alphabet(esoph, clean):
    data = esoph.assign(alc80=words("light", "heavy")(esoph.alc80))
    with refused("not plain which level.*reference="):
        analyse(data)
    assert_same(analyse(data, reference="Light"), clean, ENDS[:2])
    assert_same(analyse(data.assign(alc80=pd.Categorical(data.alc80, ["light", "heavy"]))), clean)
    with warns("merely in alphabetical order"):
        analyse(data.astype({"alc80": "category"}))
    with refused("not plain which level"):
        analyse(esoph.assign(alc80=esoph.alc80 + 1))
    assert_same(
        analyse(esoph.assign(alc80=esoph.alc80 + 1), "case ~ C(alc80) + tob10 + agegp"), clean
    )


def test_outcomes(esoph, clean):
    assert_same(analyse(esoph.assign(case=words("Control", "CASE")(esoph.case))), clean)
    with refused("holds 1, 2.*case="):
        analyse(esoph.assign(case=2 - esoph.case))
    assert_same(analyse(esoph.assign(case=2 - esoph.case), case=1), clean)
    with refused("more than two values: 0, 1, 9"):
        analyse(esoph.assign(case=esoph.case.mask(esoph.index == 5, 9)))
    with refused("no cases"):
        analyse(esoph.assign(case=0))
    with refused("No row has case='ill'"):
        analyse(esoph, case="ill")


def test_order_grouping_index_and_kind_of_frame_change_nothing(esoph, clean):
    before = esoph.copy()
    grouped = esoph.value_counts(["case", "alc80", "tob10", "agegp"]).reset_index(name="n")
    wide = (
        grouped.pivot_table("n", ["alc80", "tob10", "agegp"], "case", fill_value=0)
        .add_prefix("n")
        .reset_index()
    )
    for result in (
        analyse(esoph.sample(frac=1, random_state=0)),
        analyse(esoph.set_axis([7] * len(esoph))),
        analyse(esoph.set_index(["alcgp", "tobgp"])),
        analyse(pl.from_pandas(esoph)),
        analyse(esoph.to_dict("list")),
        analyse(grouped, counts="n"),
        analyse(wide, "cbind(n1, n0) ~ alc80 + tob10 + agegp"),
        analyse(wide.assign(t=wide.n0 + wide.n1), "cbind(n1, t - n1) ~ alc80 + tob10 + agegp"),
    ):
        assert_same(result, clean)
    assert_same(analyse(esoph.assign(agegp=esoph.agegp.str[::-1] + "y")), clean, ENDS[:2])
    pd.testing.assert_frame_equal(esoph, before)


def test_a_splines_knots_do_not_depend_on_grouping():
    data = made_up(600).round(1)
    grouped = data.value_counts().reset_index(name="n")
    formula = "case ~ x + bs(z0, df=5)"
    assert_same(analyse(data, formula, "x"), analyse(grouped, formula, "x", counts="n"))


def test_shuffled_sets_and_text_ids_change_nothing(wilms):
    data = rb.datasets.load("wilms_nested").sample(frac=1, random_state=0)
    names = np.where(data.index % 2, "set-", " SET-") + data.set.astype(str)
    tau = rb.AtRisk("n_at_risk")
    with warns("are read as one set"):
        respelt = nested(data.assign(set=names))
    assert_same(
        rb.bounds(respelt, "unfav", tau=tau, draws=100),
        rb.bounds(wilms, "unfav", tau=tau, draws=100),
        ENDS[:2],
    )


@pytest.mark.parametrize(
    "name", ["heavy drinking", "alc.80", "éthanol", "alcohol (g/day)", "C", "log", "class"]
)
def test_unusual_names_work_with_and_without_backticks(esoph, clean, name):
    data = esoph.rename(columns={"alc80": name})
    for written in (name, f"`{name}`"):
        result = analyse(data, f"case ~ {written} + tob10 + agegp", name)
        assert_same(result, clean)
        assert name in result.coefficients.index


def test_nothing_in_the_data_is_evaluated(esoph, clean, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    data = esoph.assign(agegp=code + esoph.agegp).rename(
        columns={"tob10": code, "alcgp": "alc80 + agegp"}
    )
    assert_same(analyse(data, f"case ~ alc80 + `{code}` + agegp"), clean)
    assert not list(tmp_path.iterdir())


def test_a_power_of_a_sum_crosses_its_terms(esoph):
    assert_same(analyse(esoph, "case ~ (alc80 + tob10)^2"), analyse(esoph, "case ~ alc80 * tob10"))


def test_rs_power_sign_is_a_power():
    data = made_up(300).assign(z0=lambda d: (3 * d.z0).round().astype(int))
    assert_same(
        analyse(data, "case ~ x + I(z0^2)", "x"),
        analyse(data.assign(z0=data.z0**2), "case ~ x + z0", "x"),
        ENDS[:2],
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("case ~ alc8 + tob10", "no column 'alc8'. Did you mean 'alc80'"),
        ("alc80 + tob10", "needs an outcome"),
        ("case ~ 0 + alc80", "keep its intercept"),
        ("case ~ .", "stray"),
        ("case ~ alc80 + tob10^2", r"write I\(tob10\^2\)"),
        ("case ~ alc80 * (agegp + (tob10 - 1)**2)", "A power of 'tob10'"),
        ("case ~ alc80 + case", "also on the right"),
        ("case ~ alc80 + strata(agegp)", "sets="),
        ("case ~ alc80 + log(tob10)", r"'log\(tob10\)' is not a usable number at tob10 = 0"),
        ("case ~ I(alc80 - alc80.mean())", "depends on other rows"),
        ("case ~ alc80 + (tob10", "could not be evaluated"),
        ("case ~ tob10", "'alc80' is not a column on the right"),
        ("case ~ alc80" + " " * 30_000, "characters in the formula"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_formulas(esoph, formula, message):
    with refused(message):
        analyse(esoph, formula)


def test_missing_values_are_counted_by_column(esoph):
    data = esoph.astype({"tob10": object})
    data.loc[[1, 2, 3, 4], "tob10"] = ["", "NA", ".", None]
    data.loc[[4, 500], "agegp"] = " "
    with warns("Dropped 5 of 975 rows for missing values: 'tob10' in 4, 'agegp' in 2"):
        result = analyse(data, "case ~ alc80 + center(tob10) + agegp")
    assert (result.about.missing, result.about.rows_dropped) == ({"tob10": 4, "agegp": 2}, 5)
    assert_same(result, analyse(esoph.drop([1, 2, 3, 4, 500])))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("unknown", "row 8 holds 'unknown'"),
        ("1,5", "row 8 holds '1,5'"),
        (np.inf, "'z0' is infinite in row 8"),
    ],
)
def test_one_bad_cell_is_named(cell, message):
    data = made_up(100).astype({"z0": object})
    data.loc[7, "z0"] = cell
    with refused(message):
        analyse(data, "case ~ x + z0", "x")


def test_suspicious_values_warn_and_genotypes_stay_apart():
    data = made_up(300)
    with warns("value 999"):
        rb.CaseControl("case ~ x + z0", data.assign(z0=data.z0.mask(data.index < 3, 999)))
    with warns("'x' has the value 9"):
        rb.CaseControl("case ~ x", data.assign(x=data.x.mask(data.index < 3, 9)))
    genes = analyse(
        data.assign(g=np.resize(["AA", "Aa", "aa"], 300)), "case ~ g", "g", reference="AA"
    )
    assert [contrast["level"] for contrast in genes.about.contrasts] == ["Aa", "aa"]


@pytest.mark.parametrize("count", [-1, 2.5])
def test_bad_counts(esoph, count):
    with refused(f"'n' has the count {count} in row 1"):
        analyse(esoph.assign(n=count), counts="n")


def test_at(esoph):
    assert "Averaged over age group" in analyse(esoph, at={"tob10": 1}).about.averaging
    with refused("No usable row has '15-24' in column 'agegp'"):
        analyse(esoph, at={"agegp": "15-24"})
    with refused("No usable row has 'x'"):
        analyse(
            esoph.assign(agegp=pd.Categorical(esoph.agegp, ["x", *esoph.agegp.unique()])),
            at={"agegp": "x"},
        )
    with warns("tob10 = 10 is far outside the data"):
        analyse(esoph, at={"tob10": 10})
    with refused("is the exposure"):
        analyse(esoph, at={"alc80": 1})
    with refused("Did you mean 'tob10'"):
        analyse(esoph, at={"tob": 1})


def test_constant_continuous_and_collinear_columns(esoph, clean):
    with refused("'alc80' is constant"):
        analyse(esoph.assign(alc80=1))
    with refused("continuous.*rb.Contrast"):
        analyse(made_up(100), "case ~ z0", "z0")
    with warns("'copy' is collinear with 'tob10'"):
        assert_same(analyse(esoph.assign(copy=2 * esoph.tob10), ESOPH + " + copy"), clean)
    with refused("'copy' is collinear with 'alc80'.*cannot determine"):
        analyse(esoph.assign(copy=esoph.alc80), ESOPH + " + copy")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The sampling is not")
def test_a_sparse_interaction_names_its_cells_and_keeps_risks_in_range():
    data = made_up(600).assign(site=np.arange(600) % 30)
    data.loc[data.site == 4, "case"] = 0
    formula = "case ~ x * C(site)"
    with refused(r"Separation.*site = 4 \(no cases\)"):
        analyse(data, formula, "x", fit="ml")
    with warns(r"site = 4 \(no cases\)"):
        results = [analyse(data, formula, "x", fit="firth")]
    data.loc[data.site == 7, "x"] = 0
    with refused(r"Nobody is in these cells: \(x = 1 and site = 7\)"):
        analyse(data, formula, "x", fit="firth")
    with (
        warns("thin cells"),
        warns(r"\(x = 1 and site = 7\). The risks there rest on"),
    ):
        results.append(
            rb.posterior(rb.CaseControl(formula, data), "x", tau=0.2, chains=1, draws=200)
        )
    assert any("site = 4 (no cases)" in note for note in results[-1].about.notes)
    for result in results:
        risks = result.table.query("quantity in ('risk_reference', 'risk_exposed')")[ENDS]
        assert ((risks > 0) & (risks < 1)).all(axis=None)


def test_sixty_rows_with_ten_cases():
    data = pd.DataFrame(
        {
            "case": np.repeat([1, 1, 0, 0], [6, 4, 15, 35]),
            "x": np.repeat([1, 0, 1, 0], [6, 4, 15, 35]),
        }
    )
    assert analyse(data, "case ~ x", "x")["odds_ratio"].estimate_low == pytest.approx(3.5)
    rich = made_up(60, covariates=6).assign(case=data.case, x=data.x)
    result = analyse(rich, "case ~ x + z0 + z1 + z2 + z3 + z4 + z5", "x")
    assert "so few people for each term" in result.about.notes[0]


def luis_pairs():
    exposed = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [12, 43, 7, 121], axis=0).ravel()
    return pd.DataFrame({"exposed": exposed, "case": [1, 0] * 183, "pair": np.arange(366) // 2 + 1})


def test_sex_matched_pairs_with_sex_in_the_formula():
    data = luis_pairs().assign(sex=lambda d: np.where(d.pair % 2, "f", "m"))
    with warns(r"Dropped 'sex\[T.m\]': constant within every set"):
        study = rb.Matched("case ~ exposed + sex", data, sets="pair")
    assert rb.bounds(study, "exposed")["odds_ratio"].estimate_low == pytest.approx(43 / 7)
    with refused("'sex' is constant within every set"):
        rb.bounds(study, "sex", reference="f")


def test_useless_sets_are_counted():
    data = luis_pairs()
    with warns(r"Dropped 3 of 183 sets.*1 had no case \(1\); 2 had no control left \(2, 3\)"):
        rb.Matched("case ~ exposed", data.drop([0, 3, 5]), sets="pair")
    with refused("not a person's id"):
        rb.Matched("case ~ exposed", data.assign(pair=range(366)), sets="pair")


def test_an_id_as_a_factor_is_refused_before_the_matrix_is_built(monkeypatch):
    data = made_up(50_000).assign(id=lambda d: "p" + d.index.astype(str))
    monkeypatch.setattr("formulaic.SimpleFormula.get_model_matrix", None)
    with refused("'id' is a factor with 50,000 levels"):
        rb.CaseControl("case ~ x + id", data)
    with refused("Too many terms: 2,500"):
        rb.CaseControl("case ~ C(a) * C(b)", data.assign(a=data.index % 50, b=data.index // 1000))
    monkeypatch.setattr(limits, "ROWS", 1000)
    with refused("Too many rows: 50,000"):
        rb.CaseControl("case ~ x", data)


def test_person_time_takes_counts_of_events():
    people = rb.datasets.load("wilms")
    grouped = people.groupby(["unfav", "stage34"])[["rel", "edrel"]].sum().reset_index()
    first, second = (
        rb.bounds(rb.Cohort("rel ~ unfav + stage34", data, person_time="edrel"), "unfav")
        for data in (people, grouped)
    )
    assert_same(first, second, ENDS[:2])
    with refused("case="):
        rb.Cohort("rel ~ unfav", people.assign(rel=people.rel + 1), person_time="edrel")
    with refused("'edrel' is -1 in row 1"):
        rb.Cohort("rel ~ unfav", people.assign(edrel=-1), person_time="edrel")
    with refused("Leave out tau"):
        rb.bounds(rb.Cohort("rel ~ unfav", people), "unfav", tau=0.1)


def test_a_missing_code_among_events_warns_and_counts_can_be_declared():
    people = rb.datasets.load("wilms")
    with warns("mostly 0 or 1 but reaches 9"):
        rb.Cohort(
            "rel ~ unfav",
            people.assign(rel=people.rel.mask(people.index < 9, 9)),
            person_time="edrel",
        )
    study = rb.Cohort(
        "d ~ x", {"d": [1, 2], "x": [0, 1], "t": [10, 5]}, person_time="t", case="count"
    )
    with warns("maximum likelihood is biased"):
        assert rb.bounds(study, "x", fit="ml")["rate_ratio"].estimate_low == pytest.approx(4)


def test_single_precision_doses_can_be_named(esoph, clean):
    data = esoph.assign(alc80=np.where(esoph.alc80, 0.3, 0.1).astype("float32"))
    result = analyse(data, reference=0.1)
    assert_same(result, clean, ENDS[:2])
    assert result["risk_ratio", 0.3].contrast == "alc80: 0.3 vs 0.1"


def test_a_recoded_column_loses_its_bundled_name(esoph):
    assert analyse(esoph.assign(alc80=1 - esoph.alc80)).sentence().startswith("Having alc80 = 1")


def test_ready_made_products_squares_and_dummies_are_noticed(esoph):
    with warns("'both' is 'tob10' times 'alc80'"):
        analyse(esoph.assign(both=esoph.alc80 * esoph.tob10), ESOPH + " + both")
    with warns("Everyone with alc80 = 1 has light = 0"):
        analyse(esoph.assign(light=1 * (esoph.alcgp == "40-79")), ESOPH + " + light")
    data = made_up(500).assign(square=lambda d: d.z0**2, rare=lambda d: 1 * d.index.isin([0, 1]))
    doses = rb.Contrast({"z0": 0}, {"z0": 1})
    with warns("'square' is a function of 'z0'"):
        analyse(data, "case ~ z0 + square", doses)
    together = rb.Contrast({"z0": 0, "square": 0}, {"z0": 1, "square": 1})
    found = analyse(data, "case ~ z0 + square", together)["risk_difference"]
    wanted = analyse(data, "case ~ z0 + I(z0^2)", doses)["risk_difference"]
    assert found.estimate_high == pytest.approx(wanted.estimate_high)
    data.loc[[0, 1], "case"] = [0, 1]
    assert not analyse(data, "case ~ z0 + rare", doses).about.notes


@pytest.mark.parametrize("name", ["Habits (choice=Heavy drinking)", "Alcohol, heavy", "Alcool ≥80"])
def test_redcaps_names_need_no_backticks(esoph, clean, name):
    data = esoph.rename(columns={"alc80": name})
    assert_same(analyse(data, ESOPH.replace("alc80", name), name), clean)


def test_doses_written_as_bands_come_in_their_order(esoph):
    result = analyse(esoph, "case ~ alcgp", "alcgp", reference="0-39g/day")
    assert [c["level"] for c in result.about.contrasts] == ["40-79", "80-119", "120+"]


def test_ready_made_terms_of_a_profile_a_dose_or_a_target_are_noticed():
    data = made_up(500, covariates=2).assign(square=lambda d: d.z0**2, both=lambda d: d.z0 * d.z1)
    with warns("'square' is a function of 'z0'"):
        analyse(data, "case ~ x + z0 + square", "x", at={"z0": 1})
    analyse(data, "case ~ x + z0 + square", "x", at={"z0": 1, "square": 1})
    with warns("'both' is 'z1' times 'z0'"):
        analyse(data, "case ~ z0 + z1 + both", rb.Contrast({"z0": 0}, {"z0": 1}))
    study = rb.CaseControl("case ~ z0 + square", data)
    with warns("'square' is a function of 'z0'"):
        rb.classical.greenland_drescher(study, "z0", target=lambda dose: min(dose, 0))
