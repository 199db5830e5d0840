"""The exact coefficient: an order statistic of the studentised errors."""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError

_Z = 2.0  # half-width, in standard deviations of the rank, of the window that gives the Monte Carlo error


class Coefficient(NamedTuple):
    value: float
    mc_se: float
    dropped: int  # resamples left out because they have no standard error


def fewest_resamples(coverage: float) -> int:
    """The least nboot at which the order statistic for `coverage` exists."""
    return math.ceil(coverage / (1 - coverage) - 1e-9)


def coefficient(ordered: Floats, coverage: float) -> Coefficient:
    """The least q that a further error stays at or under with probability `coverage`.

    `ordered` holds the errors in ascending order. Where q would be infinite, it comes from the finite ones.
    """
    dropped = 0
    rank = _rank(len(ordered), coverage)
    if not math.isfinite(ordered[rank]):
        finite = ordered[np.isfinite(ordered)]
        if not finite.size:
            raise FitError("No resample has a standard error: the history is too sparse to calibrate on.")
        dropped, ordered = len(ordered) - len(finite), finite
        rank = _rank(len(ordered), coverage)
    spread = math.sqrt(len(ordered) * coverage * (1 - coverage))
    reach = math.ceil(_Z * spread)
    window = ordered[max(rank - reach, 0) : rank + reach + 1]
    window = window[np.isfinite(window)]
    slope = (window[-1] - window[0]) / (len(window) - 1) if len(window) > 1 else math.nan
    return Coefficient(float(ordered[rank]), float(slope * spread), dropped)


def _rank(size: int, coverage: float) -> int:
    return min(max(math.ceil((size + 1) * coverage - 1e-9), 1), size) - 1
