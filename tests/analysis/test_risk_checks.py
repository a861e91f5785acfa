"""The checks of the risks pass on a sound engine, and fail on one with a planted error."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robustbayes as rb
from robustbayes.designs.cohort.risks import AverageRisks
from robustbayes.designs.cumulative.source_population import SourcePopulation
from robustbayes.designs.risk_set import baseline
from robustbayes.designs.risk_set.curves import HazardCurve
from robustbayes.scenarios.curves import LogisticCurve
from tests.classical.test_absolute_risks import CELLS, FORMULA, SIZES
from tests.helpers import PROFILE, RANGE, nested, pairs

QUICK = {"method": "importance", "draws": 250}
PLUG_INS = ["prior_correction", "langholz_borgan", "standardisation"]
MATCHED = rb.CaseControl(FORMULA, CELLS, strata="s")
OWN_TAUS = rb.ByStratum({"a": (0.02, 0.08), "b": (0.3, 0.5)}, population=SIZES)
OVERALL = rb.ByStratum(overall=(0.1, 0.2), population=SIZES)


def unmatched(**asked):
    return rb.compare(rb.CaseControl(FORMULA, CELLS), "x", tau=(0.05, 0.2), **QUICK, **asked)


def own_taus(**asked):
    return rb.compare(MATCHED, "x", tau=OWN_TAUS, **QUICK, **asked)


def overall_tau(**asked):
    return rb.compare(MATCHED, "x", tau=OVERALL, **QUICK, **asked)


def risk_sets(study=None, **asked):
    asked = {"tau": rb.AtRisk(3000, 4100), "at": PROFILE} | asked
    return rb.compare(study or nested(), "unfav", **QUICK, **asked)


def cohort(**asked):
    return rb.compare(rb.Cohort(FORMULA, CELLS), "x", **QUICK, **asked)


def person_time():
    study = rb.Cohort("cases ~ x + z", CELLS.assign(t=50 * CELLS["controls"]), person_time="t")
    return rb.compare(study, "x", **QUICK)


def risks_of(result):
    return result.checks[result.checks["estimator"].isin(PLUG_INS)]


def assert_close(result, rows=3):
    """Much closer than the verdict asks for."""
    checks = risks_of(result)
    assert len(checks) == rows
    assert checks["distance"].abs().max() < 0.35
    assert checks["width_ratio"].between(0.85, 1.18).all()


@pytest.mark.parametrize("run", [unmatched, own_taus, overall_tau, risk_sets, cohort, person_time])
def test_a_sound_engine_passes(run):
    assert_close(run())


@pytest.mark.parametrize(
    ("run", "at"),
    [(unmatched, {"z": 1}), (own_taus, {"s": "b"}), (overall_tau, {"s": "b"}), (cohort, {"z": 1})],
)
def test_the_check_follows_at(run, at):
    assert_close(run(at=at))


def test_each_exposed_level_has_its_rows():
    study = rb.CaseControl("cbind(cases, controls) ~ C(dose)", CELLS.assign(dose=CELLS.x + CELLS.z))
    result = rb.compare(study, "dose", tau=RANGE, **QUICK)
    assert_close(result, rows=6)
    assert len(result.plot("checks", level=2).get_yticklabels()) == 3


@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")
def test_risk_sets_with_ties_strata_lost_sets_a_window_and_a_standard_population():
    data = rb.datasets.load("wilms_nested")
    data["set"] //= 3
    data["time"] = data.groupby("set")["time"].transform("max")
    data["centre"] = data["set"] % 2
    data.loc[(data["set"] % 7 == 0) & (data["case"] == 1), "age_y"] = np.nan
    over = pd.DataFrame({"stage34": [0, 1, 1], "age_y": [1, 3, 8], "centre": [0, 0, 1]})
    study = nested(data, strata="centre", share_of_cases=0.8)
    tau = rb.SamplingFraction(0.004, 0.01)
    assert_close(risk_sets(study, tau=tau, at=None, window=(60, 700), over=over))


def wrong_sample_odds(patch):
    split = SourcePopulation.split

    def shifted(*arguments):
        cases, controls, log_odds, mass = split(*arguments)
        return cases, controls, log_odds + 0.2, mass

    patch.setattr(SourcePopulation, "split", shifted)


def cases_and_controls_swapped(patch):
    split = SourcePopulation.split

    def swapped(*arguments):
        cases, controls, log_odds, mass = split(*arguments)
        return controls, cases, log_odds, mass

    patch.setattr(SourcePopulation, "split", swapped)


def strata_weighted_alike(patch):
    call = LogisticCurve.__call__
    patch.setattr(LogisticCurve, "__call__", lambda c, *rest: call(replace(c, share=0.5), *rest))


def wrong_baseline_offset(patch):
    call = HazardCurve.__call__
    patch.setattr(HazardCurve, "__call__", lambda c, u, draws: call(c, u + 0.2, draws))


def cases_left_out_of_the_sampled_share(patch):
    share = baseline.sampled_share
    patch.setattr(baseline, "sampled_share", lambda f, kept, *rest: share(f, kept - 1, *rest))


def rows_weighted_wrongly(patch):
    terms = AverageRisks.terms

    def tilted(self, coefficients):
        for values, members in terms(self, coefficients):
            yield values, members * (1 + 3 * self.likelihood.matrix[:, -1])

    patch.setattr(AverageRisks, "terms", tilted)


@pytest.mark.parametrize(
    ("run", "plant"),
    [
        (unmatched, wrong_sample_odds),
        (unmatched, cases_and_controls_swapped),
        (own_taus, strata_weighted_alike),
        (overall_tau, strata_weighted_alike),
        (risk_sets, wrong_baseline_offset),
        (risk_sets, cases_left_out_of_the_sampled_share),
        (cohort, rows_weighted_wrongly),
        (person_time, rows_weighted_wrongly),
    ],
)
def test_an_error_planted_in_the_engine_fails_and_is_named(run, plant, monkeypatch):
    plant(monkeypatch)
    result = run()
    failed = risks_of(result).query("not agrees")
    assert len(failed) >= (2 if run is cohort else 3)  # its difference hardly depends on z
    assert failed["cause"].str.startswith("a fault in robustbayes").all()
    assert result.agrees is False
    assert "DISAGREES" in str(result)


def test_a_saturated_cohort_of_100000_passes():
    study = rb.Cohort("cbind(y, n) ~ e", {"e": [1, 0], "y": [1800, 19600], "n": [200, 78400]})
    checks = rb.compare(study, "e", **QUICK).checks
    assert checks["agrees"].all()
    assert checks["width_ratio"].between(0.85, 1.18).all()


def test_matched_sets_have_no_risks_to_check():
    result = rb.compare(pairs(12, 43, 7, 121), "exposed", **QUICK)
    assert "only bounds the risks" in result.not_applied["risks"]
    assert "printed twice" not in str(result)


def test_the_rows_come_last_and_say_their_tau_wherever_they_are_shown(comparison, tmp_path):
    checks = comparison.checks
    assert list(checks["estimator"][-3:]) == ["prior_correction"] * 3
    assert list(checks["tau"][-3:]) == [0.0022] * 3  # the geometric middle of the range
    comparison.save(tmp_path / "result.nc")
    stored = rb.load(tmp_path / "result.nc")
    pd.testing.assert_frame_equal(stored.checks, checks)
    assert json.loads(comparison.to_json())["checks"][0]["tau"] is None
    for result in (comparison, stored):
        text = " ".join(str(result).split())
        assert "Risk difference (per 1,000) 5.4 (3.7 to 7.5)" in text
        assert "if 0.22% of the population are cases" in text
        assert "0.22%" in result.plot("checks").get_legend().get_title().get_text()


def test_two_values_of_the_fraction_are_explained():
    result = unmatched()
    reported = 100 * result.posterior["attributable_fraction"].estimate_low
    checked = 100 * result.checks["posterior_median"][0]
    text = " ".join(str(result).split())
    assert f"printed twice. The {reported:.1f}%" in text
    assert f"The {checked:.1f}% in the checks is for a rare disease" in text
