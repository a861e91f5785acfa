import numpy as np
import pytest

import robustbayes as rb
from tests.helpers import ENDS, estimates, refused, two_by_two, warns


@pytest.mark.parametrize("cells", [(160, 40, 60, 140), (96, 104, 109, 666), (300, 700, 90, 60)])
def test_with_the_number_of_controls_the_intervals_are_those_of_the_table(cells):
    table = rb.bounds(two_by_two(*cells), "exposed", tau=0.002)
    ratio, controls = table["odds_ratio"], cells[2] + cells[3]
    found = rb.convert_odds_ratio(
        ratio.estimate_low,
        (ratio.lower, ratio.upper),
        exposed_controls=cells[2] / controls,
        controls=controls,
        tau=0.002,
    )
    assert "95% interval" in found.sentence()
    for name in ("risk_reference", "risk_exposed", "risk_difference", "attributable_fraction"):
        ours, wanted = found[name], table[name]
        slack = 0.05 * (wanted.upper - wanted.lower)
        np.testing.assert_allclose(
            [ours.lower, ours.upper], [wanted.lower, wanted.upper], atol=slack, rtol=0
        )


def test_without_it_the_limits_are_not_called_an_interval():
    result = rb.convert_odds_ratio(2.4, (1.5, 3.8), exposed_controls=0.3, tau=0.01)
    assert "95%" not in str(result)
    assert "controls=" in str(result)


def test_figures_that_cannot_serve():
    with refused("only together"):
        rb.convert_odds_ratio(2.4, (1.5, 3.8), controls=400)
    with refused("only together"):
        rb.convert_odds_ratio(2.4, exposed_controls=0.3, controls=400)
    with refused("Give the interval"):
        rb.convert_odds_ratio(2.4, level=0.9)
    with warns("narrower than 20 controls"):
        rb.convert_odds_ratio(2.4, (1.5, 3.8), exposed_controls=0.3, controls=20)


def test_a_published_odds_ratio_gives_the_tables_bounds():
    table = rb.bounds(two_by_two(600, 400, 490, 510), "exposed", tau=(0.05, 0.15))
    row = table["odds_ratio"]
    published = row.estimate_low, (row.lower, row.upper)
    narrow = rb.convert_odds_ratio(*published, exposed_controls=0.49, tau=(0.05, 0.15))
    np.testing.assert_allclose(
        np.sort(estimates(narrow), axis=0), np.sort(estimates(table), axis=0)
    )
    ignorant = rb.bounds(two_by_two(600, 400, 490, 510), "exposed")
    for name in ("risk_ratio", "risk_difference"):
        found, wanted = (
            [getattr(r[name], end) for end in ENDS]
            for r in (rb.convert_odds_ratio(*published), ignorant)
        )
        assert found == pytest.approx(wanted, rel=1e-6)


def test_bad_published_figures():
    with refused("within its interval"):
        rb.convert_odds_ratio(2, (2.5, 3))
    with refused("exposed_controls"):
        rb.convert_odds_ratio(2, (1, 4), tau=0.01)
    with warns("centred on 1.69"):
        rb.convert_odds_ratio(2.4, (1.1, 2.6))
    with warns("no sampling error"):
        bare = rb.convert_odds_ratio(9)
    assert bare["risk_difference"].upper == pytest.approx(0.5)
    assert "95%" not in str(bare)
