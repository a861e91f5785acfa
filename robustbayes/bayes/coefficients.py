"""Normal priors for the coefficients, scaled to the data, and the Laplace approximation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from robustbayes.arrays import Array
from robustbayes.bayes.terms import find_term
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.fitting.glm import Poisson
from robustbayes.fitting.newton import Fit, posterior_mode
from robustbayes.priors.base import entries, pair

STEP_SD = 5.0  # for the step of a term with two values
SPREAD_SD = 2.5  # for one standard deviation of any other term
INTERCEPT_SD = 10.0
_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class CoefficientPriors:
    """Priors and approximate posterior on the standardised scale, and the priors on the user's."""

    mean: Array
    sd: Array
    laplace: Fit
    table: pd.DataFrame
    stated: tuple[object, ...]  # the terms that the user gave a range, as the user named them


def coefficient_priors(study: Study, stated: object) -> CoefficientPriors:
    """The default priors, with the user's ranges for some terms.

    The intercept's prior is on the sample's scale, at the mean covariates. On the population's
    scale it would make the data seem to inform τ.
    """
    scaled = study.sample.scaled
    mean, sd = np.zeros(len(study.sample.terms)), _default_sd(study)
    if scaled.likelihood.has_intercept:
        sd[0] = INTERCEPT_SD
        if isinstance(scaled.likelihood, Poisson):  # a rate has units, so 1 is no natural centre
            mean[0] = scaled.likelihood.start()[0]
    if stated is not None and not isinstance(stated, Mapping | pd.Series):
        raise RobustBayesError('priors must map terms to ranges, as in {"smoker": (0.5, 8)}.')
    named: dict[int, object] = {}
    for name, ends in entries(stated, "priors"):
        low, high = (
            finite(f"The prior of {quote(name)}", e) for e in pair(ends, "A prior's range")
        )
        if not 0 < low < high:
            raise RobustBayesError(
                f"The prior of {quote(name)} is a 95% range for its ratio, so 0 < low < high, as "
                f"in (0.5, 8); not ({low:g}, {high:g})."
            )
        term = study.sample.terms.index(
            find_term(study.sample.predictors, study.sample.terms, name)
        )
        if named.setdefault(term, name) != name:
            raise RobustBayesError(
                f"priors names one term twice, as {quote(named[term])} and {quote(name)}. Keep one."
            )
        mean[term], sd[term] = np.log(low * high) / 2, np.log(high / low) / (2 * _Z)
    with np.errstate(over="ignore"):
        ranges = {"ratio_low": np.exp(mean - _Z * sd), "ratio_high": np.exp(mean + _Z * sd)}
    table = pd.DataFrame(
        {"mean": mean, "sd": sd} | ranges, pd.Index(study.sample.terms, name="term")
    )
    unit = np.diag(scaled.transform)
    laplace = posterior_mode(scaled.likelihood, mean / unit, sd / unit)
    return CoefficientPriors(mean / unit, sd / unit, laplace, table, tuple(named.values()))


def _default_sd(study: Study) -> Array:
    sd = np.full(len(study.sample.terms), STEP_SD)
    for term, column in enumerate(study.sample.matrix.T):
        low, high = column.min(), column.max()
        if low < high and ((column == low) | (column == high)).all():
            sd[term] = STEP_SD / (high - low)
        elif low < high:
            sd[term] = SPREAD_SD / np.sqrt(np.cov(column, aweights=study.sample.people, ddof=0))
    # Nearly collinear terms, such as an exposure and its product with a calendar year, need large
    # coefficients that cancel. Their priors widen with the variance inflation past 25.
    scaled = study.sample.scaled
    kept = scaled.likelihood.matrix[:, scaled.identified]
    gram = (kept.T * study.sample.people) @ kept / study.sample.people.sum()
    sd[scaled.identified] *= np.maximum(1, np.sqrt(np.abs(np.diag(np.linalg.inv(gram))) / 25))
    return sd
