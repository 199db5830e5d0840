"""Checks of single arguments, and the limits on the size of a computation.

Each check takes the option's name, for its refusal, and returns the value in the form that the code works with.
"""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import InputError, refusal
from predint_py.messages import Counted, Listed, Option

MAX_CLUSTERS = 100_000
MAX_RESAMPLES = 1_000_000
MAX_DRAWS = 10**10  # Clusters times resamples. They are drawn in batches.
MAX_HELD = 5 * 10**7  # Values that must be in memory at once.
MAX_COUNT = 10**12


def suggestion(wrong: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with up to two known words, or nothing where none is near. Case is ignored."""
    spellings = {str(word).casefold(): str(word) for word in known}
    near = difflib.get_close_matches(str(wrong).casefold(), spellings, n=2)
    if not near:
        return ""
    alternatives = " or ".join(repr(spellings[word]) for word in near)
    return f" Did you mean {alternatives}?"


def _wrong(name: str, code: str, problem: str, **fields: Any) -> InputError:
    """Return the refusal of an option's value. `problem` is the rest of a sentence that starts with its name."""
    return refusal(code, "{name} " + problem, name, name=Option(name), **fields)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """Return the value if it is one of the options. Otherwise refuse it, and suggest any that is spelled alike."""
    if not isinstance(value, str) or value not in options:
        choices = Listed(list(options), last=", ")
        hint = suggestion(value, options)
        problem = "must be one of {choices!r}, not {value!r}.{hint}"
        raise _wrong(name, "unknown-choice", problem, choices=choices, value=value, hint=hint)
    return value


def is_number(value: object) -> bool:
    """Tell whether a value is a real number. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(name: str, value: Any, *, above: float | None = None, least: float | None = None) -> float:
    """Return the value as one finite number, which may have to lie `above` a bound or be at `least` one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not is_number(value) or not math.isfinite(value):
        raise _wrong(name, "not-one-number", "must be one finite number, not {value!r}.", value=value)
    if above is not None and value <= above:
        raise _wrong(name, "not-above", "must be greater than {bound:g}, not {value:g}.", bound=above, value=value)
    if least is not None and value < least:
        raise _wrong(name, "under-least", "must be at least {bound:g}, not {value:g}.", bound=least, value=value)
    return float(value)


def probability(name: str, value: object) -> float:
    """Return the value as a number between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        problem = "must lie strictly between 0 and 1, not {value:g}."
        if 1 < result < 100:
            problem += " For {value:g} %, write {share:g}."
        raise _wrong(name, "not-a-probability", problem, value=result, share=result / 100)
    return result


def whole(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """Return the value as a whole number within these bounds."""
    result = number(name, value, least=least)
    if not result.is_integer():
        raise _wrong(name, "not-whole", "must be a whole number, not {value:g}.", value=result)
    if most is not None and result > most:
        problem = "is {value:,.0f}, but the limit is {most:,}. Use a smaller value."
        raise _wrong(name, "over-most", problem, value=result, most=most)
    return int(result)


def vector(name: str, values: Any) -> Floats:
    """Return one or more finite numbers as a new one-dimensional array."""
    try:
        result = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        problem = "must be a number or a list of numbers, not {value!r}."
        raise _wrong(name, "not-numbers", problem, value=values) from None
    if result.ndim != 1 or result.size == 0:
        raise _wrong(name, "not-flat", "must be a number or a flat list of at least one number.")
    if not np.isfinite(result).all():
        raise _wrong(name, "not-finite", "must be finite numbers, but has a missing or infinite value.")
    return result


def exposures(name: str, values: Any, *, sizes: bool = False) -> Floats:
    """Return the values as offsets, which are positive. With `sizes`, they are whole numbers too.

    The refusal names the first value that is not, and its place if there are several.
    """
    result = vector(name, values)
    bad = result <= 0
    problem = "must be greater than 0, not {value:g}"
    if sizes:
        bad |= (result != np.floor(result)) | (result > MAX_COUNT)
        problem = "must be a whole number from 1 to {most:,}, not {value:g}"
    if bad.any():
        if result.size > 1:
            problem += " (value {place})"
        first = bad.argmax()
        raise _wrong(name, "not-an-offset", problem + ".", most=MAX_COUNT, value=result[first], place=first + 1)
    return result


def resamples(nboot: object) -> int:
    """Return `nboot` as a whole number of resamples from 1 to `MAX_RESAMPLES`."""
    return whole("nboot", nboot, most=MAX_RESAMPLES)


def check_workload(nboot: int, clusters: int, held: int = 1) -> None:
    """Refuse work that has too many clusters, needs too many draws, or would keep too many values in memory.

    `held` is the number of values that stay in memory for each resample.
    """
    history = Counted(clusters, "cluster")
    if clusters > MAX_CLUSTERS:
        text = "There are {clusters}, but the limit is {most:,}. Sum the rows or use a shorter period."
        raise refusal("too-many-clusters", text, clusters=history, most=MAX_CLUSTERS)
    if nboot * clusters > MAX_DRAWS:
        text = "{clusters} times {nboot:,} resamples is past the limit of {most:,} draws. Lower {option.nboot}."
        raise refusal("too-many-draws", text, clusters=history, nboot=nboot, most=MAX_DRAWS)
    if nboot * held > MAX_HELD:
        text = (
            "Keeping {held:,} values for each of {nboot:,} resamples is past the limit of {most:,}. "
            "Lower {option.nboot}."
        )
        raise refusal("too-much-memory", text, held=held, nboot=nboot, most=MAX_HELD)
