import subprocess
import sys
from dataclasses import FrozenInstanceError
from itertools import pairwise

import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit
from statsmodels.stats.contingency_tables import Table2x2

import robustbayes as rb
from robustbayes.errors import collecting
from tests import reference
from tests.helpers import ENDS, RANGE, assert_same, made_up, refused, two_by_two, warns

MANSKI = (600, 400, 490, 510)
CELLS = st.tuples(*[st.integers(15, 400)] * 4)


def ends(row):
    return row.estimate_low, row.estimate_high


def test_manskis_example():
    result = rb.bounds(two_by_two(*MANSKI), "exposed", tau=(0.05, 0.15))
    assert ends(result["risk_exposed"]) == pytest.approx((0.06054, 0.17769), abs=5e-6)
    assert ends(result["risk_reference"]) == pytest.approx((0.03964, 0.12158), abs=5e-6)
    assert ends(result["risk_ratio"]) == pytest.approx((1.46150, 1.52725), abs=5e-6)
    assert ends(result["risk_difference"]) == pytest.approx((0.02090, 0.05611), abs=5e-6)
    ignorant = rb.bounds(two_by_two(*MANSKI), "exposed")
    assert ends(ignorant["risk_ratio"]) == pytest.approx((1, 1.56122), abs=5e-6)
    assert ends(ignorant["risk_difference"]) == pytest.approx((0, 0.11091), abs=5e-6)
    assert ends(ignorant["risk_exposed"]) == (0, 1)


@pytest.mark.parametrize(
    "name",
    [
        "esoph_averaged",
        "esoph_profile_wide",
        "mid_profile",
        "mid_profile_wide",
        "wilms_known",
        "wilms_range",
        "two_turns",
    ],
)
def test_brute_force_values(name):
    entry = reference.expected(name)
    study = rb.CaseControl(
        entry["formula"],
        reference.table(entry["data"]),
        counts="n" if name == "two_turns" else None,
    )
    result = rb.bounds(study, entry["exposure"], tau=tuple(entry["tau"]), at=entry["at"])
    reference.assert_matches(result, entry["values"])


@given(CELLS, st.booleans(), st.floats(-9, 3), st.floats(0, 8))
def test_a_table_equals_bayes_rule_on_a_dense_grid(cells, null, start, width):
    a, b, c, d = (*cells[:2], *cells[:2]) if null else cells
    tau = expit(np.linspace(start, start + width, 20001))
    exposed, unexposed = (
        tau * i / (a + b) / (tau * i / (a + b) + (1 - tau) * j / (c + d))
        for i, j in ((a, c), (b, d))
    )
    result = rb.bounds(two_by_two(a, b, c, d), "exposed", tau=(tau[0], tau[-1]), draws=100)
    wanted = {
        "risk_difference": exposed - unexposed,
        "risk_ratio": exposed / unexposed,
        "attributable_fraction": 1 - unexposed / tau,
    }
    for name, values in wanted.items():
        assert ends(result[name]) == pytest.approx((values.min(), values.max()), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("formula", "exposure"),
    [
        ("case ~ x * z0", "x"),
        ("case ~ x + bs(z0, df=4)", "x"),
        ("case ~ x * (z0 + I(z0**2))", rb.Contrast({"z0": -1}, {"z0": 1})),
        ("case ~ x + bs(z0, df=4)", rb.Contrast({"z0": 0, "x": 0}, {"z0": 1, "x": 1})),
        ("case ~ np.log(z0 + 5):x + np.log(z0 + 5)", rb.Contrast({"z0": 0}, {"z0": 2})),
    ],
)
def test_contrasts_equal_statsmodels_predictions_on_a_dense_grid(formula, exposure):
    data = made_up(400)
    fit = smf.logit(formula, data).fit(disp=0, tol=1e-12)
    sides = ({"x": 0}, {"x": 1}) if exposure == "x" else (exposure.reference, exposure.exposed)
    tau, r = (
        expit(np.linspace(logit(0.01), logit(0.95), 3001))[:, None],
        np.asarray(fit.predict(data)),
    )
    weights = tau * r / r.sum() + (1 - tau) * (1 - r) / (1 - r).sum()
    shift = logit(tau) - logit(data.case.mean())
    first, second = (
        (weights * expit(logit(np.asarray(fit.predict(data.assign(**side)))) + shift)).sum(1)
        for side in sides
    )
    with collecting(quiet=True):  # some of these models are too rich for maximum likelihood
        study = rb.CaseControl(formula, data)
        result = rb.bounds(study, exposure, tau=(0.01, 0.95), draws=100, fit="ml")
    for name, values in {
        "risk_difference": second - first,
        "risk_ratio": second / first,
        "attributable_fraction": 1 - first / tau[:, 0],
    }.items():
        assert ends(result[name]) == pytest.approx((values.min(), values.max()), rel=1e-5)


