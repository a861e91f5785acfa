"""Distinct labels stay distinct, and codes for 'missing' are noticed."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import robustbayes as rb
from robustbayes.data import words
from robustbayes.data.columns import clean
from robustbayes.data.missing_codes import suspects
from tests.helpers import refused, warns

# In each level the odds ratio of x is exactly 2, and the levels confound it.
CELLS = [(40, 10, 4, 2), (10, 40, 5, 40), (20, 20, 10, 20)]


def confounded(levels):
    rows = [
        (level, x, case)
        for level, sizes in zip(levels, CELLS, strict=True)
        for (x, case), size in zip([(0, 0), (1, 0), (0, 1), (1, 1)], sizes, strict=True)
        for _ in range(size)
    ]
    return pd.DataFrame(rows, columns=["site", "x", "case"])


def assert_adjusted(data, formula="case ~ x + C(site)", **options):
    result = rb.bounds(rb.CaseControl(formula, data, **options), "x", draws=100)
    assert result["odds_ratio"].estimate_low == pytest.approx(2)


CODES = [
    ["2.1", "2.10", "3.1"],
    ["1", "01", "001"],
    ["10", "1e1", "2"],
    ["AABB", "aabb", "AaBb"],
    ["A/A", "A/a", "a/a"],
    ["90071992547409921", "90071992547409922", "5"],
    [2**60, 2**60 + 1, 5],
]


@pytest.mark.parametrize("levels", CODES, ids=str)
def test_codes_stay_apart_in_a_frame_and_in_a_file(levels, tmp_path):
    confounded(levels).to_csv(tmp_path / "a.csv", index=False)
    for data in (confounded(levels), rb.read(tmp_path / "a.csv")):
        assert_adjusted(data)
        assert_adjusted(data, "case ~ x", strata="site")


@pytest.mark.parametrize(
    "levels", [["a", "A", "b"], ["E1a", "E1A", "E2"], ["cDe", "CDe", "cde"], ["250", "250.0", "3"]]
)
def test_look_alikes_stay_apart_with_a_warning_unless_declared(levels):
    with warns("kept as different levels"):
        assert_adjusted(confounded(levels))
    assert_adjusted(confounded(levels).astype({"site": "category"}))


def test_a_guess_that_two_spellings_are_one_word_is_announced():
    for cells in (["Heavy", "heavy", "Heavy", "Light"], ["M", "m", "M", "F"]):
        with warns("differ only in letter case"):
            assert set(clean(pd.Series(cells), "x").levels) == {cells[0], cells[-1]}
    assert clean(pd.Series(["Yes", "yes ", "Yes", "NO"]), "x").levels == ("NO", "Yes")


def test_numerals_that_become_one_number_are_announced(tmp_path):
    with warns("'2.1' and '2.10'.*C()"):
        rb.CaseControl("case ~ x + site", confounded(CODES[0]))
    confounded(["250", "250.0", "3"]).to_csv(tmp_path / "a.csv", index=False)
    rb.CaseControl("case ~ x + site", rb.read(tmp_path / "a.csv"))
    with warns("'250' and '250.0'.*as text"):
        rb.CaseControl("case ~ x + C(site)", rb.read(tmp_path / "a.csv"))


def test_the_exact_label_is_found_first():
    column = clean(pd.Series(["01", "1", "2.10", "2.1", "07", "Heavy"]), "x", factor=True)
    asked = {"01": "01", "1": "1", 1: "1", "2.10": "2.10", 2.1: "2.1", 7: "07", "HEAVY": "Heavy"}
    assert {value: column.label(column.code(value)) for value in asked} == asked
    assert len({column.key(level) for level in column.levels}) == 6
    with refused("No usable row has '001'"):
        column.code("001")
    assert [words.find(value, ["A", "a", "b"]) for value in "aABc"] == [1, 0, 2, None]


def test_an_outcome_keeps_its_two_values():
    data = confounded("abc")
    assert_adjusted(data.assign(case=np.where(data.case, "A", "a")).astype("category"), case="A")
    sloppy = data.case.astype(str).where(data.index % 2 == 0, data.case.astype(float).astype(str))
    assert_adjusted(data.assign(case=sloppy), case=1)


def test_a_category_named_null_is_a_genotype():
    assert_adjusted(confounded(["null", "one", "two"]).astype({"site": "category"}))


def test_codes_that_share_a_value_label_stay_apart(tmp_path):
    labels = {"site": {1: "Other", 2: "Other", 3: "Lung"}}
    pyreadstat.write_sav(confounded([1, 2, 3]), tmp_path / "a.sav", variable_value_labels=labels)
    with warns("codes 1, 2 share the label 'Other'"):
        data = rb.read(tmp_path / "a.sav")
    assert_adjusted(data, "case ~ x + site")
    column = clean(data["site"], "site")
    assert column.label(column.code(2)) == "Other (2)"


def ordinary(seed, rows):
    random = np.random.default_rng(seed)
    return {
        "binary": random.integers(0, 2, rows),
        "score": random.integers(1, 5, rows),
        "age": random.integers(40, 80, rows),
        "bmi": random.normal(26, 4, rows).round(1),
        "parity": random.poisson(2, rows),
        "old age": random.integers(60, 100, rows),
        "decile": random.integers(0, 10, rows),
        "top of a scale": random.integers(5, 10, rows),
        "tertile about zero": random.integers(-1, 2, rows),
        "effect coding": random.choice([-1, 1], rows),
        "likert": random.integers(-3, 4, rows),
        "change": random.normal(2, 3, rows).round(),
        "z": random.normal(size=rows).round(1),
        "doubling dose": random.choice([0, 1, 2, 4, 8], rows),
        "tripling dose": random.choice([0, 1, 3, 9], rows),
        "skewed": random.lognormal(3, 1, rows).round(),
        "days a week": random.integers(0, 8, rows),
    }


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        *(("binary", [code]) for code in (-1, -3, -9, 7, 8, 9, 99)),
        *(("score", [code]) for code in (-1, -7, 8, 9, 77, 98)),
        *(("age", [code]) for code in (-1, -9, -99, -818, 99, 666, 888, 996, 999, 999999)),
        *(("bmi", [code]) for code in (-1, 99.9, 99.99, 999.9, 9999.99)),
        ("binary", [7, 9]),
        ("score", [7, 8, 9]),
        ("parity", [-3, -1]),
        ("age", [-9, -2, -1]),
        ("old age", [999]),
        ("z", [-9]),
        ("skewed", [99]),
    ],
    ids=str,
)
def test_usual_codes_are_found(name, codes):
    values = ordinary(1, 1000)[name].astype(np.float32)
    values[:120] = np.resize(codes, 120)
    assert suspects(values.astype(float)) == pytest.approx(codes)


@pytest.mark.parametrize("rows", [100, 1000, 20_000])
def test_ordinary_columns_raise_no_alarm(rows):
    alarms = [
        (seed, name)
        for seed in range(20)
        for name, values in ordinary(seed, rows).items()
        if suspects(values.astype(float))
    ]
    assert not alarms


def test_bundled_data_raise_no_alarm():
    for name in rb.datasets.names():
        for _, column in rb.datasets.load(name).select_dtypes("number").items():
            assert not suspects(column.to_numpy(dtype=float))


def test_a_rare_code_is_judged_before_equal_rows_are_grouped():
    data = confounded("abc")
    with warns("'x' has the value -1"):
        rb.CaseControl("case ~ x", data.assign(x=data.x.mask(data.index % 12 == 0, -1)))
