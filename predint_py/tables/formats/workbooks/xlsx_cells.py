"""The cells of an xlsx sheet, from its XML."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property, lru_cache
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from predint_py.tables.formats.sheet import Look, Merged
from predint_py.tables.formats.workbooks.fonts import LOWERED, RAISED, Font, Run
from predint_py.tables.formats.workbooks.unreadable import error_cell, uncalculated
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Style, Worksheet, value_of

YES = ("1", "true")
_SHIFTS = {"superscript": RAISED, "subscript": LOWERED}
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})")
_RANGE = re.compile(rf"{_REFERENCE.pattern}(?::{_REFERENCE.pattern})?")
_SUM = re.compile(rf"(?:SUM\(|{_RANGE.pattern}|[-+,() ])+")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_LARGEST_RANGE = 10**5


@dataclass
class Book:
    """What holds for all sheets of a workbook."""

    styles: dict[int, Style]  # Only those that are not plain.
    strings_xml: bytes
    from_1904: bool
    calculated: bool  # Whether the program that wrote the file can calculate. If not, a formula's 0 is a placeholder.
    formula_look: Look | None

    @cached_property
    def strings(self) -> list[str | list[Run]]:
        """The texts that cells refer to by number."""
        texts = []
        for _, element in iterparse(io.BytesIO(self.strings_xml or b"<sst/>")):
            if element.tag.endswith("}si") or element.tag == "si":
                texts.append(_text(element))
                element.clear()
        return texts

    @cached_property
    def longest_string(self) -> int:
        """An upper limit for the length of any shared text: the length of the longest with its XML tags."""
        return max(map(len, self.strings_xml.split(b"</si>")))

    def marked_strings(self) -> list[int]:
        """Return the numbers of the texts that have a part which is struck out, raised or lowered."""
        if b"strike" not in self.strings_xml and b"vertAlign" not in self.strings_xml:
            return []
        return self._marked_strings

    @cached_property
    def _marked_strings(self) -> list[int]:
        rich = ((number, text) for number, text in enumerate(self.strings) if isinstance(text, list))
        return [number for number, runs in rich if any(font and any(font) for _, font in runs)]

    @staticmethod
    def is_plain_date(style: Style) -> bool:
        """Return whether a style does no more than show a date."""
        return style.format is not None and style.format.is_date and not any(style.font)


def read_font(properties: Element) -> Font:
    """Return the font that a style or a run of text declares."""
    strike, shift = properties.find("{*}strike"), properties.find("{*}vertAlign")
    struck = strike is not None and strike.get("val", "1") in YES
    return Font(struck, 0 if shift is None else _SHIFTS.get(shift.get("val", ""), 0))


@lru_cache(maxsize=2**15)
def column_number(letters: str) -> int:
    """Return 0 for column A, and 26 for column AA."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"it has a cell in the column {letters[:20]!r}")
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters.upper()))) - 1


def read_cells(xml: bytes, book: Book, sheet: Worksheet, *, only_special: bool) -> None:
    """Put the cells into a sheet. With `only_special`, it has the plain values already.

    That is, calamine has filled it, and only the cells that calamine may have read wrongly are put in again.
    """
    reader, line = _CellReader(book, sheet, only_special), 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row") or element.tag == "row":
            line = int(element.get("r") or line + 1)
            reader.read_row(element, line)
            element.clear()
        elif element.tag.endswith("}mergeCell") and (corners := _corners(element.get("ref", ""))):
            sheet.merged.append(corners)
        elif element.tag.endswith("}col") and element.get("hidden") in YES:
            sheet.hide_columns(int(element.get("min", 1)) - 1, int(element.get("max", 1)) - 1)
    reader.finish()


