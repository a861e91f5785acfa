"""A results section in each medium. A user's labels stay text in all of them."""

import html
import json
import re

import docx
import openpyxl
import pandas as pd
import pytest

import robustbayes as rb
from tests.helpers import RANGE, refused

LABELS = {
    "case": "<b>",
    "alc80": ("=1+1", {0: "$x$", 1: "50% & more"}),
    "tob10": ("$y$", {0: "=2+2", 1: "<u>"}),
}
KINDS = ["table", "dose_response", "interaction", "attribution"]


@pytest.fixture(scope="module")
def results():
    data, options = rb.datasets.load("esoph"), {"tau": RANGE, "draws": 200}
    added, product = (
        rb.CaseControl(f"case ~ alc80 {sign} tob10 + agegp", data, labels=LABELS) for sign in "+*"
    )
    return {
        "table": rb.table(added, ["alc80", "tob10"], **options),
        "dose_response": rb.dose_response(added, "alc80", **options),
        "interaction": rb.interaction(product, "alc80", "tob10", **options),
        "attribution": rb.attribution(added, ["alc80", "tob10"], **options),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_exported_tables_keep_labels_as_text_and_carry_the_assumption(kind, results, tmp_path):
    result, assumption = results[kind], "of the population are cases"
    word = docx.Document(result.to_docx(tmp_path / "a.docx"))
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    assert any(text.startswith("=1+1") for text in cells)
    assert any(assumption in paragraph.text for paragraph in word.paragraphs)

    book = openpyxl.load_workbook(result.to_excel(tmp_path / "a.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert any(assumption in str(cell.value) for cell in cells)
    numbers = pd.read_excel(tmp_path / "a.xlsx", "Numbers", engine="openpyxl")
    assert numbers.upper.tolist() == pytest.approx(result.table.upper.tolist())

    latex, markdown = result.to_latex(), result.to_markdown()
    assert assumption in latex and r"\$x\$" in latex and "$x$" not in latex
    assert assumption in markdown and "<b>" not in markdown + result._repr_html_()
    assert len(json.loads(result.to_json())["table"]) == len(result.table)


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_prints_plots_and_reports_as_before(kind, results, tmp_path):
    result = results[kind]
    loaded = rb.load(result.save(tmp_path / "a.nc"))
    assert isinstance(loaded, rb.Section)
    assert (str(loaded), loaded.methods()) == (str(result), result.methods())
    pd.testing.assert_frame_equal(loaded.table, result.table)
    ax = loaded.plot()
    texts = [ax.xaxis.label, *ax.get_yticklabels(), *ax.get_legend().get_texts()]
    assert not any(text.get_parse_math() for text in texts if "$" in text.get_text())
    report = loaded.report(tmp_path / "a.html").read_text()
    assert "<u>" not in report and "<figure" in report
    assert "$x$" in html.unescape(re.sub(r"<[^>]*>", "", report))


def test_table_2_has_a_row_for_each_level_with_the_reference_marked(results):
    rows = [line.split(" | ") for line in results["table"].to_markdown().splitlines()[2:8]]
    assert [row[1] for row in rows] == ["", "104 (52%)", "96 (48%)", "", "78 (39%)", "122 (61%)"]
    assert rows[1][3:5] == ["Reference"] * 2
    assert rows[2][3].startswith(f"{96 * 666 / (104 * 109):.2f} (")


def test_rows_and_plots_that_are_not_there_are_refused_by_name(results):
    with refused("Name an exposure"):
        results["table"]["odds_ratio"]
    with refused("joint_fraction"):
        results["attribution"]["impact_fraction"]
    with refused("no 'reri' to plot"):
        results["table"].plot("reri")
    assert results["table"].plot("odds_ratio").get_xscale() == "log"
    low, high = results["interaction"].probability("reri", above=0)
    assert 0.5 < low <= high < 1


def test_a_checks_plot_of_one_level_uses_the_labels():
    wilms = rb.datasets.load("wilms")
    study = rb.Cohort("rel ~ C(stage)", wilms, labels={"stage": ("extent", {1: "I", 4: "IV"})})
    result = rb.compare(study, "stage", method="importance", draws=500)
    ticks = result.plot("checks", quantity="standardized_risk_ratio", level=4).get_yticklabels()
    assert "Extent: IV vs I" in ticks[0].get_text()
