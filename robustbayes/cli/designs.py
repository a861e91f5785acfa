"""From the design's flags to a study."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.inputs import column_names
from robustbayes.cli.options import Design, flag
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, one_of


class Constructor(NamedTuple):
    build: Callable[..., Study]
    needed: tuple[str, ...]
    optional: tuple[str, ...]


DESIGNS = {
    "case-control": Constructor(rb.CaseControl, (), ("counts", "strata")),
    "risk-set": Constructor(rb.RiskSet, ("sets", "time"), ("strata", "share_of_cases")),
    "matched": Constructor(rb.Matched, ("sets",), ()),
    "cohort": Constructor(rb.Cohort, (), ("counts", "person_time")),
}


def design_name(flags: Design) -> str:
    """The design that is named, or else that the other flags imply."""
    if flags.design is not None:
        name = one_of("--design", flags.design, DESIGNS)
        if flags.cohort and name != "cohort":
            raise RobustBayesError(f"--cohort contradicts --design {name}. Give one of them.")
        return name
    if flags.cohort or flags.person_time:
        return "cohort"
    if flags.time:
        return "risk-set"
    return "matched" if flags.sets else "case-control"


def build_study(flags: Design, data: pd.DataFrame) -> Study:
    name = design_name(flags)
    build, needed, optional = DESIGNS[name]
    given = flags.given()
    for settled in ("formula", "design", "cohort"):
        given.pop(settled, None)
    for keyword, value in given.items():
        if keyword not in ("case", *needed, *optional):
            raise RobustBayesError(f"A {name} study has no use for {flag(keyword)}.")
        if isinstance(value, list):
            given[keyword] = values.listed(value, column_names(data))
    for keyword in needed:
        if keyword not in given:
            raise RobustBayesError(f"A {name} study needs {flag(keyword)}.")
    return build(flags.formula, data, **given)
