"""Turn what you know into a prior class, and see what it costs."""

from robustbayes.biases.validation import validation
from robustbayes.elicit.choosing import widget
from robustbayes.elicit.costs import width
from robustbayes.elicit.tipping import tipping_point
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
    "validation",
    "widget",
    "width",
]
