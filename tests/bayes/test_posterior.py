import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from scipy.special import expit

import robustbayes as rb
from robustbayes.bayes import diagnostics, stack
from robustbayes.bayes.model import part_of
from tests.helpers import (
    PROFILE,
    RANGE,
    made_up,
    nested,
    quantile_error,
    refused,
    stratified,
    two_by_two,
    warns,
)

TABLE = (30, 20, 25, 75)


def draws(result, name):
    values = np.asarray(result.idata.posterior[name])
    return values.reshape(-1, *values.shape[2:])


def assert_distribution(result, cdf, values=None):
    """The draws' distribution function is within four Monte Carlo errors at each decile."""
    shares = cdf(draws(result, "tau") if values is None else values)
    deciles = np.arange(1, 10) / 10
    ess = min(result.diagnostics["ess_bulk"], result.diagnostics["ess_tail"] or np.inf)
    found = (shares[:, None] <= deciles).mean(axis=0)
    assert (np.abs(found - deciles) < 4 * np.sqrt(deciles * (1 - deciles) / ess)).all()


@pytest.mark.parametrize("method", ["nuts", "importance"])
def test_the_posterior_equals_numerical_integration_and_tau_its_prior(method):
    prior = rb.Prior.between(*RANGE)
    result = rb.posterior(
        two_by_two(*TABLE), "exposed", tau=prior, method=method, priors={"exposed": (0.5, 4)}
    )
    assert result.diagnostics["method"] == method
    assert "tau" in [variable.name for variable in result.model.free_RVs]
    assert_distribution(result, stats.beta(prior.distribution.a, prior.distribution.b).cdf)
    a, b = np.meshgrid(np.linspace(-3, 0.5, 500), np.linspace(-1, 3.5, 700))
    density = stats.binom.pmf(30, 55, expit(a + b)) * stats.binom.pmf(20, 95, expit(a))
    density *= stats.norm.pdf(b, np.log(2) / 2, np.log(8) / 3.92) * stats.norm.pdf(
        a + b * 55 / 150, 0, 10
    )
    cdf = np.cumsum(density.sum(axis=1)) / density.sum()
    assert_distribution(
        result, lambda v: np.interp(v, b[:, 0], cdf), np.log(draws(result, "odds_ratio"))
    )
    assert result["risk_difference"].estimate_low == np.median(draws(result, "risk_difference"))
    assert tuple(result.priors.loc["exposed", ["ratio_low", "ratio_high"]]) == pytest.approx(
        (0.5, 4)
    )


def test_every_bayesian_draw_lies_inside_its_bounds(comparison):
    tau = draws(comparison.posterior, "tau")
    assert RANGE[0] <= tau.min() < tau.max() <= RANGE[1]
    assert_distribution(comparison.posterior, stats.loguniform(*RANGE).cdf)
    for (_, quantity), (least, greatest) in comparison.bounds.record.extremes.items():
        values = draws(comparison.posterior, quantity)
        assert ((least <= values * (1 + 1e-12)) & (values <= greatest * (1 + 1e-12))).all()
    assert "log-uniform" in comparison.posterior.sentence()


def test_bounds_can_reuse_a_posterior(study, comparison):
    again = rb.bounds(study, "alc80", tau=RANGE, fit=comparison.posterior)
    assert again.table.equals(comparison.bounds.table)
    with refused("another study"):
        rb.bounds(two_by_two(*TABLE), "exposed", fit=comparison.posterior)


@pytest.mark.slow
def test_a_covariate_near_40000_samples_cleanly_and_rescaling_changes_no_risk():
    data = made_up(400)
    raw, scaled = (
        rb.posterior(
            rb.CaseControl("case ~ x + z0", data.assign(z0=z)), "x", tau=rb.Prior.between(*RANGE)
        )
        for z in (40_000 + 3_000 * data.z0, data.z0)
    )
    assert raw.diagnostics["divergences"] == scaled.diagnostics["divergences"] == 0
    for name in ("risk_reference", "risk_exposed", "risk_difference"):
        error = draws(raw, name).std() * np.sqrt(2 / raw.diagnostics["ess_bulk"])
        assert draws(raw, name).mean() == pytest.approx(draws(scaled, name).mean(), abs=4 * error)


def test_default_priors_do_not_depend_on_a_calendar_years_origin():
    data = made_up(1500)
    found = []
    for origin in (0, 2000):
        study = rb.CaseControl(
            "case ~ x * year",
            data.assign(year=origin + 10 * data.z0 * (1 + data.x * data.case / 2)),
        )
        found.append(
            rb.posterior(
                study, "x", tau=0.01, at={"year": origin + 15}, method="importance"
            ).coefficients.iloc[-1]
        )
    assert found[0].estimate == pytest.approx(found[1].estimate, abs=0.1 * found[0].se)


def test_ignorance_is_refused(study):
    for options in ({}, {"tau": rb.Unknown()}):
        with refused("flat prior is not ignorance.*rb.bounds"):
            rb.posterior(study, "alc80", **options)


