"""Excel's binary workbooks, from their records. Microsoft's [MS-XLSB] describes them."""

from collections.abc import Iterator
from struct import Struct, unpack_from
from typing import Any

from predint_py.tables.formats.sheet import Look, Merged
from predint_py.tables.formats.workbooks.archive import Archive
from predint_py.tables.formats.workbooks.fonts import Font, Run, split_into_runs
from predint_py.tables.formats.workbooks.number_formats import numbered_format
from predint_py.tables.formats.workbooks.unreadable import ERRORS, error_cell
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Style, Worksheet

#: The numbers of the kinds of records: first those about the workbook and its sheets, and then those of cells.
_ROW, _STRING, _FONT, _FORMAT, _STYLE, _COLUMNS, _END_OF_CELLS = 0, 19, 43, 44, 47, 60, 146
_PROPERTIES, _SHEET, _CALCULATION, _MERGED, _CELL_STYLES = 153, 156, 157, 176, 617
_BLANK, _SHORT_NUMBER, _ERROR, _LOGICAL, _NUMBER, _TEXT, _SHARED_TEXT, _RICH_TEXT = 1, 2, 3, 4, 5, 6, 7, 62
#: The kinds of records of formulas, each with the kind of its result.
_FORMULAS = {8: _TEXT, 9: _NUMBER, 10: _LOGICAL, 11: _ERROR}
#: The kinds of records of cells that state no column and follow the cell before, each with the kind of its value.
_FOLLOWING = {kind + 11: kind for kind in range(_BLANK, _SHARED_TEXT + 1)}
_VALUE_KINDS = {kind: kind for kind in (*_FOLLOWING.values(), _RICH_TEXT)} | _FORMULAS | _FOLLOWING
_STYLE_BITS = 0xFFFFFF  # A cell has the number of its style in three bytes, and flags in the fourth.
#: These read one integer of four bytes, two of them, or a double.
_WORD, _TWO_WORDS, _DOUBLE = (Struct(layout).unpack_from for layout in ("<I", "<2I", "<d"))


def read_xlsb(archive: Archive) -> Iterator[Worksheet]:
    """Yield the worksheets."""
    main = archive.main_part()
    links = archive.links(main)
    paths = {kind: path for kind, path in links.values() if path in archive}
    styles, fonts = _read_styles(archive.read_small(paths.get("styles", "")))
    shared = archive.read(paths["sharedStrings"]) if "sharedStrings" in paths else b""
    strings = [_rich_text(record, 0, fonts) for kind, record in _records(shared) if kind == _STRING]
    entries, from_1904, formula_look = [], False, None
    for kind, record in _records(archive.read_small(main) or archive.read(main)):
        if kind == _SHEET:
            link, end = _text(record, 8)
            # The sheet's name, whether it is hidden, and the name of the link to its part.
            entries.append((_text(record, end)[0], record[0] != 0, link))
        elif kind == _PROPERTIES:
            from_1904 = bool(record[0] & 1)
        elif kind == _CALCULATION and len(record) > 24:
            formula_look = _formula_look(record)
    for name, hidden, link in entries:
        if links[link][0] == "worksheet":
            sheet = Worksheet(name, hidden, from_1904)
            with sheet.reading():
                _read_cells(archive.read(links[link][1]), sheet, styles, fonts, strings, formula_look)
            yield sheet


def _formula_look(calculation: bytes) -> Look | None:
    """Return the look of all formulas, from the record that says how the workbook is calculated."""
    is_manual = calculation[4] == 0
    is_unfinished = calculation[24] & 0x10
    calculates_on_save = calculation[24] & 0x20
    if is_unfinished:
        return Look.STALE
    return Look.MANUAL if is_manual and not calculates_on_save else None


