"""Checks of a survey's columns, and of how many clusters its answers rest on."""

import numpy as np

from robustbayes.arrays import Array
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata, group, group_ranges
from robustbayes.errors import RobustBayesError, counted, listing, note, quote, warn
from robustbayes.fitting.units import Units

# Clusters are uneven if they count as less than this share of their number, and as few as this.
EVEN_SHARE, MANY_CLUSTERS = 2 / 3, 50


def refuse_missing(name: str, values: Array, role: str) -> None:
    if (missing := np.isnan(values)).any():
        unsampled = "Someone outside the sample has a weight of 0. " if role == "weights" else ""
        raise RobustBayesError(
            f"Column {quote(name)} gives {role}, but is missing in "
            f"{counted(missing.sum(), 'row')}, first in row {missing.argmax() + 1:,}. Fill it in "
            f"for everyone. {unsampled}Cases from a registry are a stratum of their own, with a "
            "cluster each and a weight of 1."
        )


def check_weights(name: str, weights: Array) -> None:
    if (negative := weights < 0).any():
        raise RobustBayesError(
            f"Column {quote(name)} has the weight {quote(weights[negative][0])} in row "
            f"{negative.argmax() + 1:,}. Weights cannot be negative; if that is a code for "
            "someone outside the sample, write 0."
        )
    if not weights.any():
        raise RobustBayesError(f"Every weight in {quote(name)} is 0. Name another column.")
    if not weights.all():
        warn(
            f"Left out {counted(np.sum(weights == 0), 'row')} with a weight of 0 in {quote(name)}. "
            "They still count in the survey's design."
        )


def sizes_by_stratum(name: str, sizes: Array, strata: Strata, drawn: Array, unit: str) -> Array:
    """Each stratum's one size, which must be at least the number drawn from it."""
    low, high = group_ranges(sizes, strata.codes, len(strata))
    units = "clusters" if unit == "cluster" else "people"
    if (varies := high - low > 1e-9 * np.abs(high)).any():
        k = int(varies.argmax())
        raise RobustBayesError(
            f"Column {quote(name)} must have one size for each stratum, but for "
            f"{strata.describe(k)} it has {low[k]:g} and {high[k]:g}. Give the number of {units} "
            "that the stratum has in the population."
        )
    if (small := low < np.maximum(drawn, 1)).any():
        k = int(small.argmax())
        raise RobustBayesError(
            f"Column {quote(name)} is {low[k]:g} for {strata.describe(k)}, of which the sample "
            f"has {drawn[k]:,.0f} {units}. Give the number of {units} in the population; from a "
            "sampling fraction, that is the number drawn over the fraction."
        )
    if (low == drawn).all():
        raise RobustBayesError(
            f"By {quote(name)}, the sample is the whole population, which leaves no sampling "
            "error. To generalise beyond these people, leave out sizes=."
        )
    return low


def refuse_lone_clusters(strata: Strata, drawn: Array, fractions: Array, unit: str) -> None:
    """One cluster shows nothing of how a stratum's clusters vary, unless there are no others."""
    lone = np.flatnonzero((drawn == 1) & (fractions < 1))
    if len(lone) and not strata.columns:
        raise RobustBayesError(
            f"The survey has only one {unit}, so it cannot show its sampling error. Check "
            "clusters=, or leave it out."
        )
    if len(lone):
        raise RobustBayesError(
            f"These strata have only one {unit}, so they cannot show their sampling error: "
            f"{listing(f'({strata.describe(k)})' for k in lone)}. Merge each with a similar "
            "stratum. If you took a subset of the survey, give all its rows instead, with a "
            "weight of 0 outside the subset."
        )


def refuse_one_usable_cluster(units: Units) -> None:
    """Residuals add up to zero, so those of a single cluster would claim no error at all."""
    design = units.design
    present = np.unique(units.clusters)
    if design.repeats[present] @ (design.fractions[design.strata[present]] < 1) < 2:
        raise RobustBayesError(
            "The usable rows come from fewer than two sampled clusters, so they cannot show their "
            "sampling error. Check clusters=, and the rows that were left out."
        )


def note_repeated_labels(ids: list[Column], clusters: int) -> None:
    labels = len(group((column.values for column in ids), len(ids[0].values))[1])
    if labels < clusters:
        note(
            f"The labels of {listing(quote(column.name) for column in ids)} repeat between strata, "
            "and were taken as different clusters in each."
        )


def warn_of_uneven_clusters(units: Units) -> None:
    design = units.design
    sampled = design.fractions[design.strata] < 1  # a stratum that was taken whole has no error
    count = float(design.repeats @ sampled)
    effective = design.effective(units.by_cluster(units.sizes) * sampled)
    if effective < min(EVEN_SHARE * count, MANY_CLUSTERS):
        warn(
            f"The survey's weight is spread very unevenly: its {count:,.0f} clusters count as "
            f"about {effective:.0f} equal ones. The intervals are then too short, and a 95% "
            "interval can hold the truth as seldom as 90% of the time. Treat borderline findings "
            "with care."
        )
