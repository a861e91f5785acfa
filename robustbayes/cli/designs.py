"""From the design's flags to a study."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.inputs import column_names
from robustbayes.cli.options import Design, flag
from robustbayes.data.imputations import split_long
from robustbayes.designs.protocol import Study
from robustbayes.errors import RobustBayesError, one_of, quote


class Constructor(NamedTuple):
    build: Callable[..., Study]
    needed: tuple[str, ...]
    optional: tuple[str, ...]


# Each flag's keyword in rb.Survey.
SURVEY = {
    "weights": "weights",
    "clusters": "clusters",
    "survey_strata": "strata",
    "survey_sizes": "sizes",
}
DESIGNS = {
    "case-control": Constructor(rb.CaseControl, (), ("counts", "strata", *SURVEY)),
    "risk-set": Constructor(
        rb.RiskSet, ("sets", "time"), ("strata", "share_of_cases", "time_unit")
    ),
    "matched": Constructor(rb.Matched, ("sets",), ()),
    "cohort": Constructor(rb.Cohort, (), ("counts", "person_time", "time_unit", *SURVEY)),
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
    for settled in ("formula", "design", "cohort", "imputation", "label"):
        given.pop(settled, None)
    for keyword, value in given.items():
        if keyword not in ("case", *needed, *optional):
            raise RobustBayesError(f"A {name} study has no use for {flag(keyword)}.")
        if isinstance(value, list):
            given[keyword] = values.listed(value, column_names(data))
    for keyword in needed:
        if keyword not in given:
            raise RobustBayesError(f"A {name} study needs {flag(keyword)}.")
    if survey := {SURVEY[keyword]: given.pop(keyword) for keyword in SURVEY if keyword in given}:
        describe: Callable[..., rb.Survey] = rb.Survey
        given["survey"] = describe(**survey)
    if flags.label:
        given["labels"] = _labels(flags.label, data)
    tables = data if flags.imputation is None else split_long(data, flags.imputation)
    return build(flags.formula, tables, **given)


def _labels(texts: list[str], data: pd.DataFrame) -> dict[str, object]:
    """Read COLUMN=TEXT and COLUMN:VALUE=TEXT."""
    columns: dict[str, str] = {}
    levels: dict[str, dict[str, str]] = {}
    known = column_names(data)
    for text in texts:
        # A name may itself hold a colon or an equals sign, and so may a value, as in >=65.
        name = re.split("[:=]", text)[0]
        name = max([name, *(c for c in known if text.startswith((f"{c}=", f"{c}:")))], key=len)
        parts = re.fullmatch(r"(?::(.+?)(?<![<>]))?=(.+)", text[len(name) :], re.S)
        if parts is None:
            raise RobustBayesError(
                f"--label takes COLUMN=TEXT or COLUMN:VALUE=TEXT, not {quote(text)}."
            )
        value, label = parts.groups()
        found, key = (columns, name) if value is None else (levels.setdefault(name, {}), value)
        if key in found:
            raise RobustBayesError(f"--label names {quote(key)} twice. Give it one label.")
        found[key] = label
    both = {name: (columns[name], levels[name]) for name in columns if name in levels}
    return {**columns, **levels, **both}
