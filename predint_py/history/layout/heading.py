"""Finding the heading of a sheet, in one row or two."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from predint_py._arguments import is_number
from predint_py.errors import InputError
from predint_py.tables.names import matches
from predint_py.tables.sheet import Sheet, Unreadable
from predint_py.tables.spelling import is_missing, is_numeral, is_value

_SEARCHED_ROWS = 200


class Row(NamedTuple):
    line: int
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def has_value(self) -> bool:
        return any(map(is_value, self.filled))

    @property
    def is_comment(self) -> bool:
        return starts_comment(self.filled[0])


class Heading(NamedTuple):
    """`first` and `last` are places among the sheet's rows."""

    first: int
    last: int
    names: list[str]  # empty for a column without one
    spans: dict[str, list[str]]  # a heading over several columns, and their names

    def has(self, wanted: Sequence[Any]) -> bool:
        return all(matches([*self.names, *self.spans], name) for name in wanted)


def row_at(sheet: Sheet, place: int) -> Row:
    cells = sheet.row(place)
    return Row(int(sheet.lines[place]), cells if sheet.widths is None else cells[: sheet.widths[place]])


def starts_comment(cell: Any) -> bool:
    if not isinstance(cell, str) or not cell.startswith(("#", "//")) or isinstance(cell, Unreadable):
        return False
    return not (is_missing(cell) or (cell.endswith(("!", "?")) and cell.isupper()))  # a spreadsheet's errors


def as_name(cell: Any) -> str:
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def find_heading(sheet: Sheet, line: int | None, wanted: Sequence[Any]) -> Heading:
    if not len(sheet):
        raise InputError("The file is empty.")
    if line is None:
        top = _likeliest([row_at(sheet, place) for place in range(min(len(sheet), _SEARCHED_ROWS))], wanted)
    elif line in sheet.lines:
        top = int((sheet.lines == line).argmax())
    else:
        raise InputError(f"header is {line}, but that line is empty or past the end. Lines count from 1.", "header")
    single = Heading(top, top, [as_name(cell) for cell in row_at(sheet, top).cells], {})
    below = _of_two_rows(sheet, top, wanted)
    if below and below.spans and (not wanted or any(_needs_both(name, single, below) for name in wanted)):
        return below
    above = _of_two_rows(sheet, top - 1, wanted)
    return above if above and _adds_names(sheet, above, single, wanted) else single


def _needs_both(name: Any, single: Heading, double: Heading) -> bool:
    return bool(matches(double.spans, name)) or not single.has([name])


def _adds_names(sheet: Sheet, double: Heading, single: Heading, wanted: Sequence[Any]) -> bool:
    """Whether the row above the heading is more than a title."""
    upper = row_at(sheet, double.first)
    if (double.has(wanted) and not single.has(wanted)) or (double.spans and upper.cells[0] == ""):
        return True
    if len(upper.filled) < 2 and not any(each.first_line == upper.line for each in sheet.merged):
        return False
    return len({*double.names} - {""}) > len({*single.names} - {""})


def _likeliest(rows: list[Row], wanted: Sequence[Any]) -> int:
    data = [row for row in rows if row.has_value] or rows
    width = Counter(len(row.filled) for row in data).most_common(1)[0][0]
    named = [place for place, row in enumerate(rows) if wanted and _has_all(row, wanted)]
    worded = [place for place in range(len(rows)) if _could_be_heading(rows, place, width)]
    candidates = [place for place in named if place in worded] or named or worded
    candidates = [place for place in candidates if not rows[place].is_comment] or candidates
    candidates = candidates or [place for place, row in enumerate(rows[:-1]) if _over_numbering(row, rows[place + 1])]
    if not candidates:
        raise InputError(
            "The table has no heading. Add a line of column names, or give its number with header.", "header"
        )
    # A title can be as wide as a narrow table. The heading is the widest of the candidates before the data.
    later = (place for place in range(candidates[0] + 1, len(rows)) if place + 1 not in candidates)
    first_data = next((place for place in later if _is_data(rows[place], width)), len(rows))
    leading = [place for place in candidates if place < first_data]
    widest = [place for place in leading if len(rows[place].filled) == max(len(rows[p].filled) for p in leading)]
    return widest[0] if named or width > 2 else _upper_of(rows, widest)


