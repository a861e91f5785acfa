"""Turn what you know into a prior class, and see what it costs."""

from robustbayes.elicit.choosing import widget
from robustbayes.elicit.costs import tipping_point, width
from robustbayes.priors.elicitation import (
    cohort_size,
    one_in,
    percentiles,
    phrase,
    rate,
    registry,
    sources,
)

__all__ = [
    "cohort_size",
    "one_in",
    "percentiles",
    "phrase",
    "rate",
    "registry",
    "sources",
    "tipping_point",
    "widget",
    "width",
]
