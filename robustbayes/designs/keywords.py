"""Refuse a keyword that a design's constructor does not take, and say which one does."""

import inspect
from collections.abc import Iterable

from robustbayes.designs.protocol import Study
from robustbayes.errors import UnknownKeyword, suggestion

_ELSEWHERE = {
    "counts": "It belongs to rb.CaseControl and rb.Cohort. Sets need a row for each person.",
    "sets": "It belongs to rb.Matched and rb.RiskSet.",
    "time": "It belongs to rb.RiskSet; a cohort takes person_time=.",
    "share_of_cases": "It belongs to rb.RiskSet.",
    "person_time": "It belongs to rb.Cohort.",
    "time_unit": "It belongs to rb.RiskSet and rb.Cohort.",
    "strata": "It belongs to rb.CaseControl and rb.RiskSet, or in a survey to rb.Survey.",
} | dict.fromkeys(
    ["weights", "clusters", "sizes"],
    "It belongs to rb.Survey, which rb.CaseControl and rb.Cohort take as survey=.",
)


def check_design_keywords(design: type[Study], given: Iterable[str]) -> None:
    """A subclass that takes any keyword is left to check its own."""
    taken = inspect.getfullargspec(design.__init__)
    names = [*taken.args[1:], *taken.kwonlyargs]
    for name in given:
        if name not in names and taken.varkw is None:
            advice = _ELSEWHERE.get(name) or suggestion(name, names)
            raise UnknownKeyword(f"rb.{design.__name__} takes no {name}=. {advice}")
