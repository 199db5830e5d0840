"""Making the columns of a `Sheet`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from predint_py._typing import Array
from predint_py.tables.formats.sheet import Cells

INVISIBLE = "\ufeff\u200b\x1a"


def clean(text: str) -> str:
    """Return text without the white space and the invisible marks at its ends."""
    return text.strip().strip(INVISIBLE).strip()


def encode(cells: Sequence[Any]) -> Cells:
    """Return a column's cells as codes and distinct values."""
    # 1, 1.0 and True are equal, and so are a text and an `Unreadable`. Only then must the types be kept apart.
    kinds = {*map(type, cells)}
    may_clash = any(sum(issubclass(kind, family) for kind in kinds) > 1 for family in (str, int | float))
    keys = list(zip(map(type, cells), cells, strict=True)) if may_clash else cells
    known = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    distinct = (cell for _, cell in known) if may_clash else known
    values = np.fromiter((clean(cell) if type(cell) is str else cell for cell in distinct), object, len(known))
    return Cells(np.fromiter(map(known.__getitem__, keys), np.intp, len(keys)), values)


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
