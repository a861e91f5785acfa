import json
import shlex
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.main import get_command
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from robustbayes.cli import values
from tests.helpers import ESOPH, PROFILE, RANGE, WILMS, stratified

PROGRAM = get_command(cli.app)  # CliRunner builds it anew for each call, which is slow
STUDY = f"bundled:esoph --formula '{ESOPH}' --exposure alc80"
NESTED = f"bundled:wilms_nested --formula '{WILMS}' --exposure unfav --sets set"
BLADDER = "bundled:bladder_cancer --formula 'cbind(cases, controls) ~ smoker'"
BLADDER += " --exposure smoker --strata age"


def run(line, *more):
    return CliRunner().invoke(cli.app, [*shlex.split(line), *more])


def table(line):
    result = run(line + " --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["table"]


def same(line, result):
    return table(line) == json.loads(result.to_json())["table"]


def test_bounds_from_a_file(esoph, bounded, tmp_path):
    esoph.to_csv(tmp_path / "study.csv", sep=";", index=False, encoding="utf-16")
    line = f"bounds {STUDY} --tau 0.1%:0.5%".replace("bundled:esoph", str(tmp_path / "study.csv"))
    assert same(line, bounded)
    done = run(f"{line} --report {tmp_path}/r.html --save {tmp_path}/r.nc --table {tmp_path}/r.md")
    assert "1.7 to 16.7" in done.stdout
    assert rb.load(tmp_path / "r.nc").table.equals(bounded.table)
    assert (tmp_path / "r.md").read_text() == rb.load(tmp_path / "r.nc").to_markdown()


def test_each_design_and_class(study, wilms):
    assert same(
        f"bounds {STUDY} --tau 0.001:0.005 --mass 0.9 --support 0:0.1 --at tob10=1 --at agegp=75+",
        rb.bounds(
            study, "alc80", tau=rb.Range(*RANGE, 0.9, (0, 0.1)), at={"tob10": 1, "agegp": "75+"}
        ),
    )
    joint = rb.Contrast({"alc80": 0, "tob10": 0}, {"alc80": 1, "tob10": 1})
    assert same(
        f"bounds {STUDY} --exposure tob10 --reference 0 --reference 0 --exposed 1 --exposed 1 "
        f"--tau prior:0.001:0.005",
        rb.bounds(study, joint, tau=rb.Prior.between(*RANGE)),
    )
    line = f"bounds {NESTED} --time time --window 0:1826 --at stage34=0,age_y=3"
    for flag, tau in (
        ("--at-risk n_at_risk", rb.AtRisk("n_at_risk")),
        ("--fraction 0.001:0.003", rb.SamplingFraction(0.001, 0.003)),
    ):
        assert same(
            f"{line} {flag}", rb.bounds(wilms, "unfav", tau=tau, at=PROFILE, window=(0, 1826))
        )
    assert same(
        f"bounds {NESTED}",
        rb.bounds(rb.Matched(WILMS, rb.datasets.load("wilms_nested"), sets="set"), "unfav"),
    )
    matched, rates, sizes = stratified("bladder_cancer", "smoker")
    line = f"bounds {BLADDER} --population population_thousands"
    assert same(
        f"{line} --tau 0.001",
        rb.bounds(matched, "smoker", tau=rb.ByStratum(overall=0.001, population=sizes)),
    )
    each = " ".join(f"--stratum-tau {age}={rate}" for age, rate in rates.items())
    assert same(
        f"{line} {each}", rb.bounds(matched, "smoker", tau=rb.ByStratum(rates, population=sizes))
    )
    assert same(
        "bounds bundled:wilms --formula rel~unfav --exposure unfav --cohort",
        rb.bounds(rb.Cohort("rel ~ unfav", rb.datasets.load("wilms")), "unfav"),
    )
    assert same(
        "convert-odds-ratio 2 --interval 1.2:3.3 --exposed-controls 0.3 --tau 0.01",
        rb.convert_odds_ratio(2, (1.2, 3.3), exposed_controls=0.3, tau=0.01),
    )


@pytest.mark.slow
def test_the_sampling_verbs_and_the_demo(comparison):
    assert same("demo", comparison)
    assert {row["method"] for row in table(f"compare {STUDY} --tau 0.002 --method importance")} == {
        "bounds",
        "posterior",
    }
    assert (
        table(f"posterior {STUDY} --tau beta:6:2400 --method importance --prior alc80=0.99:1.01")[
            -1
        ]["upper"]
        < 1.02
    )


def test_classical():
    result = run(
        f"classical {BLADDER} --rates rate_per_100000 --per-100000 --population "
        f"population_thousands --json"
    )
    record = json.loads(result.stdout)
    assert "unreliable" in result.stderr
    assert set(record["not_applied"]) == {"lui", "sobel"}
    assert {
        round(row["estimate"], 5) for row in record["table"] if row["estimator"] == "whittemore"
    } == {0.30148}
    assert (
        "Fieller"
        in run(
            "classical bundled:wilms --formula 'rel ~ C(stage)' --exposure stage --cohort --levels "
            "4"
        ).stdout
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"bounds {STUDY} --tau 5", "For 5%, write 0.05"),
        (f"bounds {STUDY} --tau 0.005:0.001", "reversed"),
        (f"bounds {STUDY} --tau 0.001 --tau 0.005", "Give --tau once"),
        (f"bounds {STUDY} --report out.pdf", "The report is HTML"),
        (f"bounds {STUDY} --tau nan", "Write 0.002"),
        (f"bounds {STUDY} --tau 0", "strictly between"),
        (f"bounds {STUDY} --at tob10", "NAME=VALUE"),
        (f"bounds {STUDY} --time agegp", "needs --sets"),
        (f"bounds {STUDY} --design matched --sets agegp --counts tob10", "no use for --counts"),
        (f"bounds {STUDY} --table out.doc", "ending of --table"),
        (f"posterior {STUDY}", "not ignorance"),
        (f"bounds {NESTED} --time time --tau 0.14", "--at-risk"),
        (f"bounds {BLADDER} --tau 0.001", "stratum by stratum"),
        (f"classical {STUDY} --estimator lui", "matched pairs"),
        ("bounds absent.csv --formula y~x --exposure x", "There is no file"),
    ],
)
def test_bad_input_exits_2_with_a_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_outputs_are_checked_before_sampling(esoph, tmp_path, monkeypatch):
    monkeypatch.setattr(rb, "compare", lambda *_, **__: pytest.fail("sampling began"))
    esoph.to_csv(tmp_path / "data.csv")
    line = f"compare {STUDY} --tau 0.002".replace("bundled:esoph", str(tmp_path / "data.csv"))
    assert "folder does not exist" in run(f"{line} --report {tmp_path}/absent/r.html").stderr
    assert "it is the data file" in run(f"{line} --save {tmp_path}/data.csv").stderr


