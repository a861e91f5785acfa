"""Figures with labels reach the stratum or the end that they name."""

from collections import namedtuple
from itertools import product

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata
from robustbayes.errors import collecting
from robustbayes.priors.labels import by_set, by_stratum, labelled
from tests.helpers import refused, warns

NAMES = ["old", "male", "urban"]


def made_up_strata(random):
    """Counts in eight strata whose three columns are all 0 or 1, and a table of their figures."""
    cells = pd.DataFrame(product([0, 1], repeat=4), columns=[*NAMES, "x"])
    data = cells.assign(y=random.integers(30, 90, 16), n=random.integers(60, 90, 16))
    figures = {"tau": random.uniform(0.001, 0.2, 8), "size": random.uniform(1, 9, 8)}
    return data, pd.DataFrame(figures, pd.MultiIndex.from_product([[0, 1]] * 3, names=NAMES))


def shuffled(series, random):
    return series.reorder_levels(list(random.permutation(NAMES))).sample(
        frac=1, random_state=random
    )


def by_bayes_rule(data, figures):
    """The population's risk if nobody were exposed, from a saturated model."""
    totals, unexposed = data.groupby(NAMES).sum(), data[data.x == 0].set_index(NAMES)
    odds = figures.tau / (1 - figures.tau) * (unexposed.y / totals.y) / (unexposed.n / totals.n)
    return np.average(odds / (1 + odds), weights=figures["size"])


@pytest.mark.parametrize("seed", range(6))
def test_no_order_of_strata_levels_or_keys_changes_an_estimate(seed):
    random = np.random.default_rng(seed)
    data, figures = made_up_strata(random)
    strata = random.permutation(NAMES).tolist()
    study = rb.CaseControl("cbind(y, n) ~ x * old * male * urban", data, strata=strata)
    tau, size = (shuffled(figures[name], random) for name in figures)
    Cell = namedtuple("Cell", tau.index.names)
    for given in (tau, {Cell(*key): v for key, v in tau.items()}, dict(tau.reorder_levels(strata))):
        with collecting(
            quiet=True
        ):  # only maximum likelihood gives a saturated model its own cells
            stated = rb.ByStratum(given, population=size)
            found = rb.bounds(study, "x", tau=stated, draws=100, fit="ml")
        assert found["risk_reference"].estimate_low == pytest.approx(by_bayes_rule(data, figures))


@pytest.mark.parametrize("seed", range(4))
def test_whittemores_rates_are_matched_by_name(seed):
    random = np.random.default_rng(seed)
    data, figures = made_up_strata(random)
    formula = f"cbind(y, n) ~ x + {random.choice(NAMES)}"
    study = rb.CaseControl(formula, data, strata=random.permutation(NAMES).tolist())
    rates, sizes = (shuffled(figures[name], random) for name in figures)
    found = rb.classical.whittemore(study, "x", rates=rates, population=sizes)
    overall = np.average(figures.tau, weights=figures["size"])
    assert found.estimate == pytest.approx(1 - by_bayes_rule(data, figures) / overall)


def test_whittemore_says_how_it_reads_keys_that_strata_would_order_otherwise():
    data, figures = made_up_strata(np.random.default_rng(0))
    study = rb.CaseControl("cbind(y, n) ~ x + urban", data, strata=NAMES)
    with warns(r"rates are read as \(urban, old, male\)"):
        rb.classical.whittemore(study, "x", rates=dict(figures.tau), population=figures["size"])


def looked_up(given, *columns):
    strata = Strata.of(list(columns), len(columns[0].values))
    return by_stratum(labelled(given, "tau", float), strata, range(len(strata)), "tau")[0]


def factor(name, levels, codes=None, **options):
    codes = range(len(levels)) if codes is None else codes
    return Column(name, np.array(codes, dtype=float), tuple(levels), **options)


@pytest.mark.parametrize("levels", [("2.1", "2.10"), ("a", "A"), ("01", "1")])
def test_distinct_labels_stay_distinct(levels):
    given = {levels[1]: 2, levels[0]: 1}
    assert looked_up(given, factor("site", levels)) == [1, 2]
    with warns(f"'{levels[1]}', which the study lacks"):
        assert looked_up(given, factor("site", levels[:1])) == [1]


def test_a_files_codes_are_keys():
    sex = factor("sex", ["male", "female"], value_labels=((1.0, "male"), (2.0, "female")))
    assert looked_up({2: 20, 1: 10}, sex) == [10, 20]


def test_one_stratum_cannot_have_two_figures():
    with refused("one stratum twice"):
        looked_up(pd.Series([1, 2, 3], ["a", "b", "a"]), factor("site", "ab"))
    assert looked_up(pd.Series([1, 2, 1], ["a", "b", "a"]), factor("site", "ab")) == [1, 2]


def test_keys_whose_values_show_their_order_need_no_names():
    columns = factor("age", ["young", "old"], [0, 0, 1, 1]), factor("sex", "FM", [0, 1, 0, 1])
    given = {("M", "old"): 4, ("F", "young"): 1, ("M", "young"): 2, ("F", "old"): 3}
    assert looked_up(given, *columns) == [1, 2, 3, 4]
    with refused("Each key needs age, sex"):
        looked_up({"young": 1, "old": 2}, *columns)


def test_zeros_and_ones_under_another_name_are_queried():
    with warns("labelled by 'male', which is taken to mean old"):
        looked_up(pd.Series([1, 2]).rename_axis("male"), Column("old", np.array([0.0, 1.0])))
    assert looked_up(pd.Series({"b": 2, "a": 1}).rename_axis("z"), factor("site", "ab")) == [1, 2]


def test_sets_are_found_by_their_ids():
    assert by_set([(9,), (2.0,), (7,)], ["007", "2"], "tau") == [2, 1]
    assert by_set([("a", 1), ("A", 1)], ["A, 1", "a, 1"], "tau") == [1, 0]
    with refused("no value for the sets '01'"):
        by_set([(1,)], ["1", "01"], "tau")
    with refused("'1' twice"):
        by_set([(1,), (1,)], ["1"], "tau")


def test_sobels_levels_and_sizes_are_matched_by_label():
    data = {"x": ["none", "low", "high"], "y": [10, 20, 40], "n": [90, 80, 60]}
    study = rb.Cohort("cbind(y, n) ~ x", data)
    options = {"sampling": "by_exposure", "population": pd.Series({"high": 1, "none": 7, "low": 2})}
    found = rb.classical.sobel(study, "x", levels={"high"}, **options)["etiologic_fraction"]
    assert found.estimate == pytest.approx(0.1 * (0.4 - 0.1) / (0.07 + 0.04 + 0.04))
    with refused("list the levels themselves"):
        rb.classical.sobel(study, "x", levels=pd.Series({"high": True, "low": False}))


def test_the_ends_of_a_pair_are_taken_by_label():
    ends = pd.Series({"upper": 0.005, "lower": 0.001})
    assert rb.elicit.sources({"a": ends}) == rb.Range(0.001, 0.005)
    assert rb.Quantiles(pd.Series({0.9: 0.004, 0.1: 0.002}), support=ends).support == (0.001, 0.005)
    assert repr(rb.AtRisk(namedtuple("N", "most fewest")(90, 40))) == repr(rb.AtRisk(40, 90))
    with refused("does not say which end"):
        rb.Quantiles({0.5: 0.002}, support=pd.Series({"a": 0.001, "b": 0.005}))
