"""Excel's old workbooks, read by xlrd. Formulas come from the records that Microsoft's [MS-XLS] describes."""

import io
from collections.abc import Iterator
from struct import unpack_from
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc
from xlrd.formula import FMLA_TYPE_CELL, decompile_formula

from predint_py.tables.formats.sheet import Look, Merged
from predint_py.tables.formats.workbooks.fonts import Font, split_into_runs
from predint_py.tables.formats.workbooks.number_formats import numbered_format, parse_format
from predint_py.tables.formats.workbooks.unreadable import ERRORS, error_cell, uncalculated
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Style, Worksheet

#: The numbers of the kinds of records. _MODE, _UNFINISHED and _ON_SAVE say how and whether formulas were calculated.
_FORMULA, _END, _MODE, _UNFINISHED, _ON_SAVE = 0x06, 0x0A, 0x0D, 0x5E, 0x5F
_SHEET, _CALCULATOR, _DIMENSIONS, _START = 0x85, 0x1C1, 0x200, 0x809
#: A formula's result when it is an empty text, and the flag by which a formula asks to be calculated on opening.
_NO_TEXT, _CALCULATE_ON_LOAD = b"\x03\0\0\0\0\0\xff\xff", 2


def read_xls(content: bytes) -> Iterator[Worksheet]:
    """Yield the worksheets."""
    _refuse_endless_chain(content)
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        codes = {number: entry.format_str for number, entry in book.format_map.items() if entry.format_str}
        fonts = {font.font_index: Font(bool(font.struck_out), font.escapement) for font in book.font_list}
        styles = [Style(numbered_format(xf.format_key, codes), fonts.get(xf.font_index, Font())) for xf in book.xf_list]
        styles = [PLAIN if style == PLAIN else style for style in styles]
        # The records about the whole workbook. Files from before Excel 5 (version 50) have none.
        book_records = list(_records(book.mem, book.base)) if book.biff_version >= 50 else []
        # A sheet's record has its start in bytes 0 to 3, whether it is hidden in byte 4, and 0 in byte 5 if it has
        # cells.
        sheet_records = [record for kind, record in book_records if kind == _SHEET and record[5] == 0]
        starts = [book.base + unpack_from("<I", record)[0] for record in sheet_records]
        # Excel leaves a record of its calculator, and LibreOffice signs as the user Calc.
        calculated = book.user_name.strip() == "Calc" or any(kind == _CALCULATOR for kind, _ in book_records)
        placeholders = not calculated and _has_only_placeholders(book, starts)
        for position, name in enumerate(book.sheet_names()):
            sheet = Worksheet(name, bool(sheet_records and sheet_records[position][4] & 3), bool(book.datemode))
            with sheet.reading():
                _read_cells(book.sheet_by_index(position), sheet, styles, fonts)
                if starts:
                    _mark_formulas(book, starts[position], sheet, placeholders)
                book.unload_sheet(position)
            yield sheet


def _refuse_endless_chain(content: bytes) -> None:
    """Refuse a file whose small streams are chained in a circle. xlrd would follow it until memory is full."""
    document = CompDoc(content, logfile=io.StringIO())
    for entry in document.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < document.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while 0 <= sector < len(document.SSAT):
                if sector in seen:
                    raise ValueError("its sectors are chained in a circle")
                seen.add(sector)
                sector = document.SSAT[sector]


def _read_cells(source: Any, sheet: Worksheet, styles: list[Style], fonts: dict[int, Font]) -> None:
    """Copy xlrd's sheet row by row, and then correct the cells that are more than their plain values."""
    sheet.merged = [Merged(top + 1, bottom, left, right - 1) for top, bottom, left, right in source.merged_cells]
    sheet.hidden_lines = {row + 1 for row, about in source.rowinfo_map.items() if about.hidden}
    sheet.hidden_columns = {column for column, about in source.colinfo_map.items() if about.hidden}
    sheet.area += 10 * source.nrows  # xlrd lays out every row up to the last, also the empty ones
    for row in range(source.nrows):
        values = sheet.rows[row + 1] = source.row_values(row)
        filled = len(values) - values.count("")
        sheet.cells, sheet.area = sheet.cells + filled, sheet.area + len(values) - filled
        for column, kind in enumerate(source.row_types(row) if filled else ()):
            value = values[column]
            if value == "":
                continue
            style = styles[source.cell_xf_index(row, column)]
            if kind == xlrd.XL_CELL_ERROR:
                value = error_cell(ERRORS.get(value, ""))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif kind == xlrd.XL_CELL_DATE and style.format is None:  # in a format that only xlrd knows
                style = style._replace(format=parse_format("d"))
            elif changes := source.rich_text_runlist_map.get((row, column)):
                value = split_into_runs(value, ((position, fonts.get(font, Font())) for position, font in changes))
            elif style is PLAIN:
                continue
            sheet.put_styled(row + 1, column, value, style)


def _mark_formulas(book: Any, start: int, sheet: Worksheet, placeholders: bool) -> None:
    """Mark a sheet's formulas, if they have no results or may have old ones. The sheet's records begin at `start`.

    With `placeholders`, no formula has a true result, and each becomes an `Unreadable` cell. Otherwise they get a look
    if calculation was not finished, or is done only on request and not on saving.
    """
    settings = {}
    for kind, record in _records(book.mem, start):
        if kind == _DIMENSIONS:  # the cells follow
            break
        settings[kind] = record
    manual = settings.get(_MODE) == settings.get(_ON_SAVE) == bytes(2)
    look = None
    if _UNFINISHED in settings:
        look = Look.STALE
    elif manual:
        look = Look.MANUAL
    if not placeholders and look is None:
        return
    for record in _formulas(book, start):
        row, column = unpack_from("<2H", record)
        if placeholders:
            sheet.put(row + 1, column, uncalculated(_formula_text(book, record, row, column)))
        elif look:
            sheet.looks[look].append((row + 1, column))


def _has_only_placeholders(book: Any, starts: list[int]) -> bool:
    """Return whether the workbook has formulas, and every one has a placeholder for its result.

    A program that cannot calculate stores an empty text, or else a 0 with the request to calculate on opening. `starts`
    are the positions where the sheets' records begin.
    """
    seen = False
    for start in starts:
        for record in _formulas(book, start):
            result, flags = unpack_from("<8sH", record.ljust(16, b"\0"), 6)
            if result != _NO_TEXT and (any(result) or not flags & _CALCULATE_ON_LOAD):
                return False
            seen = True
    return seen


def _formulas(book: Any, start: int) -> Iterator[bytes]:
    return (record for kind, record in _records(book.mem, start) if kind == _FORMULA)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the content of each record, from the start record at `at` to the end record that matches it.

    A chart within a sheet has a start and an end of its own, and its records are yielded too.
    """
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at, depth = at + 4 + size, depth + (kind == _START) - (kind == _END)
        if depth <= 0:
            return


def _formula_text(book: Any, record: bytes, row: int, column: int) -> str:
    """Return a formula as a person would type it, or "" if xlrd cannot decode it."""
    try:
        (size,) = unpack_from("<H", record, 20)
        text = decompile_formula(book, record[22:], size, FMLA_TYPE_CELL, browx=row, bcolx=column)
    except Exception:  # xlrd knows only part of the language, and the text is only for a message
        return ""
    return str(text or "")