def assert_nested(results):
    for inner, outer in pairwise(
        r.table.query("quantity != 'number_needed'").set_index("quantity") for r in results
    ):
        outer = outer.loc[inner.index.intersection(outer.index)]
        inner = inner.loc[outer.index]
        slack = 1e-7 * (1 + inner[ENDS].abs().max(axis=1))
        assert (outer["lower"] <= inner["lower"] + slack).all()
        assert (outer["upper"] >= inner["upper"] - slack).all()


@given(
    st.integers(0, 1000),
    st.sampled_from([-1.0, 0.0, 1.5]),
    st.lists(st.floats(-8, 4), min_size=5, max_size=5),
)
def test_widening_a_range_never_narrows_an_interval(seed, effect, points):
    study = rb.CaseControl("case ~ x + z0", made_up(200, seed, effect=effect).round(0))
    a, b, c, d, e = expit(np.sort(points))
    assert_nested([rb.bounds(study, "x", tau=tau, draws=200) for tau in (c, (b, d), (a, e), None)])


def test_every_class_lies_between_its_member_and_its_support(study):
    prior, support = rb.Prior.between(*RANGE), (1e-5, 0.05)
    for chain in (
        [rb.Prior.between(*RANGE, mass=1), RANGE],
        [prior, rb.Contaminated(prior, 0.05, support), rb.Contaminated(prior, 0.3, support)],
        [
            rb.Quantiles({0.05: 0.001, 0.5: 0.002, 0.95: 0.005}, support),
            rb.Quantiles({0.5: 0.002}, support),
        ],
        [RANGE, rb.Range(*RANGE, mass=0.9, support=support)],
    ):
        results = [rb.bounds(study, "alc80", tau=tau) for tau in [*chain, support]]
        rows = [result["risk_difference"] for result in results]
        assert all(a.upper <= b.upper for a, b in pairwise(rows))
        assert rows[-1].lower <= min(row.lower for row in rows)


def test_class_probabilities_equal_their_definitions():
    """With endless data, the risk at τ is known, so only the class is left."""
    study = two_by_two(*[10**11] * 4)  # no effect: each risk equals τ
    prior = rb.Prior.between(0.1, 0.2, mass=1)
    for tau, above, wanted in (
        (rb.Quantiles({0.1: 0.1, 0.6: 0.2}, (0.05, 0.5)), 0.15, (0.4, 0.9)),
        (rb.Contaminated(prior, 0.2, (0.05, 0.5)), 0.3, (0, 0.2)),
        (rb.Contaminated(prior, 0.2, (0.05, 0.5)), 0.02**0.5, (0.4, 0.6)),
        (rb.Range(0.1, 0.2, mass=0.8, support=(0, 0.5)), 0.15, (0.15, 0.95)),
        (rb.Range(0.1, 0.2, mass=0.8, support=(0, 0.5)), 0.4, (0.05, 0.05)),
    ):
        found = rb.bounds(study, "exposed", tau=tau).probability("risk_exposed", above=above)
        assert found == pytest.approx(wanted, abs=2e-3)


def test_a_class_with_loose_mass_points_to_support(study):
    with warns("nearly useless.*support="):
        result = rb.bounds(study, "alc80", tau=rb.Quantiles({0.05: 0.001, 0.95: 0.005}))
    assert result["risk_exposed"].upper == 1
    assert "support=" in str(result)


def test_the_odds_ratio_interval_is_walds():
    row = rb.bounds(two_by_two(96, 104, 109, 666), "exposed", level=0.9)["odds_ratio"]
    assert (row.lower, row.upper) == pytest.approx(
        Table2x2([[96, 109], [104, 666]]).oddsratio_confint(0.1), rel=1e-6
    )


def test_pointwise_is_shorter_and_holds_the_level_at_each_tau():
    study = two_by_two(96, 104, 109, 666)
    whole, row = (
        rb.bounds(study, "exposed", tau=(0.05, 0.15), interval=kind)["risk_difference"]
        for kind in ("set", "pointwise")
    )
    assert 0.88 < (row.upper - row.lower) / (whole.upper - whole.lower) < 0.97
    held = []
    for tau in np.linspace(0.05, 0.15, 5):
        at_tau = rb.bounds(study, "exposed", tau=tau)
        held.append(
            at_tau.probability("risk_difference", above=row.lower - 1e-12)[0]
            - at_tau.probability("risk_difference", above=row.upper + 1e-12)[0]
        )
    assert min(held) == pytest.approx(0.95, abs=2e-4)
    with refused("plain range"):
        rb.bounds(study, "exposed", tau=rb.Prior.beta(2, 20), interval="pointwise")


def test_a_number_needed_through_infinity_is_two_rays():
    result = rb.bounds(two_by_two(32, 68, 30, 70), "exposed", tau=RANGE)
    row, difference = result["number_needed"], result["risk_difference"]
    assert (row.shape, row.lower, row.upper) == (
        "two_rays",
        1 / difference.lower,
        1 / difference.upper,
    )
    assert "to -infinity, or" in str(result)
    assert "changes the risk by -" in result.sentence()


