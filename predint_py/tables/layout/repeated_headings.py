"""A heading that comes again: the next page of one table, or another table under it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Cells, Sheet
from predint_py.tables.layout.heading import Heading, SheetRow, as_name, row_at
from predint_py.tables.names import positions_of
from predint_py.tables.recipe import Request
from predint_py.tables.spelling.cells import is_numeral

#: A page number such as "Page 2 of 5", in several languages, or the word "continued".
_PAGE = re.compile(
    r"\b(?:page|p\.|seite|pagina|página|side|sida)\s*\d+(?:\s*\D{1,4}\s*\d+)?|\bcont(?:inued|'?d)\b", re.I
)
#: Two blocks of rows are compared by so many rows of each.
_COMPARED_ROWS = 200
#: Blocks with fewer counts than this can lie wholly apart by chance.
_FEWEST_COUNTS = 4


def repeats(sheet: Sheet, heading: Heading) -> list[int]:
    """Return the positions where the heading starts again, cell for cell."""
    rows = [sheet.row(position) for position in range(heading.first, heading.last + 1)]
    # Only the rows that have the heading's first name in its place are compared in full.
    first_named = next(position for position, cell in enumerate(rows[0]) if cell != "")
    codes, values = sheet.columns[first_named]
    has_first_name = (values == rows[0][first_named])[codes]
    possible = np.flatnonzero(has_first_name[: len(sheet) - len(rows) + 1])
    starts = []
    for start in possible[possible > heading.last].tolist():
        if all(sheet.row(start + step) == row for step, row in enumerate(rows)):
            starts.append(start)
    return starts


def page_tops(sheet: Sheet, heading: Heading) -> list[int]:
    """Return the positions of the titles over repeated headings."""
    positions: list[int] = []
    for start in repeats(sheet, heading):
        positions.extend(_titles(sheet, heading, start))
    return positions


def split(sheet: Sheet, heading: Heading, request: Request) -> list[Sheet]:
    """Return one sheet for each table that stands in this sheet.

    Where there are several, each is named by its title, or by its number if it has no title of its own.
    """
    titles = _starts_of_tables(sheet, heading, request)
    if len(titles) < 2:
        return [sheet]
    sizes.check_tables(len(titles))
    times = Counter(titles.values())
    tables = []
    for number, (start, end) in enumerate(pairwise([*titles, len(sheet)]), 1):
        name = titles[start]
        if not name or times[name] > 1:
            name = f"table {number}"
        if sheet.name:
            name = f"{sheet.name} / {name}"
        tables.append(_rows(sheet, slice(start, end), name))
    return tables


def _starts_of_tables(sheet: Sheet, heading: Heading, request: Request) -> dict[int, str]:
    """Return the title of each table ("" for none) by the position of its first row; or {} if no heading is repeated.

    A repeated heading starts another table if it has a new title, if the rows under it have the same labels as those
    before, or if it follows an empty line and its counts do not overlap those before. Otherwise it only starts another
    page of the same table. It never starts another table where a column that will be used has one label before it and
    another after it, since that column keeps the rows apart anyway.
    """
    repeated = repeats(sheet, heading)
    if not repeated:
        return {}
    # A page is its titles, its heading, and a block of rows. Its "top" is its first row, where the block before ends.
    tops = [_titles(sheet, heading, start).start for start in repeated]
    blocks = []
    for start, end in zip([heading.first, *repeated], [*tops, len(sheet)], strict=True):
        blocks.append(range(start + heading.height, end))

    current_titles = _texts_of_titles(sheet, range(heading.first))
    starts = {0: current_titles[-1] if current_titles else ""}
    for start, top, (before, after) in zip(repeated, tops, pairwise(blocks), strict=True):
        titles = _texts_of_titles(sheet, range(top, start))
        new_titles = [title for title in titles if title not in current_titles]
        if new_titles:
            current_titles = titles
        if _label_tells_apart(sheet, positions_of(heading.names, request.columns), before, after):
            continue
        follows_gap = sheet.lines[top] > sheet.lines[top - 1] + 1
        has_other_counts = follows_gap and _differ_in_level(sheet, heading, request.results, before, after)
        if new_titles:
            starts[top] = new_titles[-1]
        elif has_other_counts or _same_names(sheet, before, after):
            starts[top] = ""
    return starts


def _titles(sheet: Sheet, heading: Heading, start: int) -> range:
    """Return the positions of the titles over the repeated heading at `start`.

    The row just under the sheet's first heading is never taken for a title.
    """
    top = start
    while top - 1 > heading.last + 1 and _is_title(row_at(sheet, top - 1), heading.width):
        top -= 1
    return range(top, start)


def _is_title(row: SheetRow, width: int) -> bool:
    """Return whether a row over a repeated heading is a title, and not the last row of a table of `width` columns.

    A row with one filled cell is a title if that cell is words, or if it is in the first of several columns, as a year
    might be. A row with several is a title if it is the field of a form; or if it is all words, and is either a comment
    or has fewer cells than the table.
    """
    if len(row.filled) == 1:
        is_in_first_of_several = width > 1 and row.cells[0] != ""
        return not row.has_value or is_in_first_of_several
    if row.is_field:
        return True
    return not row.has_value and (row.is_comment or len(row.filled) < width)


def _texts_of_titles(sheet: Sheet, positions: range) -> list[str]:
    """Return the titles in these rows without their page numbers. A row with only a page number gives none."""
    titles = []
    for position in positions:
        text = " ".join(as_name(cell) for cell in row_at(sheet, position).filled)
        title = _PAGE.sub("", text).strip("#/ -–,()")
        if title:
            titles.append(title)
    return titles


def _label_tells_apart(sheet: Sheet, columns: list[int], before: range, after: range) -> bool:
    """Return whether one of these columns has one label throughout the first block, and another in the second."""
    if len(before) < 2 or len(after) < 2:
        return False
    for position in columns:
        codes, values = sheet.columns[position]
        first = set(values[codes[before.start : before.stop]])
        second = set(values[codes[after.start : after.stop]])
        are_labels = all(isinstance(cell, str) and not is_numeral(cell) for cell in first | second)
        if are_labels and len(first) == len(second) == 1 and first != second:
            return True
    return False


def _differ_in_level(sheet: Sheet, heading: Heading, results: Sequence[Any], before: range, after: range) -> bool:
    """Return whether, in the first column of results, all counts of one block of rows are above all those of the other.

    The answer is False if either block has too few counts for that to mean anything.
    """
    columns = positions_of(heading.names, results)
    if not columns:
        return False
    first = _counts_in(sheet.columns[columns[0]], before)
    second = _counts_in(sheet.columns[columns[0]], after)
    if min(len(first), len(second)) < _FEWEST_COUNTS:
        return False
    return max(first) < min(second) or max(second) < min(first)


def _counts_in(column: Cells, block: range) -> list[int]:
    """Return the whole numbers that a column has in the first rows of a block."""
    texts = [as_name(cell) for cell in column.values[column.codes[block[:_COMPARED_ROWS]]]]
    return [int(text) for text in texts if text.isdecimal()]


def _same_names(sheet: Sheet, before: range, after: range) -> bool:
    """Return whether two blocks of rows list the same things, as two tables about the same studies would.

    They do if no two rows of the first block have the same labels, and most rows of the second have labels from it.
    """
    first = [_labels_in(sheet, position) for position in before[:_COMPARED_ROWS]]
    second = [_labels_in(sheet, position) for position in after[:_COMPARED_ROWS]]
    if len(first) < 2 or len(set(first)) < len(first):
        return False
    return 2 * len(set(first) & set(second)) > len(second)


def _labels_in(sheet: Sheet, position: int) -> tuple[Any, ...]:
    """Return the cells of a row that are no numbers."""
    return tuple(cell for cell in sheet.row(position) if not isinstance(cell, int | float) and not is_numeral(cell))


def _only_used(codes: Array, values: Array) -> Cells:
    """Return a column without the values that none of its rows has."""
    codes, used = pd.factorize(codes)
    return Cells(codes, values[used])


def _rows(sheet: Sheet, rows: slice, name: str) -> Sheet:
    """Return some rows of a sheet as a sheet of their own. The file's warnings go with its first rows."""
    return replace(
        sheet,
        name=name,
        lines=sheet.lines[rows],
        columns=[_only_used(column.codes[rows], column.values) for column in sheet.columns],
        widths=None if sheet.widths is None else sheet.widths[rows],
        quoted=None if sheet.quoted is None else sheet.quoted[rows],
        warnings=[] if rows.start else sheet.warnings,
    )
