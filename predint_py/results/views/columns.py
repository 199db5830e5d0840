"""What the tables for people share: numbers that are rounded together, and limits as ranges."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import percent
from predint_py.messages import Message
from predint_py.present import ABSENT, figure, span
from predint_py.present.numbers import decimals_for, with_decimals

#: Pairs of a heading and its cells.
Columns = list[tuple[str, Any]]

MORE = Message("more-in-frame", "to_frame() has every row and digit.")
#: Rows share their decimals if those that each would get alone differ by no more than this.
_SIMILAR_DECIMALS = 2


def rounded(numbers: Floats, deciding: int | None = None) -> Array:
    """Return a matrix of numbers as text, with one number of decimals in each row.

    The columns up to `deciding` decide it, or else all. Rows that would differ by little share their decimals: the
    median, but so that no row loses more than one.
    """
    decisive = numbers[:, :deciding]
    decimals = np.array([decimals_for(row) for row in decisive.tolist()], dtype=int)
    of_rows_with_numbers = decimals[np.isfinite(decisive).any(axis=1)]
    if of_rows_with_numbers.size and np.ptp(of_rows_with_numbers) <= _SIMILAR_DECIMALS:
        decimals[:] = max(math.ceil(np.median(of_rows_with_numbers)), of_rows_with_numbers.max() - 1)
    rows = [with_decimals(row, places) for row, places in zip(numbers.tolist(), decimals.tolist(), strict=True)]
    return np.array(rows, dtype=object).reshape(numbers.shape)


def rounded_singly(values: Iterable[float], digits: int = 3) -> list[str]:
    """Return numbers as text, each with the decimals that suit it alone."""
    return [figure(value, digits) for value in values]


def spans(lower: Iterable[str], upper: Iterable[str], side: str = "both") -> list[str]:
    """Return pairs of rounded limits as phrases, such as "3 to 12". A side that was not asked for is left out."""
    if side == "upper":
        return [span(ABSENT, high) for high in upper]
    if side == "lower":
        return [span(low, ABSENT) for low in lower]
    return [span(low, high) for low, high in zip(lower, upper, strict=True)]


def limit_columns(levels: Sequence[float], side: str, lower: Any, upper: Any, heading: str = "limits") -> Columns:
    """Return a column of ranges for each level. `lower` and `upper` hold text, with a row for each level."""
    columns: Columns = []
    for level, low, high in zip(levels, lower, upper, strict=True):
        columns.append((f"{percent(level)} {heading}", spans(low, high, side)))
    return columns


def in_whole_per_cent(shares: Iterable[float]) -> list[str]:
    """Return shares as text, such as "12 %"."""
    return [ABSENT if math.isnan(share) else f"{100 * share:.0f} %" for share in shares]
