"""The table in a sheet: its rows and columns, and an account of what around them is not data."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats.sheet import Cells, Sheet, is_filled
from predint_py.tables.layout import surroundings
from predint_py.tables.layout.heading import Heading, as_name, row_at
from predint_py.tables.layout.looks import SeenTable, as_seen
from predint_py.tables.layout.places import about_lines
from predint_py.tables.layout.repeated_headings import page_tops, repeats
from predint_py.tables.ledger import HEADING, NOT_SELECTED, NOTE, Entry, Ledger, harmless
from predint_py.tables.recipe import Request

#: The name of a first column that has labels and no heading.
_ROW_NAMES = "row_name"
#: The ledger keeps the content of so many rows that were set aside.
_MOST_CONTENTS = 2000
#: Why a line is not read, by its code; and what to do if it may hold a count.
_REASONS = {
    "above-heading": "above the heading, and not read",
    "commented-out": "commented out, and not read",
    "under-table": "taken for a note under the table, and not read",
}
_REMEDIES = dict.fromkeys(_REASONS, "Make it a row like the others, or remove it")
_REMEDIES["above-heading"] = "If it is no result, name the heading's line with {option.header}"
#: Why a row is not read, by the option that drops it.
_DROPPED = {"hidden": "it is hidden", "struck": "it is struck out"}


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. A table that is not read has a ledger, but no columns.

    The ledger has an entry for each line. Its `row` is the line's row in this table, from 1, or 0 for any other line.
    """

    ledger: Ledger
    names: list[str] = field(default_factory=list)
    columns: list[Cells] = field(default_factory=list)
    delimiter: str | None = None
    warnings: list[Message] = field(default_factory=list)
    doubts: dict[str, Array] = field(default_factory=dict)  # By column, the `Doubt` about each row's number, or 0.
    spans: dict[str, list[str]] = field(default_factory=dict)  # Each heading over several columns, with their names.

    @property
    def file_and_sheet(self) -> tuple[str, str]:
        """The names of its file and of its sheet."""
        return self.ledger.parts[0]

    @property
    def size(self) -> int:
        """The number of rows of a table that is read."""
        return len(self.columns[0].codes)


class _Body(NamedTuple):
    """The positions of the rows under a heading, by what they are."""

    data: Array
    comments: list[int]
    notes: list[int]


def find_table(sheet: Sheet, file: str, heading: Heading, request: Request, *, heading_was_given: bool) -> Part:
    """Return the table under a heading, with an entry in the ledger for every other row of the sheet.

    The result has warnings about lines that were not read and may hold a count, and about hidden or struck-out cells. A
    table without rows is refused, and so is a line whose cells may be in the wrong columns.
    """
    aside = _headings_and_page_tops(sheet, heading, heading_was_given)  # The entries of those rows, by position.
    body = _body(sheet, heading, aside)
    rows = body.data
    names = list(heading.names)
    if _has_row_names(sheet, heading, rows):
        names.insert(0, "")  # The heading has no cell over them, so all its names move one column to the right.
    warnings = sheet.warnings + _check_widths(sheet, heading, names, rows)

    sample = surroundings.TableSample(sheet, names, rows, request.columns)
    warnings += _set_aside_surroundings(sheet, aside, sample, heading, body, heading_was_given)
    if heading.width == 1:  # In a single column, an empty line may be meant as a missing count.
        lines = sheet.lines[rows]
        lines_before_gaps = lines[:-1][np.diff(lines) > 1]
        gaps = lines_before_gaps + 1
        warnings += about_lines("empty-line", gaps, "skipped, not read as a count; write NA for a missing one.")

    seen = as_seen(sheet, rows, names, request)
    kept = _set_aside_dropped(aside, rows, seen)
    columns = seen.columns
    if not kept.all():
        columns = [Cells(codes[kept], values) for codes, values in columns]
    named = _named_columns(names, columns)
    # Hidden columns are dropped too, unless that would leave none.
    if request.recipe.hidden == "drop" and not sheet.hidden_columns.issuperset(named):
        named = {position: name for position, name in named.items() if position not in sheet.hidden_columns}
    return Part(
        ledger=_ledger(sheet, file, rows[kept], aside),
        names=list(named.values()),
        columns=[columns[position] for position in named],
        delimiter=sheet.delimiter,
        warnings=warnings + seen.warnings,
        doubts={named[position]: doubts[kept] for position, doubts in seen.doubts.items() if position in named},
        spans=heading.spans,
    )


