"""From a table of cells to a frame whose columns are numbers, dates or text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.history import ledger as ledgers
from predint_py.history.layout.stacking import Table
from predint_py.history.parsing.cells import Column
from predint_py.history.recipe import Recipe
from predint_py.tables.dates import day_comes_first
from predint_py.tables.names import matches
from predint_py.tables.sheet import Cells

_SAMPLED = 2000


class Typed(NamedTuple):
    frame: pd.DataFrame
    found: dict[str, Any]  # the decimal mark and the order of day and month, where the file proves them
    warnings: list[str]


def typed(table: Table, recipe: Recipe, strict: Sequence[Any] | None, before: dict[str, Any], added: int) -> Typed:
    """An ambiguous column stays text, unless it is among the `strict` ones; None stands for all columns of numbers.

    The last `added` columns are ours. `before` is what the history's file showed.
    """
    files = np.array([list(table.delimiters).index(file) for file, _ in table.ledger.parts])[table.parts()]
    whole = _columns(table, None)[: len(table.names) - added]
    by_file = [whole]
    if len(table.delimiters) > 1:
        by_file = [_columns(table, np.flatnonzero(files == place)) for place in range(len(table.delimiters))]
    marks = [
        {mark for own, all_ in zip(each, whole, strict=False) if all_.numeric for mark in own.marks} for each in by_file
    ]
    found: dict[str, Any] = {"dayfirst": None}
    found["decimal"] = next(iter(marks[0])) if len(marks[0]) == 1 and marks.count(marks[0]) == len(marks) else None
    series: dict[int, pd.Series] = {}
    warnings: list[str] = []
    for place, column in enumerate(whole):
        try:
            if dates := column.as_dates(recipe.dayfirst, before.get("dayfirst")):
                series[place], warnings = dates[0], warnings + dates[1]
                if found["dayfirst"] is None:
                    found["dayfirst"] = day_comes_first(map(str, table.columns[place].values[:_SAMPLED]))
            elif column.numeric:
                pieces = [
                    own[place].as_numbers(recipe.decimal, _likely_mark(own[place], proven, delimiter, before))
                    for own, proven, delimiter in zip(by_file, marks, table.delimiters.values(), strict=True)
                ]
                series[place] = pd.concat(pieces, ignore_index=True)
        except InputError as error:
            if error.option == "decimal" if strict is None else matches(strict, column.name):
                raise
            warnings += [f"{error} The column was left as text."] * (strict is None)
    columns = [*whole, *(Column(table.names[at], table.columns[at], str) for at in range(len(whole), len(table.names)))]
    values = [series[place] if place in series else column.as_text() for place, column in enumerate(columns)]
    return Typed(pd.concat(values, axis=1).set_axis(table.names, axis=1), found, warnings)


def _likely_mark(column: Column, proven: set[str], delimiter: str | None, before: dict[str, Any]) -> str | None:
    """The decimal mark where the column itself proves none: the file's, the history's, or that of its kind of file."""
    if proven:
        return next(iter(proven)) if len(proven) == 1 else None
    if before.get("decimal") and before.get("delimiter") == delimiter:
        return None if column.has_round_thousands(before["decimal"]) else str(before["decimal"])
    return "." if delimiter in (",", " ") and not column.may_have_thousands() else None


def _columns(table: Table, rows: Array | None) -> list[Column]:
    def place(row: int) -> str:
        here = table.ledger.row == (row if rows is None else rows[row]) + 1
        alone = len(table.ledger.parts) == 1
        return f"line {table.ledger.line[here][0]}" if alone else ledgers.places(table.ledger, here)

    return [
        Column(name, cells if rows is None else Cells(cells.codes[rows], cells.values), place)
        for name, cells in zip(table.names, table.columns, strict=True)
    ]
