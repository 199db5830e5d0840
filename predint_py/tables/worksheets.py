"""What all kinds of workbook share: a worksheet being read, number formats, and cells without a usable value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, Literal, TypeAlias

import numpy as np

from predint_py.errors import InputError
from predint_py.tables import sizes
from predint_py.tables.columns import encode, with_content
from predint_py.tables.sheet import Cells, Merged, Sheet, Unreadable

Shown: TypeAlias = Literal["percent", "date", "duration"]

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BUILT_IN: dict[int, Shown] = {9: "percent", 10: "percent", 46: "duration"}
_BUILT_IN |= dict.fromkeys((*range(14, 23), 45, 47), "date")
_LAST_DAY = 2958465  # 31 December 9999
_SPARE_CELLS = 6 * 10**6


@dataclass
class Worksheet:
    """Lines count from 1, and columns from 0."""

    name: str
    hidden: bool
    rows: dict[int, list[Any]] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)

    def get(self, line: int, column: int) -> Any:
        row = self.rows.get(line, ())
        return row[column] if column < len(row) else ""

    def put(self, line: int, column: int, value: Any) -> None:
        row = self.rows.setdefault(line, [])
        row += [""] * (column + 1 - len(row))
        row[column] = value

    def to_sheet(self) -> Sheet:
        lines = sorted(line for line, row in self.rows.items() if row.count("") < len(row))
        columns = [encode(cells) for cells in zip_longest(*map(self.rows.__getitem__, lines), fillvalue="")]
        while columns and not any(value != "" for value in columns[-1].values):
            columns.pop()
        filled = with_content(columns, len(lines))
        columns = [Cells(codes[filled], values) for codes, values in columns]
        return Sheet(np.array(lines, np.intp)[filled], columns, self.name, self.hidden, sorted(self.merged))


@dataclass
class Extent:
    """The cells with content so far. A few that lie far out would take gigabytes as a rectangle."""

    cells: int = 0
    lowest: tuple[int, int] = (0, 0)  # line and column
    rightmost: tuple[int, int] = (0, 0)  # column and line

    def add(self, line: int, column: int, cells: int = 1) -> None:
        self.cells += cells
        if line >= self.lowest[0]:
            self.lowest = line, column
        if column >= self.rightmost[0]:
            self.rightmost = column, line

    def fits(self) -> bool:
        return fits(self.lowest[0] * (self.rightmost[0] + 1), self.cells)

    def check(self, name: str) -> None:
        if not self.fits():
            far = " and ".join(dict.fromkeys([address(*self.lowest), address(*self.rightmost[::-1])]))
            raise InputError(
                f"The sheet {name!r} spans too many cells: it reaches to {far}. "
                "Clear any stray cell there, or copy the table to a new workbook."
            )


def fits(area: int, cells: int) -> bool:
    return area <= min(sizes.MAX_CELLS, _SPARE_CELLS + 10 * cells)


def address(line: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{letters}{line}"


def shown_as(number: int, formats: Mapping[int, str]) -> Shown | None:
    """What a number format makes of a number, where that is more than a number."""
    if number not in formats:
        return _BUILT_IN.get(number)
    code = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', "", formats[number].lower()).partition(";")[0]
    if "[" in code:
        return "duration"
    return "percent" if "%" in code else "date" if re.search("[dmyhs]", code) else None


def error_cell(text: str) -> Unreadable:
    return _unreadable(
        text or "#VALUE!", "holds an error in place of a value. Correct it in the workbook, or empty it."
    )


def uncalculated(formula: str) -> Unreadable:
    return _unreadable(
        "=" + (formula.removeprefix("=") or "…"),
        "holds a formula that was never calculated. Open the workbook in a spreadsheet program, recalculate all "
        "formulas (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it.",
    )


def no_date(text: str) -> Unreadable:
    return _unreadable(text, "is formatted as a date or time, but its value is none. Correct the value or the format.")


def is_possible(serial: float, shown: Shown) -> bool:
    """Whether a number of days can be a date, or a duration."""
    return (-_LAST_DAY if shown == "duration" else 0) <= serial < _LAST_DAY + 1


def _unreadable(text: str, reason: str) -> Unreadable:
    cell = Unreadable(text)
    cell.reason = reason
    return cell
