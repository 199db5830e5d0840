"""Which sheets of a file are read, and the account of those that are not."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from predint_py.errors import InputError, refusal
from predint_py.messages import Listed, Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats.sheet import Sheet, Unreadable
from predint_py.tables.layout.heading import Heading, SheetRow, find_heading, row_at, without_footnote_marks
from predint_py.tables.layout.places import IN_SHEET, prefixed, refusals_prefixed
from predint_py.tables.layout.repeated_headings import split
from predint_py.tables.layout.request import Request
from predint_py.tables.layout.table_region import Part, find_table
from predint_py.tables.ledger import NOT_SELECTED, NOTE, Entry, harmless
from predint_py.tables.names import choose_part, matches, plain_name
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.spelling.cells import is_number_like, is_uncounted

_SAMPLED_ROWS = 200
_SAY_WHICH = "Say which to read with {option.sheet}"


class _Candidate(NamedTuple):
    """A sheet that could be read, or one of several tables that stand under each other in a sheet."""

    sheet: Sheet
    within: str  # The name of the whole sheet.
    heading: Heading | None
    heading_line: int | None  # Where the user gave it.


def read_parts(sheets: list[Sheet], file: str, request: Request) -> list[Part]:
    """Return a part for each table of a file: first those that are read, and then the others."""
    recipe = request.recipe
    tables = [table for sheet in sheets for table in _candidates(sheet, request)]
    if recipe.sheet is not None:
        chosen = [_named(tables, sheets, name) for name in as_names(recipe.sheet)]
        if len({*chosen}) < len(chosen):
            text = "{option.sheet} names one sheet twice, which would count its rows twice."
            raise refusal("sheet-twice", text, "sheet")
    else:
        chosen = _inferred(tables, request)
    parts = [_read(tables[position], file, request, alone=len(tables) == 1) for position in chosen]
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    others = (tables[position].sheet for position in sorted({*range(len(tables))}.difference(chosen)))
    return parts + [_passed_over(sheet, file, names, request) for sheet in others if len(sheet) or sheet.damage]


def table_names(sheets: list[Sheet]) -> list[str]:
    """Return the names that the option `sheet` can take."""
    request = Request(Recipe(), (), Recipe())
    return [table.sheet.name for sheet in sheets if len(sheet) for table in _candidates(sheet, request)]


def _candidates(sheet: Sheet, request: Request) -> list[_Candidate]:
    line, wanted = request.recipe.header, request.columns
    sheet = without_footnote_marks(sheet, wanted)
    heading = _heading(sheet, line, wanted)
    if line is None and request.history.header and not (heading and heading.has(wanted)):
        like_history = _heading(sheet, request.history.header, wanted)
        heading = like_history if like_history and like_history.has(wanted) else heading
    first, *later = split(sheet, heading, request) if heading else [sheet]
    return [_Candidate(first, sheet.name, heading, line)] + [
        _Candidate(piece, sheet.name, _heading(piece, None, wanted), None) for piece in later
    ]


def _heading(sheet: Sheet, line: int | None, wanted: Sequence[Any]) -> Heading | None:
    with contextlib.suppress(InputError):  # it is raised again if the sheet is chosen
        return find_heading(sheet, line, wanted)
    return None


def _named(tables: list[_Candidate], sheets: list[Sheet], name: Any) -> int:
    """Return the position of the table that the user named or numbered."""
    names = [table.sheet.name for table in tables]
    if names == [""]:
        raise refusal("no-sheets", "This is a text file, which has no sheets. Leave {option.sheet} out.", "sheet")
    if sheets and sheets[0].name and not matches(names, str(name)):
        whole = choose_part([sheet.name for sheet in sheets], name, "sheet")
        return _only([position for position, table in enumerate(tables) if table.within == whole], tables)
    return names.index(choose_part(names, name, "sheet"))


def _inferred(tables: list[_Candidate], request: Request) -> list[int]:
    """Return the positions of the tables to read, where the user named none."""
    visible = {position: table for position, table in enumerate(tables) if not table.sheet.hidden}
    shown = [position for position, table in visible.items() if len(table.sheet)]
    damaged = [position for position, table in visible.items() if table.sheet.damage]
    fitting = {
        position: table.heading
        for position, table in visible.items()
        if request.columns and table.heading and table.heading.has(request.columns)
    }
    every = request.recipe.all_sheets or request.history.all_sheets or len(as_names(request.history.sheet)) > 1
    if damaged and (every or not (fitting if request.columns else shown)):
        return damaged  # reading it says what is wrong
    if not shown and any(len(table.sheet) for table in tables):
        text = "The workbook has only hidden sheets. Choose one with {option.sheet}."
        raise refusal("only-hidden-sheets", text, "sheet")
    if not shown:
        raise refusal("empty-file", "The file is empty.", "sheet")
    if every:
        names = list(dict.fromkeys(name for heading in fitting.values() for name in heading.names))
        return [
            each for each in shown if each in fitting or _holds_table(_first_rows(tables[each].sheet), names)
        ] or shown
    as_before = [each for each in fitting if matches(as_names(request.history.sheet), tables[each].sheet.name)]
    return [_only(as_before or list(fitting) or shown, tables)]


def _only(positions: list[int], tables: list[_Candidate]) -> int:
    """Return the one position, or refuse to choose among several."""
    if len(positions) == 1:
        return positions[0]
    names = Listed.first([tables[position].sheet.name for position in positions], 50, last=", ")
    remedy = (
        " Choose with {option.sheet}, or stack them with {option.all_sheets}; {option.by:sheet} then keeps them apart."
    )
    if len({tables[position].within for position in positions}) > 1:
        raise refusal("several-sheets", "The workbook has several sheets: {names!r}." + remedy, "sheet", names=names)
    text = "A second table starts in line {line}, with the heading again. The tables count as sheets: {names!r}."
    raise refusal("several-tables", text + remedy, "sheet", names=names, line=int(tables[positions[1]].sheet.lines[0]))


def _read(table: _Candidate, file: str, request: Request, *, alone: bool) -> Part:
    sheet, prefix = table.sheet, "" if alone else IN_SHEET
    if sheet.damage:
        raise InputError(sheet.damage, None if alone else "sheet")
    with refusals_prefixed(prefix, sheet=sheet.name):
        heading = table.heading or find_heading(sheet, table.heading_line, request.columns)
        part = find_table(sheet, file, heading, request, heading_was_given=table.heading_line is not None)
    warnings = [prefixed(warning, prefix, sheet=sheet.name) for warning in part.warnings]
    if sheet.hidden:
        text = "The sheet {sheet!r} was read, which the workbook hides."
        warnings.insert(0, Message("hidden-sheet", text, sheet=sheet.name))
    return replace(part, warnings=warnings)


def _passed_over(sheet: Sheet, file: str, names: list[str], request: Request) -> Part:
    """Return the account of a sheet that is not read. If it may hold counts and was not the user's choice, say so."""
    user_chose, rows, lines = request.recipe.sheet is not None, _first_rows(sheet), sheet.lines
    warnings = []
    if sheet.damage:
        text = "the sheet cannot be read" + f", and may hold counts. {_SAY_WHICH}" * (not user_chose)
        entry = Entry(NOT_SELECTED, Message("unread-sheet", text), inferred=not user_chose)
        warnings, lines = [prefixed(sheet.damage, "One sheet was not read. ")], np.ones(1, np.intp)
    elif not _holds_table(rows, names) and not _holds_result(rows, request.results):
        entry = harmless(NOTE, "in a sheet without a table of numbers", inferred=not user_chose)
    elif user_chose:
        entry = Entry(NOT_SELECTED, "another sheet was chosen")
    else:
        why = "it is hidden" if sheet.hidden else "another sheet fits the columns or the baseline"
        entry = Entry(
            NOT_SELECTED, Message("unread-sheet", f"the sheet was not read, as {why}. {_SAY_WHICH}"), inferred=True
        )
        text = f"The sheet {{sheet!r}} has numbers but was not read, as {why}. {_SAY_WHICH}."
        warnings = [Message("unread-sheet", text, sheet=sheet.name)]
    return Part(ledgers.blank(len(lines), (file, sheet.name), lines, entry), warnings=warnings)


