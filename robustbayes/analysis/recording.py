"""Solve a fitted question under some knowledge of the unknown, and record all that was found."""

import pandas as pd

from robustbayes.analysis import cautions, tables
from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.analysis.views import LiveViews
from robustbayes.errors import RobustBayesError, note
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.results import ResultRecord
from robustbayes.records.rows import COLUMNS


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
    problems = fitted.risks.problems(drawn or knowledge)
    solved = tables.solve(problems)
    if not solved:
        raise RobustBayesError("This design has no quantity for that question; leave out at=.")
    limits = tables.set_limits(solved, fitted.level)
    if interval == "pointwise":
        if not any(problem.measures for problem in problems.values()):
            note("Nothing here depends on an unknown, so pointwise and set intervals are one.")
        limits |= tables.pointwise_limits(problems, fitted.level)
    at_estimate = {} if drawn else fitted.solve_at_estimate(knowledge)
    estimates = tables.medians(solved if fitted.coefficients.sampled else at_estimate)
    return ResultRecord(
        fitted.about(knowledge, notes, interval, "posterior" if drawn else "bounds"),
        pd.DataFrame(tables.rows(estimates, limits), columns=COLUMNS),
        fitted.coefficients.table,
        solved,
        tables.set_limits(at_estimate, fitted.level),
        LiveViews(fitted, drawn or knowledge),
    )
