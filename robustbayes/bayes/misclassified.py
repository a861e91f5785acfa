"""The likelihood of a binary exposure that was recorded with error, and its posterior."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.special import ndtr, ndtri

from robustbayes.arrays import Array
from robustbayes.bayes import stack
from robustbayes.bayes.coefficients import INTERCEPT_SD, SPREAD_SD, CoefficientPriors
from robustbayes.bayes.diagnostics import judge_chains
from robustbayes.bayes.nuts import Advance, sample_densely
from robustbayes.bayes.sampling import Request, Run, Sampled, as_run
from robustbayes.bayes.tau import add_tau
from robustbayes.biases.misclassification import GROUPS, MEASURES, Misclassification
from robustbayes.biases.parameters import TAIL, Parameter
from robustbayes.biases.population import Patterns
from robustbayes.biases.true_exposure import TrueExposure, exposure_covariates
from robustbayes.designs.sample import Sample
from robustbayes.fitting.draws import SAMPLER, stream
from robustbayes.priors.knowledge import Knowledge

SLOPES = "exposure_coefficients"
_NODES = 201  # at which a prior's quantiles are tabulated


class Learnt(NamedTuple):
    """The sampler's output, and its draws of the true exposure and of each error rate."""

    run: Run
    exposure: TrueExposure
    accuracy: dict[str, Array]


def run_misclassified(
    sample: Sample,
    patterns: Patterns,
    bias: Misclassification,
    prior: Knowledge,
    priors: CoefficientPriors,
    request: Request,
    advance: Advance,
) -> Learnt:
    """Build the model with this prior for τ, and sample it."""
    _, chains, draws, seed = request
    covariates = exposure_covariates(patterns, sample.people)
    with pm.Model(model=None, coords={"term": sample.terms}) as model:
        _add_likelihood(sample, patterns, covariates, bias, priors)
    with stack.quietly():
        found = sample_densely(model, (chains, draws), stream(seed, SAMPLER), advance)
    with model:  # τ is independent of the data, so it is drawn apart
        tau = add_tau(prior, stream(seed, SAMPLER, 1), chains * draws)
    values = found.values
    accuracy = {name: values[name] for name in bias.parameters if name in values}
    watched = {name: values[name] for name in ("coefficients", SLOPES, *accuracy)}
    diagnostics = judge_chains(watched, chains, found.divergences)
    run = as_run(model, Sampled(values | tau, diagnostics, found.stats), chains)
    return Learnt(
        run, TrueExposure(patterns, covariates, run.coefficients, values[SLOPES]), accuracy
    )


def _add_likelihood(
    sample: Sample,
    patterns: Patterns,
    covariates: Array,
    bias: Misclassification,
    priors: CoefficientPriors,
) -> None:
    """Given the covariates, the outcome and the recorded exposure fall in one of four cells."""
    standard = pm.Normal("coefficients_standardised", shape=priors.fixed.shape[1])
    on_users_scale = pt.dot(sample.scaled.transform, priors.mean + pt.dot(priors.fixed, standard))
    coefficients = pm.Deterministic("coefficients", on_users_scale, dims="term")
    spread = np.r_[INTERCEPT_SD, np.full(covariates.shape[1] - 1, SPREAD_SD)]
    slopes = pm.Normal(SLOPES, 0, spread, shape=len(spread))
    accuracy = {name: _from_prior(name, own) for name, own in bias.parameters.items()}

    exposed_odds = pt.exp(pt.dot(covariates, slopes))  # among the controls
    case_odds = [pt.exp(pt.dot(matrix, coefficients)) for matrix in patterns.real]
    # Each outcome's truly unexposed and truly exposed, as multiples of the unexposed controls.
    people = [(1, exposed_odds), (case_odds[0], exposed_odds * case_odds[1])]
    everyone = 1 + exposed_odds + people[1][0] + people[1][1]
    observed = [sample.people - sample.cases, sample.cases]
    total = 0
    for group, (unexposed, exposed), counts in zip(GROUPS, people, observed, strict=True):
        sensitivity, specificity = (accuracy[bias.name_of(measure, group)] for measure in MEASURES)
        recorded = [
            unexposed * specificity + exposed * (1 - sensitivity),
            unexposed * (1 - specificity) + exposed * sensitivity,
        ]
        for level, mass in enumerate(recorded):
            cells = np.bincount(patterns.of_row, counts * (patterns.recorded == level))
            total += pt.dot(cells, pt.log(mass / everyone))
    pm.Potential("likelihood", total)


def _from_prior(name: str, parameter: Parameter) -> "TensorVariable | float":
    """Any prior, as its quantile at a standard normal score."""
    if parameter.quantile is None:
        return parameter.low
    reach = -ndtri(TAIL)
    table = pt.as_tensor(parameter.quantile(ndtr(np.linspace(-reach, reach, _NODES))))
    place = (pt.clip(pm.Normal(f"{name}_score") / reach, -1, 1) + 1) / 2 * (_NODES - 1)
    below = pt.minimum(pt.floor(place), _NODES - 2).astype("int64")
    value = table[below] + (place - below) * (table[below + 1] - table[below])
    return pm.Deterministic(name, value)
