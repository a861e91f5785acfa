from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from robustbayes.envelope.derived import reciprocal
from robustbayes.envelope.extremes import extremes
from robustbayes.envelope.intervals import percentile, shortest
from robustbayes.envelope.measures import Measure
from robustbayes.envelope.problem import Piece, Problem

EXPOSED, REFERENCE = Measure.component("exposed"), Measure.component("reference")
MEASURES = {"difference": EXPOSED - REFERENCE, "ratio": EXPOSED / REFERENCE}


class Mixture:
    """Averaged logistic risks, which can turn several times. It belongs to no design."""

    span = (-16.0, 16.0)

    def __init__(self, random, effect, size=5):
        self.size = size
        self.base = random.normal(0, 2.5, (3, size))
        self.effect = {
            "harmful": abs,
            "protective": lambda e: -abs(e),
            "null": np.zeros_like,
            "mixed": lambda e: e,
        }[effect](random.normal(0, 2, (3, size)))

    def turns(self, pairs):
        return None

    def __call__(self, u, draws):
        reference = sum(expit(base[draws] + u) for base in self.base) / 3
        exposed = sum(expit(row[draws] + u) for row in self.base + self.effect) / 3
        return {"reference": reference, "exposed": exposed}


EFFECTS = st.sampled_from(["harmful", "protective", "null", "mixed"])


@given(st.integers(0, 10**6), EFFECTS, st.floats(-12, 6), st.floats(0, 18))
def test_extremes_equal_a_dense_grid(seed, effect, start, width):
    random = np.random.default_rng(seed)
    curve = Mixture(random, effect)
    low = start + random.random(5)
    high = low + width * random.random(5)
    found = extremes(Problem([Piece(curve, low, high)], MEASURES))
    dense = curve(np.linspace(low, high, 20001), np.arange(5))
    for name, measure in MEASURES.items():
        values = measure.of(dense)
        np.testing.assert_allclose(found[name].least, values.min(axis=0), rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(found[name].greatest, values.max(axis=0), rtol=1e-6, atol=1e-9)


@given(st.integers(0, 10**6), EFFECTS)
def test_sums_and_their_ratios_equal_a_joint_grid(seed, effect):
    random = np.random.default_rng(seed)
    lows = random.uniform(-8, 1, 2)
    pieces = [
        Piece(Mixture(random, effect, 1), np.array([low]), np.array([low + random.uniform(0, 6)]))
        for low in lows
    ]
    found = extremes(Problem(pieces, MEASURES))
    first, second = (p.curve(np.linspace(p.low, p.high, 900), np.array([0])) for p in pieces)
    joint = {name: first[name] + second[name].T for name in first}
    for name, measure in MEASURES.items():
        values = measure.of(joint)
        wanted = values.min(), values.max()
        np.testing.assert_allclose(np.ravel(found[name]), wanted, rtol=3e-5, atol=1e-8)


def test_the_shortest_interval_equals_a_search_of_all_pairs():
    values = np.random.default_rng(0).gamma(2, size=(3, 40)) + np.array([[0], [0.4], [1]])
    fitting = [
        (high - low, low, high)
        for low, high in product(values.ravel(), repeat=2)
        if (((values >= low) & (values <= high)).mean(axis=1) >= 0.9).all()
    ]
    assert shortest(values, 0.9) == min(fitting)[1:]


@pytest.mark.parametrize("share", [0.001, 0.025, 0.5, 0.975, 0.9999])
def test_percentile_is_hazens(share):
    values = np.random.default_rng(0).normal(size=333)
    assert percentile(values, share) == pytest.approx(np.quantile(values, share, method="hazen"))


@pytest.mark.parametrize(
    ("ends", "wanted"),
    [
        ((0.1, 0.5), (2, 10, "interval")),
        ((-0.5, -0.1), (-10, -2, "interval")),
        ((-0.1, 0.5), (-10, 2, "two_rays")),
        ((0.0, 0.5), (2, np.inf, "interval")),
        ((-0.5, 0.0), (-np.inf, -2, "interval")),
    ],
)
def test_reciprocal_sets(ends, wanted):
    assert reciprocal(*ends) == wanted
