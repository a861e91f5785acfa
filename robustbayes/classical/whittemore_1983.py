"""Whittemore (1983): the adjusted attributable risk of a stratified case-control study."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from robustbayes.arrays import Array
from robustbayes.classical.estimates import Fraction
from robustbayes.classical.inputs import described, require
from robustbayes.classical.strata import SPARSE, cross_table
from robustbayes.data.groups import Strata
from robustbayes.data.table import Value
from robustbayes.designs.cumulative.study import CaseControl
from robustbayes.designs.wording import strata_in_words
from robustbayes.errors import NotApplicable, RobustBayesError, collecting, finite, listing, warn
from robustbayes.formulas.contrast import Contrast
from robustbayes.priors.labels import by_stratum, labelled

MOSTLY_EXPOSED = 2 / 3

Label = TypeVar("Label")


def whittemore(
    study: CaseControl,
    exposure: str | Contrast,
    *,
    rates: str | float | Mapping[Label, float] | pd.Series | None = None,
    population: str | float | Mapping[Label, float] | pd.Series | None = None,
    reference: Value | None = None,
) -> Fraction:
    """The attributable fraction, adjusted for the strata of the formula's other columns.

    Every level but the reference counts as exposed. The default interval is the logit one for an
    estimate from 0.21 to 0.79, and Wald's otherwise.

    Parameters
    ----------
    study : CaseControl
    exposure : str
    rates, population : str or mapping, optional
        Each stratum's known disease rate, as a proportion, and its size: columns of the data, or
        mappings or Series by stratum. Without them, the disease is assumed rare.
    reference : optional
        The unexposed level, where it is not plain.

    Examples
    --------
    >>> data = rb.datasets.load("breast_cancer")
    >>> study = rb.CaseControl("cbind(cases, controls) ~ late_first_birth", data, strata="age")
    >>> found = rb.classical.whittemore(study, "late_first_birth")
    >>> print(f"{found.estimate:.3f} (SE {found.se:.3f})")
    0.148 (SE 0.031)
    """
    require(study, CaseControl, "an unmatched or frequency-matched case-control study")
    with collecting() as notes:
        table = cross_table(study, exposure, reference)
        strata, (cases, controls) = table.strata, table.counts()
        x, observed = table.counts(table.base)
        lacking = (controls == 0) | ((cases == 0) & (rates is not None))
        if lacking.any():
            raise NotApplicable(
                f"These strata have no {'controls' if (controls == 0).any() else 'cases'}: "
                f"{listing(f'({strata.describe(k)})' for k in np.flatnonzero(lacking))}. Merge "
                "them with their neighbours, or use greenland_drescher."
            )
        if not observed.any():
            raise NotApplicable("No control is unexposed, so this estimator has nothing to go on.")
        u = np.where(observed > 0, observed, 0.5)
        with np.errstate(invalid="ignore"):
            ratio = (x / cases) / (u / controls)  # of the unexposed shares of cases and controls
        spread = (controls - observed) / (controls * u)
        if rates is None and population is None:
            each, weights, t = 1 - ratio, cases / cases.sum(), x * controls / u
            estimate = 1 - t.sum() / cases.sum()
            total = np.sum(x * (controls / u) ** 2 + t**2 * spread)
            variance = (total - cases.sum() * (1 - estimate) ** 2) / cases.sum() ** 2
        else:
            rate, size = _known(study, strata, rates, population)
            mix = rate * ratio + 1 - rate
            each, weights = 1 - ratio / mix, rate * size / (rate @ size)
            estimate = np.sum(weights * each)
            # Equation A4, arranged to hold where no case is unexposed.
            noise = ratio * (cases - x) * controls / (cases**2 * u) + ratio**2 * spread
            variance = np.sum((weights * (1 - rate) / mix**2) ** 2 * noise)
        sparse = _warn_if_unreliable(strata, cases, controls, observed)
    columns = {"cases": cases, "controls": controls, "fraction": each, "weight": weights}
    title = "Whittemore's attributable fraction" + (
        ", with known rates" if rates is not None else ""
    )
    return Fraction(
        float(estimate),
        float(np.sqrt(max(variance, 0))),
        "logit" if 0.21 <= estimate <= 0.79 else "wald",
        described(title, study, table.base, notes, strata_in_words(study, strata)),
        pd.DataFrame({"stratum": strata.labels} | columns),
        _sparse=sparse,
    )


def _warn_if_unreliable(strata: Strata, cases: Array, controls: Array, unexposed: Array) -> bool:
    thin = np.flatnonzero((cases > 0) & (unexposed < SPARSE))
    share = 1 - unexposed.sum() / controls.sum()
    reasons = []
    if share > MOSTLY_EXPOSED:
        reasons.append(f"{share:.0%} of the controls are exposed")
    if len(thin):
        names = listing((f"({strata.describe(k)})" for k in thin), 4)
        reasons.append(f"sparse strata have fewer than {SPARSE} unexposed controls: {names}")
    if reasons:
        warn(
            f"Whittemore's estimator is unreliable here, as {', and '.join(reasons)}. It then runs "
            "low, with very wide intervals; prefer greenland_drescher."
        )
    return bool(reasons)


def _known(
    study: CaseControl, strata: Strata, rates: object, population: object
) -> tuple[Array, Array]:
    if rates is None or (population is None and len(strata) > 1):
        raise RobustBayesError("Known rates need both rates= and population=, for each stratum.")
    rate = _by_stratum(study, strata, rates, "rates")
    size = (
        np.ones(1) if population is None else _by_stratum(study, strata, population, "population")
    )
    if (wrong := (rate <= 0) | (rate >= 1)).any():
        k = int(wrong.argmax())
        raise RobustBayesError(
            f"The rate for {strata.describe(k)} is {rate[k]:g}, but rates are proportions between "
            f"0 and 1. For {rate[k]:g} per 100,000, write {rate[k] / 1e5:g} (--per-100000 on the "
            "command line)."
        )
    if (size <= 0).any():
        raise RobustBayesError(
            f"The population for {strata.describe(int(size.argmin()))} is not positive."
        )
    for column in strata.columns if len(strata.columns) > 1 else ():
        coarser = Strata.of([c for c in strata.columns if c is not column], len(strata.codes))
        pairs = np.column_stack([coarser.codes[strata.first], size, rate])
        if len(np.unique(pairs, axis=0)) == len(coarser) < len(strata):
            warn(
                f"The rates and populations are the same at every level of {column.name!r}, so its "
                "levels are weighted equally. If they were not tabulated by it, take it out of the "
                "formula or leave out rates=."
            )
    return rate, size


def _by_stratum(study: CaseControl, strata: Strata, given: object, what: str) -> Array:
    if isinstance(given, str):
        return study.grouping.values_by_stratum(given, strata)
    if hasattr(given, "items"):
        figures = labelled(given, what, lambda value: finite(what, value))
        # The formula's columns come first here, which a user who follows strata= may not expect.
        matched = study.sample.strata.names
        doubtful = bool(matched) and strata.names != matched
        everywhere = range(len(strata))
        return np.array(by_stratum(figures, strata, everywhere, what, doubtful_order=doubtful)[0])
    if len(strata) > 1:
        raise RobustBayesError(f"{what} must be a column's name, or a mapping by stratum.")
    return np.array([finite(what, given)])