def test_bad_priors(study):
    with refused("Did you mean 'alc80'"):
        rb.posterior(study, "alc80", tau=RANGE, priors={"alc": (1, 2)})
    with refused("0 < low < high"):
        rb.posterior(study, "alc80", tau=RANGE, priors={"alc80": (-1, 1)})


def test_poor_sampling_warns_and_is_named_as_the_cause(capsys):
    with warns("effective sample size is"):
        result = rb.compare(
            two_by_two(*TABLE),
            "exposed",
            tau=rb.Prior.between(*RANGE),
            chains=2,
            draws=60,
            priors={"exposed": (0.9, 1.1)},
            progress=True,
        )
    assert not result.posterior.diagnostics["ok"]
    assert result.checks["cause"].str.startswith("poor sampling").all()
    assert "Sampling" in capsys.readouterr().err
    assert "POOR" in str(result)


def test_diagnostics_catch_stuck_chains_and_divergences():
    apart = np.random.default_rng(0).normal(size=(4, 500)) + np.arange(4)[:, None]
    found = diagnostics.judge_chains({"tau": apart.ravel()}, 4, (apart > 5).sum())
    assert found["r_hat"] > 1.3
    assert found["divergences"] == (apart > 5).sum()
    assert all(word in found["warnings"][0] for word in ("R-hat", "effective", "diverged"))


def test_pareto_k_finds_a_known_tail():
    weights, k = stack.smooth_weights(-0.8 * np.log((np.arange(4000) + 0.5) / 4000))
    assert k == pytest.approx(0.8, abs=0.05)
    assert weights[0] > weights[-1]


@pytest.mark.filterwarnings("ignore:The sampling is not reliable")
def test_poor_importance_sampling_falls_back_to_nuts(monkeypatch):
    monkeypatch.setattr("robustbayes.bayes.importance.MOST_PARETO_K", -np.inf)
    study = two_by_two(*TABLE)
    for _ in range(2):  # the second time from the remembered draws
        with warns("so NUTS was used"):
            result = rb.posterior(study, "exposed", tau=0.01, method="importance", chains=2)
        assert result.diagnostics["method"] == "nuts"
        assert np.isfinite(result.diagnostics["pareto_k"])


@pytest.mark.parametrize(
    ("fault", "when"), [(KeyboardInterrupt, 0.1), (KeyboardInterrupt, 0.6), (ValueError, 0.6)]
)
def test_a_run_cut_short_gives_its_cause_and_no_partial_result(monkeypatch, fault, when):
    from contextlib import nullcontext

    def advance(share):
        if share > when:
            raise fault

    monkeypatch.setattr(
        "robustbayes.analysis.posterior.progress_bar", lambda *_: nullcontext(advance)
    )
    with pytest.raises(fault):
        rb.posterior(
            two_by_two(*TABLE), "exposed", tau=rb.Prior.between(*RANGE), chains=2, draws=300
        )


def test_pymc_and_scipy_distributions_are_priors():
    given = {"a": pm.Uniform.dist(0.01, 0.03), "b": stats.triang(0.5, 0.1, 0.2), "c": 0.2}
    data = {"s": list("aabbcc"), "x": [1, 0] * 3, "y": [30, 20] * 3, "n": [25, 75] * 3}
    study = rb.CaseControl("cbind(y, n) ~ x", data, strata="s")
    result = rb.posterior(study, "x", tau=rb.ByStratum(given, population=dict.fromkeys("abc", 1)))
    tau = draws(result, "tau")
    assert_distribution(result, stats.uniform(0.01, 0.02).cdf, tau[:, 0])
    assert_distribution(result, given["b"].cdf, tau[:, 1])
    assert (tau[:, 2] == 0.2).all()


def likelihood_cases():
    sets = (
        made_up(420).assign(s=np.r_[np.repeat(range(30), 4), [30] * 300]).sort_values(["s", "z0"])
    )
    sets.loc[sets.groupby("s").head(1).index, "case"] = 1
    sets.loc[sets.groupby("s").tail(1).index, "case"] = 0
    yield rb.Matched("case ~ x + z0", sets, sets="s")
    yield rb.Cohort("rel ~ unfav + stage", rb.datasets.load("wilms"), person_time="edrel")


@pytest.mark.parametrize("study", list(likelihood_cases()), ids=["several cases", "poisson"])
def test_the_graph_equals_the_fitted_likelihood(study):
    with pm.Model() as model:
        rb.likelihood(study)
    part = part_of(model, study)
    each = pm.logp(part.observed, model.rvs_to_values[part.observed])
    graph = pytensor.function(
        part.whitened,
        [part.outcomes.total(part.change), each.sum(), part.coefficients],
        mode="FAST_COMPILE",
    )
    points = np.random.default_rng(0).normal(0, 2.5, (6, len(study.sample.terms)))
    gaps = [
        np.array(values) - study.sample.likelihood.evaluate(beta).value
        for *values, beta in map(graph, points)
    ]
    assert np.ptp(gaps, axis=0).max() < 1e-6
    if study.sample.set_sizes is not None:  # which has no constant to leave out
        assert gaps[0][1] == pytest.approx(0, abs=1e-6)


