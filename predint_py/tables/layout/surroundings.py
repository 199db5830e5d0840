"""The lines around a table: titles above it, comments within it, and notes under it.

None of them is read. But one may be a result that slipped out of the table, and then a check must not pass. So each
line is also judged by whether it may hold a count.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from predint_py._typing import Array
from predint_py.tables.formats.columns import is_filled
from predint_py.tables.formats.sheet import Sheet, Unreadable
from predint_py.tables.layout.heading import Heading, SheetRow, as_name, row_at, starts_comment
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing.labels import form_of
from predint_py.tables.spelling.cells import is_missing, is_number_like, is_uncounted, is_value, readings
from predint_py.tables.vocabulary import is_label

_SAMPLED_ROWS = 50
#: A number with a mark or remark, such as >300 or "190 (recounted)".
_MARKED_NUMBER = re.compile(r"(?:[<>~≥≤≈]|ca?\.|approx\.?|about)?\s*\d+(?![\d).:/-])", re.I)
#: A row that was not split, because it has another delimiter than the table.
_UNSPLIT = re.compile(r"(?:^|[;,|\t]) ?\d+ ?[;,|\t]|[;|\t] ?\d+$|\S,\d+$|^\S+(?: [\d.]+)+$|(?: [\d.]+){2}$")
_SIGNS_OFF = re.compile(
    r"\b(?:by|von|par|operator|signed|signature|analyst|technician|author|reviewer|approved|checked|geprüft|bearbeiter|"
    r"prüfer|unterschrift|source|quelle|notes?|comments?|remarks?)$",
    re.I,
)
_LONGEST_ROW = 300  # Characters that are searched. A count stands near the start of its row.
#: A number that is above both of these, the second as a multiple of the table's largest, is a code and no count.
_LARGE_COUNT, _LARGE_MULTIPLE = 10**5, 100


def find_comments(sheet: Sheet, body: Array) -> list[int]:
    """Return the rows of the `body` whose first filled cell starts with # or //."""
    found: list[int] = []
    unseen = np.flatnonzero(body)  # the rows whose first filled cell is still to come
    for column in sheet.columns:
        if not len(unseen):
            break
        marks = [code for code, cell in enumerate(column.values.tolist()) if str(cell)[:1] in "#/"]
        marks = [code for code in marks if starts_comment(column.values[code])]
        found += unseen[np.isin(column.codes[unseen], marks)].tolist()
        unseen = unseen[~is_filled(column, unseen)]
    prose = [position for position in found if len((row := row_at(sheet, position)).filled) == 1 or not row.has_value]
    are_sample_numbers = 2 * (len(found) - len(prose)) > body.sum() - len(prose)  # such as #12, in most rows
    return sorted(prose if are_sample_numbers else found)


def find_notes(sheet: Sheet, body: Array, heading: Heading) -> list[int]:
    """Return the rows of prose under the table. A last row that merely lacks its numbers is no note."""
    end, width = len(body), heading.width
    while end and not _has_entry(row_at(sheet, body[end - 1])):
        end -= 1
    for position in range(end, len(body) if end else 0):
        row = row_at(sheet, body[position])
        text = " ".join(map(str, row.filled))
        apart = row.line > sheet.lines[body[position] - 1] + 1 and (" " in text or width > 1)
        prose = len(text.split()) > 3 or ": " in text or (len(row.cells) == 1 < len(heading.names) and " " in text)
        if apart or (prose and (len(row.filled) == 1 or sheet.delimiter == " ")):
            return [int(each) for each in body[position:]]
    return []


def _has_entry(row: SheetRow) -> bool:
    """Return whether a cell has a value, or stands for one. "Signed:" with a date beside it has neither."""
    if row.is_field and not any(map(is_number_like, row.filled)):
        return False
    return any(is_value(cell) or is_missing(cell) or isinstance(cell, Unreadable) for cell in row.filled)


