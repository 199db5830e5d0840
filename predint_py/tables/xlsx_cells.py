"""What calamine hides in a worksheet of an xlsx file, from its XML."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

from predint_py.tables.sheet import Percent
from predint_py.tables.worksheets import Extent, Shown, error_cell, fits, is_possible, no_date, uncalculated

_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)")
_RANGE = re.compile(rf"{_REFERENCE.pattern}(?::{_REFERENCE.pattern})?")
_SUM = re.compile(rf"(?:SUM\(|{_RANGE.pattern}|[-+,() ])+")
_LARGEST_RANGE = 10**5


@dataclass
class Hidden:
    """The cells to put in place of calamine's, by line and column."""

    cells: dict[tuple[int, int], Any] = field(default_factory=dict)
    zeros: dict[tuple[int, int], str] = field(default_factory=dict)  # formulas whose 0 may be a mere placeholder
    extent: Extent = field(default_factory=Extent)


class _Cell(NamedTuple):
    place: tuple[int, int]
    element: Element
    value: str | None
    formula: Element | None
    inline: bool


def count_rows(xml: bytes) -> int:
    """The rows that hold a value."""
    return len(re.findall(rb"</(?:\w+:)?(v|is)>.*?row>", xml, re.S))


def find_hidden(xml: bytes, styles: Mapping[int, Shown], calculated: bool) -> Hidden:
    """`calculated` is whether a stored result of a formula can be trusted."""
    found = Hidden()
    if _is_plain(xml, styles, calculated):
        return found
    for place, element, value, formula, inline in _cells(xml):
        found.extent.add(*place)
        kind, shown = element.get("t", "n"), styles.get(int(element.get("s") or 0)) if styles else None
        if formula is not None and not inline and _has_no_result(kind, value, calculated):
            found.cells |= dict.fromkeys(_filled_by(formula, place), uncalculated(formula.text or ""))
        elif formula is not None and not calculated and kind in ("n", "b", "str") and value in ("0", "0.0"):
            found.zeros |= dict.fromkeys(_filled_by(formula, place), formula.text or "")
        elif kind == "e":
            found.cells[place] = error_cell(value or "")
        elif place in found.cells or not (shown and value and kind == "n"):
            continue
        elif shown == "percent":
            found.cells[place] = Percent(value)
        elif not is_possible(float(value), shown):
            found.cells[place] = no_date(value)
    return found


def summed_cells(formula: str) -> list[tuple[int, int]] | None:
    """The cells that a formula adds or subtracts, if it does no more than that."""
    if not _SUM.fullmatch(formula):
        return None
    ranges = [_places(found[0]) for found in _RANGE.finditer(formula)]
    return [place for places in ranges for place in places] if all(ranges) else None


def _has_no_result(kind: str, value: str | None, calculated: bool) -> bool:
    return value is None or (not value and not (kind == "str" and calculated))


def _filled_by(formula: Element, place: tuple[int, int]) -> list[tuple[int, int]]:
    return [place, *(_places(formula.get("ref", "")) if formula.get("t") == "array" else [])]


def _places(text: str) -> list[tuple[int, int]]:
    """The cells of a range like B2:D4, or none if it is vast."""
    corners = [(int(line), _column(letters)) for letters, line in _REFERENCE.findall(text)] or [(0, 0)]
    lines, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
    return list(product(lines, columns)) if lines.start and len(lines) * len(columns) <= _LARGEST_RANGE else []


@cache
def _column(letters: str) -> int:
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters.upper()))) - 1


def _is_plain(xml: bytes, styles: Mapping[int, Shown], calculated: bool) -> bool:
    """Whether a look at the bytes shows that nothing is hidden. In any doubt, it says no."""
    lines = re.findall(rb'<row r="(\d+)"', xml)
    cells = xml.count(b'<c r="')
    if not lines or cells != xml.count(b"<c ") or b"<c>" in xml or b"</sheetData>" not in xml or 0 in styles:
        return False
    widest = max((_column(letters.decode()) for letters in set(re.findall(rb'<c r="([A-Z]{2,})', xml))), default=25)
    if not fits(max(map(int, lines)) * (widest + 1), xml.count(b"</c>")):
        return False
    doubts = [rb'"e"', rb"'e'", rb"s='", rb'<c r="[A-Z]+\d{%d}' % (max(map(len, lines)) + 1)]
    # Any formula, or one that is not followed by its result.
    doubts += [rb"</f>(?!<v>[^<])", rb"<f\b[^>]*/>(?!<v>[^<])"] if calculated else [rb"<f\b"]
    for style, shown in styles.items():
        if shown == "percent":
            doubts.append(rb's="%d"[^>/]*>' % style)
    if dates := b"|".join(b"%d" % style for style, shown in styles.items() if shown != "percent"):
        doubts.append(rb's="(?:%b)"[^>/]*>(?!(?:<f\b[^<]*(?:</f>)?)?<v>\d{1,6}(?:\.\d*)?<|<is>)' % dates)
    return not any(re.search(doubt, xml) for doubt in doubts)


def _cells(xml: bytes) -> Iterator[_Cell]:
    """The cells with any content. A row or cell without an address follows the one before."""
    line = 0
    for _, row in iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        space = row.tag.removesuffix("row")
        value_tag, formula_tag, inline_tag = space + "v", space + "f", space + "is"
        line, column = int(row.get("r") or line + 1), -1
        for cell in row:
            name = cell.get("r", "")
            letters = name.rstrip("0123456789")
            column = _column(letters) if name else column + 1
            if len(cell):
                place = int(name[len(letters) :] or line), column
                yield _Cell(
                    place, cell, cell.findtext(value_tag), cell.find(formula_tag), cell.find(inline_tag) is not None
                )
        row.clear()
