"""The kit's checks of a reader: on its author's sample files, on damaged copies of those, and on ordinary files."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from predint_py._files import PathLike
from predint_py.errors import InputError, PluginError, refusal
from predint_py.tables.formats.checked import CheckedReader
from predint_py.tables.formats.reader import File, Reader, TextOptions, load, unpacked
from predint_py.tables.formats.registry import READERS, reader_of
from predint_py.tables.reading import read_table
from predint_py.testing.checks import ConformanceError, registered, require, run_checks

_TABLE = "Study,Strain,Dose µg,Count\nS1,TA98,0,17\nS2,TA98,0,21\n"
#: Files that users read as delimited text. A reader that claimed one would change the results of everyone who has it.
_ORDINARY_FILES = (
    File("history.csv", _TABLE.encode()),
    File("HISTORY.CSV", _TABLE.replace(",", ";").replace("\n", "\r\n").encode("cp1252")),
    File("history.tsv", _TABLE.replace(",", "\t").encode("utf-8-sig")),
    File("history.txt", _TABLE.replace(",", "\t").encode("utf-16")),
    File("history.xls", _TABLE.replace(",", "\t").encode()),
    File("notes.csv", f"# Controls of 2024\n\n{_TABLE}".encode()),
    File("write.table.txt", b'"study" "count"\n"1" "S1" 17\n"2" "S2" 21\n'),
    File("standard input", b"17\n21\n"),
    File("empty.csv", b""),
)


def check_reader(
    name: str,
    samples: PathLike | Sequence[PathLike] | Mapping[PathLike, pd.DataFrame],
    *,
    raise_on_failure: bool = True,
) -> pd.DataFrame:
    """Test that a registered reader reads its sample files, refuses damaged ones, and claims no ordinary file.

    Parameters
    ----------
    samples
        One or more files in its format. In a dict, each has the table that `read_table` must give for it.
    raise_on_failure
        Raise a `ConformanceError` that lists the failed checks.

    Returns
    -------
    One row per check, with the columns `check`, `passed` and `detail`.
    """
    reader = registered(READERS, name)
    entry = READERS.entry_of(reader)
    if entry is None or READERS.is_built_in(reader):
        raise refusal("reader-built-in", "The reader {name!r} is built in. The kit is for a plugin's.", name=name)
    if isinstance(samples, str | os.PathLike):
        samples = [samples]
    if not samples:
        text = "The reader {name!r} can be checked only on files in its format. Give some with {option.samples}."
        raise refusal("no-samples", text, "samples", name=name)
    files = {path: unpacked(load(path)) for path in samples}
    expected = samples if isinstance(samples, Mapping) else {}
    reader = CheckedReader(reader, entry.package)
    checks = {
        "samples": partial(_samples, reader, files, expected),
        "damaged files": partial(_damaged_files, reader, list(files.values())),
        "other formats": partial(_other_formats, reader),
    }
    return run_checks(checks.items(), f"reader {name!r}", raise_on_failure=raise_on_failure)


def _samples(reader: Reader, files: Mapping[PathLike, File], expected: Mapping[PathLike, pd.DataFrame]) -> str:
    """Check that each sample comes to this reader, and gives the same table twice: the expected one, if given."""
    phrases = []
    for path, file in files.items():
        require(reader.recognises(file), f"It does not recognise {file.name}.")
        chosen = reader_of(file).name
        require(chosen == reader.name, f"{file.name} goes to the reader {chosen!r}, which is asked first.")
        table = read_table(path, all_sheets=True)
        require(len(table), f"{file.name} gives no rows.")
        require(table.equals(read_table(path, all_sheets=True)), f"{file.name} gives another table the second time.")
        if path in expected:
            _compare(read_table(path), expected[path], file.name)
        phrases.append(f"{file.name} has {len(table):,} rows")
    return "; ".join(phrases)


def _compare(table: pd.DataFrame, expected: pd.DataFrame, name: str) -> None:
    """Fail unless two tables have the same columns and cells. Their types may differ, as 17 does from 17.0."""
    try:
        pd.testing.assert_frame_equal(
            table.reset_index(drop=True),
            expected.reset_index(drop=True),
            check_dtype=False,
            check_column_type=False,
            rtol=1e-12,
            atol=0,
        )
    except AssertionError as error:
        raise ConformanceError(f"{name} is not the expected table. {' '.join(str(error).split())}") from None


def _damaged_files(reader: Reader, files: list[File]) -> str:
    """Check that a file which is cut short or garbled is read, passed over, or refused with an `InputError`.

    Any other exception would tell users that the reader is at fault, where their file is.
    """
    for file in files:
        half = file.content[: len(file.content) // 2]
        for content in (b"", half, half + bytes(range(128, 256))):
            _read_damaged(reader, replace(file, content=content))
    return "a file that is cut short or garbled raises nothing but InputError"


def _read_damaged(reader: Reader, file: File) -> None:
    try:
        with contextlib.suppress(InputError):
            if reader.recognises(file):
                reader.read(file, TextOptions())
    except PluginError as error:
        cause = str(error).removesuffix(" Report this to its author.")
        raise ConformanceError(f"A damaged copy of {file.name} needs an InputError. {cause}") from error


def _other_formats(reader: Reader) -> str:
    """Check that the reader claims no ordinary text file. It is never asked about workbooks, web pages or R's files."""
    for file in _ORDINARY_FILES:
        require(not reader.recognises(file), f"It claims an ordinary table in a file named {file.name!r}.")
    return f"it claims none of {len(_ORDINARY_FILES)} ordinary files"
