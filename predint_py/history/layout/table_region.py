"""The table in a sheet: its rows and columns, and an account of what around them is not data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.history import ledger as ledgers
from predint_py.history.layout.heading import Heading, Row, as_name, row_at, starts_comment
from predint_py.history.layout.repeated_headings import page_tops, repeats
from predint_py.history.ledger import FAILS, HEADING, NOTE, QUALIFIES, Entry, Ledger
from predint_py.history.rules.row_labels import form_of
from predint_py.tables.names import matches
from predint_py.tables.sheet import Cells, Sheet, Unreadable
from predint_py.tables.spelling import is_missing, is_numeral, is_uncounted, is_value

_ROW_NAMES = "row_name"
_SAMPLED_ROWS = 50
_MOST_CONTENTS = 2000
_ABOVE = "above the heading, and not read"
_COMMENT = "commented out, and not read"
_UNDER = "taken for a note under the table, and not read"
#: A number with a mark or remark, such as >300 or "190 (recounted)"; or a row that has another delimiter.
_HIDES_NUMBER = re.compile(r"(?:[<>~≥≤≈]|ca?\.|approx\.?|about)?\s*\d+(?![\d).:/-])", re.I)
_SIGNS_OFF = re.compile(
    r"\b(?:by|von|par|operator|signed|signature|analyst|technician|author|reviewer|approved|checked|geprüft|bearbeiter|"
    r"prüfer|unterschrift|source|quelle|notes?|comments?|remarks?)$",
    re.I,
)
_UNSPLIT = re.compile(r"(?:^|[;,|\t])\s*\d+\s*[;,|\t]|[;|\t]\s*\d+$|\S,\d+$|^\S+(?: +[\d.]+)+$|(?: +[\d.]+){2}$")


@dataclass(frozen=True, eq=False)
class Part:
    """One table. Its rows are those of the ledger that have a `row`."""

    names: list[str]
    columns: list[Cells]
    ledger: Ledger
    delimiter: str | None
    warnings: list[str]
    merged: dict[str, Array]  # by column, the rows whose number spans several cells
    spans: dict[str, list[str]]


def find_table(sheet: Sheet, file: str, heading: Heading, wanted: Sequence[Any], *, told: bool) -> Part:
    """`told` says that the user named the heading's line."""
    aside = dict.fromkeys(range(heading.first, heading.last + 1), Entry(HEADING, "the column names", not told))
    for first in repeats(sheet, heading):
        again = range(first, first + heading.last - heading.first + 1)
        aside |= dict.fromkeys(again, Entry(HEADING, "the column names again", True))
    aside |= dict.fromkeys(page_tops(sheet, heading), Entry(NOTE, "the top of a page", True))
    body = np.arange(len(sheet)) > heading.last
    body[list(aside)] = False
    comments = _comments(sheet, body)
    body[comments] = False
    notes = _notes(sheet, np.flatnonzero(body), heading)
    body[notes] = False
    rows = np.flatnonzero(body)
    if not len(rows):
        raise InputError(f"There are no rows under the heading in line {sheet.lines[heading.last]}.", "header")

    names = [""] * _has_row_names(sheet, heading, rows) + heading.names
    numeric = _numeric_columns(sheet, names, rows, wanted)
    named = False  # whether some line so far has a name of the heading, and so may head a table of its own
    for place in range(heading.first):
        row = row_at(sheet, place)
        doubt = _is_like_data(row, numeric, sheet, rows) or (named and _has_count(row))
        named = named or (not row.has_value and len(row.filled) > 1 and _names_counts(row, names, numeric))
        aside[place] = _note(_ABOVE, doubt, "If it is no result, name the heading's line with header")
        aside[place] = Entry(NOTE, _ABOVE, False, QUALIFIES * doubt) if told else aside[place]
    for places, reason in ((comments, _COMMENT), (notes, _UNDER)):
        for place in places:
            doubt = _may_hold_count(row_at(sheet, place), numeric)
            aside[place] = _note(reason, doubt, "Make it a row like the others, or remove it")
    ledger = _ledger(sheet, file, rows, aside)
    warnings = [*sheet.warnings, *_check_widths(sheet, heading, names, rows), *_about_notes(sheet, aside)]
    if len([*filter(None, names)]) == 1:
        gaps = sheet.lines[rows[:-1]][np.diff(sheet.lines[rows]) > 1] + 1
        warnings += _listed(gaps, "", "skipped, not read as a count; write NA for a missing one")
    columns, merged = _unmerged(sheet, rows)
    kept = _named_columns(names, columns)
    spanning = {kept[place]: found for place, found in merged.items() if place in kept}
    return Part(
        [*kept.values()], [columns[place] for place in kept], ledger, sheet.delimiter, warnings, spanning, heading.spans
    )


def is_filled(column: Cells, rows: Array) -> Array:
    return np.asarray((column.values != "")[column.codes[rows]])


def _note(reason: str, doubt: bool, remedy: str) -> Entry:
    return Entry(NOTE, f"{reason}. {remedy}", True, FAILS) if doubt else Entry(NOTE, reason, True)


