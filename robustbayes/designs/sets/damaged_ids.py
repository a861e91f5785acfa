"""Notice set ids that no longer mark sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robustbayes.arrays import Array, Index, Mask
from robustbayes.data import words
from robustbayes.data.columns import Column
from robustbayes.data.groups import group
from robustbayes.errors import listing, quote, warn

LEAST_MERGED_SETS = 6  # fewer can fall into whole sets by chance
SETS_LOOKED_AT = 200
SINGLE_PRECISION = 2**24  # above it, single precision skips whole numbers
FILLERS = {0, -1, -9, -99, -999, 99, 999, 9999, 99999, 999999, 888, 8888}
FILLER_WORDS = {"-", "?", "none", "missing", "unknown", "unmatched"}


def warn_of_damaged_ids(
    ids: list[Column],
    set_of: Index,
    is_case: Mask,
    others: Mapping[str, pd.Series],
    *,
    tied_times: bool,
) -> None:
    """Warn of ids that put several sets, or the unmatched, into one set.

    Every argument has one entry for each row with an id. `others` are the table's other columns.
    With `tied_times`, a set may rightly be far larger than the rest.
    """
    if not len(set_of):
        return
    first = np.unique(set_of, return_index=True)[1]
    sizes, cases = np.bincount(set_of), np.bincount(set_of, is_case)
    fault = (
        _rounded_ids(ids, first[cases > 1])
        or _filler_id(ids, first, sizes, cases, tied_times)
        or _repeated_ids(ids, set_of, is_case, others)
    )
    if fault:
        warn(fault)


def _rounded_ids(ids: list[Column], several_cases: Index) -> str | None:
    """Long ids whose last digits are gone. `several_cases` has a row of each such set."""
    for column in ids:
        codes = np.unique(column.values[several_cases])[:SETS_LOOKED_AT]
        keys = [words.key(column.label(code)) for code in codes]
        long = np.abs([key for key in keys if isinstance(key, float)])
        long = long[(long >= SINGLE_PRECISION) & (long < 1e38)]
        if not len(long):
            continue
        every = [words.key(column.label(code)) for code in np.unique(column.values)[-50:]]
        long = np.r_[long, [key for key in every if isinstance(key, float) and key >= long.min()]]
        long = long[long < 1e38]
        single = (long.astype(np.float32) == long).all() and (long % 10 != 0).any()
        # A spreadsheet keeps 15 digits, and writes 6 of a number that it shows as 2.01903E+11.
        spreadsheet = (long % np.where(long >= 1e15, 10, 1e6) == 0).all() and long.min() >= 1e11
        if single or spreadsheet:
            return (
                f"The ids in {quote(column.name)}, such as {long[0]:.0f}, seem to have lost their "
                f"last digits {'to single precision' if single else 'in a spreadsheet'}, and sets "
                "with several cases may be different sets run together. That biases the ratios. "
                "Take the ids again from their source, as text."
            )
    return None


def _filler_id(
    ids: list[Column], first: Index, sizes: Index, cases: Array, tied_times: bool
) -> str | None:
    """A set so unlike the others that its id may stand for 'unmatched'."""
    if len(sizes) < LEAST_MERGED_SETS:
        return None
    suspect = np.zeros(len(sizes), dtype=bool)
    if not tied_times and np.mean(cases <= 1) >= 0.8:
        suspect = (cases > 1) & (sizes - cases > 1) & (sizes > 5 * np.quantile(sizes, 0.8))
    second, largest = np.argsort(sizes)[-2:]
    keys = {words.key(column.label(column.values[first[largest]])) for column in ids}
    if keys & (FILLERS | FILLER_WORDS) and sizes[largest] > 2 * sizes[second]:
        suspect[largest] = True
    suspect &= (cases > 0) & (cases < sizes)  # otherwise it is dropped, aloud
    if not suspect.any():
        return None
    j = int(np.argmax(sizes * suspect))
    label = ", ".join(column.describe(column.values[first[j]]) for column in ids)
    return (
        f"The set with {label} has {sizes[j]:,} people, where the usual set has "
        f"{np.median(sizes):.0f}. It is analysed as one matched set. If that id stands for "
        "'unmatched' or 'missing', blank it."
    )


def _repeated_ids(
    ids: list[Column], set_of: Index, is_case: Mask, others: Mapping[str, pd.Series]
) -> str | None:
    """Sets of several cases that a column, or the order of rows, divides into whole sets."""
    merged = np.flatnonzero(np.bincount(set_of, is_case) > 1)[:SETS_LOOKED_AT]
    if len(merged) < LEAST_MERGED_SETS:
        return None
    rows = np.flatnonzero(np.isin(set_of, merged))
    names = [column.name for column in ids]
    for name, series in others.items():
        try:
            parts = pd.factorize(series.iloc[rows])[0]
        except (TypeError, NotImplementedError):  # cells that hold lists
            continue
        # A centre has many sets. A finer id means that the sets were pooled on purpose.
        crosses = 2 * (parts.max() + 1) <= is_case[rows].sum()
        if crosses and _into_whole_sets(set_of[rows], parts, is_case[rows]):
            return (
                f"Sets with several cases divide by {quote(name)} into sets of one case each, so "
                f"the ids seem to repeat between its values. If so, pass sets={[*names, name]!r}: "
                "sets that are run together bias the ratios."
            )
    runs = np.cumsum(np.diff(set_of, prepend=-1) != 0)
    named = (series.iloc[rows].astype(str) for series in others.values())
    if _into_whole_sets(set_of[rows], runs[rows], is_case[rows]) and not any(
        _into_whole_sets(set_of[rows], pd.factorize(text)[0], is_case[rows]) for text in named
    ):
        return (
            f"The ids in {listing(map(quote, names))} come back further down the table, each time "
            "with one case and its controls. If the numbering starts again in each centre or "
            "file, name that column too in sets=: sets that are run together bias the ratios."
        )
    return None


def _into_whole_sets(set_of: Index, parts: Index, is_case: Mask) -> bool:
    """Whether nearly every set divides into parts that have one case and some controls."""
    cell, first = group([set_of.astype(float), parts.astype(float)], len(set_of))
    whole = (np.bincount(cell, is_case) == 1) & (np.bincount(cell) > 1)
    return len(np.unique(set_of[first][~whole])) <= 0.1 * len(np.unique(set_of))
