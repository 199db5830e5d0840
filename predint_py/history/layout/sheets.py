"""Which sheets of a file are read, and the account of those that are not."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from predint_py._arguments import is_number
from predint_py.errors import InputError
from predint_py.history import ledger as ledgers
from predint_py.history.layout.heading import Heading, find_heading, row_at
from predint_py.history.layout.repeated_headings import split
from predint_py.history.layout.table_region import Part, find_table
from predint_py.history.ledger import FAILS, NOT_SELECTED, NOTE, QUALIFIES, Entry
from predint_py.history.recipe import Recipe, as_names
from predint_py.tables.names import choose_part, matches
from predint_py.tables.sheet import Sheet, Unreadable
from predint_py.tables.spelling import is_numeral, is_uncounted

_SAMPLED_ROWS = 200


class _Table(NamedTuple):
    sheet: Sheet
    within: str  # the name of the whole sheet, which may hold several tables
    heading: Heading | None
    line: int | None  # of the heading, where the user gave it


def read_parts(sheets: list[Sheet], file: str, recipe: Recipe, wanted: Sequence[Any], before: Recipe) -> list[Part]:
    """A part for each table; one that is not read has no columns. `before` is how the history was read."""
    tables = [table for sheet in sheets for table in _tables(sheet, recipe.header, before.header, wanted)]
    if recipe.sheet is not None:
        chosen = [_named(tables, sheets, name) for name in as_names(recipe.sheet)]
        if len({*chosen}) < len(chosen):
            raise InputError("sheet names one sheet twice, which would count its rows twice.", "sheet")
    else:
        chosen = _inferred(tables, recipe.all_sheets, wanted, before)
    parts = [_read(tables[place], file, wanted, alone=len(tables) == 1) for place in chosen]
    names = [name for part in parts for name in part.names]
    others = [table.sheet for place, table in enumerate(tables) if place not in chosen and len(table.sheet)]
    return parts + [_passed_over(sheet, file, names, wanted, told=recipe.sheet is not None) for sheet in others]


def table_names(sheets: list[Sheet]) -> list[str]:
    return [table.sheet.name for sheet in sheets if len(sheet) for table in _tables(sheet, None, None, ())]


def _tables(sheet: Sheet, line: int | None, line_before: int | None, wanted: Sequence[Any]) -> list[_Table]:
    heading = _heading(sheet, line, wanted)
    if line is None and line_before and not (heading and heading.has(wanted)):
        like_history = _heading(sheet, line_before, wanted)
        heading = like_history if like_history and like_history.has(wanted) else heading
    pieces = split(sheet, heading, wanted) if heading else [sheet]
    return [_Table(pieces[0], sheet.name, heading, line)] + [
        _Table(piece, sheet.name, _heading(piece, None, wanted), None) for piece in pieces[1:]
    ]


def _heading(sheet: Sheet, line: int | None, wanted: Sequence[Any]) -> Heading | None:
    with contextlib.suppress(InputError):  # it is raised again if the sheet is chosen
        return find_heading(sheet, line, wanted)
    return None


def _named(tables: list[_Table], sheets: list[Sheet], name: Any) -> int:
    names = [table.sheet.name for table in tables]
    if names == [""]:
        raise InputError("This is a text file, which has no sheets. Leave sheet out.", "sheet")
    if sheets[0].name and not matches(names, str(name)):
        whole = choose_part([sheet.name for sheet in sheets], name, "sheet")
        return _only([place for place, table in enumerate(tables) if table.within == whole], tables)
    return names.index(choose_part(names, name, "sheet"))


def _inferred(tables: list[_Table], every: bool | None, wanted: Sequence[Any], before: Recipe) -> list[int]:
    shown = [place for place, table in enumerate(tables) if len(table.sheet) and not table.sheet.hidden]
    fitting = [place for place in shown if wanted and (heading := tables[place].heading) and heading.has(wanted)]
    if not shown:
        raise InputError("The file is empty." if not any(len(each.sheet) for each in tables) else _ALL_HIDDEN, "sheet")
    if every or before.all_sheets or len(as_names(before.sheet)) > 1:
        names = [name for place in fitting if (heading := tables[place].heading) for name in heading.names]
        return [place for place in shown if place in fitting or _holds_table(tables[place].sheet, names)] or shown
    as_before = [place for place in fitting if matches(as_names(before.sheet), tables[place].sheet.name)]
    return [_only(as_before or fitting or shown, tables)]


_ALL_HIDDEN = "The workbook has only hidden sheets. Choose one with sheet."


def _only(places: list[int], tables: list[_Table]) -> int:
    if len(places) == 1:
        return places[0]
    names = ", ".join(repr(tables[place].sheet.name) for place in places)
    found = f"The workbook has several sheets: {names}."
    if len({tables[place].within for place in places}) == 1:
        line = tables[places[1]].sheet.lines[0]
        found = f"A second table starts in line {line}, with the heading again. The tables count as sheets: {names}."
    raise InputError(
        f"{found} Choose with sheet, or stack them with all_sheets; by='sheet' then keeps them apart.", "sheet"
    )


def _read(table: _Table, file: str, wanted: Sequence[Any], *, alone: bool) -> Part:
    sheet = table.sheet
    where = f"Sheet {sheet.name!r}: " * (not alone)
    try:
        heading = table.heading or find_heading(sheet, table.line, wanted)
        part = find_table(sheet, file, heading, wanted, told=table.line is not None)
    except InputError as error:
        raise InputError(f"{where}{error}", error.option) from None
    hidden = [f"The sheet {sheet.name!r} was read, which the workbook hides."] * sheet.hidden
    return replace(part, warnings=hidden + [where + text for text in part.warnings])


def _passed_over(sheet: Sheet, file: str, names: list[str], wanted: Sequence[Any], *, told: bool) -> Part:
    warnings = []
    if not _holds_table(sheet, names) and not _holds_count(sheet, wanted[:1]):
        entry = Entry(NOTE, "in a sheet without a table of numbers", not told)
    elif told:
        entry = Entry(NOT_SELECTED, "another sheet was chosen", False, QUALIFIES)
    else:
        why = "it is hidden" if sheet.hidden else "another sheet fits the columns or the baseline"
        entry = Entry(NOT_SELECTED, f"the sheet was not read, as {why}. Say which to read with sheet", True, FAILS)
        warnings = [f"The sheet {sheet.name!r} has numbers but was not read, as {why}. Say which to read with sheet."]
    return Part([], [], ledgers.blank(len(sheet), (file, sheet.name), sheet.lines, entry), None, warnings, {}, {})


def _holds_count(sheet: Sheet, count: Sequence[Any]) -> bool:
    """Whether the name of the counts has a number beside it, as in a form, or a count's stand-in under it."""
    rows = [sheet.row(place) for place in range(min(len(sheet), _SAMPLED_ROWS))]
    for line, cells in enumerate(rows):
        for place in (place for place, cell in enumerate(cells) if matches(count, str(cell).rstrip(": "))):
            beside, under = cells[place + 1 : place + 2], [row[place] for row in rows[line + 1 :]]
            if any(is_number(cell) or is_numeral(cell) for cell in beside) or any(map(is_uncounted, beside + under)):
                return True
    return False


def _holds_table(sheet: Sheet, names: list[str]) -> bool:
    """Otherwise the sheet has prose, or pairs such as "Operator" and a name of which few are numbers."""

    def number(cell: Any) -> bool:
        return is_number(cell) or is_numeral(cell) or isinstance(cell, Unreadable)

    rows = [row_at(sheet, place) for place in range(min(len(sheet), _SAMPLED_ROWS))]
    numbered = [row for row in rows if any(map(number, row.filled)) and not str(row.filled[0]).endswith(":")]
    if not numbered:
        return False
    if any(len(row.filled) > 2 for row in numbered):
        return True
    if any(not row.has_value and any(matches(names, cell) for cell in row.filled) for row in rows):
        return True
    columns = ([cell for cell in column.values[column.codes[:_SAMPLED_ROWS]] if cell != ""] for column in sheet.columns)
    return any(2 * sum(map(number, cells[1:] or cells)) > len(cells[1:]) for cells in columns)
