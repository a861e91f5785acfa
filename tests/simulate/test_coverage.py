import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.designs.cumulative.source_population import SourcePopulation
from robustbayes.designs.risk_set import baseline
from robustbayes.simulate import Around, Design, Population, coverage
from robustbayes.simulate.designs import KINDS
from tests.helpers import refused

REPLICATES = 500
ALLOWED = 3.5 * np.sqrt(0.95 * 0.05 / REPLICATES)
CUMULATIVE = Design("cumulative", Population(0.01, 2.0), 200)
NESTED = Design("risk_set", Population(0.1, 2.0), 100, 4)


def measured(design):
    study = coverage(design, replicates=REPLICATES, draws=400, workers=1)
    return study.table.set_index("quantity")["coverage"]


@pytest.mark.slow
@pytest.mark.parametrize("design", [CUMULATIVE, NESTED], ids=lambda design: design.kind)
def test_known_tau_is_covered_95_percent_of_the_time(design):
    assert (measured(design) - 0.95).abs().max() < ALLOWED


@pytest.mark.slow
def test_that_test_fails_without_the_fixed_margins(monkeypatch):
    split = SourcePopulation.split

    def fixed_offset(self, coefficients, weights):
        cases, controls, offset, mass = split(self, coefficients, weights)
        return cases, controls, np.full_like(offset, np.log(1 / 2)), mass

    monkeypatch.setattr(SourcePopulation, "split", fixed_offset)
    assert measured(CUMULATIVE)["risk_reference"] > 0.95 + ALLOWED


@pytest.mark.slow
def test_that_test_fails_without_the_event_counts(monkeypatch):
    monkeypatch.setattr(
        baseline, "gamma_weights", lambda counts, size, _: np.tile(counts, (size, 1))
    )
    # The fast form, which a study of this size takes, gets the same noise from the slopes.
    monkeypatch.setattr(baseline.HazardSteps, "influence", lambda *_: iter(()))
    assert measured(NESTED)["risk_reference"] < 0.95 - ALLOWED


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_huge_study_recovers_the_truth(kind, continuous):
    design = Design(
        kind, Population(0.002 if kind == "matched" else 0.2, 2.5, continuous=continuous), 10_000
    )
    found = coverage(design, replicates=1, draws=400, workers=1).intervals.set_index("quantity")
    for name, truth in design.truth().items():
        if kind != "matched" or name in ("odds_ratio", "attributable_fraction"):
            lower, upper = found.loc[name, ["lower", "upper"]]
            assert abs((lower + upper) / 2 - truth) < upper - lower < 0.2 * truth, name  # 3.9 SE


def test_a_replicate_is_what_bounds_gives():
    random = np.random.default_rng([2002, 0])
    row = rb.bounds(
        CUMULATIVE.draw(random),
        "exposed",
        tau=(0.005, 0.02),
        draws=2000,
        seed=int(random.integers(2**32)),
    )["risk_difference"]
    found = coverage(CUMULATIVE, Around(0.5, 2), replicates=1).intervals.query(
        "quantity == 'risk_difference'"
    )
    assert found[["lower", "upper"]].to_numpy().tolist() == [[row.lower, row.upper]]


def test_failed_fits_are_counted_as_misses():
    study = coverage(
        Design("cumulative", Population(0.01, 3.0, exposed=0.03), 20, 1),
        replicates=40,
        draws=100,
        fit="ml",
        workers=1,
    )
    row = study.table.iloc[0]
    assert row.replicates == 40 > row.failed > 10
    assert row.coverage <= 1 - row.failed / 40
    assert f"{row.failed} analyses failed" in str(study)


@pytest.mark.slow
def test_cores_and_a_dask_cluster_give_the_same_numbers():
    from distributed import Client, LocalCluster

    options = {"tau": {"range": (0.005, 0.02), "known": 0.01}, "replicates": 60, "draws": 100}
    alone = coverage(CUMULATIVE, workers=1, **options).intervals
    pd.testing.assert_frame_equal(coverage(CUMULATIVE, workers=2, **options).intervals, alone)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        pd.testing.assert_frame_equal(
            coverage(CUMULATIVE, client=client, **options).intervals, alone
        )


def test_bad_designs():
    with refused("Did you mean 'risk_set'"):
        Design("riskset", Population(0.1, 2))
    with refused("risk must lie between 0 and 1"):
        Population(5, 2)
