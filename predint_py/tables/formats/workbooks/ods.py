"""OpenDocument spreadsheets, zipped or flat, from their XML."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import SECONDS, Duration, Look, Merged, Percent
from predint_py.tables.formats.workbooks.fonts import LOWERED, RAISED, Font, Run
from predint_py.tables.formats.workbooks.number_formats import BOUND_SIGNS, NumberFormat, as_duration
from predint_py.tables.formats.workbooks.ods_formats import FORMAT_TAGS, DataStyles, format_from_text
from predint_py.tables.formats.workbooks.unreadable import error_cell, no_date, uncalculated
from predint_py.tables.formats.workbooks.worksheet import Style, Worksheet, value_of

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_REPEATED, _STYLE_NAME, _DEFAULT_STYLE, _FORMULA, _DOWN, _ACROSS = (
    _TABLE + name
    for name in (
        "number-columns-repeated", "style-name", "default-cell-style-name", "formula",
        "number-rows-spanned", "number-columns-spanned",
    )
)  # fmt: skip
_TAGS = {_TABLE + name: name for name in ("table", "table-row", "table-column", "null-date")}
_TAGS |= dict.fromkeys([_STYLE + "style", *FORMAT_TAGS], "style")
_VALUES = [_OFFICE + name for name in ("value", "date-value", "time-value", "boolean-value", "string-value")]
#: Finds, in a file's metadata, the name of a program that can calculate formulas.
_CALCULATORS = re.compile(rb"generator>[^<]{0,200}(Office|Gnumeric|Calligra|KSpread)")
_MANUAL = re.compile(rb'"AutoCalculate"[^<>]{0,200}>false')
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
#: Limits for a damaged file: the spaces that one element stands for, and the styles that inherit from each other.
_MOST_SPACES, _MOST_PARENTS = 100, 20


def read_ods(content: IO[bytes], styles: bytes, meta: bytes, settings: bytes) -> Iterator[Worksheet]:
    """Yield the worksheets. The arguments are the parts of the archive with these names."""
    reader = _Reader(bool(_CALCULATORS.search(meta)), Look.MANUAL if _MANUAL.search(settings) else None)
    for _, element in iterparse(io.BytesIO(styles or b"<none/>")):
        if _TAGS.get(element.tag) == "style":
            reader.styles.add(element)
    first = True
    for _, element in iterparse(content):
        tag = _TAGS.get(element.tag)
        if tag == "table-row":
            if reader.sheet.failure is None:
                with reader.sheet.reading():
                    reader.read_row(element)
            sizes.check_rows(reader.rows)
            element.clear()
        elif tag == "table-column":
            reader.read_column(element)
        elif tag == "style":
            reader.styles.add(element)
        elif tag == "null-date":
            reader.sheet.from_1904 = element.get(_TABLE + "date-value", "").startswith("1904")
        elif tag == "table":
            sheet = reader.finish_sheet(element)
            if sheet.name or first:  # a later table without a name is the cache of a link to another program
                yield sheet
            first = False
            element.clear()


class _Styles:
    """The styles by name, as far as they bear on meaning."""

    def __init__(self) -> None:
        self.hidden_tables: set[str | None] = set()
        self.has_marks = False  # Whether any style strikes out, raises or lowers text.
        self._styles: dict[str | None, tuple[str | None, dict[str, Any]]] = {}
        self._data_styles = DataStyles()
        self._format_names: dict[str | None, str | None] = {}  # by the name of a cell's style

    def add(self, style: Element) -> None:
        """Take note of a number format; or of a style's parent, format, and what it hides, strikes out or shifts."""
        if style.tag in FORMAT_TAGS:
            self._data_styles.add(style)
            return
        name, changes = style.get(_STYLE + "name"), dict[str, Any]()
        for properties in style:
            if properties.get(_TABLE + "display") == "false":
                self.hidden_tables.add(name)
            lines = [properties.get(f"{_STYLE}text-line-through-{part}") for part in ("style", "type")]
            if any(lines):
                changes["struck"] = "none" not in lines
            if position := properties.get(_STYLE + "text-position"):
                changes["shift"] = _shift(position)
        if name is not None:
            self._styles[name] = style.get(_STYLE + "parent-style-name"), changes
            self._format_names[name] = style.get(_STYLE + "data-style-name")
            self.has_marks |= any(changes.values())

    def number_format(self, name: str | None, shown: str | None) -> NumberFormat | None:
        """Return the format of a cell in this style, or None if a number under it means just that number.

        A style without a format inherits its parent's. If none has one, the format is inferred from `shown`, which is
        the cell's text if the file has that.
        """
        for _ in range(_MOST_PARENTS):
            if name not in self._styles:
                break
            if self._format_names[name] in self._data_styles:
                return self._data_styles.format(self._format_names[name])
            name = self._styles[name][0]
        return None if shown is None else format_from_text(shown)

    def font(self, name: str | None, outer: Font) -> Font:
        """Return the font of text in this style, which stands within text of the `outer` font."""
        changes: dict[str, Any] = {}
        for _ in range(_MOST_PARENTS):
            if name not in self._styles:
                break
            name, of_style = self._styles[name]
            changes = of_style | changes  # What a style says itself wins over what its parent says.
        return outer._replace(**changes) if changes else outer


