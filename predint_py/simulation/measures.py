"""How well the limits from one history fit the true distribution of the future result Y.

Menssen et al. (2025, section 5) draw one future result for each history, and note whether the limits l and u cover it.
We take the probability of that event under the true model. It has the same expectation, and less Monte Carlo error.
Averaged over the histories of a cell, these are the paper's three estimates:

    coverage        psi^cp    P(l <= Y <= u)
    lower_coverage  psi^l     P(l <= Y)
    upper_coverage  psi^u     P(Y <= u)         (its equation 17)

For a count, l and u are the lowest and the highest count that lie inside the limits.
"""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.simulation.futures import Future
from predint_py.simulation.truths import Truth
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Limit

MEASURES = ("coverage", "lower_coverage", "upper_coverage", "mean_width", "interval_score")


def measure(limits: Sequence[Limit], side: str, truth: Truth, params: dict[str, float], drawn: float) -> Floats:
    """Return a row of `MEASURES` for each set of limits. All have the same level and offset.

    `drawn` is one future result from the true model. It is used only where that model's probabilities cannot be summed.
    """
    level, offset = limits[0].level, limits[0].offset
    ends = np.transpose([limit.covered(truth.endpoint) for limit in limits])
    lowest, highest = ends  # l and u
    largest_finite_end = ends[np.isfinite(ends)].max()
    future = truth.future(params, offset, drawn, largest_finite_end)

    chance_below = future.under(lowest)
    lower_coverage = 1 - chance_below
    upper_coverage = future.at_most(highest)
    coverage = upper_coverage - chance_below
    widths = [_width(limit, truth.endpoint) for limit in limits]
    scores = _interval_scores(lowest, highest, future, level, side)
    return np.transpose([coverage, lower_coverage, upper_coverage, widths, scores])


def _width(limit: Limit, endpoint: Endpoint) -> float:
    """Return the distance between the limits. An upper limit alone is measured from the lowest possible value."""
    if math.isfinite(limit.lower):
        return limit.upper - limit.lower
    return limit.upper - endpoint.floor


def _interval_scores(lowest: Floats, highest: Floats, future: Future, level: float, side: str) -> Floats:
    """Return the expected interval score of each set of limits. A lower score is better.

    For limits l (`lowest`) and u (`highest`) at the level 1 - alpha, the score of Gneiting and Raftery (2007,
    section 6.2) is the width, plus 2 / alpha times the distance by which the result is outside:

        (u - l) + (2 / alpha) max(l - Y, 0) + (2 / alpha) max(Y - u, 0).

    Derived here: let s (`share`) be the probability that one limit may miss, which is alpha / 2 where there are two.
    Since u - l = (Y - l) + (u - Y), the score is the sum of one part for each limit:

        lower: (Y - l) + max(l - Y, 0) / s          upper: (u - Y) + max(Y - u, 0) / s

    Each part is that limit's quantile score divided by s. A single limit gets its own part, with s = alpha.
    """
    share = 1 - level
    if side == "both":
        share /= 2
    scores = np.zeros(len(lowest))
    if side != "upper":
        scores += future.mean - lowest + future.shortfall(lowest) / share
    if side != "lower":
        # E max(Y - u, 0) = E Y - u + E max(u - Y, 0). Rounding must not make it negative.
        excess = np.maximum(future.mean - highest + future.shortfall(highest), 0)
        scores += highest - future.mean + excess / share
    return scores
