"""Files written by R itself, with r/make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.data.columns import clean
from robustbayes.data.table import Table
from robustbayes.data.times import event_times
from tests.helpers import refused, warns

FOLDER = Path(__file__).parent / "r"


def cells(series):
    return [None if pd.isna(value) else value for value in series]


@pytest.mark.parametrize(("name", "sheet"), [("types.rds", None), ("workspace.rda", "d")])
def test_every_type_of_column_keeps_its_meaning(name, sheet):
    data = rb.read(FOLDER / name, sheet=sheet)
    expected = {
        "case": [1, 0, None, 1],
        "centre": ["10", "2", None, "2"],
        "flag": [True, None, False, True],
        "place": ["Île", None, "b", "b"],
        "grams": [1.5, None, None, 2],
        "id": [1, 2, 3, 4],
        "sorted": ["1", "1", "2", "3"],
        "smoke": ["Current", "Never", None, "Former"],
    }
    assert {column: cells(data[column]) for column in expected} == expected
    assert list(data["centre"].cat.categories) == ["2", "10", "7"]
    dose, smoke = (clean(data[column], column) for column in ("dose", "smoke"))
    assert (dose.levels, dose.ordered, dose.unconfirmed) == (("low", "high"), True, False)
    assert smoke.label(smoke.code(3)) == "Current"
    for column, days, dated in [
        ("day", [2, np.nan, -1, 365], True),
        ("instant", [2.5, np.nan, 0, 1.25], True),
        ("spell", [7, 14, np.nan, 3.5], False),
    ]:
        np.testing.assert_equal(event_times(data[column], column), (days, dated))
    assert Table(data).variable_labels == {"grams": "Grams a day", "smoke": "Smoking"}


def test_a_workspace_with_several_frames_needs_one_named():
    with refused("several data frames.*'d', 'pilot'.*sheet="):
        rb.read(FOLDER / "workspace.rda")
    with warns("lists or matrices.*'pair'"):
        assert list(rb.read(FOLDER / "workspace.rda", sheet=1)) == ["case", "centre"]
    with refused("no data frame 'seed'"):
        rb.read(FOLDER / "workspace.rda", sheet="seed")
    with refused("one data frame"):
        rb.read(FOLDER / "types.rds", sheet="d")


def test_a_long_sequence_is_refused_before_it_is_expanded():
    with refused("Too many rows: 1,000,000,000"):
        rb.read(FOLDER / "long.rds")


def test_encoding_is_used():
    assert rb.read(FOLDER / "types.rds", encoding="latin-1")["place"][0] == "Ã\x8ele"
    with refused("not valid ascii"):
        rb.read(FOLDER / "types.rds", encoding="ascii")
