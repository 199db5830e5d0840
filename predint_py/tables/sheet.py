"""The cells of a text file or a sheet, as written and with their places, before any of them is understood."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from predint_py._typing import Array


class Percent(float):
    """A number that its sheet shows in per cent: 0.035 for 3.5 %."""


class Unreadable(str):
    """A cell without a usable value, as the text that shows why: "#REF!", or a formula that was never calculated."""

    reason: str  # completes "The cell B7 ...", and says what to do


class Cells(NamedTuple):
    """One column. Row `i` holds ``values[codes[i]]``, so that work can be done once for each distinct value.

    A value is stripped text ("" for an empty cell), an int, float or bool, a date, datetime, time or timedelta, a
    `Percent` or an `Unreadable`. Values of different types, such as 1 and True, never share a code. Two codes may hold
    equal values, and a value may be unused.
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

    lines: Array  # where each row starts, counted from 1
    columns: list[Cells]
    name: str = ""  # empty for a text file
    hidden: bool = False
    merged: list[Merged] = field(default_factory=list)
    delimiter: str | None = None  # the rest is for text files only
    widths: Array | None = None  # the number of cells in each row, counting empty ones
    quoted: Array | None = None  # whether the row starts with a quotation mark
    encoding: str | None = None  # set where a code page was named or guessed
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, place: int) -> list[Any]:
        return [column.values[column.codes[place]] for column in self.columns]
