"""The cells of a text file or a sheet, as a person sees them and with their places, before any is interpreted.

The types come first, and then the functions that make a sheet's columns and look into them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import zip_longest
from typing import Any, NamedTuple, Self

import numpy as np

from predint_py._typing import Array
from predint_py.messages import Message

#: The seconds in each unit that a duration may have. The names are R's.
SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


class Percent(float):
    """A number that its sheet shows in per cent: 0.035 for 3.5 %. `decimals` is how many it shows."""

    decimals: int

    def __new__(cls, number: float | str, decimals: int = 0) -> Self:
        percent = super().__new__(cls, number)
        percent.decimals = decimals
        return percent


class Duration(float):
    """A length of time, as a number of the unit in which it is shown: 36.5 "hours" for 36:30."""

    unit: str

    def __new__(cls, number: float, unit: str = "hours") -> Self:
        duration = super().__new__(cls, number)
        duration.unit = unit
        return duration


class MacNumber(float):
    """A number in a workbook that counts its days from 1904. It matters only if the number turns out to be a date."""


class Footnoted(str):
    """Text that ends in a raised mark, such as "TA98¹". `plain` is the text without the mark."""

    plain: str

    def __new__(cls, text: str, plain: str = "") -> Self:
        cell = super().__new__(cls, text)
        cell.plain = plain
        return cell


class Unreadable(str):
    """A cell without a usable value, as the text that it shows, such as "#REF!". `remedy` says what to do about it."""

    remedy: Message


class Look(Enum):
    """Something about a cell, other than its value, that bears on whether the value can be used."""

    STRUCK = auto()  # All of it is struck out.
    CORRECTED = auto()  # A part is struck out, and the value is the rest.
    HIDDEN = auto()  # Its format shows nothing.
    STALE = auto()  # It is a formula, and the workbook says that calculation was not finished.
    MANUAL = auto()  # It is a formula, and the workbook is calculated only on request.
    UNCERTAIN = auto()  # A style of its web page, which could not be followed, may change what it shows.


class Cells(NamedTuple):
    """One column. Row `i` holds ``values[codes[i]]``, so that work can be done once for each distinct value.

    A value is stripped text ("" for an empty cell), an int, float or bool, a date, datetime or time, or one of the
    classes above. Values of different types, such as 1 and True, never share a code. Two codes may hold equal values,
    and a value may be unused.
    """

    codes: Array
    values: Array  # of objects


class Merged(NamedTuple):
    """A range whose value stands in its first cell. Lines count from 1 and columns from 0; both ends are inside."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that have any content. Columns start at the first of the file, or at column A."""

    lines: Array  # The line on which each row starts, counted from 1.
    columns: list[Cells]
    name: str = ""  # Empty for a text file.
    warnings: list[Message] = field(default_factory=list)

    # For workbooks only:
    hidden: bool = False
    merged: list[Merged] = field(default_factory=list)
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    looks: dict[Look, Array] = field(default_factory=dict)  # The line and the column of each cell that has the look.
    damage: str | None = None  # A message on why the sheet cannot be read. It then has no rows.

    # For text files only:
    delimiter: str | None = None
    widths: Array | None = None  # The number of cells in each row, counting empty ones.
    quoted: Array | None = None  # Whether each row starts with a quotation mark.
    encoding: str | None = None  # Set where a code page was named or guessed.

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, position: int) -> list[Any]:
        """Return the cells of one row."""
        return [column.values[column.codes[position]] for column in self.columns]


#: The byte order mark, the zero-width space, and the mark with which DOS ends a file.
INVISIBLE = "\ufeff\u200b\x1a"
#: A text in up to so many rows cannot make a table much larger than its file.
_FEW_USES = 20


def sheet_of_rows(rows: Iterable[Sequence[Any]], name: str = "") -> Sheet:
    """Return the sheet that has one of these rows on each line, from line 1.

    An empty cell is "" or None, and rows may differ in length. An empty row only takes up its line.
    """
    rows = list(rows)
    columns = []
    for cells in zip_longest(*rows):
        columns.append(encode(["" if cell is None else cell for cell in cells]))
    filled = np.flatnonzero(with_content(columns, len(rows)))
    return Sheet(filled + 1, [Cells(codes[filled], values) for codes, values in columns], name)


def clean(text: str) -> str:
    """Return text without the white space and the invisible marks at its ends."""
    return text.strip().strip(INVISIBLE).strip()


def encode(cells: Sequence[Any]) -> Cells:
    """Return a column's cells as its distinct values, with the text cleaned, and each row's position among those."""
    # To Python, 1, 1.0 and True are equal, and so are a text and an `Unreadable` with that text. Where a column has
    # several types of number or of text, each cell is therefore looked up together with its type.
    types = set(map(type, cells))
    types_of_text = sum(issubclass(kind, str) for kind in types)
    types_of_number = sum(issubclass(kind, int | float) for kind in types)
    may_clash = types_of_text > 1 or types_of_number > 1
    keys = list(zip(map(type, cells), cells, strict=True)) if may_clash else cells
    code_of = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    distinct = (cell for _, cell in code_of) if may_clash else code_of
    values = np.fromiter((clean(cell) if type(cell) is str else cell for cell in distinct), object, len(code_of))
    return Cells(np.fromiter(map(code_of.__getitem__, keys), np.intp, len(keys)), values)


def count_characters(column: Cells) -> int:
    """Return how many characters a column's often repeated texts take up, once they are written out in every row.

    Texts in up to `_FEW_USES` rows are not counted, since they cannot make a table much larger than its file.
    """
    uses = np.bincount(column.codes, minlength=len(column.values))
    repeated = np.flatnonzero(uses > _FEW_USES)
    cells = zip(column.values[repeated], uses[repeated].tolist(), strict=True)
    return sum(len(cell) * times for cell, times in cells if isinstance(cell, str))


def is_filled(column: Cells, rows: Array) -> Array:
    """Return whether the column has anything in each of these rows."""
    return np.asarray((column.values != "")[column.codes[rows]])


def with_content(columns: list[Cells], rows: int) -> Array:
    """Return whether each row has a cell that is not empty."""
    has_content = np.zeros(rows, bool)
    for codes, values in columns:
        # Look at the rows that are still empty or at the distinct values, whichever are fewer.
        empty = np.flatnonzero(~has_content)
        if len(empty) < len(values):
            has_content[empty] = values[codes[empty]] != ""
        else:
            has_content |= (values != "").take(codes)
    return has_content
