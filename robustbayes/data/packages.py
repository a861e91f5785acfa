"""Files of statistical packages: Stata, SPSS and SAS with their value labels, and Parquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pandas as pd
from pandas.api.types import infer_dtype

from robustbayes import limits
from robustbayes.data import categories, containers
from robustbayes.errors import RobustBayesError, RobustBayesWarning, missing_extra, quote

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
    except (RobustBayesError, RobustBayesWarning, KeyboardInterrupt, SystemExit, MemoryError):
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


def check_unpacked(size: float) -> None:
    """Refuse a compressed file that unpacks to more than a plain one may hold."""
    remedy = "Keep only the columns needed."
    limits.check("bytes in the unpacked file", size, limits.FILE_BYTES, remedy)


def read_parquet(file: Path) -> pd.DataFrame:
    """Read a Parquet file."""
    parquet = optional("pyarrow.parquet", "Reading Parquet")
    with foreign(file):
        about = parquet.read_metadata(file)
        check_shape(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(j).total_byte_size for j in range(about.num_row_groups)))
        table = parquet.read_table(file)
        data = containers.from_arrow(table)
        data.attrs |= json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
        return data


def read_labelled(file: Path, encoding: str | None) -> pd.DataFrame:
    """Read Stata, SPSS or SAS. Declared missing codes become missing, and labels categories."""
    readstat = optional("pyreadstat", "Reading Stata, SPSS and SAS files")
    kind = LABELLED[file.suffix.lower()]
    options = {} if encoding is None else {"encoding": encoding}
    reader = partial(getattr(readstat, f"read_{kind}"), str(file), **options)
    with foreign(file):
        _, about = reader(metadataonly=True)
        check_shape(about.number_rows or 0, about.number_columns or 0)
        data, about = reader()
        # The reader gives a duration as a time of day, which drops its whole days.
        if clocks := [name for name in data if infer_dtype(data[name], skipna=True) == "time"]:
            amounts, _ = reader(usecols=clocks, disable_datetime_conversion=True)
            for name in clocks:
                data[name] = pd.to_timedelta(amounts[name], unit="ms" if kind == "dta" else "s")
        labels = dict(about.variable_value_labels)
        if found := catalogs(file):
            formats = readstat.read_sas7bcat(str(found[0]), **options)[1].value_labels
            named = about.variable_to_label.items()
            labels = {name: formats[form] for name, form in named if form in formats}
    return categories.label_columns(data, labels, about.column_names_to_labels)


def catalogs(file: Path) -> list[Path]:
    """The catalogs of value labels that lie beside a SAS file."""
    if file.suffix.lower() not in (".sas7bdat", ".xpt"):
        return []
    beside = [file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat")]
    return [catalog for catalog in beside if catalog.is_file()]


def optional(module: str, purpose: str) -> ModuleType:
    """A module of the `files` extra."""
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(module.partition(".")[0], "files", purpose) from None
