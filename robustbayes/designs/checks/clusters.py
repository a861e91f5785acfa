"""Warn where a weighted analysis rests on a few of its clusters or people."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.designs.sample import Sample
from robustbayes.errors import warn
from robustbayes.fitting.glm import Glm
from robustbayes.scenarios.question import Question

# An answer rests on few clusters if they count as less than this share of all, and as this few.
LEAST_SHARE, FEW_CLUSTERS = 1 / 3, 8


def warn_of_few_informative_clusters(sample: Sample, question: Question) -> None:
    """A cluster that alone informs a term has no residual there, which hides its error."""
    units, model = sample.units, sample.likelihood
    assert units is not None
    assert isinstance(model, Glm)
    found = sample.design_fit
    _, variance, _ = model.moments(model.matrix @ found.fit.estimate)

    def information(direction: Array) -> Array:
        return (
            variance * (model.matrix @ (found.working_root @ (direction @ found.working_root))) ** 2
        )

    directions = question.constant_directions or [question.arms.effect]
    parts = [("The exposure's effect", information(way)) for way in directions if way.any()]
    for setting in question.subgroups[1:] if question.breakdown else ():
        members = sample.rows_with(setting).astype(float)
        parts.append((f"The subgroup {sample.describe(setting)}", members))
    count = units.design.repeats.sum()
    for subject, by_row in parts:
        totals = units.by_cluster(units.sizes * by_row[units.rows])
        effective = units.design.effective(totals) if totals.any() else np.inf
        if effective < min(LEAST_SHARE * count, FEW_CLUSTERS):
            warn(
                f"{subject} rests on about {effective:.0f} of the {count:,.0f} clusters or people "
                "that were drawn. So few cannot show their own sampling error, and the intervals "
                "can miss. Merge rare levels, or treat the result as a description."
            )


def warn_of_biased_weighted_fit(gap: float) -> None:
    warn(
        f"With so few people for each term, the weighted fit is biased by roughly {gap:.2f} "
        "standard errors, so the intervals can miss. It has no bias correction; use fewer terms."
    )
