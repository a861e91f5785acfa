"""Find the table in a sheet or a text file: its header, and the rows that are not data."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from robustbayes.data import words
from robustbayes.errors import RobustBayesError, quote, warn

SAMPLE_ROWS = 200
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.I)


def filled(row: Sequence[Any]) -> list[int]:
    """The places of a row's cells that hold something."""
    return [j for j, cell in enumerate(row) if not isinstance(cell, str) or words.tidy(cell)]


def header_row(rows: Sequence[Sequence[Any]], file: str) -> int:
    """The first row that is about as full as any. What stands above it is a title."""
    counts = [len(filled(row)) for row in rows]
    if not any(counts):
        raise RobustBayesError(f"{file} is empty.")
    widest = max(counts)
    # An exported index has no name, so the header may be one short.
    least = widest - 1 if widest > 2 else widest
    wide = [j for j, count in enumerate(counts) if count >= least]
    if _is_data(rows[wide[0]]):
        wide = [j for j, count in enumerate(counts) if 2 * count > widest]
    place = wide[0]
    if len(wide) > 2 and counts[place] < counts[wide[1]] and not _has_number(rows[wide[1]]):
        place = wide[1] if _has_number(rows[wide[2]]) and 0 in filled(rows[place]) else place
    if _is_data(rows[place]):
        raise RobustBayesError(
            f"{file} seems to have no header: its first row is {quote(list(rows[place]))}. Add a "
            "row of column names."
        )
    return place


def numeric(cell: Any) -> bool:
    """Whether a cell holds a number."""
    return not isinstance(cell, str) or words.as_number(cell.strip().replace(",", ".")) is not None


def _has_number(row: Sequence[Any]) -> bool:
    return any(numeric(row[j]) for j in filled(row))


def _is_data(row: Sequence[Any]) -> bool:
    return all(numeric(row[j]) for j in filled(row))


def name_and_trim(body: pd.DataFrame, header: Sequence[Any], file: str) -> pd.DataFrame:
    """Name the columns, and drop empty rows, nameless empty columns and a closing total or note.

    `body` has missing cells as NaN.
    """
    names = [quote(cell) if isinstance(cell, float) else words.tidy(str(cell)) for cell in header]
    present = body.notna()
    keep = [j for j, name in enumerate(names) if name or present.iloc[:, j].any()]
    body = body.iloc[:, keep].set_axis([names[j] or f"column {j + 1}" for j in keep], axis=1)
    body = body[present.any(axis=1)].reset_index(drop=True)
    while len(body) > 1:
        cells = body.iloc[-1].dropna().tolist()
        lone = len(cells) == 1 and body.shape[1] > 2 and " " in str(cells[0])
        if not (isinstance(cells[0], str) and (lone or _TOTAL.fullmatch(cells[0]))):
            break
        warn(
            f"The last row of {file}, {quote(cells[0])}, is taken as a total or a note and left "
            f"out."
        )
        body = body.iloc[:-1]
    return body