class TableSample:
    """What the first rows of a table look like, to compare the lines around it with."""

    def __init__(self, sheet: Sheet, names: list[str], rows: Array, wanted: Sequence[Any]) -> None:
        self._sheet, self._names, self._rows, self._wanted = sheet, names, rows[:_SAMPLED_ROWS], wanted

    def doubtful_above(self, end: int) -> list[bool]:
        """Return, for each row above the position `end`, whether it may hold a count."""
        doubts: list[bool] = []
        own_heading: SheetRow | None = None  # the last line of names, which may head a small table of its own
        for position in range(end):
            row = row_at(self._sheet, position)
            like_data = any(map(self._is_like_data, [row, *self._split_otherwise(row)]))
            doubts.append(like_data or (own_heading is not None and self._is_row_under(own_heading, row)))
            is_names = len(row.filled) > 1 and not (row.has_value or row.is_comment or row.is_field or doubts[-1])
            if is_names and not (own_heading and self._names_counts(own_heading)):
                own_heading = row
        return doubts

    def may_hold_count(self, row: SheetRow) -> bool:
        """Return whether a comment within the table, or a note under it, may be a result."""
        if any(self._has_numbers_in_place(each.cells) for each in self._split_otherwise(row)):
            return True
        first, *_ = filled = row.filled
        text = str(first)[:_LONGEST_ROW].lstrip("#/ ")
        cells = [text if cell is first else cell for cell in self._in_numeric_columns(row.cells) if cell != ""]
        if (
            cells
            and not text
            and first.startswith("##")
            and (len(row.cells) == 1 or len(filled) > 1 or row.cells[0] == "")
        ):
            return True  # a spreadsheet's mark of a number that is too wide
        if len(filled) == 1 and cells:
            return bool(
                _MARKED_NUMBER.match(text) or (is_uncounted(text) and not row.is_comment and len(text.split()) < 5)
            )
        if len(filled) == 1:
            return not row.is_comment and bool(_UNSPLIT.search(re.sub(" +", " ", text)))
        if any(is_number_like(cell) or is_uncounted(cell) or _MARKED_NUMBER.match(str(cell)) for cell in cells):
            return True
        # Other text in the counts' column, such as "lawn", beside what could be a row's label.
        is_name = len(text.split()) < 3 or (len(text.split()) < 6 and bool(_MARKED_NUMBER.match(text)))
        is_name = is_name and not _SIGNS_OFF.search(text)
        return not row.is_comment and ":" not in text and is_name and any(cell is not text for cell in cells)

    @cached_property
    def _cells(self) -> list[list[Any]]:
        """The cells of each column."""
        return [column.values[column.codes[self._rows]].tolist() for column in self._sheet.columns]

    @cached_property
    def _numeric(self) -> list[int]:
        """The columns that could hold the counts."""
        numeric = [
            position
            for position, cells in enumerate(self._cells)
            if 2 * sum(map(is_number_like, cells)) >= max(len(cells) - cells.count(""), 1)
        ]
        names = self._names
        return [each for each in numeric if each < len(names) and matches(self._wanted, names[each])] or numeric

    @cached_property
    def _always_filled(self) -> set[int]:
        return {position for position, cells in enumerate(self._cells) if "" not in cells}

    @cached_property
    def _label_forms(self) -> set[str]:
        return {form_of(as_name(cell)) for cell in self._cells[0]}

    @cached_property
    def _largest_count(self) -> float:
        largest = max((_size(cell) for position in self._numeric for cell in self._cells[position]), default=0)
        return max(_LARGE_COUNT, _LARGE_MULTIPLE * largest)

    def _in_numeric_columns(self, cells: list[Any]) -> list[Any]:
        return [cells[position] for position in self._numeric if position < len(cells)]

    def _has_numbers_in_place(self, cells: list[Any]) -> bool:
        own = [cell for cell in self._in_numeric_columns(cells) if cell != ""]
        return 2 * sum(is_number_like(cell) or is_uncounted(cell) for cell in own) >= max(len(own), 1)

    def _split_otherwise(self, row: SheetRow) -> list[SheetRow]:
        """Return a line as each other delimiter would split it, where that gives it the table's width."""
        if len(row.filled) >= len(self._always_filled) and not row.is_comment:
            return []
        text = (self._sheet.delimiter or " ").join(map(as_name, row.filled)).lstrip("#/ ")
        splits = [[part.strip() for part in text.split(mark)] for mark in ";,|\t" if mark != self._sheet.delimiter]
        splits = [cells for cells in splits if max(len(self._always_filled), 2) <= len(cells) <= len(self._names) + 1]
        words = text.split() or [
            ""
        ]  # prose has spaces too, so then the numbers must stand just where the table has them
        if [*map(is_number_like, words)] == [2 * sum(map(is_number_like, own)) > len(own) for own in self._cells]:
            splits += [words] * (len(words) > 2 or form_of(words[0]) in self._label_forms)
        return [SheetRow(row.line, cells) for cells in splits if any(cells)]

    def _is_like_data(self, row: SheetRow) -> bool:
        """Return whether a row above the heading has a code like the table's rows, or fills what they all fill."""
        cells = [str(row.cells[0]).lstrip("#/ "), *row.cells[1:], *[""] * len(self._sheet.columns)]
        own = [
            cells[position] for position in self._numeric if position in self._always_filled or cells[position] != ""
        ]
        numbers = [is_number_like(cell) or is_uncounted(cell) for cell in own]
        forms = self._label_forms | {form_of(as_name(cells[0]))}
        has_code = len(forms) == 1 and 0 not in self._numeric and bool(re.search("[a9]", min(forms)))
        if (len(numbers) > 1 and all(numbers)) or (has_code and any(numbers)):
            return True
        gaps = sum(cells[position] == "" for position in self._always_filled)
        fills_all = bool(numbers) and all(numbers) and gaps <= (len(self._always_filled) > 3)
        return fills_all and not row.is_field and not self._is_name_and_value(row)

    def _is_name_and_value(self, row: SheetRow) -> bool:
        """Return whether a row is like "Study, 2024017", which in a table of two columns could pass for a result."""
        if len(row.filled) != 2 or is_uncounted(row.filled[1]):
            return False
        name, value = str(row.filled[0]).lstrip("#/ "), row.filled[1]
        if re.search(r"\d", name) or matches(self._cells[0], name):
            return False
        rows_have_codes = all("9" in form for form in self._label_forms)
        is_heading = bool(matches(self._names, name)) or is_label(name)
        return rows_have_codes or is_heading or _size(value) > self._largest_count

    def _names_counts(self, row: SheetRow) -> bool:
        """Return whether a row has the name of a column of numbers, alone or as the start of a longer name."""
        names = [plain_name(self._names[each]) for each in self._numeric if each < len(self._names)]
        return any(f"{plain_name(cell)} ".startswith(f"{name} ") for cell in row.filled for name in names)

    def _is_row_under(self, own_heading: SheetRow, row: SheetRow) -> bool:
        """Return whether a row has a count in a small table that stands above the heading."""
        if row.is_comment or row.is_field:
            return False
        if self._names_counts(own_heading):
            return any(is_number_like(cell) or is_uncounted(cell) for cell in row.filled)
        counts = [
            name
            for name, cell in zip(own_heading.cells, row.cells, strict=False)
            if (is_uncounted(cell) or (is_number_like(cell) and _size(cell) <= self._largest_count))
            and name != ""
            and not is_label(name)
        ]
        # Pairs of a name and a value stand under each other too, as in "Operator, JM" and "Plates, 3".
        has_gaps = "" in row.cells[row.cells.index(row.filled[0]) :][: len(row.filled)]
        is_pairs = (len(row.filled) == 2 or has_gaps) and not any(
            re.search(r"\d", str(name)) for name in row.filled[::2]
        )
        is_pairs = is_pairs and not any(map(is_uncounted, row.filled))
        return bool(counts) and (not is_pairs or bool(matches(self._cells[0], row.filled[0])))


def _size(cell: Any) -> float:
    """Return how large a cell's number is, or 0 if it has none."""
    if isinstance(cell, str):
        return min(map(abs, readings(cell).values()), default=0)
    return abs(cell) if isinstance(cell, int | float) else 0
