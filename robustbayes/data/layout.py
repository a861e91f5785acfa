"""Find the table in a sheet or a text file: its header, and the rows that are not data."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from statistics import median

import pandas as pd

from robustbayes.data import words
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn

SAMPLE_ROWS = 200
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.I)
_UNIT = re.compile(r"[-–—]|\(.*\)|\[.*\]")
_MARGIN = re.compile(rf"{_TOTAL.pattern}|all( .*)?|overall|both|combined", re.I)


def filled(row: Sequence[object]) -> list[int]:
    """The places of a row's cells that hold something."""
    return [j for j, cell in enumerate(row) if not isinstance(cell, str) or words.tidy(cell)]


def header_row(rows: Sequence[Sequence[object]], file: str) -> int:
    """The fullest row above the first row of figures. What stands above it is a title."""
    counts = [len(filled(row)) for row in rows]
    if not any(counts):
        raise RobustBayesError(f"{file} is empty.")
    usual = median([count for count in counts if count > 1] or [1])
    wide = [j for j, count in enumerate(counts) if 2 * count > usual]
    # A title may hold a date or a year, but it is narrower than the header below it.
    while (
        len(wide) > 1
        and counts[wide[0]] < min(usual, counts[wide[1]])
        and not _has_number(rows[wide[1]])
        and _has_number(rows[wide[0]])
    ):
        wide.pop(0)
    above = list(takewhile(lambda j: not _has_number(rows[j]), wide))
    if len(above) == len(wide):  # all is text
        above = [j for j in wide if counts[j] >= usual - (0 not in filled(rows[j]))][:1]
    names = [j for j in above if j == above[0] or _could_be_names(rows[j], rows[j + 1 :])]
    place = max(reversed(names), key=lambda j: counts[j], default=wide[0])
    if _is_data(rows[place]):
        raise RobustBayesError(
            f"{file} seems to have no header: its first row is {quote(list(rows[place]))}. Add a "
            "row of column names."
        )
    return place


def _could_be_names(row: Sequence[object], later: Sequence[Sequence[object]]) -> bool:
    """A row of data or units has missing codes, brackets, or values that come again below it."""
    return not any(
        words.fold(str(row[j])) in words.MISSING
        or _UNIT.fullmatch(str(row[j]).strip())
        or _recurs(row[j], (other[j] for other in later if len(other) > j))
        for j in filled(row)
    )


def _recurs(cell: object, below: Iterable[object]) -> bool:
    return words.fold(str(cell)) in {words.fold(str(other)) for other in below}


def numeric(cell: object) -> bool:
    """Whether a cell holds a number."""
    return not isinstance(cell, str) or words.as_number(cell.strip().replace(",", ".")) is not None


def _has_number(row: Sequence[object]) -> bool:
    return any(numeric(row[j]) for j in filled(row))


def _is_data(row: Sequence[object]) -> bool:
    return all(numeric(row[j]) for j in filled(row))


def name_and_trim(body: pd.DataFrame, header: Sequence[object], file: str) -> pd.DataFrame:
    """Name the columns, and drop what is empty, a row of units, and a closing total or note.

    `body` has missing cells as NaN.
    """
    names = [quote(cell) if isinstance(cell, float) else words.tidy(str(cell)) for cell in header]
    present = body.notna()
    keep = [j for j, name in enumerate(names) if name or present.iloc[:, j].any()]
    body = body.iloc[:, keep].set_axis([names[j] or f"column {j + 1}" for j in keep], axis=1)
    if not present.all().any():
        body = body[present.any(axis=1)].reset_index(drop=True)
    if _opens_with_units(body):
        warn(
            f"The row below the header of {file} ({listing(map(quote, body.iloc[0].dropna()), 5)}) "
            "is taken as units or descriptions, and left out."
        )
        body = body.iloc[1:].reset_index(drop=True)
    while closing := _closing_rows(body):
        text = quote(body.iloc[-1].dropna().iloc[0])
        warn(
            f"{file} ends in {counted(closing, 'row')} ({text}) taken as a total or a note, and "
            f"left out."
        )
        body = body.iloc[:-closing]
    return body


def _opens_with_units(body: pd.DataFrame) -> bool:
    """Whether the first row is all words that never come again, some of them above numbers."""
    above_numbers = False
    for j in range(body.shape[1] if len(body) > 2 else 0):
        first, below = body.iloc[0, j], body.iloc[1:SAMPLE_ROWS, j].dropna()
        if pd.isna(first):
            continue
        if numeric(first) or _recurs(first, below):
            return False
        above_numbers |= len(below) > 1 and all(map(numeric, below))
    return above_numbers


def _closing_rows(body: pd.DataFrame) -> int:
    """How many last rows are a lone remark, or totals of the rows above."""
    if len(body) < 2:
        return 0
    present = body.iloc[-1].notna().to_numpy()
    column = body.iloc[:, int(present.argmax())]
    text = column.iloc[-1]
    if not isinstance(text, str):
        return 0
    count = int((column == text).sum())
    remark = present.sum() == 1 < len(present) - 1 and " " in text
    if count == 1 and (remark or _TOTAL.fullmatch(text)):
        return 1
    # "Total" can be a real level, as of a gastrectomy, so several rows must also add up.
    if not (_MARGIN.fullmatch(text) and count < len(body) / 2 and (column[-count:] == text).all()):
        return 0
    figures = body.astype(object).apply(pd.to_numeric, errors="coerce")
    above, below = figures[:-count].sum(), figures[-count:].sum()
    return count * bool(((above == below) & (figures.max() > 2)).any())
