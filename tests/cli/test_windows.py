"""What Windows does differently, imitated: its shells expand no file names, and its streams have their own ways."""

import errno
import io
import sys
from pathlib import Path

import pytest

from predint_py.cli import main

OPTIONS = ("--count", "y", "--method", "simple")


@pytest.fixture(autouse=True)
def _files(predint):
    Path("a[1].csv").write_text("y\n3\n5\n9\n")
    Path("b.csv").write_text("y\n4\n7\n12\n")


def test_a_pattern_stands_for_its_files_but_not_for_lock_files(predint):
    Path("~$b.csv").write_text("locked")
    named = predint("limits", "a[1].csv", "b.csv", *OPTIONS)
    assert named.status == 0
    assert predint("limits", "*.csv", *OPTIONS).out == named.out == predint("limits", "a[1]*", "?.csv", *OPTIONS).out
    assert "none*.csv" in predint("limits", "none*.csv", *OPTIONS).err


def test_a_columns_name_is_no_pattern(predint):
    Path("c.txt").write_text("b*\n3\n5\n9\n")
    assert predint("limits", "c.txt", "--count", "b*", "--method", "simple").status == 0


def test_a_tilde_is_the_home_folder_and_hides_no_input(predint, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert predint("limits", "~/b.csv", *OPTIONS, "--save", "~/b.json").status == 0
    assert predint("check", "~/b.json", "~/b*.csv").status == 0
    assert "would be overwritten" in predint("limits", "~/b.csv", *OPTIONS, "--save", "b.csv").err


class Failing(io.RawIOBase):
    def __init__(self, number):
        self.number = number

    def writable(self):
        return True

    def write(self, _):
        raise OSError(self.number, "The stream fails")


@pytest.mark.parametrize(("number", "status"), [(errno.EINVAL, 0), (errno.EPIPE, 0), (errno.ENOSPC, 2)])
def test_a_closed_pipe_is_no_fault_but_a_full_disk_is(monkeypatch, number, status):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Failing(number), write_through=True))
    with pytest.raises(SystemExit) as end:
        main(["limits", "b.csv", *OPTIONS])
    assert end.value.code == status


def test_errors_reach_a_file_in_utf_8(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit):
        main(["limits", "b.csv", "--count", "µg 数"])
    assert "µg 数" in stream.buffer.getvalue().decode("utf-8")
