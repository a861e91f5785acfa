"""Labels, methods, Word and Excel, and what the figures and the report explain."""

import io
import re
from dataclasses import replace
from itertools import pairwise

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.text import Text
from scipy import stats
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from robustbayes.display import exports, html, model_tables, office, text
from robustbayes.display.page import Grid, Page
from tests.display.test_display import Texts
from tests.helpers import ESOPH, RANGE, refused, warns

AWKWARD = ["<b>", "=1+1", "$x$", "50% & more"]


def quick(study, exposure="alc80", **options):
    return rb.bounds(study, exposure, **{"tau": RANGE, "draws": 200} | options)


def plain(name="esoph"):
    data = rb.datasets.load(name)
    data.attrs.clear()
    return data


def word_text(path):
    document = docx.Document(path)
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return " ".join(cells + [paragraph.text for paragraph in document.paragraphs])


def sheet_text(path):
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n"}
    return " ".join(str(cell.value) for cell in cells)


@pytest.fixture(scope="module")
def doses():
    study = rb.CaseControl("case ~ alcgp + agegp", rb.datasets.load("esoph"))
    return quick(study, "alcgp", reference="0-39g/day")


def test_labels_reach_the_words_and_leave_the_numbers_alone(tmp_path):
    labels = {"case": "gout", "alc80": "port", "tob10": ("pipes", {0: "few", 1: "many"})}
    study = rb.CaseControl(ESOPH, plain(), labels=labels)
    named, bare = (quick(s, at={"tob10": 1}) for s in (study, rb.CaseControl(ESOPH, plain())))
    pd.testing.assert_frame_equal(named.table, bare.table)
    assert named["risk_difference", 1] == bare["risk_difference", 1]
    assert re.match("Port raises the risk of gout by .* at pipes = many", named.sentence())
    assert bare.sentence().startswith("Having alc80 = 1 rather than alc80 = 0 raises the risk by")
    assert "Port: yes vs no" in named.to_markdown()
    assert quick(study, "tob10").sentence().startswith("Pipes (many rather than few) raises")
    assert quick(study, reference=1).sentence().startswith("Port (no rather than yes) lowers")
    assert rb.load(named.save(tmp_path / "a.nc")).about == named.about


def test_the_classical_results_have_the_labels():
    study = rb.CaseControl(
        "case ~ alc80 + tob10", plain(), labels={"case": "gout", "tob10": {0: "few", 1: "many"}}
    )
    fraction = rb.classical.whittemore(study, "alc80")
    assert re.search("(?s)gout.*few.*many", str(fraction))
    assert fraction.strata["stratum"].tolist() == ["0", "1"]
    assert "200 cases of gout" in fraction.methods()
    assert "Whittemore AS." in fraction.methods()
    cohort = rb.Cohort("rel ~ unfav", rb.datasets.load("wilms"))
    assert "Unfavourable histology: yes vs no" in str(rb.classical.sobel(cohort, "unfav"))


def test_a_files_labels_are_the_default(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")

    def sentence(outcome, **options):
        pyreadstat.write_dta(
            plain()[["case", "alc80", "tob10"]].astype(float),
            tmp_path / "a.dta",
            column_labels={"case": outcome, "alc80": "Drink", "tob10": "Sex"},
            variable_value_labels={"alc80": {0: "light", 1: "heavy"}},
        )
        study = rb.CaseControl("case ~ alc80 + tob10", rb.read(tmp_path / "a.dta"), **options)
        return quick(study, reference=0).sentence() + quick(study, "tob10").sentence()

    assert sentence("gout").startswith("Drink (heavy rather than light) raises the risk of gout")
    assert "Sex (1 rather than 0)" in sentence("gout")
    assert "risk of" not in sentence("Case-control status")
    assert sentence("gout", labels={"alc80": {1: "port"}}).startswith("Drink (port rather than l")


def test_bundled_labels_survive_a_subset_but_not_a_recoding(esoph):
    def sentence(data, **options):
        return quick(rb.CaseControl("case ~ alc80", data, **options)).sentence()

    assert sentence(esoph[::-2]).startswith("Heavy drinking raises the risk of oesophageal")
    assert "Heavy" not in sentence(esoph.assign(alc80=esoph.tob10))
    assert "cancer" not in sentence(esoph.assign(case=1 - esoph.case))
    assert "cancer" not in sentence(esoph, case=0)
    balanced = rb.datasets.load("bladder_cancer")
    study = rb.CaseControl("cbind(cases, controls) ~ smoker", balanced.eval("smoker = 1 - smoker"))
    assert quick(study, "smoker").sentence().startswith("Having smoker = 1")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["gout"], "must map columns"),
        ({"alc8": "port"}, "no column 'alc8'"),
        ({"alc80": 3}, "cannot be 3"),
        ({"alc80": " "}, "must be some text"),
        ({"alc80": {0: "a", 1: "a"}}, "both be shown as 'a'"),
        ({"alc80": {0: "1"}}, "both be shown as '1'"),
    ],
)
def test_bad_labels_are_refused(esoph, labels, message):
    with refused(message):
        rb.CaseControl(ESOPH, esoph, labels=labels)


