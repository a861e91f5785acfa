"""A weighted sample as clusters in strata, and the design variance of any total over it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from robustbayes.arrays import Array, Index


def add_up(groups: Index, values: Array, count: int) -> Array:
    """The (groups, columns) sums of the rows of `values`."""
    places = groups, np.arange(len(groups))
    return csr_array((np.ones(len(groups)), places), (count, len(groups))) @ values


@dataclass(frozen=True)
class Clusters:
    """The clusters that were drawn, including those with no usable row.

    Attributes
    ----------
    strata, repeats
        Each cluster's stratum, and how many equal clusters it stands for.
    fractions
        The share of each stratum's clusters that were drawn.
    """

    strata: Index
    repeats: Array
    fractions: Array

    @cached_property
    def by_stratum(self) -> Array:
        return np.bincount(self.strata, self.repeats, len(self.fractions))

    @property
    def degrees(self) -> int:
        """Clusters less strata. A stratum that was taken whole has no error, and adds none."""
        return int(np.sum(self.by_stratum - 1, where=self.fractions < 1))

    def loadings(self, totals: Array) -> Array:
        """From (clusters, columns) totals, the L for which L′L is their sum's covariance."""
        drawn = self.by_stratum
        means = add_up(self.strata, totals, len(drawn)) / drawn[:, None]
        scales = np.sqrt((1 - self.fractions) * drawn / np.maximum(drawn - 1, 1))
        each = totals / self.repeats[:, None] - means[self.strata]
        return each * (scales[self.strata] * np.sqrt(self.repeats))[:, None]

    def effective(self, totals: Array) -> float:
        """How many equal clusters would be as concentrated as these positive `totals`."""
        return float(totals.sum() ** 2 / np.sum(totals**2 / self.repeats))


@dataclass(frozen=True)
class Units:
    """Groups of people who share a row of the model, a cluster, a weight and an outcome.

    Attributes
    ----------
    rows, clusters
        Each unit's row of the model matrix, and its place in the `design`.
    people
        Their number.
    events, sizes
        Their weighted events, and their weighted number or person-time.
    fixed
        Where the weights were scaled to set totals, such as that of the cases: each unit's group.
    """

    design: Clusters
    rows: Index
    clusters: Index
    people: Array
    events: Array
    sizes: Array
    fixed: Index | None = None

    def by_row(self, values: Array) -> Array:
        return np.bincount(self.rows, values)

    def by_cluster(self, values: Array) -> Array:
        return np.bincount(self.clusters, values, len(self.design.strata))

    def with_totals(self, fixed: Index, totals: Array) -> "Units":
        """With the weights scaled so that each group has its total, in every possible sample."""
        factors = (totals / np.bincount(fixed, self.sizes))[fixed]
        return replace(self, events=self.events * factors, sizes=self.sizes * factors, fixed=fixed)

    def loadings(self, values: Array) -> Array:
        """The clusters' loadings of a sum of (units, columns) values that go with the weights."""
        if self.fixed is not None:
            totals = np.bincount(self.fixed, self.sizes)
            means = add_up(self.fixed, values, len(totals)) / totals[:, None]
            values = values - self.sizes[:, None] * means[self.fixed]
        return self.design.loadings(add_up(self.clusters, values, len(self.design.strata)))

    def row_loadings(self, influence: Array) -> Array:
        """The same for outputs with this (rows, outputs) slope in the log of each row's weight."""
        shares = self.sizes / self.by_row(self.sizes)[self.rows]
        return self.loadings(influence[self.rows] * shares[:, None])
