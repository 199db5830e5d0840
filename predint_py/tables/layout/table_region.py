"""The table in a sheet: its rows and columns, and an account of what around them is not data."""

from dataclasses import dataclass, field, replace

import numpy as np

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats.columns import is_filled
from predint_py.tables.formats.sheet import Cells, Sheet
from predint_py.tables.layout import surroundings
from predint_py.tables.layout.heading import Heading, as_name, row_at
from predint_py.tables.layout.looks import as_seen
from predint_py.tables.layout.places import about_lines
from predint_py.tables.layout.repeated_headings import page_tops, repeats
from predint_py.tables.layout.request import Request
from predint_py.tables.ledger import HEADING, NOT_SELECTED, NOTE, Entry, Ledger, harmless

_ROW_NAMES = "row_name"
_MOST_CONTENTS = 2000
#: Why a line is not read, by its code; and what to do if it may hold a count.
_REASONS = {
    "above-heading": "above the heading, and not read",
    "commented-out": "commented out, and not read",
    "under-table": "taken for a note under the table, and not read",
}
_REMEDIES = dict.fromkeys(_REASONS, "Make it a row like the others, or remove it")
_REMEDIES["above-heading"] = "If it is no result, name the heading's line with {option.header}"
_DROPPED = {"hidden": "it is hidden", "struck": "it is struck out"}


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. Its rows are those of the ledger that have a `row`. One that is not read has no columns."""

    ledger: Ledger
    names: list[str] = field(default_factory=list)
    columns: list[Cells] = field(default_factory=list)
    delimiter: str | None = None
    warnings: list[Message] = field(default_factory=list)
    doubts: dict[str, Array] = field(default_factory=dict)  # By column, the `Doubt` about each row's number, or 0.
    spans: dict[str, list[str]] = field(default_factory=dict)  # Each heading over several columns, with their names.


def find_table(sheet: Sheet, file: str, heading: Heading, request: Request, *, heading_was_given: bool) -> Part:
    """Return the table under a heading, with a fate for every other row of the sheet."""
    entry = harmless(HEADING, "the column names", inferred=not heading_was_given)
    aside = dict.fromkeys(range(heading.first, heading.last + 1), entry)
    for first in repeats(sheet, heading):
        again = range(first, first + heading.last - heading.first + 1)
        aside |= dict.fromkeys(again, harmless(HEADING, "the column names again"))
    aside |= dict.fromkeys(page_tops(sheet, heading), harmless(NOTE, "the top of a page"))
    body = np.arange(len(sheet)) > heading.last
    body[list(aside)] = False
    comments = surroundings.find_comments(sheet, body)
    body[comments] = False
    notes = surroundings.find_notes(sheet, np.flatnonzero(body), heading)
    body[notes] = False
    rows = np.flatnonzero(body)
    if not len(rows):
        text = "There are no rows under the heading in line {line}."
        raise refusal("no-rows", text, "header", line=int(sheet.lines[heading.last]))

    names = [""] * _has_row_names(sheet, heading, rows) + heading.names
    warnings = [*sheet.warnings, *_check_widths(sheet, heading, names, rows)]
    sample = surroundings.TableSample(sheet, names, rows, request.columns)
    above = dict(enumerate(sample.doubtful_above(heading.first)))
    if heading_was_given:
        aside |= {at: Entry(NOTE, _REASONS["above-heading"], may_hold_result=doubt) for at, doubt in above.items()}
    else:
        warnings += _set_aside(sheet, aside, "above-heading", above)
    for code, positions in (("commented-out", comments), ("under-table", notes)):
        warnings += _set_aside(sheet, aside, code, {at: sample.may_hold_count(row_at(sheet, at)) for at in positions})
    if heading.width == 1:
        gaps = sheet.lines[rows[:-1]][np.diff(sheet.lines[rows]) > 1] + 1
        warnings += about_lines("empty-line", gaps, "skipped, not read as a count; write NA for a missing one.")

    seen, kept = as_seen(sheet, rows, names, request), np.ones(len(rows), bool)
    for option, dropped in seen.dropped.items():
        aside |= dict.fromkeys(rows[dropped].tolist(), Entry(NOT_SELECTED, _DROPPED[option]))
        kept &= ~dropped
    if not kept.any():
        raise refusal("no-rows-shown", "No row is left: all are hidden or struck out.", next(iter(seen.dropped)))
    columns = seen.columns if kept.all() else [Cells(codes[kept], values) for codes, values in seen.columns]
    named = _named_columns(names, columns)
    if request.recipe.hidden == "drop" and not sheet.hidden_columns.issuperset(named):
        named = {position: name for position, name in named.items() if position not in sheet.hidden_columns}
    return Part(
        _ledger(sheet, file, rows[kept], aside),
        [*named.values()],
        [columns[position] for position in named],
        sheet.delimiter,
        warnings + seen.warnings,
        {named[position]: doubts[kept] for position, doubts in seen.doubts.items() if position in named},
        heading.spans,
    )


def _set_aside(sheet: Sheet, aside: dict[int, Entry], code: str, doubts: dict[int, bool]) -> list[Message]:
    """Give these rows their fate, and return the warning about those that may hold a count."""
    reason = _REASONS[code]
    entries = harmless(NOTE, reason), Entry(NOTE, Message(code, f"{reason}. {_REMEDIES[code]}"), inferred=True)
    aside |= {position: entries[doubt] for position, doubt in doubts.items()}
    named = [position for position, doubt in doubts.items() if doubt]
    return about_lines(code, sheet.lines[named], f"{reason}.", row_at(sheet, named[0]).filled[0] if named else "")


def _ledger(sheet: Sheet, file: str, rows: Array, aside: dict[int, Entry]) -> Ledger:
    ledger = ledgers.blank(len(sheet), (file, sheet.name), sheet.lines)
    for entry in dict.fromkeys(aside.values()):
        ledger = ledger.marked([position for position, own in aside.items() if own == entry], entry)
    numbers = np.zeros(len(sheet), np.int32)
    numbers[rows] = np.arange(1, len(rows) + 1)
    content = {position: ledgers.as_content(sheet.row(position)) for position in sorted(aside)[:_MOST_CONTENTS]}
    return replace(ledger, row=numbers, content=content)


def _has_row_names(sheet: Sheet, heading: Heading, rows: Array) -> bool:
    """Return whether the rows start with a name that has no heading, as R's write.table leaves them.

    A decimal comma in every line of a CSV file also makes the rows one cell longer than the heading.
    """
    if sheet.widths is None or sheet.quoted is None or (sheet.widths[rows] != len(heading.names) + 1).any():
        return False
    first, last = sheet.columns[0], len(heading.names)
    names = first.values[first.codes[rows]].tolist()
    if len(set(names)) < len(names) or last >= len(sheet.columns) or not is_filled(sheet.columns[last], rows).any():
        return False
    numbered = names == [str(number) for number in range(1, len(names) + 1)]
    return numbered or sheet.delimiter in (" ", "\t") or bool(sheet.quoted[rows].all())


def _check_widths(sheet: Sheet, heading: Heading, names: list[str], rows: Array) -> list[Message]:
    """Refuse a line of a text file whose cells may be in the wrong columns, and warn of one that is too short."""
    if sheet.widths is None:
        return []
    widths = sheet.widths[rows]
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
            cells=max(position + 1 for position, cell in enumerate(row.cells) if cell != ""),
            heading=int(sheet.lines[heading.last]),
            names=len(names),
        )
    short = rows[widths < max((position + 1 for position, name in enumerate(names) if name), default=0)]
    example = row_at(sheet, short[0]).filled[0] if len(short) else ""
    return about_lines("short-line", sheet.lines[short], "short of cells; the last ones count as missing.", example)


def _named_columns(names: list[str], columns: list[Cells]) -> dict[int, str]:
    """Return each column's name by its position, without empty columns or a first one that only numbers the rows."""
    every = np.arange(len(columns[0].codes))
    kept = {
        position: name
        for position, (name, column) in enumerate(zip(names, columns, strict=False))
        if name or is_filled(column, every).any()
    }
    first = next(iter(kept))
    if not kept[first]:
        labels = [as_name(cell) for cell in columns[first].values[columns[first].codes]]
        if all(label.isdecimal() for label in labels) and (np.diff(np.array(labels, dtype=float)) > 0).all():
            del kept[first]
        else:
            kept[first] = _ROW_NAMES
    return {position: name or f"column_{position + 1}" for position, name in kept.items()}
