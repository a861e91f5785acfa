"""Read a study's file, whatever program wrote it."""

from pathlib import Path

import pandas as pd

from robustbayes import limits
from robustbayes.data import delimited, packages, workbooks
from robustbayes.data.output import PathLike, as_path, protect
from robustbayes.errors import RobustBayesError, one_of

_WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read CSV or TSV, Excel or OpenDocument, Stata, SPSS, SAS or Parquet.

    What the file marks is detected. What it leaves ambiguous is refused, with the option that
    settles it.

    Parameters
    ----------
    path : str or path
    sheet : str or int, optional
        A workbook's sheet: its name, or its place from 0. Needed if several hold a table.
    encoding : str, optional
        A text file's encoding, such as ``"cp1250"``.
    separator : str, optional
        The character between a text file's fields.
    decimal : {".", ","}, optional
        The decimal mark of numbers written as text.
    """
    file = as_path(path)
    if decimal is not None:
        one_of("decimal", decimal, ".,")
    try:
        if not file.is_file():
            raise RobustBayesError(f"There is no file {path}. Check its name and its folder.")
        size = file.stat().st_size
        limits.check("bytes in the file", size, limits.FILE_BYTES, "Keep only the columns needed.")
        data = _dispatch(file, sheet, encoding, separator, decimal)
    except OSError as error:
        raise RobustBayesError(f"Cannot read {path}: {error.strerror or error}.") from None
    if not len(data):
        raise RobustBayesError(f"{file.name} has no rows of data.")
    protect(file)
    return data


def _dispatch(
    file: Path,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
) -> pd.DataFrame:
    with file.open("rb") as opened:
        mark = opened.read(4)
    suffix = file.suffix.lower()
    # Many programs export text under the name .xls, so the first bytes decide.
    if mark in _WORKBOOK_MARKS or suffix in _WORKBOOKS - {".xls"}:
        return workbooks.read(file, sheet, decimal)
    if sheet is not None:
        raise RobustBayesError(f"{file.name} is not a workbook, so it has no sheets.")
    if mark == b"PAR1" or suffix == ".parquet":
        return packages.read_parquet(file)
    if suffix in packages.LABELLED:
        return packages.read_labelled(file, encoding)
    return delimited.read(file, encoding, separator, decimal)
