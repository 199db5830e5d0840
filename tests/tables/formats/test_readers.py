"""A reader that a plugin registers reads files wherever the built-in ones do, and is named when it fails."""

import gzip
import io
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.formats import sizes
from predint_py.tables.formats.reader import File
from predint_py.tables.formats.registry import READERS, reader_of

PLUGIN = """
from dataclasses import replace

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.tables.formats.reader import DataFramesInMemory, Reader
from predint_py.tables.formats.sheet import Cells, Look, sheet_of_rows


class Counter(Reader):
    name = {name!r}
    description = "The export of a colony counter."

    def recognises(self, file):
        return {recognises}

    def read(self, file, options):
        rows = [line.split("::") for line in file.content.decode().splitlines()]
        sheet = sheet_of_rows(rows)
        frame = pd.DataFrame({{"assay": ["E1", "E2", "E3"], "colonies": [31, 40, 36]}}, index=[7, 8, 9])
        {read}


@pi.hookimpl
def register_readers(register):
    register({reader})
"""


@pytest.fixture
def install(tmp_path, monkeypatch, fresh_registry):
    """Lay out a package with one reader, as pip would."""
    packages = []

    def install(package="lab_counter", **parts):
        usual = {"name": "counter", "recognises": "file.name.endswith('.col')", "read": "return [sheet]"}
        metadata = tmp_path / package / f"{package}-1.2.dist-info"
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (metadata / "entry_points.txt").write_text(f"[predint_py]\nreader = {package}\n")
        (metadata.parent / f"{package}.py").write_text(PLUGIN.format(**{"reader": "Counter()"} | usual | parts))
        monkeypatch.syspath_prepend(metadata.parent)
        packages.append(package)

    with warnings.catch_warnings(action="error", category=pi.PluginWarning):
        yield install
    for package in packages:
        sys.modules.pop(package, None)


def export(rows):
    """Return the counter's file, with a title and an empty line above the heading."""
    return "\n".join(["Colony counter", "", *("::".join(map(str, row)) for row in rows)]).encode()


@pytest.fixture
def history(lab, tmp_path):
    path = tmp_path / "history.col"
    path.write_bytes(export(lab.table))
    return path


def test_the_built_in_readers_are_registered_and_text_is_the_last_resort():
    assert list(READERS.built_in()) == ["workbook", "markup", "r-data", "delimited-text"]
    starts = [b"PK\x03\x04", b"<html>", b"RDX3\n", b"a,b\n"]
    assert [reader_of(File("a.xls", start)).name for start in starts] == list(READERS.built_in())


def test_a_plugins_file_gives_the_frame_of_the_same_table_as_csv(install, lab, history):
    install()
    expected = pi.read_table(lab.csv(lab.table))
    pd.testing.assert_frame_equal(pi.read_table(history), expected)
    packed = history.with_name("history.col.gz")
    packed.write_bytes(gzip.compress(history.read_bytes()))
    pd.testing.assert_frame_equal(pi.read_table(packed), expected)
    stacked = pi.read_table([history, lab.csv([lab.table[0], ["E13", 90, 3]])])
    assert stacked["file"].tolist() == ["history.col"] * 12 + ["data.csv"]


def test_limits_account_for_every_line_of_a_plugins_file(install, lab, history):
    install()
    limits = pi.control_limits(history, count="colonies", offset="dishes", method="simple")
    assert lab.clusters(limits) == lab.expected
    ledger = limits.ledger
    assert ledger["line"].tolist() == [1, *range(3, 16)]
    assert ledger["fate"].tolist() == ["note", "heading", *["used"] * 12]
    assert set(ledger["file"]) == {"history.col"}


def test_the_terminal_reads_a_plugins_file_and_names_its_lines(install, lab, history, predint, tmp_path):
    install()
    flags = ["--count", "colonies", "--offset", "dishes", "--method", "simple"]
    run = predint("limits", history, *flags, "--save", "limits.json")
    assert run.status == 0
    assert "Read history.col: 14 rows, 12 used" in " ".join(run.err.split())
    (tmp_path / "high.col").write_bytes(export([lab.table[0], ["E13", 900, 3]]))
    assert predint("check", "limits.json", "high.col").status == 1
    (tmp_path / "wrong.col").write_bytes(export([*lab.table, ["E13", "many", 3]]))
    run = predint("limits", "wrong.col", *flags)
    assert run.status == 2
    assert "line 16 of wrong.col" in " ".join(run.err.split())


def test_a_plugin_may_give_typed_frames(install, history):
    install(read="return DataFramesInMemory({'early': frame, 'late': frame.assign(colonies=[1, 2, 3])})")
    with pytest.raises(pi.InputError, match="The file has several data frames: 'early', 'late'"):
        pi.read_table(history)
    assert pi.read_table(history, all_sheets=True)["sheet"].tolist() == ["early"] * 3 + ["late"] * 3
    limits = pi.control_limits(history, count="colonies", sheet="early", method="simple")
    assert limits.ledger["sheet"].tolist() == ["early"] * 3 + ["late"] * 3
    assert limits.ledger["fate"].tolist() == ["used"] * 3 + ["not selected"] * 3


