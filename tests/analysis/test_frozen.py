"""The numbers of release 0.1.0 stay, with the same seeds."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.frozen import ANALYSES
from tests.helpers import ENDS, quantile_error
from tests.reference import ROOT

FROZEN = pd.read_csv(ROOT / "tests" / "fixtures" / "frozen" / "tables.csv")
# That release shifted the draws of these, in ways that the one rule for normal draws replaced.
RECENTRED = ("strata, each", "strata, overall", "strata, ignorance", "risk sets, many", "cohort")


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_its_frozen_table(name):
    result = ANALYSES[name]()
    found, frozen = result.table, FROZEN[FROZEN["analysis"] == name]
    for column in ("contrast", "quantity", "shape"):
        assert list(found[column]) == list(frozen[column])
    about, exact = result.record.main.about, ENDS
    if name.startswith(RECENTRED) or about.computation == "expanded":  # other random weights
        exact = ENDS[:2]
    if "Firth" in name or about.sampled:  # other draws of the coefficients
        exact = []
    np.testing.assert_allclose(found[exact], frozen[exact], rtol=1e-9, atol=1e-14)
    # The number needed is the reciprocal of a row that is compared, and far from normal.
    finite = np.isfinite(frozen[ENDS].to_numpy()).all(axis=1)
    finite &= (frozen["quantity"] != "number_needed").to_numpy()
    new, old = (table[ENDS].to_numpy()[finite] for table in (found, frozen))
    assert (
        abs(new - old).max(axis=1) <= quantile_error(1000) * abs(old[:, 3] - old[:, 2]) / 3.92
    ).all()
