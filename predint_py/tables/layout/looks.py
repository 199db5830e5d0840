"""Cells whose look bears on their meaning: merged, struck out, hidden, or the result of an old calculation.

Their values stay in the table. A number that cannot be trusted is marked with a `Doubt`, and is refused only if it is
used. The options `struck` and `hidden` leave such cells out, or accept them.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables.formats.sheet import Cells, Look, Merged, Sheet
from predint_py.tables.layout.places import about_lines
from predint_py.tables.names import positions_of
from predint_py.tables.origin import Doubt
from predint_py.tables.recipe import Request
from predint_py.tables.spelling.cells import is_number_like

_WARNINGS = {
    "hidden": "hidden or filtered out in the file, and read like the others. Leave out what is hidden with "
    "{option.hidden:drop}, or confirm it with {option.hidden:keep}.",
    "struck": "struck out, wholly or in some cells. Leave out what is struck out with {option.struck:drop}, or use it "
    "with {option.struck:keep}.",
    "corrected": "a part of a cell is struck out, and only the rest was read. Confirm that with {option.struck:drop}.",
    "manual": "formulas in a workbook that is calculated only on request, so their results may be out of date. Switch "
    "it to automatic calculation, and save it.",
    "uncertain": "a style of the web page could not be followed, and it may hide, strike out or add something there. "
    "Look at the page in a browser, and copy its table from there into a workbook.",
}

#: Some cells of a table: by the position of each column that has any, whether each row's cell is among them.
_Marked: TypeAlias = dict[int, Array]


class SeenTable(NamedTuple):
    """A table's cells as a person sees them."""

    columns: list[Cells]
    doubts: dict[int, Array]  # By column, the `Doubt` about each row's number, or 0.
    dropped: dict[str, Array]  # The rows that the option of this name leaves out.
    warnings: list[Message]


def as_seen(sheet: Sheet, rows: Array, names: list[str], request: Request) -> SeenTable:
    """Return the sheet's columns in these rows, with the doubts, warnings and dropped rows that their looks call for.

    A merged cell's value is put in each row that it spans. Hidden and struck-out cells are dropped or accepted where
    the options `hidden` and `struck` say so. Without those options, what is hidden gives a warning, and what is struck
    out is put in doubt. The result of an unfinished calculation is always in doubt. Formulas that are calculated only
    on request, and styles that could not be followed, give a warning.
    """
    table = SeenTable([Cells(column.codes[rows], column.values) for column in sheet.columns], {}, {}, [])
    lines = sheet.lines[rows]
    _fill_merged(table, sheet, lines)
    wanted = positions_of(names, request.columns)
    if request.recipe.hidden is None:
        text = "The column {column!r} is hidden in the file. If you mean it, confirm that with {option.hidden:keep}."
        for position in sorted(sheet.hidden_columns.intersection(wanted)):
            table.warnings.append(Message("hidden-column", text, column=names[position]))
    if not sheet.looks and not sheet.hidden_lines:
        return table

    used = wanted if request.columns else list(range(len(table.columns)))
    amounts = positions_of(names, request.amounts)
    cells_by_look = {look: _cells_with(look, sheet, lines) for look in Look}

    def rows_with(look: Look) -> Array:
        """Return the rows in which a column that will be used has this look."""
        return _in_any(cells_by_look[look], used, len(rows))

    hidden_rows = _whole_rows(table.columns, cells_by_look[Look.HIDDEN], wanted, amounts)
    hidden_rows |= np.isin(lines, list(sheet.hidden_lines))
    if request.recipe.hidden == "drop":
        _drop(table, "hidden", hidden_rows, cells_by_look[Look.HIDDEN])
    elif request.recipe.hidden is None:
        _warn(table, "hidden", lines, hidden_rows | rows_with(Look.HIDDEN))

    struck_rows = _whole_rows(table.columns, cells_by_look[Look.STRUCK], wanted, amounts)
    if request.recipe.struck == "drop":
        _drop(table, "struck", struck_rows, cells_by_look[Look.STRUCK])
    elif request.recipe.struck is None:
        if struck_rows.any():
            _doubt(table, dict.fromkeys(range(len(table.columns)), struck_rows), Doubt.STRUCK)
        _doubt(table, cells_by_look[Look.STRUCK], Doubt.STRUCK)
        # A caller who names its columns goes on to use them, and then a struck number is refused.
        if not request.columns:
            _warn(table, "struck", lines, struck_rows | rows_with(Look.STRUCK))
        _warn(table, "corrected", lines, rows_with(Look.CORRECTED))

    _doubt(table, cells_by_look[Look.STALE], Doubt.STALE)
    _warn(table, "manual", lines, rows_with(Look.MANUAL))
    _warn(table, "uncertain", lines, rows_with(Look.UNCERTAIN))
    return table


