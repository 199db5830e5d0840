"""Rounding numbers for people. Frames, CSV and JSON keep every digit."""

import math
from collections.abc import Iterable

#: What stands in a table where there is no value.
ABSENT = "-"
_DIGITS = 3
#: Numbers that lie close together get up to so many further decimals, to tell them apart.
_MOST_EXTRA_DECIMALS = 3
#: Numbers that differ by less than this share of their size are equal but for errors of rounding.
_ROUNDING_ERROR = 1e-9
#: Beyond these, a number is written with an exponent.
_MOST_DECIMALS, _LARGEST = 8, 1e13


def figure(value: float, digits: int = _DIGITS) -> str:
    """Return a number with so many significant digits. The digits before the decimal point are never rounded away.

    >>> [figure(value) for value in (12345.6, 4.567, 0.012345, 7.0, math.nan)]
    ['12,346', '4.57', '0.0123', '7', '-']
    """
    return figures([value], digits)[0]


def figures(values: Iterable[float], digits: int = _DIGITS) -> list[str]:
    """Return numbers that are read together, such as a mean and its limits, with the same decimals.

    The largest gets `digits` significant digits. Numbers that lie close together get more decimals, so that the
    distance from the lowest to the highest has two significant digits.

    >>> figures([0.31, 4.567, 12.34]), figures([141.23, 146.78])
    (['0.3', '4.6', '12.3'], ['141.2', '146.8'])
    """
    numbers = [float(value) for value in values]
    return with_decimals(numbers, decimals_for(numbers, digits))


def decimals_for(values: Iterable[float], digits: int = _DIGITS) -> int:
    """Return how many decimals these numbers need when they are read together. Whole numbers need none.

    The largest gets `digits` significant digits. Up to `_MOST_EXTRA_DECIMALS` are added if the distance from the lowest
    to the highest would otherwise have fewer than two significant digits.
    """
    finite = [value for value in values if math.isfinite(value)]
    if all(float(value).is_integer() for value in finite):
        return 0
    largest = max(map(abs, finite))
    extent = max(finite) - min(finite)
    decimals = _decimals(largest, digits)
    if extent > _ROUNDING_ERROR * largest:
        to_tell_apart = max(decimals, _decimals(extent, 2))
        return min(to_tell_apart, decimals + _MOST_EXTRA_DECIMALS)
    return decimals


def with_decimals(values: Iterable[float], decimals: int) -> list[str]:
    """Return numbers as text with so many decimals. One that is NaN or infinite becomes `ABSENT`.

    Where that would give a long row of digits, a number is written with an exponent instead.
    """
    texts = []
    for value in values:
        if not math.isfinite(value):
            texts.append(ABSENT)
        elif decimals <= _MOST_DECIMALS and abs(value) < _LARGEST:
            texts.append(f"{value:z,.{decimals}f}")
        else:
            texts.append(f"{value:.{_DIGITS}g}")
    return texts


def span(lower: str, upper: str) -> str:
    """Return two rounded limits as one phrase. A limit that does not exist is `ABSENT`.

    >>> span("3", "12"), span(ABSENT, "12"), span("3", ABSENT)
    ('3 to 12', 'up to 12', '3 and up')
    """
    if lower == ABSENT and upper == ABSENT:
        return ABSENT
    if lower == ABSENT:
        return f"up to {upper}"
    if upper == ABSENT:
        return f"{lower} and up"
    return f"{lower} to {upper}"


def probability(value: float) -> str:
    """Return a p-value or a tail probability. Very small ones are rough, so their digits are not shown.

    >>> [probability(value) for value in (0.0004, 0.0496, 0.512)]
    ['< 0.001', '0.050', '0.51']
    """
    if math.isnan(value):
        return ABSENT
    if value < 0.001:
        return "< 0.001"
    if value < 0.1:
        return f"{value:.3f}"
    return f"{value:.2f}"


def _decimals(size: float, digits: int) -> int:
    """Return the decimals that give a positive number so many significant digits."""
    rounded = f"{size:.{digits - 1}e}"  # Rounding may add a digit, as from 9.996 to 10.0.
    exponent = int(rounded.partition("e")[2])
    return max(digits - 1 - exponent, 0)
