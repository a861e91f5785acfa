"""One question, put to every imputed table."""

from collections.abc import Callable
from typing import TypeAlias

from robustbayes.data.table import TableLike, Value
from robustbayes.designs.arms import At
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.protocol import Study, Window
from robustbayes.designs.questions import build_question
from robustbayes.designs.subgroups import by_subgroup
from robustbayes.errors import RobustBayesError, listing, quote
from robustbayes.formulas.contrast import Exposure
from robustbayes.scenarios.question import Question

Asked: TypeAlias = list[Question]  # one for each of a study's tables


def ask(study: Study, build: Callable[[Study], Question]) -> Asked:
    """The question that `build` makes of each table. All must compare the same things."""
    asked = each_table(build, study.tables)
    first = _subjects(asked[0])
    for number, question in enumerate(asked, start=1):
        if (own := _subjects(question)) != first:
            lone = listing(sorted(map(quote, set(own) ^ set(first))), 4)
            raise RobustBayesError(
                f"Imputed tables 1 and {number} have different values to compare ({lone}). Name "
                "the exposure's values with rb.Contrast or values=, and impute a grouped column "
                "within its groups."
            )
    return asked


def ask_of_exposure(
    study: Study,
    exposure: Exposure,
    reference: Value | None,
    at: At | None,
    window: Window | None,
    over: TableLike | None,
    by: str | None,
) -> Asked:
    """The question of the three verbs."""

    def build(table: Study) -> Question:
        return by_subgroup(table, build_question(table, exposure, reference, at, window, over), by)

    return ask(study, build)


def _subjects(question: Question) -> list[object]:
    subgroups = question.breakdown.levels if question.breakdown else []
    return [*(contrast.label for contrast in question.contrasts), *subgroups]
