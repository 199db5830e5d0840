"""When two answers agree: each quantity lies within its stated tolerance, or within a range that the reference gives.

A range serves where the two sides resample from different streams, or integrate on different grids.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predint_py.validation.case import INFINITE, Answer, Case

AGREES, DIFFERS, INTENDED = "agrees", "DIFFERS", "differs as intended"
#: The range of the quantity "upper" is given as the quantities "upper from" and "upper to".
_FROM, _TO = " from", " to"


class Tolerance(NamedTuple):
    """Two values agree if |ours - R's| <= relative × |R's| + absolute. With both at 0 they must be equal."""

    relative: float = 0.0
    absolute: float = 0.0
    #: For a limit, the name of the quantity from which it is measured. A limit is the sum of two terms, that value and
    #: the distance from it, and may be near 0 where both are large. So the sum of their sizes takes the place of |R's|.
    centre: str = ""

    def __str__(self) -> str:
        parts = []
        if self.relative:
            parts.append(f"{self.relative:.2g}")
        if self.absolute:
            parts.append(f"{self.absolute:.2g} absolute")
        return " + ".join(parts) or "equal"


class Comparison(NamedTuple):
    """Both sides' values of one quantity in one case, and the verdict."""

    case: str
    quantity: str
    python: list[Any] | None
    r: list[Any] | None
    difference: float  # The largest one. It is relative, unless the tolerance is only absolute.
    tolerance: str  # In words, for the report.
    verdict: str
    #: Where the reference gives ranges in place of a tolerance, the lowest and the highest value of each.
    ranges: list[tuple[float, float]] | None = None

    @property
    def is_open(self) -> bool:
        """Whether a range has only one end, so that our value could be far off on the other side."""
        if self.ranges is None or self.r is None:
            return False
        pairs = zip(self.ranges, self.r, strict=True)
        return any(max(map(abs, ends)) >= INFINITE > abs(value) for ends, value in pairs)


def compare_answers(
    case: Case, ours: Answer, theirs: Answer, tolerance: Callable[[Case, str], Tolerance]
) -> list[Comparison]:
    """Compare each quantity that either side gives. If the outcomes differ, there is nothing else to compare."""
    if ours["outcome"] != theirs["outcome"]:
        quantities = ["outcome"]
    else:
        quantities = [name for name in theirs | ours if not _is_end_of_range(name, theirs)]
    return [_compare(case, quantity, ours, theirs, tolerance) for quantity in quantities]


def all_agree(comparisons: list[Comparison]) -> bool:
    """Return whether every one of these quantities agrees."""
    return all(comparison.verdict == AGREES for comparison in comparisons)


def _is_end_of_range(name: str, theirs: Answer) -> bool:
    """Return whether this quantity only says where the range of another one begins or ends."""
    return any(name.endswith(end) and name.removesuffix(end) in theirs for end in (_FROM, _TO))


def _compare(
    case: Case, quantity: str, ours: Answer, theirs: Answer, tolerance: Callable[[Case, str], Tolerance]
) -> Comparison:
    """Return the verdict on one quantity. The difference is infinite where words or lengths differ, and for NaN."""
    our_values, r_values = ours.get(quantity), theirs.get(quantity)
    ranges = None
    if our_values is None or r_values is None or len(our_values) != len(r_values):
        agrees, difference, rule = False, np.inf, "equal"
    elif _has_words(our_values) or _has_words(r_values):
        agrees = our_values == r_values
        difference, rule = 0.0 if agrees else np.inf, "equal"
    elif quantity + _FROM in theirs:
        lowest, highest = np.array(theirs[quantity + _FROM]), np.array(theirs[quantity + _TO])
        agrees = bool(np.all((lowest <= our_values) & (our_values <= highest)))
        # A value near 0 may have a wide range, so the difference is relative to the range's ends if those are larger.
        sizes = np.abs([lowest, highest, _size(r_values, tolerance(case, quantity), theirs)])
        difference = _largest_gap(our_values, r_values, sizes.max(axis=0, where=sizes < INFINITE, initial=0))
        rule, ranges = "range", list(zip(lowest.tolist(), highest.tolist(), strict=True))
    else:
        allowed = tolerance(case, quantity)
        difference = _largest_gap(our_values, r_values, _scale(r_values, allowed, theirs))
        agrees, rule = difference <= (allowed.relative or allowed.absolute), str(allowed)
    verdict = AGREES if agrees else DIFFERS
    return Comparison(case.name, quantity, our_values, r_values, difference, rule, verdict, ranges)


def _has_words(values: list[Any]) -> bool:
    """Return whether a quantity has no numbers, as with a list of warnings, which may be empty."""
    return not values or isinstance(values[0], str)


def _scale(r_values: list[Any], allowed: Tolerance, theirs: Answer) -> Any:
    """Return what each gap is divided by, so that it can be held against the relative tolerance if there is one."""
    if allowed.absolute and not allowed.relative:
        return 1.0
    size = _size(r_values, allowed, theirs)
    if allowed.absolute:
        size = size + allowed.absolute / allowed.relative
    return size


def _size(r_values: list[Any], allowed: Tolerance, theirs: Answer) -> Any:
    """Return the size of each of R's values. That of a limit is the sum of the sizes of its two terms."""
    if not allowed.centre:
        return np.abs(r_values)
    centre = theirs[allowed.centre]
    return np.abs(centre) + np.abs(np.subtract(r_values, centre))


def _largest_gap(our_values: list[Any], r_values: list[Any], scale: Any) -> float:
    """Return the largest of |ours - R's| / scale."""
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = np.abs(np.subtract(our_values, r_values)) / np.maximum(scale, 1e-300)  # The floor makes 0 / 0 a 0.
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())
