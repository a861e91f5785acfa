import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

import robustbayes as rb
from tests.helpers import made_up, quantile_error, warns


@pytest.mark.parametrize("measure", ["rate", "risk"])
def test_many_centres_do_not_shift_the_interval(measure):
    """In a balanced study the centres drop out, and the exposed's 640 events settle their rate."""
    data = pd.DataFrame({"centre": np.repeat(np.arange(80), 2), "x": [0, 1] * 80, "n": 4000})
    data["y"] = 4 + 4 * data.x
    study = (
        rb.Cohort("y ~ x + C(centre)", data, person_time="n")
        if measure == "rate"
        else rb.Cohort("cbind(y, n - y) ~ x + C(centre)", data)
    )
    row = rb.bounds(study, "x", draws=4000)[f"{measure}_exposed"]
    exact = gamma(640.5, scale=1 / 320_000)
    assert (row.lower, row.upper) == pytest.approx(
        exact.ppf([0.025, 0.975]), abs=quantile_error(4000) * exact.std()
    )


def test_firths_risks_add_up_to_the_cases_seen():
    data = made_up(3000, covariates=8)
    data = data[(data.case == 0) | (data.index % 20 == 0)].assign(x=lambda d: d.index // 20 % 2)
    study = rb.Cohort("case ~ x + " + " + ".join(f"z{j}" for j in range(8)), data)
    result = rb.bounds(study, "x", fit="firth", draws=400)
    cases = result["risk_reference"].estimate_low / (
        1 - result["attributable_fraction"].estimate_low
    )
    assert cases == pytest.approx(data.case.mean())


def test_totals_beside_counts_are_noticed():
    data = {"x": [0, 1], "deaths": [30, 60], "n": [1000, 1000], "years": [9000, 8000]}
    with warns("row's totals, leave out counts="):
        rb.Cohort("deaths ~ x", data, counts="n", person_time="years")


def test_rows_lost_by_outcome_are_noticed():
    data = rb.datasets.load("wilms")
    odd = data.index % 2 == 1
    for lost, count in ((odd & (data.rel == 0), 2), (odd, 1)):
        with warns("missing values|0% of the cases.*too high") as seen:
            rb.Cohort("rel ~ unfav + age_y", data.assign(age_y=data.age_y.mask(lost)))
        assert len(seen) == count


def test_greenland_drescher_says_when_fixed_exposures_matter():
    data = {"x": [0, 1], "y": [900, 450], "n": [3600, 50]}
    study = rb.Cohort("cbind(y, n) ~ x", data)
    sampled = rb.classical.sobel(study, "x")["etiologic_fraction"].se
    with warns(f"sample of a population, it is {sampled:.3g} and not"):
        rb.classical.greenland_drescher(study, "x")


def test_whole_rows_lost_by_chance_are_not_taken_for_selection():
    data = pd.DataFrame({"x": [0, 1] * 20, "z": np.arange(40.0), "y": [20, 20, 20, 300] * 10})
    data.loc[[0, 1, 3, 7], "z"] = np.nan
    with warns("missing values") as seen:
        rb.Cohort("cbind(y, n - y) ~ x + z", data.assign(n=1000))
    assert len(seen) == 1
