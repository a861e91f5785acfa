import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.classical import bruzzi, greenland_drescher, lui, lui_coverage, sobel, whittemore
from robustbayes.classical.intervals import fieller
from tests import reference
from tests.helpers import made_up, pairs, refused, stratified, two_by_two, warns

UNRELIABLE = pytest.mark.filterwarnings("ignore:Whittemore's estimator is unreliable")


def whittemores(name, formula):
    data = rb.datasets.load(name).assign(rate=lambda d: d.rate_per_100000 / 1e5)
    return rb.CaseControl(f"cbind(cases, controls) ~ {formula}", data)


@UNRELIABLE
@pytest.mark.parametrize(
    ("name", "formula", "known", "wanted"),
    [
        ("breast_cancer", "late_first_birth + age", False, (0.14800, 0.03116)),
        (
            "breast_cancer",
            "late_first_birth + age + over_12_years_education",
            False,
            (0.10433, 0.03833),
        ),
        ("breast_cancer", "late_first_birth", False, (0.17114, 0.02887)),
        ("breast_cancer", "late_first_birth + age", True, (0.13963, 0.03427)),
        ("bladder_cancer", "smoker + age", False, (0.29960, 0.19684)),
        ("bladder_cancer", "smoker", False, (0.39760, 0.10488)),
        ("bladder_cancer", "smoker + age", True, (0.30148, 0.19231)),
    ],
)
def test_whittemores_examples(name, formula, known, wanted):
    options = {"rates": "rate", "population": "population_thousands"} if known else {}
    found = whittemore(whittemores(name, formula), formula.split()[0], **options)
    assert (found.estimate, found.se) == pytest.approx(wanted, abs=5e-6)
    assert found.strata["fraction"] @ found.strata["weight"] == pytest.approx(found.estimate)


def test_whittemores_intervals_advice_and_warning():
    study, rates, sizes = stratified("bladder_cancer", "smoker")
    with warns("75% of the controls are exposed, and sparse strata"):
        found = whittemore(study, "smoker")
        known = whittemore(study, "smoker", rates=rates, population=sizes)
    assert known.estimate == pytest.approx(0.30148, abs=5e-6)
    assert found.interval("log1m") == pytest.approx((-0.2150, 0.5962), abs=5e-5)
    assert found.interval("wald") == pytest.approx((-0.0862, 0.6854), abs=5e-5)
    assert found.interval() == pytest.approx((0.0637, 0.7290), abs=5e-5)
    assert (
        whittemore(
            whittemores("breast_cancer", "late_first_birth + age"), "late_first_birth"
        ).method
        == "wald"
    )


def test_whittemore_refuses_what_it_cannot_do(study):
    with refused("'z0' is continuous"):
        whittemore(rb.CaseControl("case ~ x + z0", made_up(100)), "x")
    data = {"x": [1, 0, 1, 0], "s": list("aabb"), "y": [5, 5, 2, 1], "n": [9, 9, 0, 0]}
    with refused(r"no controls: \(s = b\)"):
        whittemore(rb.CaseControl("cbind(y, n) ~ x + s", data), "x")
    with refused("write 0.0003"):
        whittemore(
            whittemores("bladder_cancer", "smoker + age"),
            "smoker",
            rates="rate_per_100000",
            population="population_thousands",
        )
    with refused("quadratic"):
        whittemore(study, "alc80").interval("quadratic")


def test_luis_example():
    found = lui(pairs(12, 43, 7, 121))
    assert (found.estimate, found.se) == pytest.approx((0.25162, 0.04063), abs=5e-6)
    printed = {
        "wald": (0.1720, 0.3312),
        "log": (0.1834, 0.3453),
        "logit": (0.1805, 0.3391),
        "log1m": (0.1676, 0.3272),
        None: (0.1675, 0.3254),
    }
    for method, wanted in printed.items():
        assert found.interval(method) == pytest.approx(wanted, abs=5e-5)


def test_luis_sparse_rule_and_a_negative_fraction():
    assert lui(pairs(3, 9, 0, 8)).estimate == pytest.approx(13 / 22 * 9 / 9.5)
    found = lui(pairs(10, 10, 20, 60))
    assert (found.estimate, found.preventable_fraction) == pytest.approx((-0.2, 1 / 6))
    assert "Preventable fraction" in str(found)
    with refused("does not exist"):
        found.interval("logit")


