"""The numbers of release 0.1.0 stay, with the same seeds."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.frozen import ANALYSES
from tests.helpers import ENDS
from tests.reference import ROOT

FROZEN = pd.read_csv(ROOT / "tests" / "fixtures" / "frozen" / "tables.csv")


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_its_frozen_table(name):
    found, frozen = ANALYSES[name]().table, FROZEN[FROZEN["analysis"] == name]
    for column in ("contrast", "quantity", "shape"):
        assert list(found[column]) == list(frozen[column])
    np.testing.assert_allclose(found[ENDS], frozen[ENDS], rtol=1e-9, atol=1e-14)
