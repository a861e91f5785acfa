"""What is typed reaches the library whole, and as it was meant."""

import json
import shlex
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from robustbayes.cli import values
from tests.helpers import made_up, nested

pytestmark = pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")

ESOPH = "bundled:esoph --formula case~alc80+tob10 --exposure alc80"
NESTED = "--formula case~unfav+dose --exposure unfav --sets set --time time --at-risk n_at_risk"
EUROPEAN = {"sep": ";", "decimal": ",", "index": False, "float_format": "%.3f"}


def run(line):
    return CliRunner().invoke(cli.app, shlex.split(line))


def assert_gives(line, expected):
    done = run(f"{line} --json")
    assert done.exit_code == 0, done.stderr
    found, wanted = pd.DataFrame(json.loads(done.stdout)["table"]), expected.table
    assert list(found["contrast"]) == list(wanted["contrast"])
    np.testing.assert_allclose(found["lower"].astype(float), wanted["lower"], rtol=1e-9)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sets():
    data = rb.datasets.load("wilms_nested")
    data = data[data["set"] % 5 == 0]
    dose = (1 + data["age_y"] / 10).round(3)
    return data[["set", "time", "case", "unfav", "n_at_risk"]].assign(dose=dose)


def risks(data, **question):
    study = nested(data, "case ~ unfav + dose")
    return rb.bounds(study, "unfav", tau=rb.AtRisk("n_at_risk"), draws=100, **question)


@pytest.mark.parametrize(
    ("files", "flags"),
    [
        ("european.csv --over people_european.csv", "--decimal ,"),
        ("european.csv --over people_european.csv.gz", "--decimal ,"),
        ("european.csv --over people.csv", "--decimal , --separator ';'"),
        ("european.csv --over people.parquet", "--decimal , --separator ';' --encoding cp1250"),
        ("european.csv --over book.xlsx", "--decimal , --separator ';' --sheet people"),
        ("book.xlsx --over people_european.csv", "--sheet study --decimal , --separator ';'"),
        ("book.xlsx --over book.xlsx", "--sheet study --over-sheet people"),
        ("book.xlsx --over people.xlsx", "--sheet study"),
    ],
)
def test_reading_flags_reach_the_files_that_they_suit(sets, files, flags):
    people = sets[["set", "dose"]][::7]
    sets.to_csv("european.csv", **EUROPEAN)
    people.to_csv("people_european.csv", **EUROPEAN)
    people.to_csv("people_european.csv.gz", **EUROPEAN)
    people.to_csv("people.csv", index=False)
    people.to_parquet("people.parquet")
    people.to_excel("people.xlsx", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        sets.to_excel(book, sheet_name="study", index=False)
        people.to_excel(book, sheet_name="people", index=False)
    assert_gives(f"bounds {files} {NESTED} {flags} --draws 100", risks(sets, over=people))


def test_a_flag_that_only_the_second_file_can_use_is_held_to(sets):
    sets.to_csv("study.csv", index=False)
    sets[["set", "dose"]].to_excel("people.xlsx", index=False)
    done = run(f"bounds study.csv --over people.xlsx {NESTED} --sheet absent")
    assert "people.xlsx has no sheet 'absent'" in done.stderr


def test_a_decimal_mark_that_changes_the_second_file_is_announced(sets):
    sets.to_csv("study.csv", **EUROPEAN)
    sets[["set", "dose"]].to_csv("people.csv", index=False, float_format="%.3f")
    done = run(f"bounds study.csv --over people.csv {NESTED} --decimal , --draws 100")
    assert "--decimal applies to 'people.csv' too" in done.stderr


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("0:1826", (0, 1826)),
        ("10 : 30", (10, 30)),
        ("-inf:30", (-np.inf, 30)),
        ("1 Jan 2020:31 Dec 2021", ("1 Jan 2020", "31 Dec 2021")),
        ("2020-01-01T12:00:2021-01-01", ("2020-01-01T12:00", "2021-01-01")),
        ("30/01/2020 12:00:31/12/2021 6:30 pm", ("30/01/2020 12:00", "31/12/2021 6:30 pm")),
        ("2020-01-01 01:02:03+01:00:2021-01-01", ("2020-01-01 01:02:03+01:00", "2021-01-01")),
        ("0:52 weeks", (0, timedelta(364))),
        ("36h:2 days 12:00:00", (timedelta(1.5), timedelta(2.5))),
        ("1 day 06:00:30 days", (timedelta(1.25), timedelta(30))),
    ],
)
def test_the_ends_of_a_window(text, ends):
    assert values.window(text) == ends


def test_a_window_in_dates_or_durations_holds_the_same_events(sets):
    expected, elapsed = risks(sets, window=(100, 700)), pd.to_timedelta(sets["time"], unit="D")
    sets.assign(time=elapsed).to_parquet("durations.parquet")
    sets.assign(time=pd.Timestamp("2000-01-01 12:00") + elapsed).to_csv("dates.csv", index=False)
    for typed in (
        "durations.parquet --window '2400 hours:100 weeks'",
        "dates.csv --window 2000-04-10T12:00:2001-12-01T12:00",
    ):
        assert_gives(f"bounds {typed} {NESTED} --draws 100", expected)


