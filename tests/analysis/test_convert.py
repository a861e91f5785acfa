import numpy as np
import pytest

import robustbayes as rb
from tests.helpers import refused, two_by_two, warns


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
