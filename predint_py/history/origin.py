"""What a frame from `read_table` remembers of its files, also after the user has sorted or filtered it."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.history import ledger as ledgers
from predint_py.history.ledger import NOT_SELECTED, Entry, Ledger
from predint_py.messages import Row
from predint_py.tables.names import matches
from predint_py.tables.sheet import SECONDS, Cells

_KEY = "predint_origin"
_SAMPLED_ROWS = 500
_TAKEN_OUT = Entry(NOT_SELECTED, "taken out of the table after it was read")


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


class _Attribute(dict[str, Any]):
    """Holds an origin in a frame's attrs. pandas copies those at every step and writes them as JSON, and sees only
    the plain items.
    """

    origin: Origin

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


def rows_as_read(table: pd.DataFrame | pd.Series) -> Array | None:
    """Return each row's position in the frame that was read, or None if the index no longer tells that.

    An index may have been reset, so it is trusted only if a sample of the cells still agrees.
    """
    origin, index = origin_of(table), table.index
    if origin is None or index.dtype.kind != "i" or not len(index) or not index.is_unique:
        return None
    rows = index.to_numpy(int)
    if rows.min() < 0 or rows.max() >= len(origin.frame):
        return None
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    sample = np.unique(np.linspace(0, len(rows) - 1, _SAMPLED_ROWS).astype(int))
    shares = []
    for position, name in enumerate(frame.columns):
        if (before := _column_as_read(origin, name)) is not None:
            now, then = frame.iloc[sample, position], origin.frame.iloc[rows[sample], before]
            same = now.to_numpy(object, na_value=None) == then.to_numpy(object, na_value=None)
            same |= now.isna().to_numpy() & then.isna().to_numpy()
            shares.append((same.mean(), then.nunique()))
    telling = [share for share, distinct in shares if 2 * distinct > max(distinct for _, distinct in shares)]
    return rows if max(telling, default=len(rows) == len(origin.frame)) > 0.8 else None


def ledger_of(frame: pd.DataFrame) -> tuple[Ledger, Array]:
    """Return the ledger so far, and the position of each row of the frame in it."""
    origin, rows = origin_of(frame), rows_as_read(frame)
    if origin is None or rows is None:
        ledger = ledgers.blank(len(frame), (source_of(frame).get("name", ""), ""))
        if origin is not None:  # which rows these are is lost, but not what the reader set aside
            ledger = ledgers.joined([_set_aside(origin.ledger), ledger])
        at = np.arange(len(ledger) - len(frame), len(ledger))
    else:
        read = np.flatnonzero(origin.ledger.row)
        at = read[rows]
        ledger = origin.ledger.marked(np.delete(read, rows), _TAKEN_OUT)
    numbers = np.zeros(len(ledger), np.int32)
    numbers[at] = np.arange(1, len(frame) + 1)
    return replace(ledger, row=numbers), at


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
    rows = rows_as_read(values)
    if rows is None or not values.reset_index(drop=True).equals(
        origin.frame.iloc[rows, position].reset_index(drop=True)
    ):
        return None
    return Cells(origin.cells[position].codes[rows], origin.cells[position].values)


def _column_as_read(origin: Origin, name: Any) -> int | None:
    found = [position for position, own in enumerate(origin.frame.columns) if own == name]
    return found[0] if len(found) == 1 else None


def _set_aside(ledger: Ledger) -> Ledger:
    """Return the ledger of just those rows that never were in the table."""
    kept = np.flatnonzero(ledger.row == 0)
    content = {int(np.searchsorted(kept, position)): text for position, text in ledger.content.items()}
    arrays = {name: getattr(ledger, name)[kept] for name in ("part", "line", "row", "entry")}
    return replace(ledger, content=content, **arrays)
