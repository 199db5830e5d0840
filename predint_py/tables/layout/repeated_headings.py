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
from predint_py.tables.layout.request import Request
from predint_py.tables.names import matches
from predint_py.tables.spelling.cells import is_numeral

_PAGE = re.compile(
    r"\b(?:page|p\.|seite|pagina|página|side|sida)\s*\d+(?:\s*\D{1,4}\s*\d+)?|\bcont(?:inued|'?d)\b", re.I
)
_COMPARED_ROWS = 200


def repeats(sheet: Sheet, heading: Heading) -> list[int]:
    """Return the positions where the heading starts again, cell for cell."""
    rows = [sheet.row(position) for position in range(heading.first, heading.last + 1)]
    position, name = next((position, cell) for position, cell in enumerate(rows[0]) if cell != "")
    column = sheet.columns[position]
    found = np.flatnonzero((column.values == name)[column.codes][: len(sheet) - len(rows) + 1])
    return [
        first
        for first in found[found > heading.last].tolist()
        if all(sheet.row(first + step) == row for step, row in enumerate(rows))
    ]


def page_tops(sheet: Sheet, heading: Heading) -> list[int]:
    """Return the positions of the titles over repeated headings."""
    return [position for first in repeats(sheet, heading) for position in _titles(sheet, heading, first)]


def split(sheet: Sheet, heading: Heading, request: Request) -> list[Sheet]:
    """Return one sheet for each table.

    A repeated heading starts another table if it has a title of its own, stands over the same row names again, or
    follows a gap and has quite other counts. Otherwise it starts another page of the same table.
    """
    again = repeats(sheet, heading)
    if not again:
        return [sheet]
    titles = [_title(row_at(sheet, position)) for position in range(heading.first)]
    height, starts = heading.last - heading.first + 1, {0: next(filter(None, reversed(titles)), "")}
    tops = [min(_titles(sheet, heading, first), default=first) for first in again]
    blocks = [
        range(first + height, end) for first, end in zip([heading.first, *again], [*tops, len(sheet)], strict=True)
    ]
    for first, top, (before, after) in zip(again, tops, pairwise(blocks), strict=True):
        own = [_title(row_at(sheet, position)) for position in range(top, first)]
        new = [title for title in own if title and title not in titles]
        titles = own if new else titles
        after_gap = sheet.lines[top] > sheet.lines[top - 1] + 1
        apart = after_gap and _differ_in_level(sheet, heading, request.results, before, after)
        if not _has_own_label(sheet, heading, request.columns, before, after) and (
            new or apart or _same_names(sheet, before, after)
        ):
            starts[top] = new[-1] if new else ""
    if len(starts) == 1:
        return [sheet]
    sizes.check_tables(len(starts))
    times = Counter(starts.values())
    names = [name if name and times[name] == 1 else f"table {number}" for number, name in enumerate(starts.values(), 1)]
    return [
        _rows(sheet, slice(*ends), " / ".join(filter(None, [sheet.name, name])))
        for ends, name in zip(pairwise([*starts, len(sheet)]), names, strict=True)
    ]


def _titles(sheet: Sheet, heading: Heading, first: int) -> range:
    """Return the positions of the titles over the repeated heading at `first`."""
    top, width = first, heading.width
    while top - 1 > heading.last + 1 and _is_title(row_at(sheet, top - 1), width):
        top -= 1
    return range(top, first)


def _is_title(row: SheetRow, width: int) -> bool:
    if len(row.filled) == 1:
        return not row.has_value or (width > 1 and row.cells[0] != "")
    return row.is_field or (not row.has_value and (row.is_comment or len(row.filled) < width))


def _title(row: SheetRow) -> str:
    """Return a title without its page number."""
    return _PAGE.sub("", " ".join(map(as_name, row.filled))).strip("#/ -–,()")


def _has_own_label(sheet: Sheet, heading: Heading, wanted: Sequence[Any], *blocks: range) -> bool:
    """Return whether a column of labels that will be used tells two blocks of rows apart."""
    for name in wanted:
        for position in matches(heading.names, name):
            codes, values = sheet.columns[position]
            before, after = ({*values[codes[block.start : block.stop]]} for block in blocks)
            labels = all(isinstance(cell, str) and not is_numeral(cell) for cell in before | after)
            if labels and len(before) == len(after) == 1 and before != after and min(map(len, blocks)) > 1:
                return True
    return False


def _differ_in_level(sheet: Sheet, heading: Heading, count: Sequence[Any], *blocks: range) -> bool:
    """Return whether all counts of one block are above all those of the other."""
    for position in (position for name in count for position in matches(heading.names, name)):
        codes, values = sheet.columns[position]
        texts = ([as_name(cell) for cell in values[codes[block[:_COMPARED_ROWS]]]] for block in blocks)
        one, other = sorted(sorted(int(text) for text in own if text.isdecimal()) for own in texts)
        return min(len(one), len(other)) > 3 and one[-1] < other[0]
    return False


def _same_names(sheet: Sheet, *blocks: range) -> bool:
    """Return whether the second block mostly repeats the row names of the first."""

    def labels(position: int) -> tuple[Any, ...]:
        return tuple(cell for cell in sheet.row(position) if not isinstance(cell, int | float) and not is_numeral(cell))

    before, after = ([labels(position) for position in block[:_COMPARED_ROWS]] for block in blocks)
    return 1 < len(before) == len({*before}) and 2 * len({*before} & {*after}) > len(after)


def _only_used(codes: Array, values: Array) -> Cells:
    codes, used = pd.factorize(codes)
    return Cells(codes, values[used])


def _rows(sheet: Sheet, rows: slice, name: str) -> Sheet:
    """Return some rows of a sheet as a sheet of their own."""
    return replace(
        sheet,
        name=name,
        lines=sheet.lines[rows],
        columns=[_only_used(column.codes[rows], column.values) for column in sheet.columns],
        widths=None if sheet.widths is None else sheet.widths[rows],
        quoted=None if sheet.quoted is None else sheet.quoted[rows],
        warnings=[] if rows.start else sheet.warnings,
    )
