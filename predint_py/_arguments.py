"""Checks of single arguments, and the size limits of the engine."""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import InputError

MAX_CLUSTERS = 100_000
MAX_RESAMPLES = 1_000_000
MAX_DRAWS = 10**10  # clusters times resamples, drawn in batches
MAX_HELD = 5 * 10**7  # values that must be in memory at once
MAX_COUNT = 10**12


def suggestion(wrong: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?", or nothing where no known word is near."""
    words = {str(word).casefold(): str(word) for word in known}
    near = difflib.get_close_matches(str(wrong).casefold(), words, n=2)
    return f" Did you mean {' or '.join(repr(words[word]) for word in near)}?" if near else ""


def choice(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} must be one of {listed}, not {value!r}.{suggestion(value, options)}", name)
    return value


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(name: str, value: Any, *, above: float | None = None, least: float | None = None) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not is_number(value) or not math.isfinite(value):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    if above is not None and value <= above:
        raise InputError(f"{name} must be greater than {above:g}, not {value:g}.")
    if least is not None and value < least:
        raise InputError(f"{name} must be at least {least:g}, not {value:g}.")
    return float(value)


def probability(name: str, value: object) -> float:
    result = number(name, value)
    if not 0 < result < 1:
        hint = f" For {result:g} %, write {result / 100:g}." if 1 < result < 100 else ""
        raise InputError(f"{name} must lie strictly between 0 and 1, not {result:g}.{hint}")
    return result


def whole(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    result = number(name, value, least=least)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {result:g}.")
    if most is not None and result > most:
        raise InputError(f"{name} is {result:,.0f}, but the limit is {most:,}. Use a smaller value.")
    return int(result)


def vector(name: str, values: Any) -> Floats:
    """One or more finite numbers, as a new one-dimensional array."""
    try:
        result = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, not {values!r}.") from None
    if result.ndim != 1 or result.size == 0:
        raise InputError(f"{name} must be a number or a flat list of at least one number.")
    if not np.isfinite(result).all():
        raise InputError(f"{name} must be finite numbers, but has a missing or infinite value.")
    return result


def exposures(name: str, values: Any, *, sizes: bool = False) -> Floats:
    """Offsets, or with `sizes` whole numbers of trials."""
    result = vector(name, values)
    bad = (result <= 0) | (sizes & ((result != np.floor(result)) | (result > MAX_COUNT)))
    if bad.any():
        place = f" (value {bad.argmax() + 1})" if result.size > 1 else ""
        wanted = f"a whole number from 1 to {MAX_COUNT:,}" if sizes else "greater than 0"
        raise InputError(f"{name} must be {wanted}, not {result[bad][0]:g}{place}.")
    return result


def resamples(nboot: object) -> int:
    return whole("nboot", nboot, most=MAX_RESAMPLES)


def check_workload(nboot: int, clusters: int, held: int = 1) -> None:
    """Refuse work past the limits. `held` is the number of values per resample that stay in memory."""
    if clusters > MAX_CLUSTERS:
        raise InputError(
            f"There are {clusters:,} clusters, but the limit is {MAX_CLUSTERS:,}. Sum the rows or use a shorter period."
        )
    if nboot * clusters > MAX_DRAWS:
        raise InputError(
            f"{clusters:,} clusters times {nboot:,} resamples is past the limit of {MAX_DRAWS:,} draws. Lower nboot."
        )
    if nboot * held > MAX_HELD:
        raise InputError(
            f"Keeping {held:,} values for each of {nboot:,} resamples is past the limit of {MAX_HELD:,}. Lower nboot."
        )
