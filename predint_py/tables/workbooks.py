"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from predint_py._arguments import suggestion
from predint_py.errors import InputError
from predint_py.tables.columns import columns_of
from predint_py.tables.grid import Grid, Row, clean
from predint_py.tables.names import matches
from predint_py.tables.sheet import Sheet

_MAX_CELLS = 2 * 10**7


def read_workbook(content: bytes, sheet: str | int | None, wanted: Sequence[Any], most_bytes: int) -> Grid:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > most_bytes:
                    raise InputError(f"The workbook unpacks to over {most_bytes // 10**6} MB. Save one sheet as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            return _grid(book, choose_part([each.name for each in sheets], sheet, "sheet"))
        grids = {each.name: _grid(book, each.name) for each in sheets if each.visible == SheetVisibleEnum.Visible}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The workbook cannot be opened ({error}). Save it again as xlsx, without a password."
        ) from None
    filled = {name: grid for name, grid in grids.items() if any(row.filled for row in grid.rows)}
    fitting = {name: grid for name, grid in filled.items() if wanted and _has_columns(grid, wanted)} or filled
    if len(fitting) > 1:
        raise InputError(f"The workbook has several sheets: {', '.join(map(repr, fitting))}. Choose one with sheet.")
    return next(iter(fitting.values()), Grid([]))


def read_worksheets(content: bytes) -> list[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = []
        for each in book.sheets_metadata:
            if each.typ == SheetTypeEnum.WorkSheet:
                rows = [row for row in _grid(book, each.name).rows if row.filled]
                lines, columns = np.array([row.line for row in rows], np.intp), columns_of([row.cells for row in rows])
                sheets.append(Sheet(lines, columns, each.name, each.visible != SheetVisibleEnum.Visible))
    except CalamineError as error:
        raise InputError(
            f"The workbook cannot be opened ({error}). Save it again as xlsx, without a password."
        ) from None
    return sheets


def choose_part(names: list[str], chosen: str | int, what: str) -> str:
    """A sheet or object by its name, or by its number counted from 1."""
    if found := matches(names, str(chosen)):
        return names[found[0]]
    if str(chosen).isdecimal() and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    listed = ", ".join(f"{number} {name!r}" for number, name in enumerate(names, 1))
    raise InputError(f"There is no {what} {chosen!r}.{suggestion(chosen, names)} There are: {listed}.")


def _has_columns(grid: Grid, wanted: Sequence[Any]) -> bool:
    return any(all(matches(row.cells, name) for name in wanted) for row in grid.rows[:100])


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MAX_CELLS:
        raise InputError(f"The sheet {name!r} spans over {_MAX_CELLS:,} cells. Copy the table to a new workbook.")
    rows = sheet.to_python(skip_empty_area=False)
    return Grid([Row(line, [clean(cell) for cell in cells]) for line, cells in enumerate(rows, 1)])
