"""Formulas against R's glm. Fitted values are compared, so that codings may differ."""

import json

import numpy as np
import pytest
import statsmodels.api as sm

from tests.formulas.designs import FIXTURES, design, people

FITS = json.loads((FIXTURES / "fits.json").read_text())
PEOPLE, BEYOND = people(), people("beyond.csv")


@pytest.mark.parametrize("right", FITS)
def test_a_formula_fits_as_in_r(right):
    expected, built = FITS[right], design(right, PEOPLE)
    size = np.abs(built.matrix).max(axis=0)
    fit = sm.GLM(PEOPLE.case.to_numpy(), built.matrix / size, sm.families.Binomial()).fit(tol=1e-12)
    assert len(built.terms) == expected["rank"]
    assert fit.deviance == pytest.approx(expected["deviance"], abs=1e-6)
    np.testing.assert_allclose(built.matrix[:25] / size @ fit.params, expected["fitted"], atol=1e-6)
    if expected["beyond"]:
        outside = built.build({name: BEYOND[name].to_numpy(float) for name in built.columns})
        np.testing.assert_allclose(outside / size @ fit.params, expected["beyond"], atol=1e-6)


@pytest.mark.parametrize("right", FITS)
def test_a_row_means_the_same_alone_and_the_data_stay_as_they_were(right):
    built = design(right, PEOPLE)
    frame = {name: column.values for name, column in built.columns.items()}
    for name, values in frame.items():
        if built.columns[name].levels is None:
            np.testing.assert_array_equal(values, PEOPLE[name])
        values.flags.writeable = False
    for row in (0, 7, 299):
        alone = built.build({name: values[row : row + 1] for name, values in frame.items()})
        np.testing.assert_allclose(alone[0], built.matrix[row], atol=1e-12)


@pytest.mark.parametrize(
    "right",
    [
        "ns(age, 4)",
        "bs(age, df=6)",
        "poly(age, 3)",
        "scale(age)",
        "cr(age, df=3, constraints='center')",
        "cut(age, quantile(age), include.lowest=TRUE)",
    ],
)
def test_grouped_rows_get_the_knots_and_centres_of_their_people(right):
    counts = np.where(PEOPLE.age > 60, 5, 1)
    grouped = design(right, PEOPLE, counts.astype(float))
    expanded = design(right, PEOPLE.loc[PEOPLE.index.repeat(counts)])
    np.testing.assert_allclose(grouped.matrix.repeat(counts, axis=0), expanded.matrix, atol=1e-10)
