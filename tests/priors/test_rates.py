"""Reading rates by band."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import refused

TABLE = pd.DataFrame({"Age": [50, 45, 55, 45], "Rate": [0.002, 0.001, 0.003, 0.001]})


@pytest.mark.parametrize(
    "bands",
    [
        [(45, 50), (50, 55), (55, 60)],
        ["45-49", "50\u201354", "55 to 59 years"],
        ["45-50", "50-55", "55-60"],
        ["[45, 50)", "[50,55)", pd.Interval(55, 60)],
        [45, "50", 55.0],
    ],
)
def test_every_way_of_writing_bands_is_read_alike(bands):
    rates = rb.Rates(dict(zip(bands[::-1], [300, 200, 100], strict=True)), per=100_000)
    assert repr(rates) == "rb.Rates({(45, 50): 0.001, (50, 55): 0.002, (55, 60): 0.003})"
    assert rates.cumulative(47, np.array([46, 52, 60])) == pytest.approx([0, 0.007, 0.028])


def test_tables_files_and_series_are_read_alike(tmp_path):
    TABLE.to_csv(tmp_path / "rates.csv", index=False)
    given = [TABLE, TABLE.to_dict("list"), tmp_path / "rates.csv", TABLE[:3].set_index("Age").Rate]
    assert {repr(rb.Rates(own)) for own in given} == {
        repr(rb.Rates({45: 0.001, 50: 0.002, 55: 0.003}))
    }


def test_a_life_tables_probabilities_give_back_its_survival():
    table = {"age": ["<1", "1-4", "5-9", "10+"], "qx": [0.1, 0.2, 0.05, 1]}
    rates = rb.Rates(table, risk="qx")
    assert np.exp(-rates.cumulative(0, np.array([10.0]))) == pytest.approx(0.9 * 0.8 * 0.95)
    assert rb.Rates(table, rate="qx", per=1).edges.tolist() == [0, 1, 5, 10, np.inf]


@pytest.mark.parametrize(
    ("bands", "options", "message"),
    [
        ({(45, 49): 0.1, (50, 54): 0.1}, {}, "45 to 49 and from 50 to 54 leave a gap"),
        ({(0, 6): 0.1, (5, 9): 0.1}, {}, "overlap"),
        (TABLE.assign(Rate=[0.1, 0.2, 0.3, 0.4]), {}, "two of them start at 45"),
        ({(45, 50): 159}, {}, "has 159.*per=100_000"),
        ({(45, 50): -0.1}, {}, "negative"),
        ({(50, 45): 0.1}, {}, "lower end first"),
        ({"old": 0.1}, {}, "neither a number nor a band"),
        ({45: 0.1}, {}, "both its ends"),
        ({(0, 5): np.nan}, {}, "finite"),
        ({}, {}, "needs a band"),
        (0.05, {}, "needs bands"),
        (TABLE.assign(Rate=[0.1, None, 0.3, 0.4]), {}, "Row 2"),
        (TABLE, {"rate": "mx"}, "no column 'mx'"),
        (TABLE, {"rate": "Rate", "risk": "Rate"}, "not both"),
        ({(0, 5): 0.1}, {"rate": "mx"}, "Leave them out"),
        (TABLE, {"per": 0}, "positive"),
        (TABLE, {"scale": (2, 1)}, "reversed"),
        (TABLE, {"scale": -1}, "cannot be -1"),
        (TABLE, {"scale": stats.norm(1, 1)}, "positive numbers"),
        (TABLE, {"scale": rb.Unknown()}, "cannot be rb.Unknown"),
    ],
)
def test_bad_rates_are_refused(bands, options, message):
    with refused(message):
        rb.Rates(bands, **options)


def test_a_registrys_labels_with_units_are_read():
    labels = ["00 years", "01-04 years", "05-84 years", "85+ years"]
    assert rb.Rates(dict.fromkeys(labels, 0.001)).edges.tolist() == [0, 1, 5, 85, np.inf]
