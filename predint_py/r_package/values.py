"""Values on their way between R and Python. `predintpy/R/values.R` is the other half.

Older versions of reticulate cannot convert NumPy 2's arrays, and none keeps every NA. So each value crosses as a dict
with its `type`, and numbers cross as the bytes of doubles, with NaN for NA. Tables and their columns need pandas,
and are left to `columns.py`, which is imported only when one comes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py.r_package.packing import Packed, numbers_in, to_bytes


@dataclass(frozen=True)
class Handle:
    """An object that R holds without looking into it."""

    target: Any


def from_r(packed: Packed | None) -> Any:
    """Return an argument that R has packed. A vector of one is a scalar, and whole numbers are ints."""
    if packed is None:
        return None
    kind = packed["type"]
    if kind == "handle":
        return packed["handle"].target
    if kind == "callback":
        return packed["callback"]
    if kind == "list":
        values = [from_r(value) for value in packed["values"]]
        if packed["names"] is None:
            return values
        return dict(zip(packed["names"], values, strict=True))
    if kind == "matrix":
        return numbers_in(packed).reshape((packed["rows"], packed["columns"]), order="F")
    if kind == "frame":
        from predint_py.r_package import columns

        frame = columns.unpack_frame(packed)
        if not packed.get("groups"):
            return frame
        from predint_py.r_package.groups import GroupedTable

        return GroupedTable(frame, packed["groups"])
    items = _items(packed)
    if len(items) == 1:
        return items[0]
    if kind == "logical":
        return np.array(items, dtype=bool)
    return items


def _items(packed: Packed) -> list[Any]:
    """Return the items of a vector. Numbers, and texts that all differ, are unpacked without importing pandas."""
    if packed["type"] in ("double", "integer"):
        return [_int_if_whole(number) for number in numbers_in(packed).tolist()]
    # The levels are a vector's distinct texts, in order. If they are as many as its items, none is repeated or NA.
    if packed["type"] == "character" and len(packed["levels"]) == len(numbers_in(packed)):
        return list(packed["levels"])
    from predint_py.r_package import columns

    return columns.unpack_items(packed)


def _int_if_whole(number: float) -> int | float:
    """Return a whole number as an int, if it fits into NumPy's 64 bits. In R, even a number typed as 3 is a double."""
    if number.is_integer() and abs(number) < 2**63:
        return int(number)
    return number


def to_r(value: Any) -> Packed | None:
    """Return a result as R unpacks it."""
    if value is None:
        return None
    if isinstance(value, Handle):
        return {"type": "handle", "handle": value}
    if isinstance(value, Mapping):
        names = [str(name) for name in value]
        return {"type": "list", "names": names, "values": [to_r(item) for item in value.values()]}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return {"type": "matrix", "values": to_bytes(value.ravel(order="F")), "rows": len(value)}
    if isinstance(value, float) or (hasattr(value, "dtype") and value.dtype == np.float64):
        return {"type": "double", "values": to_bytes(value)}
    from predint_py.r_package import columns

    return columns.pack(value)