def _first_rows(sheet: Sheet) -> list[SheetRow]:
    return [row_at(sheet, position) for position in range(min(len(sheet), _SAMPLED_ROWS))]


def _holds_result(rows: list[SheetRow], results: Sequence[Any]) -> bool:
    """Return whether the results' name has a number beside it, as in a form; or any cell stands for a count."""
    under_name: set[int] = set()
    for row in rows:
        for position, (cell, beside) in enumerate(zip(row.cells, [*row.cells[1:], ""], strict=True)):
            if (position in under_name and is_uncounted(cell)) or _stands_for_count(cell, beside):
                return True
            if cell != "" and matches(results, str(cell).rstrip(": ")):
                under_name.add(position)
                if is_number_like(beside) or is_uncounted(beside):
                    return True
    return False


def _stands_for_count(cell: Any, beside: Any) -> bool:
    """Return whether a cell is just "TNTC", ">300" or the like, and not a key to it with its meaning beside it."""
    if not is_uncounted(cell) or isinstance(cell, Unreadable) or re.search(r"[:=@#]|\w ?[<>]", cell):
        return False
    is_explained = len(str(beside).split()) > 1 and (is_uncounted(beside) or not re.search(r"\d|tntc", cell, re.I))
    return len(cell.split()) < 3 and not is_explained and not str(beside).startswith("=")


def _holds_table(rows: list[SheetRow], names: list[str]) -> bool:
    """Return whether a sheet has a table of numbers, and not just prose, or pairs such as "Operator" and a name."""
    numbered = [row for row in rows if any(map(is_number_like, row.filled)) and not row.is_field]
    if not numbered:
        return False
    if any(len(row.filled) > 2 for row in numbered):
        return True
    known = {*map(plain_name, names)}
    if any(not row.has_value and known.intersection(map(plain_name, row.filled)) for row in rows):
        return True
    columns = (
        [cell for cell in cells if cell != ""] for cells in zip_longest(*(row.cells for row in rows), fillvalue="")
    )
    return any(2 * sum(map(is_number_like, cells[1:] or cells)) > len(cells[1:]) for cells in columns)