def _headings_and_page_tops(sheet: Sheet, heading: Heading, heading_was_given: bool) -> dict[int, Entry]:
    """Return the entries of the heading, of its repeats, and of the titles over those, by their positions."""
    entries = {}
    for position in range(heading.first, heading.last + 1):
        entries[position] = harmless(HEADING, "the column names", inferred=not heading_was_given)
    for start in repeats(sheet, heading):
        for position in range(start, start + heading.height):
            entries[position] = harmless(HEADING, "the column names again")
    for position in page_tops(sheet, heading):
        entries[position] = harmless(NOTE, "the top of a page")
    return entries


def _body(sheet: Sheet, heading: Heading, aside: dict[int, Entry]) -> _Body:
    """Sort the rows under the heading into data, comments and notes, and refuse a table that has no data.

    `aside` has the ledger's entries of the rows that are already known to be no data, by their positions.
    """
    is_data = np.arange(len(sheet)) > heading.last
    is_data[list(aside)] = False
    comments = surroundings.find_comments(sheet, is_data)
    is_data[comments] = False
    notes = surroundings.find_notes(sheet, np.flatnonzero(is_data), heading)
    is_data[notes] = False
    if not is_data.any():
        text = "There are no rows under the heading in line {line}."
        raise refusal("no-rows", text, "header", line=int(sheet.lines[heading.last]))
    return _Body(np.flatnonzero(is_data), comments, notes)


def _set_aside_surroundings(
    sheet: Sheet,
    aside: dict[int, Entry],
    sample: surroundings.TableSample,
    heading: Heading,
    body: _Body,
    heading_was_given: bool,
) -> list[Message]:
    """Add the titles, comments and notes to `aside`, and return warnings about those that may hold a count.

    A user who names the heading's line has chosen to leave out what is above it, and gets no warning about that.
    """
    warnings = []
    above = dict(enumerate(sample.doubtful_above(heading.first)))
    if heading_was_given:
        for position, may_hold_count in above.items():
            aside[position] = Entry(NOTE, _REASONS["above-heading"], may_hold_result=may_hold_count)
    else:
        warnings += _set_aside(sheet, aside, "above-heading", above)
    for code, positions in (("commented-out", body.comments), ("under-table", body.notes)):
        doubts = {position: sample.may_hold_count(row_at(sheet, position)) for position in positions}
        warnings += _set_aside(sheet, aside, code, doubts)
    return warnings


def _set_aside(sheet: Sheet, aside: dict[int, Entry], code: str, may_hold_count: dict[int, bool]) -> list[Message]:
    """Add these rows to `aside` for the reason that has this code, and warn about those that may hold a count.

    `aside` has the ledger's entries of the rows that are no data. `may_hold_count` has the answer for each of the rows
    to add. Both go by the rows' positions.
    """
    reason = _REASONS[code]
    with_count = Entry(NOTE, Message(code, f"{reason}. {_REMEDIES[code]}"), inferred=True)
    doubtful = []
    for position, is_doubtful in may_hold_count.items():
        if is_doubtful:
            aside[position] = with_count
            doubtful.append(position)
        else:
            aside[position] = harmless(NOTE, reason)
    return _about_rows(sheet, code, doubtful, f"{reason}.")


def _set_aside_dropped(aside: dict[int, Entry], rows: Array, seen: SeenTable) -> Array:
    """Add the rows that `hidden` or `struck` drops to `aside`, and return which of the `rows` are kept.

    If no row is kept, the table is refused.
    """
    kept = np.ones(len(rows), bool)
    for option, dropped in seen.dropped.items():
        aside.update(dict.fromkeys(rows[dropped].tolist(), Entry(NOT_SELECTED, _DROPPED[option])))
        kept &= ~dropped
    if not kept.any():
        raise refusal("no-rows-shown", "No row is left: all are hidden or struck out.", next(iter(seen.dropped)))
    return kept


def _about_rows(sheet: Sheet, code: str, positions: Array | list[int], text: str) -> list[Message]:
    """Return a warning that names the lines of these rows and quotes their first cell, or none if there are none."""
    if not len(positions):
        return []
    return about_lines(code, sheet.lines[positions], text, example=row_at(sheet, positions[0]).filled[0])


