from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import robustbayes as rb
from robustbayes.fitting.conditional import Conditional
from tests import reference
from tests.helpers import made_up, pairs, refused, two_by_two, warns

# These tests are of the coefficients, whatever bias they would bring to an average.
pytestmark = pytest.mark.filterwarnings("ignore:With so few people for each term")

GLMS = ["mid", "esoph", "esoph_expanded", "infert", "birthwt", "singapore", "nwtco", "nwtco_cc"]
CLOGITS = ["infert", "infert_pooled_multicase", "bdendo", "bdendo_missing", "singapore"]
CLOGITS += ["esoph_multicase", "nwtco_ncc", "nwtco_ncc_tied"]


def fitted(study, fit="ml", **options):
    name, column = next(iter(study.sample.columns.items()))
    sides = ({name: column.label(end(column.values))} for end in (np.min, np.max))
    return rb.bounds(study, rb.Contrast(*sides), draws=200, fit=fit, **options).coefficients


def assert_equals_r(found, values):
    np.testing.assert_allclose(
        found["estimate"], list(values["coef"].values()), rtol=1e-6, atol=1e-7
    )
    np.testing.assert_allclose(found["se"], list(values["se"].values()), rtol=1e-6)


@pytest.mark.parametrize("name", GLMS)
def test_logistic_fit_equals_glm(name):
    entry = reference.r_value(f"glm_{name}")
    study = rb.CaseControl(entry["formula"], reference.table(entry["data"]))
    assert_equals_r(fitted(study, tau=0.01), entry["values"])


def test_firth_fit_equals_brglm2_and_names_the_separation():
    entry = reference.r_value("firth_endometrial")
    study = rb.CaseControl(entry["formula"], reference.table(entry["data"]))
    with refused(r"Separation: 'NV' .*NV = 1 \(no controls\).*firth"):
        fitted(study)
    with warns("Only Firth's penalty"):
        assert_equals_r(fitted(study, fit="firth"), entry["values"])


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("name", CLOGITS)
def test_conditional_fit_equals_clogit(name):
    entry = reference.r_value(f"clogit_{name}")
    formula, sets = reference.without_strata(entry["formula"])
    study = rb.Matched(formula, reference.table(entry["data"]), sets=sets)
    found = fitted(study)
    assert_equals_r(found, entry["values"])
    value, _, information = study.sample.likelihood.evaluate(found["estimate"].to_numpy())
    assert value == pytest.approx(entry["values"]["loglik"], rel=1e-8)
    np.testing.assert_allclose(np.linalg.inv(information), entry["values"]["vcov"], rtol=1e-6)


def test_firth_adds_a_half_to_each_cell_of_a_table():
    with warns("Separation"):
        row = rb.bounds(two_by_two(8, 42, 0, 100), "exposed", fit="firth")["odds_ratio"]
    assert row.estimate_low == pytest.approx(8.5 * 100.5 / (0.5 * 42.5), rel=1e-7)


@pytest.mark.parametrize("counts", [(8, 42, 0, 100), (50, 0, 0, 50), (0, 900000, 1, 4000000)])
def test_separation_stops_only_maximum_likelihood(counts):
    with refused("Separation: 'exposed'.*firth"):
        rb.bounds(two_by_two(*counts), "exposed", fit="ml")
    with warns("Separation: 'exposed'.*not set by the data"):
        row = rb.bounds(two_by_two(*counts), "exposed")["odds_ratio"]
    a, b, c, d = np.add(counts, 0.5)
    assert row.estimate_low == pytest.approx(a * d / (b * c), rel=1e-6)


def test_a_huge_finite_odds_ratio_is_not_separation():
    row = rb.bounds(two_by_two(100000, 1, 1, 100000), "exposed", fit="ml")["odds_ratio"]
    assert row.estimate_low == pytest.approx(1e10, rel=1e-6)


def test_separation_by_a_continuous_term_is_named():
    data = made_up(200).assign(case=lambda d: (d.z0 > 0.3).astype(int))
    with refused("Separation: .*'z0'"):
        rb.bounds(rb.CaseControl("case ~ x + z0", data), "x", fit="ml")


def test_conditional_separation_has_firth_as_its_remedy():
    with refused("Separation.*firth"):
        rb.bounds(pairs(5, 9, 0, 20), "exposed", fit="ml")
    with warns("Separation"):
        row = rb.bounds(pairs(5, 9, 0, 20), "exposed", fit="firth")["odds_ratio"]
    assert row.estimate_low == pytest.approx(9.5 / 0.5, rel=1e-6)