@pytest.mark.parametrize(
    ("text", "known", "labels", "pairs"),
    [
        ("age=[40,50),sex=f", ["age", "sex"], True, {"age": "[40,50)", "sex": "f"}),
        ("age=>=65,Sex=f", ["age", "sex"], True, {"age": ">=65", "Sex": "f"}),
        ("a=b=01", ["a", "a=b"], True, {"a=b": "01"}),
        ("[4,5)=0.1,>=5=0.2", ["[4,5)", ">=5"], False, {"[4,5)": "0.1", ">=5": "0.2"}),
        ("a=1 in 2,000,b=1 in 50", ["a", "b"], False, {"a": "1 in 2,000", "b": "1 in 50"}),
        ("01=1,1=2,1.10=3", [], False, {"01": "1", "1": "2", "1.10": "3"}),
    ],
)
def test_pairs_keep_their_labels(text, known, labels, pairs):
    assert values.assignments([text], "--flag", known, labels=labels) == pairs


def test_strata_whose_labels_hold_slashes_and_commas():
    data = made_up(400).assign(sex=["f", "m"] * 200, use=["0/day"] * 200 + ["[1,5]/day"] * 200)
    data.to_csv("study.csv", index=False)
    strata = [(sex, use) for sex in "fm" for use in ("0/day", "[1,5]/day")]
    taus = dict(zip(strata, (0.01, 0.02, 0.03, 0.04), strict=True))
    sizes = dict(zip(strata, (9, 7, 5, 3), strict=True))
    tau_text, size_text = (
        ",".join(f"{sex}/{use}={value}" for (sex, use), value in figures.items())
        for figures in (taus, sizes)
    )
    study = rb.CaseControl("case ~ x", data, strata=["sex", "use"])
    assert_gives(
        "bounds study.csv --formula case~x --exposure x --strata sex,use --draws 100 "
        f"--stratum-tau '{tau_text}' --population '{size_text}'",
        rb.bounds(study, "x", tau=rb.ByStratum(taus, population=sizes), draws=100),
    )


@pytest.mark.parametrize("codes", [("01", "1"), ("1.1", "1.10")])
def test_codes_that_spell_one_number_stay_apart(codes):
    """Each flag names the second code, and gives what it does when the codes are words."""
    plain = made_up(400).assign(w=[0, 1] * 200, stratum=[0] * 150 + [1] * 250)
    found = []
    for first, second in (codes, ("one", "two")):
        coded = plain[["case", "x", "w", "stratum"]].map({0: first, 1: second}.get)
        coded.to_csv("study.csv", index=False)
        done = run(
            "bounds study.csv --formula case~C(x)+C(w) --exposure x --strata stratum --json "
            f"--draws 100 --case {second} --reference {second} --at w={second} "
            f"--stratum-tau {second}=0.1,{first}=0.01 --population {second}=9,{first}=2"
        )
        assert done.exit_code == 0, done.stderr
        rows = json.loads(done.stdout)["table"]
        assert rows[0]["contrast"] == f"x: {first} vs {second}"
        found.append([row["estimate_low"] for row in rows])
    np.testing.assert_allclose(*found, rtol=1e-6)


def test_a_sheet_is_named_and_not_counted(esoph):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, rows in {"1": esoph[:600], "0": esoph[:800], "01": esoph}.items():
            rows.to_excel(book, sheet_name=name, index=False)
    for name, rows in {"1": 600, "01": 975}.items():
        done = run(f"bounds book.xlsx --formula case~alc80 --exposure alc80 --sheet {name} --json")
        assert json.loads(done.stdout)["about"]["rows_used"] == rows


def test_levels_may_be_parted_by_commas():
    cohort = rb.Cohort("rel ~ C(stage)", rb.datasets.load("wilms"))
    assert_gives(
        "classical bundled:wilms --formula rel~C(stage) --exposure stage --cohort "
        "--estimator sobel --levels 3,4",
        rb.classical.sobel(cohort, "stage", levels=[3, 4]),
    )


def test_the_number_of_controls():
    assert_gives(
        "convert-odds-ratio 2 --interval 1.2:3.3 --exposed-controls 0.3 --controls 80 --tau 0.01",
        rb.convert_odds_ratio(2, (1.2, 3.3), exposed_controls=0.3, controls=80, tau=0.01),
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"bounds {ESOPH} --decimal ,", "leave out --decimal"),
        (f"bounds {ESOPH} --at tob10=0 --at TOB10=1", "names 'tob10' twice"),
        (
            f"bounds {ESOPH} --exposure alc80 --reference 1 --reference 0 --exposed 0 --exposed 1",
            "names 'alc80' twice",
        ),
        (f"bounds {ESOPH} --tau prior:0.01:0.02 --support 0:0.1", "Leave out --support"),
        (f"bounds {ESOPH} --tau 0.01:0.02 --support 0:0.1", "needs a --mass"),
        (f"bounds {ESOPH} --window 0:5y", "no unit of a fixed length"),
        (f"bounds {ESOPH} --window 0:{'9' * 20}d", "too long"),
        (f"classical {ESOPH} --per-100000", "unit of --rates"),
        (f"classical {ESOPH} --population tob10 --population case", "NAME=VALUE"),
        (f"classical {ESOPH} --exposure tob10", "one --exposure"),
    ],
)
def test_what_cannot_be_used_is_refused(line, message):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
