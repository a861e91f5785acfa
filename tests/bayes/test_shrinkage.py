"""The shrinkage prior is the one that the manual states, and both samplers give its posterior."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import softmax

import robustbayes as rb
from robustbayes.bayes.coefficients import coefficient_priors
from tests.helpers import RANGE, refused, warns

QUICK = {"tau": RANGE, "method": "importance"}


def confounded(rows=300, terms=3):
    random = np.random.default_rng(3)
    z = random.normal(size=(rows, terms))
    data = pd.DataFrame(z).add_prefix("z").assign(centre=random.choice(list("abcd"), rows))
    data["x"] = (z.mean(axis=1) + random.logistic(size=rows) > 0) * 1
    return data.assign(case=(0.7 * data.x + z.mean(axis=1) + random.logistic(size=rows) > 1) * 1)


def covariance(study, *exposures):
    """Of the coefficients on the user's scale, when every σ is 1."""
    priors = coefficient_priors(study, None, exposures)
    root = np.hstack([priors.fixed, *priors.groups.values()])
    root *= np.diag(study.sample.scaled.transform)[:, None]
    return pd.DataFrame(root @ root.T, study.sample.terms, study.sample.terms)


def groups(study, *exposures, priors=None):
    return coefficient_priors(study, priors, exposures).table["shrunk_with"].to_dict()


def test_the_prior_is_the_stated_formula():
    data = confounded()
    found = covariance(rb.CaseControl("case ~ x * centre + z0 + z1", data), "x")
    others = pd.get_dummies(data[["z0", "z1", "centre"]], drop_first=True, dtype=float)
    slopes = np.linalg.lstsq(others.assign(one=1), data.x)[0][:-1]
    wanted = 25 * np.outer(slopes, slopes)
    wanted[:2, :2] += np.diag((2 * others[["z0", "z1"]].std(ddof=0)) ** -2)
    wanted[2:, 2:] += np.eye(3) + 1
    centres = [f"centre[T.{level}]" for level in "bcd"]
    names, crossed = ["z0", "z1", *centres], [f"x:{name}" for name in centres]
    assert found.loc[names, names].values == pytest.approx(wanted)
    assert found.loc[crossed, crossed].values == pytest.approx(np.eye(3) + 1)
    assert found.loc["x", "x"] == pytest.approx(25)


@pytest.mark.parametrize("coded", ["relevel(centre, 'c')", "C(centre, contr.sum)"])
def test_the_prior_of_the_risks_does_not_depend_on_a_factors_coding_or_on_units(coded):
    data, spreads = confounded(), []
    for term, unit in (("centre", 1), (coded, 1000)):
        study = rb.CaseControl(f"case ~ x + z0 + {term}", data.assign(z0=unit * data.z0))
        centred = study.sample.matrix - study.sample.matrix.mean(axis=0)
        spreads.append(np.sort(np.vecdot(centred @ covariance(study, "x").values, centred)))
    assert spreads[0] == pytest.approx(spreads[1])


