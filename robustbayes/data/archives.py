"""Unpack gzip, bzip2, xz and zip files, stopping at the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from robustbayes.data.packages import check_unpacked, foreign
from robustbayes.data.table import choose
from robustbayes.errors import RobustBayesError

_STREAMS = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_UNREAD = rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|.{257}ustar(\x0000|  \x00)"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DOCUMENTS = re.compile(r"(?i)(readme|licen[cs]e).*|.*\.(pdf|docx?|md|html?|do|r|sas|sps|sas7bcat)")


def refuse_other_archives(file: Path, start: bytes) -> None:
    """Name the cause for tar, 7z, RAR, Zstandard and LZ4, which would look like broken text."""
    if re.match(_UNREAD, start):
        raise RobustBayesError(
            f"{file.name} is an archive of a kind that is not read. Unpack it first; only gzip, "
            "bzip2, xz and zip are read as they are."
        )


def is_stream(start: bytes) -> bool:
    """Whether a file begins as gzip, bzip2 or xz does."""
    return any(re.match(mark, start) for mark in _STREAMS)


def is_zip(file: Path, start: bytes) -> bool:
    """Whether a file is a zip archive, and no workbook, which is one too."""
    if not start.startswith(b"PK\x03\x04"):
        return False
    with foreign(file), zipfile.ZipFile(file) as archive:
        return not _WORKBOOK_PARTS & set(archive.namelist())


def unpack_stream(file: Path, start: bytes, folder: Path) -> Path:
    """Unpack a compressed file into a folder."""
    opener = next(opener for mark, opener in _STREAMS.items() if re.match(mark, start))
    target = folder / (file.stem if file.suffix.lower() in (".gz", ".bz2", ".xz") else file.name)
    with foreign(file), opener(file) as source:
        _copy(source, target)
    return target


def unpack_zip(file: Path, sheet: str | int | None, folder: Path) -> tuple[Path, str | int | None]:
    """Unpack an archive's table. Also returns `sheet`, unless it served to choose the table."""
    with foreign(file), zipfile.ZipFile(file) as archive:
        paths = {name: PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()}
        names = [
            name
            for name, path in paths.items()
            if path.name and not name.endswith("/") and not path.name.startswith(".")
        ]
        tables = [name for name in names if not _DOCUMENTS.fullmatch(paths[name].name)]
        if len(tables) == 1 and sheet != tables[0]:
            chosen = tables[0]
        else:
            chosen, sheet = choose(tables, sheet, file.name, "file"), None
        catalogs = [
            name
            for name in names
            if paths[name].suffix == ".sas7bcat" and paths[name].parent == paths[chosen].parent
        ]
        check_unpacked(sum(archive.getinfo(name).file_size for name in [chosen, *catalogs]))
        for name in [chosen, *catalogs]:
            with archive.open(name) as source:
                _copy(source, _inside(folder, paths[name].name))
    return _inside(folder, paths[chosen].name), sheet


def _inside(folder: Path, name: str) -> Path:
    return folder / name.replace(":", "_")  # on Windows a colon would name another drive


def _copy(source: io.BufferedIOBase | IO[bytes], target: Path) -> None:
    with target.open("wb") as unpacked:
        while block := source.read(2**20):
            check_unpacked(unpacked.tell() + len(block))
            unpacked.write(block)
