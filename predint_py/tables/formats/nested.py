"""Cells that hold a list or a table, as those of a list column in R do.

Rows are compared and grouped by the hashes of their cells, which lists, arrays and frames do not have.
"""

from typing import Any

import numpy as np
import pandas as pd


class ListCell(list[Any]):
    """A list that was read from a file. It is equal to a plain list, but has a hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


class _StandIn(str):
    """Takes the place of a cell that has no hash. All are equal, so that their column tells nothing about a row."""


_STAND_IN = _StandIn("(several values)")


def with_hashable_cells(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame, or a copy with a stand-in for each cell that has no hash."""
    result = frame
    for position, dtype in enumerate(frame.dtypes):
        if dtype != np.dtype(object):
            continue
        cells = tuple(frame.iloc[:, position].to_numpy())
        if not _has_hash(cells):  # A tuple has a hash only if all its items have one.
            if result is frame:
                result = frame.copy(deep=False)
            hashable = np.fromiter((cell if _has_hash(cell) else _STAND_IN for cell in cells), object, len(cells))
            result.isetitem(position, pd.Series(hashable, frame.index, object))
    return result


def first_nested(values: pd.Series) -> int | None:
    """Return the position of the first cell that holds a list or a table, if any does."""
    if values.dtype != object or {ListCell, _StandIn}.isdisjoint(map(type, values.to_numpy())):
        return None
    return next(position for position, cell in enumerate(values) if isinstance(cell, ListCell | _StandIn))


def _has_hash(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