def test_a_label_for_a_level_that_nobody_has_is_warned_of(esoph):
    with warns("No row has 2"):
        rb.CaseControl(ESOPH, esoph, labels={"alc80": {2: "more"}})


def test_time_has_its_unit():
    def unit(label=None, **options):
        labels = label and {"edrel": label}
        study = rb.Cohort("rel ~ unfav", data, person_time="edrel", labels=labels, **options)
        return study.description.time_unit

    data = plain("wilms")
    assert unit() == "units of edrel"
    assert unit(time_unit="Year") == unit(time_unit="person-years") == "person-years"
    assert unit("Months at risk") == "person-months"
    assert unit("years in 1000s") == "units of years in 1000s"
    with refused("unit of person_time"):
        rb.Cohort("rel ~ unfav", data, time_unit="days")
    sets = plain("wilms_nested").query("set <= 60")
    design = {"sets": "set", "time": "time", "time_unit": "weeks"}
    study = rb.RiskSet("case ~ unfav", sets, **design)
    result = quick(study, "unfav", tau=rb.AtRisk(3500, 4100), window=(0, 50))
    assert "from 0 weeks to 50 weeks" in result.sentence()
    assert "person-weeks" in str(result)
    assert result.plot("time").get_xlabel() == "Time (weeks)"
    views = result.record.views
    assert len(views.outline.merge(views.over_time)) == len(views.outline) > 0
    with refused("counted in days"):
        rb.RiskSet("case ~ unfav", sets.assign(time=pd.to_timedelta(sets.time, "D")), **design)


def test_labels_and_office_files_from_the_command_line(tmp_path):
    def run(*flags):
        start = "bounds bundled:esoph --formula case~alc80 --exposure alc80 --tau 0.01 --draws 100"
        return CliRunner().invoke(cli.app, [*start.split(), *flags])

    labels = ["case=gout, acute", "alc80==1+1", "alc80:1=a=b", "alc80:0=none"]
    for ending, read in ((".docx", word_text), (".xlsx", sheet_text)):
        path = tmp_path / f"table{ending}"
        run(*(f"--label={label}" for label in labels), "--table", str(path))
        assert "=1+1: a=b vs none" in read(path)
        assert "gout, acute" in read(path)
    assert run("--label", "alc80").exit_code == 2


def test_the_methods_name_the_model_the_assumption_and_the_software(study):
    methods = quick(study, tau=rb.Range(*RANGE, source="a registry"), fit="firth").methods()
    for part in (
        "200 cases of oesophageal cancer and 775 controls",
        "a logistic regression",
        "adjusted for smoking 10 g a day or more and age group",
        "if 0.1% to 0.5% of the population are cases",
        "a registry",
        "at least 95% probability",
        f"robustbayes {rb.__version__}",
        "King G, Zeng L.",
        "Firth D.",
    ):
        assert part in methods
    assert "alc80" not in methods
    pairs = rb.Matched.from_pairs(both_exposed=12, case_only=43, control_only=7, neither=121)
    assert "conditional logistic regression" in quick(pairs, "exposed", tau=None).methods()
    rates = rb.Cohort("rel ~ unfav + log1p(age_y)", plain("wilms"), person_time="edrel")
    assert re.search("Poisson regression.*log1p", quick(rates, "unfav", tau=None).methods())


def test_further_assumptions_are_printed_everywhere(study):
    record = quick(study).record
    about = replace(record.about, assumptions=["nobody lied"])
    result = rb.Result(replace(record, about=about))
    for words in (result.sentence(), result.methods(), result.to_markdown(), result.to_latex()):
        assert "that nobody lied" in words


def test_four_levels_are_one_table_that_carries_its_assumption(doses, tmp_path):
    word, book = doses.to_docx(tmp_path / "a.docx"), doses.to_excel(tmp_path / "a.xlsx")
    assert len(docx.Document(word).tables) == doses.to_markdown().count(":--") == 1
    latex = doses.to_latex().replace(r"\%", "%")
    for words in (doses.to_markdown(), latex, word_text(word), sheet_text(book)):
        assert "if 0.1% to 0.5% of the population are cases" in words
        assert "adjusted for age group" in words
        assert words.count("Risk, reference") == 1
    with refused("a .docx file"):
        doses.to_docx(tmp_path / "a.doc")


