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
from predint_py.tables.formats.sheet import Sheet, is_filled
from predint_py.tables.layout.heading import Heading, SheetRow, as_name, is_entry, row_at, starts_comment
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing.labels import form_of
from predint_py.tables.spelling.cells import is_number_like, is_uncounted, readings
from predint_py.tables.vocabulary import is_label

#: So many rows show what a table looks like.
_SAMPLED_ROWS = 50
#: A number with a mark or remark, such as >300 or "190 (recounted)".
_MARKED_NUMBER = re.compile(r"(?:[<>~≥≤≈]|ca?\.|approx\.?|about)?\s*\d+(?![\d).:/-])", re.I)
#: A row that was not split, because it has another delimiter than the table.
_UNSPLIT = re.compile(r"(?:^|[;,|\t]) ?\d+ ?[;,|\t]|[;|\t] ?\d+$|\S,\d+$|^\S+(?: [\d.]+)+$|(?: [\d.]+){2}$")
#: The end of a text that introduces a name or a remark, such as "Checked by".
_SIGNS_OFF = re.compile(
    r"\b(?:by|von|par|operator|signed|signature|analyst|technician|author|reviewer|approved|checked|geprüft|bearbeiter|"
    r"prüfer|unterschrift|source|quelle|notes?|comments?|remarks?)$",
    re.I,
)
_LONGEST_ROW = 300  # Characters that are searched. A count stands near the start of its row.
#: A number that is above both of these, the second as a multiple of the table's largest, is a code and no count.
_LARGE_COUNT = 10**5
_LARGE_MULTIPLE = 100


def find_comments(sheet: Sheet, body: Array) -> list[int]:
    """Return the positions of the comments among the rows that `body` marks.

    A comment's first filled cell starts with # or //. But where most rows of data do, as with the sample numbers #11
    and #12, only those without values or with a single cell are comments.
    """
    marked = _starting_like_comments(sheet, np.flatnonzero(body))
    prose = []
    for position in marked:
        row = row_at(sheet, position)
        if len(row.filled) == 1 or not row.has_value:
            prose.append(position)
    marked_rows_of_data = len(marked) - len(prose)
    rows_of_data = body.sum() - len(prose)
    are_sample_numbers = 2 * marked_rows_of_data > rows_of_data
    return sorted(prose if are_sample_numbers else marked)


def _starting_like_comments(sheet: Sheet, rows: Array) -> list[int]:
    """Return those of the rows whose first filled cell starts with # or //. The work is done column by column."""
    marked: list[int] = []
    still_empty = rows
    for column in sheet.columns:
        if not len(still_empty):
            break
        # The first character is a quick test, which leaves few values for the full one.
        codes = [code for code, cell in enumerate(column.values.tolist()) if str(cell)[:1] in "#/"]
        codes = [code for code in codes if starts_comment(column.values[code])]
        marked += still_empty[np.isin(column.codes[still_empty], codes)].tolist()
        still_empty = still_empty[~is_filled(column, still_empty)]
    return marked


def find_notes(sheet: Sheet, body: Array, heading: Heading) -> list[int]:
    """Return the rows of prose under the table, from among the positions in `body`.

    They begin after the last row with a value, with the first row that reads like a note. A last row that merely lacks
    its numbers is no note, and a table without any value has no notes.
    """
    end_of_values = len(body)
    while end_of_values and not _has_entry(row_at(sheet, body[end_of_values - 1])):
        end_of_values -= 1
    if not end_of_values:
        return []
    for index in range(end_of_values, len(body)):
        row = row_at(sheet, body[index])
        follows_gap = row.line > sheet.lines[body[index] - 1] + 1  # Only an empty line is a gap; a comment is none.
        if _begins_notes(row, follows_gap, heading, sheet.delimiter):
            return [int(position) for position in body[index:]]
    return []


def _has_entry(row: SheetRow) -> bool:
    """Return whether a row has a number or a date, or something in the place of one, such as "NA".

    The field of a form counts only if it has a number, so "Signed:" with a date beside it does not.
    """
    if row.is_field and not any(is_number_like(cell) for cell in row.filled):
        return False
    return any(is_entry(cell) for cell in row.filled)


