"""Write files whole or not at all, and never over the data."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from robustbayes.errors import RobustBayesError, quote

PathLike = str | os.PathLike[str]

_OTHER_FORMATS = {
    *("pdf", "doc", "docx", "odt", "md", "tex", "csv", "tsv", "parquet"),
    *("rds", "rda", "rdata", "gz", "bz2", "xz", "zip"),
    *("xls", "xlsx", "xlsm", "xlsb", "ods", "dta", "sav", "zsav", "por", "sas7bdat", "xpt"),
}
_inputs: set[Path] = set()


def as_path(path: object) -> Path:
    """Check that an argument can name a file."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise RobustBayesError(f"{quote(path)} is not the path of a file.")
    return Path(os.path.realpath(os.path.expanduser(path)))


def protect(path: Path) -> None:
    """Remember a data file that was read, so that no output can replace it."""
    _inputs.add(path)


def check_output(path: PathLike) -> Path:
    """Make sure that a file can be written, before the work that fills it."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            raise RobustBayesError(f"Cannot write {path}: it is not a file. Give a file's name.")
        if not target.parent.is_dir():
            raise RobustBayesError(
                f"Cannot write {path}: its folder does not exist. Make it first."
            )
        if target.exists() and any(data.exists() and target.samefile(data) for data in _inputs):
            raise RobustBayesError(
                f"Cannot write {path}: it is the data file. Choose another name."
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise RobustBayesError(f"Cannot write {path}: it is read-only. Choose another name.")
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise RobustBayesError(f"Cannot write {path}: {error.strerror}.") from None
    return target


def check_report(path: PathLike) -> Path:
    """The same for a report, whose name must not promise another format."""
    advice = f"The report is HTML, so name it .html and not {path}. A browser prints it to PDF."
    return _check_format(path, advice)


def check_saved(path: PathLike) -> Path:
    """The same for a saved result."""
    advice = f"A saved result is netCDF, so name it .nc and not {path}. For a table, export it."
    return _check_format(path, advice)


def check_office(path: PathLike, ending: str) -> Path:
    """The same for a Word or Excel file, which those programs open only under its own ending."""
    target = check_output(path)
    if target.suffix.lower() != ending:
        raise RobustBayesError(f"The file would be a {ending} file, so name it so and not {path}.")
    return target


def _check_format(path: PathLike, advice: str) -> Path:
    target = check_output(path)
    if target.suffix.lower().removeprefix(".") in _OTHER_FORMATS:
        raise RobustBayesError(advice)
    return target


def write(path: PathLike, content: str | bytes) -> Path:
    """Write to a temporary file in the same folder, then move it into place."""
    target = check_output(path)
    temporary = _beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise RobustBayesError(
            f"Cannot write {path}: {error.strerror}. No file was changed."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    return target


def _beside(target: Path) -> Path:
    return target.with_name(f".robustbayes-{secrets.token_hex(6)}.tmp")
