"""A labelled file's codes in a formula, and the reference that a formula names."""

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from tests.formulas.designs import design, people
from tests.helpers import refused, warns

CODED = people().assign(edu=lambda d: d.stage.map({1: 1, 2: 2, 3: 5, 4: 8}))[["case", "edu", "age"]]
DOSES = pd.DataFrame({"dose": [1, 2, 3], "cases": [100, 50, 150], "controls": [100, 100, 100]})


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path_factory.mktemp("files") / "study.dta"
    labels = {1: "primary", 2: "secondary", 5: "college", 8: "doctorate"}
    pyreadstat.write_dta(CODED, path, variable_value_labels={"edu": labels})
    return rb.read(path)


@pytest.mark.parametrize(
    ("right", "in_codes"),
    [
        *((same, same) for same in ("I(edu == 2 | age > 75)", "I(edu >= 3)", "I(2 < edu)")),
        *((same, same) for same in ("log(edu)", "as.numeric(edu)", "I(edu * age)", "poly(edu, 2)")),
        *((same, same) for same in ("I(edu %in% c(1, 5))", "pmin(edu, 5)", "cut(edu, c(0, 2, 9))")),
        *((same, same) for same in ("C(edu, Treatment(5))", "as.numeric(factor(edu))")),
        ("I(edu == 'college')", "I(edu == 5)"),
        ("I(edu >= 'secondary')", "I(edu >= 2)"),
        ("I(edu %in% c('primary', 8))", "I(edu %in% c(1, 8))"),
    ],
)
def test_codes_and_labels_mean_what_the_codes_mean_without_labels(labelled, right, in_codes):
    np.testing.assert_allclose(design(right, labelled).matrix, design(in_codes, CODED).matrix)


def fraction(term, data=DOSES, **options):
    study = rb.CaseControl(f"cbind(cases, controls) ~ {term}", data)
    result = rb.bounds(study, "dose", tau=1e-6, draws=200, **options)
    return result["attributable_fraction"].estimate_low


@pytest.mark.parametrize(
    "term",
    [
        "C(dose, Treatment(2))",
        "C(dose, Treatment(reference=2))",
        "C(dose, contr.treatment(base=2))",
        "C(dose, contr.treatment(3, base=2))",
        "C(dose, contr.treatment, base=2)",
        "C(dose, contr.SAS(2))",
        "relevel(factor(dose), ref='2')",
        "relevel(factor(dose), 2)",
        "factor(dose, levels=c(2, 1, 3))",
    ],
)
def test_the_formulas_reference_is_the_default(term):
    # Against dose 2 the odds ratios are 2 and 3.
    assert fraction(term) == pytest.approx(1 - (100 / 2 + 50 + 150 / 3) / 300, abs=1e-4)
    assert fraction(term, reference=1) == pytest.approx(0, abs=1e-4)


def test_a_named_reference_comes_before_a_plain_one_and_settles_a_doubtful_one():
    for doses in (["none", "some", "much"], pd.Categorical(["a", "some", "z"])):
        found = fraction("relevel(dose, 'some')", DOSES.assign(dose=doses))
        assert found == pytest.approx(0.5, abs=1e-4)


def test_a_position_that_looks_like_another_level_is_announced():
    with warns("is a position.*means 1"):
        found = fraction("relevel(factor(dose), ref=2)", DOSES.assign(dose=[0, 1, 2]))
    assert found == pytest.approx(0.5, abs=1e-4)


def test_two_references_are_refused():
    data = people().assign(dose=lambda d: d.stage)
    study = rb.CaseControl("case ~ C(dose, Treatment(2)) + x + x:C(dose, Treatment(3))", data)
    with refused("more than one reference"):
        rb.bounds(study, "dose", tau=0.01, draws=200)


def test_base_levels():
    built = design(
        "C(stage, Treatment(3)) + relevel(smoke, 'former') + sex + C(x, Sum) + age", people()
    )
    bases = {name: built.base_level(name) for name in built.columns}
    former = built.columns["smoke"].code("former")
    assert bases == {"stage": 3, "smoke": former, "sex": 0, "x": None, "age": None}