def test_independent_fractions_feign_precision(wilms):
    widths = {}
    for dependence in ("together", "smooth", "independent"):
        tau = rb.AtRisk(1500, 4100, dependence=dependence)
        result = rb.posterior(wilms, "unfav", tau=tau, at=PROFILE, method="importance")
        assert_distribution(
            result, stats.loguniform(5 / 4100, 5 / 1500).cdf, draws(result, "tau")[:, 300]
        )
        widths[dependence] = result["risk_reference"].upper - result["risk_reference"].lower
        first, last = draws(result, "tau")[:, [0, -1]].T
        assert (np.corrcoef(first, last)[0, 1] > 0.99) == (dependence == "together")
    assert min(widths["together"], widths["smooth"]) > 2 * widths["independent"]


@pytest.mark.slow
@pytest.mark.parametrize("dependence", ["smooth", "independent"])
def test_nuts_gives_each_sets_fraction_its_prior(dependence):
    study = nested(rb.datasets.load("wilms_nested").query("set % 10 == 0"))
    tau = (
        rb.AtRisk(1500, 4100, dependence=dependence)
        if dependence == "smooth"
        else rb.SamplingFraction(rb.Prior.beta(4, 2000), dependence=dependence)
    )
    result = rb.compare(study, "unfav", tau=tau, at=PROFILE)
    fractions = draws(result.posterior, "tau")
    prior = stats.loguniform(5 / 4100, 5 / 1500) if dependence == "smooth" else stats.beta(4, 2000)
    assert_distribution(result.posterior, prior.cdf, fractions[:, 20])
    assert (np.corrcoef(fractions[:, 20], fractions[:, 21])[0, 1] > 0.9) == (dependence == "smooth")
    assert result["risk_exposed"].upper > result.posterior["risk_exposed"].upper


def test_an_overall_tau_for_strata_agrees_with_the_bounds_on_one_prior():
    study, _, sizes = stratified("breast_cancer", "late_first_birth")
    tau = rb.ByStratum(overall=rb.Prior.between(0.001, 0.002), population=sizes)
    sampled, normal = (
        rb.posterior(study, "late_first_birth", tau=tau, method="importance"),
        rb.bounds(study, "late_first_birth", tau=tau),
    )
    allowed = quantile_error(2000) * draws(sampled, "risk_difference").std()
    assert sampled["risk_difference"].lower == pytest.approx(
        normal["risk_difference"].lower, abs=allowed
    )
    assert np.corrcoef(draws(sampled, "tau"), draws(sampled, "risk_exposed"))[0, 1] > 0.5


def test_a_model_must_be_for_the_study_and_have_tau(study):
    with refused("inside `with pm.Model"):
        rb.likelihood(study)
    with pm.Model() as empty:
        pm.Beta("tau", 1, 9)
    with refused("rb.likelihood"):
        rb.posterior(study, "alc80", model=empty)
    with pm.Model() as model:
        rb.likelihood(study)
    with refused("named 'tau'"):
        rb.posterior(study, "alc80", model=model)
    with refused("another study"):
        rb.posterior(two_by_two(*TABLE), "exposed", model=model)


def test_a_prior_never_lands_on_a_reversed_term_in_silence(esoph):
    options = {"tau": RANGE, "priors": {"x": (4, 8)}, "method": "importance"}
    words = esoph.alc80.map({1: "exposed", 0: "unexposed"})
    result = rb.posterior(rb.CaseControl("case ~ x", esoph.assign(x=words)), "x", **options)
    assert 4 < result["odds_ratio"].lower < result["odds_ratio"].upper < 8
    with warns("contrast goes down"), refused(r"'x\[T.unexposed\]', the ratio against 'exposed'"):
        rb.posterior(
            rb.CaseControl("case ~ x", esoph.assign(x=words.astype("category"))), "x", **options
        )
    with warns("contrast goes down"):
        rb.posterior(
            rb.CaseControl("case ~ x", esoph.assign(x=2 - esoph.alc80)), "x", reference=2, **options
        )


def test_a_posterior_in_other_units_of_time_is_another_studys():
    data = rb.datasets.load("wilms").assign(years=lambda d: d.edrel / 365.25)
    days, years = (rb.Cohort("rel ~ unfav", data, person_time=name) for name in ("edrel", "years"))
    with refused("another study"):
        rb.bounds(years, "unfav", fit=rb.posterior(days, "unfav", method="importance"))


def test_a_stated_tau_that_the_model_contradicts_is_noticed(study):
    with pm.Model() as model:
        rb.likelihood(study)
        pm.Beta("tau", 6, 2400)
    with warns("takes tau from the model.*do not overlap"):
        rb.posterior(study, "alc80", model=model, tau=(0.2, 0.3))
