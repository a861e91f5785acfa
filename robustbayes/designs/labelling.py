"""A study's labels: the user's own, over those that came with the data."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from robustbayes.data import columns as cleaning
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.table import Table, Value
from robustbayes.errors import RobustBayesError, quote, warn
from robustbayes.records.labels import Labels

LevelLabels: TypeAlias = Mapping[Value, str]
GivenLabels: TypeAlias = Mapping[str, str | LevelLabels | tuple[str, LevelLabels]]

_FORMS = (
    'Write labels={"case": "lung cancer", "sex": {1: "male", 2: "female"}}; for a column and its '
    'levels at once, "sex": ("sex at birth", {1: "male", 2: "female"}).'
)
_NAMES_NO_DISEASE = re.compile(r"\b(cases?|controls?|status|outcome|indicator|group)\b", re.I)
_UNIT = r"(?:person[- ]?)?(hour|day|week|month|year)s?"
_MULTIPLE = re.compile(r"\d|hundred|thousand|million", re.I)


def read_labels(
    given: GivenLabels | None, table: Table, outcome: str, case: Value | None
) -> Labels:
    """Check the user's labels, and fill them in with the data's."""
    if given is not None and not isinstance(given, Mapping):
        raise RobustBayesError(f"labels must map columns to their labels. {_FORMS}")
    columns, levels = dict(table.variable_labels), dict(table.level_labels)
    if outcome in columns and not _names_the_disease(columns[outcome], table, outcome, case):
        del columns[outcome]
    for typed, entry in (given or {}).items():
        name = table.name(typed)
        text, by_value = _parts(name, entry)
        if text is not None:
            columns[name] = _text(text, f"The label of {quote(name)}")
            if name not in levels and _is_indicator(table, name):
                levels[name] = {"0": "no", "1": "yes"}
        if by_value is not None:
            levels[name] = _level_labels(table, name, by_value)
    return Labels(columns.get(outcome, ""), columns, levels)


def with_exposure_named(given: GivenLabels | None) -> GivenLabels | None:
    """The labels of a study made up from counts, whose exposure is the column "exposed"."""
    if given is None or isinstance(given, Mapping):
        return {"exposed": "exposure", **(given or {})}
    return given


def with_time(labels: Labels, name: str, unit: str | None, *, in_days: bool = False) -> Labels:
    """The labels with the name and the unit of a column of times.

    The unit is the user's, or else one that the column's label names. `in_days` says that the
    column holds dates or durations.
    """
    label = labels.column(name)
    if unit is not None:
        unit = _text(unit, "time_unit")
        if known := re.fullmatch(_UNIT, unit, re.I):
            unit = known[1].lower() + "s"
        if in_days and unit != "days":
            raise RobustBayesError(
                f"Column {quote(name)} holds dates or durations, which are counted in days. Leave "
                f"out time_unit={quote(unit)}, or give the times as numbers in that unit."
            )
    elif in_days:
        unit = "days"
    elif name in labels.columns and not _MULTIPLE.search(label):
        # "Day of diagnosis" names no unit; "Follow-up (days)" and "Days of follow-up" do.
        named = {found.lower() for found in re.findall(rf"\b{_UNIT}(?<=s)\b", label, re.I)}
        unit = named.pop() + "s" if len(named) == 1 else None
    if unit is not None:
        label = re.sub(rf"(?<=\S)( \((in )?{_UNIT}\)|,? in {_UNIT})$", "", label, flags=re.I)
    return replace(labels, time=label, time_unit=unit or "")


def person_time_in_words(labels: Labels) -> str:
    """What a rate is per: 'person-years', or 'units of time' if the unit is not known."""
    if re.fullmatch(_UNIT, labels.time_unit):
        return f"person-{labels.time_unit}"
    return f"units of {labels.time_unit or labels.time}"


def _parts(name: str, entry: object) -> tuple[object, Mapping[Value, object] | None]:
    if isinstance(entry, str):
        return entry, None
    if isinstance(entry, Mapping):
        return None, entry
    if isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping):
        return entry[0], entry[1]
    raise RobustBayesError(f"The label of {quote(name)} cannot be {quote(entry)}. {_FORMS}")


def _text(text: object, what: str) -> str:
    if not isinstance(text, str) or not text.strip():
        raise RobustBayesError(f"{what} must be some text, not {quote(text)}.")
    return text.strip()


def _is_indicator(table: Table, name: str) -> bool:
    series = table[name]
    return series.dtype.kind in "biuf" and set(series.dropna().unique()) == {0, 1}


def _names_the_disease(label: str, table: Table, name: str, case: Value | None) -> bool:
    """Whether a file's label can follow 'the risk of'. 'Case-control status' cannot."""
    if case is not None:
        column = cleaning.clean_outcome(table[name], name)
        level = _level_named(column, case)
        if words.truth(case if level is None else level) is False:
            return False
    return not _NAMES_NO_DISEASE.search(label)


def _level_named(column: Column, value: Value) -> Value | None:
    """The column's own value that a user's stands for, if any row has it."""
    try:
        code = column.code(value)
    except RobustBayesError:
        return None
    return column.label(code) if np.any(column.values == code) else None


def _level_labels(table: Table, name: str, given: Mapping[Value, object]) -> dict[str, str]:
    column, found = cleaning.clean(table[name], name, factor=True), {}
    for value, text in given.items():
        if (level := _level_named(column, value)) is None:
            warn(f"No row has {quote(value)} in column {quote(name)}, so its label is not used.")
        else:
            found[words.spelling(level)] = _text(text, f"The label of {quote(value)} in {name}")
    present = map(column.label, np.unique(column.values[~column.missing]))
    shown = [found.get(words.spelling(level), str(level)) for level in present]
    for text in found.values():
        if shown.count(text) > 1:
            raise RobustBayesError(
                f"Two levels of {quote(name)} would both be shown as {quote(text)}. Give each its "
                "own label; to merge levels, recode the column."
            )
    return found
