"""What there is to draw of a statement about the unknown."""

from dataclasses import dataclass

from robustbayes.arrays import Array


@dataclass(frozen=True, eq=False)
class ClassRecord:
    """The ends of the intervals that evenly spread probabilities pick from a prior class."""

    low: Array
    high: Array
    single: bool


@dataclass(frozen=True, eq=False)
class CohortSizeRecord:
    """The fewest and the most people at risk, by years since entry."""

    years: Array
    fewest: Array
    most: Array
