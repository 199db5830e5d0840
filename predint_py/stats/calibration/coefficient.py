"""The exact coefficient: an order statistic of the studentised errors."""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message

_Z = 2.0  # half-width, in standard deviations of the rank, of the window that gives the Monte Carlo error
_THINNING = 40


class Coefficient(NamedTuple):
    """How many standard errors a limit lies from the expected value, with the Monte Carlo error of that number."""

    value: float
    mc_se: float
    dropped: int  # resamples left out because they have no standard error


def fewest_resamples(coverage: float) -> int:
    """Return the least nboot at which the order statistic for `coverage` exists."""
    return math.ceil(coverage / (1 - coverage) - 1e-9)


def coefficient(errors: Floats, coverage: float) -> Coefficient:
    """Return the least q that a further error stays at or under with probability `coverage`.

    Where q would be infinite, it comes from the finite errors.
    """
    start, rank, stop, spread = _window(len(errors), coverage)
    window = _largest(errors, len(errors) - start)[: stop - start]
    value = float(window[rank - start])
    if not math.isfinite(value):
        finite = errors[np.isfinite(errors)]
        if not finite.size:
            text = "No resample has a standard error: the history is too sparse to calibrate on."
            raise FitError(Message("no-standard-errors", text))
        return coefficient(finite, coverage)._replace(dropped=len(errors) - len(finite))
    window = window[np.isfinite(window)]
    slope = (window[-1] - window[0]) / (len(window) - 1) if len(window) > 1 else math.nan
    return Coefficient(value, float(slope * spread), 0)


def coefficient_of_rows(errors: Floats, coverage: float) -> list[Coefficient]:
    """Return the `coefficient` of each row of errors."""
    size = errors.shape[1]
    start, rank, stop, spread = _window(size, coverage)
    if len(errors) == 1 or stop - start == 1:
        return [coefficient(row, coverage) for row in errors]
    cuts = np.sort(errors[:, ::_THINNING])[:, _cut_place(size, size - start), None]
    places = (errors >= cuts).ravel().nonzero()[0]
    lengths = np.diff(places.searchsorted(np.arange(len(errors) + 1) * size))
    tails = np.full((len(errors), max(lengths.max(), size - start)), -np.inf)
    tails[np.arange(tails.shape[1]) < lengths[:, None]] = errors.take(places)
    tails.sort()
    ranked = tails[:, [start - size, rank - size, stop - 1 - size]].tolist()
    return [
        Coefficient(value, (high - low) / (stop - start - 1) * spread, 0)
        if math.isfinite(high - low)
        else coefficient(row, coverage)
        for row, (low, value, high) in zip(errors, ranked, strict=True)
    ]


def _window(size: int, coverage: float) -> tuple[int, int, int, float]:
    """Return the ranks around the coefficient that give its Monte Carlo error.

    They are the first rank, the coefficient's own, and the one after the last. The fourth number is the standard
    deviation of the coefficient's rank.
    """
    rank = min(max(math.ceil((size + 1) * coverage - 1e-9), 1), size) - 1
    spread = math.sqrt(size * coverage * (1 - coverage))
    reach = math.ceil(_Z * spread)
    return max(rank - reach, 0), rank, min(rank + reach + 1, size), spread


def _largest(values: Floats, count: int) -> Floats:
    """Return ``np.sort(values)[-count:]``. A thin sample shows where that tail begins, so the rest need no sorting."""
    tail = values.compress(values >= np.sort(values[::_THINNING])[_cut_place(len(values), count)])
    return np.sort(tail if len(tail) >= count else values)[-count:]


def _cut_place(size: int, count: int) -> int:
    """Return the place in the sorted thin sample above which, as a rule, lie the `count` largest of all values."""
    expected = count / _THINNING
    return max(math.ceil(size / _THINNING) - math.ceil(expected + 2 * math.sqrt(expected)), 0)
