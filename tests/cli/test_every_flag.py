"""Every flag of every command changes the output or is refused, whatever else is given."""

import inspect
import io
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

import robustbayes as rb
from robustbayes import cli
from robustbayes.analysis.results import Result
from tests.helpers import made_up

PROGRAM = get_command(cli.app)
FLAGS = [
    (name, parameter.opts[0])
    for name, command in PROGRAM.commands.items()
    for parameter in command.params
    if parameter.opts[0].startswith("--")
]

# A value to try for each flag; None for a switch. A new flag fails until it is listed here.
VALUES = {
    "--formula": "case~x+w+grade",
    "--exposure": "w",
    "--reference": "1",
    "--exposed": "2",
    "--case": "0",
    "--design": "cohort",
    "--counts": "people",
    "--strata": "sex",
    "--sets": "merged",
    "--time": "later",
    "--share-of-cases": "0.5",
    "--cohort": None,
    "--person-time": "later",
    "--imputation": "copy",
    "--time-unit": "years",
    "--weights": "people",
    "--clusters": "merged",
    "--survey-strata": "sex",
    "--survey-sizes": "everyone",
    "--label": "case=gout",
    "--sheet": "second",
    "--encoding": "cp1250",
    "--separator": "~",
    "--decimal": ",",
    "--at": "w=1",
    "--by": "w",
    "--sensitivity": "0.9",
    "--specificity": "0.99",
    "--selection-cases": "0.8",
    "--selection-controls": "0.8:1",
    "--confounding": None,
    "--exposure-ratio": "2",
    "--outcome-ratio": "2",
    "--never-protects": None,
    "--exposed-no-healthier": None,
    "--window": "0:60",
    "--over": "second.csv",
    "--over-sheet": "first",
    "--tau": "0.02:0.03",
    "--mass": "0.8",
    "--support": "0:0.5",
    "--stratum-tau": "f=0.01,m=0.03",
    "--population": "other_size",
    "--at-risk": "3000",
    "--fraction": "0.002:0.004",
    "--dependence": "independent",
    "--baseline-risk": "0.01:0.02",
    "--incidence": "0:300=0.0002",
    "--age": "later",
    "--incidence-per": "10",
    "--incidence-scale": "0.8:1.25",
    "--incidence-columns": "rate=other",
    "--competing": "0:300=0.003",
    "--competing-exposed": "rates.csv",
    "--competing-per": "10",
    "--competing-scale": "2",
    "--competing-columns": "rate=other",
    "--level": "0.8",
    "--draws": "120",
    "--seed": "7",
    "--fit": "firth",
    "--interval": "pointwise",
    "--chains": "2",
    "--method": "importance",
    "--prior": "x=0.5:2",
    "--shrink": None,
    "--no-shrink": None,
    "--json": None,
    "--report": "out.html",
    "--save": "out.nc",
    "--table": "out.csv",
    "--estimator": "bruzzi",
    "--rates": "other_rate",
    "--per-100000": None,
    "--levels": "2",
    "--sampling": "by_exposure",
    "--exposed-controls": "0.4",
    "--controls": "50",
    "--no-crude": None,
    "--values": "2",
    "--cap": "grade=1",
}
OWN_VALUES = {
    ("convert-odds-ratio", "--interval"): "1.1:4",
    **{(name, "--reference"): "x=1" for name in ("table", "interaction", "attribution")},
    **{(name, "--exposed"): "grade=2" for name in ("table", "interaction")},
    ("interaction", "--exposure"): "w,x",
    ("interaction", "--at"): "grade=1",
    ("attribution", "--at"): "sex=f",
    ("dose-response", "--formula"): "case~grade",
}