def _fill_merged(table: SeenTable, sheet: Sheet, lines: Array) -> None:
    """Copy each merged cell's value into all the rows of the table that it spans. `lines` has the line of each row.

    A number that spans several rows or columns is put in doubt: it may be meant once, or for each of them.
    """
    ranges = np.array(sheet.merged, np.int64).reshape(-1, len(Merged._fields))
    first_lines, last_lines = ranges[:, 0], ranges[:, 1]
    starts = np.searchsorted(lines, first_lines).tolist()
    ends = np.searchsorted(lines, last_lines, "right").tolist()
    for (first_line, _, column, last_column), start, end in zip(sheet.merged, starts, ends, strict=True):
        begins_in_table = start < end and lines[start] == first_line and column < len(table.columns)
        if not begins_in_table:
            continue
        codes, values = table.columns[column]
        codes[start:end] = codes[start]
        spans_several = end - start > 1 or last_column > column
        if spans_several and is_number_like(values[codes[start]]):
            _doubts_in(table, column)[start:end] = Doubt.MERGED


def _cells_with(look: Look, sheet: Sheet, lines: Array) -> _Marked:
    """Return the cells in these lines that have this look. A merged cell has its look in all its rows."""
    if look not in sheet.looks:
        return {}
    places = sheet.looks[look]
    # Each place is a line and a column. A line that is not in the table gets some other line's row, and is skipped.
    rows = np.minimum(np.searchsorted(lines, places[:, 0]), len(lines) - 1)
    last_lines = {(merged.first_line, merged.first_column): merged.last_line for merged in sheet.merged}
    marked: _Marked = {}
    for row, (line, column) in zip(rows.tolist(), places.tolist(), strict=True):
        if lines[row] != line or not 0 <= column < len(sheet.columns):
            continue
        if column not in marked:
            marked[column] = np.zeros(len(lines), bool)
        end = row + 1
        if (line, column) in last_lines:
            end = np.searchsorted(lines, last_lines[line, column], "right")
        marked[column][row:end] = True
    return marked


def _whole_rows(columns: list[Cells], marked: _Marked, wanted: list[int], amounts: list[int]) -> Array:
    """Return whether each row counts as struck out or hidden as a whole, given the cells that are so `marked`.

    It does if most of its filled cells are marked, or a cell that labels the row, such as its study's name. The labels
    are in the first column, the first that is not empty, and the `wanted` ones; but not in the `amounts`, the columns
    whose numbers are calculated with. Where it is not known which those are, no number counts as a label.
    """
    whole = np.zeros(len(columns[0].codes), bool)
    if not marked:
        return whole
    filled = [(values != "")[codes] for codes, values in columns]
    first_filled = next((position for position, is_filled in enumerate(filled) if is_filled.any()), 0)
    label_columns = {0, first_filled, *wanted} - set(amounts)
    for position in label_columns.intersection(marked):
        rows = np.flatnonzero(marked[position])
        if not amounts:
            codes, values = columns[position]
            rows = rows[[not is_number_like(cell) for cell in values[codes[rows]]]]
        whole[rows] = True
    marked_per_row = sum(rows & filled[position] for position, rows in marked.items())
    filled_per_row = sum(filled)
    return np.asarray(whole | (2 * marked_per_row > filled_per_row))


def _in_any(marked: _Marked, columns: list[int], rows: int) -> Array:
    """Return whether each row has a marked cell in any of these columns."""
    has_mark = np.zeros(rows, bool)
    for position in columns:
        if position in marked:
            has_mark |= marked[position]
    return has_mark


def _drop(table: SeenTable, option: str, whole_rows: Array, marked: _Marked) -> None:
    """Take note that this option leaves out the whole rows, and empty the marked cells."""
    table.dropped[option] = whole_rows
    for position, rows in marked.items():
        codes, values = table.columns[position]
        with_empty = np.append(values, np.array([""], object))
        table.columns[position] = Cells(np.where(rows, len(values), codes), with_empty)


def _doubt(table: SeenTable, marked: _Marked, doubt: Doubt) -> None:
    """Put the marked cells under this doubt."""
    for position, rows in marked.items():
        _doubts_in(table, position)[rows] = doubt


def _doubts_in(table: SeenTable, column: int) -> Array:
    """Return a column's doubts, for the caller to add to."""
    if column not in table.doubts:
        table.doubts[column] = np.zeros(len(table.columns[column].codes), np.int8)
    return table.doubts[column]


def _warn(table: SeenTable, about: str, lines: Array, rows: Array) -> None:
    """Add the warning that `_WARNINGS` has under `about`, for the marked `rows` that have not been dropped so far."""
    for dropped in table.dropped.values():
        rows = rows & ~dropped
    table.warnings.extend(about_lines(f"{about}-cells", lines[rows], _WARNINGS[about]))