def _begins_notes(row: SheetRow, follows_gap: bool, heading: Heading, delimiter: str | None) -> bool:
    """Return whether a row without values is the first of the notes under a table.

    It is if an empty line sets it apart, or if it is one piece of prose: over three words, a text with a colon, or
    several words on a line without the table's delimiters. Where spaces are the delimiter, prose fills several cells.
    """
    text = " ".join(str(cell) for cell in row.filled)
    has_space = " " in text
    if follows_gap and (has_space or heading.width > 1):  # In a single column, one word may be meant as a result.
        return True
    lacks_delimiters = len(row.cells) == 1 and len(heading.names) > 1
    is_unsplit_phrase = lacks_delimiters and has_space
    is_prose = len(text.split()) > 3 or ": " in text or is_unsplit_phrase
    is_one_piece = len(row.filled) == 1 or delimiter == " "
    return is_prose and is_one_piece


class TableSample:
    """What the first rows of a table look like, to compare the lines around it with."""

    def __init__(self, sheet: Sheet, names: list[str], rows: Array, wanted: Sequence[Any]) -> None:
        self._sheet = sheet
        self._names = names
        self._rows = rows[:_SAMPLED_ROWS]
        self._wanted = wanted

    def doubtful_above(self, end: int) -> list[bool]:
        """Return, for each row above the position `end`, whether it may hold a count.

        It may if it looks like a row of the table, also when it is split at another delimiter; or if it is a row of a
        small table with a heading of its own.
        """
        doubts: list[bool] = []
        # The heading of such a small table: the latest row of names, but once one has the name of a column of counts,
        # it stays.
        small_heading: SheetRow | None = None
        for position in range(end):
            row = row_at(self._sheet, position)
            is_doubtful = any(self._is_like_data(reading) for reading in [row, *self._split_otherwise(row)])
            if not is_doubtful and small_heading is not None:
                is_doubtful = self._is_row_under(small_heading, row)
            doubts.append(is_doubtful)
            is_something_else = row.has_value or row.is_comment or row.is_field or is_doubtful
            if len(row.filled) < 2 or is_something_else:
                continue
            if small_heading is None or not self._names_counts(small_heading):
                small_heading = row
        return doubts

    def may_hold_count(self, row: SheetRow) -> bool:
        """Return whether a comment within the table, or a note under it, may be a result.

        It may if it has something like a count where the table has its counts, also when it is split at another
        delimiter. It also may if it has other text there, such as "lawn", and starts with what could be a row's label.
        """
        if any(self._has_numbers_in_place(reading.cells) for reading in self._split_otherwise(row)):
            return True
        first = row.filled[0]
        text = str(first)[:_LONGEST_ROW].lstrip("#/ ")  # The first cell without the mark of a comment.
        in_count_columns = [text if cell is first else cell for cell in self._in_numeric_columns(row.cells)]
        has_only_marks = not text  # As "####" has.
        if in_count_columns and has_only_marks and _is_too_wide_number(row):
            return True
        if len(row.filled) == 1:
            return _single_cell_may_be_count(row, text, is_in_place=bool(in_count_columns))
        if any(_may_be_count(cell) or _MARKED_NUMBER.match(str(cell)) for cell in in_count_columns):
            return True
        has_other_text = any(cell is not text for cell in in_count_columns)  # A cell other than the first.
        return has_other_text and not row.is_comment and _could_label_row(text)

    @cached_property
    def _cells(self) -> list[list[Any]]:
        """The cells of each column, in the sampled rows."""
        return [column.values[column.codes[self._rows]].tolist() for column in self._sheet.columns]

    @cached_property
    def _numeric(self) -> list[int]:
        """The positions of the columns that could hold the counts.

        They are those in which at least half the filled cells are numbers. If the user has named any such column,
        only the named ones are given.
        """
        numeric = []
        wanted = []
        for position, cells in enumerate(self._cells):
            filled = len(cells) - cells.count("")
            if not filled or 2 * _count_numbers(cells) < filled:
                continue
            numeric.append(position)
            if position < len(self._names) and matches(self._wanted, self._names[position]):
                wanted.append(position)
        return wanted or numeric

    @cached_property
    def _mostly_numbers(self) -> list[bool]:
        """For each column, whether most of its rows have a number."""
        return [2 * _count_numbers(cells) > len(cells) for cells in self._cells]

    @cached_property
    def _always_filled(self) -> set[int]:
        """The columns that have no empty cell."""
        return {position for position, cells in enumerate(self._cells) if "" not in cells}

    @cached_property
    def _label_forms(self) -> set[str]:
        """The forms of the first column's cells, with "9" for digits, "a" for a single letter and "w" for a word."""
        return {form_of(as_name(cell)) for cell in self._cells[0]}

    @cached_property
    def _largest_count(self) -> float:
        """The largest number that could still be a count of this table."""
        largest = 0.0
        for position in self._numeric:
            for cell in self._cells[position]:
                largest = max(largest, _size(cell))
        return max(_LARGE_COUNT, _LARGE_MULTIPLE * largest)

    def _in_numeric_columns(self, cells: list[Any]) -> list[Any]:
        """Return the filled cells of a row that stand where the table has its counts."""
        return [cells[position] for position in self._numeric if position < len(cells) and cells[position] != ""]

    def _has_numbers_in_place(self, cells: list[Any]) -> bool:
        """Return whether a row has cells where the table has its counts, and at least half of them may be counts."""
        in_place = self._in_numeric_columns(cells)
        return bool(in_place) and 2 * sum(_may_be_count(cell) for cell in in_place) >= len(in_place)

    def _split_otherwise(self, row: SheetRow) -> list[SheetRow]:
        """Return the rows that a line would give if it were split at another delimiter than the table's.

        Only a comment is tried, or a line with fewer filled cells than every row of the table has. A split counts only
        if it gives about as many cells as the table has columns.
        """
        if len(row.filled) >= len(self._always_filled) and not row.is_comment:
            return []
        delimiter = self._sheet.delimiter
        text = (delimiter or " ").join(as_name(cell) for cell in row.filled).lstrip("#/ ")
        fewest_cells = max(len(self._always_filled), 2)
        most_cells = len(self._names) + 1
        splits = []
        for mark in ";,|\t":
            cells = [cell.strip() for cell in text.split(mark)]
            if mark != delimiter and fewest_cells <= len(cells) <= most_cells:
                splits.append(cells)
        # Prose has spaces too, so between spaces the numbers must stand just where the table has them. Of only one or
        # two words, the first must also have the form of the table's labels.
        words = text.split()
        are_in_place = [is_number_like(word) for word in words] == self._mostly_numbers
        if are_in_place and (len(words) > 2 or form_of(words[0]) in self._label_forms):
            splits.append(words)
        return [SheetRow(row.line, cells) for cells in splits if any(cells)]

    def _is_like_data(self, row: SheetRow) -> bool:
        """Return whether a row above the heading looks like a row of the table.

        The row is judged by its cells in the table's columns of counts. An empty one is passed over if the table has
        gaps in that column too. One count there is enough if the row starts with a code like the table's, such as S01.
        Otherwise all those cells must be counts. If there is just one, the row must also fill the columns that all rows
        fill (but for one, of four or more), and be neither the field of a form nor a pair like "Study, 2024017".
        """
        label = str(row.cells[0]).lstrip("#/ ")
        padding = [""] * len(self._sheet.columns)  # So that a short row has a cell in every column.
        cells = [label, *row.cells[1:], *padding]
        are_counts = []
        for position in self._numeric:
            if position in self._always_filled or cells[position] != "":
                are_counts.append(_may_be_count(cells[position]))
        if not any(are_counts):
            return False
        if self._is_code_like_tables(label):
            return True
        if not all(are_counts):
            return False
        if len(are_counts) > 1:
            return True
        gaps = sum(cells[position] == "" for position in self._always_filled)
        gaps_allowed = 1 if len(self._always_filled) > 3 else 0
        return gaps <= gaps_allowed and not row.is_field and not self._is_name_and_value(row)

    def _is_code_like_tables(self, label: str) -> bool:
        """Return whether all rows start with a code of one form, such as S01, and this label has that form too."""
        form = form_of(as_name(label))
        is_code = "a" in form or "9" in form  # It has a lone letter or a digit, and is not just words.
        first_column_has_counts = 0 in self._numeric
        return is_code and self._label_forms == {form} and not first_column_has_counts

    def _is_name_and_value(self, row: SheetRow) -> bool:
        """Return whether a row is like "Study, 2024017", which in a table of two columns could pass for a result.

        Its first cell, the name, must have no digit, and must not be a label from the table's first column. Then any of
        these is enough: all the table's labels have digits; the name is that of a column, or is a usual one for a
        column of labels; or the value is too large for a count.
        """
        if len(row.filled) != 2 or is_uncounted(row.filled[1]):
            return False
        name = str(row.filled[0]).lstrip("#/ ")
        if _has_digit(name) or matches(self._cells[0], name):
            return False
        rows_have_codes = all("9" in form for form in self._label_forms)
        is_heading = bool(matches(self._names, name)) or is_label(name)
        return rows_have_codes or is_heading or _size(row.filled[1]) > self._largest_count

    def _names_counts(self, row: SheetRow) -> bool:
        """Return whether a row has the name of a column of numbers, alone or as the start of a longer name."""
        names = [plain_name(self._names[position]) for position in self._numeric if position < len(self._names)]
        starts = tuple(f"{name} " for name in names)
        return any(f"{plain_name(cell)} ".startswith(starts) for cell in row.filled)

    def _is_row_under(self, small_heading: SheetRow, row: SheetRow) -> bool:
        """Return whether a row has a count, as a row of the small table whose heading is `small_heading`.

        If that heading has the name of one of the main table's columns of counts, any count in the row is enough.
        Otherwise the row must be more than pairs like "Plates, 3", unless it starts with one of the main table's
        labels. And it must have a count of plausible size under a name that is not one for labels, as "Study" or "Dose"
        is.
        """
        if row.is_comment or row.is_field:
            return False
        if self._names_counts(small_heading):
            return any(_may_be_count(cell) for cell in row.filled)
        if _is_names_and_values(row) and not matches(self._cells[0], row.filled[0]):
            return False
        for name, cell in zip(small_heading.cells, row.cells, strict=False):
            is_count = is_uncounted(cell) or (is_number_like(cell) and _size(cell) <= self._largest_count)
            if is_count and name != "" and not is_label(name):
                return True
        return False


