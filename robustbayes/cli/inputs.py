"""Read the study's file and the one in --over, each with the reading flags that apply to it."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

import robustbayes as rb
from robustbayes.cli.options import Reading, flag
from robustbayes.errors import RobustBayesError, collecting, listing, quote, warn

BUNDLED = "bundled:"
# The flags that a format has a use for. Any other ending, .xls too, may be that of a text file.
_USES = {
    (".xlsx", ".xlsm", ".xlsb", ".ods"): {"sheet", "decimal"},
    (".xls",): {"sheet", "encoding", "separator", "decimal"},
    (".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"): {"encoding"},
    (".parquet", ".rds", ".rda", ".rdata"): set(),
}
_TEXT_USES = {"encoding", "separator", "decimal"}


def column_names(data: pd.DataFrame) -> list[str]:
    return [str(name) for name in data.columns]


def read_files(
    file: str, reading: Reading, over: str | None = None, over_sheet: str | None = None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The study's table, and the people to average over if there are any."""
    given = reading.given()
    if given.get("separator") in ("tab", "\\t"):
        given["separator"] = "\t"
    if over is None:
        if over_sheet is not None:
            raise RobustBayesError("--over-sheet goes with --over.")
        return _read(file, given), None
    own = {} if over_sheet is None else {"sheet": over_sheet}
    shared = {name: given[name] for name in given if name in _uses(over) and name not in own}
    # A flag that suits neither file goes to the study's, to be refused there.
    data = _read(file, {n: given[n] for n in given if n in _uses(file) or n not in shared})
    if shared and _reads_better_without(shared, own, over, data):
        return data, _read(over, own)
    return data, _read(over, shared | own)


def _uses(path: str) -> set[str]:
    if path.startswith(BUNDLED):
        return set()
    ending = Path(path).suffix.lower()
    return next((uses for endings, uses in _USES.items() if ending in endings), _TEXT_USES)


def _read(path: str, keywords: Mapping[str, object]) -> pd.DataFrame:
    if not path.startswith(BUNDLED):
        read: Callable[..., pd.DataFrame] = rb.read
        return read(path, **keywords)
    if keywords:
        raise RobustBayesError(
            f"{quote(path)} is no file to read, so leave out {listing(map(flag, keywords))}."
        )
    return rb.datasets.load(path.removeprefix(BUNDLED))


def _reads_better_without(
    shared: Mapping[str, object], own: Mapping[str, object], path: str, data: pd.DataFrame
) -> bool:
    """Whether the file in --over is plainly written in another way than the study's."""
    stated, detected = _try_reading(path, {**shared, **own}), _try_reading(path, own)
    if detected is None:
        return False
    if stated is None or _columns_alike(detected, data) > _columns_alike(stated, data):
        return True
    if "decimal" in shared:
        _warn_of_other_numbers(stated, detected, path)
    return False


def _try_reading(path: str, keywords: Mapping[str, object]) -> pd.DataFrame | None:
    try:
        with collecting(quiet=True):
            return _read(path, keywords)
    except RobustBayesError:
        return None


def _columns_alike(people: pd.DataFrame, data: pd.DataFrame) -> int:
    """How many of the study's columns a table has too, with numbers or with the same labels."""
    people, data = (table.loc[:, ~table.columns.duplicated()] for table in (people, data))
    numeric = set(people.select_dtypes("number")) & set(data.select_dtypes("number"))
    return sum(
        name in numeric or set(people[name].dropna().map(str)) <= set(data[name].dropna().map(str))
        for name in people.columns.intersection(data.columns)
    )


def _warn_of_other_numbers(stated: pd.DataFrame, detected: pd.DataFrame, path: str) -> None:
    first, second = stated.select_dtypes("number"), detected.select_dtypes("number")
    for name in first.columns.intersection(second.columns):
        if not first[name].equals(second[name]):
            warn(
                f"--decimal applies to {quote(path)} too, and changes the numbers in its column "
                f"{quote(name)}. If that file has the other decimal mark, write both files alike."
            )
