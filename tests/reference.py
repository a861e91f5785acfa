"""Reference values. Those of data that may not be bundled skip where their folder is absent."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

import robustbayes as rb

ROOT = Path(__file__).parents[1]
FOLDER = Path(os.environ.get("ROBUSTBAYES_REFERENCE", ROOT.parent / "shared" / "data"))
FROZEN = ROOT / "tests" / "fixtures" / "reference"
BUNDLED = {
    "esoph.csv": "esoph_grouped",
    "esoph_expanded.csv": "esoph",
    "mgus2_ncc.csv": "mgus_nested",
    "nwtco.csv": "wilms",
    "nwtco_cc.csv": "wilms_case_control",
    "nwtco_ncc.csv": "wilms_nested",
}


def _file(name):
    if not (FOLDER / name).is_file():
        pytest.skip(f"{name} may not be bundled; set ROBUSTBAYES_REFERENCE to its folder")
    return FOLDER / name


def table(name):
    if name in BUNDLED:
        return rb.datasets.load(BUNDLED[name])
    return pd.read_csv(FROZEN / name if (FROZEN / name).is_file() else _file(name))


def _entry(name, key):
    frozen = json.loads((FROZEN / name).read_text())
    return frozen[key] if key in frozen else json.loads(_file(name).read_text())[key]


def r_value(key):
    """An entry computed by R 4.2.2."""
    return _entry("r_values.json", key)


def expected(key):
    """An entry computed by brute force."""
    return _entry("expected.json", key)


def with_rates(key):
    """An entry on competing events or registry rates."""
    frozen = json.loads((FROZEN / "outside_rates.json").read_text())
    return frozen.get(key) or json.loads(_file("expected_extensions.json").read_text())[key]


def without_strata(formula):
    """R's `y ~ x + strata(set)` as the formula and the sets."""
    formula, _, sets = formula.partition(" + strata(")
    return formula, sets.rstrip(")")


def assert_matches(result, values):
    """Estimates to 1e-5 relative; limits, which came from 20,000 draws, to 4% of the width."""
    for quantity, (low, high, lower, upper) in values.items():
        row = result[quantity]
        assert row.estimate_low == pytest.approx(low, rel=1e-5, abs=1e-9), quantity
        assert row.estimate_high == pytest.approx(high, rel=1e-5, abs=1e-9), quantity
        assert (row.lower, row.upper) == pytest.approx((lower, upper), abs=0.04 * (upper - lower))
