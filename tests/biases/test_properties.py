"""What must hold of any bounds under biases, against populations that are written out in full."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import robustbayes as rb
from tests.helpers import ENDS, RANGE, WILMS, assert_same, estimates, nested, two_by_two

RECALL = rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.96, 0.99))
REFUSALS = rb.Selection(controls=(0.6, 1))
DIET = rb.Confounding(exposure_ratio=2, outcome_ratio=3)
TRUTHS = ["risk_reference", "risk_exposed", "risk_difference", "risk_ratio"]
TRUTHS += ["attributable_fraction"]


def bounds(study, bias, exposure="alc80", **options):
    return rb.bounds(study, exposure, bias=bias, **{"tau": RANGE, "draws": 100} | options)


def ends(result, columns=ENDS[:2]):
    return result.table.set_index("quantity")[columns]


@pytest.mark.parametrize("at", [None, {"tob10": 1}, {"tob10": 1, "agegp": "55-64"}])
@pytest.mark.parametrize(
    "bias", [rb.Selection(cases=1, controls=1), rb.Misclassification(sensitivity=1, specificity=1)]
)
def test_no_bias_gives_the_plain_analysis(study, bias, at):
    plain, found = (bounds(study, own, at=at, draws=4000) for own in (None, bias))
    assert_same(plain, found, ENDS[:2], rtol=1e-6)
    wanted, limits = (ends(own, ENDS[2:]).drop("number_needed") for own in (plain, found))
    assert (abs(limits - wanted).max(axis=1) < 0.04 * np.ptp(wanted.to_numpy(), axis=1)).all()
    beside = found.table[[f"uncorrected_{end}" for end in ENDS]]
    np.testing.assert_array_equal(beside, plain.table[ENDS])


def test_a_confounder_without_strength_gives_the_plain_analysis(study):
    cohort = rb.Cohort("rel ~ unfav + stage", rb.datasets.load("wilms"))
    none = rb.Confounding(exposure_ratio=1, outcome_ratio=5)
    for own, exposure, tau in [(study, "alc80", RANGE), (cohort, "unfav", None)]:
        plain, found = (ends(bounds(own, b, exposure, tau=tau)) for b in (None, none))
        np.testing.assert_allclose(found, plain.loc[found.index], rtol=1e-6)


def test_the_order_of_a_list_does_not_matter(study):
    one, other = bounds(study, [RECALL, REFUSALS, DIET]), bounds(study, [DIET, REFUSALS, RECALL])
    assert one.table.equals(other.table)
    assert one.sentence() == other.sentence()


@pytest.mark.parametrize(
    ("narrow", "wide"),
    [
        (rb.Selection(controls=(0.8, 0.9)), rb.Selection(controls=(0.6, 1), cases=(0.9, 1.1))),
        (rb.Misclassification(sensitivity=(0.85, 0.9), specificity=0.97), RECALL),
        (DIET, rb.Confounding(exposure_ratio=3, outcome_ratio=3)),
        (rb.Confounding(exposure_ratio=30), rb.Confounding()),
        (rb.Confounding(never_protects=True), rb.Confounding()),
        (REFUSALS, [REFUSALS, DIET]),
    ],
)
def test_a_wider_box_never_narrows_an_interval(study, narrow, wide):
    inner, outer = (ends(bounds(study, own), ENDS).loc[TRUTHS] for own in (narrow, wide))
    gaps = (outer - inner) * [-1, 1, -1, 1]
    assert (gaps >= -1e-6 * inner.abs()).all(axis=None)


def test_bounds_hold_a_dense_grid_of_the_box(esoph):
    study, tau = rb.CaseControl("case ~ alc80 + tob10", esoph), (0.05, 0.6)
    found = ends(bounds(study, [RECALL, REFUSALS], tau=tau)).loc[TRUTHS].to_numpy()
    grid = []
    for se, sp, s0 in product([0.8, 0.87, 0.95], [0.96, 0.975, 0.99], [0.6, 0.8, 1]):
        point = [rb.Misclassification(sensitivity=se, specificity=sp), rb.Selection(controls=s0)]
        grid.append(ends(bounds(study, point, tau=tau)).loc[TRUTHS].to_numpy())
    reached = np.column_stack([np.min(grid, axis=0)[:, 0], np.max(grid, axis=0)[:, 1]])
    assert (abs(found - reached).max(axis=1) <= 0.005 * np.ptp(found, axis=1)).all()


def population(random, confounded):
    """Shares and risks by covariate, hidden confounder and exposure, and the confounder's caps."""
    shares = random.dirichlet(np.full(12, 4.0)).reshape(2, 3, 2)
    risks = expit(random.normal(-1.5, 0.7, (2, 3 if confounded else 1, 2))) * np.ones((2, 3, 2))
    among = shares / shares.sum(axis=1, keepdims=True)
    exposure_ratio = np.exp(np.abs(np.log(among[..., 1] / among[..., 0])).max())
    return shares, risks, exposure_ratio, (risks.max(axis=1) / risks.min(axis=1)).max()