def _is_too_wide_number(row: SheetRow) -> bool:
    """Return whether a row whose first cell is all # shows a number that is too wide for its spreadsheet's column.

    At the start of a line that has further cells, all empty, such marks only draw a rule.
    """
    is_rule = len(row.cells) > 1 and len(row.filled) == 1 and row.cells[0] != ""
    return row.filled[0].startswith("##") and not is_rule


def _single_cell_may_be_count(row: SheetRow, text: str, *, is_in_place: bool) -> bool:
    """Return whether a row whose only filled cell has this text may be a result.

    `is_in_place` says that the cell is in a column of counts. There it may be one if it is a number with a remark, or a
    few words such as "too many to count". Elsewhere it may be a whole row that was not split into its cells.
    """
    if not is_in_place:
        return not row.is_comment and bool(_UNSPLIT.search(re.sub(" +", " ", text)))
    if _MARKED_NUMBER.match(text):
        return True
    return is_uncounted(text) and not row.is_comment and len(text.split()) < 5


def _could_label_row(text: str) -> bool:
    """Return whether a text is short enough for a row's label, and does not introduce a name or a remark.

    A label has one or two words, or up to five if it starts with a number. "Checked by" and "Note:" are no labels.
    """
    words = len(text.split())
    is_short = words < 3 or (words < 6 and bool(_MARKED_NUMBER.match(text)))
    return is_short and ":" not in text and not _SIGNS_OFF.search(text)