def enumerated(matrix, is_case, sizes, beta):
    total, start = 0.0, 0
    for size in sizes:
        eta, own = matrix[start : start + size] @ beta, is_case[start : start + size]
        subsets = [eta[list(rows)].sum() for rows in combinations(range(size), int(own.sum()))]
        total, start = total + own @ eta - logsumexp(subsets), start + size
    return total


def test_several_cases_equal_the_sum_over_subsets():
    random, sizes = np.random.default_rng(3), np.array([2, 5, 7, 8, 6, 9, 7])
    is_case = (
        np.concatenate(
            [np.arange(n) < d for n, d in zip(sizes, [1, 2, 3, 3, 5, 4, 1], strict=True)]
        )
        * 1.0
    )
    matrix, betas = (
        random.normal(size=(sizes.sum(), 2)),
        random.normal(size=(3, 2)) * [[1], [5], [20]],
    )
    model = Conditional(matrix, is_case, sizes)
    wanted = [enumerated(matrix, is_case, sizes, beta) for beta in betas]
    np.testing.assert_allclose(model.values(betas), wanted, rtol=1e-10)
    data = pd.DataFrame(matrix, columns=["a", "b"]).assign(
        y=is_case, s=np.repeat(np.arange(7), sizes)
    )
    penalised = minimize(
        lambda b: (
            -enumerated(matrix, is_case, sizes, b)
            - np.linalg.slogdet(model.evaluate(b).information)[1] / 2
        ),
        np.zeros(2),
    )
    found = fitted(rb.Matched("y ~ a + b", data, sets="s"), fit="firth")
    np.testing.assert_allclose(found["estimate"], penalised.x, atol=1e-4)


@pytest.mark.parametrize(("size", "cases"), [(9, 3), (200, 70)])
def test_firths_gradient_for_several_cases_is_the_slope_of_the_penalty(size, cases):
    random = np.random.default_rng(4)
    matrix, beta = random.normal(size=(3 * size, 4)), random.normal(size=4)
    model = Conditional(matrix, np.tile(np.arange(size) < cases, 3) * 1.0, np.full(3, size))

    def penalty(point):
        return np.linalg.slogdet(model.evaluate(point).information)[1] / 2

    slopes = [(penalty(beta + step) - penalty(beta - step)) / 2e-4 for step in 1e-4 * np.eye(4)]
    found, _ = model.firth_terms(beta, np.linalg.inv(model.evaluate(beta).information))
    np.testing.assert_allclose(found, slopes, atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e4, 0), (1, 2015)])
def test_conditional_fit_ignores_units(wilms, scale, shift):
    data = rb.datasets.load("wilms_nested").assign(age_y=lambda d: d.age_y * scale + shift)
    found = fitted(rb.Matched("case ~ unfav + stage34 + age_y", data, sets="set"))
    np.testing.assert_allclose(found.mul([1, 1, scale], axis=0), fitted(wilms), rtol=1e-8)


@pytest.mark.parametrize("size", [1500, 2000])
def test_a_huge_set_beside_small_ones_is_stable(size):
    """With so many rows, conditioning and fitting an intercept agree to about 1/size."""
    data = made_up(size).assign(s="large")
    alone = fitted(rb.Matched("case ~ x + z0", data, sets="s"))
    np.testing.assert_allclose(
        alone, fitted(rb.CaseControl("case ~ x + z0", data))[1:], rtol=4 / size
    )
    concordant = pd.DataFrame({"s": list("aabb"), "case": [1, 0] * 2, "x": [1, 1, 0, 0], "z0": 0.5})
    both = fitted(rb.Matched("case ~ x + z0", pd.concat([data, concordant]), sets="s"))
    np.testing.assert_allclose(both, alone, rtol=1e-8)


def test_poisson_fit_equals_statsmodels():
    import statsmodels.api as sm

    data = rb.datasets.load("wilms")
    peer = sm.GLM(
        data.rel,
        sm.add_constant(data[["unfav", "age_y"]]),
        sm.families.Poisson(),
        exposure=data.edrel,
    ).fit(tol=1e-13)
    found = fitted(rb.Cohort("rel ~ unfav + age_y", data, person_time="edrel"))
    np.testing.assert_allclose(found, np.column_stack([peer.params, peer.bse]), rtol=1e-6)