def _has_all(row: Row, wanted: Sequence[Any]) -> bool:
    return all(matches([*map(as_name, row.cells)], name) for name in wanted)


def _upper_of(rows: list[Row], widest: list[int]) -> int:
    """The last of them, unless that is a row of units under the one before."""
    units = len(widest) > 1 and all(str(cell).startswith(("(", "[")) for cell in rows[widest[-1]].filled)
    return widest[-1 - units]


def _could_be_heading(rows: list[Row], place: int, width: int) -> bool:
    """A row of words about as wide as the data. One name may be a number, unless the next row is just like it."""
    row, following = rows[place], rows[min(place + 1, len(rows) - 1)]
    values = sum(is_value(cell) or is_missing(cell) or isinstance(cell, Unreadable) for cell in row.filled)
    if values > (len(row.filled) > 3) or 2 * len(row.filled) < width:
        return False
    return not values or [*map(is_value, row.cells)] != [*map(is_value, following.cells)]


def _over_numbering(row: Row, following: Row) -> bool:
    return not row.has_value and len(following.filled) > 1 and _counts_up(following.filled)


def _is_data(row: Row, width: int) -> bool:
    return len(row.filled) >= width and row.has_value and not str(row.filled[0]).endswith(":") and not row.is_comment


def _counts_up(cells: Sequence[Any]) -> bool:
    return [as_name(cell) for cell in cells] == [str(number) for number in range(1, len(cells) + 1)]


def _of_two_rows(sheet: Sheet, first: int, wanted: Sequence[Any]) -> Heading | None:
    """The heading that the rows `first` and `first + 1` would make together."""
    if not 0 <= first < len(sheet) - 2 or sheet.lines[first + 1] != sheet.lines[first] + 1:
        return None
    if row_at(sheet, first).has_value or row_at(sheet, first).is_comment or row_at(sheet, first + 1).is_comment:
        return None
    upper, lower = ([as_name(cell) for cell in sheet.row(place)] for place in (first, first + 1))
    data = [sheet.row(place) for place in range(first + 2, min(first + 12, len(sheet)))]
    groups = [
        group
        for group in _groups(sheet, first, upper, lower)
        if all(any(is_number(row[place]) or is_numeral(row[place]) for row in data) for place in group)
    ]
    numbered = {place for group in groups if _counts_up([lower[each] for each in group]) for place in group}
    if any(name and is_value(name) and place not in numbered for place, name in enumerate(lower)):
        return None
    over = {place: upper[group[0]] for group in groups for place in group}
    names = []
    for place, (high, low) in enumerate(zip(upper, lower, strict=True)):
        both = f"{over.get(place, high)} {low}".strip()
        plain = lower.count(low) == 1 and place not in numbered
        usual = (low if plain else both) if place in over else (high if upper.count(high) == 1 else low) or low
        spellings = [both, *([low] * (lower.count(low) == 1)), *([high] * (place not in over))]
        names.append(next((name for name in spellings if name and matches(wanted, name)), usual))
    spans = {upper[group[0]]: [names[place] for place in group] for group in groups}
    return Heading(first, first + 1, names, spans)


def _groups(sheet: Sheet, first: int, upper: list[str], lower: list[str]) -> list[list[int]]:
    """The columns under each upper name that stands over several: merged, repeated, or followed by empty cells."""
    ends = {each.first_column: each.last_column for each in sheet.merged if each.first_line == sheet.lines[first]}
    groups: list[list[int]] = []
    for place, name in enumerate(upper):
        start = groups[-1][0] if groups and groups[-1][-1] == place - 1 else None
        if start is not None and lower[place] and name in ("", upper[start]) and place <= ends.get(start, place):
            groups[-1].append(place)
        elif name and lower[place]:
            groups.append([place])
    return [group for group in groups if len(group) > 1]
