"""A sheet while it is read. The decoder of each kind of workbook fills one, and this turns it into a `Sheet`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed, message_of
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Cells, Look, MacNumber, Merged, Sheet, encode, with_content
from predint_py.tables.formats.workbooks.fonts import Font, Run, read_runs
from predint_py.tables.formats.workbooks.number_formats import NumberFormat

_LAST_LINE = 2**31 - 1


class Style(NamedTuple):
    """What a cell's style does to its meaning."""

    format: NumberFormat | None = None
    font: Font = Font()


PLAIN = Style()


@dataclass
class Worksheet:
    """The cells of one sheet, as far as they have been read. Lines count from 1, and columns from 0."""

    name: str
    hidden: bool = False
    from_1904: bool = False
    rows: dict[int, list[Any]] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    looks: dict[Look, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    cells: int = 0  # How many cells the file spells out.
    area: int = 0  # How many were laid out in memory, counting empty and repeated ones.
    failure: BaseException | None = None

    def get(self, line: int, column: int) -> Any:
        """Return a cell's value, or "" if it is empty."""
        row = self.rows.get(line, ())
        return row[column] if column < len(row) else ""

    def put(self, line: int, column: int, value: Any) -> None:
        """Set a cell's value, and fill any gap before it with empty cells. Refuse a cell that lies too far out."""
        row = self.rows.setdefault(line, [])
        self.cells += 1
        if column == len(row):
            row.append(value)
            return
        if column < 0 or column >= sizes.MAX_COLUMNS:
            raise too_far(self.name, (line, column))
        if column > len(row):
            self.lay_out(column - len(row), line, column)
            row += [""] * (column + 1 - len(row))
        row[column] = value

    def put_styled(self, line: int, column: int, value: Any, style: Style) -> None:
        """Set a cell to what its value means in this style, and note its look if it is struck out or shows nothing.

        A value that is a list is a text in several fonts: its pieces, each with its font (see `fonts.Run`).
        """
        look = Look.STRUCK if style.font.struck else None
        if type(value) is list:
            value, look = read_runs(value, style.font)
        if style.format is not None and type(value) is float:
            look = Look.HIDDEN if style.format.shown_instead(value) == "" else look
            value = style.format.apply(value, self.from_1904)
        elif style.format is not None and type(value) is str:
            value = style.format.apply_to_text(value)
        if look is not None and value != "":
            self.looks[look].append((line, column))
        self.put(line, column, value)

    def hide_columns(self, first: int, last: int) -> None:
        """Take note that the columns from `first` to `last` are hidden. If the last is so already, nothing is added."""
        if min(last, sizes.MAX_COLUMNS - 1) not in self.hidden_columns:
            self.hidden_columns.update(range(max(first, 0), min(last + 1, sizes.MAX_COLUMNS)))

    def lay_out(self, area: int, line: int, column: int) -> None:
        """Count `area` more empty or repeated cells before they take memory, and refuse the sheet if they are too many.

        `line` and `column` are the cell to which they reach, which the refusal names.
        """
        if not sizes.fits(self.area + area, self.cells):
            raise too_far(self.name, (line, column))
        self.area += area

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Store any exception in this block as the sheet's `failure`, so that the other sheets can still be read."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # damage shows as errors of any class
            self.failure = self.failure or error

    def to_sheet(self) -> Sheet:
        """Return the rows with content as columns, or a sheet without rows that says why it cannot be read."""
        if self.failure is None:
            with self.reading():
                return self._as_columns()
        if isinstance(self.failure, InputError) and self.failure.code == "sheet-too-large":
            damage = too_far(self.name, *self.failure.fields["places"])  # Again, as the name may have come later.
        else:
            text = "The sheet {name!r} is damaged ({cause}). Save the workbook again as xlsx."
            damage = refusal("damaged-sheet", text, name=self.name, cause=cause_of(self.failure))
        return Sheet(np.zeros(0, np.intp), [], self.name, hidden=self.hidden, damage=message_of(damage))

    def _as_columns(self) -> Sheet:
        """Turn the rows into columns, without empty rows, empty columns at the end, or values under merged cells."""
        listed = sorted(line for line, row in self.rows.items() if row.count("") < len(row))
        rows = [*map(self.rows.__getitem__, listed)]
        if rows:
            widths = np.fromiter(map(len, rows), np.intp, len(rows))
            width, widest = int(widths.max()), listed[widths.argmax()]
            if listed[0] < 1 or listed[-1] > _LAST_LINE or width > sizes.MAX_COLUMNS:
                raise too_far(self.name, (listed[-1], width - 1))
            self.lay_out(len(rows) * width - int(widths.sum()), widest, width - 1)
        lines, columns = np.array(listed, np.intp), [encode(cells) for cells in zip_longest(*rows, fillvalue="")]
        while columns and not any(value != "" for value in columns[-1].values):
            columns.pop()
        merged = sorted(self.merged)
        _empty_covered_cells(columns, lines, merged)
        filled = with_content(columns, len(lines))
        columns = [Cells(codes[filled], _from_1904(values) if self.from_1904 else values) for codes, values in columns]
        looks = {look: np.array(cells, np.int64) for look, cells in self.looks.items() if cells}
        unseen = frozenset(self.hidden_lines), frozenset(self.hidden_columns)
        return Sheet(lines[filled], columns, self.name, [], self.hidden, merged, *unseen, looks)


def too_far(sheet: str, *places: tuple[int, int]) -> InputError:
    """Return the refusal of a sheet that reaches to these cells, which would take too much memory."""
    text = (
        "The sheet {name!r} spans too many cells: it reaches to {cells}. "
        "Clear any stray cell there, or copy the table to a new workbook."
    )
    cells = Listed(list(dict.fromkeys(_address(*place) for place in places)))
    return refusal("sheet-too-large", text, name=sheet, cells=cells, places=places)


def cause_of(error: BaseException | None) -> str:
    """Return the start of an error's text, or the name of its class if it has no text, to be quoted in a message."""
    return str(error)[:200] or type(error).__name__


def value_of(runs: Sequence[Run]) -> str | list[Run]:
    """Return a text as `Worksheet.put_styled` takes it: as runs only where some part has a font of its own."""
    return list(runs) if any(font is not None for _, font in runs) else "".join(text for text, _ in runs)


def _address(line: int, column: int) -> str:
    """Return a cell's address as a spreadsheet shows it: "B7" for line 7 and column 1."""
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{letters}{line}"


def _empty_covered_cells(columns: list[Cells], lines: Array, merged: list[Merged]) -> None:
    """Empty the cells that a merged cell covers. They may still hold old values, which no one sees.

    Each column gets "" as its last value, and the covered cells get the code of that. The sheet counts as damaged if
    its merged cells cover over four times its area, which they can do only by overlapping.
    """
    if not merged or not columns:
        return
    for position, (codes, values) in enumerate(columns):
        columns[position] = Cells(codes, np.append(values, np.array([""], object)))
    ranges = np.array(merged, np.int64)
    # The columns of `ranges` are the fields of `Merged`: first line, last line, first column and last column.
    starts, ends = np.searchsorted(lines, ranges[:, 0]), np.searchsorted(lines, ranges[:, 1], "right")
    widths = np.minimum(ranges[:, 3] + 1, len(columns)) - ranges[:, 2]
    covered = (np.maximum(ends - starts, 0) * np.maximum(widths, 0)).sum()
    if (ranges < 0).any() or covered > 4 * len(lines) * len(columns):
        raise ValueError("its merged cells overlap")
    for (first_line, _, left, right), start, end in zip(merged, starts.tolist(), ends.tolist(), strict=True):
        for position in range(left, min(right + 1, len(columns)) if start < end else 0):
            codes, values = columns[position]
            holds_value = position == left and lines[start] == first_line  # The range's first cell keeps its value.
            first_covered = start + 1 if holds_value else start
            codes[first_covered:end] = len(values) - 1


def _from_1904(values: Array) -> Array:
    """Return the values with each float as a `MacNumber`, since it may be a date from 1904 that lost its format."""
    return np.fromiter((MacNumber(value) if type(value) is float else value for value in values), object, len(values))
