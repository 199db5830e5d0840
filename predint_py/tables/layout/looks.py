"""Cells whose look bears on their meaning: merged, struck out, hidden, or the result of an old calculation.

Their values stay in the table. A number that cannot be trusted is marked with a `Doubt`, and is refused only if it is
used. The options `struck` and `hidden` leave such cells out, or accept them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables.formats.sheet import Cells, Look, Sheet
from predint_py.tables.layout.places import about_lines
from predint_py.tables.layout.request import Request
from predint_py.tables.names import matches
from predint_py.tables.origin import Doubt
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


class SeenTable(NamedTuple):
    """A table's cells as a person sees them."""

    columns: list[Cells]
    doubts: dict[int, Array]  # By column, the `Doubt` about each row's number, or 0.
    dropped: dict[str, Array]  # The rows that the option of this name leaves out.
    warnings: list[Message]


def as_seen(sheet: Sheet, rows: Array, names: list[str], request: Request) -> SeenTable:
    """Return the sheet's columns in these rows, with a merged cell's value in each of the rows that it spans."""
    table = SeenTable([Cells(column.codes[rows], column.values) for column in sheet.columns], {}, {}, [])
    lines = sheet.lines[rows]
    _fill_merged(table, sheet, lines)
    if request.recipe.hidden is None:
        text = "The column {column!r} is hidden in the file. If you mean it, confirm that with {option.hidden:keep}."
        hidden = sheet.hidden_columns.intersection(_positions(names, request.columns))
        table.warnings.extend(Message("hidden-column", text, column=names[position]) for position in sorted(hidden))
    if not sheet.looks and not sheet.hidden_lines:
        return table
    used = _positions(names, request.columns) if request.columns else list(range(len(table.columns)))
    cells = {look: _cells_with(look, sheet, lines) for look in Look}
    for option, look in (("hidden", Look.HIDDEN), ("struck", Look.STRUCK)):
        whole = _whole_rows(table.columns, cells[look], {0, *used} if request.columns else {0}, names, request)
        if option == "hidden":
            whole |= np.isin(lines, list(sheet.hidden_lines))
        choice = getattr(request.recipe, option)
        if choice == "drop":
            table.dropped[option] = whole
            _empty(table.columns, cells[look])
        elif choice is None and option == "struck":
            _doubt(table, dict.fromkeys(range(len(table.columns)), whole) if whole.any() else {}, Doubt.STRUCK)
            _doubt(table, cells[look], Doubt.STRUCK)
        # A caller who names its columns goes on to use them, and then a struck number is refused.
        if choice is None and (option == "hidden" or not request.columns):
            _warn(table, option, lines, whole | _in_any(cells[look], used, len(rows)))
    _doubt(table, cells[Look.STALE], Doubt.STALE)
    if request.recipe.struck is None:
        _warn(table, "corrected", lines, _in_any(cells[Look.CORRECTED], used, len(rows)))
    _warn(table, "manual", lines, _in_any(cells[Look.MANUAL], used, len(rows)))
    _warn(table, "uncertain", lines, _in_any(cells[Look.UNCERTAIN], used, len(rows)))
    return table


def _fill_merged(table: SeenTable, sheet: Sheet, lines: Array) -> None:
    ranges = np.array(sheet.merged, np.int64).reshape(-1, 4)
    starts, ends = np.searchsorted(lines, ranges[:, 0]).tolist(), np.searchsorted(lines, ranges[:, 1], "right").tolist()
    for (first_line, _, column, last_column), start, end in zip(sheet.merged, starts, ends, strict=True):
        if start < end and lines[start] == first_line and column < len(table.columns):
            codes, values = table.columns[column]
            codes[start:end] = codes[start]
            if is_number_like(values[codes[start]]) and (end - start > 1 or last_column > column):
                _doubts_in(table, column)[start:end] = Doubt.MERGED


def _doubts_in(table: SeenTable, column: int) -> Array:
    if column not in table.doubts:
        table.doubts[column] = np.zeros(len(table.columns[column].codes), np.int8)
    return table.doubts[column]


def _positions(names: list[str], wanted: Sequence[object]) -> list[int]:
    return [position for name in wanted for position in matches(names, name)]


def _cells_with(look: Look, sheet: Sheet, lines: Array) -> dict[int, Array]:
    """Return, by column, the rows whose cell has this look. A merged cell has its look in all its rows."""
    cells = sheet.looks.get(look, np.zeros((0, 2), int))
    rows = np.minimum(np.searchsorted(lines, cells[:, 0]), len(lines) - 1)
    last_lines = {(each.first_line, each.first_column): each.last_line for each in sheet.merged} if len(cells) else {}
    marked: dict[int, Array] = {}
    for row, (line, column) in zip(rows.tolist(), cells.tolist(), strict=True):
        if lines[row] == line and 0 <= column < len(sheet.columns):
            if column not in marked:
                marked[column] = np.zeros(len(lines), bool)
            end = np.searchsorted(lines, last_lines[line, column], "right") if (line, column) in last_lines else row + 1
            marked[column][row:end] = True
    return marked


def _whole_rows(
    columns: list[Cells], marked: dict[int, Array], naming: set[int], names: list[str], request: Request
) -> Array:
    """Return the rows for which a look stands as a whole: most of their cells have it, or a cell that names them."""
    whole = np.zeros(len(columns[0].codes), bool)
    if not marked:
        return whole
    filled = [(values != "")[codes] for codes, values in columns]
    first = next((position for position, own in enumerate(filled) if own.any()), 0)
    amounts = _positions(names, request.amounts)
    for position in (naming | {first}).intersection(marked).difference(amounts):
        codes, values = columns[position]
        rows = np.flatnonzero(marked[position])
        whole[rows if amounts else rows[[not is_number_like(cell) for cell in values[codes[rows]]]]] = True
    with_look = sum(rows & filled[position] for position, rows in marked.items())
    return np.asarray(whole | (2 * with_look > sum(filled)))


def _in_any(marked: dict[int, Array], columns: list[int], rows: int) -> Array:
    return np.asarray(np.any([np.zeros(rows, bool), *(marked[each] for each in columns if each in marked)], axis=0))


def _empty(columns: list[Cells], marked: dict[int, Array]) -> None:
    for position, rows in marked.items():
        codes, values = columns[position]
        columns[position] = Cells(np.where(rows, len(values), codes), np.append(values, np.array([""], object)))


def _doubt(table: SeenTable, marked: dict[int, Array], doubt: Doubt) -> None:
    for position, rows in marked.items():
        _doubts_in(table, position)[rows] = doubt


def _warn(table: SeenTable, about: str, lines: Array, rows: Array) -> None:
    for dropped in table.dropped.values():
        rows = rows & ~dropped
    table.warnings.extend(about_lines(f"{about}-cells", lines[rows], _WARNINGS[about]))
