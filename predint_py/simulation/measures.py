"""How well limits fit the true distribution of the future result."""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.simulation.truths import Truth
from predint_py.stats.methods.forecast import Limit

MEASURES = ("coverage", "lower_coverage", "upper_coverage", "mean_width", "interval_score")


def measure(limits: Sequence[Limit], side: str, truth: Truth, params: dict[str, float], drawn: float) -> Floats:
    """Return a row of `MEASURES` for each limit. All have one level and offset, and `drawn` is one future result."""
    level, endpoint = limits[0].level, truth.endpoint
    lowest, highest = ends = np.transpose([limit.covered(endpoint) for limit in limits])
    future = truth.future(params, limits[0].offset, drawn, ends[np.isfinite(ends)].max())
    under, up_to = future.under(lowest), future.at_most(highest)
    widths = [limit.upper - (limit.lower if math.isfinite(limit.lower) else endpoint.floor) for limit in limits]

    # Each limit's quantile score, over the share that it may miss. Two of them add up to the interval score of
    # Gneiting and Raftery (2007): the width, plus 2 / alpha times the distance by which the result is outside.
    share = (1 - level) / 2 if side == "both" else 1 - level
    score = np.zeros(len(limits))
    if side != "upper":
        score += future.mean - lowest + future.shortfall(lowest) / share
    if side != "lower":
        excess = np.maximum(future.mean - highest + future.shortfall(highest), 0)
        score += highest - future.mean + excess / share
    return np.transpose([up_to - under, 1 - under, up_to, widths, score])
