import numpy as np
import pytest
from scipy import stats

import robustbayes as rb
from tests.helpers import RANGE, refused

PRIOR = rb.Prior.between(*RANGE)
CLASSES = [
    rb.Range(*RANGE, source="a registry"),
    rb.Range(0.097, 0.29, mass=0.99, support=(0, 0.6)),
    rb.Unknown(),
    rb.Quantiles({0.05: 0.001, 0.5: 0.002, 0.95: 0.005}, support=(0.0005, 0.01)),
    rb.Contaminated(PRIOR, 0.1, support=(0.0005, 0.01)),
    PRIOR,
    rb.Prior.between(*RANGE, mass=1),
]


@pytest.mark.parametrize(
    ("tau", "message"),
    [
        (0, "strictly between 0 and 1.*rb.Unknown"),
        (1, "strictly between 0 and 1.*Write 0.01 for 1%"),
        (float("nan"), "finite number.*Write a fraction such as 0.002"),
        ((0.005, 0.001), r"reversed.*\(0.001, 0.005\)"),
        (5, "For 5%, write 0.05"),
        ((0.1, 5), "For 5%, write 0.05"),
        ("0.1", "Write a fraction"),
        (True, "Write a fraction"),
        ((0.1, 0.2, 0.3), "two numbers"),
        ({"a": 0.1}, "ByStratum"),
    ],
)
def test_a_bad_tau_says_what_to_write(study, tau, message):
    with refused(message):
        rb.bounds(study, "alc80", tau=tau)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rb.Range(*RANGE, mass=0.9), "support"),
        (lambda: rb.Range(*RANGE, mass=99, support=(0, 1)), "write 0.99"),
        (lambda: rb.Range(*RANGE, mass=0.9, support=(0.002, 0.1)), "hold the stated"),
        (lambda: rb.Quantiles({0.05: 0.005, 0.95: 0.001}), "fall as the probability rises"),
        (lambda: rb.Contaminated(RANGE, 0.1), "one base prior"),
        (lambda: rb.Prior(stats.norm(0.01, 0.01)), "tau is a fraction"),
        (lambda: rb.Prior(stats.beta), "parameters given"),
        (lambda: rb.Prior(0.1), "Prior.between"),
        (lambda: rb.Prior.beta(0, 1), "positive"),
    ],
)
def test_bad_classes(make, message):
    with refused(message):
        make()


@pytest.mark.parametrize(
    "ends", [(1e-4, 5e-4), (1e-9, 1e-7), (0.3, 0.31), (0.01, 0.9), (0.99, 0.9999)]
)
@pytest.mark.parametrize("mass", [0.5, 0.95, 0.999])
def test_between_has_equal_tails(ends, mass):
    beta = rb.Prior.between(*ends, mass).distribution
    assert stats.beta(beta.a, beta.b).cdf(ends) == pytest.approx(
        [(1 - mass) / 2, (1 + mass) / 2], rel=1e-6
    )


@pytest.mark.parametrize("prior", [c for c in CLASSES if not isinstance(c, rb.Unknown)], ids=repr)
def test_the_member_belongs_to_its_class(prior):
    shares = (np.arange(20_000) + 0.5) / 20_000
    low, high = map(np.sort, prior.intervals(shares))
    member = np.sort(prior.member().intervals(shares)[0])
    assert (low[2:-2] <= member[4:]).all()
    assert (member[:-4] <= high[2:-2]).all()


@pytest.mark.parametrize("prior", CLASSES, ids=repr)
def test_a_class_reads_back_as_code_words_and_a_plot(prior):
    again = eval(repr(prior))
    assert (again, again.source) == (prior, prior.source)
    assert "of the population are cases" in str(prior)
    assert "τ" in prior.plot().get_xlabel()