def test_a_plugin_is_asked_after_workbooks_and_markup_and_before_text(install, lab):
    install(recognises="True", read="return [sheet_of_rows([['from plugin'], [1]])]")
    assert list(pi.read_table(lab.xlsx(lab.table))) == lab.table[0]
    assert list(pi.read_table(io.BytesIO(b"<table><tr><td>y<tr><td>1"))) == ["y"]
    assert "lab_counter" not in sys.modules
    assert list(pi.read_table(lab.csv(lab.table))) == ["from plugin"]


@pytest.mark.parametrize(
    ("read", "problem"),
    [
        ("raise KeyError('plate')", "raised KeyError: 'plate'"),
        ("return None", "returned a NoneType in place of a list"),
        ("return frame", "returned a DataFrame in place of a list"),
        ("return rows", "returned a list in place of a sheet"),
        ("return [sheet, sheet]", "several sheets without a name for each"),
        ("return [replace(sheet, lines=list(sheet.lines))]", "no array of integers"),
        ("return [replace(sheet, lines=sheet.lines - 1)]", "lines that do not rise"),
        ("return [replace(sheet, lines=sheet.lines[::-1])]", "lines that do not rise"),
        ("return [replace(sheet, lines=sheet.lines[1:])]", "without one code for each line"),
        ("return [replace(sheet, columns=rows)]", "in place of a column's Cells"),
        ("return [replace(sheet, columns=[Cells(c - 1, v) for c, v in sheet.columns])]", "stands for no value"),
        ("return [replace(sheet, columns=sheet.columns[1:])]", "a row without any content"),
        ("return [sheet_of_rows([['y'], [b'1']])]", "a cell of the type bytes"),
        ("return [replace(sheet, hidden_lines=['4'])]", "hidden lines or columns"),
        ("return [replace(sheet, looks={'struck': np.array([[4, 1]])})]", "no dict by Look"),
        ("return [replace(sheet, looks={Look.STRUCK: [4, 1]})]", "without an array of lines and columns"),
        ("return DataFramesInMemory({})", "no data frame"),
        ("return DataFramesInMemory({'': rows})", "a list in place of a data frame"),
        ("return DataFramesInMemory({'': pd.DataFrame({0: [1]})})", "a name of their own"),
        ("return DataFramesInMemory({'': frame}, {'': {'colonies': 'years'}})", "a unit of time"),
    ],
)
def test_a_fault_in_reading_names_the_reader(install, history, read, problem):
    install(read=read)
    with pytest.raises(pi.PluginError, match="history.col, read of the reader 'counter' from lab_counter") as raised:
        pi.read_table(history)
    assert problem in str(raised.value)


@pytest.mark.parametrize(("recognises", "problem"), [("1 / 0", "raised ZeroDivisionError"), ("'no'", "returned a str")])
def test_a_fault_in_recognising_names_the_reader_also_in_the_terminal(install, history, predint, recognises, problem):
    install(recognises=recognises)
    run = predint("limits", history, "--count", "colonies")
    assert run.status == 2
    assert f"recognises of the reader 'counter' from lab_counter {problem}" in " ".join(run.err.split())


def test_a_readers_own_refusal_is_passed_on_with_the_files_name(install, history):
    install(read="raise pi.InputError('The export is cut short.')")
    with pytest.raises(pi.InputError, match="history.col: The export is cut short"):
        pi.read_table(history)


def test_the_limits_on_size_hold_for_a_plugin(install, history, monkeypatch):
    install()
    monkeypatch.setattr(sizes, "MAX_ROWS", 5)
    with pytest.raises(pi.InputError, match="limit of 5 rows"):
        pi.read_table(history)


@pytest.mark.parametrize("name", ["counter", "delimited-text"])
def test_a_clash_of_names_refuses_only_the_files_of_those_readers(install, lab, history, name):
    install("lab_a")
    install("lab_b", name=name, recognises="file.name.endswith('.other')")
    assert len(pi.read_table(lab.csv(lab.table))) == 12
    with pytest.raises(pi.PluginError, match=f"both provide a reader '{name}'"):
        pi.read_table(history.rename(history.with_suffix(".other")))


@pytest.mark.parametrize("parts", [{"reader": "Counter"}, {"name": "two words"}])
def test_a_plugin_that_registers_no_valid_reader_is_not_loaded(install, lab, parts):
    install(**parts)
    with pytest.warns(pi.PluginWarning, match="lab_counter was not loaded"):
        assert len(pi.read_table(lab.csv(lab.table))) == 12


def test_reading_text_imports_no_other_decoder():
    code = "import io, sys, predint_py; predint_py.read_table(io.BytesIO(b'y\\n1')); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "formats.text" in modules
    assert "formats.workbooks" not in modules
    assert "formats.r_files" not in modules
