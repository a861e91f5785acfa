"""The E-value of VanderWeele and Ding (2017), from the bounding factor that explains an effect."""

import numpy as np

from robustbayes.errors import RobustBayesError
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import locate


def e_values(result: ResultRecord, level: object = None) -> tuple[float, float]:
    """For the estimate, and for the interval."""
    table = result.views.null_factors
    if isinstance(table, str):
        raise RobustBayesError(table)
    if level is None and len(table) > 1:
        raise RobustBayesError(
            f"There is an E-value for each exposed level. Name one, as in "
            f"result.e_value({result.about.contrasts[0]['level']!r})."
        )
    row = locate(table, (table["quantity"].iloc[0], level), result.about.contrasts, {})
    return _of_range(row["estimate_low"], row["estimate_high"]), _of_range(
        row["lower"], row["upper"]
    )


def _of_range(low: float, high: float) -> float:
    """That of the end which is nearer to 1."""
    if low <= 1 <= high:
        return 1.0
    factor = low if low > 1 else 1 / high if high else np.inf
    return float(factor + np.sqrt(factor * (factor - 1)))
