import csv
import io
import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import robustbayes as rb
from robustbayes.display.numbers import Unit
from tests.helpers import PROFILE, RANGE, pairs, refused, stratified

pytestmark = pytest.mark.slow

HOSTILE = ["<script>alert(1)</script>", "$x_$", "[red]", "=1+1", "\x1b[2J", "a|b&\\input{c}"]


def test_the_sentence_and_what_the_output_explains(bounded):
    assert bounded.sentence() == (
        "Heavy drinking raises the risk of oesophageal cancer by 1.7 to 16.7 per 1,000 (at least "
        "95% interval), if 0.1% to 0.5% of the population are cases."
    )
    assert bounded.sentence("Alcohol").startswith("Alcohol raises")
    text = str(bounded)
    for part in ("(case = 1)", "the reference is heavy drinking = no", "or more and age group in"):
        assert part in text
    assert text.count("unmeasured confounding") == 1


def test_very_small_risks_get_a_larger_unit(study):
    assert "per 100,000 " in rb.bounds(study, "alc80", tau=1.4e-5).sentence()
    assert "per 1,000,000,000 " in rb.bounds(study, "alc80", tau=1e-9).sentence()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.004321, "0.0043"),
        (0.999, "1.0"),
        (16.74, "16.7"),
        (-123.4, "-123"),
        (45678, "45,700"),
        (3e-7, "3.0e-07"),
    ],
)
def test_rounding(value, text):
    assert Unit().number(value) == text


def test_json_is_strict_and_holds_the_table(study):
    result = rb.bounds(study, "alc80")
    record = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert record["table"][2] == result.table.iloc[2].to_dict()
    assert record["table"][3]["upper"] is None


class Texts(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", HOSTILE)
def test_users_text_stays_text(esoph, tmp_path, name):
    data = esoph.assign(alc80=np.where(esoph.alc80, name, "no")).rename(columns={"alc80": name})
    result = rb.bounds(
        rb.CaseControl(f"case ~ `{name}` + tob10", data),
        name,
        tau=rb.Range(*RANGE, source=name),
        draws=200,
    )
    shown = name.replace("\x1b", "\\x1b")
    for html in (result._repr_html_(), result.report(tmp_path / "report.html").read_text()):
        assert "script" not in Texts(html).tags
        assert f"{shown}: {shown} vs no" in Texts(html).text
        assert "$x_$" not in html
    assert f"{shown}: {shown} vs no" in str(result)
    assert "\x1b" not in str(result) + result.to_markdown() + result.to_latex() + result.to_csv()
    assert list(csv.reader(io.StringIO(result.to_csv())))[1][0].startswith(
        "'=" if name == "=1+1" else shown
    )
    latex = result.to_latex()
    assert not re.search(r"(?<!\\)[$_%<]|\\input|(?<!\{)\[", latex)
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines()} == {0, 2}
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in result.to_markdown().splitlines()} == {
        0,
        4,
    }
    for kind in ("tau", "distribution", "forest"):
        ax = result.plot(kind)
        ax.figure.savefig(io.BytesIO())
        assert {text.get_parse_math() for text in ax.findobj(Text) if shown in text.get_text()} == {
            False
        }


def test_plots_take_and_return_axes_and_show_the_results_numbers(comparison):
    for kind in ("tau", "distribution", "forest", "checks"):
        ax = Figure().subplots()
        assert comparison.plot(kind, ax=ax) is ax
        assert kind == "checks" or "per 1,000" in ax.get_xlabel() + ax.get_ylabel()
    upper, lower, single = (line.get_xdata() for line in comparison.plot("distribution").lines)
    assert ((upper < single) & (single < lower)).all()
    forest = comparison.plot(quantity="attributable_fraction")
    assert [label.get_text()[:6] for label in forest.get_yticklabels()] == [
        "Ignora",
        "If 0.1",
        "Bayesi",
        "Greenl",
        "Bruzzi",
        "Whitte",
    ]
    tau, risk = comparison.bounds.plot().lines[0].get_data()
    assert np.interp(0.005, tau, risk) == pytest.approx(
        1000 * comparison["risk_difference"].estimate_high, rel=1e-3
    )
    with refused('no "time" plot'):
        comparison.plot("time")


def test_the_report_has_its_parts_and_no_outside_reference(comparison, tmp_path):
    html = comparison.report(tmp_path / "report.html").read_text()
    text = Texts(html).text
    for part in (
        comparison.sentence(),
        "King and Zeng (2002)",
        "R-hat",
        "975 used, 0 dropped",
        "seed 2002",
        "pymc ",
        "agrees",
        "Normal(0, 5",
    ):
        assert part in text
    assert "http" not in text
    assert set(re.findall(r'(?:src|href)="(\w+)', html)) == {"data"}


def test_every_design_has_a_report(wilms, tmp_path):
    study, rates, sizes = stratified("bladder_cancer", "smoker")
    cohort = rb.Cohort("rel ~ C(stage)", rb.datasets.load("wilms"), person_time="edrel")
    modified = rb.Matched("case ~ C(stage) * age_y", rb.datasets.load("wilms_nested"), sets="set")
    for result, figures in (
        (
            rb.bounds(
                wilms, "unfav", tau=rb.AtRisk(1500, 4100), at=PROFILE, window=(0, 100), draws=200
            ),
            4,
        ),
        (rb.bounds(study, "smoker", tau=rb.ByStratum(rates, population=sizes), draws=200), 3),
        (
            rb.bounds(
                study, "smoker", tau=rb.ByStratum(overall=RANGE, population=sizes), draws=200
            ),
            3,
        ),
        (rb.bounds(study, "smoker", draws=200), 2),
        (rb.bounds(pairs(12, 43, 7, 121), "exposed", draws=200), 2),
        (rb.bounds(cohort, "stage", draws=200), 7),
        (rb.bounds(modified, "stage", draws=200), 2),
    ):
        assert result.report(tmp_path / "report.html").read_text().count("<figure>") == figures


def test_a_dose_table_is_one_tabular_that_pdflatex_can_set(esoph):
    data = esoph.assign(dose=esoph.alcgp.replace({"0-39g/day": "none", "120+": "≥120"}))
    latex = rb.bounds(rb.CaseControl("case ~ dose", data), "dose", tau=0.002).to_latex()
    assert latex.isascii()
    assert r"dose: $\geq$120 vs none" in latex
    assert latex.count(r"\begin{tabular}") == 1


def test_the_default_plot_of_a_dose_shows_every_level(esoph):
    study = rb.CaseControl("case ~ alcgp + agegp", esoph)
    result = rb.bounds(study, "alcgp", reference="0-39g/day", tau=0.002, draws=500)
    ax = result.plot()
    levels = ["40-79", "80-119", "120+"]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == [
        "0-39 g/day (reference)",
        *(f"{level} g/day" for level in levels),
    ]
    drawn = [line.get_xdata() for line in ax.lines if line.get_linewidth() == 1.5]
    row = result["risk_difference", "80-119"]
    assert [1000 * row.lower, 1000 * row.upper] in [list(ends) for ends in drawn]
