"""Compressed files, and the options of rb.read in each format."""

import gzip
import zipfile

import pandas as pd
import pyreadstat
import pytest
import rdata

import robustbayes as rb
from robustbayes import limits
from tests.helpers import refused, warns

TABLE = pd.DataFrame({"case": [1, 0, 1], "dose": [1.5, 2.25, 0.0]})
CSV = TABLE.to_csv(index=False)


def assert_is_the_table(found):
    assert found.to_dict("list") == TABLE.to_dict("list")


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "zip"])
def test_a_compressed_csv_is_read_up_to_the_limit(tmp_path, monkeypatch, ending):
    path = tmp_path / f"study.csv.{ending}"
    TABLE.to_csv(path, index=False, sep=";", decimal=",")
    assert_is_the_table(rb.read(path, separator=";", decimal=","))
    assert_is_the_table(rb.read(path.rename(tmp_path / "misnamed.csv")))
    pd.concat([TABLE] * 1000).to_csv(path, index=False)
    (tmp_path / "cut.csv").write_bytes(path.read_bytes()[:-20])
    with refused("damaged"):
        rb.read(tmp_path / "cut.csv")
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with refused("bytes in the unpacked file"):
        rb.read(path)


def test_a_zip_gives_its_one_table_or_the_named_one(tmp_path):
    extras = {"README.txt": "About", "__MACOSX/._a.csv": "x", "codebook.pdf": "x", "data/": ""}
    path = zipped(tmp_path / "a.zip", {"data/a.csv": CSV} | extras)
    assert_is_the_table(rb.read(path))
    zipped(path, {"pilot.csv": "a,b\n1,2\n", "../main.csv": CSV})
    with refused("several files.*sheet="):
        rb.read(path)
    assert_is_the_table(rb.read(path, sheet="../main.csv"))
    with refused("holds no file with a table"):
        rb.read(zipped(path, extras))


def test_other_formats_may_be_compressed_too(tmp_path):
    pyreadstat.write_dta(TABLE, tmp_path / "a.dta")
    (tmp_path / "a.dta.gz").write_bytes(gzip.compress((tmp_path / "a.dta").read_bytes()))
    assert_is_the_table(rb.read(tmp_path / "a.dta.gz"))
    rdata.write_rds(tmp_path / "a.rds", TABLE)
    TABLE.to_excel(tmp_path / "a.xlsx", index=False, sheet_name="Data")
    for name, sheet in (("a.rds", None), ("a.xlsx", "Data")):
        path = zipped(tmp_path / "a.zip", {name: (tmp_path / name).read_bytes()})
        assert_is_the_table(rb.read(path, sheet=sheet))


def test_archives_that_are_not_read_say_so(tmp_path):
    TABLE.to_csv(tmp_path / "a.csv.tar.gz")
    (tmp_path / "a.csv.zst").write_bytes(b"\x28\xb5\x2f\xfd" + bytes(range(200)))
    (tmp_path / "a.gz").write_bytes(gzip.compress(gzip.compress(gzip.compress(CSV.encode()))))
    for name in ("a.csv.tar.gz", "a.csv.zst", "a.gz"):
        with refused("Unpack it first"):
            rb.read(tmp_path / name)


WORDY = pd.DataFrame({"place": ["Île", "Côte"], "dose": ["1,5", "2,5"]})
WRITERS = {
    "csv": lambda path: WORDY.to_csv(path, index=False, sep=";"),
    "csv.gz": lambda path: WORDY.to_csv(path, index=False, sep=";"),
    "xlsx": lambda path: WORDY.to_excel(path, index=False),
    "parquet": WORDY.to_parquet,
    "dta": lambda path: pyreadstat.write_dta(WORDY, path),
    "sav": lambda path: pyreadstat.write_sav(WORDY, path),
    "por": lambda path: pyreadstat.write_por(TABLE, path),
    "xpt": lambda path: pyreadstat.write_xport(WORDY, path),
    "rds": lambda path: rdata.write_rds(path, WORDY.astype(object)),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_each_option_changes_the_table_or_is_named(tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    WRITERS[ending](path)
    plain = rb.read(path).to_dict("list")
    odd = {"sheet": 3, "encoding": "cp1251", "separator": "|", "decimal": "."}
    for option, value in odd.items():
        try:
            assert rb.read(path, **{option: value}).to_dict("list") != plain, option
        except (rb.RobustBayesError, rb.RobustBayesWarning) as error:
            assert option in str(error)
        with refused(option):
            rb.read(path, **{option: 1.5})


def test_the_files_mark_overrides_an_encoding(tmp_path):
    (tmp_path / "a.csv").write_text(CSV, encoding="utf-8-sig")
    assert_is_the_table(rb.read(tmp_path / "a.csv", encoding="UTF8"))
    with warns("marked as utf-8"):
        assert_is_the_table(rb.read(tmp_path / "a.csv", encoding="cp1252"))