def _ledger(sheet: Sheet, file: str, rows: Array, aside: dict[int, Entry]) -> Ledger:
    """Return the ledger of a sheet, whose table has these `rows` and whose other rows have the entries in `aside`."""
    positions_by_entry: dict[Entry, list[int]] = {}
    for position, entry in aside.items():
        positions_by_entry.setdefault(entry, []).append(position)
    ledger = ledgers.blank(len(sheet), (file, sheet.name), sheet.lines)
    for entry, positions in positions_by_entry.items():
        ledger = ledger.marked(positions, entry)
    numbers = np.zeros(len(sheet), np.int32)
    numbers[rows] = np.arange(1, len(rows) + 1)
    content = {position: ledgers.as_content(sheet.row(position)) for position in sorted(aside)[:_MOST_CONTENTS]}
    return replace(ledger, row=numbers, content=content)


def _has_row_names(sheet: Sheet, heading: Heading, rows: Array) -> bool:
    """Return whether the rows of a text file start with a name that has no heading, as R's write.table leaves them.

    Every row then has one cell more than the heading. But a decimal comma in every line of a CSV file does that too. So
    the first cells must all differ, and must also count 1, 2, 3, be quoted, or stand before a space or a tab.
    """
    if sheet.widths is None or sheet.quoted is None:  # It is no text file.
        return False
    if (sheet.widths[rows] != len(heading.names) + 1).any():
        return False
    first = sheet.columns[0]
    last = len(heading.names)
    names = first.values[first.codes[rows]].tolist()
    if len(set(names)) < len(names):
        return False
    # If the last cell is always empty, the rows are longer only because they end in a delimiter.
    if last >= len(sheet.columns) or not is_filled(sheet.columns[last], rows).any():
        return False
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    return numbered or sheet.delimiter in (" ", "\t") or bool(sheet.quoted[rows].all())


def _check_widths(sheet: Sheet, heading: Heading, names: list[str], rows: Array) -> list[Message]:
    """Refuse a line of a text file whose cells may be in the wrong columns, and warn of one that is too short."""
    if sheet.widths is None:
        return []
    widths = sheet.widths[rows]
    # Between spaces, an empty cell leaves no trace, so it is not known which cell a short line lacks.
    wrong = (widths < len(names)) & (sheet.delimiter == " ")
    for column in sheet.columns[len(names) :]:
        wrong |= is_filled(column, rows)
    if wrong.any():
        row = row_at(sheet, rows[wrong.argmax()])
        raise refusal(
            "wrong-number-of-cells",
            "Line {line} has {cells} cells, but the heading in line {heading} has {names}, so its values could land "
            "in the wrong columns. Correct it, or set {option.delimiter} or {option.header}.",
            "delimiter",
            line=row.line,
            cells=_up_to_last_filled(row.cells),
            heading=int(sheet.lines[heading.last]),
            names=len(names),
        )
    short = rows[widths < _up_to_last_filled(names)]
    return _about_rows(sheet, "short-line", short, "short of cells; the last ones count as missing.")


def _up_to_last_filled(cells: list[Any]) -> int:
    """Return the number of cells without the empty ones at the end."""
    return max((number for number, cell in enumerate(cells, 1) if cell != ""), default=0)


def _named_columns(names: list[str], columns: list[Cells]) -> dict[int, str]:
    """Return each column's name by its position. One without a heading gets a name such as "column_3".

    A column without a heading is left out if it is empty, or if it is the first and only numbers the rows.

    Any other first column without a heading is called "row_name".
    """
    all_rows = np.arange(len(columns[0].codes))
    kept = {}
    for position, (name, column) in enumerate(zip(names, columns, strict=False)):
        if name or is_filled(column, all_rows).any():
            kept[position] = name
    first = next(iter(kept))
    if not kept[first]:
        if _numbers_the_rows(columns[first]):
            del kept[first]
        else:
            kept[first] = _ROW_NAMES
    return {position: name or f"column_{position + 1}" for position, name in kept.items()}


def _numbers_the_rows(column: Cells) -> bool:
    """Return whether a column has whole numbers that only rise."""
    labels = [as_name(cell) for cell in column.values[column.codes]]
    if not all(label.isdecimal() for label in labels):
        return False
    return bool((np.diff(np.array(labels, dtype=float)) > 0).all())
