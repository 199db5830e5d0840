"""Finding the heading of a sheet, in one row or two."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from predint_py.errors import refusal
from predint_py.tables.formats.sheet import Cells, Footnoted, Sheet, Unreadable
from predint_py.tables.names import matches
from predint_py.tables.spelling.cells import is_missing, is_number_like, is_value

_SEARCHED_ROWS = 200


@dataclass
class SheetRow:
    """The cells of one line of a sheet. At least one of them is filled."""

    line: int
    cells: list[Any]

    @cached_property
    def filled(self) -> list[Any]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]

    @cached_property
    def has_value(self) -> bool:
        """Whether a cell is a number or a date."""
        return any(map(is_value, self.filled))

    @property
    def is_comment(self) -> bool:
        """Whether it starts with # or //."""
        return starts_comment(self.filled[0])

    @property
    def is_field(self) -> bool:
        """Whether it starts like the field of a form, such as "Signed:"."""
        return str(self.filled[0]).endswith(":")


class Heading(NamedTuple):
    """The names of a table's columns. `first` and `last` are the positions of its rows among the sheet's."""

    first: int
    last: int
    names: list[str]  # empty for a column without one
    spans: dict[str, list[str]]  # a heading over several columns, and their names

    @property
    def width(self) -> int:
        """The number of columns that have a name."""
        return len(self.names) - self.names.count("")

    def has(self, wanted: Sequence[Any]) -> bool:
        """Return whether each of these names is that of a column, or stands over several."""
        return all(matches([*self.names, *self.spans], name) for name in wanted)


def row_at(sheet: Sheet, position: int) -> SheetRow:
    """Return a row of a sheet."""
    cells = sheet.row(position)
    return SheetRow(int(sheet.lines[position]), cells if sheet.widths is None else cells[: sheet.widths[position]])


def starts_comment(cell: Any) -> bool:
    """Return whether a cell starts with # or //, and is not a spreadsheet's error."""
    if not isinstance(cell, str) or not cell.startswith(("#", "//")) or isinstance(cell, Unreadable):
        return False
    return not (is_missing(cell) or (cell.endswith(("!", "?")) and cell.isupper()))  # a spreadsheet's errors


def as_name(cell: Any) -> str:
    """Return a cell as a name: 2024.0 is "2024", and any white space is one space."""
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def without_footnote_marks(sheet: Sheet, wanted: Sequence[Any]) -> Sheet:
    """Return the sheet with "Revertants" in place of "Revertants¹", if only that is among the `wanted` names."""
    columns = list(sheet.columns)
    for position, (codes, values) in enumerate(columns if wanted and sheet.widths is None else ()):
        for row, cell in enumerate(values[codes[:_SEARCHED_ROWS]]):
            is_wanted = isinstance(cell, Footnoted) and matches(wanted, cell.plain) and not matches(wanted, cell)
            if is_wanted and not matches(sheet.row(row), cell.plain):
                values = values.copy()
                values[codes[row]] = cell.plain
                columns[position] = Cells(codes, values)
    return replace(sheet, columns=columns)


def find_heading(sheet: Sheet, line: int | None, wanted: Sequence[Any]) -> Heading:
    """Return the heading in this line, or else the likeliest one. The `wanted` names help to find it."""
    if not len(sheet):
        raise refusal("empty-file", "The file is empty.")
    if line is None:
        top = _likeliest([row_at(sheet, position) for position in range(min(len(sheet), _SEARCHED_ROWS))], wanted)
    elif line in sheet.lines:
        top = int((sheet.lines == line).argmax())
    else:
        text = "{option.header} is {line}, but that line is empty or past the end. Lines count from 1."
        raise refusal("no-such-line", text, "header", line=line)
    single = Heading(top, top, [as_name(cell) for cell in row_at(sheet, top).cells], {})
    below = _of_two_rows(sheet, top, wanted)
    if below and below.spans and (not wanted or any(_needs_both(name, single, below) for name in wanted)):
        return below
    above = _of_two_rows(sheet, top - 1, wanted)
    return above if above and _adds_names(sheet, above, single, wanted) else single


def _needs_both(name: Any, single: Heading, double: Heading) -> bool:
    """Return whether a name can be found only if the heading has two rows."""
    return bool(matches(double.spans, name)) or not single.has([name])


def _adds_names(sheet: Sheet, double: Heading, single: Heading, wanted: Sequence[Any]) -> bool:
    """Return whether the row above the heading is more than a title."""
    upper = row_at(sheet, double.first)
    if (double.has(wanted) and not single.has(wanted)) or (double.spans and upper.cells[0] == ""):
        return True
    if len(upper.filled) < 2 and not any(each.first_line == upper.line for each in sheet.merged):
        return False
    return len({*double.names} - {""}) > len({*single.names} - {""})


