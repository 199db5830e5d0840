"""What a frame from `read_table` remembers of its files, also after the user has sorted or filtered it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.messages import Message, Row
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats.sheet import SECONDS, Cells
from predint_py.tables.ledger import NOT_SELECTED, Entry, Ledger
from predint_py.tables.names import matches
from predint_py.tables.row_identity import RowIdentity, index_as_positions

_KEY = "predint_origin"
TAKEN_OUT = Entry(NOT_SELECTED, "taken out of the table after it was read")


class Doubt(IntEnum):
    """Why a number in a workbook cannot be used as it stands."""

    MERGED = 1
    STRUCK = 2
    STALE = 3


@dataclass(frozen=True, eq=False)
class Origin:
    """A table as it was read, and all that is known of where its rows and cells came from."""

    frame: pd.DataFrame  # as it was read
    ledger: Ledger
    source: dict[str, Any]  # plain data: names, checksums, the reader's options, what it detected, its warnings
    cells: list[Cells] = field(default_factory=list)  # each column as written
    doubts: dict[str, Array] = field(default_factory=dict)  # by column, the `Doubt` about each row's number, or 0
    spans: dict[str, list[str]] = field(default_factory=dict)  # a heading over several columns, and their names
    suspects: dict[int, Any] = field(default_factory=dict)  # rows that stood among summaries, and why that shows
    #: Where what is struck out or hidden was left out: a function that reads the same files with all of it.
    read_again: Callable[[], pd.DataFrame] | None = None


class _Attribute(dict[str, Any]):
    """Holds an origin in a frame's attrs. pandas copies those at every step and writes them as JSON, and sees only
    the plain items.
    """

    origin: Origin
    identity: RowIdentity | None = None  # Of the frame that `identified` returned, and of its columns.

    def __deepcopy__(self, memo: Any) -> "_Attribute":
        return self


def attached(origin: Origin) -> pd.DataFrame:
    """Return a copy of the frame that was read, which remembers its origin."""
    return _attach(origin.frame.copy(), origin)


def _attach(frame: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    frame.attrs[_KEY] = attribute = _Attribute(origin.source)
    attribute.origin = origin
    return frame


def origin_of(table: pd.DataFrame | pd.Series) -> Origin | None:
    """Return a table's origin, or None if it did not come from `read_table`."""
    return getattr(table.attrs.get(_KEY), "origin", None)


