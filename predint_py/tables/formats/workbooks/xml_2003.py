"""The XML workbooks of Excel 2003, which many laboratory systems still export."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Look, Merged
from predint_py.tables.formats.workbooks.fonts import LOWERED, RAISED, Font, Run
from predint_py.tables.formats.workbooks.number_formats import as_date, parse_format
from predint_py.tables.formats.workbooks.unreadable import error_cell, no_date, uncalculated
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Style, Worksheet, value_of

_SHIFTS = {"Superscript": RAISED, "Sup": RAISED, "Subscript": LOWERED, "Sub": LOWERED}


def read_xml_2003(content: IO[str]) -> Iterator[Worksheet]:
    """Yield the worksheets. A sheet's name is known only at its end, since the parser reports the ends of elements."""
    styles: dict[str | None, Style] = {}
    column_styles: list[str | None] = []
    settings, sheet, line = set[str](), Worksheet(""), 0
    for _, element in iterparse(content):
        tag = _local(element.tag)
        if tag == "Row":
            about = _attributes(element)
            line = int(about.get("Index", line + 1))
            if about.get("Hidden") == "1":
                sheet.hidden_lines.add(line)
            if sheet.failure is None:
                with sheet.reading():
                    _read_row(element, line, sheet, styles, column_styles, _formula_look(settings))
            line += int(about.get("Span", 0))
            element.clear()
        elif tag == "Column":
            about = _attributes(element)
            start = min(int(about.get("Index", len(column_styles) + 1)) - 1, sizes.MAX_COLUMNS)
            column_styles += [None] * (start - len(column_styles))
            column_styles += [about.get("StyleID")] * min(int(about.get("Span", 0)) + 1, sizes.MAX_COLUMNS - start)
            if about.get("Hidden") == "1":
                sheet.hide_columns(start, len(column_styles) - 1)
        elif tag == "Style":
            about = _attributes(element)
            styles[about.get("ID")] = _style(element, styles.get(about.get("Parent", "Default"), PLAIN))
        elif tag == "Visible":
            sheet.hidden = "Hidden" in (element.text or "")
        elif tag in ("Date1904", "Uncalced", "DoNotCalculateBeforeSave"):
            settings.add(tag)
        elif tag == "Worksheet":
            sheet.name, sheet.from_1904 = _attributes(element).get("Name", ""), "Date1904" in settings
            yield sheet
            sheet, line, column_styles = Worksheet(""), 0, []
            element.clear()


def _formula_look(settings: set[str]) -> Look | None:
    """Return the look of all formulas, if the workbook's settings say that their results may be out of date."""
    if "Uncalced" in settings:
        return Look.STALE
    return Look.MANUAL if "DoNotCalculateBeforeSave" in settings else None


def _local(name: str) -> str:
    """Return the name of a tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _style(element: Element, style: Style) -> Style:
    """Return the parent's `style` with the font and the number format that this element declares."""
    for part in element:
        about = _attributes(part)
        if _local(part.tag) == "Font":
            font = Font(about.get("StrikeThrough") == "1", _SHIFTS.get(about.get("VerticalAlign", ""), 0))
            style = style._replace(font=font)
        elif _local(part.tag) == "NumberFormat":
            style = style._replace(format=parse_format(_as_code(about.get("Format", "General"))))
    return style


def _as_code(number_format: str) -> str:
    """Return a code as it is, and for a name such as "Short Date" a code that means the same."""
    is_name = number_format.replace(" ", "").replace("/", "").isalpha() and number_format.istitle()
    if not is_name:
        return number_format
    if number_format == "Percent":
        return "0%"
    return "d" if number_format.endswith(("Date", "Time")) else "0"


def _read_row(
    row: Element,
    line: int,
    sheet: Worksheet,
    styles: dict[str | None, Style],
    column_styles: list[str | None],
    formula_look: Look | None,
) -> None:
    """Put a row's cells into the sheet. A cell without an index follows the one before."""
    column, row_style = 0, _attributes(row).get("StyleID")
    for cell in row.iterfind("{*}Cell"):
        about, data = _attributes(cell), cell.find("{*}Data")
        column = int(about.get("Index", column + 1)) - 1
        down, across = int(about.get("MergeDown", 0)), int(about.get("MergeAcross", 0))
        if down or across:
            sheet.merged.append(Merged(line, line + down, column, column + across))
        of_column = column_styles[column] if 0 <= column < len(column_styles) else None
        style = styles.get(about.get("StyleID") or row_style or of_column or "Default", PLAIN)
        value = "" if data is None else _value(data, style)
        if "Formula" in about and value == "" and (data is None or _attributes(data).get("Type") != "String"):
            value = uncalculated(about["Formula"])
        elif "Formula" in about and formula_look:
            sheet.looks[formula_look].append((line, column))
        if value != "":
            sheet.put_styled(line, column, value, style)
        column += across + 1


def _value(data: Element, style: Style) -> Any:
    """Return a cell's data as the type that it declares. A number that is none stays text."""
    kind, text = _attributes(data).get("Type"), (data.text or "").strip()
    if len(data):
        runs: list[Run] = [(data.text or "", None)]
        for child in data:
            runs.extend(_runs(child, Font()))
        return value_of(runs)
    if kind == "Error":
        return error_cell(text)
    if kind == "Boolean" and text:
        return text.lower() in ("1", "true")
    try:
        if kind == "Number":
            return float(text)
        return _moment(text, style) if kind == "DateTime" else text
    except (ValueError, OverflowError):
        return no_date(text) if kind == "DateTime" and text else text


def _moment(text: str, style: Style) -> Any:
    """Return a date; or its number of days if the format is not one for dates, since durations are stored as dates."""
    moment = datetime.fromisoformat(text).replace(tzinfo=None)
    # Excel counts a 29 February 1900, which never was. So the days after it count from one day earlier.
    days = (moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)) / timedelta(1)
    return days if style.format and not style.format.is_date else as_date(days, False)


def _runs(element: Element, outer: Font) -> Iterator[Run]:
    """Yield the pieces of text in an element, and the text after it, each with its font. The tag S strikes out."""
    tag = _local(element.tag)
    font = Font(outer.struck or tag == "S", _SHIFTS.get(tag, outer.shift))
    yield element.text or "", font
    for child in element:
        yield from _runs(child, font)
    yield element.tail or "", outer
