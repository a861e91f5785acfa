"""The coefficients' part of a PyMC model."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from robustbayes.arrays import Array
from robustbayes.bayes.coefficients import CoefficientPriors
from robustbayes.bayes.evidence import evidence
from robustbayes.bayes.outcomes import Outcomes, outcomes_of
from robustbayes.bayes.whitening import Whitening, whiten
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError

SIGMA, GROUP = "shrinkage_sigma", "shrinkage_group"


@dataclass(frozen=True)
class StudyPart:
    """What `add_likelihood` put in a model.

    Attributes
    ----------
    whitened, sigma
        The free variables: one for each block of the `whitening`, and the σs if there are any.
    change
        The standardised coefficients less the whitening's mode.
    observed
        The `outcomes`, a person or a set at a time.
    """

    fingerprint: str
    priors: CoefficientPriors
    whitening: Whitening
    whitened: list[TensorVariable]
    sigma: TensorVariable | None
    change: TensorVariable
    coefficients: TensorVariable
    outcomes: Outcomes
    observed: TensorVariable

    def by_name(self, whitened: list[Array], sigmas: Array) -> dict[str, Array]:
        """Values of the free variables, under their names."""
        named = {str(v.name): values for v, values in zip(self.whitened, whitened, strict=True)}
        return named if self.sigma is None else named | {str(self.sigma.name): sigmas}

    def standardised(self, free: dict[str, Array]) -> Array:
        """The standardised coefficients at draws of the free variables."""
        whitened = [free[str(variable.name)] for variable in self.whitened]
        sigmas = whitened[0][:, :0] if self.sigma is None else free[str(self.sigma.name)]
        return self.whitening.coefficients(whitened, sigmas)[0]


_built: WeakKeyDictionary[pm.Model, StudyPart] = WeakKeyDictionary()


def add_likelihood(study: Study, priors: CoefficientPriors) -> StudyPart:
    """Add `coefficients`, with their prior and the study's outcomes, to the model in context."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None or model in _built:
        raise RobustBayesError("Call rb.likelihood once, inside `with pm.Model() as model:`.")
    if tuple(model.coords.get("term") or study.sample.terms) != tuple(study.sample.terms):
        raise RobustBayesError('rb.likelihood needs the dimension "term". Give yours another name.')
    # The user's own "stratum" or "set" stays as it is, since tau is matched by its labels.
    wanted = {"term": study.sample.terms} | study.coordinates()
    model.add_coords({name: labels for name, labels in wanted.items() if name not in model.coords})
    likelihood = evidence(study)
    whitening = whiten(likelihood, priors)
    sigma, scales = None, [1.0]
    if priors.groups:
        model.add_coord(GROUP, list(priors.groups))
        sigma = pm.HalfNormal(SIGMA, 1, dims=GROUP)
        scales = [sigma[group] for group in range(len(priors.groups))] + scales
    names = [f"shrunk_whitened_{k}" for k in range(len(priors.groups))] + ["coefficients_whitened"]
    so_far, whitened = np.zeros(len(priors.mean)), []
    for name, block, scale in zip(names, whitening.blocks, scales, strict=True):
        mean, sd = block.prior(scale, so_far)
        whitened.append(pm.Normal(name, mean, sd, shape=len(block.pull)))
        so_far = block.change(scale, (whitened[-1] - mean) / sd) + so_far
    change = pt.as_tensor(so_far + (priors.mean - whitening.mode))
    on_users_scale = pt.dot(study.sample.scaled.transform, so_far + priors.mean)
    coefficients = pm.Deterministic("coefficients", on_users_scale, dims="term")
    outcomes = outcomes_of(likelihood, study.sample, whitening.mode)
    observed = outcomes.observe(change)
    _built[model] = StudyPart(
        study.fingerprint,
        priors,
        whitening,
        whitened,
        sigma,
        change,
        coefficients,
        outcomes,
        observed,
    )
    return _built[model]


def part_of(model: object, study: Study) -> StudyPart:
    """The study's part of a model, which must have been built for this study."""
    if not isinstance(model, pm.Model) or model not in _built:
        raise RobustBayesError(
            "model= must be a PyMC model in which rb.likelihood(study) was called."
        )
    if _built[model].fingerprint != study.fingerprint:
        raise RobustBayesError("The model was built with rb.likelihood of another study.")
    return _built[model]
