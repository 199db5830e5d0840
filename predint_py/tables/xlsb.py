"""What calamine hides in an xlsb file, from its records. Microsoft's [MS-XLSB] describes them."""

from collections.abc import Iterator, Mapping
from struct import unpack_from

from predint_py.tables.sheet import Merged, Percent
from predint_py.tables.worksheets import ERRORS, Shown, error_cell, is_possible, no_date
from predint_py.tables.xlsx_cells import Hidden

_ROW, _SHORT_NUMBER, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0, 2, 44, 47, 156, 176, 617
_CELLS, _ERRORS, _NUMBERS = range(2, 12), (3, 11), (2, 5, 9)


def read_sheet_names(part: bytes) -> dict[str, str]:
    """Each sheet's name, with the link to its part."""
    names = {}
    for kind, record in _records(part):
        if kind == _SHEET:
            link, end = _text(record, 8)
            names[_text(record, end)[0]] = link
    return names


def read_styles(part: bytes) -> tuple[list[int], dict[int, str]]:
    """The number of each style's format, and the formats that are not built in."""
    numbers: list[int] = []
    formats = {}
    for kind, record in _records(part):
        if kind == _FORMAT:
            formats[unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif kind == _CELL_STYLES:  # those before it are named styles, which no cell points to
            numbers = []
        elif kind == _STYLE:
            numbers.append(unpack_from("<H", record, 2)[0])
    return numbers, formats


def find_hidden(part: bytes, styles: Mapping[int, Shown]) -> tuple[Hidden, list[Merged]]:
    found, merged, line = Hidden(), [], 0
    for kind, record in _records(part):
        if kind == _ROW:
            line = unpack_from("<I", record)[0] + 1
        elif kind == _MERGED:
            top, bottom, left, right = unpack_from("<4I", record)
            merged.append(Merged(top + 1, bottom + 1, left, right))
        elif kind in _CELLS:
            column, style = unpack_from("<2I", record)
            found.extent.add(line, column)
            if kind in _ERRORS:
                found.cells[line, column] = error_cell(ERRORS.get(record[8], ""))
            elif kind in _NUMBERS and (shown := styles.get(style & 0xFFFFFF)):
                number = _short_number(record) if kind == _SHORT_NUMBER else unpack_from("<d", record, 8)[0]
                if shown == "percent":
                    found.cells[line, column] = Percent(number)
                elif not is_possible(number, shown):
                    found.cells[line, column] = no_date(f"{number:.15g}")
    return found, merged


def _short_number(record: bytes) -> float:
    """Thirty bits of an integer or of a double, after two flags: for a hundredth, and for the integer."""
    (bits,) = unpack_from("<i", record, 8)
    number = bits >> 2 if bits & 2 else unpack_from("<d", bytes(4) + (bits & ~3).to_bytes(4, "little", signed=True))[0]
    return float(number / 100 if bits & 1 else number)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first. The eighth says that more follow."""
    number = shift = 0
    while True:
        number, shift, at = number | (part[at] & 0x7F) << shift, shift + 7, at + 1
        if part[at - 1] < 0x80 or shift == 28:
            return number, at


def _text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le"), end