def test_which_terms_keep_their_priors():
    data = confounded().assign(year=lambda d: 2000 + d.z2)
    found = groups(rb.CaseControl("case ~ x + z0 + z1 + centre", data, strata="centre"), "x")
    assert {term for term, group in found.items() if group} == {"z0", "z1"}
    found = groups(rb.CaseControl("case ~ x + z0 + z1", data), "x", priors={"z0": (1, 2)})
    assert {term for term, group in found.items() if group} == {"z1"}
    found = groups(rb.CaseControl("case ~ centre / x", data), "x")
    assert set(found.values()) == {"", "centre"}
    found = groups(rb.CaseControl("case ~ x + z0 * year + z1", data), "x")
    assert found["z0"] == found["z0:year"] == ""
    found = groups(rb.CaseControl("case ~ centre * x + z0", data), "centre", "x")
    assert {term for term, group in found.items() if group} == {"z0"}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_the_posterior_equals_numerical_integration(method):
    data = confounded(120).assign(s=np.arange(120) // 3)
    score = data.x + data.z0 / 2 + np.random.default_rng(0).gumbel(size=120)
    data["case"] = (score == score.groupby(data.s).transform("max")) * 1
    study = rb.Matched("case ~ x + z0", data, sets="s")
    result = rb.posterior(study, "x", shrink=True, method=method, chains=2)
    x, z = (data[name].to_numpy(float).reshape(-1, 3) for name in ("x", "z0"))
    x, z = x - x.mean(axis=1, keepdims=True), z - z.mean(axis=1, keepdims=True)
    betas, gammas = np.linspace(-2, 5, 141), np.linspace(-1.5, 2.5, 161)
    sigmas = np.linspace(0.005, 4.995, 500)
    chances = softmax(betas[:, None, None, None] * x + gammas[:, None, None] * z, axis=-1)
    likelihood = chances[..., data.case.values.reshape(-1, 3) == 1].prod(axis=-1)
    sd = np.hypot(5 * (x * z).sum() / (z * z).sum(), sigmas / (2 * data.z0.std(ddof=0)))
    prior = stats.norm.pdf(gammas[:, None], 0, sd) * stats.norm.pdf(sigmas)
    joint = (likelihood * stats.norm.pdf(betas, 0, 5)[:, None])[..., None] * prior
    drawn = [*result.record.coefficient_draws.T, result.idata.posterior["shrinkage_sigma"].values]
    size = min(result.diagnostics["ess_bulk"], result.diagnostics["ess_tail"])
    for axis, (grid, values) in enumerate(zip([betas, gammas, sigmas], drawn, strict=True)):
        mass = joint.sum(axis=tuple({0, 1, 2} - {axis})) / joint.sum()
        levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
        found = np.interp(np.quantile(values, levels), grid, mass.cumsum() - mass / 2)
        assert (np.abs(found - levels) < 4 * np.sqrt(levels * (1 - levels) / size)).all()


def test_by_default_only_a_crowded_model_is_shrunk_and_the_result_says_so(tmp_path):
    data = confounded(200, 25)
    crowded = rb.CaseControl("case ~ x + " + " + ".join(data.columns[:25]), data)
    result = rb.load(rb.posterior(crowded, "x", **QUICK).save(tmp_path / "shrunk.nc"))
    assert (result.priors["shrunk_with"] == "plain terms").sum() == 25
    assert "Shrinkage" in str(result)
    assert "shrank 25 terms" in result.methods()
    roomy = rb.CaseControl("case ~ x + z0", confounded(2000))
    for plain in (
        rb.posterior(crowded, "x", shrink=False, **QUICK),
        rb.posterior(roomy, "x", **QUICK),
    ):
        assert "shrunk_with" not in plain.priors
        assert "hrink" not in str(plain) + plain.methods()
    for study, shrunk in ((crowded, True), (roomy, False)):
        with pm.Model() as model:
            rb.likelihood(study, exposure="x")
        assert ("shrinkage_sigma" in model.named_vars) == shrunk


def test_requests_that_cannot_be_met(study):
    with refused("True, False or None"):
        rb.posterior(study, "alc80", tau=RANGE, shrink="no")
    with pm.Model(), refused("which effect to leave alone"):
        rb.likelihood(study, shrink=True)
    with pm.Model() as model:
        rb.likelihood(study, shrink=True, exposure="alc80")
        pm.Beta("tau", 6, 2400)
    with refused("made for 'alc80'"):
        rb.posterior(study, "tob10", model=model)
    with refused("shrink=..."):
        rb.posterior(study, "alc80", model=model, shrink=True)
    with warns("no covariate to shrink"):
        rb.posterior(rb.CaseControl("case ~ x", confounded()), "x", shrink=True, **QUICK)


def test_shrunk_draws_serve_only_their_own_exposure(study, tmp_path):
    result = rb.posterior(study, "alc80", shrink=True, **QUICK)
    assert "shrinkage prior" in str(rb.bounds(study, "alc80", tau=RANGE, fit=result))
    with refused("made for 'alc80'.*bias the effect of 'tob10'"):
        rb.bounds(study, "tob10", tau=RANGE, fit=result)
    assert "Shrunk: mean" in result.report(tmp_path / "shrunk.html").read_text()


def test_one_thin_cell_is_only_noted_unless_the_question_is_about_it():
    data = confounded(600)
    thin = data.head(5).assign(centre="e", x=[1, 0, 0, 0, 0], case=[1, 1, 1, 0, 0])
    data = pd.concat([data, thin], ignore_index=True)
    study = rb.CaseControl("case ~ x * centre", data)
    assert (
        "The risks in that part rest on"
        in rb.posterior(study, "x", **QUICK).diagnostics["warnings"][0]
    )
    with warns("not set by the data"):
        rb.posterior(study, "x", at={"centre": "e"}, **QUICK)
