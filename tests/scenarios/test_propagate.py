"""The expansion for many rows against the direct form."""

import numpy as np
import pytest

import robustbayes as rb
from robustbayes.scenarios import propagate
from robustbayes.simulate import Design, Population
from tests.helpers import ENDS, assert_same, made_up, quantile_error

FORMULA, DRAWS = "case ~ x + z0 + z1", 6000


def sets(kind):
    return Design(kind, Population(0.1, 2.0, continuous=True), 900).draw(5)


CASES = {
    "rare": lambda: (rb.CaseControl(FORMULA, made_up(2500, covariates=2)), "x", {"tau": 0.002}),
    "common": lambda: (
        rb.CaseControl(FORMULA, made_up(2500, covariates=2)),
        "x",
        {"tau": (0.1, 0.5)},
    ),
    "profile": lambda: (
        rb.CaseControl(FORMULA, made_up(2500, covariates=2)),
        "x",
        {"tau": 0.02, "at": {"z0": 1, "z1": 0}},
    ),
    "cohort": lambda: (rb.Cohort(FORMULA, made_up(2500, covariates=2)), "x", {}),
    "matched": lambda: (sets("matched"), "exposed", {}),
    "risk sets": lambda: (
        sets("risk_set"),
        "exposed",
        {"tau": rb.AtRisk("at_risk"), "over": {"z": np.linspace(-2, 2, 2100)}},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_expansion_equals_the_direct_form(name, monkeypatch):
    study, exposure, options = CASES[name]()
    fast = rb.bounds(study, exposure, draws=DRAWS, **options)
    monkeypatch.setattr(propagate, "DIRECT_ROWS", 10**9)
    direct = rb.bounds(study, exposure, draws=DRAWS, **options)
    assert (fast.about.computation, direct.about.computation) == ("expanded", "direct")
    assert_same(fast, direct, ENDS[:2], rtol=1e-12)
    for key, sides in direct.record.extremes.items():
        for exact, expanded, share in zip(
            sides, fast.record.extremes[key], (0.025, 0.975), strict=True
        ):
            allowed = np.sqrt(2) * quantile_error(DRAWS) * exact.std() + 1e-12
            assert abs(np.quantile(exact, share) - np.quantile(expanded, share)) <= allowed, key
            assert expanded.std() == pytest.approx(exact.std(), rel=4 / np.sqrt(DRAWS), abs=1e-12)


def test_a_rare_exposure_falls_back_to_the_direct_form():
    data = made_up(2500)
    data["x"] = (data.groupby("case").cumcount() < 2).astype(int)
    assert (
        rb.bounds(rb.CaseControl("case ~ x + z0", data), "x", tau=0.01, draws=500).about.computation
        == "direct"
    )