def _likeliest(rows: list[SheetRow], wanted: Sequence[Any]) -> int:
    """Return the position of the row that has the wanted names, or else looks most like a heading."""
    data = [row for row in rows if row.has_value] or rows
    width = Counter(len(row.filled) for row in data).most_common(1)[0][0]
    named = [position for position, row in enumerate(rows) if wanted and _has_all(row, wanted)]
    worded = [position for position in range(len(rows)) if _could_be_heading(rows, position, width)]
    candidates = [position for position in named if position in worded] or named or worded
    candidates = [position for position in candidates if not rows[position].is_comment] or candidates
    candidates = candidates or [
        position for position, row in enumerate(rows[:-1]) if _over_numbering(row, rows[position + 1])
    ]
    if not candidates:
        text = "The table has no heading. Add a line of column names, or give its number with {option.header}."
        raise refusal("no-heading", text, "header")
    # A title can be as wide as a narrow table. The heading is the widest of the candidates before the data.
    later = (position for position in range(candidates[0] + 1, len(rows)) if position + 1 not in candidates)
    first_data = next((position for position in later if _is_data(rows[position], width)), len(rows))
    leading = [position for position in candidates if position < first_data]
    most = max(len(rows[position].filled) for position in leading)
    widest = [position for position in leading if len(rows[position].filled) == most]
    return widest[0] if named or width > 2 or not any(row.has_value for row in rows) else _upper_of(rows, widest)


def _has_all(row: SheetRow, wanted: Sequence[Any]) -> bool:
    return all(matches([*map(as_name, row.cells)], name) for name in wanted)


def _upper_of(rows: list[SheetRow], widest: list[int]) -> int:
    """Return the last of these rows, unless that is a row of units under the one before."""
    units = len(widest) > 1 and all(str(cell).startswith(("(", "[")) for cell in rows[widest[-1]].filled)
    return widest[-1 - units]


def _could_be_heading(rows: list[SheetRow], position: int, width: int) -> bool:
    """Return whether a row is words, and about as wide as the data. One name may be a number."""
    row, following = rows[position], rows[min(position + 1, len(rows) - 1)]
    values = sum(is_value(cell) or is_missing(cell) or isinstance(cell, Unreadable) for cell in row.filled)
    if values > (len(row.filled) > 3) or 2 * len(row.filled) < width:
        return False
    return not values or [*map(is_value, row.cells)] != [*map(is_value, following.cells)]


def _over_numbering(row: SheetRow, following: SheetRow) -> bool:
    """Return whether a row of words stands over one that counts 1, 2, 3."""
    return not row.has_value and len(following.filled) > 1 and _counts_up(following.filled)


def _is_data(row: SheetRow, width: int) -> bool:
    return len(row.filled) >= width and row.has_value and not row.is_field and not row.is_comment


def _counts_up(cells: Sequence[Any]) -> bool:
    return [as_name(cell) for cell in cells] == [str(number) for number in range(1, len(cells) + 1)]


def _of_two_rows(sheet: Sheet, first: int, wanted: Sequence[Any]) -> Heading | None:
    """Return the heading that the rows `first` and `first + 1` would make together, if they can.

    A column has its lower name where that is unique, and else both. Where it is `wanted` by another of its names, it
    has that one.
    """
    if not 0 <= first < len(sheet) - 2 or sheet.lines[first + 1] != sheet.lines[first] + 1:
        return None
    if row_at(sheet, first).has_value or row_at(sheet, first).is_comment or row_at(sheet, first + 1).is_comment:
        return None
    upper, lower = ([as_name(cell) for cell in sheet.row(position)] for position in (first, first + 1))
    groups = _groups(sheet, first, upper, lower)
    # A title over a whole table is no group, and gives itself away by standing over the labels too.
    over_numbers = all if len(groups) == 1 else any
    groups = [group for group in groups if over_numbers(_has_numbers(sheet.columns[each], first + 2) for each in group)]
    numbered = {position for group in groups if _counts_up([lower[each] for each in group]) for position in group}
    if any(name and is_value(name) and position not in numbered for position, name in enumerate(lower)):
        return None
    over = {position: upper[group[0]] for group in groups for position in group}
    names, times_lower, times_upper = [], Counter(lower), Counter(upper)
    for position, (high, low) in enumerate(zip(upper, lower, strict=True)):
        both = f"{over.get(position, high)} {low}".strip()
        plain = times_lower[low] == 1 and position not in numbered
        usual = (low if plain else both) if position in over else (high if times_upper[high] == 1 else low) or low
        spellings = [both, *([low] * (times_lower[low] == 1)), *([high] * (position not in over))]
        names.append(next((name for name in spellings if name and matches(wanted, name)), usual))
    spans = {upper[group[0]]: [names[position] for position in group] for group in groups}
    return Heading(first, first + 1, names, spans)


def _has_numbers(column: Cells, start: int) -> bool:
    """Return whether a column has numbers from this row on. A series may begin late, so all its rows are sampled."""
    codes = column.codes[start:]
    return any(map(is_number_like, column.values[[*codes[:10], *codes[:: len(codes) // _SEARCHED_ROWS + 1]]]))


def _groups(sheet: Sheet, first: int, upper: list[str], lower: list[str]) -> list[list[int]]:
    """Return the columns under each upper name that stands over several: merged, repeated, or before empty cells."""
    ends = {each.first_column: each.last_column for each in sheet.merged if each.first_line == sheet.lines[first]}
    groups: list[list[int]] = []
    for position, name in enumerate(upper):
        start = groups[-1][0] if groups and groups[-1][-1] == position - 1 else None
        if (
            start is not None
            and lower[position]
            and name in ("", upper[start])
            and position <= ends.get(start, position)
        ):
            groups[-1].append(position)
        elif name and lower[position]:
            groups.append([position])
    return [group for group in groups if len(group) > 1]
