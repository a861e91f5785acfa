"""PyMC's NUTS, started from the whitened posterior."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt
from pytensor.tensor import TensorVariable

from robustbayes.arrays import Array
from robustbayes.bayes import stack
from robustbayes.bayes.informed import model_to_sample
from robustbayes.bayes.leapfrog import RememberingLeapfrog
from robustbayes.bayes.model import StudyPart
from robustbayes.errors import RobustBayesError

Advance = Callable[[float], None]


class Tuning(NamedTuple):
    """The warm-up's length, and the acceptance rate that sets the step."""

    steps: int
    acceptance: float


# Whitened coefficients need little tuning; a user's own variables may need the usual.
BRIEF, CAREFUL = Tuning(100, 0.8), Tuning(1_000, 0.95)


class Chains(NamedTuple):
    """Each sampled variable, with its chains end to end, and PyMC's `sample_stats`."""

    values: dict[str, Array]
    stats: xr.Dataset

    @property
    def divergences(self) -> int:
        return int(self.stats["diverging"].sum())


def sample_chains(
    model: pm.Model,
    part: StudyPart,
    free: list[TensorVariable],
    shape: tuple[int, int],
    random: np.random.Generator,
    advance: Advance,
) -> Chains:
    """Sample the `free` variables: briefly tuned if they are the study's own and none diverges."""
    lean = model_to_sample(model, part, free)
    starts = [_start(part, random) for _ in range(shape[0])]
    with stack.quietly():
        if len(free) == len(starts[0]) and len(lean.potentials) == 1 and not lean.observed_RVs:
            width = sum(values.size for values in starts[0].values())
            unit = QuadPotentialDiagAdapt(width, np.zeros(width), np.ones(width), 100)
            step = pm.NUTS(
                potential=unit,
                target_accept=BRIEF.acceptance,
                step_scale=1.0,
                initial_point={
                    v.name: starts[0][lean.values_to_rvs[v].name] for v in lean.value_vars
                },
                model=lean,
                compile_kwargs={"trust_input": True},
            )
            step.integrator = RememberingLeapfrog(step.integrator, unit)
            found = _sample(lean, starts, shape, BRIEF.steps, random, advance, step=step)
            if not found.divergences:
                return found
        steps, acceptance = CAREFUL
        return _sample(lean, starts, shape, steps, random, advance, target_accept=acceptance)


def sample_densely(
    model: pm.Model, shape: tuple[int, int], random: np.random.Generator, advance: Advance
) -> Chains:
    """Sample a model that is not whitened, and learn its correlations while tuning."""
    steps, acceptance = CAREFUL
    stepping = {"init": "adapt_full", "target_accept": acceptance}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental feature")
        return _sample(model, None, shape, steps, random, advance, **stepping)


def _start(part: StudyPart, random: np.random.Generator) -> dict[str, Array]:
    """A point that is a little more dispersed than the posterior."""
    sigmas = part.whitening.typical_sigmas
    whitened = [random.uniform(-2, 2, size) for size in part.whitening.sizes]
    return part.by_name(whitened, sigmas * np.exp(random.uniform(-0.5, 0.5, len(sigmas))))


def _sample(
    model: pm.Model,
    starts: list[dict[str, Array]] | None,
    shape: tuple[int, int],
    tune: int,
    random: np.random.Generator,
    advance: Advance,
    **stepping: object,
) -> Chains:
    (chains, draws), done = shape, 0

    def count(**_: object) -> None:
        nonlocal done
        done += 1
        advance(done / (chains * (tune + draws)))

    try:
        idata = pm.sample(
            draws=draws,
            tune=tune,
            chains=chains,
            cores=1,  # more would need a __main__ guard in every script on Windows and macOS
            initvals=starts,
            random_seed=random,
            nuts_sampler="pymc",
            progressbar=False,
            compute_convergence_checks=False,
            callback=count,
            model=model,
            **stepping,
        )
    except pm.exceptions.SamplingError as error:
        raise RobustBayesError(f"PyMC could not start sampling: {error}") from None
    except ValueError as error:
        if "Not enough samples" not in str(error):  # what Ctrl-C during tuning leaves
            raise
    if done < chains * (tune + draws):
        raise KeyboardInterrupt  # PyMC swallows it, and returns what it has
    groups = stack.groups_of(idata)
    values = {
        str(name): found.values.reshape(chains * draws, *found.shape[2:])
        for name, found in groups["posterior"].data_vars.items()
    }
    return Chains(values, groups["sample_stats"])
