"""A question fitted in every imputed table, which answers as if it were one.

Each table is solved on its own, with an equal share of the draws, and only the extremes are pooled.
Draw i of the whole belongs to table i mod m, so any first part of the draws is as evenly shared.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import methodcaller

import numpy as np
import pandas as pd

from robustbayes.analysis.coefficients import Coefficients
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.tables import Solved
from robustbayes.arrays import Array
from robustbayes.designs.fits import coefficient_table
from robustbayes.designs.imputed.each import Found, each_table
from robustbayes.designs.protocol import Study
from robustbayes.envelope.extremes import Extremes
from robustbayes.fitting.draws import Draws, interleaved
from robustbayes.fitting.rubin import pooled_degrees, pooled_root
from robustbayes.priors.by_table import ByTable, in_tables
from robustbayes.priors.knowledge import Knowledge
from robustbayes.priors.tau import Tau
from robustbayes.records.about import About
from robustbayes.records.model import LevelCount
from robustbayes.scenarios.question import Question
from robustbayes.scenarios.risks import Axis


def pooled(study: Study, tables: list[FittedQuestion], seed: int) -> FittedQuestion:
    """One fitted question from those of a study's tables."""
    first = tables[0]
    if len(tables) == 1:
        return first
    coefficients = _by_rubins_rules([own.coefficients for own in tables], study.sample.terms, seed)
    return PooledQuestion(study, first.question, coefficients, first.level, tables)


@dataclass
class PooledQuestion(FittedQuestion):
    """Its own `question` is the first table's, and serves only for the words."""

    by_table: list[FittedQuestion]

    @property
    def tables(self) -> list[FittedQuestion]:
        return self.by_table

    def part(self, pick: Callable[[Question], Question]) -> FittedQuestion:
        parts = [own.part(pick) for own in self.tables]
        return replace(self, question=parts[0].question, by_table=parts)

    def asking(self, ask: Callable[[FittedQuestion], Question]) -> FittedQuestion:
        parts = each_table(methodcaller("asking", ask), self.tables)
        return replace(self, question=parts[0].question, by_table=parts)

    def knowledge(self, tau: Tau) -> Knowledge:
        return ByTable(each_table(methodcaller("knowledge", tau), self.tables))

    def axis(self, knowledge: Knowledge) -> Axis | None:
        found = self._each(FittedQuestion.axis, knowledge)
        axes = [axis for axis in found if axis is not None]
        if len(axes) < len(found):
            return None
        ranges = [axis.stated for axis in axes if axis.stated]
        stated = (min(ranges)[0], max(high for _, high in ranges)) if ranges else None
        top = min(axis.top for axis in axes)
        return Axis(axes[0].label, stated, top, lambda at: ByTable([a.point(at) for a in axes]))

    def pool(self, solved: list[Solved]) -> Solved:
        return _joined(solved, lambda _, sides: interleaved(sides))

    def pool_estimates(self, solved: list[Solved]) -> Solved:
        return _joined(solved, _mean)

    def degrees(self, direction: Array) -> float:
        assert self.coefficients.root is not None
        estimates = np.vstack([own.coefficients.estimate.values for own in self.tables])
        total = float(np.sum((direction @ self.coefficients.root) ** 2))
        return pooled_degrees(estimates @ direction, total, self.study.sample.degrees)

    def about(self, knowledge: Knowledge, notes: list[str], interval: str, method: str) -> About:
        each = self._each(lambda own, known: own.about(known, [], interval, method), knowledge)
        first, description, count = each[0], self.study.description, len(each)
        notes = [*description.notes, *notes]
        model = first.model and replace(first.model, counts=_mean_counts(each))
        if any(about.model != first.model for about in each):
            notes.append("The counts at each level of exposure are means over the imputed tables.")
        if any((a.condition, a.details) != (first.condition, first.details) for a in each):
            notes.append("Figures of the assumption that rest on the data are the first table's.")
        expanded = any(about.computation == "expanded" for about in each)
        return replace(
            first,
            sample=description.sample,
            model=model,
            fit=self.coefficients.method,
            draws=len(self.coefficients.draws),
            seed=self.coefficients.draws.seed or 0,
            computation="expanded" if expanded else first.computation,
            notes=list(dict.fromkeys(notes)),
            fingerprint=self.study.fingerprint,
            assumptions=[
                *first.assumptions,
                f"the model behind the {count} imputed tables is right",
            ],
            imputations=count,
        )

    def _each(self, function: Callable[..., Found], knowledge: Knowledge) -> list[Found]:
        return each_table(function, self.tables, in_tables(knowledge))


def _joined(solved: list[Solved], join: Callable[[str, list[Array]], Array]) -> Solved:
    """The quantities that every table has."""
    return {
        key: Extremes(*(join(key[1], [own[key][side] for own in solved]) for side in (0, 1)))
        for key in solved[0]
        if all(key in own for own in solved)
    }


def _mean(quantity: str, sides: list[Array]) -> Array:
    """Ratios are averaged as logs, so that an odds ratio is that of the pooled coefficient."""
    values = np.array(np.broadcast_arrays(*sides))
    if not quantity.endswith("_ratio") or (values < 0).any():
        return values.mean(axis=0)
    with np.errstate(divide="ignore"):
        return np.exp(np.log(values).mean(axis=0))


def _mean_counts(each: Iterable[About]) -> list[LevelCount]:
    """None unless every table has the same levels to count."""
    tallies = [about.model.counts if about.model else [] for about in each]
    if len({tuple(count.level for count in own) for own in tallies}) > 1:
        return []
    return [
        LevelCount(own[0].level, *np.mean([count[1:] for count in own], axis=0).tolist())
        for own in zip(*tallies, strict=True)
    ]


def _by_rubins_rules(each: list[Coefficients], terms: list[str], seed: int) -> Coefficients:
    first = each[0]
    estimates = np.vstack([own.estimate.values for own in each])
    roots = [
        own.draws.values.std(axis=0, ddof=1)[:, None] if own.root is None else own.root
        for own in each
    ]
    estimate, root = estimates.mean(axis=0), pooled_root(estimates, roots)
    table = coefficient_table(terms, estimate, np.linalg.norm(root, axis=1))
    in_all = reduce(pd.Index.intersection, (own.table.index for own in each))
    return Coefficients(
        Draws(interleaved([own.draws.values for own in each]), seed),
        Draws(estimate[None], None),
        first.sampled,
        table[table.index.isin(in_all)],
        " or ".join(dict.fromkeys(own.method for own in each)),
        None if first.root is None else root,
    )
