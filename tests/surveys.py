"""A made-up survey design on the Wilms cohort. fixtures/surveys/make.R builds the same one."""

import json

import pytest

import robustbayes as rb
from tests import reference

FORMULA = "rel ~ unfav + stage34 + age_y"
DESIGN = {"weights": "weight", "clusters": "psu", "strata": "stratum"}
SURVEY = rb.Survey(**DESIGN)


def surveyed():
    """24 clusters in 4 strata, with labels that repeat and weights that go with the outcome."""
    data = rb.datasets.load("wilms")
    row = data.index.to_numpy()
    psu = (row // 4 + 2 * data.stage34 * (row % 3 == 0)) % 6
    weight = 1 + row % 5 + 2 * data.unfav * data.rel + psu % 2
    return data.assign(stratum=row % 4, psu=psu, weight=weight, size=10 + 5 * (row % 4))


def from_r(key):
    """svyglm's coefficients and standard errors."""
    return json.loads((reference.FROZEN.parent / "surveys" / "fits.json").read_text())[key]


def extension(key):
    """An entry of the reference folder; the test skips without it."""
    path = reference.FOLDER / "expected_extensions.json"
    if not path.is_file():
        pytest.skip("set ROBUSTBAYES_REFERENCE to the folder of reference values")
    return json.loads(path.read_text())[key]


def fitted(result):
    return [*result.coefficients["estimate"], *result.coefficients["se"]]