def source_of(table: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """Return the plain data about a table's files: names, checksums, options, findings and warnings."""
    origin = origin_of(table)
    return origin.source if origin else {}


def identified(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame such that each of its columns knows as much about its rows as the whole frame does.

    One column can seldom prove which rows it holds, since its values repeat.
    """
    identity = _identity_of(frame)
    if identity is None:
        return frame
    frame = frame.copy(deep=False)
    _attach(frame, frame.attrs[_KEY].origin).attrs[_KEY].identity = identity
    return frame


def _identity_of(table: pd.DataFrame | pd.Series) -> RowIdentity | None:
    origin = origin_of(table)
    if origin is None:
        return None
    known: RowIdentity | None = table.attrs[_KEY].identity
    if known is not None and table.index.is_(known.frame.index):
        return known
    return RowIdentity(table.to_frame() if isinstance(table, pd.Series) else table, origin.frame)


def rows_as_read(table: pd.DataFrame | pd.Series) -> Array | None:
    """Return each row's position in the frame that was read, or None unless the index and the cells prove it."""
    identity = _identity_of(table)
    return None if identity is None else identity.rows


def rows_taken_out(frame: pd.DataFrame) -> pd.DataFrame | None:
    """Return the rows that were read and that the frame no longer has, with the index that they were read with.

    Where the rows have lost their identity, they are matched by the columns that are still as they were read. Of rows
    that are equal in every cell, the last are then taken to be the ones that are gone. The answer is None if the
    frame did not come from `read_table`, or if it cannot be told what the missing rows held.
    """
    identity = _identity_of(frame)
    positions = None if identity is None else identity.taken_out()
    if identity is None or positions is None:
        return None
    return identity.as_read.iloc[positions]


def doubtful_cells(values: pd.Series, doubt: Doubt) -> Array:
    """Return which cells of a column are under this doubt. Where their rows are not known, it is all that may be."""
    origin, identity = origin_of(values), _identity_of(values)
    doubtful = np.zeros(len(values), bool)
    if origin is None or identity is None:
        return doubtful
    for name, doubts in origin.doubts.items():
        if (doubts == doubt).any() and (name == values.name or _is_renamed(values, origin, name)):
            doubtful |= identity.could_be(doubts == doubt)
    return doubtful


def _is_renamed(values: pd.Series, origin: Origin, name_as_read: str) -> bool:
    """Return whether a column has a new name, and only cells of the column that was read under this one."""
    position = _column_as_read(origin, name_as_read)
    if position is None or values.name in list(origin.frame.columns):
        return False
    as_read, rows = origin.frame.iloc[:, position], rows_as_read(values)
    if rows is None:
        return bool(values.isin(as_read).all())
    return _has_cells(values, as_read.iloc[rows])


def suspects_in(frame: pd.DataFrame) -> tuple[dict[int, Any], list[Message]]:
    """Return the suspects by their position in the frame, and a warning about each that it may hold somewhere."""
    origin, identity = origin_of(frame), _identity_of(frame)
    placed: dict[int, Any] = {}
    warnings: list[Message] = []
    if origin is None or identity is None:
        return placed, warnings
    for row, (evidence, reason) in origin.suspects.items():
        if (position := identity.place_of(row)) is not None:
            placed[position] = evidence, reason
        elif identity.could_be(np.arange(len(origin.frame)) == row).any():
            text = (
                "In the table as it was read, {row} looks like a totals row: {reason}. The table has been changed so "
                "that this row cannot be found. If it is still there, it is used like the others."
            )
            warnings.append(Message("summary-row-lost", text, row=located(origin.ledger, [row])[0], reason=reason))
    return placed, warnings


def ledger_of(frame: pd.DataFrame) -> tuple[Ledger, Array]:
    """Return the ledger so far, and the position of each row of the frame in it."""
    origin, rows = origin_of(frame), rows_as_read(frame)
    if origin is not None and rows is not None:
        read = np.flatnonzero(origin.ledger.row)
        at = read[rows]
        ledger = origin.ledger.marked(np.delete(read, rows), TAKEN_OUT)
    else:
        ledger = ledgers.blank(len(frame)) if origin is None else _ledger_without_lines(origin, len(frame))
        at = np.arange(len(ledger) - len(frame), len(ledger))
    numbers = np.zeros(len(ledger), np.int32)
    numbers[at] = np.arange(1, len(frame) + 1)
    return replace(ledger, row=numbers), at


def _ledger_without_lines(origin: Origin, rows: int) -> Ledger:
    """Return the ledger of a frame whose rows have lost their identity. They are its last `rows`.

    It is still known what the reader set aside, and how many rows the frame lacks.
    """
    parts = np.unique(origin.ledger.part[origin.ledger.row > 0])
    part = origin.ledger.parts[parts[0]] if len(parts) == 1 else (origin.source.get("name", ""), "")
    taken_out = ledgers.blank(max(len(origin.frame) - rows, 0), part, entry=TAKEN_OUT)
    return ledgers.joined([_set_aside(origin.ledger), taken_out, ledgers.blank(rows, part)])


def located(ledger: Ledger, rows: Array | list[int]) -> list[Row]:
    """Return these rows of the table that was read as fields of a message, each with its line, file and sheet."""
    positions = np.flatnonzero(ledger.row)[rows].tolist() if ledger.row.any() else []
    found = [Row(int(ledger.row[at]), int(ledger.line[at]), *ledger.parts[ledger.part[at]]) for at in positions]
    return found or [Row(int(row) + 1) for row in rows]


def in_other_unit(durations: pd.Series, own_unit: str, unit: str) -> pd.Series:
    """Return numbers of one unit of time in another. Text among them stays."""
    if own_unit == unit:
        return durations
    return durations.map(lambda cell: cell * SECONDS[own_unit] / SECONDS[unit] if is_number(cell) else cell)


def in_units(frame: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    """Return a frame whose durations are in these units, by column: those that the history had."""
    origin, own_units = origin_of(frame), source_of(frame).get("found", {}).get("units", {})

    def converted(table: pd.DataFrame) -> pd.DataFrame:
        for name, unit in units.items():
            for column in table.columns[matches(table.columns, name)] if table.columns.is_unique else ():
                if table[column].dtype.kind == "m":
                    table = table.assign(**{column: table[column].dt.total_seconds() / SECONDS[unit]})
                elif column in own_units:
                    table = table.assign(**{column: in_other_unit(table[column], own_units[column], unit)})
        return table

    frame = converted(frame)
    if origin is not None and units and own_units:
        found = origin.source["found"] | {"units": own_units | units}
        _attach(frame, replace(origin, frame=converted(origin.frame), source=origin.source | {"found": found}))
    return frame


def as_written(values: pd.Series) -> Cells:
    """Return the column's distinct values, each as its file has it where that is known. Empty cells have code -1."""
    codes, distinct = pd.factorize(values)
    cells = np.array(distinct.astype(object), dtype=object)
    origin = origin_of(values)
    if origin and origin.cells and (position := _column_as_read(origin, values.name)) is not None:
        before, written = origin.frame.iloc[:, position], origin.cells[position]
        firsts = np.flatnonzero(~before.duplicated())
        found = pd.Index(before.iloc[firsts]).get_indexer(distinct)
        cells[found >= 0] = written.values[written.codes[firsts[found[found >= 0]]]]
    return Cells(codes, cells)


def by_row(values: pd.Series) -> Cells | None:
    """Return each row's cell as its file has it, or None where that is not known."""
    origin = origin_of(values)
    if origin is None or not origin.cells or (position := _column_as_read(origin, values.name)) is None:
        return None
    # No line is named here, so it is enough that the index leads to the same value in every row.
    rows = index_as_positions(values.index, len(origin.frame))
    if rows is None or not _has_cells(values, origin.frame.iloc[rows, position]):
        return None
    return Cells(origin.cells[position].codes[rows], origin.cells[position].values)


def _has_cells(values: pd.Series, as_read: pd.Series) -> bool:
    return bool(values.reset_index(drop=True).equals(as_read.reset_index(drop=True)))


def _column_as_read(origin: Origin, name: Any) -> int | None:
    found = [position for position, own in enumerate(origin.frame.columns) if own == name]
    return found[0] if len(found) == 1 else None


def _set_aside(ledger: Ledger) -> Ledger:
    """Return the ledger of just those rows that never were in the table."""
    kept = np.flatnonzero(ledger.row == 0)
    content = {int(np.searchsorted(kept, position)): text for position, text in ledger.content.items()}
    arrays = {name: getattr(ledger, name)[kept] for name in ("part", "line", "row", "entry")}
    return replace(ledger, content=content, **arrays)
