"""The coefficients' part of a PyMC model."""

from weakref import WeakKeyDictionary

import pymc as pm
import pytensor.tensor as pt

from robustbayes.bayes.coefficients import CoefficientPriors, coefficient_priors
from robustbayes.bayes.likelihoods import log_likelihood
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError

# The study and the priors behind each model, to check a user's model when it comes back.
_built: WeakKeyDictionary[pm.Model, tuple[str, CoefficientPriors]] = WeakKeyDictionary()


def add_likelihood(study: Study, stated: object) -> pt.TensorVariable:
    """Add `coefficients`, with their prior and the likelihood, to the model in context.

    The sampler moves z, where coefficients = mode + L z from the Laplace approximation. That is
    only a change of variables, but it makes any units and correlations look alike to NUTS.
    """
    model = pm.Model.get_context(error_if_none=False)
    if model is None or model in _built:
        raise RobustBayesError("Call rb.likelihood once, inside `with pm.Model() as model:`.")
    priors = coefficient_priors(study, stated)
    mode, root = priors.laplace.estimate, priors.laplace.root
    if tuple(model.coords.get("term") or study.sample.terms) != tuple(study.sample.terms):
        raise RobustBayesError('rb.likelihood needs the dimension "term". Give yours another name.')
    # The user's own "stratum" or "set" stays as it is, since tau is matched by its labels.
    wanted = {"term": study.sample.terms} | study.coordinates()
    model.add_coords({name: labels for name, labels in wanted.items() if name not in model.coords})
    z = pm.Flat("coefficients_whitened", shape=len(mode))
    distance = (mode - priors.mean) / priors.sd + pt.dot(root / priors.sd[:, None], z)
    pm.Potential("coefficient_prior", -0.5 * pt.sum(distance**2))
    pm.Potential("likelihood", log_likelihood(study.sample.scaled.likelihood, mode, root, z))
    _built[model] = study.fingerprint, priors
    transform = study.sample.scaled.transform
    return pm.Deterministic(
        "coefficients", transform @ mode + pt.dot(transform @ root, z), dims="term"
    )


def priors_in(model: object, study: Study) -> CoefficientPriors:
    """The coefficient priors of a model, which must have been built for this study."""
    if not isinstance(model, pm.Model) or model not in _built:
        raise RobustBayesError(
            "model= must be a PyMC model in which rb.likelihood(study) was called."
        )
    fingerprint, priors = _built[model]
    if fingerprint != study.fingerprint:
        raise RobustBayesError("The model was built with rb.likelihood of another study.")
    return priors
