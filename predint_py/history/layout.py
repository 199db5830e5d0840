"""Finding the table in a grid: its heading, its rows, and what around them is not data."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from predint_py.errors import InputError
from predint_py.history import totals
from predint_py.tables.grid import Grid, Row
from predint_py.tables.names import matches
from predint_py.tables.spelling import is_missing, is_value

_SEARCHED_ROWS = 200
_ROW_NAMES = "row_name"


def find_table(grid: Grid, header: int | None, wanted: Sequence[Any], keep_totals: bool) -> tuple[list[str], list[Row]]:
    """The column names, and the data rows with one cell for each. What is left out goes into the grid's warnings."""
    rows = [row for row in grid.rows if row.filled]
    if not rows:
        raise InputError("The file is empty.")
    top = _header_place(rows, wanted) if header is None else _place_of_line(rows, header)
    heading = rows[top]
    if header is None:
        above = [row for row in rows[:top] if len(row.filled) >= len(heading.filled) and is_value(row.filled[0])]
        _warn(grid, above, "above the heading, and not read")
    body = [row for row in rows[top + 1 :] if row.filled != heading.filled]  # pages repeat their heading
    body = _without_notes(grid, _without_comments(grid, body, heading), heading)
    if not keep_totals:
        body = _without_totals(grid, body)
    if not body:
        raise InputError(f"There are no rows under the heading in line {heading.line}.")
    names = [_name(cell) for cell in heading.cells]
    if _has_row_names(grid, heading, body):
        names.insert(0, "")
    _check_widths(grid, heading, names, body)
    if len(heading.filled) == 1:
        gaps = [Row(before.line + 1, []) for before, after in pairwise(body) if after.line > before.line + 1]
        _warn(grid, gaps, "skipped, not read as a count; write NA for a missing one")
    return _without_empty_columns(names, body)


def _name(cell: Any) -> str:
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def _place_of_line(rows: list[Row], line: int) -> int:
    for place, row in enumerate(rows):
        if row.line == line:
            return place
    raise InputError(f"header is {line}, but that line is empty or past the end. Lines count from 1.")


def _is_comment(row: Row) -> bool:
    first = row.filled[0]
    error_value = isinstance(first, str) and (is_missing(first) or (first.endswith(("!", "?")) and first.isupper()))
    return isinstance(first, str) and first.startswith(("#", "//")) and not error_value


def _header_place(rows: list[Row], wanted: Sequence[Any]) -> int:
    rows = rows[:_SEARCHED_ROWS]
    data = [row for row in rows if any(map(is_value, row.filled))] or rows
    width = Counter(len(row.filled) for row in data).most_common(1)[0][0]
    named = [place for place, row in enumerate(rows) if wanted and all(matches(row.cells, n) for n in wanted)]
    worded = [place for place in range(len(rows)) if _could_be_heading(rows, place, width)]
    candidates = [place for place in named if place in worded] or named or worded
    candidates = [place for place in candidates if not _is_comment(rows[place])] or candidates
    if not candidates:
        raise InputError("The table has no heading. Add a line of column names, or give its number with header.")
    # A title can be as wide as a narrow table. The heading is the widest of the candidates before the data.
    later = (place for place in range(candidates[0] + 1, len(rows)) if place + 1 not in candidates)
    first_data = next((place for place in later if _is_data(rows[place], width)), len(rows))
    leading = [place for place in candidates if place < first_data]
    widest = [place for place in leading if len(rows[place].filled) == max(len(rows[p].filled) for p in leading)]
    return widest[0] if named or width > 2 else widest[-1]


def _could_be_heading(rows: list[Row], place: int, width: int) -> bool:
    """A row of words about as wide as the data. One name may be a number, unless the next row is just like it."""
    row, following = rows[place], rows[min(place + 1, len(rows) - 1)]
    values = sum(is_value(cell) or is_missing(cell) for cell in row.filled)
    if values > (len(row.filled) > 3) or 2 * len(row.filled) < width:
        return False
    return not values or [*map(is_value, row.cells)] != [*map(is_value, following.cells)]


def _is_data(row: Row, width: int) -> bool:
    label = str(row.filled[0]).endswith(":")
    return len(row.filled) >= width and any(map(is_value, row.filled)) and not label and not _is_comment(row)


