"""What a frame from `read_table` remembers of its files, also after the user has sorted or filtered it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.history import ledger as ledgers
from predint_py.history.ledger import NOT_SELECTED, Entry, Ledger
from predint_py.tables.sheet import Cells

_KEY = "predint_origin"
_SAMPLED_ROWS = 500
_TAKEN_OUT = Entry(NOT_SELECTED, "taken out of the table after it was read")


@dataclass(frozen=True, eq=False)
class Origin:
    frame: pd.DataFrame  # as it was read
    ledger: Ledger
    source: dict[str, Any]  # plain data: names, checksums, the reader's options, what it detected, its warnings
    cells: list[Cells] = field(default_factory=list)  # each column as written
    merged: dict[str, Array] = field(default_factory=dict)  # by column, the rows whose number spans several cells
    spans: dict[str, list[str]] = field(default_factory=dict)  # a heading over several columns, and their names
    suspects: dict[int, str] = field(default_factory=dict)  # rows that stood among summaries, and why that shows


class _Attribute(dict[str, Any]):
    """pandas copies a frame's attrs at every step, and writes them as JSON. It sees only the plain items."""

    origin: Origin

    def __deepcopy__(self, memo: Any) -> "_Attribute":
        return self


def attached(origin: Origin) -> pd.DataFrame:
    frame = origin.frame.copy()
    frame.attrs[_KEY] = attribute = _Attribute(origin.source)
    attribute.origin = origin
    return frame


def origin_of(table: pd.DataFrame | pd.Series) -> Origin | None:
    return getattr(table.attrs.get(_KEY), "origin", None)


def source_of(table: pd.DataFrame | pd.Series) -> dict[str, Any]:
    origin = origin_of(table)
    return origin.source if origin else {}


def rows_as_read(table: pd.DataFrame | pd.Series) -> Array | None:
    """Each row's place in the frame that was read, if its index still tells that."""
    origin, index = origin_of(table), table.index
    if origin is None or index.dtype.kind != "i" or not len(index) or not index.is_unique:
        return None
    rows = index.to_numpy(int)
    if rows.min() < 0 or rows.max() >= len(origin.frame):
        return None
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    sample = np.unique(np.linspace(0, len(rows) - 1, _SAMPLED_ROWS).astype(int))
    shares = []
    for place, name in enumerate(frame.columns):
        if (before := _column_as_read(origin, name)) is not None:
            now, then = frame.iloc[sample, place], origin.frame.iloc[rows[sample], before]
            same = now.to_numpy(object, na_value=None) == then.to_numpy(object, na_value=None)
            same |= now.isna().to_numpy() & then.isna().to_numpy()
            shares.append((same.mean(), then.nunique()))
    telling = [share for share, distinct in shares if 2 * distinct > max(distinct for _, distinct in shares)]
    return rows if max(telling, default=len(rows) == len(origin.frame)) > 0.8 else None


def ledger_of(frame: pd.DataFrame) -> tuple[Ledger, Array]:
    """The ledger so far, and where each row of the frame is in it."""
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


def place_of(table: pd.DataFrame | pd.Series, position: int) -> str:
    """Such as "line 7 of a.csv", or nothing where that is not known."""
    origin, rows = origin_of(table), rows_as_read(table)
    if origin is None or rows is None:
        return ""
    here = origin.ledger.row == rows[position] + 1
    return ledgers.places(origin.ledger, here) if origin.ledger.line[here].all() else ""


def as_written(values: pd.Series) -> Cells:
    """The column's distinct values, each as its file has it where that is known. An empty cell has the code -1."""
    codes, distinct = pd.factorize(values)
    cells = np.array(distinct.astype(object), dtype=object)
    origin = origin_of(values)
    if origin and origin.cells and (place := _column_as_read(origin, values.name)) is not None:
        before, written = origin.frame.iloc[:, place], origin.cells[place]
        firsts = np.flatnonzero(~before.duplicated())
        found = pd.Index(before.iloc[firsts]).get_indexer(distinct)
        cells[found >= 0] = written.values[written.codes[firsts[found[found >= 0]]]]
    return Cells(codes, cells)


def by_row(values: pd.Series) -> Cells | None:
    """Each row's cell as its file has it, where that is known."""
    origin = origin_of(values)
    if origin is None or not origin.cells or (place := _column_as_read(origin, values.name)) is None:
        return None
    rows = rows_as_read(values)
    if rows is None or not values.reset_index(drop=True).equals(origin.frame.iloc[rows, place].reset_index(drop=True)):
        return None
    return Cells(origin.cells[place].codes[rows], origin.cells[place].values)


def _column_as_read(origin: Origin, name: Any) -> int | None:
    found = [place for place, own in enumerate(origin.frame.columns) if own == name]
    return found[0] if len(found) == 1 else None


def _set_aside(ledger: Ledger) -> Ledger:
    kept = np.flatnonzero(ledger.row == 0)
    content = {int(np.searchsorted(kept, place)): text for place, text in ledger.content.items()}
    arrays = {name: getattr(ledger, name)[kept] for name in ("part", "line", "row", "entry")}
    return replace(ledger, content=content, **arrays)
