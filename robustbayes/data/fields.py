"""Split the lines of a text file into columns.

In a long file, a column whose cells repeat is read as bytes and turned into categories, so that
each spelling is examined once and not in every row.
"""

import io
import re
from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import pandas as pd

SAMPLE_ROWS = 5_000
_LONGEST_CELL = 40
_BLANKS = ["", "NA", "."]
_SPARE_DIGITS = re.compile(r"(?<![\d.])0\d|\.\d*0(?!\d)|\d[eE]\d")


def parse(
    body: memoryview, separator: str, width: int, rows: int, text: str | None
) -> pd.DataFrame:
    """The columns of `body`. Given the file's `text`, those of plain numbers become numbers.

    Codes and set ids repeat, and as numbers some spellings of them would merge. Those stay text.
    A column with a negative number holds no such codes.
    """
    source = separator.join("x" * width).encode() + b"\n" + body
    read = partial(_read, source, separator, width)
    everything = dict.fromkeys(range(width), "object")
    types: dict[int, str] = everything if text is None else {}
    sizes = _cell_sizes(read(everything, rows=SAMPLE_ROWS)) if rows > SAMPLE_ROWS else {}
    if sizes and text is not None:
        first_rows = read(types, rows=SAMPLE_ROWS)
        sizes = {j: size for j, size in sizes.items() if not _has_negatives(first_rows[j])}
    frame = read(types | {j: f"S{size}" for j, size in sizes.items()})
    cells = {j: np.ascontiguousarray(frame[j].to_numpy(), f"S{size}") for j, size in sizes.items()}
    cut_short = [j for j, size in sizes.items() if cells[j].view(np.uint8)[size - 1 :: size].any()]
    for j in cells:
        if j not in cut_short:
            frame[j] = _as_categories(cells[j])
    for name, column in read(types, columns=cut_short).items() if cut_short else ():
        frame[name] = column
    if text is None:
        return frame
    spare_digits = cache(lambda: _SPARE_DIGITS.search(text) is not None)
    unseen = []
    for j in range(width):
        if j in sizes and j not in cut_short:
            values = _inferred(frame[j])
            merges = values.nunique() < len(frame[j].cat.categories)
            is_text = pd.api.types.infer_dtype(values, skipna=True) == "string"
            if not (is_text or (merges and _may_be_codes(values, len(frame)) and spare_digits())):
                frame[j] = _unshared(values.to_numpy().take(frame[j].array.codes))
        elif _may_be_codes(frame[j], len(frame)):
            unseen.append(j)
    if unseen and spare_digits():
        for name, spellings in read(everything, columns=unseen).items():
            if spellings.nunique() > frame[name].nunique():
                frame[name] = spellings
    return frame


def _read(
    source: bytes,
    separator: str,
    width: int,
    types: Mapping[int, str],
    columns: list[int] | None = None,
    rows: int | None = None,
) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(source),
        sep=separator,
        header=0,
        index_col=False,
        usecols=columns or list(range(width)),
        names=range(width),
        dtype=dict(types),
        nrows=rows,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=_BLANKS,
        low_memory=False,
    )


def _cell_sizes(sample: pd.DataFrame) -> dict[int, int]:
    """For each column of short cells that repeat, a multiple of 8 bytes that should hold one."""
    sizes = {}
    for j in range(sample.shape[1]):
        spellings = sample[j].dropna().unique()
        longest = max((len(text.encode()) for text in spellings), default=0)
        if len(spellings) <= 0.99 * sample[j].count() and longest <= _LONGEST_CELL:
            sizes[j] = 8 * (longest // 8 + 1)
    return sizes


def _as_categories(cells: np.ndarray) -> pd.Categorical:
    """Cells of bytes as categories. They are compared eight bytes at a time, as whole numbers."""
    first, *others = cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8).T
    codes, seen = pd.factorize(first)
    for piece in others:
        if piece.any():
            more, kinds = pd.factorize(piece)
            codes, seen = pd.factorize(codes * len(kinds) + more)
    examples = np.empty(len(seen), dtype=int)
    examples[codes] = np.arange(len(cells))
    spellings = pd.Index(list(map(bytes.decode, cells[examples].tolist())), dtype=object)
    kept = ~spellings.isin(_BLANKS)
    places = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)
    return pd.Categorical.from_codes(places[codes], spellings[kept], validate=False)


def _inferred(column: pd.Series) -> pd.Series:
    """A column's spellings as pandas would read them, with a last missing one if any cell is."""
    cells = [*column.cat.categories.tolist(), *([""] if column.hasnans else [])]
    lines = "".join('"' + cell.replace('"', '""') + '",\n' for cell in cells)
    return _read(f"x,x\n{lines}".encode(), ",", 2, {}, columns=[0])[0]


def _unshared(values: np.ndarray) -> pd.Series:
    """A new array as a column, which pandas then need not copy."""
    return pd.Series(values, copy=False)


def _may_be_codes(column: pd.Series, rows: int) -> bool:
    """Whether a column is of numbers that repeat, with none below zero."""
    if column.dtype.kind not in "if" or _has_negatives(column):
        return False
    return 2 * _count_distinct(column) <= rows


def _has_negatives(column: pd.Series) -> bool:
    return column.dtype.kind in "if" and bool(column.min() < 0)


def _count_distinct(column: pd.Series) -> int:
    """Sorting numbers is several times quicker than hashing them."""
    values = np.sort(column.dropna().to_numpy())
    return int(np.count_nonzero(values[1:] != values[:-1])) + min(len(values), 1)
