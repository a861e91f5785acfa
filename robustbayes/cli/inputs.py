"""Read the study's file and the one in --over, each with the reading flags that apply to it."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

import robustbayes as rb
from robustbayes.cli.options import Reading, flag
from robustbayes.errors import RobustBayesError, collecting, listing, quote, warn

BUNDLED = "bundled:"
# The flags that a format has a use for. Any other ending is taken for that of a text file.
_USES = {
    (".xlsx", ".xlsm", ".xlsb", ".ods"): {"sheet", "decimal"},
    (".xls", ".zip"): {"sheet", "encoding", "separator", "decimal"},  # either may hold text
    (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt"): {"encoding"},
    (".rds", ".rda", ".rdata"): {"sheet", "encoding"},
    (".parquet", ".por"): set(),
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
    own: dict[str, object] = {} if over_sheet is None else {"sheet": over_sheet}
    shared = {}
    for name in _uses(over).intersection(given).difference(own):
        if name in _uses(file):
            shared[name] = given[name]
        else:
            own[name] = given.pop(name)
    data = _read(file, given)  # a flag that suits neither file is refused here
    if shared and _reads_better_without(shared, own, over, data):
        return data, _read(over, own)
    return data, _read(over, shared | own)


def _uses(path: str) -> set[str]:
    if path.startswith(BUNDLED):
        return set()
    ending = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.lower())).suffix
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
