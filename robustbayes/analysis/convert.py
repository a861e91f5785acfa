"""From a published odds ratio and its interval to risks."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from robustbayes.analysis import tables
from robustbayes.analysis.answering import DRAWS
from robustbayes.analysis.arguments import DEFAULT_SEED
from robustbayes.analysis.results import Result
from robustbayes.arrays import Array
from robustbayes.designs.published import published_problem, share_draws
from robustbayes.errors import RobustBayesError, collecting, finite, note, probability, warn, whole
from robustbayes.fitting.draws import Draws, midpoints
from robustbayes.priors.base import pair
from robustbayes.priors.classes import Unknown, as_class
from robustbayes.priors.tau import Tau
from robustbayes.records.about import About, versions
from robustbayes.records.percentages import percent
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import COLUMNS
from robustbayes.records.views import StoredViews

_LABEL = "exposed vs unexposed"
_NEEDS = "risks need exposed_controls= and tau="
_CRUDE = (
    "The odds ratio is taken as that of the 2×2 table. For an adjusted or matched odds ratio the "
    "risks are approximate."
)
_EXACT_SHARE = (
    "The controls' share is taken as exact, so apart from the odds ratio's own, these limits are "
    "no confidence intervals: they can be much too narrow. For intervals, give the number of "
    "controls in controls= (--controls)."
)


def convert_odds_ratio(
    odds_ratio: float,
    interval: tuple[float, float] | None = None,
    *,
    exposed_controls: float | None = None,
    controls: int | None = None,
    tau: Tau = None,
    level: float = 0.95,
) -> Result:
    """Bounds on the risk ratio and difference from a published odds ratio alone.

    Parameters
    ----------
    odds_ratio : float
    interval : (float, float), optional
        Its published limits. Without them, the result carries no sampling error.
    exposed_controls : float, optional
        The share of the controls who were exposed. With `tau`, it gives risks and much narrower
        bounds.
    controls : int, optional
        The number of controls, which gives the sampling error of `exposed_controls`. Without it
        that share is taken as exact, and the limits of the risks are no confidence interval.
    tau : optional
        What is known of the share of the population who are cases, as in `bounds`.
    level : float
        The level of the published interval, and of the result.

    Examples
    --------
    >>> known = {"exposed_controls": 0.3, "controls": 400, "tau": (0.01, 0.02)}
    >>> row = rb.convert_odds_ratio(2.4, (1.5, 3.8), **known)["risk_difference"]
    >>> round(row.estimate_low, 3), round(row.estimate_high, 3)
    (0.01, 0.019)
    """
    estimate, level = finite("odds_ratio", odds_ratio), probability("level", level)
    ends = (estimate, estimate) if interval is None else pair(interval, "interval")
    lower, upper = (finite("interval", end) for end in ends)
    if not 1e-30 < lower <= estimate <= upper < 1e30:
        raise RobustBayesError(
            f"An odds ratio is positive and lies within its interval, unlike {estimate:g} "
            f"({lower:g} to {upper:g}). Give the ratio itself and not its logarithm, lower limit "
            f"first."
        )
    knowledge = as_class(tau)
    if exposed_controls is not None:
        exposed_controls = probability("exposed_controls", exposed_controls, 0.3)
    elif not isinstance(knowledge, Unknown):
        raise RobustBayesError(
            "tau narrows the bounds only together with exposed_controls=, the share of the "
            "controls who were exposed (--exposed-controls)."
        )
    if controls is not None:
        controls = whole("controls", controls, 2, 1e12)
        if exposed_controls is None or lower == upper:
            raise RobustBayesError(
                "controls= serves only together with exposed_controls=, the share of them who were "
                "exposed, and the odds ratio's interval. Give both, or leave it out."
            )
    if interval is None and knowledge.plain and level != 0.95:
        raise RobustBayesError("level= is that of the published interval. Give the interval too.")
    # Each side keeps its own spread, so that a lopsided interval is reproduced as published.
    scores, critical = ndtri(midpoints(DRAWS)), ndtri((1 + level) / 2)
    z = scores / critical
    logs = np.log(estimate) + z * np.where(
        z < 0, np.log(estimate / lower), np.log(upper / estimate)
    )
    with collecting() as notes:
        if interval is None:
            warn("No interval was given, so the limits carry no sampling error.")
        sides = sorted([np.log(estimate / lower), np.log(upper / estimate)])
        if sides[1] > 2 * sides[0] + 0.1:
            warn(
                f"The interval is centred on {np.sqrt(lower * upper):.3g} and not on {estimate:g}. "
                "That happens in very small studies; otherwise, check for a misprint."
            )
        shares: float | Array | None = exposed_controls
        if exposed_controls is not None:
            note(_CRUDE)
            if controls is not None:
                error = np.log(upper / lower) / (2 * critical)
                shares = _uncertain_shares(exposed_controls, controls, error, scores)
            elif interval is not None:
                note(_EXACT_SHARE)
    drawn, fitted = Draws(logs[:, None], DEFAULT_SEED), Draws(np.log([[estimate]]), None)
    solved = tables.solve({_LABEL: published_problem(drawn, shares, knowledge)})
    at_estimate = tables.solve({_LABEL: published_problem(fitted, exposed_controls, knowledge)})
    sample = f"an odds ratio of {estimate:g}"
    if interval is not None:
        sample += f" ({lower:g} to {upper:g})"
    if exposed_controls is not None:
        whom = "controls" if controls is None else f"{controls:,} controls"
        sample += f", {percent(exposed_controls)} of {whom} exposed"
    kind = "partial" if exposed_controls is not None and controls is None else "set"
    about = About(
        method="bounds",
        design="published odds ratio",
        formula="",
        sample=sample,
        contrasts=[
            {
                "label": _LABEL,
                "level": 1,
                "exposed": "exposed",
                "reference": "unexposed",
                "name": "Exposure",
            }
        ],
        at="",
        averaging="",
        period="",
        time_unit="",
        condition=knowledge.condition(),
        details=[],
        sources=knowledge.sources,
        single=knowledge.single,
        fit="as published",
        interval="none" if interval is None else kind,
        level=level,
        draws=DRAWS,
        seed=DEFAULT_SEED,
        computation="direct",
        rows_used=0,
        rows_dropped=0,
        missing={},
        lacks=dict.fromkeys(["risk_reference", "risk_exposed", "attributable_fraction"], _NEEDS),
        notes=notes,
        fingerprint="",
        versions=dict(versions()),
    )
    rows = tables.rows(tables.medians(at_estimate), tables.set_limits(solved, level))
    coefficients = pd.DataFrame(
        {"estimate": [np.log(estimate)], "se": [logs.std()]}, pd.Index(["exposed"], name="term")
    )
    floor = tables.set_limits(at_estimate, level)
    table = pd.DataFrame(rows, columns=COLUMNS)
    views = StoredViews(null_factors=table[table["quantity"] == "risk_ratio"])
    return Result(ResultRecord(about, table, coefficients, solved, floor, views))


def _uncertain_shares(share: float, controls: int, ratio_error: float, scores: Array) -> Array:
    """Draws of the controls' share, whose error is a part of the log odds ratio's."""
    error = 1 / np.sqrt(controls * share * (1 - share))
    if error > 1.1 * ratio_error:  # beyond what rounding of the published figures explains
        warn(
            f"The interval is narrower than {controls:,} controls, {percent(share)} of them "
            "exposed, could give in a 2×2 table. Check controls=, exposed_controls= and level=."
        )
    return share_draws(share, error, -min(error / ratio_error, 1), scores, DEFAULT_SEED)
