"""Draw from the posterior of our own model, or of a user's, and put the draws in ArviZ's form."""

from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import xarray as xr

from robustbayes.arrays import Array
from robustbayes.bayes import stack
from robustbayes.bayes.coefficients import CoefficientPriors
from robustbayes.bayes.diagnostics import judge_chains, judge_resampled, poor_importance
from robustbayes.bayes.evidence import evidence
from robustbayes.bayes.importance import resample
from robustbayes.bayes.informed import draw_the_rest, informed_variables
from robustbayes.bayes.model import SIGMA, StudyPart, add_likelihood, part_of
from robustbayes.bayes.nuts import Advance, sample_chains
from robustbayes.bayes.tau import add_tau
from robustbayes.designs.protocol import Study
from robustbayes.fitting.draws import SAMPLER, stream
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.rows import Fields

REMEMBERED = 4  # runs for each study


class Request(NamedTuple):
    """How to sample."""

    method: str
    chains: int
    draws: int
    seed: int


@dataclass(frozen=True)
class Run:
    """A sampler's output, with the chains of `coefficients` and `tau` end to end."""

    model: pm.Model | None
    idata: stack.InferenceData
    coefficients: Array
    tau: Array | None
    diagnostics: Fields


@dataclass(frozen=True)
class Sampled:
    """Draws by variable, the diagnostics, and the statistics of NUTS if it was used."""

    values: dict[str, Array]
    diagnostics: Fields
    stats: xr.Dataset | None


# The coefficients' draws depend on neither τ nor the question, so a second question reuses them.
_remembered: WeakKeyDictionary[Study, dict[object, Sampled]] = WeakKeyDictionary()


def run_default(
    study: Study, prior: Knowledge, priors: CoefficientPriors, request: Request, advance: Advance
) -> Run:
    """Build the model with this prior for τ, and sample it."""
    with pm.Model(model=None) as model:
        part = add_likelihood(study, priors)
        tau = add_tau(prior, stream(request.seed, SAMPLER, 1), request.chains * request.draws)
    runs = _remembered.setdefault(study, {})
    key = request, priors.shrunk_for, priors.table.to_csv()
    if key not in runs:
        runs[key] = _coefficients(study, model, part, request, advance)
    if len(runs) > REMEMBERED:
        del runs[next(iter(runs))]
    advance(1)
    sampled = deepcopy(runs[key])
    sampled.values.update(tau)
    return as_run(model, sampled, request.chains)


def run_model(
    study: Study, prior: Knowledge, model: pm.Model, request: Request, advance: Advance
) -> Run:
    """Sample a user's model."""
    part, random = part_of(model, study), stream(request.seed, SAMPLER)
    if "tau" not in model.named_vars:
        prior.drawn(None)  # says what is missing, before the time is spent
    shape = request.chains, request.draws
    with stack.quietly():
        found = sample_chains(model, part, informed_variables(model), shape, random, advance)
        values = found.values | draw_the_rest(model, found.values, random)
    whitened = {variable.name for variable in part.whitened}
    watched = {name: draws for name, draws in values.items() if name not in whitened}
    diagnostics = judge_chains(watched, request.chains, found.divergences)
    return as_run(model, Sampled(values, diagnostics, found.stats), request.chains)


def _coefficients(
    study: Study, model: pm.Model, part: StudyPart, request: Request, advance: Advance
) -> Sampled:
    """By importance sampling, if that was asked for and proves good; otherwise by NUTS."""
    method, chains, draws, seed = request
    scaled, random = study.sample.scaled, stream(seed, SAMPLER)

    def with_coefficients(free: dict[str, Array]) -> dict[str, Array]:
        return free | {"coefficients": part.standardised(free) @ scaled.transform.T}

    tried = None
    if method == "importance":
        with stack.quietly():
            tried = resample(evidence(study), part.whitening, chains * draws, random)
        if tried.good:
            values = with_coefficients(part.by_name(tried.whitened, tried.sigmas))
            return Sampled(values, judge_resampled(tried), None)
    free = part.whitened if part.sigma is None else [part.sigma, *part.whitened]
    found = sample_chains(model, part, free, (chains, draws), random, advance)
    values = with_coefficients(found.values)
    watched = {name: values[name] for name in ("coefficients", SIGMA) if name in values}
    diagnostics = judge_chains(watched, chains, found.divergences)
    if tried is not None:
        diagnostics["pareto_k"] = tried.pareto_k
        diagnostics["warnings"].insert(0, poor_importance(tried))
    return Sampled(values, diagnostics, found.stats)


def as_run(model: pm.Model, sampled: Sampled, chains: int) -> Run:
    values = sampled.values
    by_chain = {name: v.reshape(chains, -1, *v.shape[1:]) for name, v in values.items()}
    observed = pm.backends.arviz.find_observations(model)
    groups = {
        "posterior": _dataset(model, by_chain, ("chain", "draw")),
        "observed_data": _dataset(model, observed, ()),
    }
    if sampled.stats is not None:
        groups["sample_stats"] = sampled.stats
    idata = stack.from_groups(groups)
    return Run(model, idata, values["coefficients"], values.get("tau"), sampled.diagnostics)


def _dataset(model: pm.Model, values: dict[str, Array], leading: tuple[str, ...]) -> xr.Dataset:
    """Arrays with the model's dimensions, and ArviZ's names for those that it leaves unnamed."""
    arrays = {}
    for name, array in values.items():
        named = dict(enumerate(model.named_vars_to_dims.get(name, ())))
        own = [named.get(k) or f"{name}_dim_{k}" for k in range(np.ndim(array) - len(leading))]
        arrays[name] = (*leading, *own), array
    found = xr.Dataset(arrays)
    labels = pm.backends.arviz.coords_and_dims_for_inferencedata(model)[0]
    return found.assign_coords({d: labels.get(d, np.arange(n)) for d, n in found.sizes.items()})