def _ledger(sheet: Sheet, file: str, rows: Array, aside: dict[int, Entry]) -> Ledger:
    ledger = ledgers.blank(len(sheet), (file, sheet.name), sheet.lines)
    for entry in dict.fromkeys(aside.values()):
        ledger = ledger.marked([place for place, own in aside.items() if own == entry], entry)
    numbers = np.zeros(len(sheet), np.int32)
    numbers[rows] = np.arange(1, len(rows) + 1)
    content = {place: ledgers.as_content(sheet.row(place)) for place in sorted(aside)[:_MOST_CONTENTS]}
    return replace(ledger, row=numbers, content=content)


def _comments(sheet: Sheet, body: Array) -> list[int]:
    found: list[int] = []
    unseen = np.flatnonzero(body)  # the rows whose first filled cell is still to come
    for column in sheet.columns:
        if not len(unseen):
            break
        marks = [code for code, cell in enumerate(column.values.tolist()) if str(cell)[:1] in "#/"]
        marks = [code for code in marks if starts_comment(column.values[code])]
        found += unseen[np.isin(column.codes[unseen], marks)].tolist()
        unseen = unseen[~is_filled(column, unseen)]
    prose = [place for place in found if len((row := row_at(sheet, place)).filled) == 1 or not row.has_value]
    sample_numbers = 2 * (len(found) - len(prose)) > body.sum() - len(prose)  # such as #12, in most rows
    return sorted(prose if sample_numbers else found)


def _notes(sheet: Sheet, body: Array, heading: Heading) -> list[int]:
    """Prose under the table. A last row that merely lacks its numbers stays, to be named later."""
    end, width = len(body), len([*filter(None, heading.names)])
    while end and not _has_entry(row_at(sheet, body[end - 1])):
        end -= 1
    for place in range(end, len(body) if end else 0):
        row = row_at(sheet, body[place])
        text = " ".join(map(str, row.filled))
        apart = row.line > sheet.lines[body[place] - 1] + 1 and (" " in text or width > 1)
        prose = len(text.split()) > 3 or ": " in text or (len(row.cells) == 1 < len(heading.names) and " " in text)
        if apart or (prose and (len(row.filled) == 1 or sheet.delimiter == " ")):
            return [int(each) for each in body[place:]]
    return []


def _has_entry(row: Row) -> bool:
    """Whether a cell has a value, or stands for one. "Signed:" with a date beside it has neither."""
    if str(row.filled[0]).endswith(":") and not any(map(_is_count_like, row.filled)):
        return False
    return any(is_value(cell) or is_missing(cell) or isinstance(cell, Unreadable) for cell in row.filled)


def _is_count_like(cell: Any) -> bool:
    return is_number(cell) or is_numeral(cell) or isinstance(cell, Unreadable)


def _numeric_columns(sheet: Sheet, names: list[str], rows: Array, wanted: Sequence[Any]) -> list[int]:
    """The columns that could hold the counts."""
    sample = rows[:_SAMPLED_ROWS]
    numeric = [
        place
        for place, column in enumerate(sheet.columns)
        if 2 * sum(map(_is_count_like, column.values[column.codes[sample]])) >= max(is_filled(column, sample).sum(), 1)
    ]
    return [place for place in numeric if place < len(names) and matches(wanted, names[place])] or numeric


def _is_like_data(row: Row, numeric: list[int], sheet: Sheet, rows: Array) -> bool:
    """For a row above the heading, where titles and dates are at home: it must fill what every data row fills."""
    sample = rows[:_SAMPLED_ROWS]
    cells = [str(row.cells[0]).lstrip("#/ "), *row.cells[1:], *[""] * len(sheet.columns)]
    always = [place for place, column in enumerate(sheet.columns) if is_filled(column, sample).all()]
    own = [cells[place] for place in numeric if place in always or cells[place] != ""]
    numbers = [_is_count_like(cell) or is_uncounted(cell) for cell in own]
    forms = {form_of(as_name(cell)) for cell in [cells[0], *sheet.columns[0].values[sheet.columns[0].codes[sample]]]}
    coded = len(forms) == 1 and 0 not in numeric and bool(re.search("[a9]", min(forms)))  # it has a code like theirs
    if (len(numbers) > 1 and all(numbers)) or (coded and any(numbers)):
        return True
    gaps = sum(cells[place] == "" for place in always)
    return bool(numbers) and all(numbers) and gaps <= (len(always) > 3) and not str(row.filled[0]).endswith(":")


def _names_counts(row: Row, names: list[str], numeric: list[int]) -> bool:
    return any(matches(row.filled, names[place]) for place in numeric if place < len(names))


def _has_count(row: Row) -> bool:
    return not row.is_comment and not str(row.filled[0]).endswith(":") and any(map(_is_count_like, row.filled))


