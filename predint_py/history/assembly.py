"""From the tables of one or more files to one typed frame and its ledger."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.history import ledger as ledgers
from predint_py.history.cells import Column
from predint_py.history.layout import Part
from predint_py.history.ledger import SUMMARY, Entry, Ledger
from predint_py.history.recipe import Recipe
from predint_py.history.summaries import Evidence, find_summaries
from predint_py.tables.dates import day_comes_first
from predint_py.tables.names import matches, plain_name
from predint_py.tables.sheet import Cells

PLACES = ("file", "sheet")
_DATES_SAMPLED = 2000


class Table(NamedTuple):
    names: list[str]
    columns: list[Cells]
    ledger: Ledger
    delimiters: dict[str, str | None]  # by file
    merged: dict[str, Array]

    def parts(self) -> Array:
        return np.asarray(self.ledger.part[self.ledger.row > 0])

    def without(self, rows: Array, ledger: Ledger) -> "Table":
        kept, numbers = np.delete(np.arange(len(self.columns[0].codes)), rows), np.zeros_like(ledger.row)
        numbers[np.flatnonzero(ledger.row)[kept]] = np.arange(1, len(kept) + 1)
        return self._replace(
            columns=[Cells(column.codes[kept], column.values) for column in self.columns],
            ledger=replace(ledger, row=numbers),
            merged={name: marks[kept] for name, marks in self.merged.items()},
        )


class Typed(NamedTuple):
    frame: pd.DataFrame
    found: dict[str, Any]  # the decimal mark and the order of day and month, where the file proves them
    warnings: list[str]


def stack(parts: list[Part], wanted: Sequence[Any], places: Sequence[str]) -> Table:
    """Columns are matched by their names. `places` are those of `PLACES` to add."""
    ledger = ledgers.joined([part.ledger for part in parts])
    ledger = replace(ledger, row=np.where(ledger.row > 0, np.cumsum(ledger.row > 0, dtype=np.int32), 0))
    parts = [part for part in parts if part.names]
    sizes = [len(part.columns[0].codes) for part in parts]
    owned = [_by_name(part) for part in parts]
    names = {
        key: part.names[place] for part, own in zip(parts[::-1], owned[::-1], strict=True) for key, place in own.items()
    }
    names = {key: names[key] for own in owned for key in own}
    for part in parts if len(parts) > 1 else ():
        for name in (name for name in wanted if not matches([*part.names, *part.spans, *PLACES], name)):
            raise InputError(
                f"There is no column {name!r} in {ledgers.part_name(part.ledger.parts[0])}, whose columns are: "
                f"{', '.join(part.names[:20])}. Rename its column, or name the sheets to read with sheet.",
                "sheet",
            )
    columns = [
        _joined(
            [
                part.columns[own[key]] if key in own else _same("", size)
                for part, own, size in zip(parts, owned, sizes, strict=True)
            ]
        )
        for key in names
    ]
    merged = {
        name: np.concatenate([
            part.merged.get(part.names[own[key]] if key in own else "", np.zeros(size, bool))
            for part, own, size in zip(parts, owned, sizes, strict=True)
        ])
        for key, name in names.items()
        if any(matches(part.merged, name) for part in parts)
    }  # fmt: skip
    titles = list(names.values())
    for name in places:
        labels = (part.ledger.parts[0][PLACES.index(name)] for part in parts)
        columns.append(_joined([_same(label, size) for label, size in zip(labels, sizes, strict=True)]))
        titles.append(f"source_{name}" if matches(titles, name) else name)
    return Table(titles, columns, ledger, {part.ledger.parts[0][0]: part.delimiter for part in parts}, merged)


def typed(table: Table, recipe: Recipe, wanted: Sequence[Any], before: dict[str, Any], added: int = 0) -> Typed:
    """The last `added` columns are ours, and stay text. `before` is what the history's file showed."""
    files = np.array(
        [list(table.delimiters).index(file) if file in table.delimiters else 0 for file, _ in table.ledger.parts]
    )
    own_rows = [np.flatnonzero(files[table.parts()] == place) for place in range(len(table.delimiters))]
    whole = _columns(table, None)
    by_file = [whole] if len(own_rows) == 1 else [_columns(table, rows) for rows in own_rows]
    marks = [set().union(*(column.marks for column in columns)) for columns in by_file]
    found: dict[str, Any] = {
        "decimal": next(iter(marks[0])) if all(len(each) == 1 and each == marks[0] for each in marks) else None
    }
    series = []
    warnings: list[str] = []
    for place, column in enumerate(whole):
        values = None
        try:
            if place >= len(whole) - added:
                pass
            elif dates := column.as_dates(recipe.dayfirst, before.get("dayfirst")):
                values, warnings = dates[0], warnings + dates[1]
                texts = (cell for cell in table.columns[place].values[:_DATES_SAMPLED] if isinstance(cell, str))
                found["dayfirst"] = day_comes_first(texts) if found.get("dayfirst") is None else found["dayfirst"]
            elif column.numeric:
                pieces = [
                    own[place].as_numbers(recipe.decimal, _likely_mark(own[place], proven, delimiter, before))
                    for own, proven, delimiter in zip(by_file, marks, table.delimiters.values(), strict=True)
                ]
                values = pd.concat(pieces, ignore_index=True)
        except InputError as error:
            if matches(wanted, column.name) or (error.option == "decimal" and not wanted):
                raise
            warnings += [] if wanted else [f"{error} The column was left as text."]
        series.append(column.as_text() if values is None else values)
    return Typed(pd.concat(series, axis=1).set_axis(table.names, axis=1), found, warnings)


