"""The likelihood that a posterior is built on.

A weighted likelihood is not a likelihood: it takes every person for an independent draw, and its
intervals are too short. A survey's evidence is its estimate, with the design's covariance.
"""

import numpy as np

from robustbayes.designs.fits import fit_design
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError
from robustbayes.fitting.estimated import EstimateLikelihood
from robustbayes.fitting.likelihood import Likelihood


def evidence(study: Study) -> Likelihood:
    """As a function of the standardised coefficients."""
    scaled = study.sample.scaled
    if study.sample.units is None:
        return scaled.likelihood
    found, terms = fit_design(study), int(np.sum(scaled.identified))
    if found.degrees < terms:
        raise RobustBayesError(
            f"A survey's posterior needs as many degrees of freedom (clusters less strata) as "
            f"terms, but there are {found.degrees:,} for {terms:,}. Use fewer terms, or rb.bounds."
        )
    if len(found.whitener) < terms:
        raise RobustBayesError(
            "The design shows no sampling error for some combination of the terms, as when a "
            "level occurs in one cluster alone, so there is no posterior given the estimate. Merge "
            "rare levels, or use rb.bounds."
        )
    estimate = found.whitener @ found.fit.estimate
    return EstimateLikelihood(found.whitener @ scaled.transform, estimate, found.degrees)
