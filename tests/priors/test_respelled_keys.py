"""A key that finds its stratum only by writing a number with other digits is a guess."""

import pandas as pd

from robustbayes.data.columns import clean
from robustbayes.data.groups import Strata
from robustbayes.priors.labels import Labelled, by_stratum
from tests.helpers import warns

STRATA = Strata.of([clean(pd.Series(["2.1", "3"]), "site", factor=True)], 2)


def figures(*keys):
    return by_stratum(Labelled([(key,) for key in keys], [0.1, 0.2]), STRATA, [0, 1], "tau")[0]


def test_a_key_with_other_digits_is_announced():
    with warns("'2.10' for site = 2.1"):
        assert figures("2.10", "3") == [0.1, 0.2]
    assert figures("3.0", "2.1") == figures(3, 2.1) == [0.2, 0.1]
