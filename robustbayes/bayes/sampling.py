"""Draw from the posterior, by NUTS or by importance sampling, and judge the draws."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from robustbayes.arrays import Array
from robustbayes.bayes import stack
from robustbayes.bayes.coefficients import CoefficientPriors
from robustbayes.bayes.model import add_likelihood, priors_in
from robustbayes.bayes.tau import add_tau
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, counted, warn
from robustbayes.fitting.draws import SAMPLER, stream
from robustbayes.priors.knowledge import Knowledge

Diagnostics: TypeAlias = dict[str, Any]  # as `Posterior.diagnostics` shows them

MOST_R_HAT, LEAST_ESS, MOST_PARETO_K = 1.01, 400, 0.7
_WATCHED_COLUMNS = 40  # of one variable, such as a tau for each of hundreds of sets


@dataclass(frozen=True)
class Run:
    """A sampler's output, with the chains of `coefficients` and `tau` end to end."""

    model: pm.Model
    idata: stack.InferenceData
    priors: pd.DataFrame
    coefficients: Array
    tau: Array | None
    diagnostics: Diagnostics


def run(
    study: Study,
    prior: Knowledge,
    stated: object,
    model: pm.Model | None,
    method: str,
    chains: int,
    draws: int,
    seed: int,
    advance: Callable[[float], None],
) -> Run:
    """Build the model unless the user gave one, and sample it."""
    own = model is not None
    if model is None:
        with pm.Model(model=None) as model:
            add_likelihood(study, stated)
            add_tau(prior)
    priors, random = priors_in(model, study), stream(seed, SAMPLER)
    if own and "tau" not in model.named_vars:
        prior.drawn(None)  # says what is missing, before the time is spent
    idata, diagnostics = None, {"pareto_k": None}
    if method == "importance":
        idata, diagnostics = _importance(study, prior, priors, model, (chains, draws), random)
    if idata is None:
        idata = _nuts(model, chains, draws, random, advance, careful=own)
        diagnostics = _diagnose(stack.groups_of(idata)) | {"pareto_k": diagnostics["pareto_k"]}
    found = stack.groups_of(idata)["posterior"]
    coefficients, tau = (
        found[name].values.reshape(chains * draws, *found[name].shape[2:])
        if name in found
        else None
        for name in ("coefficients", "tau")
    )
    return Run(model, idata, priors.table, np.asarray(coefficients), tau, diagnostics)


def _nuts(
    model: pm.Model,
    chains: int,
    draws: int,
    random: np.random.Generator,
    advance: Callable[[float], None],
    *,
    careful: bool,
) -> stack.InferenceData:
    """Whitened coefficients need little tuning; a user's own variables may need the usual."""
    tune, done = (1_000 if careful else 300), 0

    def count(**_: object) -> None:
        nonlocal done
        done += 1
        advance(done / (chains * (tune + draws)))

    with _quietly():
        try:
            idata = pm.sample(
                draws=draws,
                tune=tune,
                chains=chains,
                cores=1,  # more would need a __main__ guard in every script on Windows and macOS
                target_accept=0.95 if careful else 0.85,
                random_seed=random,
                nuts_sampler="pymc",
                progressbar=False,
                compute_convergence_checks=False,
                callback=count,
                model=model,
            )
        except pm.exceptions.SamplingError as error:
            raise RobustBayesError(f"PyMC could not start sampling: {error}") from None
        except ValueError as error:
            if "Not enough samples" not in str(error):  # what Ctrl-C during tuning leaves
                raise
    if done < chains * (tune + draws):
        raise KeyboardInterrupt  # PyMC swallows it, and returns what it has
    return idata