def _is_names_and_values(row: SheetRow) -> bool:
    """Return whether a row is one pair such as "Plates, 3", or several with gaps between them.

    Such pairs stand under each other too, as in "Operator, JM" and "Plates, 3", and then look like a small table.
    """
    start = row.cells.index(row.filled[0])
    has_gaps = "" in row.cells[start : start + len(row.filled)]
    if len(row.filled) != 2 and not has_gaps:
        return False
    names = row.filled[::2]  # Names and values take turns.
    return not any(_has_digit(name) for name in names) and not any(is_uncounted(cell) for cell in row.filled)


def _may_be_count(cell: Any) -> bool:
    """Return whether a cell is a number, or a mark such as "TNTC" that stands for a count."""
    return is_number_like(cell) or is_uncounted(cell)


def _count_numbers(cells: list[Any]) -> int:
    return sum(is_number_like(cell) for cell in cells)


def _has_digit(cell: Any) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _size(cell: Any) -> float:
    """Return the absolute value of a cell's number, or 0 if it has none.

    Text such as "1,234" has one value with a decimal comma and another with a decimal point. The smaller is returned,
    which the number is at least under either.
    """
    if isinstance(cell, str):
        return min((abs(number) for number in readings(cell).values()), default=0)
    return abs(cell) if isinstance(cell, int | float) else 0
