"""Calls into a plugin's reader that check what comes back, and name the reader when it is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from typing import Any

import numpy as np
import pandas as pd

from predint_py.errors import PluginError, PredintError
from predint_py.messages import Message
from predint_py.tables.formats import sizes
from predint_py.tables.formats.nested import with_hashable_cells
from predint_py.tables.formats.reader import DataFrames, DataFramesInMemory, File, Reader, TextOptions
from predint_py.tables.formats.sheet import SECONDS, Cells, Look, Merged, Sheet, with_content


class _WrongAnswerError(Exception):
    """A reader returned something that it must not. The text names that thing."""


class CheckedReader(Reader):
    """A plugin's reader, whose faults become a `PluginError`. Its own refusals of a file pass unchanged."""

    def __init__(self, reader: Reader, package: str) -> None:
        self.name = reader.name
        self.description = reader.description
        self._reader = reader
        self._package = package

    def recognises(self, file: File) -> bool:
        with self._blamed("recognises", file):
            answer = self._reader.recognises(file)
            require(isinstance(answer, bool | np.bool_), f"a {type(answer).__name__} in place of True or False")
        return bool(answer)

    def read(self, file: File, options: TextOptions) -> list[Sheet] | DataFrames:
        with self._blamed("read", file):
            tables = self._reader.read(file, options)
            if isinstance(tables, DataFrames):
                return _checked_frames(tables)
            require(isinstance(tables, list), f"a {type(tables).__name__} in place of a list of sheets or DataFrames")
            _check_sheets(tables)
            return tables

    @contextmanager
    def _blamed(self, method: str, file: File) -> Iterator[None]:
        """Turn a wrong answer or a foreign exception in this block into an error that names the reader."""
        try:
            yield
        except (PredintError, MemoryError):
            raise
        except _WrongAnswerError as error:
            raise self._fault(method, file, f"returned {error}") from None
        except Exception as error:
            raise self._fault(method, file, f"raised {type(error).__name__}: {error}") from error

    def _fault(self, method: str, file: File, problem: str) -> PluginError:
        text = "For {file}, {method} of the reader {reader!r} from {package} {problem}. Report this to its author."
        fields = {"file": file.name, "method": method, "reader": self.name, "package": self._package}
        return PluginError(Message("reader-fault", text, problem=problem, **fields))


def require(holds: object, otherwise: str) -> None:
    """Raise unless the condition `holds`. `otherwise` names what the reader returned, such as "no data frame"."""
    if not holds:
        raise _WrongAnswerError(otherwise)


def _check_sheets(sheets: list[Sheet]) -> None:
    """Check all that later steps take for granted of sheets, and hold them to the limits of any other file."""
    for sheet in sheets:
        require(isinstance(sheet, Sheet), f"a {type(sheet).__name__} in place of a sheet")
        require(isinstance(sheet.name, str), "a sheet whose name is no text")
        require(_are_integers(sheet.lines), "a sheet whose lines are no array of integers")
        steps_from_line_0 = np.diff(sheet.lines.astype(np.int64), prepend=0)
        require((steps_from_line_0 > 0).all(), "lines that do not rise from 1 or more")
        require(isinstance(sheet.columns, list), "a sheet whose columns are no list")
        for column in sheet.columns:
            _check_column(column, len(sheet))
        require(with_content(sheet.columns, len(sheet)).all(), "a row without any content")
        _check_remarks(sheet)
    names = {sheet.name for sheet in sheets}
    require(len(sheets) < 2 or len(names - {""}) == len(sheets), "several sheets without a name for each")
    sizes.check_tables(len(sheets))
    sizes.check_rows(sum(len(sheet) for sheet in sheets))
    sizes.check_cells(sum(len(sheet) * len(sheet.columns) for sheet in sheets))


def _check_column(column: Cells, rows: int) -> None:
    """Check that a column has one code for each of the sheet's `rows`, and only values that a cell may have."""
    require(isinstance(column, Cells), f"a {type(column).__name__} in place of a column's Cells")
    codes, values = column
    require(_are_integers(codes) and len(codes) == rows, "a column without one code for each line")
    are_objects = isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1
    require(are_objects, "a column whose values are no array of objects")
    require(((codes >= 0) & (codes < len(values))).all(), "a code that stands for no value")
    for kind in set(map(type, values)):
        require(issubclass(kind, str | int | float | date | time), f"a cell of the type {kind.__name__}")


def _check_remarks(sheet: Sheet) -> None:
    """Check what a sheet may have beside its cells. A mark that is silently lost could let a struck-out row in."""
    require(_holds_only(sheet.warnings, list, str), "warnings that are no list of texts")
    require(_holds_only(sheet.merged, list, Merged), "merged cells that are no list of Merged")
    for hidden in (sheet.hidden_lines, sheet.hidden_columns):
        require(_holds_only(hidden, frozenset, int), "hidden lines or columns that are no frozenset of integers")
    require(_holds_only(sheet.looks, dict, Look), "looks that are no dict by Look")
    for places in sheet.looks.values():
        are_pairs = _are_integers(places, dimensions=2) and places.shape[1] == 2
        require(are_pairs, "a look without an array of lines and columns")
    for by_row in (sheet.widths, sheet.quoted):
        fits = by_row is None or (isinstance(by_row, np.ndarray) and by_row.shape == sheet.lines.shape)
        require(fits, "widths or quotation marks that are no array with one item for each line")


def _checked_frames(frames: DataFrames) -> DataFrames:
    """Read and check all the data frames at once, so that none of the plugin's code runs unchecked later."""
    require(frames.rows, "no data frame")
    require(_holds_only(frames.rows, dict, str), "a data frame whose name is no text")
    sizes.check_tables(len(frames.rows))
    checked = {}
    units_by_frame = {}
    for name in frames.rows:
        frame, units = frames.table(name)
        require(isinstance(frame, pd.DataFrame), f"a {type(frame).__name__} in place of a data frame")
        are_named = _holds_only(list(frame.columns), list, str) and frame.columns.is_unique
        require(are_named and frame.shape[1], "a data frame without columns that each have a name of their own")
        require(with_hashable_cells(frame) is frame, "a cell that holds a list or a table")
        require(set(units.values()) <= SECONDS.keys(), f"a unit of time other than {', '.join(SECONDS)}")
        checked[name] = frame.reset_index(drop=True)  # The ledger knows a row by its position.
        units_by_frame[name] = dict(units)
    sizes.check_rows(sum(len(frame) for frame in checked.values()))
    sizes.check_cells(sum(frame.size for frame in checked.values()))
    return DataFramesInMemory(checked, units_by_frame)


def _are_integers(array: object, dimensions: int = 1) -> bool:
    return isinstance(array, np.ndarray) and array.dtype.kind == "i" and array.ndim == dimensions


def _holds_only(items: Any, container: type[Any], kind: type) -> bool:
    """Return whether `items` is such a `container`, and all its items (a dict's keys) are of the type `kind`."""
    return isinstance(items, container) and all(isinstance(item, kind) for item in items)
