"""Files of statistical packages: Stata, SPSS and SAS with their value labels, and Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from robustbayes import limits
from robustbayes.errors import RobustBayesError, listing, missing_extra, quote, warn

LABELLED = {
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
    ".por": "por",
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
}


@contextmanager
def foreign(file: Path) -> Iterator[None]:
    """Report any failure of another library's reader as a damaged file."""
    try:
        yield
    except (RobustBayesError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a Rust reader's panic is no Exception
        raise RobustBayesError(
            f"{file.name} is damaged, protected, or not what its name says ({quote(str(error))}). "
            "Save it again from the program that made it."
        ) from None


def check_shape(rows: float, columns: float) -> None:
    """Refuse a table too large to load."""
    limits.check("rows", rows, limits.ROWS, "Group equal rows and pass counts=.")
    limits.check("cells", rows * columns, limits.FILE_CELLS, "Keep only the columns needed.")


def read_parquet(file: Path) -> pd.DataFrame:
    """Read a Parquet file."""
    parquet = _optional("pyarrow.parquet", "Reading Parquet")
    with foreign(file):
        metadata = parquet.read_metadata(file)
        check_shape(metadata.num_rows, metadata.num_columns)
        data = pd.read_parquet(file)
        named = any(name is not None and name not in data for name in data.index.names)
        return data.reset_index(drop=not named)


def read_labelled(file: Path, encoding: str | None) -> pd.DataFrame:
    """Read Stata, SPSS or SAS. Declared missing codes become missing, and labels categories."""
    readstat = _optional("pyreadstat", "Reading Stata, SPSS and SAS files")
    kind = LABELLED[file.suffix.lower()]
    reader = getattr(readstat, f"read_{kind}")
    options = {} if encoding is None or kind == "por" else {"encoding": encoding}
    with foreign(file):
        _, about = reader(str(file), metadataonly=True, **options)
        check_shape(about.number_rows or 0, about.number_columns or 0)
        data, about = reader(str(file), **options)
        labels = dict(about.variable_value_labels)
        catalogs = [file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat")]
        if kind in ("sas7bdat", "xport") and (found := [c for c in catalogs if c.is_file()]):
            formats = readstat.read_sas7bcat(str(found[0]), **options)[1].value_labels
            named = about.variable_to_label.items()
            labels = {name: formats[form] for name, form in named if form in formats}
    # Codes that do not start at 0 say nothing about which level is unexposed.
    data.attrs["unconfirmed_order"] = [name for name in labels if not (data[name] == 0).any()]
    data.attrs["value_labels"] = {name: list(found.items()) for name, found in labels.items()}
    for name, meanings in labels.items():
        data[name] = apply_labels(data[name], name, meanings)
    return data


def apply_labels(values: pd.Series, name: str, labels: dict[Any, str]) -> pd.Series:
    """Categories in the order of their codes, if every value has a label."""
    present = sorted(values.dropna().unique(), key=lambda code: (isinstance(code, str), code))
    labelled = [code for code in present if code in labels]
    if labelled and len(labelled) == len([code for code in present if code != ""]):
        order = list(dict.fromkeys(labels[code] for code in labelled))
        return values.map(labels).astype(pd.CategoricalDtype(order, ordered=True))
    if labelled:
        shown = listing(f"{quote(code)} = {quote(labels[code])}" for code in labelled)
        warn(
            f"Only some values of {quote(name)} have labels ({shown}), so it keeps its codes. If "
            "one of these means 'missing', declare it missing or blank it."
        )
    return values


def _optional(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(module.partition(".")[0], "files", purpose) from None
