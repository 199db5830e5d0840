"""The places of a table's cells, as the HTML standard's table model gives them."""

import re
from collections import defaultdict
from xml.etree.ElementTree import Element

from predint_py.tables.formats.sheet import Look, Merged
from predint_py.tables.formats.workbooks.web.cells import OpenCell
from predint_py.tables.formats.workbooks.worksheet import Worksheet

_MOST_ROWS_SPANNED, _MOST_COLUMNS_SPANNED = 65_534, 1000  # HTML's limits


class Grid:
    """A table whose end is still to come. Its lines are its rows."""

    def __init__(self, sheet: Worksheet) -> None:
        self.sheet = sheet
        self.cell: OpenCell | None = None
        self.line = 0
        self._column = 0
        self._last_line_of_group = 0
        self._declared_columns = 0
        self._covered_until: dict[int, int] = {}  # By column, the last line of a cell from above.
        self._places_by_class: dict[str, list[tuple[int, int | None]]] = defaultdict(list)

    def declare_columns(self, col: Element, hidden: bool) -> None:
        """Count the columns that a col element stands for, and mark them if it is hidden."""
        first = self._declared_columns
        self._declared_columns += _span(col.get("span"), _MOST_COLUMNS_SPANNED) or 1
        if hidden:
            self.sheet.hide_columns(first, self._declared_columns - 1)

    def begin_group(self, group: Element) -> None:
        """Begin a thead, a tbody or a tfoot. No cell reaches beyond its end."""
        self._last_line_of_group = self.line + sum(child.tag == "tr" for child in group)

    def begin_row(self, hidden: bool) -> None:
        """Begin the next row."""
        self.line, self._column = self.line + 1, 0
        if hidden:
            self.sheet.hidden_lines.add(self.line)

    def place(self, cell: Element) -> tuple[int, int]:
        """Return the line and the column of the row's next cell, and note the rows and columns that it spans.

        Columns that a cell from above still covers are skipped. With a rowspan of 0, a cell reaches to the end of its
        thead, tbody or tfoot.
        """
        line, column = self.line, self._column
        while self._covered_until.get(column, 0) >= line:
            column += 1
        rows_left = self._last_line_of_group - line + 1
        down = min(_span(cell.get("rowspan"), _MOST_ROWS_SPANNED) or rows_left, rows_left)
        across = _span(cell.get("colspan"), _MOST_COLUMNS_SPANNED) or 1
        self.sheet.lay_out(column - self._column + across - 1, line, column + across - 1)
        if down > 1 or across > 1:
            self.sheet.merged.append(Merged(line, line + down - 1, column, column + across - 1))
        if down > 1:
            self._covered_until |= dict.fromkeys(range(column, column + across), line + down - 1)
        self._column = column + across
        return line, column

    def note_classes(self, names: set[str]) -> None:
        """Take note that the open cell has these CSS classes, whose style is in a file that we do not have.

        Where no cell is open, they are the row's, and are noted with None for the column.
        """
        for name in names:
            self._places_by_class[name].append((self.line, self.cell.column if self.cell else None))

    def mark_rare_classes(self) -> None:
        """Mark as uncertain the cells that have a noted class which at most a third of the rows have.

        Such a class may hide them or strike them out. One that every row has, or every second, is only decoration.
        """
        if self.line < 3:
            return
        marked: set[tuple[int, int | None]] = set()
        for places in self._places_by_class.values():
            if len({line for line, _ in places}) <= self.line // 3:
                marked.update(places)
        for line, column in marked:
            columns = range(len(self.sheet.rows.get(line, ()))) if column is None else [column]
            self.sheet.looks[Look.UNCERTAIN] += [(line, position) for position in columns]


def _span(text: str | None, most: int) -> int:
    """Return the number in an attribute such as colspan, but no more than `most`; or 1 if it has no number."""
    digits = re.match(r"\s*\+?(\d{1,9})", text) if text else None
    return min(int(digits[1]), most) if digits else 1
