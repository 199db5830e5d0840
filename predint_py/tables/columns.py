"""From rows of cells to the columns of a `Sheet`."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from predint_py.tables.sheet import Cells


def columns_of(rows: Sequence[Sequence[Any]]) -> list[Cells]:
    """Short rows are filled up with empty cells."""
    return [encode(cells) for cells in zip_longest(*rows, fillvalue="")]


def encode(cells: Iterable[Any]) -> Cells:
    known: dict[tuple[type, Any], int] = {}
    codes = np.fromiter((known.setdefault((type(cell), cell), len(known)) for cell in cells), np.intp)
    return Cells(codes, np.fromiter((cell for _, cell in known), object, len(known)))