def _read_styles(part: bytes) -> tuple[dict[int, Style], list[Font]]:
    """Return the styles that bear on a cell's meaning, by their numbers; and all fonts."""
    uses: list[tuple[int, ...]] = []
    codes, fonts = {}, []
    for kind, record in _records(part):
        if kind == _FORMAT:
            codes[unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif kind == _FONT:
            fonts.append(Font(bool(record[2] & 8), record[6]))  # The bit for struck out, and the byte for the shift.
        elif kind == _CELL_STYLES:  # those before it are named styles, which no cell points to
            uses = []
        elif kind == _STYLE:
            uses.append(unpack_from("<2H", record, 2))  # The numbers of its format and of its font.
    styles = (Style(numbered_format(number, codes), _font(fonts, font)) for number, font in uses)
    return {number: style for number, style in enumerate(styles) if style != PLAIN}, fonts


def _read_cells(
    part: bytes,
    sheet: Worksheet,
    styles: dict[int, Style],
    fonts: list[Font],
    strings: list[str | list[Run]],
    formula_look: Look | None,
) -> None:
    """Put the cells of a sheet's part into the sheet, with its hidden rows and columns and its merged cells."""
    line, column, complete = 0, -1, False
    value: Any
    for kind, record in _records(part):
        if value_kind := _VALUE_KINDS.get(kind):
            if kind in _FOLLOWING:
                column, (style,), at = column + 1, _WORD(record), 4
            else:
                (column, style), at = _TWO_WORDS(record), 8
            if value_kind == _NUMBER:
                value = _DOUBLE(record, at)[0]
            elif value_kind == _SHARED_TEXT:
                value = strings[_WORD(record, at)[0]]
            elif value_kind == _SHORT_NUMBER:
                value = _short_number(_WORD(record, at)[0])
            elif value_kind == _BLANK:
                continue
            else:
                value = _rarer_value(value_kind, record, at, fonts)
            if style & _STYLE_BITS in styles or type(value) is list:
                sheet.put_styled(line, column, value, styles.get(style & _STYLE_BITS, PLAIN))
            else:
                sheet.put(line, column, value)
            if formula_look and kind in _FORMULAS:
                sheet.looks[formula_look].append((line, column))
        elif kind == _ROW:
            line, column = _WORD(record)[0] + 1, -1
            if record[11] & 0x10:  # The bit for a hidden row.
                sheet.hidden_lines.add(line)
        elif kind == _MERGED:
            top, bottom, left, right = unpack_from("<4I", record)
            sheet.merged.append(Merged(top + 1, bottom + 1, left, right))
        elif kind == _COLUMNS and record[16] & 1:  # The bit for hidden columns.
            sheet.hide_columns(*_TWO_WORDS(record))
        elif kind == _END_OF_CELLS:
            complete = True
    if not complete:
        raise ValueError("it is cut short")


def _rarer_value(value_kind: int, record: bytes, at: int, fonts: list[Font]) -> Any:
    """Return the error, the truth value or the text that a cell's record has from the position `at`."""
    if value_kind == _ERROR:
        return error_cell(ERRORS.get(record[at], ""))
    if value_kind == _LOGICAL:
        return bool(record[at])
    return _text(record, at)[0] if value_kind == _TEXT else _rich_text(record, at, fonts)


def _short_number(bits: int) -> float:
    """Decode a number that Excel has packed into 32 bits (an RkNumber of [MS-XLSB]).

    The lowest bit says that the number is to be divided by 100. If the next bit is set, the upper 30 bits are a signed
    integer. Otherwise they are the upper 30 bits of a double, whose other bits are 0.
    """
    number = (bits >> 2) - (bits >> 31 << 30) if bits & 2 else _DOUBLE((bits >> 2 << 34).to_bytes(8, "little"))[0]
    return number / 100 if bits & 1 else float(number)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and content.

    A record starts with its kind, in up to two bytes, and its size, in up to four. Each of those bytes has seven bits
    of the number, the lowest first, and its eighth bit says that another byte follows.
    """
    at, end = 0, len(part)
    while at < end:
        kind = part[at]
        if kind & 0x80:
            at += 1
            kind = kind & 0x7F | (part[at] & 0x7F) << 7
        size, at, shift = part[at + 1] & 0x7F, at + 2, 7
        while part[at - 1] & 0x80 and shift < 28:
            size, at, shift = size | (part[at] & 0x7F) << shift, at + 1, shift + 7
        if at + size > end:
            raise ValueError("it is cut short")
        yield kind, part[at : at + size]
        at += size


def _text(record: bytes, at: int) -> tuple[str, int]:
    """Return the text at `at`, and where it ends. It is stored as its length in four bytes, and then in UTF-16."""
    end = at + 4 + 2 * max(unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le", "replace"), end


def _rich_text(record: bytes, at: int, fonts: list[Font]) -> str | list[Run]:
    """Return the text at `at`, in its runs if its first byte says that a list of changes of font follows the text."""
    text, end = _text(record, at + 1)
    if not record[at] & 1:
        return text
    changes = (unpack_from("<2H", record, end + 4 + 4 * run) for run in range(_WORD(record, end)[0]))
    return split_into_runs(text, ((position, _font(fonts, font)) for position, font in changes))


def _font(fonts: list[Font], number: int) -> Font:
    return fonts[number] if number < len(fonts) else Font()
