"""τ's part of a PyMC model."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable
from scipy.special import ndtr, ndtri

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError, listing, quote, warn
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.labels import Labelled, as_key
from robustbayes.priors.set_fractions import Fractions
from robustbayes.priors.single import Beta
from robustbayes.priors.strata import Strata

_SCORES = np.linspace(-6, 6, 4801)


def tau_places(model: pm.Model, prior: Knowledge) -> list[int] | None:
    """Where the values of a user's `tau`, laid end to end, hold the study's strata or sets.

    None where `tau` is a scalar, or has no labels and so is taken in the study's order.
    """
    if "tau" not in model.named_vars or not model["tau"].ndim:
        return None
    if not isinstance(prior, Strata | Fractions):
        return None
    dims = tuple(model.named_vars_to_dims.get("tau", ()))
    coordinates = [model.coords.get(dim) or () for dim in dims]
    keys = [sum(map(as_key, cell), ()) for cell in product(*coordinates)] if dims else []
    if keys:
        try:
            return prior.places(Labelled(keys, list(range(len(keys))), dims))
        except RobustBayesError:
            if keys != [(place,) for place in range(len(keys))]:  # a mere count is no label
                raise
    kind, labels = (
        ("stratum", prior.labels) if isinstance(prior, Strata) else ("set", prior.sets.labels)
    )
    warn(
        f"The model's tau is not labelled by {kind}, so its values are taken in the study's order: "
        f'{listing(map(quote, labels))}. Give it dims="{kind}", or a dimension with those labels.'
    )
    return None


def in_places(tau: Array | None, places: list[int] | None) -> Array | None:
    """The draws of `tau`, a row a draw, in the order that `tau_places` found."""
    if tau is None or places is None:
        return tau
    return tau.reshape(len(tau), -1)[:, places]


def add_tau(prior: Knowledge, random: np.random.Generator, count: int) -> dict[str, Array]:
    """Add `tau` to the model in context, where the design has one, and draw it.

    The data say nothing of τ, so its posterior is its prior. Returns the draws of each variable
    that was added.
    """
    if isinstance(prior, Fractions) and prior.coordinates():
        return _by_set(prior, random, count)
    if isinstance(prior, Fractions) and prior.common is not None:
        return _scalar("tau", prior.common, random, count)
    if isinstance(prior, Strata) and prior.classes:
        return _by_stratum(prior, random, count)
    if isinstance(prior, Strata):
        return _scalar("tau", prior.parts[0], random, count)
    if isinstance(prior, PriorClass):
        return _scalar("tau", prior, random, count)
    return {}


def _scalar(
    name: str, prior: PriorClass, random: np.random.Generator, count: int
) -> dict[str, Array]:
    """One draw comes from each of `count` equally likely slices of the prior."""
    chances = (random.permutation(count) + random.random(count)) / count
    drawn = {name: prior.intervals(chances)[0]}
    distribution = getattr(prior, "distribution", None)
    owner = getattr(distribution, "owner", None)
    if isinstance(distribution, Beta):
        pm.Beta(name, distribution.a, distribution.b)
    elif owner is not None and not isinstance(owner.op, pt.elemwise.Elemwise):
        pm.Model.get_context().register_rv(change_dist_size(distribution, ()), name)
    elif prior.plain:
        pm.Deterministic(name, pt.as_tensor(np.float64(prior.central[0])).copy())
    else:
        pm.Deterministic(name, _from_score(prior, pm.Normal(f"{name}_score")))
        drawn[f"{name}_score"] = ndtri(chances)
    return drawn


def _from_score(prior: PriorClass, score: TensorVariable) -> TensorVariable:
    """The prior's quantile at Φ(score), which gives it that prior when the score is normal."""
    values = pt.as_tensor(prior.intervals(ndtr(_SCORES))[0])
    place = (pt.clip(score, _SCORES[0], _SCORES[-2]) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    below = pt.minimum(pt.floor(place), len(_SCORES) - 2).astype("int64")
    return values[below] + (place - below) * (values[below + 1] - values[below])


def _by_stratum(prior: Strata, random: np.random.Generator, count: int) -> dict[str, Array]:
    model, chosen = pm.Model.get_context(), prior.coordinates()["stratum"]
    dimension = "stratum" if chosen == prior.labels else "chosen_stratum"
    model.add_coord(dimension, chosen)
    names = [f"tau_{k}" for k in prior.chosen]
    drawn: dict[str, Array] = {}
    for name, part in zip(names, prior.parts, strict=True):
        drawn |= _scalar(name, part, random, count)
    pm.Deterministic("tau", pt.stack([model[name] for name in names]), dims=dimension)
    return drawn | {"tau": np.column_stack([drawn[name] for name in names])}


def _by_set(prior: Fractions, random: np.random.Generator, count: int) -> dict[str, Array]:
    low, high = prior.central
    if prior.known:
        pm.Deterministic("tau", pt.as_tensor(low).copy(), dims="set")
        return {"tau": np.tile(low, (count, 1))}
    loadings = prior.loadings()
    if loadings is None:
        score = pm.Normal("tau_score", dims="set")
        drawn = scores = random.standard_normal((count, len(low)))
    else:
        score = pt.dot(loadings, pm.Normal("tau_score", shape=loadings.shape[1]))
        drawn = random.standard_normal((count, loadings.shape[1]))
        scores = drawn @ loadings.T
    if prior.common is not None:
        tau = _from_score(prior.common, score)
    elif prior.spill is not None:
        tau = pt.as_tensor(prior.spill.quantile(pm.math.invprobit(score)))
    else:
        tau = pt.clip(low * (high / low) ** pm.math.invprobit(score), low, high)
    pm.Deterministic("tau", tau, dims="set")
    return {"tau_score": drawn, "tau": prior.at(ndtr(scores))[0]}