X = "--formula case~x+w --exposure x"
GRADE = "--formula case~C(grade)+w --exposure grade"
NESTED = f"first.csv {X} --sets set --time time"
STUDIES = [
    f"first.csv {X}",
    f"first.csv {X} --sets set",
    f"first.csv {GRADE} --cohort",
    f"first.csv {X} --person-time time",
]
# Each of these is refused, or misread, for the want of its flag.
FILES = {
    "--sheet": "book.xlsx",
    "--encoding": "czech.csv",
    "--separator": "tilde.csv",
    "--decimal": "commas.csv",
    "--imputation": "long.csv",
}
QUESTIONS = [
    *STUDIES,
    f"first.csv {X} --tau 0.01:0.02",
    f"first.csv {X} --tau prior:0.01:0.02",
    f"first.csv {GRADE} --reference 0 --exposed 1 --tau 0.01:0.02 --mass 0.9 --support 0:0.1",
    f"first.csv {X} --strata sex --population size",
    f"first.csv {X} --strata sex --population size --stratum-tau rate",
    f"{NESTED} --at-risk 2000",
    f"{NESTED} --fraction 0.001:0.002",
    f"{NESTED} --fraction 0.001:0.002 --mass 0.9 --support 0.0001:0.01",
    f"{NESTED} --at-risk 2000 --over book.xlsx --over-sheet second",
]
REGISTRY = "--sets set --incidence rates.csv --age time --window 0:120 --competing rates.csv"
PUBLISHED = "2 --interval 1.2:3.3 --exposed-controls 0.3 --tau 0.01"
STARTS = {
    "bounds": [f"{line} --draws 100" for line in QUESTIONS],
    "classical": [
        *STUDIES,
        NESTED,
        "first.csv --formula case~x --exposure x --strata sex --rates rate --population size",
    ],
    "convert-odds-ratio": ["2", PUBLISHED, f"{PUBLISHED} --controls 200"],
    "demo": [""],
}
ALIKE_IN_EVERY_DESIGN = {"--formula", "--exposure", "--json", "--report", "--save", "--table"}
ONE_EXPOSURE = [line for line in STARTS["bounds"] if "--exposed" not in line]
SECTIONS = {
    "table": ONE_EXPOSURE,
    "dose-response": [line.replace(X, GRADE) for line in ONE_EXPOSURE],
    "interaction": [
        line.replace(X, "--formula case~x*w+grade --exposure x,w")
        for line in ONE_EXPOSURE
        if X in line
    ],
    "attribution": [line for line in ONE_EXPOSURE if "--over" not in line],
}
CAPPED = "first.csv --formula case~grade+w --exposure grade --tau 0.01:0.02 --draws 100"
STARTS |= SECTIONS
# Flags that come with a group, and of which these commands say that they have no use for them.
REFUSED = {
    ("attribution", "--dependence"),
    ("dose-response", "--competing-exposed"),
    ("interaction", "--competing-exposed"),
    ("attribution", "--baseline-risk"),
    ("classical", "--imputation"),
}
STARTS["posterior"] = STARTS["compare"] = STARTS["bounds"]


