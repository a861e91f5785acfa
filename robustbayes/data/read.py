"""Read a study's file, whatever program wrote it."""

import shutil
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from robustbayes import limits
from robustbayes.data import archives, delimited, packages, r_files, workbooks
from robustbayes.data.output import PathLike, as_path, protect
from robustbayes.errors import RobustBayesError, one_of, quote, warn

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
    """Read CSV or TSV, Excel or OpenDocument, Stata, SPSS, SAS, R or Parquet.

    What the file marks is detected. What it leaves ambiguous is refused, with the option that
    settles it. The file may be compressed with gzip, bzip2, xz or zip. An option that does not
    apply to its format gets a warning.

    Parameters
    ----------
    path : str or path
    sheet : str or int, optional
        A workbook's sheet, a data frame in an R file, or a file in a zip archive: its name, or its
        place from 0. Needed if there are several tables.
    encoding : str, optional
        The encoding of the file's text, such as ``"cp1250"``.
    separator : str, optional
        The character between a text file's fields.
    decimal : {".", ","}, optional
        The decimal mark of numbers written as text.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("study.csv").write_text("case;dose\\n1;2,5\\n0;0,5\\n")
    >>> rb.read("study.csv")
       case  dose
    0     1   2.5
    1     0   0.5
    """
    file = as_path(path)
    options = _Options(sheet, encoding or None, separator, decimal)
    try:
        if not file.is_file():
            raise RobustBayesError(f"There is no file {path}. Check its name and its folder.")
        size = file.stat().st_size
        limits.check("bytes in the file", size, limits.FILE_BYTES, "Keep only the columns needed.")
        data = _unpack_and_read(file, options)
    except OSError as error:
        raise RobustBayesError(f"Cannot read {path}: {error.strerror or error}.") from None
    if not len(data):
        raise RobustBayesError(f"{file.name} has no rows of data.")
    protect(file)
    return data


@dataclass(frozen=True)
class _Options:
    sheet: str | int | None
    encoding: str | None
    separator: str | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            one_of("decimal", self.decimal, ".,")
        if isinstance(self.sheet, bool) or not isinstance(self.sheet, str | int | None):
            raise RobustBayesError(f"sheet must be a name or a place, not {quote(self.sheet)}.")
        for name, value in (("encoding", self.encoding), ("separator", self.separator)):
            if value is not None and not isinstance(value, str):
                raise RobustBayesError(f"{name} must be text, not {quote(value)}.")

    def allow(self, file: Path, kind: str, *used: str) -> None:
        """Warn of an option that means nothing for this kind of file. A sheet must exist."""
        if self.sheet is not None and "sheet" not in used:
            raise RobustBayesError(f"{file.name} is not a workbook, so it has no sheets.")
        for name, value in asdict(self).items():
            if value is not None and name not in used:
                warn(
                    f"{file.name} is {kind}, to which {name}= (--{name}) does not apply. It was "
                    "read without it."
                )


def _unpack_and_read(file: Path, options: _Options, layers: int = 0) -> pd.DataFrame:
    with file.open("rb") as opened:
        start = opened.read(512)
    archives.refuse_other_archives(file, start)
    zipped = file.suffix.lower() not in _WORKBOOKS and archives.is_zip(file, start)
    if not (zipped or archives.is_stream(start)):
        return _read_plain(file, start, options)
    if layers == 2:  # enough for a zipped .rds
        raise RobustBayesError(f"{file.name} is compressed many times over. Unpack it first.")
    with TemporaryDirectory(prefix="robustbayes-") as folder:
        if zipped:
            inner, sheet = archives.unpack_zip(file, options.sheet, Path(folder))
            options = replace(options, sheet=sheet)
        else:
            inner = archives.unpack_stream(file, start, Path(folder))
            for catalog in packages.catalogs(file.with_name(inner.name)):
                shutil.copy(catalog, folder)
        return _unpack_and_read(inner, options, layers + 1)


def _read_plain(file: Path, start: bytes, options: _Options) -> pd.DataFrame:
    suffix = file.suffix.lower()
    # Many programs export text under the name .xls, so the first bytes decide.
    if start.startswith(_WORKBOOK_MARKS) or suffix in _WORKBOOKS - {".xls"}:
        options.allow(file, "a workbook", "sheet", "decimal")
        return workbooks.read(file, options.sheet, options.decimal)
    if start.startswith(b"PAR1") or suffix == ".parquet":
        options.allow(file, "a Parquet file")
        return packages.read_parquet(file)
    if r_files.is_marked(start) or suffix in r_files.SUFFIXES:
        options.allow(file, "a file of R's", "sheet", "encoding")
        return r_files.read(file, options.sheet, options.encoding)
    if suffix == ".por":
        options.allow(file, "an SPSS portable file")
        return packages.read_labelled(file, None)
    if suffix in packages.LABELLED:
        options.allow(file, "a Stata, SPSS or SAS file", "encoding")
        return packages.read_labelled(file, options.encoding)
    options.allow(file, "a text file", "encoding", "separator", "decimal")
    return delimited.read(file, options.encoding, options.separator, options.decimal)