def test_the_real_process_keeps_standard_output_for_json(esoph, tmp_path):
    esoph.assign(tob10=esoph.tob10.mask(esoph.index == 9)).to_csv(tmp_path / "data.csv")
    arguments = shlex.split(
        f"bounds {STUDY} --json".replace("bundled:esoph", str(tmp_path / "data.csv"))
    )
    done = subprocess.run(
        [sys.executable, "-m", "robustbayes", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(done.stdout)["about"]["rows_dropped"] == 1
    assert done.stderr.startswith("Warning: Dropped 1 of 975 rows")


WORDS = st.sampled_from(
    [
        *":=,%-. /0159e`()~+*",
        "0.5",
        "in",
        "prior",
        "beta",
        "unknown",
        "inf",
        "nan",
        "tob10",
        "agegp",
        "case",
        "alc80",
        "n_at_risk",
        "1e400",
    ]
)
TEXTS = st.one_of(st.text(max_size=12), st.lists(WORDS, max_size=7).map("".join))


@settings(max_examples=1000)
@given(TEXTS)
def test_the_parsers_give_a_value_or_a_message(text):
    for parse in (
        values.prior_class,
        values.window,
        lambda t: values.assignments([t], "--at"),
    ):
        try:
            assert parse(text) is not None
        except rb.RobustBayesError as error:
            assert str(error)


FLAGS = st.sampled_from(
    [
        "tau",
        "at",
        "reference",
        "case",
        "counts",
        "strata",
        "support",
        "window",
        "at-risk",
        "fraction",
        "population",
        "stratum-tau",
        "formula",
        "exposed",
    ]
)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from([STUDY, f"{NESTED} --time time --at age_y=3,stage34=0", BLADDER]), FLAGS, TEXTS
)
def test_any_option_gives_a_result_or_exit_2(start, flag, text):
    if flag == "formula":
        start, text = "bundled:esoph --exposure alc80", f"case ~ alc80 + {text}"
    with pytest.raises(SystemExit) as ended:  # anything else would be a traceback
        PROGRAM.main([*shlex.split(f"bounds {start} --draws 100"), f"--{flag}={text}"])
    assert ended.value.code in (0, 2)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        (f"bounds {BLADDER} --tau 0.001:0.005", "--stratum-tau, or --tau with --population"),
        (f"bounds {STUDY} --tau 0.001:0.005 --mass 0.9", "support= is --support"),
        (f"bounds {STUDY} --tau 0.005:0.001", "a range is LOW:HIGH"),
        (f"bounds {NESTED} --time time --at-risk 0.002", "rb.SamplingFraction is --fraction"),
        (
            f"classical {BLADDER} --rates rate_per_100000 --population population_thousands",
            "--per-100000",
        ),
    ],
)
def test_advice_names_the_flag(line, advice):
    result = run(line)
    assert result.exit_code == 2
    assert advice in result.stderr
