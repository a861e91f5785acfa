"""From the flags of table, dose-response, interaction and attribution to a call of the library."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd

import robustbayes as rb
from robustbayes.cli import values
from robustbayes.cli.designs import build_study
from robustbayes.cli.inputs import column_names, read_files
from robustbayes.cli.options import WINDOW, Design, Fit, Flags, Known, Outside, Reading, Text, Texts
from robustbayes.cli.outputs import Answer
from robustbayes.cli.rates import stated_figures
from robustbayes.data.table import find_name
from robustbayes.errors import RobustBayesError, quote


@dataclass(frozen=True)
class Exposures(Flags):
    exposure: Annotated[list[str], "An exposure's column. Repeatable."]
    reference: Annotated[Texts, "COLUMN=VALUE, the unexposed level or dose. Repeatable."] = None


@dataclass(frozen=True)
class Contrasts(Exposures):
    exposed: Annotated[
        Texts, "COLUMN=VALUE, the one dose or level to compare with --reference. Repeatable."
    ] = None


@dataclass(frozen=True)
class Crude(Flags):
    no_crude: Annotated[bool, "Leave out the crude models."] = False


@dataclass(frozen=True)
class Doses(Flags):
    exposure: Annotated[str, "The exposure's column."]
    reference: Annotated[Text, "The dose that the others are compared with; by default 0."] = None
    values: Annotated[Texts, "The doses, as in 20,40,80."] = None


@dataclass(frozen=True)
class Removals(Exposures):
    cap: Annotated[
        Texts, "COLUMN=VALUE: lower an exposure to this, in place of removing it. Repeatable."
    ] = None


@dataclass(frozen=True)
class Among(Flags):
    at: Annotated[
        Texts, "COLUMN=VALUE, to set a covariate for everyone or select a stratum. Repeatable."
    ] = None
    window: Annotated[Text, WINDOW] = None


@dataclass(frozen=True)
class Over(Flags):
    over: Annotated[Text, "Risk sets: a file of the people to average over."] = None
    over_sheet: Annotated[Text, "The sheet of the workbook in --over, if not --sheet."] = None


@dataclass(frozen=True)
class Shared(Flags):
    """What all four commands take."""

    design: Design
    reading: Reading
    among: Among
    known: Known
    fit: Fit


def prepare(
    function: Callable[..., Answer],
    file: str,
    flags: Shared,
    over: Over | None = None,
    outside: Outside | None = None,
) -> tuple[Callable[..., Answer], list[str]]:
    """The function with its study and shared options filled in, and the data's columns."""
    over = over or Over()
    data, people = read_files(file, flags.reading, over.over, over.over_sheet)
    columns, study = column_names(data), build_study(flags.design, data)
    keywords = flags.fit.given() | {
        **stated_figures(flags.known, outside or Outside(), study, columns),
        "at": _by_column(flags.among.at, "--at", columns) or None,
        "window": values.window(flags.among.window) if flags.among.window else None,
    }
    if people is not None:
        keywords["over"] = people
    return partial(function, study, **keywords), columns


def contrasts(
    flags: Contrasts, columns: list[str]
) -> tuple[list[str | rb.Contrast], dict[str, str]]:
    """The exposures, and the references of those that are no contrast of two values."""
    names, references = _exposures(flags, columns)
    exposed = _by_column(flags.exposed, "--exposed", columns)
    for name in exposed:
        if name not in names or name not in references:
            raise RobustBayesError(
                f"--exposed names {quote(name)}, so give it an --exposure and a --reference too."
            )
    exposures = [
        rb.Contrast({name: references.pop(name)}, {name: exposed[name]})
        if name in exposed and name in references
        else name
        for name in names
    ]
    return exposures, references


def removals(flags: Removals, columns: list[str]) -> tuple[dict[str, object], dict[str, str]]:
    """What becomes of each exposure, and the references."""
    names, references = _exposures(flags, columns)
    if len(set(names)) < len(names):
        raise RobustBayesError("--exposure names a column twice. Give each once.")
    changes: dict[str, object] = dict.fromkeys(names)
    for name, text in _by_column(flags.cap, "--cap", columns).items():
        if name not in changes:
            raise RobustBayesError(f"--cap names {quote(name)}, so give it an --exposure too.")
        changes[name] = partial(_capped, values.number(text, "--cap"))
    return changes, references


def _capped(cap: float, column: pd.Series) -> object:
    if column.dtype.kind not in "iuf":
        raise RobustBayesError(f"--cap needs numbers, and {quote(column.name)} has levels.")
    return np.minimum(column, cap)


def _exposures(flags: Exposures, columns: list[str]) -> tuple[list[str], dict[str, str]]:
    names = [find_name(name, columns) or name for name in values.listed(flags.exposure, columns)]
    return names, _by_column(flags.reference, "--reference", columns)


def _by_column(texts: list[str] | None, flag: str, columns: list[str]) -> dict[str, str]:
    typed = values.assignments(texts, flag, columns, labels=True)
    found = {find_name(name, columns) or name: value for name, value in typed.items()}
    if len(found) < len(typed):
        raise RobustBayesError(f"{flag} names a column twice. Give each once.")
    return found
