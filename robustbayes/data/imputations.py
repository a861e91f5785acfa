"""Completed tables, as a list or as one long table that numbers them."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from robustbayes import limits
from robustbayes.data import containers, words
from robustbayes.data.table import Table, TableLike
from robustbayes.errors import RobustBayesError, counted, listing, quote, warn

Data: TypeAlias = TableLike | Sequence[TableLike]  # one table, or imputed ones

FEWEST, ADVISED = 5, 20
_NUMBERING = (".imp", "_mi_m", "_mj", "Imputation_", "_Imputation_")  # mice, Stata, SPSS, SAS
_ORIGINAL = (0.0, "original data")  # the second is SPSS's label for 0


def is_several(data: object) -> bool:
    """Whether `data` lists tables, and not the rows of one."""
    if not isinstance(data, list | tuple) or not data:
        return False
    if isinstance(data[0], Mapping):
        return all(map(pd.api.types.is_list_like, data[0].values()))
    return not (isinstance(data[0], list | tuple) or pd.api.types.is_scalar(data[0]))


def completed_tables(data: Sequence[TableLike]) -> list[pd.DataFrame]:
    """Check that there are enough tables, and that all have the same rows and columns."""
    count = len(data)
    limits.check("imputed tables", count, limits.IMPUTED_TABLES, "A hundred is plenty.")
    if count < FEWEST:
        raise RobustBayesError(
            f"A list is taken for imputed tables, and {counted(count, 'table')} cannot show how "
            f"uncertain the imputed values are. Impute at least {FEWEST}, and better {ADVISED} or "
            "more. Pass a single table by itself, and join the parts of one with pandas.concat."
        )
    frames = [containers.as_pandas(own, f"Imputed table {k}") for k, own in enumerate(data, 1)]
    first = frames[0]
    for number, frame in enumerate(frames, start=1):
        if len(frame) != len(first):
            raise RobustBayesError(
                f"Imputed table {number} has {counted(len(frame), 'row')}, and table 1 has "
                f"{len(first):,}. Each must hold the whole study, so leave out the same rows from "
                "all, or none."
            )
        if lone := set(map(str, frame.columns)) ^ set(map(str, first.columns)):
            raise RobustBayesError(
                f"Only one of imputed tables 1 and {number} has {listing(sorted(map(quote, lone)))}"
                ". Give every table the same columns."
            )
    if count < ADVISED:
        warn(
            f"With only {count} imputed tables the intervals are somewhat too short, since the "
            f"variance between tables is understated by {2 / (count + 1):.0%}. Impute {ADVISED} or "
            "more."
        )
    return frames


def split_long(data: pd.DataFrame, column: str) -> list[pd.DataFrame]:
    """The tables that a column numbers, without number 0, which is the incomplete original."""
    table = Table(data)
    name, (codes, labels) = table.name(column), pd.factorize(table[column], sort=True)
    if (codes < 0).any():
        raise RobustBayesError(
            f"Column {quote(name)} does not say which imputation row {codes.argmin() + 1:,} "
            "belongs to. Number every row. In Stata, run 'mi convert flong' before saving."
        )
    limits.check(
        "imputed tables", len(labels), limits.IMPUTED_TABLES, f"Is {quote(name)} a person's id?"
    )
    sizes = np.bincount(codes)
    if sizes.min() < sizes.max():
        small, large = (labels[place] for place in (sizes.argmin(), sizes.argmax()))
        raise RobustBayesError(
            f"{name} = {small} has {counted(int(sizes.min()), 'row')}, and {name} = {large} has "
            f"{sizes.max():,}. Each imputation must hold the whole study. In Stata, run "
            "'mi convert flong' before saving."
        )
    tables = []
    for code, label in enumerate(labels):
        if words.key(label) in _ORIGINAL:
            warn(
                f"Left out the {counted(sizes[code], 'row')} with {name} = {label}, as the "
                "original data before imputation."
            )
        else:
            tables.append(data[codes == code].reset_index(drop=True))
    if not tables:
        raise RobustBayesError(f"Column {quote(name)} numbers no imputation but the original.")
    return tables


def warn_of_stacked_tables(table: Table) -> None:
    """Warn of a long table of imputations that is about to be analysed as one large study."""
    for name in _NUMBERING:
        if table.names.count(name) == 1 and (count := table[name].nunique()) > 1:
            warn(
                f"Column {quote(name)} seems to number {count:,} imputed tables, which are being "
                "analysed as one study, with every person counted that many times. Pass a list of "
                "the completed tables instead (on the command line, --imputation)."
            )