@contextmanager
def _quietly() -> Iterator[None]:
    """Hold back PyMC's own chatter; the diagnostics here say what matters."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            warnings.filterwarnings("ignore", ".*(could not link to a BLAS|samples per chain).*")
            yield
    finally:
        logger.setLevel(level)


def _diagnose(groups: dict[str, xr.Dataset]) -> Diagnostics:
    figures: list[tuple[float, float, float]] = []
    for name, variable in groups["posterior"].data_vars.items():
        values = variable.values.reshape(*variable.shape[:2], -1)
        step = 1 if name == "coefficients" else -(-values.shape[2] // _WATCHED_COLUMNS)
        moving = [v for v in np.moveaxis(values[..., ::step], 2, 0) if v.min() < v.max()]
        figures += map(stack.convergence, moving)
    r_hat, bulk, tail = np.nan_to_num(figures or [(np.inf, 0, 0)], nan=0, posinf=1e9).T
    divergences = int(groups["sample_stats"]["diverging"].sum())
    faults = []
    if r_hat.max() > MOST_R_HAT:
        faults.append(f"R-hat is {r_hat.max():.3f} (above {MOST_R_HAT})")
    if (ess := min(bulk.min(), tail.min())) < LEAST_ESS:
        faults.append(f"the effective sample size is {ess:.0f} (below {LEAST_ESS})")
    if divergences:
        faults.append(f"{counted(divergences, 'transition')} diverged")
    advice = "Raise draws=; for divergences, narrow the priors or merge sparse levels."
    return {
        "method": "nuts",
        "r_hat": float(r_hat.max()),
        "ess_bulk": float(bulk.min()),
        "ess_tail": float(tail.min()),
        "divergences": divergences,
        "ok": not faults,
        "warnings": [f"The sampling is not reliable: {'; '.join(faults)}. {advice}"]
        if faults
        else [],
    }


def _importance(
    study: Study,
    prior: Knowledge,
    priors: CoefficientPriors,
    model: pm.Model,
    shape: tuple[int, int],
    random: np.random.Generator,
) -> tuple["stack.InferenceData | None", Diagnostics]:
    """Reweight draws of the Laplace approximation. τ's posterior is its prior, so it is drawn."""
    total = shape[0] * shape[1]
    z = random.standard_normal((total, len(priors.mean)))
    proposed = priors.laplace.estimate + z @ priors.laplace.root.T
    log_ratio = study.sample.scaled.likelihood.values(proposed) + 0.5 * np.sum(z**2, axis=1)
    log_ratio -= 0.5 * np.sum(((proposed - priors.mean) / priors.sd) ** 2, axis=1)
    with _quietly():
        weights, k = stack.smooth_weights(log_ratio - log_ratio.max())
    ess = float(1 / np.sum(weights**2))
    if not (k <= MOST_PARETO_K and ess >= total / 2):
        warn(
            f"Importance sampling is poor here (Pareto k {k:.2f}, effective sample size {ess:.0f} "
            f"of {total:,}), so NUTS was used instead."
        )
        return None, {"pareto_k": k}
    # Systematic resampling adds next to no noise when the weights are nearly equal.
    picks = np.searchsorted(np.cumsum(weights), (random.random() + np.arange(total)) / total)
    chosen = proposed[random.permutation(np.minimum(picks, total - 1))]
    variables = {
        "coefficients": chosen @ study.sample.scaled.transform.T,
        "tau": prior.sample(random, total),
    }
    arrays, coordinates = {}, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    for name, values in variables.items():
        if values is not None:
            dims = model.named_vars_to_dims.get(name, ())
            arrays[name] = ("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:])
            coordinates |= {dim: np.array(model.coords[dim]) for dim in dims}
    few = [f"The effective sample size is only {ess:.0f}. Raise draws=."] if ess < LEAST_ESS else []
    diagnostics: Diagnostics = {
        "method": "importance",
        "r_hat": None,
        "ess_bulk": ess,
        "ess_tail": None,
    }
    diagnostics |= {"divergences": 0, "pareto_k": k, "ok": not few, "warnings": few}
    return stack.from_groups({"posterior": xr.Dataset(arrays, coordinates)}), diagnostics
