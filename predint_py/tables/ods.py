"""OpenDocument spreadsheets, from their XML. Calamine would hide errors, percentages and merged cells."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from predint_py.tables import sizes
from predint_py.tables.sheet import Merged, Percent
from predint_py.tables.worksheets import Extent, Worksheet, error_cell, no_date, uncalculated

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CALCULATORS = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra|KSpread)")
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_VALUES = [_OFFICE + name for name in ("value", "date-value", "time-value", "boolean-value", "string-value")]


def read_ods(archive: ZipFile) -> Iterator[Worksheet]:
    calculated = "meta.xml" in archive.namelist() and bool(_CALCULATORS.search(archive.read("meta.xml")))
    hidden_styles = set()
    sheet, extent, line, rows = Worksheet("", False), Extent(), 1, 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == _TABLE + "table-row":
                repeats = int(element.get(_TABLE + "number-rows-repeated", 1))
                if cells := _row(element, line, repeats, sheet.merged, extent, calculated):
                    sizes.check_rows(rows := rows + repeats)
                    if extent.fits():  # if not, the error follows once the sheet's name is known
                        sheet.rows |= dict.fromkeys(range(line, line + repeats), _spread(cells))
                line += repeats
                element.clear()
            elif element.tag == _STYLE + "style":
                if any(each.get(_TABLE + "display") == "false" for each in element):
                    hidden_styles.add(element.get(_STYLE + "name"))
            elif element.tag == _TABLE + "table":
                sheet.name = element.get(_TABLE + "name", "")
                sheet.hidden = element.get(_TABLE + "style-name") in hidden_styles
                extent.check(sheet.name)
                yield sheet
                sheet, extent, line = Worksheet("", False), Extent(), 1
                element.clear()


def _row(
    row: Element, line: int, lines: int, merged: list[Merged], extent: Extent, calculated: bool
) -> list[tuple[int, int, Any]]:
    """Each filled cell as its column, how often it is repeated, and its value."""
    cells, column = [], 0
    for cell in row:
        repeats = int(cell.get(_TABLE + "number-columns-repeated", 1))
        down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down > 1 or across > 1:
            merged.append(Merged(line, line + down - 1, column, column + across - 1))
        if (value := _value(cell, calculated)) != "":
            cells.append((column, repeats, value))
            extent.add(line + lines - 1, column + repeats - 1, lines * repeats)
        column += repeats
    return cells


def _spread(cells: list[tuple[int, int, Any]]) -> list[Any]:
    row: list[Any] = []
    for column, repeats, value in cells:
        row += [""] * (column - len(row)) + [value] * repeats
    return row


def _value(cell: Element, calculated: bool) -> Any:
    kind, paragraphs = cell.get(_OFFICE + "value-type"), cell.findall(_TEXT + "p")
    text = "\n".join(map(_text, paragraphs))
    stored = next(filter(None, map(cell.get, _VALUES)), "")
    formula = cell.get(_TABLE + "formula")
    if "error" in (kind, cell.get(_CALC_TYPE)) or (formula and _ERROR.fullmatch(text)):
        return error_cell(text)
    # A program that calculates also writes the text that the cell shows.
    if formula and not text and (not (stored or paragraphs) or (not calculated and stored in ("", "0", "0.0"))):
        return uncalculated(re.sub(r"^\w+:(?==)|\[\.|(?<=:)\.|\]", "", formula))
    if not stored:
        return text
    if kind in ("float", "currency"):
        return float(stored)
    if kind == "percentage":
        return Percent(stored)
    if kind == "boolean":
        return stored.lower() in ("true", "1")
    try:
        return _date(stored) if kind == "date" else _time(stored) if kind == "time" else stored
    except (ValueError, OverflowError):
        return no_date(stored)


def _text(element: Element) -> str:
    if element.tag == _TEXT + "s":
        return " " * min(int(element.get(_TEXT + "c", 1)), 1000)
    if element.tag in (_TEXT + "tab", _TEXT + "line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    if element.tag == _OFFICE + "annotation":
        return ""
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _date(stored: str) -> Any:
    moment = datetime.fromisoformat(stored).replace(tzinfo=None)
    if moment < datetime(1899, 12, 30):  # the day 0, so this is a negative number
        raise ValueError(stored)
    return moment if "T" in stored else moment.date()


def _time(stored: str) -> Any:
    if not (found := _DURATION.fullmatch(stored)):
        raise ValueError(stored)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    span = timedelta(days, seconds, hours=hours, minutes=minutes) * (-1 if found[1] else 1)
    return (datetime.min + span).time() if span.days == 0 else span
