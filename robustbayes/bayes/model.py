"""The coefficients' part of a PyMC model."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from robustbayes.arrays import Array
from robustbayes.bayes.coefficients import CoefficientPriors, coefficient_priors
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.conditional import Conditional
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.fitting.likelihood import Likelihood
from robustbayes.studies.base import Study

_UNROLLED_CASES = 8  # past this a loop compiles quicker than its unrolled graph

# The study and the priors behind each model, to check a user's model when it comes back.
_built: WeakKeyDictionary[Any, tuple[str, CoefficientPriors]] = WeakKeyDictionary()


def add_likelihood(study: Study, stated: Any) -> Any:
    """Add `coefficients`, with their prior and the likelihood, to the model in context.

    The sampler moves z, where coefficients = mode + L z from the Laplace approximation. That is
    only a change of variables, but it makes any units and correlations look alike to NUTS.
    """
    model = pm.Model.get_context(error_if_none=False)
    if model is None or model in _built:
        raise RobustBayesError("Call rb.likelihood once, inside `with pm.Model() as model:`.")
    priors = coefficient_priors(study, stated)
    mode, root = priors.laplace.estimate, priors.laplace.root
    model.add_coords({"term": study._terms} | study._model_coordinates())
    z = pm.Flat("coefficients_whitened", shape=len(mode))
    distance = (mode - priors.mean) / priors.sd + pt.dot(root / priors.sd[:, None], z)
    pm.Potential("coefficient_prior", -0.5 * pt.sum(distance**2))
    pm.Potential("likelihood", _log_likelihood(study._scaled.likelihood, mode, root, z))
    _built[model] = study._fingerprint, priors
    transform = study._scaled.transform
    return pm.Deterministic(
        "coefficients", transform @ mode + pt.dot(transform @ root, z), dims="term"
    )


def priors_in(model: Any, study: Study) -> CoefficientPriors:
    """The coefficient priors of a model, which must have been built for this study."""
    if not isinstance(model, pm.Model) or model not in _built:
        raise RobustBayesError(
            "model= must be a PyMC model in which rb.likelihood(study) was called."
        )
    fingerprint, priors = _built[model]
    if fingerprint != study._fingerprint:
        raise RobustBayesError("The model was built with rb.likelihood of another study.")
    return priors


def _log_likelihood(likelihood: Likelihood, mode: Array, root: Array, z: Any) -> Any:
    """Up to a constant, with the mode and root folded into the data beforehand."""
    start, matrix = likelihood.matrix @ mode, likelihood.matrix @ root
    if isinstance(likelihood, Glm):
        predictor = start + pt.dot(matrix, z)
        cumulant = pt.exp(predictor) if isinstance(likelihood, Poisson) else pt.softplus(predictor)
        return pt.dot(likelihood.events @ matrix, z) - pt.sum(likelihood.sizes * cumulant)
    assert isinstance(likelihood, Conditional)
    total = pt.dot(likelihood.is_case @ matrix, z)
    for several in (False, True):
        stacks = [stack for stack in likelihood.stacks if (stack.cases > 1) == several]
        # Small sets with several cases share one padded stack, to keep the graph small.
        small = [stack for stack in stacks if several and stack.cases <= _UNROLLED_CASES]
        small = [stack for stack in small if len(stack.rows) <= 64]
        for group in [small, *([stack] for stack in stacks if not any(stack is s for s in small))]:
            if group:
                total -= _log_totals(group, start, matrix, z)
    return total


def _log_totals(stacks: list[Any], start: Array, matrix: Array, z: Any) -> Any:
    """Σ log e_d over the sets, by one running sum over the rows for each case."""
    size = max(len(stack.rows) for stack in stacks)
    rows, present = (
        np.hstack(
            [np.pad(getattr(s, part), ((0, size - len(s.rows)), (0, 0)), mode) for s in stacks]
        )
        for part, mode in (("rows", "edge"), ("present", "constant"))
    )
    cases = np.concatenate([np.full(len(stack.sets), stack.cases) for stack in stacks])
    offsets = np.where(present, start[rows] - start[rows].max(axis=0), -700)
    slopes = matrix[rows] * present[..., None]
    risks = pt.exp(offsets + pt.dot(slopes.reshape(rows.size, -1), z).reshape(rows.shape))
    if cases.max() == 1:
        return pt.sum(pt.log(risks.sum(axis=0)))

    def add_case(live: Any, before: Any, risks: Any) -> tuple[Any, Any]:
        """From e_{k−1} of the rows before each row to e_k, rescaled so that it cannot overflow."""
        running = pt.cumsum(risks * before, axis=0)
        shifted = pt.concatenate([pt.zeros_like(running[:1]), running[:-1]]) / running[-1]
        return pt.switch(live, shifted, before), pt.sum(live * pt.log(running[-1]))

    live = (np.arange(cases.max())[:, None] < cases).astype(float)
    before = pt.ones(rows.shape)
    if len(live) > _UNROLLED_CASES:
        _, logs = pytensor.scan(
            add_case,
            sequences=[pt.as_tensor(live)],
            outputs_info=[before, None],
            non_sequences=[risks],
            return_updates=False,
        )
        return pt.sum(logs)
    total = 0
    for step in live:
        before, log = add_case(step, before, risks)
        total += log
    return total
