"""A long text file is read by a quicker route, which must give the same table."""

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.data import fields
from robustbayes.data.columns import clean
from tests.helpers import refused

CELLS = [
    ["0", "1"],
    ["1", "2", "", "NA", "."],
    ["01", "1", "2"],
    ["2.1", "2.10", ""],
    ["250", "250.0", "3"],
    ["-0.0", "0.0", "1.5", "1e3"],
    ["-0.0", "0.0", "-2.50", "2.5"],
    ["01", "1", "2"] * 20 + ["-1"],
    ["1.234", "N/A", "null"],
    ["True", "False"],
    ["TRUE", "false", ""],
    ["never", " never ", "Île", '"a ""b"""', "NULL"],
    ["a"] * 40 + ["a label that is longer than most", "a label that is longer than others"],
    ["99999999999999999999", "1"],
    ['"1"', '"2"', '""'],
    [""],
]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_the_route_for_long_files_changes_nothing(tmp_path, monkeypatch, separator):
    rng = np.random.default_rng(0)
    columns = [list(map(str, range(300))), *(rng.choice(cells, 300) for cells in CELLS)]
    lines = [[f"v{j}" for j in range(len(columns))], *zip(*columns, strict=True)]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(map(separator.join, lines)), encoding="utf-8")
    short = rb.read(path)
    monkeypatch.setattr(fields, "SAMPLE_ROWS", 8)
    long = rb.read(path)
    pd.testing.assert_frame_equal(long, short, check_exact=True)
    assert long.attrs == short.attrs
    assert set(long["v3"]) == {"01", "1", "2"}


def test_a_long_line_does_not_make_up_for_a_short_one(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,c\n1,2,3\n1,2,3\n1,2,3,4\n1,2\n1,2,3\n")
    with refused("Line 4"):
        rb.read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("levels", "doubtful"),
    [
        (["heavy", "light", "medium"], True),
        (["10-19", "20+", "5-9"], True),
        (["0-39", "40-79", "80+"], False),
        (["stage I", "stage II", "stage III"], False),
        (["mild", "moderate", "severe"], False),
    ],
)
def test_an_alphabetical_order_is_doubted_even_if_declared(levels, doubtful):
    series = pd.Series(pd.Categorical(levels, levels, ordered=True))
    assert clean(series, "x").unconfirmed == doubtful
