"""Making the columns of a `Sheet`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from predint_py._typing import Array
from predint_py.tables.sheet import Cells

INVISIBLE = "\ufeff\u200b\x1a"


def clean(text: str) -> str:
    """Return text without the white space and the invisible marks at its ends."""
    return text.strip().strip(INVISIBLE).strip()


def encode(cells: Sequence[Any]) -> Cells:
    """Return a column's cells as codes and distinct values."""
    known: dict[tuple[type, Any], int] = {}
    codes = np.array([known.setdefault(key, len(known)) for key in zip(map(type, cells), cells, strict=True)], np.intp)
    values = (clean(cell) if kind is str else cell for kind, cell in known)
    return Cells(codes, np.fromiter(values, object, len(known)))


def count_characters(column: Cells) -> int:
    """Return how many characters the texts of a column make up that stand in many of its rows."""
    uses = np.bincount(column.codes, minlength=len(column.values))
    repeated = np.flatnonzero(uses > 20)
    cells = zip(column.values[repeated], uses[repeated].tolist(), strict=True)
    return sum(len(cell) * times for cell, times in cells if isinstance(cell, str))


def is_filled(column: Cells, rows: Array) -> Array:
    """Return whether the column has anything in each of these rows."""
    return np.asarray((column.values != "")[column.codes[rows]])


def with_content(columns: list[Cells], rows: int) -> Array:
    """Return whether each row has a cell that is not empty."""
    found = np.zeros(rows, bool)
    for codes, values in columns:
        empty = np.flatnonzero(~found)
        if len(empty) < len(values):
            found[empty] = values[codes[empty]] != ""
        else:
            found |= (values != "").take(codes)
    return found
