"""τ's part of a PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from scipy.special import ndtr

from robustbayes.arrays import Array
from robustbayes.errors import RobustBayesError
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.risk_sets import Fractions
from robustbayes.priors.single import Beta
from robustbayes.priors.strata import Strata

_SCORES = np.linspace(-6, 6, 4801)


def draws_of(distribution: Any) -> Array:
    """Enough draws of a PyMC distribution to stand for its quantile function."""
    if getattr(distribution, "ndim", None) != 0:
        raise RobustBayesError(
            "rb.Prior needs a scalar distribution, such as pm.Beta.dist(6, 2400)."
        )
    return pm.draw(change_dist_size(distribution, (400_000,)), random_seed=0).astype(float)


def add_tau(prior: Knowledge) -> None:
    """Add `tau` to the model in context, where the design has one."""
    model = pm.Model.get_context()
    if isinstance(prior, Fractions) and prior.coordinates():
        pm.Deterministic("tau", _by_set(prior), dims="set")
    elif isinstance(prior, Fractions) and prior.common is not None:
        _scalar("tau", prior.common)
    elif isinstance(prior, Strata) and prior.classes:
        chosen = prior.coordinates()["stratum"]
        dimension = "stratum" if chosen == prior.labels else "chosen_stratum"
        model.add_coord(dimension, chosen)
        each = [
            _scalar(f"tau_{k}", part) for k, part in zip(prior.chosen, prior.parts, strict=True)
        ]
        pm.Deterministic("tau", pt.stack(each), dims=dimension)
    elif isinstance(prior, Strata):
        _scalar("tau", prior.parts[0])
    elif isinstance(prior, PriorClass):
        _scalar("tau", prior)


def _scalar(name: str, prior: PriorClass) -> Any:
    distribution: Any = getattr(prior, "distribution", None)
    if isinstance(distribution, Beta):
        return pm.Beta(name, distribution.a, distribution.b)
    if hasattr(distribution, "owner") and not isinstance(
        distribution.owner.op, pt.elemwise.Elemwise
    ):
        return pm.Model.get_context().register_rv(change_dist_size(distribution, ()), name)
    if prior.plain:
        return pm.Deterministic(name, pt.as_tensor(np.float64(prior.central[0])).copy())
    return pm.Deterministic(name, _from_score(prior, pm.Normal(f"{name}_score")))


def _from_score(prior: PriorClass, score: Any) -> Any:
    """The prior's quantile at Φ(score), which gives it that prior when the score is normal."""
    values = pt.as_tensor(prior.intervals(ndtr(_SCORES))[0])
    place = (pt.clip(score, _SCORES[0], _SCORES[-2]) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    below = pt.minimum(pt.floor(place), len(_SCORES) - 2).astype("int64")
    return values[below] + (place - below) * (values[below + 1] - values[below])


def _by_set(prior: Fractions) -> Any:
    low, high = prior.central
    if prior.known:
        return pt.as_tensor(low).copy()
    loadings = prior.loadings()
    if loadings is None:
        score = pm.Normal("tau_score", dims="set")
    else:
        score = pt.dot(loadings, pm.Normal("tau_score", shape=loadings.shape[1]))
    if prior.common is not None:
        return _from_score(prior.common, score)
    return pt.clip(low * (high / low) ** pm.math.invprobit(score), low, high)
