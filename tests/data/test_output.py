import errno
import os

import pytest

import robustbayes as rb
from tests.helpers import refused


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
@pytest.mark.parametrize("method", ["save", "report", "to_csv"])
def test_a_failed_write_harms_nothing(bounded, tmp_path, monkeypatch, fault, method):
    def fail(_):
        raise fault

    (tmp_path / "out").write_text("before")
    monkeypatch.setattr(os, "fsync", fail)
    with (
        refused("No space left") if isinstance(fault, OSError) else pytest.raises(KeyboardInterrupt)
    ):
        getattr(bounded, method)(tmp_path / "out")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "before")]


def test_bad_paths(bounded, esoph, tmp_path):
    with refused("folder does not exist"):
        bounded.report(tmp_path / "absent" / "out.html")
    with refused("not a file"):
        bounded.save(tmp_path)
    esoph.to_csv(tmp_path / "data.csv")
    rb.read(tmp_path / "data.csv")
    (tmp_path / "link.csv").symlink_to(tmp_path / "data.csv")
    for name in ("data.csv", "link.csv"):
        with refused("it is the data file"):
            bounded.to_csv(tmp_path / name)


@pytest.mark.parametrize("name", ["other.csv", "other.DTA", "other.xlsx"])
def test_a_report_or_saved_result_replaces_no_data_file(bounded, tmp_path, name):
    (tmp_path / name).write_text("before")
    for method, ending in ((bounded.report, "html"), (bounded.save, "nc")):
        with refused(f"name it .{ending}"):
            method(tmp_path / name)
    assert (tmp_path / name).read_text() == "before"