class _CellReader:
    """Reads a sheet's rows. Formulas that may lack a result are collected, and `finish` decides about them."""

    def __init__(self, book: Book, sheet: Worksheet, only_special: bool) -> None:
        self._book, self._sheet = book, sheet
        self._styles = {str(number): style for number, style in book.styles.items()}
        # The shared texts that calamine reads wrongly. None means that calamine has read nothing of this sheet.
        self._marked = {*map(str, book.marked_strings())} if only_special else None
        # By line and column, the formulas that have no result, and those whose result is a 0 that may be a placeholder.
        self._without_result: dict[tuple[int, int], str] = {}
        self._zeros: dict[tuple[int, int], str] = {}

    def read_row(self, row: Element, line: int) -> None:
        """Read the cells with content. A cell without an address follows the one before."""
        if row.get("hidden") in YES or row.get("ht") in ("0", "0.0"):
            self._sheet.hidden_lines.add(line)
        namespace, column = row.tag.removesuffix("row"), -1
        value_tag, formula_tag, inline_tag = namespace + "v", namespace + "f", namespace + "is"
        for cell in row:
            address = cell.get("r", "")
            letters = address.rstrip("0123456789")
            column = column_number(letters) if address else column + 1
            if not len(cell):
                continue
            kind, style = cell.get("t", "n"), self._styles.get(cell.get("s", "0"), PLAIN)
            stored, formula = cell.findtext(value_tag), cell.find(formula_tag)
            is_bare_number_or_text = style is PLAIN and formula is None and kind in ("n", "s")
            if is_bare_number_or_text and self._marked is not None and (kind == "n" or stored not in self._marked):
                continue  # calamine has read it
            place, inline = (int(address[len(letters) :] or line), column), cell.find(inline_tag)
            if formula is not None and inline is None:
                self._note_formula(formula, place, kind, stored)
            value = self._value(kind, stored or "") if inline is None else _text(inline)
            if value != "":
                self._sheet.put_styled(*place, value, style)

    def finish(self) -> None:
        """Make each formula without a result `Unreadable`, and each whose 0 may be a placeholder.

        The exception is a formula that only adds or subtracts cells which are all 0 or empty, with at least one 0. Its
        0 is right, whichever program stored it.
        """
        sheet = self._sheet
        for place, formula in (self._zeros | self._without_result).items():
            sheet.put(*place, uncalculated(formula))
        budget = 10 * _LARGEST_RANGE + 10 * sheet.cells  # How many cells may be looked up, which bounds the time.
        for place, formula in self._zeros.items():
            terms = [sheet.get(*term) for term in _summed_cells(formula, budget)]
            budget -= len(terms)
            if 0 in terms and all(term in (0, "") for term in terms):
                sheet.put(*place, 0.0)

    def _value(self, kind: str, stored: str) -> Any:
        """Decode a cell's stored text by its kind. A number or a date that is none stays text.

        The kinds are e for an error, str for a formula's text, s for a shared text, b for a truth value, d for a date,
        and n for a number.
        """
        if kind == "e":
            return error_cell(stored)
        if not stored or kind == "str":
            return _unescaped(stored)
        if kind == "s":
            # What is no number of a text gets an index past the end, so that the sheet counts as damaged.
            return self._book.strings[int(stored) if stored.strip().isdecimal() else len(self._book.strings)]
        if kind == "b":
            return stored != "0"
        with suppress(ValueError):
            if kind == "d":
                moment = datetime.fromisoformat(stored).replace(tzinfo=None)
                return moment if moment.time() != time() else moment.date()
            return float(stored)
        return stored

    def _note_formula(self, formula: Element, place: tuple[int, int], kind: str, stored: str | None) -> None:
        """Take note of a formula whose result is missing, is a zero that may be a placeholder, or may be old."""
        calculated, noted = self._book.calculated, None
        # An empty result is a true one only if it is a text, from a program that can calculate.
        if stored is None or (not stored and not (kind == "str" and calculated)):
            noted = self._without_result
        elif not calculated and kind in ("n", "b", "str") and stored in ("0", "0.0"):
            noted = self._zeros
        elif self._book.formula_look is not None:
            self._sheet.looks[self._book.formula_look].append(place)
        if noted is not None:
            # An array formula stands in one cell, but gives the results of a whole range.
            filled = _cells_in(formula.get("ref", ""), _LARGEST_RANGE) if formula.get("t") == "array" else []
            self._sheet.lay_out(10 * len(filled), *place)
            noted |= dict.fromkeys([place, *filled], formula.text or "")


def _text(item: Element) -> str | list[Run]:
    """Return a shared or inline text, without its guide to pronunciation."""
    if len(item) == 1 and not len(item[0]):
        return _unescaped(item[0].text or "")
    runs: list[Run] = [(_unescaped(item.findtext("{*}t", "")), None)]
    for run in item.iterfind("{*}r"):
        properties = run.find("{*}rPr")
        runs.append((_unescaped(run.findtext("{*}t", "")), None if properties is None else read_font(properties)))
    return value_of(runs)


def _unescaped(text: str) -> str:
    """Return a text with each of Excel's escapes, such as _x000D_, as the character that it stands for."""
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text) if "_x" in text else text


def _corners(reference: str) -> Merged | None:
    """Return the lines and columns of a range like B2:D4."""
    if not _RANGE.fullmatch(reference):
        return None
    letters, digits = zip(*_REFERENCE.findall(reference), strict=True)
    lines, columns = [*map(int, digits)], [*map(column_number, letters)]
    return Merged(min(lines), max(lines), min(columns), max(columns))


def _cells_in(reference: str, most: int) -> list[tuple[int, int]]:
    """Return the cells of a range, or none if it has more than `most`."""
    corners = _corners(reference) or Merged(0, -1, 0, -1)  # What is no range has no cells.
    lines = range(corners.first_line, corners.last_line + 1)
    columns = range(corners.first_column, corners.last_column + 1)
    return list(product(lines, columns)) if len(lines) * len(columns) <= most else []


def _summed_cells(formula: str, most: int) -> list[tuple[int, int]]:
    """Return the cells that a formula adds or subtracts, if it does no more than that and they are at most `most`."""
    if not _SUM.fullmatch(formula):
        return []
    cells: list[tuple[int, int]] = []
    for reference in _RANGE.finditer(formula):
        in_range = _cells_in(reference[0], min(most - len(cells), _LARGEST_RANGE))
        if not in_range:
            return []
        cells += in_range
    return cells
