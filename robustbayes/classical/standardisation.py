"""Regression standardisation: a cohort's fitted risks or rates, averaged over the cohort."""

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array
from robustbayes.classical.plug_in import PlugIn
from robustbayes.fitting.glm import Glm, Poisson
from robustbayes.fitting.newton import Fit
from robustbayes.priors.knowledge import Nothing


def standardisation(model: Glm, fit: Fit, arms: list[Array]) -> PlugIn:
    """Each arm's average. People are taken as a sample, and person-time as given."""
    rates, shares = isinstance(model, Poisson), model.sizes / model.sizes.sum()
    predictors = np.array([arm @ fit.estimate for arm in arms])
    fitted = np.exp(predictors) if rates else expit(predictors)
    derivatives = fitted if rates else fitted * (1 - fitted)
    averages = fitted @ shares
    slopes = np.array([shares * each @ arm for each, arm in zip(derivatives, arms, strict=True)])
    covariance = slopes @ fit.covariance @ slopes.T
    if rates:
        return PlugIn("standardisation", averages, covariance, Nothing(), scale="rate")
    centred = fitted - averages[:, None]
    covariance += centred * shares @ centred.T / model.sizes.sum()
    return PlugIn("standardisation", averages, covariance, Nothing())
