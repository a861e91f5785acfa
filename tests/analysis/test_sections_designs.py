"""Each function of a results section works in each design, and its result shows itself."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.errors import collecting

FORMULA = "case ~ x * w + dose"
CALLS = {
    "table": lambda study, **options: rb.table(study, ["x", "w"], **options),
    "dose_response": lambda study, **options: rb.dose_response(study, "dose", **options),
    "interaction": lambda study, **options: rb.interaction(study, "x", "w", **options),
    "attribution": lambda study, **options: rb.attribution(study, ["x", "w"], **options),
}


@cache
def designs(formula=FORMULA):
    """One table, read as each design, with what that needs to know."""
    random, sets = np.random.default_rng(1), np.arange(600) // 3
    case = np.tile([1, 0, 0], 200)
    data = pd.DataFrame({"case": case, "set": sets, "time": sets + 1, "sex": sets % 2})
    for name in ("x", "w"):
        data[name] = random.binomial(1, 0.35 + 0.2 * case)
    data["dose"] = random.binomial(3, 0.4 + 0.1 * case)
    by_sex = rb.ByStratum({0: (0.01, 0.02), 1: (0.02, 0.04)}, population={0: 3, 1: 2})
    return {
        "cumulative": (rb.CaseControl(formula, data), (0.01, 0.02)),
        "frequency-matched": (rb.CaseControl(formula, data, strata="sex"), by_sex),
        "matched": (rb.Matched(formula, data, sets="set"), None),
        "risk sets": (rb.RiskSet(formula, data, sets="set", time="time"), rb.AtRisk(2000, 4000)),
        "cohort": (rb.Cohort(formula, data), None),
        "person-time": (rb.Cohort(formula, data, person_time="time"), None),
    }


DESIGNS = ["cumulative", "frequency-matched", "matched", "risk sets", "cohort", "person-time"]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("kind", CALLS)
def test_each_function_serves_each_design(kind, design):
    with collecting(quiet=True):
        study, tau = designs("case ~ x + w + dose" if kind == "table" else FORMULA)[design]
        result = CALLS[kind](study, tau=tau, draws=200)
    table = result.table.query("quantity != 'number_needed'")
    assert (table.lower <= table.estimate_low + 1e-12).all()
    assert (table.estimate_high <= table.upper + 1e-12).all()
    for text in (str(result), result.sentence(), result.methods(), result.to_latex()):
        assert "nan" not in text.split()
