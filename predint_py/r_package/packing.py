"""Numbers as they cross between R and Python: as the bytes of doubles."""

from typing import Any

import numpy as np

from predint_py._typing import Floats

#: A value on its way, as a dict with its `type`.
Packed = dict[str, Any]


def numbers_in(packed: Packed) -> Floats:
    """Return the numbers of a packed vector. R's NA becomes a plain NaN, as its own would set off NumPy's warnings."""
    numbers = np.frombuffer(packed["values"])
    return np.where(np.isnan(numbers), np.nan, numbers)


def to_bytes(numbers: Any) -> bytearray:
    """Return numbers as R reads them."""
    return bytearray(np.ascontiguousarray(numbers, dtype=float))