def _may_hold_count(row: Row, numeric: list[int]) -> bool:
    first, *_ = filled = row.filled
    text = str(first).lstrip("#/ ")
    cells = [text if cell is first else cell for place, cell in enumerate(row.cells) if place in numeric and cell != ""]
    if cells and not text and first.startswith("##") and (len(row.cells) == 1 or len(filled) > 1 or row.cells[0] == ""):
        return True  # a spreadsheet's mark of a number that is too wide
    if len(filled) == 1 and cells:
        return bool(_HIDES_NUMBER.match(text) or (is_uncounted(text) and not row.is_comment and len(text.split()) < 5))
    if len(filled) == 1:
        return not row.is_comment and bool(_UNSPLIT.search(text))
    if any(_is_count_like(cell) or is_uncounted(cell) or _HIDES_NUMBER.match(str(cell)) for cell in cells):
        return True
    # Other text in the counts' column, such as TNTC, beside what could be a row's label.
    label = len(text.split()) < 3 or (len(text.split()) < 6 and bool(_HIDES_NUMBER.match(text)))
    label = label and not _SIGNS_OFF.search(text)
    return not row.is_comment and ":" not in text and label and any(cell is not text for cell in cells)


def _about_notes(sheet: Sheet, aside: dict[int, Entry]) -> list[str]:
    """Titles and comments are harmless unless they look like data."""
    warnings = []
    for reason in (_ABOVE, _COMMENT, _UNDER):
        own = {place: entry for place, entry in aside.items() if entry.reason.startswith(reason)}
        if found := [place for place, entry in own.items() if entry.bearing == FAILS or reason == _UNDER]:
            warnings += _listed(sheet.lines[found], str(row_at(sheet, found[0]).filled[0]), reason)
    return warnings


def _listed(lines: Array, example: str, what: str) -> list[str]:
    numbers = ", ".join(map(str, lines[:10])) + f" and {len(lines) - 10} more" * (len(lines) > 10)
    shown = f" ({example[:40]!r})" if example else ""
    return [f"Line{'s' * (len(lines) > 1)} {numbers}{shown}: {what}."] if len(lines) else []


def _has_row_names(sheet: Sheet, heading: Heading, rows: Array) -> bool:
    """R's write.table leaves the heading one name short. So does a decimal comma in every line of a CSV file."""
    if sheet.widths is None or sheet.quoted is None or (sheet.widths[rows] != len(heading.names) + 1).any():
        return False
    first, last = sheet.columns[0], len(heading.names)
    names = first.values[first.codes[rows]].tolist()
    if len(set(names)) < len(names) or last >= len(sheet.columns) or not is_filled(sheet.columns[last], rows).any():
        return False
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    return numbered or sheet.delimiter in (" ", "\t") or bool(sheet.quoted[rows].all())


def _check_widths(sheet: Sheet, heading: Heading, names: list[str], rows: Array) -> list[str]:
    if sheet.widths is None:
        return []
    widths = sheet.widths[rows]
    wrong = (widths < len(names)) & (sheet.delimiter == " ")
    for column in sheet.columns[len(names) :]:
        wrong |= is_filled(column, rows)
    if wrong.any():
        row = row_at(sheet, rows[wrong.argmax()])
        extent = max(place + 1 for place, cell in enumerate(row.cells) if cell != "")
        raise InputError(
            f"Line {row.line} has {extent} cells, but the heading in line {sheet.lines[heading.last]} has "
            f"{len(names)}, so its values could land in the wrong columns. Correct it, or set delimiter or header.",
            "delimiter",
        )
    short = rows[widths < max(place + 1 for place, name in enumerate(names) if name)]
    example = str(row_at(sheet, short[0]).filled[0]) if len(short) else ""
    return _listed(sheet.lines[short], example, "short of cells; the last ones count as missing")


def _unmerged(sheet: Sheet, rows: Array) -> tuple[list[Cells], dict[int, Array]]:
    """The columns, with a merged cell's value in each of its rows; and by column, where that value is a number."""
    columns = [Cells(column.codes[rows], column.values) for column in sheet.columns]
    lines = sheet.lines[rows]
    numbers: dict[int, Array] = {}
    for first_line, last_line, place, last_column in sheet.merged:
        start, end = np.searchsorted(lines, [first_line, last_line + 1])
        if start < end and lines[start] == first_line and place < len(columns):
            codes, values = columns[place]
            hidden = values[codes[start:end]] == ""
            codes[start:end][hidden] = codes[start]
            if _is_count_like(values[codes[start]]) and (end - start > 1 or last_column > place):
                numbers.setdefault(place, np.zeros(len(rows), bool))[start:end] = True
    return columns, numbers


def _named_columns(names: list[str], columns: list[Cells]) -> dict[int, str]:
    """Without empty columns, nor a first one that only numbers the rows."""
    every = np.arange(len(columns[0].codes))
    kept = {
        place: name
        for place, (name, column) in enumerate(zip(names, columns, strict=False))
        if name or is_filled(column, every).any()
    }
    first = next(iter(kept))
    if not kept[first]:
        labels = [as_name(cell) for cell in columns[first].values[columns[first].codes]]
        if all(label.isdecimal() for label in labels) and (np.diff(np.array(labels, dtype=float)) > 0).all():
            del kept[first]
        else:
            kept[first] = _ROW_NAMES
    return {place: name or f"column_{place + 1}" for place, name in kept.items()}
