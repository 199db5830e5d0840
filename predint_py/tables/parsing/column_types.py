"""From a table of cells to a frame whose columns are numbers, dates or text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.messages import Message, message_of
from predint_py.tables.formats import sizes
from predint_py.tables.formats.columns import count_characters
from predint_py.tables.formats.sheet import Cells
from predint_py.tables.layout.places import prefixed
from predint_py.tables.layout.stacking import CellTable
from predint_py.tables.names import matches
from predint_py.tables.origin import in_other_unit, located
from predint_py.tables.parsing.cells import Column
from predint_py.tables.recipe import Recipe
from predint_py.tables.spelling.dates import day_comes_first

_SAMPLED = 2000


class Typed(NamedTuple):
    """A table whose columns have types."""

    frame: pd.DataFrame
    found: dict[str, Any]  # The decimal mark, the order of day and month, and the units of durations, where known.
    warnings: list[Message]


def typed(table: CellTable, recipe: Recipe, strict: Sequence[Any] | None, before: dict[str, Any], added: int) -> Typed:
    """Give each column its type.

    An ambiguous column stays text, unless it is among the `strict` ones; None stands for all columns of numbers.
    `before` is what the history's file showed. The last `added` columns are ours, and stay text.
    """
    sizes.check_text(sum(map(count_characters, table.columns)))  # merged cells and R's factors repeat their texts
    numbers = {file: number for number, file in enumerate(table.delimiters)}
    files = np.array([numbers[file] for file, _ in table.ledger.parts])[table.parts()]
    columns = _columns(table, np.arange(len(files)))
    own = columns[: len(columns) - added]
    by_file = (
        [_columns(table, np.flatnonzero(files == each)) for each in numbers.values()] if len(numbers) > 1 else [own]
    )
    numeric = [position for position, column in enumerate(own) if column.numeric]
    marks = [{mark for position in numeric for mark in each[position].marks} for each in by_file]
    found: dict[str, Any] = {"dayfirst": None}
    found["decimal"] = next(iter(marks[0])) if len(marks[0]) == 1 and marks.count(marks[0]) == len(marks) else None
    series: dict[int, pd.Series] = {}
    warnings: list[Message] = []
    for position, column in enumerate(own):
        try:
            if dates := column.as_dates(recipe.dayfirst, before.get("dayfirst")):
                series[position], warnings = dates[0], warnings + dates[1]
                if found["dayfirst"] is None:
                    found["dayfirst"] = day_comes_first(map(str, table.columns[position].values[:_SAMPLED]))
            elif column.numeric:
                pieces = [
                    _as_numbers(each[position], column, recipe, _likely_mark(each[position], proven, delimiter, before))
                    for each, proven, delimiter in zip(by_file, marks, table.delimiters.values(), strict=True)
                ]
                series[position] = pd.concat(pieces, ignore_index=True)
            else:
                warnings += column.about_footnotes()
        except InputError as error:
            fields = column.fields_of([error.fields["value"]]) if "rows" not in error.fields else {}
            message = prefixed(message_of(error), "", **fields)
            if error.option == "decimal" if strict is None else matches(strict, column.name):
                raise InputError(message, error.option) from None
            if strict is None:
                warnings.append(Message("left-as-text", "{problem} The column was left as text.", problem=message))
    if not any(marks) and len(by_file) == 1:
        delimiter = next(iter(table.delimiters.values()))
        by_size = {own[position].mark_by_size for position in numeric} - {
            None,
            "," if delimiter in (",", " ") else None,
        }
        found["decimal"] = by_size.pop() if len(by_size) == 1 else None
    if units := {column.name: column.unit for column in own if column.unit}:
        found["units"] = units
    values = [series[position] if position in series else column.as_text() for position, column in enumerate(columns)]
    return Typed(pd.concat(values, axis=1).set_axis(table.names, axis=1), found, warnings)


def _as_numbers(piece: Column, whole: Column, recipe: Recipe, likely_mark: str | None) -> pd.Series:
    """Return one file's share of a column as numbers, with durations in the unit of the whole column."""
    numbers = piece.as_numbers(recipe.decimal, likely_mark)
    return in_other_unit(numbers, piece.unit, whole.unit) if piece.unit and whole.unit else numbers


def _likely_mark(column: Column, proven: set[str], delimiter: str | None, before: dict[str, Any]) -> str | None:
    """Return the decimal mark of a column that proves none itself.

    It is the one that the rest of the file proves, the history's, the usual one for the delimiter, or the one that the
    size of the column's numbers suggests.
    """
    if len(proven) == 1:
        return next(iter(proven))
    if not proven and before.get("decimal") and before.get("delimiter") == delimiter:
        if not column.has_round_thousands(before["decimal"]):
            return str(before["decimal"])
    elif not proven and delimiter in (",", " ") and not column.may_have_thousands():
        return "."
    return column.mark_by_size


def _columns(table: CellTable, rows: Array) -> list[Column]:
    """Return the table's columns in these rows."""
    every = len(rows) == len(table.columns[0].codes)
    return [
        Column(
            name,
            cells if every else Cells(cells.codes[rows], cells.values),
            lambda own: located(table.ledger, rows[own]),
        )
        for name, cells in zip(table.names, table.columns, strict=True)
    ]
