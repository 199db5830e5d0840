"""The exact coefficient: an order statistic of the studentised errors."""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError

_Z = 2.0  # half-width, in standard deviations of the rank, of the window that gives the Monte Carlo error
_THINNING = 40


class Coefficient(NamedTuple):
    value: float
    mc_se: float
    dropped: int  # resamples left out because they have no standard error


def fewest_resamples(coverage: float) -> int:
    """The least nboot at which the order statistic for `coverage` exists."""
    return math.ceil(coverage / (1 - coverage) - 1e-9)


def coefficient(errors: Floats, coverage: float) -> Coefficient:
    """The least q that a further error stays at or under with probability `coverage`.

    Where q would be infinite, it comes from the finite errors.
    """
    rank = _rank(len(errors), coverage)
    spread = math.sqrt(len(errors) * coverage * (1 - coverage))
    reach = math.ceil(_Z * spread)
    start = max(rank - reach, 0)
    window = _largest(errors, len(errors) - start)[: rank - start + reach + 1]
    value = float(window[rank - start])
    if not math.isfinite(value):
        finite = errors[np.isfinite(errors)]
        if not finite.size:
            raise FitError("No resample has a standard error: the history is too sparse to calibrate on.")
        return coefficient(finite, coverage)._replace(dropped=len(errors) - len(finite))
    window = window[np.isfinite(window)]
    slope = (window[-1] - window[0]) / (len(window) - 1) if len(window) > 1 else math.nan
    return Coefficient(value, float(slope * spread), 0)


def _largest(values: Floats, count: int) -> Floats:
    """``np.sort(values)[-count:]``. A thin sample shows where that tail begins, so the rest need no sorting."""
    sample = np.sort(values[::_THINNING])
    expected = count / _THINNING
    cut = sample[max(len(sample) - math.ceil(expected + 2 * math.sqrt(expected)), 0)]
    tail = values.compress(values >= cut)
    return np.sort(tail if len(tail) >= count else values)[-count:]


def _rank(size: int, coverage: float) -> int:
    return min(max(math.ceil((size + 1) * coverage - 1e-9), 1), size) - 1
