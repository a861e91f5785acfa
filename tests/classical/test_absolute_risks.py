"""The plug-in risks against R, closed forms and the jackknife."""

import ast

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import robustbayes as rb
from robustbayes.classical.absolute_risks import absolute_risks
from robustbayes.designs.questions import build_question
from tests import reference
from tests.helpers import PROFILE, nested, two_by_two

FORMULA = "cbind(cases, controls) ~ x + z"
CELLS = pd.DataFrame(
    {
        "s": np.repeat(["a", "b"], 4),
        "z": [0, 0, 1, 1] * 2,
        "x": [0, 1] * 4,
        "cases": [100, 150, 120, 360, 40, 180, 30, 270],
        "controls": [400, 200, 160, 160, 200, 300, 50, 150],
    }
)
SIZES = {"a": 9, "b": 1}


def plug_in(study, exposure, tau=None, **asked):
    question = build_question(study, exposure, **asked)
    prior, arms = study.knowledge(tau, question).member(), question.arms
    return absolute_risks(study, arms.settings, arms.profile.strata, question.scope, prior)


def figures(found):
    """The two risks and their difference, and then their standard errors."""
    rows = found.comparable([""], 0.95)
    return np.array([[row.estimate for row in rows], [row.se for row in rows]])


def test_langholz_and_borgans_risks_and_errors_equal_r(wilms):
    values = reference.r_value("langholz_borgan_nwtco")["values"]
    for j, time in enumerate(values["times"]):
        found = plug_in(wilms, "unfav", rb.AtRisk("n_at_risk"), at=PROFILE, window=(0, time))
        for arm in (0, 1):
            wanted = values[f"profile{arm}"]
            risk, se = figures(found)[:, arm]
            assert risk == pytest.approx(wanted["risk"][j], rel=1e-6)
            assert se / (1 - risk) == pytest.approx(wanted["se_cumhaz"][j], rel=1e-6)


def test_sets_of_several_cases_recover_a_known_risk():
    """Five cases and five controls of 2,000; weighting all ten alike would give too little."""
    random, sets = np.random.default_rng(0), []
    x = np.repeat([1, 0], [400, 1600])
    for number in range(600):
        cases = random.choice(2000, 5, replace=False, p=4.0**x / np.sum(4.0**x))
        controls = random.choice(np.delete(np.arange(2000), cases), 5, replace=False)
        rows = {"x": x[np.r_[cases, controls]], "case": np.repeat([1, 0], 5)}
        sets.append(pd.DataFrame(rows).assign(set=number, time=number + 1))
    found = plug_in(nested(pd.concat(sets), "case ~ x"), "x", rb.AtRisk(2000))
    risks, errors = figures(found)[:, :2]
    truth = -np.expm1(-600 * 5 / np.sum(4.0**x) * np.array([1, 4]))
    assert (abs(risks - truth) < 3 * errors).all()
    assert (errors < 0.03 * truth).all()


def test_a_two_by_two_table_follows_bayes_rule():
    a, b, c, d, tau = 96, 104, 109, 666, 0.2
    odds = tau / (1 - tau) * (c + d) / (a + b) * np.array([b / d, a / c])
    variances = np.array([1 / b + 1 / d, 1 / a + 1 / c]) - 1 / (a + b) - 1 / (c + d)
    wanted = odds / (1 + odds)
    risks, errors = figures(plug_in(two_by_two(a, b, c, d), "exposed", tau))[:, :2]
    np.testing.assert_allclose(risks, wanted, rtol=1e-7)
    np.testing.assert_allclose(errors, wanted * (1 - wanted) * np.sqrt(variances), rtol=1e-6)


def test_a_saturated_cohort_has_binomial_errors_and_a_wald_interval_when_large():
    study = rb.Cohort("cbind(y, n) ~ e", {"e": [0, 1], "y": [2e5, 3e5], "n": [8e5, 2e5]})
    *_, difference = plug_in(study, "e").comparable([""], 0.9)
    se = np.sqrt(0.2 * 0.8 / 1e6 + 0.6 * 0.4 / 5e5)
    assert (difference.estimate, difference.se) == pytest.approx((0.4, se), rel=1e-6)
    ends = (np.array([difference.lower, difference.upper]) - 0.4) / se
    np.testing.assert_allclose(ends, [-1.6449, 1.6449], atol=0.01)


def test_person_time_has_poisson_errors():
    study = rb.Cohort("y ~ e", {"e": [0, 1], "y": [40, 90], "t": [8e3, 6e3]}, person_time="t")
    rates, errors = figures(plug_in(study, "e"))
    np.testing.assert_allclose(rates, [0.005, 0.015, 0.01], rtol=1e-7)
    np.testing.assert_allclose(errors**2, [40 / 64e6, 90 / 36e6, 40 / 64e6 + 90 / 36e6], rtol=1e-6)


def jackknife(analyse, data, groups):
    """Standard errors from leaving out each person in turn, within groups of fixed size.

    `groups` labels the cells of cases and then those of controls.
    """
    counts, without = np.r_[data["cases"], data["controls"]], []
    for left_out in np.eye(len(counts), dtype=int):
        cases, controls = np.split(counts - left_out, 2)
        without.append(analyse(data.assign(cases=cases, controls=controls))[0])
    variance = 0
    for rows in (np.array(groups) == label for label in set(groups)):
        spread = np.cov(np.array(without)[rows].T, aweights=counts[rows], ddof=0)
        variance += (counts[rows].sum() - 1) * np.diag(spread)
    return np.sqrt(variance)


def fitting_exactly(predictor):
    """Cells on which errors that trust the model equal those that do not."""
    people = 10 * (CELLS["cases"] + CELLS["controls"])
    cases = np.round(people * expit(predictor)).astype(int)
    return CELLS.assign(cases=cases, controls=people - cases)


@pytest.mark.parametrize(
    ("strata", "tau", "groups"),
    [
        (None, 0.3, "11111111 00000000"),
        ("s", rb.ByStratum({"a": 0.05, "b": 0.4}, population=SIZES), "AAAABBBB aaaabbbb"),
        ("s", rb.ByStratum(overall=0.15, population=SIZES), "11111111 aaaabbbb"),
    ],
)
def test_case_control_errors_equal_the_jackknifes(strata, tau, groups):
    def analyse(data):
        return figures(plug_in(rb.CaseControl(FORMULA, data, strata=strata), "x", tau))

    data = fitting_exactly(-1 + CELLS["x"] + 1.5 * CELLS["z"])
    wanted = jackknife(analyse, data, list(groups.replace(" ", "")))
    np.testing.assert_allclose(analyse(data)[1], wanted, rtol=0.003)


def test_a_cohorts_errors_equal_the_jackknifes():
    """The covariate all but settles the outcome, so it matters who was sampled."""

    def analyse(data):
        return figures(plug_in(rb.Cohort(FORMULA, data), "x"))

    data = fitting_exactly(-3 + 0.5 * CELLS["x"] + 6 * CELLS["z"])
    np.testing.assert_allclose(analyse(data)[1], jackknife(analyse, data, [0] * 16), rtol=0.003)


def test_the_classical_estimators_import_nothing_of_the_engine():
    engine = {"scenarios", "envelope", "risks", "curves", "source_population", "baseline", "draws"}
    for path in (reference.ROOT / "robustbayes" / "classical").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                parts = {*node.module.split("."), *(alias.name for alias in node.names)}
                assert not parts & engine, path.name
