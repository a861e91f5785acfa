"""What a formula may say beyond R's own forms, what it may not, and its limits."""

import pickle

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.formulas.functions import FUNCTIONS
from tests.formulas.designs import design, people
from tests.helpers import refused, warns

D = people()


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("max(age, 50)", np.maximum(D.age, 50)),
        (
            "min(age, sbp / 2, bmi * 2)",
            pd.concat([D.age, D.sbp / 2, D.bmi * 2], axis=1).min(axis=1),
        ),
        ("exp10(x)", 10.0**D.x),
        ("np.add(age > 50, bmi > 27)", 1 * (D.age > 50) + 1 * (D.bmi > 27)),
        ("{age**2 // 7 % 5}", D.age**2 // 7 % 5),
        ("I(not x and age > 50 or diabetic)", (D.x == 0) & (D.age > 50) | D.diabetic),
        ("I(stage in [1, 4])", D.stage.isin([1, 4])),
        ("age.clip(upper=60)", D.age.clip(upper=60)),
        ("age.between(40, 60, inclusive='left')", (D.age >= 40) & (D.age < 60)),
        ("(age > 50).astype(int)", D.age > 50),
        ("smoke.str.startswith('n')", D.smoke == "never"),
        ("stage.map({1: 0, 2: 5, 3: 5, 4: 9})", D.stage.map({1: 0, 2: 5, 3: 5, 4: 9})),
        ("stage.replace([3, 4], 2)", D.stage.clip(upper=2)),
        (
            "np.select([age < 40, age < 60], [1, 2], 5)",
            np.select([D.age < 40, D.age < 60], [1, 2], 5),
        ),
        ("np.digitize(age, [40, 60])", np.digitize(D.age, [40, 60])),
        ("standardize(age)", (D.age - D.age.mean()) / D.age.std(ddof=0)),
        ("center(age)", D.age - D.age.mean()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_pythons_forms(term, expected):
    np.testing.assert_allclose(design(term, D).matrix[:, 1], np.asarray(expected, dtype=float))


def test_whole_numbers_never_wrap_round():
    matrix = design("C(income) + I(income^5)", D.assign(income=D.stage * 100_000)).matrix
    np.testing.assert_allclose(matrix[:, -1], (D.stage * 1e5) ** 5)


def test_a_constant_finds_its_value_in_single_precision():
    data = D.assign(dose=(D.stage / 10).astype("float32"))
    np.testing.assert_array_equal(design("I(dose > 0.1)", data).matrix[:, 1], D.stage > 1)


def test_terms_keep_their_names():
    assert design("factor(x) * sex + I(age^2) + {bmi/10} + ns(sbp, df=2)", D).terms == [
        *("Intercept", "C(x)[T.1]", "sex[T.male]", "I(age ** 2)", "bmi / 10"),
        *("ns(sbp, df=2)[1]", "ns(sbp, df=2)[2]", "C(x)[T.1]:sex[T.male]"),
    ]


@pytest.mark.parametrize(
    "name", ["log", "C", "I", "np", "c", "T", "pi", "Sum", "cut", "np.log", "in"]
)
def test_a_column_is_never_taken_for_the_function_of_its_name(name):
    right = "log({0}) + I({0} * np.log(age)) + C(stage, Sum) + cut({0}, c(0, 27, 99))"
    renamed = design(right.format(name), D.rename(columns={"bmi": name}))
    np.testing.assert_array_equal(renamed.matrix, design(right.format("bmi"), D).matrix)


@pytest.mark.parametrize(
    "arguments", ["", "age", "age, bmi", "age, bmi, sbp", "sex, 2", "age, 'a'"]
)
@pytest.mark.filterwarnings("ignore:The formula compares")
def test_every_function_works_row_by_row_or_is_refused(arguments):
    data = D[["case", "x", "age", "bmi", "sbp", "sex"]].head(40)
    for name in FUNCTIONS:
        try:
            built = design(f"x + {name}({arguments})", data)
        except rb.RobustBayesError:
            continue
        frame = {key: column.values for key, column in built.columns.items()}
        for key in set(frame) - {"sex"}:
            np.testing.assert_array_equal(frame[key], data[key], err_msg=name)
        some = built.build({key: values[[5, 2]] for key, values in frame.items()})
        np.testing.assert_allclose(some, built.matrix[[5, 2]], atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("np.log(age, bmi)", "takes 1 argument, not 2"),
        ("sqrt(age, out=bmi)", "arguments do not fit"),
        ("I(age - max(age))", "depends on other rows"),
        ("I(bmi > median(bmi))", "depends on other rows"),
        ("np.cumsum(age)", "depends on other rows"),
        ("np.random.normal(age)", "not known"),
        ("eval('1') + age", "not known"),
        ("I(age[0] * x)", "Rows cannot be picked"),
        ("I(40 < age < 60)", "cannot be chained"),
        ("I(x && diabetic)", "Write &"),
        ("I(stage == c(1, 2))", "use %in%"),
        ("x + age > 50", "is not a term"),
        ("x + age * 2", "is not a term"),
        ("x + (1 | stage)", "one part"),
        ("x - 1", "keep its intercept"),
        ("I(sex * 2)", "'sex' is a factor"),
        ("I(smoke > 'former')", "have no order"),
        ("I(grade > 'middle')", "Did you mean 'mid'"),
        ("I(x == 'yes')", "none can equal"),
        ("as.numeric(smoke)", "no declared order"),
        ("I(log(age - 50) > 1)", "not a usable number"),
        ("cut(age, c(30, 50, 80))", "no level at age = 30.*include.lowest"),
        ("factor(stage, levels=1:3)", "no level at stage = 4"),
        ("relevel(smoke, 'nevr')", "Did you mean 'never'"),
        ("ns(packs, 8)", "falls on an end"),
        ("ns(age, df=3, knots=50)", "not both"),
        ("poly(stage, 4)", "distinct values"),
        ("poly(age, bmi)", "one number"),
        ("I(" * 2000 + "age" + ")" * 2000, "nests too many"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(right, message):
    with refused(message):
        design(right, D)


def test_a_label_of_nobody_is_named():
    with warns("compares 'smoke' with 'curent'.*Did you mean 'current'"):
        design("I(smoke == 'curent' | x == 1)", D)


WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 40))).add_prefix("z")
EVERY = " + ".join(WIDE.columns)


@pytest.mark.parametrize(
    "right",
    [
        *(f"{name}(z0, 1e9)" for name in ("bs", "ns", "cr", "cc", "poly", "cut")),
        f"({EVERY})^30",
        EVERY.replace("+", "*"),
        ":".join(f"I({name} > 0)" for name in WIDE.columns),
        "ns(z0, 40) * ns(z1, 40)",
        "C(z0 * 1)",
        "I(z0 %in% 1:1e12)",
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_past_the_limit_is_refused(right):
    with refused("limit"):
        design(right, WIDE.assign(case=0))


def test_a_high_power_of_few_terms_is_within_the_limit():
    assert len(design("(x + age + bmi)^1000000", D).terms) == 8


def test_a_design_can_be_sent_to_another_process():
    built = design("ns(age, 3) + C(stage, Treatment(2)) + I(sex == 'male')", D)
    frame = {name: column.values[:3] for name, column in built.columns.items()}
    np.testing.assert_allclose(pickle.loads(pickle.dumps(built)).build(frame), built.matrix[:3])
