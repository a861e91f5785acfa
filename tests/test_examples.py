"""The notebooks, the papers' tables and the code in the docs all run, and say what they show."""

import re
import runpy
import shlex

import nbformat
import pytest
from typer.testing import CliRunner

import robustbayes as rb
from robustbayes import cli
from tests import notebooks
from tests.pages import BLOCKS, PAGES, printed_by
from tests.reference import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("path", notebooks.NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_outputs_and_runs_cleanly(path):
    stored, fresh = nbformat.read(path, as_version=4), notebooks.execute(path)
    for before, after in zip(stored.cells, fresh.cells, strict=True):
        assert bool(before.get("outputs")) == bool(after.get("outputs")), after.source
        assert not [
            out.text for out in after.get("outputs", []) if "Warning" in out.get("text", "")
        ]


@pytest.mark.slow
def test_the_papers_tables_are_rerun(capsys):
    runpy.run_path(ROOT / "examples" / "papers.py")["main"](trials=5)
    printed = " ".join(capsys.readouterr().out.split())
    for part in ("30.0 19.7 30.0 19.7", "0.172 0.331 .172 .331", "Table 3", "inferred"):
        assert part in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.stem
)
def test_the_code_of_a_page_prints_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in BLOCKS.findall(page.read_text()):
        assert " ".join(printed_by(code, names).split()) == " ".join(shown.split())


def test_the_readme_shows_the_table_that_its_code_writes(bounded):
    rows = [line for line in bounded.to_markdown().splitlines() if line.startswith("|")]
    assert rows
    assert "\n".join(rows) in (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_commands_of_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(page.read_text() for page in PAGES).replace("\\\n", "")
    commands = re.findall(r"^robustbayes ((?:[\w-]+ bundled:|convert).*)", text, re.M)
    assert len(commands) > 5
    for command in commands:
        assert CliRunner().invoke(cli.app, shlex.split(command)).exit_code == 0, command


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text()
    for module in (rb, rb.classical, rb.elicit, rb.simulate, rb.datasets):
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", reference)] == []
