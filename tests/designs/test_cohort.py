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
    """The penalty alone would add half a case for each of 10 terms."""
    data = made_up(3000, covariates=8)
    data = data[(data.case == 0) | (data.index % 20 == 0)].assign(x=lambda d: d.index // 20 % 2)
    study = rb.Cohort("case ~ x + " + " + ".join(f"z{j}" for j in range(8)), data)
    result = rb.bounds(study, "x", fit="firth", draws=400)
    cases = result["risk_reference"].estimate_low / (
        1 - result["attributable_fraction"].estimate_low
    )
    assert cases * len(data) == pytest.approx(data.case.sum(), abs=1.5)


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


@pytest.mark.parametrize("layout", ["counts", "cbind"])
def test_a_table_of_counts_warns_of_selection_as_its_people_would(layout):
    data = pd.DataFrame({"x": [0, 1] * 3, "z": [0, 0, 1, 1, np.nan, np.nan]})
    data = data.assign(y=[250] * 4 + [500] * 2, n=[9500] * 4 + [0] * 2)
    long = data.melt(["x", "z"]).assign(case=lambda rows: rows.variable == "y")
    with warns("Dropped"), warns("took out 50% of the cases, but 2.5% of the cohort"):
        if layout == "counts":
            rb.Cohort("case ~ x + z", long, counts="value")
        else:
            rb.Cohort("cbind(y, n) ~ x + z", data)
