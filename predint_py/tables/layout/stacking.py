"""From the tables of one or more files to one table of cells, and its ledger."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import mul
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Listed, Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats.sheet import Cells
from predint_py.tables.formats.sizes import fits
from predint_py.tables.layout.table_region import Part
from predint_py.tables.ledger import Ledger
from predint_py.tables.names import matches, plain_name

#: The columns that stacking adds, to say where each row came from.
PLACES = ("file", "sheet")


class CellTable(NamedTuple):
    """The cells of one or more tables under one heading, before the columns have types."""

    names: list[str]
    columns: list[Cells]
    ledger: Ledger
    delimiters: dict[str, str | None]  # by file
    doubts: dict[str, Array]  # By column, the `Doubt` about each row's number, or 0.
    suspects: Mapping[int, Any] = MappingProxyType({})  # rows that may be summaries, and why

    def parts(self) -> Array:
        """Return, for each row, the position of its file or sheet in the ledger's `parts`."""
        return np.asarray(self.ledger.part[self.ledger.row > 0])

    def without(self, rows: Array, ledger: Ledger) -> "CellTable":
        """Return the table without these rows. The `ledger` has their new fates."""
        kept, numbers = np.delete(np.arange(len(self.columns[0].codes)), rows), np.zeros_like(ledger.row)
        numbers[np.flatnonzero(ledger.row)[kept]] = np.arange(1, len(kept) + 1)
        return self._replace(
            columns=[Cells(column.codes[kept], column.values) for column in self.columns],
            ledger=replace(ledger, row=numbers),
            doubts={name: marks[kept] for name, marks in self.doubts.items()},
        )


def stack(parts: list[Part], wanted: Sequence[Any], places: Sequence[str]) -> CellTable:
    """Put tables under each other, matching their columns by name. `places` are those of `PLACES` to add."""
    ledger = ledgers.joined([part.ledger for part in parts])
    ledger = replace(ledger, row=np.where(ledger.row > 0, np.cumsum(ledger.row > 0, dtype=np.int32), 0))
    parts = [part for part in parts if part.names]
    sizes = [len(part.columns[0].codes) for part in parts]
    owned = [_by_name(part) for part in parts]
    names = {
        key: part.names[position]
        for part, own in zip(parts[::-1], owned[::-1], strict=True)
        for key, position in own.items()
    }
    names = {key: names[key] for own in owned for key in own}
    for part in parts if len(parts) > 1 else ():
        for name in (name for name in wanted if not matches([*part.names, *part.spans, *PLACES], name)):
            raise refusal(
                "no-column-in-part",
                "There is no column {column!r} in {part}, whose columns are: {names}. Rename its column, or name the "
                "sheets to read with {option.sheet}.",
                "sheet",
                column=name,
                part=ledgers.part_name(part.ledger.parts[0]),
                names=Listed.first(part.names, 20, last=", "),
            )
    area = sum(sizes) * len(names)
    if len(parts) > 1 and not fits(area + 100 * len(parts) * len(names), sum(map(mul, sizes, map(len, owned)))):
        text = "The sheets or files have too few columns in common to be stacked. Choose some with {option.sheet}."
        raise refusal("too-many-columns", text, "sheet")
    columns = [
        _joined(
            [
                part.columns[own[key]] if key in own else _same("", size)
                for part, own, size in zip(parts, owned, sizes, strict=True)
            ]
        )
        for key in names
    ]
    doubts = {
        name: np.concatenate([
            part.doubts.get(part.names[own[key]] if key in own else "", np.zeros(size, np.int8))
            for part, own, size in zip(parts, owned, sizes, strict=True)
        ])
        for key, name in names.items()
        if any(matches(part.doubts, name) for part in parts)
    }  # fmt: skip
    titles = list(names.values())
    for name in places:
        labels = (part.ledger.parts[0][PLACES.index(name)] for part in parts)
        columns.append(_joined([_same(label, size) for label, size in zip(labels, sizes, strict=True)]))
        titles.append(f"source_{name}" if matches(titles, name) else name)
    return CellTable(titles, columns, ledger, {part.ledger.parts[0][0]: part.delimiter for part in parts}, doubts)


def _by_name(part: Part) -> dict[tuple[str, int], int]:
    """Return each column's position by its plain name, and by how often that name came before it."""
    seen: Counter[str] = Counter()
    found = {}
    for position, name in enumerate(map(plain_name, part.names)):
        found[name, seen[name]] = position
        seen[name] += 1
    return found


def _same(label: str, size: int) -> Cells:
    """Return a column with one label in every row."""
    return Cells(np.zeros(size, np.int32), np.array([label], dtype=object))


def _joined(columns: list[Cells]) -> Cells:
    if len(columns) == 1:
        return columns[0]
    starts = np.cumsum([0, *(len(column.values) for column in columns)], dtype=np.int32)
    codes = [column.codes + start for column, start in zip(columns, starts, strict=False)]
    return Cells(np.concatenate(codes), np.concatenate([column.values for column in columns]))


def repeated_rows(table: CellTable, frame: pd.DataFrame) -> list[Message]:
    """Return a warning if two files or sheets overlap. Rows of bare numbers can be alike by chance."""
    parts, own = table.parts(), frame.loc[:, [name not in PLACES for name in table.names]]
    if not np.ptp(parts) or all(dtype.kind in "iufb" for dtype in own.dtypes):
        return []
    rows = pd.Series(pd.util.hash_pandas_object(own.astype(str), index=False).to_numpy())
    again = (pd.Series(parts).groupby(rows).transform("first") != parts).to_numpy()
    runs = again[2:] & again[1:-1] & again[:-2]
    if not runs.any():
        return []
    where = ledgers.places(table.ledger, np.isin(table.ledger.row, np.flatnonzero(again) + 1), 3)
    text = "Some rows are the same as in an earlier file or sheet, and were read twice: {places}."
    return [Message("repeated-rows", text, places=where)]
