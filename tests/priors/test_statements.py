"""What a class says of itself is true of the computation, and it drops no argument."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustbayes as rb
from robustbayes.priors.strata import Strata
from tests.helpers import RANGE, refused, stratified, warns

LOOSE = rb.Quantiles({0.01: 0.001, 0.99: 0.003})
HELD = rb.Quantiles({0.1: 0.001, 0.9: 0.003}, support=(0.0005, 0.01))


def six(prior):
    return Strata(list("abcdef"), list(range(6)), (prior,) * 6, None, np.ones(6))


def test_loose_mass_adds_over_strata_at_one_but_not_at_zero():
    assert six(LOOSE).loose_mass == pytest.approx(stats.binom.sf(0, 6, 0.01))
    assert six(rb.Quantiles({0.1: 0.001}, support=(0, 0.01))).loose_mass == pytest.approx(1e-6)


def test_loose_mass_adds_over_sets_as_far_as_they_are_independent(wilms):
    together, smooth, independent = (
        rb.SamplingFraction(LOOSE, dependence=link).resolve(wilms.sets).loose_mass
        for link in ("together", "smooth", "independent")
    )
    assert together == pytest.approx(0.01)
    assert 0.025 < smooth < 0.1
    assert independent == pytest.approx(stats.binom.sf(0, 571, 0.01))


@pytest.mark.parametrize(
    "prior",
    [HELD, rb.Range(*RANGE, 0.9, (0, 0.1)), rb.Contaminated(0.002, 0.1), rb.Prior.beta(2, 900)],
    ids=repr,
)
def test_a_class_with_a_random_part_says_how_its_copies_are_linked(wilms, prior):
    assert "independent" in six(prior).condition()
    assert "move together" in rb.SamplingFraction(prior).resolve(wilms.sets).condition()


def test_ranges_claim_no_link(wilms):
    assert "independent" not in six(rb.Range(*RANGE)).condition()
    stated = rb.AtRisk(1500, 4100, dependence="independent").resolve(wilms.sets)
    assert stated.condition().endswith("whether or not the sets' fractions are independent")


def test_each_shape_is_named_as_it_is():
    assert "uniformly distributed over the rest of 0% to 5%" in str(
        rb.Range(*RANGE, 0.9, (0, 0.05))
    )
    member = rb.Quantiles({0.5: 0.002}, support=(0, 0.008)).member()
    assert "uniform up to 0.2% and then log-uniform" in str(member)
    assert member.quantile(np.array([0.25, 0.75])) == pytest.approx([0.001, 0.004])
    assert "within the stated limits (0.1% to 0.5%" in six(rb.Range(*RANGE)).member().condition()
    assert "within the stated limits" not in six(HELD).member().condition()


def test_an_unknown_overall_tau_is_not_said_to_be_free_in_each_stratum():
    study, _, sizes = stratified("bladder_cancer", "smoker")
    tau = rb.ByStratum(overall=rb.Unknown(), population=sizes)
    said = rb.bounds(study, "smoker", tau=tau, draws=100).sentence()
    assert said.endswith("whatever share of the population are cases.")


def test_an_argument_without_effect_is_pointed_out():
    with warns("support= has no effect"):
        assert "support=(0.0, 0.1)" in repr(rb.Range(*RANGE, support=(0, 0.1)))
    for make, known in ((rb.AtRisk, "n"), (rb.SamplingFraction, rb.Range(0.1, 0.1))):
        with warns("dependence='smooth' has no effect"):
            make(known, dependence="smooth")


@pytest.mark.parametrize(
    "stated",
    [
        rb.AtRisk("a", "b", dependence="smooth", source="a census"),
        rb.SamplingFraction(HELD, source="a census"),
        rb.ByStratum(overall=RANGE, population={"a": 1}, source="a census"),
        rb.ByStratum(pd.Series({(0, 1): 0.1}).rename_axis(["old", "male"]), source="a census"),
        rb.elicit.cohort_size(400, 0.1, time_unit="days", start=3, source="a census"),
        rb.Prior(stats.beta(2, b=90), source="a census"),
    ],
    ids=lambda stated: type(stated).__name__,
)
def test_repr_is_code_that_keeps_the_source(stated):
    assert "source='a census'" in repr(stated)
    assert repr(eval(repr(stated))) == repr(stated)


def test_repr_keeps_the_figures_as_they_were_given():
    assert repr(rb.Prior.between(*RANGE, 0.9)) == "rb.Prior.between(0.001, 0.005, mass=0.9)"
    assert repr(rb.AtRisk(1500, "most")) == "rb.AtRisk(1500, 'most')"


def test_a_source_that_allows_anything_is_named():
    with refused("'a guess' allows a tau of 0 or 1"):
        rb.elicit.sources({"a survey": 0.002, "a guess": rb.Unknown()})


def test_a_source_follows_the_prior_that_is_used():
    base = rb.Prior.beta(2, 900, source="a survey")
    assert rb.Contaminated(base, 0.1, source="a panel").member().sources == ["a panel; a survey"]
    assert "95% of its prior, from a survey" in rb.elicit.sources({"one": base}).source
    assert base.drawn(np.array([0.1, 0.2])).sources == []


def test_a_distribution_with_a_random_parameter_is_refused():
    import pymc as pm

    with refused("itself random"):
        rb.Prior(pm.Beta.dist(pm.Uniform.dist(2, 20), 2400))
