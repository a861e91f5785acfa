"""Solve a fitted question under some knowledge of the unknown, and record all that was found."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from robustbayes.analysis import cautions, tables
from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.views import LiveViews
from robustbayes.designs.questions import unavailable_quantities
from robustbayes.designs.subgroups import between
from robustbayes.errors import RobustBayesError, collecting, note
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import COLUMNS
from robustbayes.records.subgroups import Findings, Pair, Subgroups
from robustbayes.records.views import StoredViews
from robustbayes.scenarios.question import Question


def record_result(
    fitted: FittedQuestion,
    knowledge: Knowledge,
    notes: list[str],
    *,
    interval: IntervalKind = "set",
    drawn: Knowledge | None = None,
) -> ResultRecord:
    """The envelope over a class; or, given the `drawn` values of one prior, the posterior."""
    cautions.check_intervals(fitted, knowledge, interval)
    solving = _Solving(fitted, knowledge, drawn, interval)
    found = solving.findings(fitted)
    if not found.extremes:
        raise RobustBayesError("This design has no quantity for that question; leave out at=.")
    subgroups, uncorrected = solving.subgroups(), None
    if (plain := fitted.without_bias()) is not None:
        uncorrected = record_result(plain, knowledge, [], drawn=drawn)
    return ResultRecord(
        fitted.about(knowledge, notes, interval, "posterior" if drawn else "bounds"),
        found.table,
        fitted.coefficients.table,
        found.extremes,
        found.floor,
        found.views,
        subgroups=subgroups,
        uncorrected=uncorrected,
    )


@dataclass(frozen=True)
class _Solving:
    """What the parts of one question are all solved under."""

    whole: FittedQuestion
    knowledge: Knowledge
    drawn: Knowledge | None
    interval: IntervalKind

    def findings(self, fitted: FittedQuestion) -> Findings:
        problems = fitted.problems(self.drawn or self.knowledge)
        solved = fitted.pool(list(map(tables.solve, problems)))
        limits = tables.set_limits(solved, fitted.level)
        if self.interval == "pointwise":
            if not any(problem.measures for problem in problems[0].values()):
                note("Nothing here depends on an unknown, so pointwise and set intervals are one.")
            limits |= tables.pointwise_limits(problems, fitted.level)
        at_estimate = {} if self.drawn else fitted.solve_at_estimate(self.knowledge)
        estimates = tables.medians(solved if fitted.coefficients.sampled else at_estimate)
        return Findings(
            fitted.question.within,
            fitted.question.versus,
            unavailable_quantities(fitted.question),
            pd.DataFrame(tables.rows(estimates, limits), columns=COLUMNS),
            solved,
            tables.set_limits(at_estimate, fitted.level),
            LiveViews(fitted, self.drawn or self.knowledge, self.drawn is not None),
        )

    def subgroups(self) -> Subgroups | None:
        breakdown = self.whole.question.breakdown
        if breakdown is None:
            return None
        places = range(len(breakdown.parts))
        within = [self.findings(self.whole.part(partial(_subgroup, place))) for place in places]
        codes = list(self.whole.study.sample.all_columns[breakdown.column].value_labels)
        return Subgroups(breakdown.column, breakdown.levels, within, _Between(self), codes)


class _Between(dict[Pair, Findings]):
    """Each comparison of two subgroups, solved when it is first asked for."""

    def __init__(self, solving: _Solving) -> None:
        self._solving = solving

    def __missing__(self, pair: Pair) -> Findings:
        whole = self._solving.whole
        with collecting(quiet=True):
            found = self._solving.findings(whole.part(partial(_between, pair)))
        # The reciprocal of a difference of differences is no number needed to harm.
        table = found.table[found.table["quantity"].isin([name for _, name in found.extremes])]
        self[pair] = replace(found, table=table.reset_index(drop=True), views=StoredViews())
        return self[pair]


def _subgroup(place: int, whole: Question) -> Question:
    assert whole.breakdown is not None
    return whole.breakdown.parts[place]


def _between(pair: Pair, whole: Question) -> Question:
    return between(*(_subgroup(place, whole) for place in pair))
