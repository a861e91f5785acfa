"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from robustbayes.data import fields, layout, numerals
from robustbayes.data.encodings import decode
from robustbayes.data.packages import check_shape
from robustbayes.errors import RobustBayesError, quote

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = "\t;|,"  # a tie goes to the earlier, since commas may be decimal marks


def read(
    file: Path, encoding: str | None, separator: str | None, decimal: str | None
) -> pd.DataFrame:
    """Read a delimited text file."""
    text = decode(file.read_bytes(), encoding, file.name)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own mark
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    if separator is not None and (len(separator) != 1 or separator in '\n\r"' or separator > "~"):
        raise RobustBayesError(
            f"separator must be one character, such as ';', not {quote(separator)}."
        )
    separator = separator or _separator(text[:500_000])
    try:
        body, header = _table(text, separator, decimal, file.name)
    except (csv.Error, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise RobustBayesError(
            f"{file.name} is not a well-formed table ({str(error).strip()}). Look for a quotation "
            "mark that is never closed."
        ) from None
    table = layout.name_and_trim(numerals.blank_missing(body), header, file.name)
    return numerals.convert(table, decimal, None if separator == ";" else ".")


def _rows(text: bytes, separator: str) -> "Reader":
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(start: str) -> str:
    """The character that splits the most lines into the same number of fields."""

    def agreement(separator: str) -> int:
        try:
            rows = islice(_rows(start.encode(errors="replace"), separator), layout.SAMPLE_ROWS)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    return " " if scores[best] < 2 <= agreement(" ") else best


def _table(
    text: str, separator: str, decimal: str | None, file: str
) -> tuple[pd.DataFrame, list[str]]:
    raw = text.encode(errors="replace")
    reader = _rows(raw, separator)
    sample = [(row, reader.line_num) for row in islice(reader, layout.SAMPLE_ROWS)]
    place = layout.header_row([row for row, _ in sample], file)
    header, skipped = sample[place]
    below = [row for row, _ in sample[place + 1 :] if layout.filled(row)]
    one_more = all(layout.filled(row)[-1] == len(header) for row in below)
    if one_more and len({row[0] for row in below}) == len(below) > 1 and separator != ",":
        header = ["", *header]  # R's write.table leaves its row names unnamed
    start = sum(map(len, islice(io.BytesIO(raw), skipped)))
    body = memoryview(raw)[start:]
    # Without the rest of the text, these are quick to count and to compare.
    rest = bytes(set(range(256)) - set(f'{separator}"\n'.encode()))
    marks = raw.translate(None, rest)[len(raw[:start].translate(None, rest)) :]
    rows = marks.count(b"\n")
    check_shape(rows, len(header))
    regular = _is_regular(marks, raw.endswith(b"\n"), separator, len(header))
    if not regular and not _check_widths(bytes(body), separator, header, skipped, file):
        raise RobustBayesError(f"{file} has no rows of data.")
    # Where no number can hold a comma, pandas reads them; otherwise they wait as text.
    comma = r'"[-+ ]?[\d. \']*,\d' if separator == "," else r",(?<=\d,)\d"
    possible = ('"' if separator == "," else ",") in text
    typed = decimal != "," and separator != ";" and not (possible and re.search(comma, text))
    return fields.parse(body, separator, len(header), rows, text if typed else None), header


def _is_regular(marks: bytes, closed: bool, separator: str, width: int) -> bool:
    """Whether a text's separators, quotes and line ends show that every line has `width` fields."""
    line = separator.encode() * (width - 1) + b"\n"
    marks = marks.replace(b'""', b"") + (b"" if closed else b"\n")
    lines = len(marks) // width
    return width > 1 and lines > 0 and separator != " " and marks == line * lines


def _check_widths(body: bytes, separator: str, header: list[str], skipped: int, file: str) -> int:
    """Count the rows, refusing one with too many fields or too few: its values would shift."""
    reader = _rows(body, separator)
    named, count, lone = layout.filled(header)[-1] + 1, 0, None
    for row in reader:
        if not named <= len(row) <= len(header):
            used = layout.filled(row)
            if not used:
                continue
            if len(row) < named or used[-1] >= len(header):
                fault = (
                    f"Line {skipped + reader.line_num:,} of {file} has {len(row)} fields where the "
                    f"header has {named}: {quote(separator.join(row))}. Correct the line, or pass "
                    "separator= (--separator) if the fields are split wrongly. From R, write "
                    "with row.names=FALSE."
                )
                if len(row) > 1 or layout.numeric(row[0]):
                    raise RobustBayesError(fault)
                lone = lone or fault  # a closing note, unless data follows
                continue
        if lone and layout.filled(row):
            raise RobustBayesError(lone)
        count += 1
    return count