@pytest.mark.parametrize(
    ("inputs", "coverage", "length"),
    [
        (
            (6.14, 0.30, 0.24, 183),
            (0.948, 0.953, 0.956, 0.949, 0.950),
            (0.158, 0.161, 0.158, 0.159, 0.157),
        ),
        ((1, 0.5, 0.25, 20), (0.938, 0, 0, 0.976, 0.950), (1.580, 0.932, 0.817, 1.984, 1.450)),
        (
            (2, 0.5, 0.25, 20),
            (0.943, 0.840, 0.908, 0.982, 0.983),
            (1.076, 0.848, 0.707, 1.284, 0.994),
        ),
        (
            (4, 0.8, 0.4, 20),
            (0.955, 0.931, 1.000, 0.967, 0.996),
            (0.832, 0.678, 0.675, 1.059, 0.825),
        ),
    ],
)
def test_luis_exact_coverage(inputs, coverage, length):
    found = lui_coverage(
        **dict(zip(("odds_ratio", "exposed_cases", "case_only", "pairs"), inputs, strict=True))
    )
    np.testing.assert_allclose(found[["coverage", "mean_length"]].T, [coverage, length], atol=5e-4)


@pytest.mark.parametrize("name", ["esoph_fraction", "birthwt_fraction", "wilms_rate_fraction"])
def test_greenland_drescher_equals_the_printed_matrices(name):
    entry = reference.expected(name)
    options = {"person_time": entry["person_time"]} if entry["person_time"] else {}
    study = getattr(rb, entry["design"])(
        entry["formula"], reference.table(entry["data"]), **options
    )
    found = greenland_drescher(study, entry["exposure"])
    assert {"estimate": found.estimate, "se": found.se} == pytest.approx(entry["values"], rel=1e-6)


def test_the_frequency_matched_variance_equals_the_delta_method():
    """Numerical derivatives in the cell counts, which are multinomial within each stratum."""
    data = rb.datasets.load("bladder_cancer")
    data[["cases", "controls"]] *= 10**5

    def found(frame):
        return greenland_drescher(
            rb.CaseControl("cbind(cases, controls) ~ smoker", frame, strata="age"), "smoker"
        )

    base, variance = found(data), 0.0
    for side in ("cases", "controls"):
        for row in range(0, 12, 2):
            moved = data.copy()
            moved.loc[[row, row + 1], side] += [1, -1]
            first, second = data.loc[[row, row + 1], side]
            variance += (
                (found(moved).estimate - base.estimate) ** 2 * first * second / (first + second)
            )
    assert base.se == pytest.approx(np.sqrt(variance), rel=0.02)  # expected, not observed, counts


@pytest.mark.parametrize("name", ["singapore", "esoph", "esoph_crude", "birthwt"])
def test_estimates_equal_rs_af(name):
    for kind, design, estimator in (
        ("cc", rb.CaseControl, bruzzi),
        ("cohort", rb.Cohort, greenland_drescher),
    ):
        entry = reference.r_value(f"AFglm_{name}_{kind}")
        study = design(entry["formula"], reference.table(entry["data"]))
        found = estimator(study, entry["formula"].split()[2])
        assert found.estimate == pytest.approx(entry["values"]["AF"], rel=1e-6)
        if kind == "cc":
            assert found.se**2 == pytest.approx(
                entry["values"]["not_from_peer"]["var_sandwich_corrected"], rel=1e-6
            )


def test_matched_bruzzi_equals_rs_af():
    entry = reference.r_value("AFclogit_singapore")
    formula, sets = reference.without_strata(entry["formula"])
    found = bruzzi(rb.Matched(formula, reference.table(entry["data"]), sets=sets), "Everhotbev")
    assert found.estimate == pytest.approx(entry["values"]["AF"], rel=1e-6)
    assert found.se**2 == pytest.approx(
        entry["values"]["not_from_peer"]["var_sandwich_corrected"], rel=1e-6
    )


def test_impact_fractions_of_a_continuous_exposure_on_many_rows():
    """The closed form of Greenland and Drescher's Table 3, at a size where rows × rows is 80 GB."""
    random = np.random.default_rng(0)
    data = pd.DataFrame({"case": np.repeat([1, 0], 50_000)})
    data["dose"] = random.normal(2 + 0.28 * data.case)
    study = rb.CaseControl("case ~ dose", data)
    found = greenland_drescher(study, "dose", reference=0)
    assert found.estimate == pytest.approx(1 - np.exp(-0.28 * 2.14), abs=4 * found.se)
    shifted = greenland_drescher(study, "dose", target=lambda dose: dose - 1)
    assert shifted.estimate == pytest.approx(1 - np.exp(-0.28), abs=4 * shifted.se)


