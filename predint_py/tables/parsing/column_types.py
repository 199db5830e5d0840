"""From a table of cells to a frame whose columns are numbers, dates or text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.messages import Message, Row, message_of
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Cells, count_characters
from predint_py.tables.layout.places import prefixed
from predint_py.tables.layout.stacking import CellTable
from predint_py.tables.names import matches
from predint_py.tables.origin import in_other_unit, located
from predint_py.tables.parsing.cells import FileColumn
from predint_py.tables.recipe import Recipe
from predint_py.tables.spelling.dates import day_comes_first

#: So many distinct dates of a column are searched for one that shows whether the day or the month comes first.
_SAMPLED_DATES = 2000
#: In a file with one of these delimiters, the decimal mark is nearly always a point.
_DELIMITERS_WITH_POINT = (",", " ")


class Typed(NamedTuple):
    """A table whose columns have types."""

    frame: pd.DataFrame
    detected: dict[str, Any]  # The decimal mark, the order of day and month, and the units of durations, where known.
    warnings: list[Message]


class _FileRows(NamedTuple):
    """The rows that came from one file. Each file may have a decimal mark of its own."""

    columns: list[FileColumn]
    delimiter: str | None
    proven_marks: set[str]  # The decimal marks that any of its numbers prove.


def typed(table: CellTable, recipe: Recipe, strict: Sequence[Any] | None, before: dict[str, Any], added: int) -> Typed:
    """Give each column its type: dates if all its cells are dates, numbers if most are numbers, and else text.

    A column that could be read in two ways is refused if it is among the `strict` ones, and otherwise stays text.
    Where `strict` is None, ambiguous numbers are refused in any column, and ambiguous dates stay text with a warning.
    `before` is what was detected in the history's file. The last `added` columns say where each row came from, and
    stay text.
    """
    # Merged cells and R's factors repeat their texts, so a small file can make a vast table.
    sizes.check_text(sum(count_characters(column) for column in table.columns))
    columns = _columns(table, np.arange(len(table.columns[0].codes)))
    from_files = columns[: len(columns) - added]
    files = _rows_by_file(table, from_files)

    series: dict[int, pd.Series] = {}
    warnings: list[Message] = []
    dayfirst = None
    for position, column in enumerate(from_files):
        try:
            as_dates = column.as_dates(recipe.dayfirst, before.get("dayfirst"))
            if as_dates is not None:
                series[position], about_dates = as_dates
                warnings += about_dates
                if dayfirst is None:
                    dayfirst = day_comes_first(str(cell) for cell in table.columns[position].values[:_SAMPLED_DATES])
            elif column.numeric:
                series[position] = _as_numbers(files, position, column.unit, recipe.decimal, before)
            else:
                warnings += column.about_footnotes()
        except InputError as error:
            warnings += _refuse_or_leave_as_text(column, error, strict)

    detected: dict[str, Any] = {"dayfirst": dayfirst, "decimal": _common_decimal_mark(files)}
    units = {column.name: column.unit for column in from_files if column.unit}
    if units:
        detected["units"] = units
    values = [series[position] if position in series else column.as_text() for position, column in enumerate(columns)]
    return Typed(pd.concat(values, axis=1).set_axis(table.names, axis=1), detected, warnings)


def _columns(table: CellTable, rows: Array) -> list[FileColumn]:
    """Return the table's columns in these rows."""

    def locate(positions: list[int]) -> list[Row]:
        return located(table.ledger, rows[positions])

    columns = []
    for name, cells in zip(table.names, table.columns, strict=True):
        if len(rows) < len(cells.codes):
            cells = Cells(cells.codes[rows], cells.values)
        columns.append(FileColumn(name, cells, locate))
    return columns


def _rows_by_file(table: CellTable, whole: list[FileColumn]) -> list[_FileRows]:
    """Split the table by file. `whole` are its columns with the rows of all files."""
    numeric = [position for position, column in enumerate(whole) if column.numeric]
    number_of_file = {file: number for number, file in enumerate(table.delimiters)}
    file_of_part = np.array([number_of_file[file] for file, _ in table.ledger.parts])
    files = []
    for number, delimiter in enumerate(table.delimiters.values()):
        columns = whole
        if len(table.delimiters) > 1:
            columns = _columns(table, np.flatnonzero(file_of_part[table.parts()] == number))
        marks: set[str] = set()
        for position in numeric:
            marks |= columns[position].marks
        files.append(_FileRows(columns, delimiter, marks))
    return files


def _as_numbers(
    files: list[_FileRows], position: int, unit: str | None, decimal: str | None, before: dict[str, Any]
) -> pd.Series:
    """Return a column as numbers, read file by file. Durations are given in `unit`, that of the whole column."""
    pieces = []
    for file in files:
        column = file.columns[position]
        numbers = column.as_numbers(decimal, _likely_mark(column, file, before))
        if column.unit and unit:
            numbers = in_other_unit(numbers, column.unit, unit)
        pieces.append(numbers)
    return pd.concat(pieces, ignore_index=True)


def _likely_mark(column: FileColumn, file: _FileRows, before: dict[str, Any]) -> str | None:
    """Return the decimal mark to assume for a column that proves none itself, or None if there is none to assume.

    It is the mark that the rest of the file proves. If the file proves none, it is the history's mark (from `before`)
    where the delimiter is the history's too, and otherwise a point where the delimiter goes with one. Neither of those
    two is assumed if the column looks as if it has thousands. The last resort is the mark that the sizes of its numbers
    suggest.
    """
    if len(file.proven_marks) == 1:
        return next(iter(file.proven_marks))
    if not file.proven_marks:
        is_written_like_history = before.get("decimal") and before.get("delimiter") == file.delimiter
        if is_written_like_history:
            if not column.has_round_thousands(before["decimal"]):
                return str(before["decimal"])
        elif file.delimiter in _DELIMITERS_WITH_POINT and not column.may_have_thousands():
            return "."
    return column.mark_by_size


def _common_decimal_mark(files: list[_FileRows]) -> str | None:
    """Return the decimal mark to expect in later data, or None if it is not known.

    It is the one mark that all files prove. For a single file that proves none, it is the one that the sizes of its
    numbers suggest, unless that is a comma under a delimiter that goes with a point.
    """
    first = files[0]
    if any(file.proven_marks != first.proven_marks for file in files):
        return None
    marks: set[str | None] = set(first.proven_marks)
    if not marks and len(files) == 1:
        marks = {column.mark_by_size for column in first.columns if column.numeric} - {None}
        if first.delimiter in _DELIMITERS_WITH_POINT:
            marks.discard(",")
    return marks.pop() if len(marks) == 1 else None


def _refuse_or_leave_as_text(column: FileColumn, error: InputError, strict: Sequence[Any] | None) -> list[Message]:
    """Raise the `error` about an ambiguous column, or return the warnings with which the column stays text.

    `strict` names the columns that will be used. Those are refused, and the others stay text without a warning. Where
    `strict` is None, ambiguous numbers are refused, and ambiguous dates get a warning.
    """
    rows = {}
    if "rows" not in error.fields:
        rows = column.fields_of([error.fields["value"]])
    message = prefixed(message_of(error), "", **rows)
    if strict is not None:
        if matches(strict, column.name):
            raise InputError(message, error.option) from None
        return []
    if error.option == "decimal":
        raise InputError(message, error.option) from None
    return [Message("left-as-text", "{problem} The column was left as text.", problem=message)]
