"""`read_table`: from a file of any supported kind to a clean frame."""

import hashlib
import io
import os
import sys
import zlib
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import pandas as pd

from predint_py._files import PathLike
from predint_py._inputs import arguments, frames
from predint_py.errors import DataWarning, InputError, warn
from predint_py.tables.cells import MARKS, Column
from predint_py.tables.grid import Grid, Row
from predint_py.tables.layout import find_table
from predint_py.tables.text_files import read_text

MAX_BYTES = 50 * 10**6
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_FILES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n3\n2", b"A\n2\n2")


def read_table(
    source: PathLike | IO[Any],
    *,
    sheet: str | int | None = None,
    columns: Sequence[str] | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    totals: str = "drop",
) -> pd.DataFrame:
    """Read CSV, TSV, R's write.table output, xlsx, xls, ods, rds or RData of up to 50 MB.

    The kind of file, its encoding, delimiter, heading and number format are detected. A number that could be read
    two ways is an error. Such dates stay text, with a warning. Empty cells become missing values, never 0.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input.
    sheet
        The sheet of a workbook, or the data frame in an RData file: a name, or a number counted from 1.
    columns
        The columns that will be used. They help to find the sheet and the heading, and an ambiguity in any other
        column is then passed over, leaving that column as text.
    header
        The line with the column names, counted from 1.
    delimiter, decimal, dayfirst, encoding
        What the file cannot tell by itself.
    totals
        Rows labelled as a total or a mean: "drop" them with a warning, or "keep" them.
    """
    arguments.choice("totals", totals, ("drop", "keep"))
    if decimal is not None:
        arguments.choice("decimal", decimal, MARKS)
    wanted = [columns] if isinstance(columns, str) else list(columns or [])
    name, saved = _load(source)
    origin: dict[str, Any] = {"name": name, "sha256": hashlib.sha256(saved).hexdigest(), "lines": [], "warnings": []}
    given: dict[str, Any] = {"sheet": sheet, "header": header, "delimiter": delimiter, "decimal": decimal}
    given |= {
        "dayfirst": dayfirst,
        "encoding": encoding,
        "columns": wanted or None,
        "totals": "keep" if totals == "keep" else None,
    }
    origin["options"] = {option: value for option, value in given.items() if value is not None}
    try:
        content = _unpack(saved)
        if content.startswith(_R_FILES):
            from predint_py.tables.r_files import read_r_file

            frame = read_r_file(content, sheet)
        else:
            grid = _grid(content, sheet, wanted, encoding, delimiter)
            names, rows = find_table(grid, header, wanted, totals == "keep")
            frame = _frame(grid, names, rows, wanted, decimal, dayfirst)
            starts = [[place, row.line] for place, row in enumerate(rows) if row.line != rows[place - 1].line + 1]
            origin |= {"lines": starts, "warnings": [f"{name}: {text}" for text in grid.warnings]}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    frame.attrs[frames.ORIGIN] = origin | {"rows": len(frame)}
    for text in origin["warnings"]:
        warn(DataWarning(text))
    return frame


def _load(source: PathLike | IO[Any]) -> tuple[str, bytes]:
    try:
        if isinstance(source, str | os.PathLike) and str(source) != "-":
            with Path(source).expanduser().open("rb") as file:
                name, content = Path(source).name, file.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            name, content = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1)
        elif hasattr(source, "read"):
            name, content = Path(str(getattr(source, "name", "the input"))).name, source.read(MAX_BYTES + 1)
        else:
            raise InputError(f"read_table needs a path or an open file, not a {type(source).__name__}.")
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Export fewer rows or columns.")
    return name, content.encode() if isinstance(content, str) else content


def _unpack(content: bytes) -> bytes:
    for mark, module in _COMPRESSIONS.items():
        if content.startswith(mark):
            library = import_module(module)
            try:
                content = library.open(io.BytesIO(content)).read(MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
                raise InputError(f"The compressed file is damaged ({error}).") from None
            if len(content) > MAX_BYTES:
                raise InputError(f"The file unpacks to more than the limit of {MAX_BYTES // 10**6} MB.")
    return content


def _grid(content: bytes, sheet: Any, wanted: list[str], encoding: str | None, delimiter: str | None) -> Grid:
    if content.startswith(_WORKBOOKS):
        from predint_py.tables.workbooks import read_workbook

        return read_workbook(content, sheet, wanted, 10 * MAX_BYTES)
    if sheet is not None:
        raise InputError("This is a text file, which has no sheets. Leave sheet out.")
    return read_text(content, encoding, delimiter)


def _frame(
    grid: Grid, names: list[str], rows: list[Row], wanted: list[str], decimal: str | None, dayfirst: bool | None
) -> pd.DataFrame:
    lines = [row.line for row in rows]
    columns = [Column(name, [row.cells[place] for row in rows], lines) for place, name in enumerate(names)]
    marks = set().union(*(column.marks for column in columns))
    typed = []
    for column in columns:
        fallback = next(iter(marks)) if len(marks) == 1 else None
        if grid.delimiter in (",", " ") and not marks and not column.has_ambiguous_commas():
            fallback = "."
        used = any(frames.matches([column.name], name) for name in wanted)
        try:
            values = column.as_numbers(decimal, fallback) if column.numeric else column.as_dates(dayfirst)
        except InputError as error:
            if used or (column.numeric and not wanted):
                raise
            values = None
            if not wanted:
                grid.warnings.append(f"{error} The column was left as text.")
        typed.append(column.as_text() if values is None else values)
    return pd.concat(typed, axis=1).set_axis(names, axis=1)