@pytest.fixture(scope="module")
def cohort():
    return rb.Cohort("rel ~ C(stage) + C(unfav)", rb.datasets.load("wilms"))


def test_sobel_equals_brute_force(cohort):
    found = sobel(cohort, "stage")
    for name, wanted in reference.expected("wilms_sobel")["values"].items():
        quantity, _, level = name.rstrip("]").partition("[")
        row = found[quantity, level or None]
        assert (row.estimate, row.lower, row.upper) == pytest.approx(wanted, rel=1e-6)


def test_etiologic_fractions_of_subsets_add_up(cohort):
    parts = [
        sobel(cohort, "stage", levels=levels)["etiologic_fraction"].estimate
        for levels in ([2], [3, 4])
    ]
    assert sum(parts) == pytest.approx(sobel(cohort, "stage")["etiologic_fraction"].estimate)


def test_sobels_variance_under_sampling_by_exposure_equals_simulation():
    random, sizes, shares = np.random.default_rng(0), (4000, 1500), np.array([0.9, 0.1])
    cells = np.array(
        [[0.05, 0.08, 0.55, 0.32], [0.06, 0.24, 0.24, 0.46]]
    )  # (case, stratum) by level
    counts = np.stack(
        [random.multinomial(n, p, 20_000) / n for n, p in zip(sizes, cells, strict=True)], 1
    )
    ill, people = counts[..., :2], counts[..., :2] + counts[..., 2:]
    fractions = (
        shares[1]
        * (ill[:, 1] - people[:, 1] * ill[:, 0] / people[:, 0]).sum(1)
        / (ill.sum(2) @ shares)
    )
    data = {
        "x": np.repeat([0, 1], 4),
        "y": [1, 1, 0, 0] * 2,
        "s": [0, 1] * 4,
        "n": (cells.T * sizes).T.ravel(),
    }
    study = rb.Cohort("y ~ x + s", data, counts="n")
    row = sobel(study, "x", sampling="by_exposure", population={0: 90, 1: 10})["etiologic_fraction"]
    assert row.estimate == pytest.approx(fractions.mean(), abs=0.05 * row.se)
    assert row.se == pytest.approx(fractions.std(), rel=4 / np.sqrt(40_000))
    with refused("needs population="):
        sobel(study, "x", sampling="by_exposure")["etiologic_fraction"]


@pytest.mark.parametrize(
    ("top", "bottom", "shape"), [(9, 5, "interval"), (9, 1, "two_rays"), (1, 1, "whole_line")]
)
def test_fiellers_set_solves_its_inequality(top, bottom, shape):
    lower, upper, found = fieller(top, bottom, [[1, 0.3], [0.3, 1]], 1.96)
    grid = np.linspace(-60, 60, 10_007)
    inside = (top - grid * bottom) ** 2 <= 1.96**2 * (1 - 0.6 * grid + grid**2)
    assert found == shape
    assert (inside == ((lower <= grid) & (grid <= upper)) ^ (shape == "two_rays")).all()


def test_sobel_reports_unbounded_sets_and_names_empty_cells():
    found = sobel(rb.Cohort("cbind(y, n) ~ x", {"x": [0, 1], "y": [1, 20], "n": [99, 80]}), "x")
    assert found["standardized_risk_ratio"].shape == "two_rays"
    assert "infinity" in str(found)
    data = {"x": [0, 1, 0], "s": list("aab"), "y": [5, 9, 4], "n": [20, 20, 20]}
    with refused(r"Nobody is in these cells: \(x = 1, s = b\)"):
        sobel(rb.Cohort("cbind(y, n) ~ x + s", data), "x")


def test_estimators_refuse_other_designs(study):
    for estimator, wrong in (
        (lui, study),
        (sobel, study),
        (whittemore, pairs(1, 2, 3, 4)),
        (greenland_drescher, pairs(1, 2, 3, 4)),
    ):
        with refused("This estimator needs"):
            estimator(wrong, "exposed")
    assert greenland_drescher(
        two_by_two(20, 80, 50, 50), "exposed"
    ).preventable_fraction == pytest.approx(0.375)
