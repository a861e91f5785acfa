import h5py
import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from tests.helpers import PROFILE, nested, pairs, refused
from tests.reference import ROOT


def dated():
    data = rb.datasets.load("wilms_nested").query("set % 10 == 0")
    study = nested(
        data.assign(time=pd.Timestamp("1990-01-01") + pd.to_timedelta(data.time, unit="D"))
    )
    return rb.bounds(study, "unfav", tau=rb.AtRisk(1500, 4100), at=PROFILE, draws=200)


@pytest.mark.parametrize(
    "kind", ["bounds", "posterior", "comparison", "matched", "dated", "published"]
)
def test_a_result_comes_back_whole(kind, request, tmp_path):
    result = {
        "bounds": lambda: request.getfixturevalue("bounded"),
        "posterior": lambda: request.getfixturevalue("comparison").posterior,
        "comparison": lambda: request.getfixturevalue("comparison"),
        "matched": lambda: rb.bounds(pairs(12, 43, 7, 121), "exposed"),
        "dated": dated,
        "published": lambda: rb.convert_odds_ratio(2, (0.9, 4.4)),
    }[kind]()
    loaded = rb.load(result.save(tmp_path / "result.nc"))
    assert type(loaded) is type(result)
    assert loaded.to_json() == result.to_json()
    assert loaded.probability("risk_ratio", above=3) == result.probability("risk_ratio", above=3)
    assert (
        loaded.report(tmp_path / "a.html").read_text()
        == result.report(tmp_path / "b.html").read_text()
    )
    assert str(rb.load(loaded.save(tmp_path / "again.nc"))) == str(result)
    if kind == "posterior":
        np.testing.assert_array_equal(loaded.idata.posterior["tau"], result.idata.posterior["tau"])
        assert type(loaded.idata) is type(result.idata)


@pytest.mark.parametrize("stack", ["pymc5", "pymc6"])
def test_files_of_format_1_open(stack, study, tmp_path):
    """These files stand for what users have stored. Never regenerate them."""
    result = rb.load(ROOT / "tests" / "fixtures" / f"format1_{stack}.nc")
    assert result.bounds.about.versions["pymc"][0] == stack[-1]
    row = result["risk_difference"]
    assert (row.lower, row.upper) == pytest.approx((0.00169, 0.0167), rel=0.08)
    assert result.probability("risk_difference", above=row.lower)[0] == pytest.approx(0.975)
    assert result.agrees
    assert result.posterior.idata.posterior["tau"].shape == (2, 500)
    assert result.report(tmp_path / "report.html").read_text().count("<figure>") == 5
    assert rb.bounds(study, "alc80", tau=(0.001, 0.005), fit=result.posterior)[
        "risk_ratio"
    ].upper == pytest.approx(result["risk_ratio"].upper, rel=1e-3)


def test_damaged_foreign_and_later_files_are_refused(bounded, tmp_path):
    path = bounded.save(tmp_path / "result.nc")
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (
        b"",
        b"a,b\n1,2\n",
        whole[:middle],
        whole[:-1],
        whole[:middle] + bytes(64) + whole[middle + 64 :],
    ):
        (tmp_path / "bad.nc").write_bytes(content)
        with refused("truncated, damaged"):
            rb.load(tmp_path / "bad.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["robustbayes_format"] = 99
    with refused("format 99, from a later"):
        rb.load(path)


@pytest.mark.parametrize("kind", ["biases", "subgroups", "table"])
def test_files_of_format_2_open(kind, tmp_path):
    """Each has its table beside it, as it was when saved. Never regenerate either."""
    path = ROOT / "tests" / "fixtures" / f"format2_{kind}.nc"
    result, wanted = rb.load(path), pd.read_csv(path.with_suffix(".csv"))
    figures = wanted.select_dtypes("float").columns.drop(["subgroup", "level"], errors="ignore")
    np.testing.assert_allclose(result.table[figures].astype(float), wanted[figures], rtol=1e-12)
    assert "<figure>" in result.report(tmp_path / "report.html").read_text()
    if kind == "biases":
        assert result.e_value()[0] > 1 and len(rb.elicit.width(result).parts) == 4
    if kind == "subgroups":
        assert result.between(1, 0).posterior["risk_difference"].estimate_low > 0