def truths(shares, risks):
    reference, exposed = np.einsum("zu,zut->t", shares.sum(axis=2), risks)
    tau = np.sum(shares * risks)
    return tau, [reference, exposed, exposed - reference, exposed / reference, 1 - reference / tau]


def counted(cases, controls):
    """A table of so many people that rounding does not matter, from (covariate, exposure) cells."""
    z, x = np.divmod(np.arange(4), 2)
    cells = {"cases": cases.ravel(), "controls": controls.ravel()}
    return pd.DataFrame({name: np.rint(1e8 * own) for name, own in cells.items()}).assign(z=z, x=x)


SATURATED = "cbind(cases, controls) ~ x * z"


@pytest.mark.parametrize("seed", range(12))
def test_no_confounder_within_the_caps_escapes_them(seed):
    shares, risks, exposure_ratio, outcome_ratio = population(np.random.default_rng(seed), True)
    tau, true = truths(shares, risks)
    cases, others = (shares * risks).sum(axis=1), (shares * (1 - risks)).sum(axis=1)
    bias = rb.Confounding(exposure_ratio=exposure_ratio, outcome_ratio=outcome_ratio)
    sampled, cohort = counted(cases, others / 3), counted(cases, others)
    first = ends(bounds(rb.CaseControl(SATURATED, sampled), bias, "x", tau=tau)).loc[TRUTHS]
    second = ends(bounds(rb.Cohort(SATURATED, cohort), bias, "x", tau=None)).loc[TRUTHS]
    assert ((first.estimate_low <= true) & (true <= first.estimate_high)).all()
    np.testing.assert_allclose(first, second, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_selection_and_recall_are_undone_exactly(seed):
    shares, risks, *_ = population(np.random.default_rng(seed), False)
    tau, true = truths(shares, risks)

    def sampled(people, entry, se, sp):
        return people.sum(axis=1) * [1, entry] @ [[sp, 1 - sp], [1 - se, se]]

    table = counted(
        sampled(shares * risks, 1.2, 0.9, 0.93), sampled(shares * (1 - risks), 0.7, 0.75, 0.97)
    )
    bias = [
        rb.Selection(cases=1.2, controls=0.7),
        rb.Misclassification(
            sensitivity={"cases": 0.9, "controls": 0.75},
            specificity={"cases": 0.93, "controls": 0.97},
        ),
    ]
    found = ends(bounds(rb.CaseControl(SATURATED, table), bias, "x", tau=tau)).loc[TRUTHS]
    np.testing.assert_allclose(found, np.column_stack([true, true]), rtol=1e-4, atol=1e-6)


def strengths(e_value):
    return rb.Confounding(exposure_ratio=e_value, outcome_ratio=e_value)


@pytest.mark.parametrize("reference", [0, 1])
@pytest.mark.parametrize("others", [[], [RECALL, REFUSALS]])
def test_a_confounder_as_strong_as_the_e_value_just_explains_the_effect(study, others, reference):
    options = {"tau": (0.005, 0.02), "reference": reference}
    others = others if reference == 0 else []
    estimate, limit = bounds(study, others, **options).e_value()
    assert 1 < limit < estimate
    row = bounds(study, [*others, strengths(estimate)], **options)["risk_ratio"]
    assert (row.estimate_high if reference else row.estimate_low) == pytest.approx(1, abs=1e-4)


def test_every_route_to_one_population_gives_one_e_value():
    """Two strata whose ratios differ, so that the averaged ratio would give another answer."""
    cases = np.array([[0.475 * 0.05, 0.025 * 0.3], [0.05 * 0.02, 0.45 * 0.03]])
    others = np.array([[0.475, 0.025], [0.05, 0.45]]) - cases
    cohort, sampled = counted(cases, others), counted(cases, others / 5)
    study, tau = rb.CaseControl(SATURATED, sampled), cases.sum()
    by_stratum = rb.ByStratum(dict(enumerate(2 * cases.sum(axis=1))), population={0: 1, 1: 1})
    results = [
        bounds(rb.Cohort(SATURATED, cohort), None, "x", tau=None),
        bounds(study, None, "x", tau=tau),
        bounds(study, None, "x", tau=tau, fit="weighting"),
        bounds(rb.CaseControl(SATURATED, sampled, strata="z"), None, "x", tau=by_stratum),
    ]
    found = [result.e_value()[0] for result in results]
    assert found == pytest.approx([found[0]] * 4, rel=1e-4)
    row = bounds(study, strengths(found[0]), "x", tau=tau)["risk_ratio"]
    assert row.estimate_low == pytest.approx(1, abs=1e-4)


def test_where_nothing_is_averaged_the_e_value_is_the_risk_ratios():
    profile = {"stage34": 0, "age_y": 3}
    results = [
        bounds(nested(formula=WILMS), None, "unfav", tau=rb.AtRisk(1500, 4100), at=profile),
        bounds(two_by_two(96, 104, 109, 666), None, "exposed", tau=(0.1, 0.3)),
        rb.convert_odds_ratio(2.4, (1.5, 3.8), tau=0.1, exposed_controls=0.3, controls=400),
    ]
    for result in results:
        ratios = np.array([result["risk_ratio"].estimate_low, result["risk_ratio"].lower])
        assert result.e_value() == pytest.approx(ratios + np.sqrt(ratios * (ratios - 1)))


def test_an_interval_that_holds_no_effect_has_an_e_value_of_one():
    estimate, limit = bounds(two_by_two(22, 78, 18, 82), None, "exposed").e_value()
    assert limit == 1 < estimate


def test_a_prior_on_selection_divides_the_odds_ratio_by_its_draws():
    """With a huge table and a lognormal prior, the odds ratio's limits have a closed form."""
    study = two_by_two(96_000_000, 104_000_000, 109_000_000, 666_000_000)
    bias = rb.Selection(cases=stats.lognorm(0.2))
    row = bounds(study, bias, "exposed", draws=4000)["odds_ratio"]
    wanted = 96 * 666 / (104 * 109) * np.exp(0.2 * 1.959964 * np.array([0, -1, 1]))
    assert [row.estimate_low, row.lower, row.upper] == pytest.approx(wanted, rel=2e-3)


def test_the_posterior_lies_within_the_bounds_and_confounding_leaves_it_two_sided(study):
    result = rb.compare(study, "alc80", tau=RANGE, bias=[REFUSALS, DIET], method="importance")
    outer, inner = (ends(own, ENDS[2:]).loc[TRUTHS] for own in (result.bounds, result.posterior))
    assert ((outer.lower <= inner.lower) & (inner.upper <= outer.upper)).all()
    lower, upper = result.posterior.probability("risk_difference", above=0.005)
    assert lower < upper - 0.2
    assert {"risk_difference_low", "risk_difference_high"} <= {*result.posterior.idata.posterior}
    assert "at least 95% credible interval" in result.posterior.sentence()
    assert (np.diff(estimates(result.posterior)) > 0).all()
    assert result.agrees is None
