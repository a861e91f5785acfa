"""The model of true exposure that a posterior under misclassification needs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from robustbayes.arrays import Array
from robustbayes.biases.population import Patterns
from robustbayes.fitting.scaling import independent_columns


def exposure_covariates(patterns: Patterns, people: Array) -> Array:
    """(patterns, columns): an intercept, and the formula's covariates, standardised."""
    sizes = np.bincount(patterns.of_row, people)
    unexposed = patterns.real[0]
    varying = unexposed[:, np.ptp(unexposed, axis=0) > 0]
    centred = varying - np.average(varying, axis=0, weights=sizes)
    scaled = centred / np.sqrt(np.average(centred**2, axis=0, weights=sizes))
    return np.column_stack([np.ones(len(sizes)), scaled[:, independent_columns(scaled.T @ scaled)]])


@dataclass(frozen=True)
class TrueExposure:
    """A posterior's draws of the outcome's `coefficients`, and of those of the `covariates`.

    The latter, in `slopes`, give the log odds of true exposure among the controls.
    """

    patterns: Patterns
    covariates: Array
    coefficients: Array
    slopes: Array

    def exposed(self, values: Array) -> Array:
        """(draws, rows): the truly exposed share, in draws that end with their slopes."""
        coefficients = values[:, : self.coefficients.shape[1]]
        among_controls = values[:, -self.slopes.shape[1] :] @ self.covariates.T
        # At each true exposure, the people are the controls times 1 + the odds of being a case.
        unexposed, exposed = np.logaddexp(0, coefficients @ self.patterns.real.swapaxes(1, 2))
        return expit(among_controls + exposed - unexposed)[:, self.patterns.of_row]