def test_a_protective_exposure_has_a_preventable_fraction():
    result = rb.bounds(two_by_two(20, 80, 50, 50), "exposed", tau=1e-9)
    assert result["preventable_fraction"].estimate_low == pytest.approx(0.5 * (1 - 0.25))
    assert result.probability(
        "preventable_fraction", above=result["preventable_fraction"].lower
    ) == pytest.approx((0.975, 0.975), abs=1e-3)
    assert "lowers the risk" in result.sentence()


@pytest.mark.parametrize("tau", [1.4e-5, 1e-9, 0.999])
@pytest.mark.parametrize("formula", ["case ~ x", "case ~ x + z"])
def test_extreme_tau_keeps_its_relative_precision(tau, formula):
    from fractions import Fraction

    data = {
        "case": [1, 1, 0, 0] * 2,
        "x": [1, 0] * 4,
        "z": [0] * 4 + [1] * 4,
        "n": [300, 200, 245, 255] * 2,
    }
    t = Fraction(tau)
    exposed, unexposed = (t * i / (t * i + (1 - t) * j) for i, j in ((600, 490), (400, 510)))
    result = rb.bounds(rb.CaseControl(formula, data, counts="n"), "x", tau=tau)
    assert result["risk_difference"].estimate_low == pytest.approx(
        float(exposed - unexposed), rel=1e-7, abs=0
    )
    assert result["attributable_fraction"].estimate_low == pytest.approx(
        float(1 - unexposed / t), rel=1e-7
    )
    assert " 0.00 " not in str(result)


def test_many_levels_each_meet_the_reference(esoph):
    study = rb.CaseControl("case ~ alcgp + tob10", esoph)
    result = rb.bounds(study, "alcgp", reference="0-39g/day", tau=RANGE)
    alone = rb.bounds(study, rb.Contrast({"alcgp": "0-39g/day"}, {"alcgp": "120+"}), tau=RANGE)
    assert ends(result["risk_difference", "120+"]) == pytest.approx(ends(alone["risk_difference"]))
    assert ends(result["attributable_fraction"]) == pytest.approx(
        ends(alone["attributable_fraction"])
    )
    assert alone["attributable_fraction"].contrast == "alcgp: any other vs 0-39g/day"
    with refused("Name one"):
        result["risk_difference"]
    with refused("all the exposed levels"):
        result["attributable_fraction", "120+"]


def test_conditional_ratios_and_the_fraction_say_why_they_are_absent(esoph):
    study = rb.CaseControl("case ~ alc80 * tob10", esoph)
    with refused("interaction; set them in at="):
        rb.bounds(study, "alc80")["odds_ratio"]
    result = rb.bounds(study, "alc80", at={"tob10": 1})
    table = esoph.query("tob10 == 1").groupby(["alc80", "case"]).size().to_numpy()
    assert result["odds_ratio"].estimate_low == pytest.approx(
        table[0] * table[3] / table[1] / table[2]
    )
    with refused("leave out at="):
        result["attributable_fraction"]


def test_results_are_reproducible_and_frozen(study, bounded):
    assert_same(bounded, rb.bounds(study, "alc80", tau=RANGE), rtol=0)
    other = rb.bounds(study, "alc80", tau=RANGE, seed=7)
    assert other.about.seed == 7
    assert other["risk_difference"].upper != bounded["risk_difference"].upper
    table = bounded.table
    table["lower"] = 0.0
    assert bounded["risk_difference"].lower > 0
    with pytest.raises(FrozenInstanceError):
        bounded.about = None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "write 0.95"),
        ({"draws": 10**9}, "draws must be"),
        ({"fit": "frith"}, "Did you mean 'firth'"),
        ({"interval": "hdi"}, "Choose from 'set'"),
        ({"seed": -1}, "seed must be"),
        ({"window": (0, 1)}, "for rb.RiskSet"),
        ({"tau": rb.AtRisk(10)}, "for rb.RiskSet"),
    ],
)
def test_bad_arguments(study, options, message):
    with refused(message):
        rb.bounds(study, "alc80", **options)


def test_bounds_loads_no_heavy_package():
    code = (
        "import sys, robustbayes as rb;"
        "str(rb.bounds(rb.CaseControl('case ~ alc80 + agegp', rb.datasets.load('esoph')), "
        "'alc80'));print([m for m in ('pymc', 'arviz', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("draws", [990, 1000, 1020])
def test_a_class_that_jumps_at_the_tail_gives_the_outer_limit(study, draws):
    prior = rb.Prior.between(*RANGE)
    for tau in (rb.Quantiles({0.025: 0.001, 0.975: 0.005}), rb.Contaminated(prior, 0.025)):
        with warns("nearly useless"):
            row = rb.bounds(study, "alc80", tau=tau, draws=draws)["risk_reference"]
        assert (row.lower, row.upper) == (0, 1)