def test_excel_holds_the_numbers_as_numbers(study, tmp_path):
    result = quick(study, tau=None)  # with an infinite limit
    path = result.to_excel(tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(pd.read_excel(path, engine="calamine"), result.table, rtol=1e-14)
    rounded = {row[0]: row[1] for row in openpyxl.load_workbook(path)["Table"].values}
    assert rounded["Odds ratio"] == round(result["odds_ratio"].estimate_low, 2)


def test_every_medium_honours_groups_and_footnotes():
    groups = [("Sex", [["male", "1"]]), ("", [["All", "2"]])]
    page = Page("T", [], [Grid.grouped("", ["", "OR"], groups, ["Adjusted."], {1: 0})])
    assert re.search(r"(?s)OR \[a\].*\nSex\n  male .*\nAll .*\[a\] Adjusted", text.as_text(page))
    assert re.search(r"(?s)\*\*Sex\*\*.*&emsp;male.*a</sup>Adjusted", exports.as_markdown(page))
    assert re.search(r"(?s)textbf\{Sex.*quad male.*\{a\}Adjusted", exports.as_latex(page))
    assert re.search(r'(?s)"heading">.*Sex.*"indented"><td>male.*Adjusted', html.as_html(page))
    (table,) = docx.Document(io.BytesIO(office.as_docx(page))).tables
    _, heading, indented, alone = (row.cells[0].paragraphs[0] for row in table.rows)
    assert heading.runs[0].bold
    assert indented.paragraph_format.left_indent
    assert not alone.paragraph_format.left_indent


@pytest.mark.slow
@pytest.mark.parametrize("label", AWKWARD)
def test_a_label_stays_text(label, tmp_path):
    labels = {"case": label, "alcgp": (label, {"40-79": label}), "tob10": label}
    study = rb.CaseControl("case ~ alcgp + tob10", plain(), labels=labels)
    result = quick(study, "alcgp", reference="0-39g/day", tau=rb.Range(*RANGE, source=label))
    title = f"{label}: {label} vs 0-39g/day"
    assert title in str(result)
    assert f"cases of {label} and" in result.methods()
    assert title in word_text(result.to_docx(tmp_path / "a.docx"))
    assert title in sheet_text(result.to_excel(tmp_path / "a.xlsx"))
    assert not re.search(r"<b>|(?<!\\)\$|& ", result.to_markdown())
    assert not re.search(r"<|(?<!\\)%|(?<!\\)\$x|& more", result.to_latex().replace(r"\&", ""))
    one = quick(study, "tob10")
    for page in (one._repr_html_(), one.report(tmp_path / "a.html").read_text()):
        assert f"{label}: yes vs no" in Texts(page).text
        assert "b" not in Texts(page).tags
        assert "$x$" not in page
    for kind in ("levels", "forest", "tau", "distribution"):
        ax = result.plot(kind, quantity="risk_ratio")
        assert {t.get_parse_math() for t in ax.findobj(Text) if label in t.get_text()} == {False}


def test_ratios_have_a_log_axis_and_keys_lie_off_the_data(doses):
    for kind in ("levels", "forest", "distribution", "tau"):
        ax = doses.plot(kind, quantity="risk_ratio")
        assert (ax.get_yscale() if kind == "tau" else ax.get_xscale()) == "log"
        ax.figure.draw_without_rendering()
        key, page = ax.get_legend().get_window_extent(), ax.figure.bbox
        assert page.y0 <= key.y0 < key.y1 < ax.xaxis.label.get_window_extent().y0
        assert key.x1 <= page.x1
    key = [entry.get_text() for entry in doses.plot().get_legend().get_texts()]
    assert [entry.partition(":")[0] for entry in key] == ["Thin bar", "Thick bar"]


def test_the_stated_range_fills_the_tau_plot(doses):
    ax, row = doses.plot("tau"), doses["risk_difference", "40-79"]
    assert 0.75 < np.ptp(np.log(RANGE)) / np.ptp(np.log(ax.get_xlim())) < 1
    assert ax.get_ylabel() == "Risk difference (per 100)"
    assert 0.7 < 100 * row.upper / ax.get_ylim()[1] < 1


def test_a_prior_shows_its_density():
    tau, density = rb.Prior.beta(5, 995).plot().lines[0].get_data()
    truth = stats.beta(5, 995).pdf(tau)
    assert density == pytest.approx(truth, abs=0.01 * truth.max())


def test_the_report_leads_with_the_finding_and_labels_the_odds_ratios(study, esoph, tmp_path):
    result = quick(study, fit="ml")
    words = Texts(result.report(tmp_path / "a.html").read_text()).text
    order = [result.sentence(), "Table 1.", "Figure 1.", "Figure 3.", "96 (48.0)", "Methods"]
    assert all(first < second for first, second in pairwise(map(words.index, order)))
    assert "[T." not in words
    fit, term = smf.logit(ESOPH, esoph).fit(disp=0), "agegp[T.45-54]"
    ratio, lower, upper = np.exp([fit.params[term], *fit.conf_int().loc[term]])
    row = ["45-54 vs 25-34", f"{ratio:.1f}", f"{lower:.2f} to {upper:.0f}"]
    assert row in model_tables.ratios_grid(result.record).rows
