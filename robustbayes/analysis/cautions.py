"""Checks that warn of an interval which will not be what it seems."""

from robustbayes.analysis.arguments import IntervalKind
from robustbayes.analysis.fitted import FittedQuestion
from robustbayes.designs.checks.thin import warn_of_thin_interaction
from robustbayes.designs.imputed.each import each_table
from robustbayes.errors import RobustBayesError, note, warn
from robustbayes.priors.base import PriorClass
from robustbayes.priors.knowledge import Knowledge
from robustbayes.records.percentages import percent


def check_intervals(fitted: FittedQuestion, knowledge: Knowledge, interval: IntervalKind) -> None:
    if interval == "pointwise" and not knowledge.plain:
        raise RobustBayesError(
            'A pointwise interval is defined for a plain range only. Use interval="set".'
        )
    warn_of_loose_mass(knowledge, fitted.level)
    each_table(_check_cells, fitted.tables)
    warn_of_few_draws(len(fitted.coefficients.draws), fitted.level)


def _check_cells(fitted: FittedQuestion) -> None:
    if fitted.risks.thin_cells_bias:
        warn_of_thin_interaction(fitted.study, fitted.question, fitted.coefficients.draws)


def warn_of_loose_mass(knowledge: Knowledge, level: float) -> None:
    tail = (1 - level) / 2
    if knowledge.loose_mass > tail - 1e-9:
        warn(
            f"What you stated allows a {percent(knowledge.loose_mass, 3)} chance that tau is as "
            f"extreme as 0 or 1. The interval leaves out only {percent(tail)} on each side, so it "
            "must cover that case, and one of its limits is nearly useless. If you can rule such "
            "values out, say so with support=."
        )


def warn_of_few_draws(draws: int, level: float) -> None:
    tail = (1 - level) / 2
    if draws * tail < 2:
        warn(
            f"{draws:,} draws are too few for a {percent(level)} interval, which will be too "
            f"short. Use at least {20 / tail:,.0f}."
        )


def say_whose_tau(stated: Knowledge, drawn: Knowledge) -> None:
    """For a user's model that comes with a `tau=` as well."""
    message = "The posterior takes tau from the model, and not from tau=, which only bounds use."
    if isinstance(stated, PriorClass) and isinstance(drawn, PriorClass):
        (low, high), (least, most) = stated.central, drawn.central
        if most < low or least > high:
            warn(f"{message} The two do not overlap.")
            return
    note(message)
