"""The priors of the coefficients: independent and normal, or with some terms shrunk."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from robustbayes.arrays import Array, Mask
from robustbayes.bayes.shrinkage import shrinkage
from robustbayes.bayes.terms import find_term
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, finite, quote
from robustbayes.fitting.draws import midpoints
from robustbayes.fitting.glm import Poisson
from robustbayes.priors.base import entries, pair

STEP_SD = 5.0  # for the step of a term with two values
SPREAD_SD = 2.5  # for one standard deviation of any other term
INTERCEPT_SD = 10.0
_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class CoefficientPriors:
    """The standardised coefficients are `mean + fixed @ ε + Σ σ groups[name] @ ε`.

    Each ε is standard normal, and each group's σ is half-normal with scale 1.

    Attributes
    ----------
    table
        The priors on the user's scale.
    stated
        The terms that the user gave a range, as the user named them.
    shrunk_for
        The exposure's columns, if any term is shrunk.
    """

    mean: Array
    fixed: Array
    groups: dict[str, Array]
    table: pd.DataFrame
    stated: tuple[object, ...]
    shrunk_for: tuple[str, ...]


def coefficient_priors(
    study: Study, stated: object, shrink_for: tuple[str, ...] = ()
) -> CoefficientPriors:
    """The default priors, with the user's ranges for some terms.

    The intercept's prior is on the sample's scale, at the mean covariates. On the population's
    scale it would make the data seem to inform τ. Given the exposure's columns as `shrink_for`,
    the other terms are shrunk.
    """
    sample, scaled = study.sample, study.sample.scaled
    widening = _widening(study)
    mean, sd = np.zeros(len(sample.terms)), _default_sd(study) * widening
    if scaled.likelihood.has_intercept:
        sd[0] = INTERCEPT_SD
        # A rate has units, and weighting sets the share of cases, so 0 is no natural centre.
        if isinstance(scaled.likelihood, Poisson) or study.description.weighted_at is not None:
            mean[0] = scaled.likelihood.start()[0]
    names, is_stated = [], np.zeros(len(sd), dtype=bool)
    for term, (name, low, high) in _stated_ranges(study, stated).items():
        mean[term], sd[term] = np.log(low * high) / 2, np.log(high / low) / (2 * _Z)
        is_stated[term] = True
        names.append(name)
    unit = np.diag(scaled.transform)
    fixed, groups = np.diag(sd / unit), {}
    if shrink_for:
        found = shrinkage(sample, shrink_for, is_stated, widening > 1)
        if groups := found.groups:
            fixed = np.hstack([fixed[:, ~_shrunk_terms(groups)], found.free])
    table = _table(sample.terms, mean, unit, fixed, groups)
    shrunk_for = shrink_for if groups else ()
    return CoefficientPriors(mean / unit, fixed, groups, table, tuple(names), shrunk_for)


def _stated_ranges(study: Study, stated: object) -> dict[int, tuple[object, float, float]]:
    """By term, the user's name for it and the ends of its range."""
    if stated is not None and not isinstance(stated, Mapping | pd.Series):
        raise RobustBayesError('priors must map terms to ranges, as in {"smoker": (0.5, 8)}.')
    terms = study.sample.terms
    ranges: dict[int, tuple[object, float, float]] = {}
    for name, ends in entries(stated, "priors"):
        low, high = (
            finite(f"The prior of {quote(name)}", e) for e in pair(ends, "A prior's range")
        )
        if not 0 < low < high:
            raise RobustBayesError(
                f"The prior of {quote(name)} is a 95% range for its ratio, so 0 < low < high, as "
                f"in (0.5, 8); not ({low:g}, {high:g})."
            )
        term = terms.index(find_term(study.sample.predictors, terms, name))
        if term in ranges:
            raise RobustBayesError(
                f"priors names one term twice, as {quote(ranges[term][0])} and {quote(name)}. "
                "Keep one."
            )
        ranges[term] = name, low, high
    return ranges


def _default_sd(study: Study) -> Array:
    sd = np.full(len(study.sample.terms), STEP_SD)
    for term, column in enumerate(study.sample.matrix.T):
        low, high = column.min(), column.max()
        if low < high and ((column == low) | (column == high)).all():
            sd[term] = STEP_SD / (high - low)
        elif low < high:
            sd[term] = SPREAD_SD / np.sqrt(np.cov(column, aweights=study.sample.people, ddof=0))
    return sd


def _widening(study: Study) -> Array:
    """Priors widen with the variance inflation past 25.

    Nearly collinear terms, such as an exposure and its product with a calendar year, need large
    coefficients that cancel.
    """
    scaled = study.sample.scaled
    kept = scaled.likelihood.matrix[:, scaled.identified]
    gram = (kept.T * study.sample.people) @ kept / study.sample.people.sum()
    widening = np.ones(len(study.sample.terms))
    widening[scaled.identified] = np.maximum(1, np.sqrt(np.abs(np.diag(np.linalg.inv(gram))) / 25))
    return widening


def _shrunk_terms(groups: dict[str, Array]) -> Mask:
    return np.hstack(list(groups.values())).any(axis=1)


def _table(
    terms: list[str], mean: Array, unit: Array, fixed: Array, groups: dict[str, Array]
) -> pd.DataFrame:
    """Each coefficient's own prior, with σ averaged out."""
    steady = np.linalg.norm(fixed, axis=1) * unit
    varying, names = np.zeros(len(terms)), np.full(len(terms), "", dtype=object)
    for name, loadings in groups.items():
        varying += np.linalg.norm(loadings, axis=1) * unit
        names[loadings.any(axis=1)] = name
    sd = np.hypot(steady, varying)
    reach = _mixture_reach(steady, varying) if groups else _Z * sd
    with np.errstate(over="ignore"):
        ranges = {"ratio_low": np.exp(mean - reach), "ratio_high": np.exp(mean + reach)}
    table = pd.DataFrame({"mean": mean, "sd": sd} | ranges, pd.Index(terms, name="term"))
    return table.assign(shrunk_with=list(names)) if groups else table


def _mixture_reach(steady: Array, varying: Array) -> Array:
    """The 97.5th percentile of a normal whose variance is steady² + σ² varying², by bisection."""
    sd = np.hypot(steady, np.outer(ndtri(0.5 + midpoints(200) / 2), varying))
    low, high = _Z * sd[0], _Z * sd[-1]
    for _ in range(25):
        middle = (low + high) / 2
        short = ndtr(middle / sd).mean(axis=0) < 0.975
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high
