"""Formulas written with NumPy, pandas and formulaic, against those libraries' own answers."""

import formulaic
import numpy as np
import pandas as pd
import pytest

from tests.formulas.designs import design, people
from tests.helpers import refused, warns

D = people()


@pytest.mark.parametrize(
    "term",
    [
        "np.maximum.reduce([age, bmi, sbp / 3])",
        "np.logical_or.reduce([age > 60, bmi > 30, x == 1])",
        "np.sum([age > 60, bmi > 30, x == 1], axis=0)",
        "np.mean([age, bmi], axis=0)",
        "np.isin(stage, [1, 2], invert=True)",
        "np.interp(age, [40, 50], [0, 1], left=-1, right=3)",
        "np.searchsorted([40, 60], age, side='right')",
        "np.polyval([1, 2, 3], bmi)",
        "np.sinc(bmi)",
        "np.invert(age > 50)",
        "np.int32(bmi)",
        "np.vander(bmi, 3)[:, 0]",
        "age.rsub(100).floordiv(7)",
        "age.where(age > 50).fillna(0)",
        "age.apply(np.log)",
        "bmi.astype(np.int8)",
        "stage.replace([3, 4], [2, 3])",
        "grade.cat.codes",
        "smoke.isin({'never', 'former'})",
        "smoke.str.contains('R$', case=False)",
        "smoke.str.upper().str.slice(0, 1).eq('N')",
        "smoke.str.len()",
        "age.values if True else bmi",
    ],
)
def test_a_term_is_what_python_makes_of_it(term):
    expected = np.asarray(eval(term, {"np": np}, dict(D.items())), dtype=float)
    built = design(f"I({term})", D)
    np.testing.assert_allclose(built.matrix[:, 1], expected)
    one = built.build({name: column.values[[3]] for name, column in built.columns.items()})
    np.testing.assert_allclose(one[:, 1], expected[[3]])


@pytest.mark.parametrize(
    "right",
    [
        "x + 2:age",
        "0 + x + 1",
        "center(bs(age, df=4))",
        "bs(age, 5, None, 3, False, 0, 120)",
        "bs(age, knots=np.nanpercentile(age, [30, 60]))",
        "cr(age, df=4, cyclic=True)",
        "C(stage, contr.helmert(False))",
    ],
)
def test_columns_and_names_are_formulaics(right):
    expected, built = formulaic.model_matrix(right, D), design(right, D)
    np.testing.assert_allclose(built.matrix, expected.to_numpy(dtype=float), atol=1e-12)
    assert built.terms == list(expected.columns)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("np.sort(age)", "other rows"),
        ("I(age - np.nanmean(age))", "other rows"),
        ("I(age / np.sum([age, bmi]))", "other rows"),
        ("np.isin(stage, x, invert=True)", "other rows"),
        ("np.clip(age, 1, 2, out=bmi)", "out= cannot"),
        ("age.to_csv('a.csv')", "not known"),
        ("smoke.cat.codes", "no declared order"),
    ],
)
def test_refusals(term, message):
    with refused(message):
        design(term, D)


def test_a_count_of_levels_that_is_also_a_level_names_no_reference():
    with warns("may count the levels"):
        built = design("C(stage, contr.treatment(4))", D)
    assert (built.base_level("stage"), built.chosen_bases("stage", "named")) == (4, [])


def test_a_formula_that_r_fits_in_part_is_named():
    """R's model matrices for these three have ranks 7, 8 and 8."""
    with warns("takes in 'sex'. R would leave that out"):
        assert len(design("age:sex + sex:smoke", D).terms) == 8
    assert len(design("sex:smoke + age:sex", D).terms) == 8
    assert len(design("sex + age:sex + sex:smoke", D).terms) == 8


def test_a_grouped_table_does_not_hide_a_missing_code():
    table = pd.DataFrame({"case": 0, "score": [1, 2, 3, 4, 9]})
    with warns("'score' has the value 9"):
        design("score", table, counts=np.array([50.0, 80, 60, 30, 25]))
    design("score", table, counts=np.array([50.0, 80, 60, 30, 1]))