def _without_comments(grid: Grid, body: list[Row], heading: Row) -> list[Row]:
    comments = [row for row in body if _is_comment(row)]
    like_data = [row for row in comments if len(row.filled) > 1 and any(map(is_value, row.filled))]
    if 2 * len(like_data) > len(body) - len(comments) + len(like_data):  # sample numbers such as #12
        comments = [row for row in comments if len(row.filled) == 1 or not any(map(is_value, row.filled))]
    else:
        _warn(grid, [row for row in like_data if row.extent == heading.extent], "commented out, and not read")
    lines = {row.line for row in comments}
    return [row for row in body if row.line not in lines]


def _without_notes(grid: Grid, body: list[Row], heading: Row) -> list[Row]:
    """Leave out prose under the table. A last row that merely lacks its numbers stays, to be named later."""
    end = len(body)
    while end and not any(is_value(cell) or is_missing(cell) for cell in body[end - 1].filled):
        end -= 1
    for place in range(max(end, 1), len(body)):
        row, text = body[place], " ".join(body[place].filled)
        apart = row.line > body[place - 1].line + 1 and (" " in text or len(heading.filled) > 1)
        prose = len(text.split()) > 3 or ": " in text or (len(row.cells) == 1 < len(heading.cells) and " " in text)
        if end and (apart or (prose and (len(row.filled) == 1 or grid.delimiter == " "))):
            _warn(grid, body[place:], "taken for a note under the table, and not read")
            return body[:place]
    return body


def _without_totals(grid: Grid, body: list[Row]) -> list[Row]:
    marked: set[int] = set()
    for column in range(max((len(row.cells) for row in body), default=0)):
        labels = [row.cells[column] if column < len(row.cells) else "" for row in body]
        marked.update(totals.labelled_rows(labels))
    _warn(grid, [body[place] for place in sorted(marked)], "a totals or summary row, left out (totals='keep' keeps it)")
    return [row for place, row in enumerate(body) if place not in marked]


def _has_row_names(grid: Grid, heading: Row, body: list[Row]) -> bool:
    """R's write.table leaves the heading one name short. So does a decimal comma in every line of a CSV file."""
    if grid.delimiter is None or any(len(row.cells) != len(heading.cells) + 1 for row in body):
        return False
    names = [row.cells[0] for row in body]
    if len(set(names)) < len(names) or not any(row.cells[-1] for row in body):
        return False
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    return numbered or grid.delimiter in " \t" or all(row.quoted for row in body)


def _check_widths(grid: Grid, heading: Row, names: list[str], body: list[Row]) -> None:
    if grid.delimiter is None:
        return
    needed = max(place + 1 for place, name in enumerate(names) if name)
    for row in body:
        if row.extent > len(names) or (grid.delimiter == " " and len(row.cells) < len(names)):
            raise InputError(
                f"Line {row.line} has {row.extent} cells, but the heading in line {heading.line} has {len(names)}, so "
                "its values could land in the wrong columns. Correct the line, or set delimiter or header."
            )
    _warn(grid, [row for row in body if len(row.cells) < needed], "short of cells; the last ones count as missing")


def _without_empty_columns(names: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    width = len(names)
    padded = [row.cells[:width] + [""] * (width - len(row.cells)) for row in body]
    kept = {place: name for place, name in enumerate(names) if name or any(cells[place] != "" for cells in padded)}
    first = next(iter(kept))
    if not kept[first]:
        labels = [_name(cells[first]) for cells in padded]
        if all(label.isdecimal() for label in labels) and all(int(a) < int(b) for a, b in pairwise(labels)):
            del kept[first]  # they only number the rows
        else:
            kept[first] = _ROW_NAMES
    rows = [Row(row.line, [cells[place] for place in kept]) for row, cells in zip(body, padded, strict=True)]
    return [name or f"column_{place + 1}" for place, name in kept.items()], rows


def _warn(grid: Grid, rows: list[Row], what: str) -> None:
    if rows:
        lines = ", ".join(str(row.line) for row in rows[:10]) + (f" and {len(rows) - 10} more" * (len(rows) > 10))
        example = f" ({str(rows[0].filled[0])[:40]!r})" if rows[0].filled else ""
        grid.warnings.append(f"Line{'s' * (len(rows) > 1)} {lines}{example}: {what}.")
