"""From the tables of one or more files to one table of cells, and its ledger."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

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
#: A column of a table takes about as much memory as so many cells, even if it has few rows.
_CELLS_PER_COLUMN = 100

#: What matches a column with those of other tables: its plain name, and how often that name came before it.
_Key: TypeAlias = tuple[str, int]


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
        """Return the table without the rows at these positions. `ledger` already says why they are left out.

        The ledger's `row` has each line's row in the table, from 1, or 0 for any other line. It is numbered anew.
        """
        kept = np.delete(np.arange(len(self.columns[0].codes)), rows)
        numbers = np.zeros_like(ledger.row)
        numbers[np.flatnonzero(ledger.row)[kept]] = np.arange(1, len(kept) + 1)
        return self._replace(
            columns=[Cells(column.codes[kept], column.values) for column in self.columns],
            ledger=replace(ledger, row=numbers),
            doubts={name: marks[kept] for name, marks in self.doubts.items()},
        )


def stack(parts: list[Part], wanted: Sequence[Any], places: Sequence[str]) -> CellTable:
    """Put tables under each other, matching their columns by name. `places` are those of `PLACES` to add.

    A column has the name that its first table gives it, and is empty in the rows of a table that lacks it.

    An added column is called "source_file" or "source_sheet" if a table has its usual name already. Of several tables,
    one that lacks a `wanted` column is refused, and so are tables with too few columns in common.
    """
    ledger = ledgers.joined([part.ledger for part in parts])
    in_table = ledger.row > 0
    # Each part numbers its own rows from 1, and has 0 for its other lines. Number the rows through all the parts.
    ledger = replace(ledger, row=np.where(in_table, np.cumsum(in_table, dtype=np.int32), 0))

    tables = [part for part in parts if part.names]  # A part that is not read has no columns.
    positions = [_positions_by_key(table) for table in tables]
    name_by_key: dict[_Key, str] = {}
    for table, position_by_key in zip(tables, positions, strict=True):
        for key, position in position_by_key.items():
            name_by_key.setdefault(key, table.names[position])
    if len(tables) > 1:
        _check_wanted(tables, wanted)
        _check_size(tables, len(name_by_key))

    columns = []
    doubts = {}
    for key, name in name_by_key.items():
        in_each_table = [position_by_key.get(key) for position_by_key in positions]
        columns.append(_stacked_cells(tables, in_each_table))
        if any(matches(table.doubts, name) for table in tables):
            doubts[name] = _stacked_doubts(tables, in_each_table)

    names = list(name_by_key.values())
    for place in places:
        columns.append(_column_of_places(tables, place))
        names.append(f"source_{place}" if matches(names, place) else place)
    delimiters = {table.file_and_sheet[0]: table.delimiter for table in tables}
    return CellTable(names, columns, ledger, delimiters, doubts)


def _positions_by_key(table: Part) -> dict[_Key, int]:
    """Return each column's position by its key. Two columns "Dose" have the keys ("dose", 0) and ("dose", 1)."""
    times_before: Counter[str] = Counter()
    positions = {}
    for position, name in enumerate(table.names):
        plain = plain_name(name)
        positions[plain, times_before[plain]] = position
        times_before[plain] += 1
    return positions


def _check_wanted(tables: list[Part], wanted: Sequence[Any]) -> None:
    """Refuse a table that lacks a column which will be used."""
    for table in tables:
        for name in wanted:
            if not matches([*table.names, *table.spans, *PLACES], name):
                raise refusal(
                    "no-column-in-part",
                    "There is no column {column!r} in {part}, whose columns are: {names}. Rename its column, or name "
                    "the sheets to read with {option.sheet}.",
                    "sheet",
                    column=name,
                    part=ledgers.part_name(table.file_and_sheet),
                    names=Listed.first(table.names, 20, last=", "),
                )


def _check_size(tables: list[Part], columns: int) -> None:
    """Refuse tables whose stack, with so many columns, would be vast and nearly empty."""
    area = columns * sum(table.size + _CELLS_PER_COLUMN for table in tables)
    cells = sum(table.size * len(table.names) for table in tables)
    if not fits(area, cells):
        text = "The sheets or files have too few columns in common to be stacked. Choose some with {option.sheet}."
        raise refusal("too-many-columns", text, "sheet")


def _stacked_cells(tables: list[Part], positions: list[int | None]) -> Cells:
    """Return one column of the stack. `positions` has its position in each table, or None where a table lacks it."""
    pieces = []
    for table, position in zip(tables, positions, strict=True):
        if position is None:
            pieces.append(_same("", table.size))
        else:
            pieces.append(table.columns[position])
    return _joined(pieces)


def _stacked_doubts(tables: list[Part], positions: list[int | None]) -> Array:
    """Return the doubts about the column that `_stacked_cells` returns."""
    pieces = []
    for table, position in zip(tables, positions, strict=True):
        if position is not None and table.names[position] in table.doubts:
            pieces.append(table.doubts[table.names[position]])
        else:
            pieces.append(np.zeros(table.size, np.int8))
    return np.concatenate(pieces)


def _column_of_places(tables: list[Part], place: str) -> Cells:
    """Return the column that has each row's "file", or its "sheet"."""
    which = PLACES.index(place)
    return _joined([_same(table.file_and_sheet[which], table.size) for table in tables])


def _same(label: str, size: int) -> Cells:
    """Return a column with one label in every row."""
    return Cells(np.zeros(size, np.int32), np.array([label], dtype=object))


def _joined(columns: list[Cells]) -> Cells:
    """Return these columns under each other. Their values are joined too, so each code grows by the values before."""
    if len(columns) == 1:
        return columns[0]
    codes = []
    values_before = 0
    for column in columns:
        codes.append(column.codes + np.int32(values_before))
        values_before += len(column.values)
    return Cells(np.concatenate(codes), np.concatenate([column.values for column in columns]))


def repeated_rows(table: CellTable, frame: pd.DataFrame) -> list[Message]:
    """Return a warning if two files or sheets overlap.

    They are taken to overlap if three consecutive rows are each the same as some row of an earlier file or sheet. A
    table of nothing but numbers gives no warning, since its rows can be alike by chance.
    """
    parts = table.parts()
    from_files = frame.loc[:, [name not in PLACES for name in table.names]]
    is_one_part = parts.min() == parts.max()
    has_only_numbers = all(dtype.kind in "iufb" for dtype in from_files.dtypes)  # Integers, floats or truth values.
    if is_one_part or has_only_numbers:
        return []
    hashes = pd.Series(pd.util.hash_pandas_object(from_files.astype(str), index=False).to_numpy())
    part_where_first_seen = pd.Series(parts).groupby(hashes).transform("first")
    came_before = (part_where_first_seen != parts).to_numpy()
    three_in_a_row = came_before[2:] & came_before[1:-1] & came_before[:-2]
    if not three_in_a_row.any():
        return []
    row_numbers = np.flatnonzero(came_before) + 1  # The ledger counts rows from 1.
    where = ledgers.places(table.ledger, np.isin(table.ledger.row, row_numbers), most=3)
    text = "Some rows are the same as in an earlier file or sheet, and were read twice: {places}."
    return [Message("repeated-rows", text, places=where)]