class _Reader:
    """Reads one table after another. A table's name is known only at its end, since the parser reports ends.

    `calculated` says whether the program that wrote the file can calculate. `formula_look` is the look to give to every
    formula, if there is one.
    """

    def __init__(self, calculated: bool, formula_look: Look | None) -> None:
        self._calculated, self._formula_look = calculated, formula_look
        self.styles, self.sheet, self.rows = _Styles(), Worksheet(""), 0
        self._line = 1
        self._column_styles: list[str | None] = []

    def finish_sheet(self, table: Element) -> Worksheet:
        """Return the sheet that this element ends, and begin the next."""
        sheet, self.sheet = self.sheet, Worksheet("", from_1904=self.sheet.from_1904)
        sheet.name, sheet.hidden = table.get(_TABLE + "name", ""), table.get(_STYLE_NAME) in self.styles.hidden_tables
        self._line, self._column_styles = 1, []
        return sheet

    def read_column(self, column: Element) -> None:
        """Take note of whether a column is hidden, and of the style that it gives to cells that have none."""
        repeats = min(int(column.get(_REPEATED, 1)), sizes.MAX_COLUMNS - len(self._column_styles))
        if column.get(_TABLE + "visibility", "visible") != "visible":
            self.sheet.hide_columns(len(self._column_styles), len(self._column_styles) + repeats - 1)
        self._column_styles += [column.get(_DEFAULT_STYLE)] * repeats

    def read_row(self, row: Element) -> None:
        """Read a row, which may stand for many that are alike."""
        sheet, line, column = self.sheet, self._line, 0
        lines = max(int(row.get(_TABLE + "number-rows-repeated", 1)), 1)
        looks_before = {look: len(cells) for look, cells in sheet.looks.items()}
        for cell in row:
            repeats = max(int(cell.get(_REPEATED, 1)), 1)
            down, across = cell.get(_DOWN, "1"), cell.get(_ACROSS, "1")
            if down != "1" or across != "1":
                sheet.merged.append(Merged(line, line + int(down) - 1, column, column + int(across) - 1))
            if (value := self._value(cell)) != "":
                if repeats * lines > 1:
                    sheet.lay_out(repeats * lines - 1, line + lines - 1, column + repeats - 1)
                for position in range(column, column + repeats):
                    self._put(cell, position, value, row)
                sheet.cells -= repeats - 1  # The file spells out a repeated cell only once.
            column += repeats
        self._line += lines
        if line in sheet.rows:
            self._repeat(line, lines, looks_before)
            if row.get(_TABLE + "visibility", "visible") != "visible":
                sheet.hidden_lines.update(range(line, line + lines))

    def _repeat(self, line: int, lines: int, looks_before: dict[Look, int]) -> None:
        """Copy the row just read, with the looks of its cells, until it fills so many `lines`.

        `looks_before` says how many cells had each look before this row, so the cells after those are this row's. Past
        the limit on rows nothing is copied, because the caller then refuses the file.
        """
        sheet, self.rows = self.sheet, self.rows + lines
        if lines == 1 or self.rows > sizes.MAX_ROWS:
            return
        row, others = sheet.rows[line], range(line + 1, line + lines)
        sheet.lay_out(row.count("") * len(others), others[-1], len(row) - 1)
        sheet.rows |= dict.fromkeys(others, row)
        for look, cells in sheet.looks.items():
            for _, column in cells[looks_before.get(look, 0) :]:
                cells += [(other, column) for other in others]

    def _put(self, cell: Element, column: int, value: Any, row: Element) -> None:
        """Set a cell in the current line, under its own style or else that of its row or its column."""
        if self._formula_look and cell.get(_FORMULA):
            self.sheet.looks[self._formula_look].append((self._line, column))
        of_column = self._column_styles[column] if column < len(self._column_styles) else None
        style = cell.get(_STYLE_NAME) or row.get(_DEFAULT_STYLE) or of_column
        value = self._as_formatted(cell, column, value, style)
        if not self.styles.has_marks:
            self.sheet.put(self._line, column, value)
            return
        font = self.styles.font(style, Font())
        paragraphs = cell.findall(_TEXT + "p")
        if any(len(paragraph) or paragraph.attrib for paragraph in paragraphs):
            runs: list[Run] = []
            for paragraph in paragraphs:
                runs.append(("\n", None))
                runs.extend(self._runs(paragraph, font))
            fonts = {font_of_run for text, font_of_run in runs if text.strip()}
            # Text in several fonts is passed on in its pieces. One font for all of it takes the place of the cell's.
            if len(fonts) > 1:
                value = value_of(runs)
            elif fonts:
                font = fonts.pop() or font
        self.sheet.put_styled(self._line, column, value, Style(None, font))

    def _as_formatted(self, cell: Element, column: int, value: Any, style: str | None) -> Any:
        """Return the bound or the word that a cell's format shows, or else its value.

        If the format shows nothing, the value is returned and the cell is marked as hidden.
        """
        if type(value) is str and (of_text := self.styles.number_format(style, None)):
            return of_text.apply_to_text(value)
        if not isinstance(value, float | time):
            return value
        paragraph = cell.find(_TEXT + "p")
        shown = None if paragraph is None else self._text(paragraph).strip()
        if not shown and not self._calculated:  # A program that cannot calculate cannot apply a format either.
            shown = None
        if shown and shown[0] in BOUND_SIGNS:
            return shown
        number_format = self.styles.number_format(style, shown)
        instead = number_format.shown_instead(_as_stored(value)) if number_format else None
        if instead == "":
            self.sheet.looks[Look.HIDDEN].append((self._line, column))
        return instead or value

    def _runs(self, element: Element, outer: Font) -> Iterator[Run]:
        """Yield the pieces of an element's text with their fonts. A comment on the cell is no part of it."""
        if element.tag == _TEXT + "s":
            yield " " * min(int(element.get(_TEXT + "c", 1)), _MOST_SPACES), outer
        elif element.tag in (_TEXT + "tab", _TEXT + "line-break"):
            yield "\t" if element.tag.endswith("tab") else "\n", outer
        elif element.tag != _OFFICE + "annotation":
            font = self.styles.font(element.get(_TEXT + "style-name"), outer)
            yield element.text or "", font
            for child in element:
                yield from self._runs(child, font)
                yield child.tail or "", font

    def _text(self, paragraph: Element) -> str:
        return "".join(text for text, _ in self._runs(paragraph, Font())) if len(paragraph) else paragraph.text or ""

    def _value(self, cell: Element) -> Any:
        """Return what a cell stores, as the type that it declares, before any format is applied.

        An error, a formula without a result and an impossible date each give an `Unreadable` cell.
        """
        kind, paragraphs = cell.get(_OFFICE + "value-type"), cell.findall(_TEXT + "p")
        text = "\n".join(map(self._text, paragraphs))
        stored, formula = next(filter(None, map(cell.get, _VALUES)), ""), cell.get(_FORMULA)
        if "error" in (kind, cell.get(_CALC_TYPE)) or (formula and _ERROR.fullmatch(text)):
            return error_cell(text)
        # A program that calculates also writes the text that the cell shows.
        lacks_result = not (stored or paragraphs) or (not self._calculated and stored in ("", "0", "0.0"))
        if formula and not text and lacks_result:
            # The formula is spelled as a person types it: "of:=SUM([.A1:.A3])" becomes "=SUM(A1:A3)".
            return uncalculated(re.sub(r"^\w+:(?==)|\[\.|(?<=:)\.|\]", "", formula))
        if not stored:
            return text
        if kind in ("float", "currency"):
            return float(stored)
        if kind == "percentage":
            return Percent(stored, len(decimals[1]) if (decimals := re.search(r"[.,](\d+)", text)) else 0)
        if kind == "boolean":
            return stored.lower() in ("true", "1")
        try:
            if kind == "date":
                return _date(stored)
            return _time(stored, text) if kind == "time" else stored
        except (ValueError, OverflowError):
            return no_date(stored)


