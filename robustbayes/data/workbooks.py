"""Excel and OpenDocument workbooks. Only stored values are read; no formula is run."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from robustbayes import limits
from robustbayes.data import layout, numerals
from robustbayes.data.packages import foreign
from robustbayes.data.table import choose

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def read(file: Path, sheet: str | int | None, decimal: str | None) -> pd.DataFrame:
    """Read the one table of a workbook, or the chosen sheet."""
    from python_calamine import CalamineWorkbook

    with foreign(file), file.open("rb") as opened:
        _check_size(file)
        book = CalamineWorkbook.from_filelike(opened)
        rows = book.get_sheet_by_name(_choose(book, sheet, file.name)).to_python()
    place = layout.header_row(rows[: layout.SAMPLE_ROWS], file.name)
    body = pd.DataFrame(rows[place + 1 :], columns=range(len(rows[place])), dtype=object)
    table = layout.name_and_trim(numerals.blank_missing(body), rows[place], file.name)
    return numerals.convert(table, decimal, None)


def _choose(book: CalamineWorkbook, sheet: str | int | None, file: str) -> str:
    names = book.sheet_names
    if sheet is None:
        sheets = ((name, book.get_sheet_by_name(name)) for name in names)
        tables = [name for name, cells in sheets if cells.height > 1 and cells.width > 1]
        names = tables or names[:1]
    return choose(names, sheet, file, "sheet")


def _check_size(file: Path) -> None:
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.check(
            "bytes in the unpacked workbook", size, limits.WORKBOOK_BYTES, "Save it as CSV."
        )
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as entry:
                    found = _DIMENSION.search(entry.read(4096))
                if found:
                    width = sum((c - 64) * 26**j for j, c in enumerate(reversed(found[1])))
                    remedy = "Delete the rows and columns beyond the table, or save it as CSV."
                    limits.check(
                        "cells in a sheet", width * int(found[2]), limits.SHEET_CELLS, remedy
                    )
