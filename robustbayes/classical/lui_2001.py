"""Lui (2001): intervals for the attributable fraction from matched pairs."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from robustbayes.arrays import Array
from robustbayes.classical.estimates import Fraction
from robustbayes.classical.inputs import described, require
from robustbayes.classical.intervals import METHODS, critical, fraction_limits
from robustbayes.data.table import Value
from robustbayes.designs.arms import reference_setting
from robustbayes.designs.matched.study import Matched
from robustbayes.designs.risk_set.study import RiskSet
from robustbayes.errors import NotApplicable, RobustBayesError, finite, listing, probability, whole
from robustbayes.formulas.contrast import Contrast

MOST_PAIRS = 2_000


def lui(
    study: Matched | RiskSet,
    exposure: str | Contrast | None = None,
    *,
    reference: Value | None = None,
) -> Fraction:
    """The attributable fraction of a rare disease from matched pairs and a binary exposure.

    If one of the four kinds of pair does not occur, half a pair is added to each. The default
    interval is ``"quadratic"``.

    Parameters
    ----------
    study : Matched
        One case and one control in each set, and no covariate.
    exposure : str, optional
        By default, the formula's only column.
    reference : optional
        The unexposed level, where it is not plain.

    Examples
    --------
    >>> pairs = rb.Matched.from_pairs(both_exposed=12, case_only=43, control_only=7, neither=121)
    >>> np.round(rb.classical.lui(pairs).interval("wald"), 3).tolist()
    [0.172, 0.331]
    """
    require(study, (Matched, RiskSet), "matched pairs")
    if np.any(study.sample.set_sizes != 2):
        raise NotApplicable("This estimator needs one control for each case; use bruzzi.")
    names = [name for name in study.sample.columns if not study.sample.matched_on(name)]
    if len(names) > 1 or len(np.unique(study.sample.frame[names[0]])) > 2:
        raise NotApplicable(
            f"This estimator takes one binary exposure and no covariate, not {listing(names)}; "
            "use bruzzi."
        )
    base = reference_setting(study.sample, names[0] if exposure is None else exposure, reference)
    exposed = study.sample.frame[names[0]] != base[names[0]]
    if exposed.all():
        raise NotApplicable("Nobody is at the reference level, so this estimator does not apply.")
    case, control = exposed[study.sample.cases == 1], exposed[study.sample.cases == 0]
    counts = [np.sum(one & other) for one in (case, ~case) for other in (control, ~control)]
    estimate, se = pair_fraction(*counts)
    notes = []
    if 0 in counts:
        notes.append("One kind of pair does not occur, so 0.5 was added to each count.")
    return Fraction(
        float(estimate),
        float(se),
        "quadratic",
        described("Lui's attributable fraction", study, base, notes),
        _pairs=len(case),
        _sparse=bool(min(counts) == 0 or min(counts[1:3]) < 5),
    )


def pair_fraction(
    both: Array, case_only: Array, control_only: Array, neither: Array
) -> tuple[Array, Array]:
    """The estimate and its standard error, for counts or arrays of them."""
    n = both + case_only + control_only + neither
    half = 0.5 * ((both == 0) | (case_only == 0) | (control_only == 0) | (neither == 0))
    a, b, c = ((count + half) / (n + 4 * half) for count in (both, case_only, control_only))
    estimate = (a + b) * (b - c) / b
    second_moment = ((b - c) ** 2 * a + (b**2 + c * a) ** 2 / b + (a + b) ** 2 * c) / b**2
    return estimate, np.sqrt((second_moment - estimate**2) / n)


def lui_coverage(
    *, odds_ratio: float, exposed_cases: float, case_only: float, pairs: int, level: float = 0.95
) -> pd.DataFrame:
    """The exact coverage and mean length of Lui's five intervals in a planned study.

    Parameters
    ----------
    odds_ratio : float
    exposed_cases : float
        The share of the cases who are exposed.
    case_only : float
        The share of the pairs in which only the case is exposed.
    pairs : int
    level : float

    Returns
    -------
    DataFrame
        By interval: `coverage` and `mean_length` given that the interval exists, and `undefined`,
        the chance that it does not.

    Examples
    --------
    >>> plan = rb.classical.lui_coverage(odds_ratio=2, exposed_cases=0.5, case_only=0.25, pairs=50)
    >>> round(float(plan.loc["wald", "coverage"]), 3)
    0.945
    """
    n, z = whole("pairs", pairs, 1, MOST_PAIRS), critical(level)
    exposed, b = (
        probability("exposed_cases", exposed_cases, 0.3),
        probability("case_only", case_only, 0.2),
    )
    c = b / finite("odds_ratio", odds_ratio) if odds_ratio else -1
    shares = np.array([exposed - b, b, c, 1 - exposed - c])
    if (shares <= 0).any():
        raise RobustBayesError(
            f"These inputs give the four kinds of pair the shares {np.round(shares, 3).tolist()}, "
            "which must all be positive. Lower case_only, or raise the odds ratio."
        )
    truth = exposed * (b - c) / b
    # Counts this far from their means have a total probability below 1e-12.
    reach = 8 * np.sqrt(n * shares * (1 - shares)) + 10
    first, second, third = (
        np.arange(max(0, int(mean - far)), min(n, int(mean + far)) + 1)
        for mean, far in zip(n * shares[:3], reach[:3], strict=True)
    )
    totals = np.zeros((len(METHODS), 3))
    case_counts, control_counts = (grid.ravel() for grid in np.meshgrid(second, third))
    for both in first:
        rest = n - both - case_counts - control_counts
        counts = np.array([np.full(len(rest), both), case_counts, control_counts, rest])[
            :, rest >= 0
        ]
        chance = np.exp(
            gammaln(n + 1) + np.sum(xlogy(counts, shares[:, None]) - gammaln(counts + 1), 0)
        )
        estimate, se = pair_fraction(*counts)
        for row, method in zip(totals, METHODS, strict=True):
            lower, upper = fraction_limits(method, estimate, se, z, n)
            covers = (
                (lower <= truth)
                & (truth <= upper)
                & ((truth > 0) | (method not in ("log", "logit")))
            )
            row += chance @ np.column_stack(
                [~np.isnan(lower), covers, np.nan_to_num(upper - lower)]
            )
    exists, covered, length = totals.T
    columns = {"coverage": covered / exists, "mean_length": length / exists}
    columns["undefined"] = np.round(np.maximum(1 - exists, 0), 10)
    return pd.DataFrame(columns, pd.Index(METHODS, name="interval"))