def _shift(position: str) -> int:
    """Return RAISED for a text position such as "super 58%", LOWERED for "-33% 58%", and 0 for "0% 100%"."""
    if re.match(r"-?0*\.?0*%", position):
        return 0
    return LOWERED if position.startswith(("sub", "-")) else RAISED


def _as_stored(value: float | time) -> float:
    """Return the number that a format's conditions are about. For a time, that is in days."""
    if isinstance(value, time):
        return (datetime.combine(datetime.min, value) - datetime.min) / timedelta(1)
    return value * SECONDS[value.unit] / SECONDS["days"] if isinstance(value, Duration) else value


def _date(stored: str) -> Any:
    """Return the date, with any time of day, that is stored in ISO form. Raise if there is no such date."""
    moment = datetime.fromisoformat(stored).replace(tzinfo=None)
    if moment < datetime(1899, 12, 30):  # the day 0, so this is a negative number
        raise ValueError(stored)
    return moment if "T" in stored else moment.date()


def _time(stored: str, shown: str) -> Any:
    """Return a time of day or a duration. The file stores both in the same way, as in "PT36H30M00S".

    The `shown` text decides. The unit is the one whose whole number the text begins with: hours for 36:30, and minutes
    for 2190:00. The value is a time of day if it is under a day, and is shown in hours or ends in AM or PM.
    """
    parts = _DURATION.fullmatch(stored)
    if not parts:
        raise ValueError(stored)
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    span = timedelta(days, seconds, hours=hours, minutes=minutes) * (-1 if parts[1] else 1)
    leading = re.match(r"-?(\d{1,12})", shown)
    whole = {unit: abs(span.total_seconds()) // SECONDS[unit] for unit in ("hours", "mins", "secs")}
    unit = next((unit for unit, number in whole.items() if leading and int(leading[1]) == number), "hours")
    if unit == "hours" and span.days == 0 and _shows_minutes_and_seconds(shown, abs(span.total_seconds())):
        unit = "mins"
    is_clock = span.days == 0 and (unit == "hours" or shown.upper().endswith("M"))
    return (datetime.min + span).time() if is_clock else as_duration(span.total_seconds(), unit)


def _shows_minutes_and_seconds(shown: str, seconds: float) -> bool:
    """Return whether a text such as 00:45 has the minutes and seconds of a time, and not its hours and minutes."""
    if not (fields := re.fullmatch(r"-?(\d\d?):(\d\d)([.,]\d+)?", shown)):
        return False
    as_seconds = 60 * int(fields[1]) + int(fields[2])
    fits_hours = not fields[3] and abs(60 * as_seconds - seconds) < 60
    return abs(as_seconds - seconds % 3600) < 1 and not fits_hours
