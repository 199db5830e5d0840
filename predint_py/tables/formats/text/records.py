"""Lines of text split into cells by the csv module. `bulk.py` gives the same result for regular lines, faster."""

import csv
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.tables.formats.sheet import Cells, clean
from predint_py.tables.spelling.cells import is_value


class Records(NamedTuple):
    """Rows whose cells stand one after another in `cells`."""

    places: Array  # the line on which each starts, counted from 0
    widths: Array
    cells: Cells

    def column(self, place: int) -> tuple[Array, Cells]:
        """Return the lines of the rows that are long enough to have the column at `place`, and their cells in it."""
        is_long_enough = self.widths > place
        codes, used = pd.factorize(self.cells.codes[(np.cumsum(self.widths) - self.widths)[is_long_enough] + place])
        return self.places[is_long_enough], Cells(codes, self.cells.values[used])


def split_records(text: bytes, bounds: Array, places: Iterable[int], widths: Array, delimiter: str) -> Records:
    """Read the rows that start on the lines at `places`, where line `i` is ``text[bounds[i] : bounds[i + 1]]``.

    `widths` has the number of cells on each other line, and is filled in for these: 0 where no row starts.

    A row takes several lines where a quoted cell has a line break. A line that cannot be split is refused.
    """
    code_of_cell: dict[str, int] = {}
    codes, starts = array("i"), array("i")
    lines_of_row: list[str] = []
    start = end = 0

    def lines() -> Iterator[str]:
        """Feed the csv module the next line of the row that begins at `start`, which the loop below moves on."""
        while (place := start + len(lines_of_row)) < len(widths):
            line = text[bounds[place] : bounds[place + 1]].decode()
            lines_of_row.append(line)
            # A comment is free text: a quotation mark in it must not open a cell.
            yield line.replace('"', "'") if line.startswith("#") and line.count('"') % 2 else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    for start in places:
        if start < end:  # This line was part of the row before.
            continue
        lines_of_row.clear()
        try:
            cells = next(reader)
            if len(lines_of_row) > 1 or (cells and "\n" in cells[-1]):
                _check_closed(cells, lines_of_row, delimiter, _width_above(widths, start))
        except csv.Error as error:
            problem = "Line {line} cannot be split into cells: {cause}. Correct that line."
            raise refusal("unsplittable-line", problem, line=start + 1, cause=str(error)) from None
        end = start + len(lines_of_row)
        if not lines_of_row[0].strip(delimiter + "\n"):
            cells = []
        widths[start + 1 : end], widths[start] = 0, len(cells)
        starts.append(start)
        codes.extend([code_of_cell.setdefault(cell, len(code_of_cell)) for cell in cells])
    start_lines = np.array(starts, np.intp)
    values = np.fromiter(map(clean, code_of_cell), object, len(code_of_cell))
    return Records(start_lines, widths[start_lines], Cells(np.asarray(codes), values))


def _width_above(widths: Array, place: int) -> int:
    """Return the number of cells in the nearest row above this line. Without such a row, assume 2: several columns."""
    return next((int(widths[above]) for above in range(place - 1, -1, -1) if widths[above]), 2)


def _check_closed(cells: list[str], lines: list[str], delimiter: str, width: int) -> None:
    """Refuse a row of several lines that a stray quotation mark has run together."""
    if "".join(lines).count('"') % 2 or any(_swallows_rows(cell, delimiter, width) for cell in cells):
        raise csv.Error("a quotation mark is not closed")


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Return whether a cell of several lines is really rows of numbers, between two stray quotation marks.

    It is if any of its later lines splits into `width` cells, as the table's rows do, and one is a number or a date.
    """
    parts = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return width > 1 and any(len(cells) == width and any(map(is_value, cells)) for cells in parts)
