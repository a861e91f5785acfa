"""From a survey's columns to its clusters, and to the weighted units of a study's usable rows."""

from dataclasses import dataclass, replace

import numpy as np

from robustbayes.arrays import Array, Index
from robustbayes.data import columns as cleaning
from robustbayes.data.columns import Column
from robustbayes.data.groups import Strata, group
from robustbayes.data.table import Table
from robustbayes.designs.grouping import Grouping
from robustbayes.designs.source import Outcome, column_names
from robustbayes.designs.survey import checks
from robustbayes.designs.survey.survey import Survey
from robustbayes.errors import RobustBayesError, counted, quote
from robustbayes.fitting.units import Clusters, Units
from robustbayes.records.labels import joined


@dataclass(frozen=True)
class Drawn:
    """A survey as it was drawn, before any row is dropped.

    Attributes
    ----------
    weights, strata, clusters
        Of each row of the table. There are no `clusters` where each person is one.
    counts, fractions
        Each stratum's number of clusters, and their share of those in the population.
    words
        The design, for results to repeat.
    """

    weights: Array
    strata: Index
    clusters: Index | None
    counts: Array
    fractions: Array
    words: str

    @classmethod
    def read(cls, survey: Survey, table: Table, people: Array) -> "Drawn":
        """`people` is the number behind each row of the table."""
        if not isinstance(survey, Survey):
            raise RobustBayesError(
                f'survey= takes an rb.Survey, as in rb.Survey(weights="weight"), not '
                f"{quote(survey)}."
            )
        strata = Strata.of(_labels(table, column_names(table, survey.strata)), len(table))
        ids = _labels(table, column_names(table, survey.clusters))
        clusters, counts = None, np.bincount(strata.codes, np.nan_to_num(people))
        if ids:
            clusters, first = group((c.values for c in [*strata.columns, *ids]), len(table))
            counts = np.bincount(strata.codes[first]).astype(float)
            checks.note_repeated_labels(ids, len(first))
        unit, fractions = "cluster" if ids else "person", np.zeros(len(strata))
        weights = np.ones(len(table))
        if survey.sizes is not None:
            name = table.name(survey.sizes)
            sizes = _amounts(table, name, "the strata's sizes")
            fractions = counts / checks.sizes_by_stratum(name, sizes, strata, counts, unit)
            weights = sizes / np.maximum(counts, 1)[strata.codes]
        checks.refuse_lone_clusters(strata, counts, fractions, unit)
        if survey.weights is not None:
            weights = _amounts(table, table.name(survey.weights), "weights")
            checks.check_weights(table.name(survey.weights), weights)
        words = _in_words(survey, table, counts)
        return cls(weights / weights.max(), strata.codes, clusters, counts, fractions, words)

    def represented(self, outcome: Outcome) -> Outcome:
        """The outcome without those of no weight, who stand for nobody."""
        kept = self.weights > 0
        return replace(outcome, cases=outcome.cases * kept, people=outcome.people * kept)

    def units(self, grouping: Grouping, outcome: Outcome, time: Array | None = None) -> Units:
        """The usable rows, with weights that average 1. Cases and others are units apart."""
        used, rows = grouping.used, grouping.groups
        events, people = outcome.cases[used], outcome.people[used]
        if time is None:
            people, events = np.r_[events, people - events], np.r_[events, 0 * events]
            used, rows, people, events = (
                values[people > 0]
                for values in (np.tile(used, 2), np.tile(rows, 2), people, events)
            )
        weights = self.weights[used] / np.average(self.weights[used], weights=people)
        sizes = people if time is None else time[used]
        design, clusters = self._clusters(used, people)
        units = Units(design, rows, clusters, people, events * weights, sizes * weights)
        checks.refuse_one_usable_cluster(units)
        return units

    def _clusters(self, used: Index, people: Array) -> tuple[Clusters, Index]:
        """Each stratum's clusters with no usable row are all alike, and come last."""
        strata, repeats, places = self.strata[used], people, np.arange(len(used))
        if self.clusters is not None:
            _, first, places = np.unique(
                self.clusters[used], return_index=True, return_inverse=True
            )
            strata, repeats = strata[first], np.ones(len(first))
        absent = self.counts - np.bincount(strata, repeats, len(self.counts))
        strata, repeats = np.r_[strata, np.flatnonzero(absent)], np.r_[repeats, absent[absent > 0]]
        present, strata = np.unique(strata, return_inverse=True)  # a count of 0 is nobody
        return Clusters(strata, repeats, self.fractions[present]), places


def _labels(table: Table, names: list[str]) -> list[Column]:
    columns = [cleaning.clean(table[name], name, factor=True) for name in names]
    for column in columns:
        checks.refuse_missing(column.name, column.values, "strata or clusters")
    return columns


def _amounts(table: Table, name: str, role: str) -> Array:
    values = cleaning.numbers(table[name], name, role)
    checks.refuse_missing(name, values, role)
    return values


def _in_words(survey: Survey, table: Table, counts: Array) -> str:
    """'sampling weights (weight) and 31 clusters (psu) in 15 strata (stratum)'."""
    parts = []
    if survey.weights is not None:
        parts.append(f"sampling weights ({table.name(survey.weights)})")
    elif survey.sizes is not None:
        parts.append("weights from the sampling fractions")
    clusters, strata = (", ".join(column_names(table, n)) for n in (survey.clusters, survey.strata))
    drawn = "people drawn one by one"
    if clusters:
        drawn = f"{counted(counts.sum(), 'cluster')} ({clusters})"
    if strata:
        count = np.count_nonzero(counts)
        drawn += f" in {count:,} {'stratum' if count == 1 else 'strata'} ({strata})"
    parts.append(drawn)
    if survey.sizes is not None:
        parts.append(f"a finite-population correction ({table.name(survey.sizes)})")
    return joined(parts)
