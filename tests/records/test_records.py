import ast
import json
from dataclasses import replace

import pytest

import robustbayes as rb
from tests.reference import ROOT

BELOW_RECORDS = {"data", "envelope", "errors", "arrays", "version", "records"}


@pytest.mark.parametrize("folder", ["records", "display"])
def test_records_and_display_know_nothing_above_them(folder):
    imported = {
        node.module.split(".")[1]
        for file in (ROOT / "robustbayes" / folder).glob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("robustbayes")
    }
    assert "records" in imported
    assert imported <= BELOW_RECORDS | {folder}


def test_a_table_may_have_further_columns(bounded, tmp_path):
    wider = rb.Result(replace(bounded.record, table=bounded.table.assign(cases=200)))
    loaded = rb.load(wider.save(tmp_path / "wider.nc"))
    assert loaded["risk_difference"] == bounded["risk_difference"]
    assert str(loaded) == str(bounded)
    assert json.loads(loaded.to_json())["table"][0]["cases"] == 200


def test_a_level_is_found_by_its_exact_spelling():
    table = {"x": ["none", "01", "1"], "cases": [50, 100, 200], "controls": [100, 100, 100]}
    result = rb.bounds(rb.CaseControl("cbind(cases, controls) ~ C(x)", table), "x", draws=200)
    assert result["odds_ratio", "01"].estimate_low == pytest.approx(2)
    assert result["odds_ratio", "1"].estimate_low == pytest.approx(4)