def without_summaries(table: Table, frame: pd.DataFrame, wanted: Sequence[Any]) -> tuple[Table, list[str]]:
    """Leave out the rows that are proven to be summaries. Shaping, which knows the counts' column, judges the rest."""
    numeric = [place for place in range(frame.shape[1]) if _holds_numbers(frame.iloc[:, place])]
    keys = [place for name in wanted for place in matches(table.names, name) if place in numeric]
    suspects = find_summaries(frame, list(dict.fromkeys(keys)) or numeric, table.parts())
    proven = [each for each in suspects if each.evidence == Evidence.PROVEN]
    if not proven or len(proven) == len(frame):
        return table, []
    ledger, rows = table.ledger, np.array([each.row for each in proven])
    at = np.flatnonzero(ledger.row)[rows]
    reasons = np.array([each.reason for each in proven], dtype=object)
    for reason in dict.fromkeys(reasons):
        ledger = ledger.marked(at[reasons == reason], Entry(SUMMARY, reason, True))
    content = {
        place: ledgers.as_content(column.values[column.codes[row]] for column in table.columns)
        for place, row in zip(at.tolist(), rows, strict=True)
    }
    where = ledgers.places(ledger, np.isin(np.arange(len(ledger)), at))
    finding = "a totals or summary row, left out (totals='keep' keeps it)"
    warning = f"{where[0].upper()}{where[1:]} ({content[at[0]][:40]!r}): {finding}."
    return table.without(rows, replace(ledger, content=ledger.content | content)), [warning]


def _holds_numbers(values: pd.Series) -> bool:
    if values.dtype != object:
        return bool(values.dtype.kind in "iuf" and values.notna().any())
    return bool(
        2 * values.head(_DATES_SAMPLED).map(lambda cell: isinstance(cell, int | float) and cell == cell).sum()
        >= min(values.count(), _DATES_SAMPLED)
    )


def _likely_mark(column: Column, proven: set[str], delimiter: str | None, before: dict[str, Any]) -> str | None:
    """The decimal mark where the column itself proves none: the file's, the history's, or that of its kind of file."""
    if proven:
        return next(iter(proven)) if len(proven) == 1 else None
    if before.get("decimal") and before.get("delimiter") == delimiter:
        return str(before["decimal"])
    return "." if delimiter in (",", " ") and not column.has_ambiguous_commas() else None


def _columns(table: Table, rows: Array | None) -> list[Column]:
    def place(row: int) -> str:
        here = table.ledger.row == (row if rows is None else rows[row]) + 1
        alone = len(table.ledger.parts) == 1
        return f"line {table.ledger.line[here][0]}" if alone else ledgers.places(table.ledger, here)

    return [
        Column(name, cells if rows is None else Cells(cells.codes[rows], cells.values), place)
        for name, cells in zip(table.names, table.columns, strict=True)
    ]


def _by_name(part: Part) -> dict[tuple[str, int], int]:
    seen: Counter[str] = Counter()
    found = {}
    for place, name in enumerate(map(plain_name, part.names)):
        found[name, seen[name]] = place
        seen[name] += 1
    return found


def _same(label: str, size: int) -> Cells:
    return Cells(np.zeros(size, np.int32), np.array([label], dtype=object))


def _joined(columns: list[Cells]) -> Cells:
    if len(columns) == 1:
        return columns[0]
    starts = np.cumsum([0, *(len(column.values) for column in columns)], dtype=np.int32)
    codes = [column.codes + start for column, start in zip(columns, starts, strict=False)]
    return Cells(np.concatenate(codes), np.concatenate([column.values for column in columns]))