class Outcome(NamedTuple):
    status: int
    printed: str
    warned: str
    written: tuple[str, ...]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One table that suits every design, in several files."""
    folder = tmp_path_factory.mktemp("flags")
    random, sets = np.random.default_rng(1), np.arange(360) // 3
    data = made_up(360).assign(
        case=np.tile([1, 0, 0], 120),
        w=random.integers(0, 2, 360),
        grade=random.integers(0, 3, 360),
        people=random.integers(1, 4, 360),
        everyone=9_000,
        set=sets,
        merged=np.roll(sets, 1),
        time=sets + 1,
        later=2 * sets + 5,
        sex=np.where(sets % 2, "f", "m"),
        size=np.where(sets % 2, 5000, 7000),
        other_size=np.where(sets % 2, 9000, 2000),
        rate=np.where(sets % 2, 0.01, 0.02),
        other_rate=np.where(sets % 2, 0.1, 0.05),
    )
    second = data[data.grade > 0]
    data.to_csv(folder / "first.csv", index=False)
    pd.concat(data.assign(copy=k) for k in range(1, 6)).to_csv(folder / "long.csv", index=False)
    second.to_csv(folder / "second.csv", index=False)
    rates = {"age": [0, 60, 120], "rate": [0.001, 0.002, 0.003], "other": 0.0005}
    pd.DataFrame(rates).to_csv(folder / "rates.csv", index=False)
    plain = data[["case", "x", "w", "grade", "z0"]]
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        plain.to_excel(book, sheet_name="first", index=False)
        plain[:200].to_excel(book, sheet_name="second", index=False)
    plain.assign(town="Přerov").to_csv(folder / "czech.csv", index=False, encoding="cp1250")
    plain.to_csv(folder / "tilde.csv", index=False, sep="~")
    doses = plain.assign(z0=plain.z0.abs() + 1)
    doses.to_csv(folder / "commas.csv", index=False, sep="\t", decimal=",", float_format="%.3f")
    return folder


@pytest.fixture(autouse=True)
def _skip_slow_work(monkeypatch):
    """Sampling, drawing and saving have their own tests. Here it is enough that they are asked."""

    def stand_in(verb):
        def quick(study, exposure, **keywords):
            inspect.signature(verb).bind(study, exposure, **keywords)
            shared = inspect.signature(rb.bounds).parameters
            print({name: keywords.pop(name) for name in list(keywords) if name not in shared})
            return rb.bounds(study, exposure, **{"draws": 100} | keywords)

        return quick

    for verb in (rb.posterior, rb.compare):
        monkeypatch.setattr(rb, verb.__name__, stand_in(verb))
    for method in ("report", "save"):
        for kind in (Result, rb.Section):
            monkeypatch.setattr(kind, method, lambda _, path: path.touch())


@cache
def outcome(folder, *words):
    printed, warned = io.StringIO(), io.StringIO()
    with (
        chdir(folder),
        redirect_stdout(printed),
        redirect_stderr(warned),
        pytest.raises(SystemExit) as ended,  # anything else would be a traceback
    ):
        PROGRAM.main(list(words))
    written = tuple(path.name for path in folder.glob("out.*"))
    for name in written:
        Path(folder, name).unlink()
    return Outcome(ended.value.code, printed.getvalue(), warned.getvalue(), written)


def with_flag(words, flag, value):
    if flag not in words:
        return [*words, flag] if value is None else [*words, flag, value]
    place = words.index(flag) + 1
    return words if value is None else [*words[:place], value, *words[place + 1 :]]


def starts(command, flag):
    """The command lines to which a flag is added."""
    if flag in FILES and command == "interaction":
        return [f"{FILES[flag]} --formula case~x*w+z0 --exposure x,w --draws 100"]
    if flag in FILES:
        return [f"{FILES[flag]} --formula case~x+z0 --exposure x"]
    if flag.startswith(("--incidence", "--competing", "--age")):
        first = STARTS[command][0]
        return [first, f"{first} {REGISTRY}"]
    if flag in ("--sensitivity", "--specificity"):
        first = STARTS[command][0]
        return [first, f"{first} --sensitivity 1 --specificity 1"]
    if flag == "--baseline-risk":
        return [*STARTS[command], f"{STARTS[command][0]} --sets set"]
    if (command, flag) == ("attribution", "--support"):
        return [f"first.csv {X} --tau 0.01:0.02 --mass 0.9 --support 0:0.1 --draws 100"]
    if flag == "--cap":
        return [CAPPED]
    if flag == "--exposed" and command in SECTIONS:
        line = "first.csv --formula case~grade*w --exposure grade,w --draws 100"
        return [f"{line} --reference grade=0 --exposed grade=1"]
    if flag in ALIKE_IN_EVERY_DESIGN:
        return STARTS[command][:1]
    return STARTS[command]


def rightly_the_same(command, flag, start):
    """Whether the right answer is the same with a flag as without it."""
    cohort = "--cohort" in start or "--person-time" in start
    if flag in ("--cohort", "--design"):  # the other flags have said so
        return cohort
    if flag == "--interval" and command in ("bounds", *SECTIONS):
        return cohort  # whose identified range is one point
    if command == "attribution" and flag == "--dependence":
        return True  # a warning says that the shares of the cases need no tau
    if flag == "--dependence":  # the bounds of a plain range hold under any
        return "--mass" not in start and ("--at-risk" in start or "--fraction" in start)
    if flag in ("--time", "--strata") and command == "classical":  # sets are compared within
        return "--time" in start
    if flag == "--time-unit" and command == "classical":  # its fractions and ratios have no unit
        return "--sets" in start
    if flag == "--level" and command == "convert-odds-ratio":  # the published limits carry over
        return "--controls" not in start
    return False


@pytest.mark.slow
@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_a_flag_changes_the_output_or_is_refused(command, flag, folder):
    value = OWN_VALUES.get((command, flag), VALUES[flag])
    used = False
    for start in starts(command, flag):
        words = [command, *shlex.split(start)]
        changed = with_flag(words, flag, value)
        if changed == words:
            continue
        before, after = outcome(folder, *words), outcome(folder, *changed)
        if after.status:
            assert (after.status, after.printed) == (2, ""), start
            assert "Error: " in after.warned, start
        elif not rightly_the_same(command, flag, start):
            assert after != before, f"{flag} is dropped from: {start}"
            used = True
        if used and command in ("posterior", "compare", *SECTIONS):  # the rest is as for bounds
            break
    ignores_surveys = command == "classical" and flag in map(cli.options.flag, cli.designs.SURVEY)
    assert used or ignores_surveys or (command, flag) in REFUSED, f"{flag} is always refused"


def test_every_listed_flag_exists():
    assert set(VALUES) == {flag for _, flag in FLAGS}


@pytest.mark.parametrize("command", ["bounds", "classical", "convert-odds-ratio"])
def test_the_starting_points_work(command, folder):
    for start in STARTS[command]:
        result = outcome(folder, command, *shlex.split(start))
        assert result.status == 0, (start, result.warned)


@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_an_empty_value_is_refused(command, flag, folder):
    words = [command, *shlex.split(STARTS[command][0])]
    result = outcome(folder, *words, f"{flag}=")
    assert (result.status, result.printed) == (2, "")
    assert flag in result.warned
