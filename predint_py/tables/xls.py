"""Excel's old workbooks, read by xlrd. Formulas come from the records that Microsoft's [MS-XLS] describes."""

import io
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from struct import unpack_from
from typing import Any

import xlrd
from xlrd.formula import FMLA_TYPE_CELL, decompile_formula

from predint_py.tables.sheet import Merged, Percent
from predint_py.tables.worksheets import (
    ERRORS,
    Shown,
    Worksheet,
    error_cell,
    is_possible,
    no_date,
    shown_as,
    uncalculated,
)  # fmt: skip

_FORMULA, _END, _SHEET, _CALCULATOR, _START = 0x06, 0x0A, 0x85, 0x1C1, 0x809
_NO_TEXT, _CALCULATE_ON_LOAD = b"\x03\0\0\0\0\0\xff\xff", 2


def read_xls(content: bytes) -> Iterator[Worksheet]:
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        formats = {number: each.format_str for number, each in book.format_map.items() if each.format_str}
        styles = [shown_as(style.format_key, formats) for style in book.xf_list]
        for place, formulas in enumerate(_uncalculated(book)):
            found = book.sheet_by_index(place)
            sheet = Worksheet(found.name, found.visibility != 0)
            sheet.merged = [Merged(top + 1, bottom, left, right - 1) for top, bottom, left, right in found.merged_cells]
            for row in range(found.nrows):
                sheet.rows[row + 1] = [_value(cell, styles, book.datemode) for cell in found.row(row)]
            for record in formulas:
                row, column = unpack_from("<2H", record)
                sheet.put(row + 1, column, uncalculated(_formula(book, record, row, column)))
            book.unload_sheet(place)
            yield sheet


def _value(cell: Any, styles: list[Shown | None], from_1904: bool) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(ERRORS.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    shown: Shown | None = styles[cell.xf_index] or ("date" if cell.ctype == xlrd.XL_CELL_DATE else None)
    if shown is None:
        return cell.value
    if shown == "percent":
        return Percent(cell.value)
    if is_possible(cell.value, shown):
        with suppress(OverflowError):
            return _moment(cell.value, shown, from_1904)
    return no_date(f"{cell.value:.15g}")


def _moment(days: float, shown: Shown, from_1904: bool) -> Any:
    if shown == "duration":
        return timedelta(milliseconds=round(days * 86_400_000))
    moment: datetime = xlrd.xldate_as_datetime(days, from_1904)
    return moment.time() if days < 1 else moment.date() if moment.time() == time() else moment


def _uncalculated(book: Any) -> list[list[bytes]]:
    """The records of each sheet's formulas, if all hold placeholders and no spreadsheet program saved them.

    Excel leaves a record of its calculator, and LibreOffice signs as the user Calc.
    """
    none: list[list[bytes]] = [[] for _ in range(book.nsheets)]
    head = list(_records(book.mem, book.base)) if book.biff_version >= 50 else []
    if not head or book.user_name.strip() == "Calc" or any(kind == _CALCULATOR for kind, _ in head):
        return none
    starts = [unpack_from("<I", record)[0] for kind, record in head if kind == _SHEET and record[5] == 0]
    formulas = [[record for kind, record in _records(book.mem, book.base + at) if kind == _FORMULA] for at in starts]
    return formulas if all(_has_placeholder(record) for sheet in formulas for record in sheet) else none


def _has_placeholder(record: bytes) -> bool:
    result, flags = unpack_from("<8sH", record, 6)
    return bool(result == _NO_TEXT or (not any(result) and flags & _CALCULATE_ON_LOAD))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records from one start to its end, with those of any chart in between."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at, depth = at + 4 + size, depth + (kind == _START) - (kind == _END)
        if depth <= 0:
            return


def _formula(book: Any, record: bytes, row: int, column: int) -> str:
    try:
        (size,) = unpack_from("<H", record, 20)
        text = decompile_formula(book, record[22:], size, FMLA_TYPE_CELL, browx=row, bcolx=column)
    except Exception:  # xlrd knows only part of the language, and the text is only for a message
        return ""
    return str(text or "")
