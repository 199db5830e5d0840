"""The probabilities of all counts that a distribution can give, from its log-probability alone.

Sums and draws both need them. The counts are taken in stretches, each twice as long as the one before, until the tail
has no more probability. Small counts are evaluated one by one. Large ones are taken in *bins* of an odd width, by the
midpoint rule: a bin's probability is its width times that of its middle count. A bin spans about a sixth of a Poisson
standard deviation at most, and a thousandth of its counts, which keeps the error of a sum near 1 in 10,000. The far
tail, where the probabilities change slowly, has wider bins.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

#: How far probabilities may be from summing to 1. Consul's generalized Poisson, for one, sums to 1 only so nearly.
SUM_TOLERANCE = 0.005

_SINGLE_COUNTS = 512
_SHORTEST_STRETCH = 64
_FAR_TAIL = 8  # It begins at so many times the mean.
#: The tail has ended where P(y) y^3 is under this share of the mean. What is left then adds nothing to the variance.
_NEGLIGIBLE = 1e-7
#: A tail that never ends is followed up to so many times 1 + mean.
_LONGEST_TAIL = 1e6
#: Where the tail has ended and some probability is still missing, a second peak is looked for up to so many times
#: 1 + mean.
_FURTHEST_PEAK = 1e3


class Stretch(NamedTuple):
    """Consecutive bins of counts, with their probabilities under the distributions that reach so far."""

    rows: Array  # The indices of those distributions.
    edges: Floats  # A bin has the counts from one edge up to, and not including, the next.
    probabilities: Floats  # Of shape (rows, bins). They are 0 where the log-probability is no number.

    @property
    def middles(self) -> Floats:
        return _middles(self.edges)


def stretches(log_pmf: Callable[[Array, Floats], Floats], means: Floats, ceiling: float) -> Iterator[Stretch]:
    """Yield the probabilities of several distributions, from the count 0 up.

    `log_pmf(rows, counts)` gives an array of shape (rows, counts) for the distributions with the indices `rows`.
    `means` has each one's mean. `ceiling` is the highest count that any can give: their number of trials, or infinity.
    """
    rows = np.arange(len(means))
    totals = np.zeros(len(means))
    for edges in _edges(float(means.max()), ceiling):
        stretch = _evaluated(log_pmf, rows, edges)
        yield stretch
        totals[rows] += stretch.probabilities.sum(axis=1)
        rows = rows[~_has_ended(stretch, means[rows], totals[rows])]
        if not rows.size:
            return


def _evaluated(log_pmf: Callable[[Array, Floats], Floats], rows: Array, edges: Floats) -> Stretch:
    with np.errstate(all="ignore"):
        of_middles = np.exp(log_pmf(rows, _middles(edges)))
    of_middles[~np.isfinite(of_middles)] = 0  # A formula may overflow far out in its tail.
    return Stretch(rows, edges, of_middles * np.diff(edges))


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:] - 1) / 2


def _has_ended(stretch: Stretch, means: Floats, totals: Floats) -> Array:
    """Return for each distribution whether the counts beyond this stretch can be left out."""
    end = stretch.edges[-1]
    width = end - stretch.edges[-2]
    at_end = stretch.probabilities[:, -8:].max(axis=1) / width  # Of several counts, as every other may be impossible.
    is_negligible = (end > means) & (at_end * end**3 < _NEGLIGIBLE * means)
    nothing_is_missing = (totals > 1 - SUM_TOLERANCE) | (end > _FURTHEST_PEAK * (1 + means))
    return np.asarray((is_negligible & nothing_is_missing) | (end > _LONGEST_TAIL * (1 + means)))


def _edges(largest_mean: float, ceiling: float) -> Iterator[Floats]:
    """Yield the edges of each stretch.

    Towards a ceiling the stretches and their bins shrink again, as the failures are then the small counts.
    """
    start, stop = 0.0, float(_SHORTEST_STRETCH)
    while stop < min(_FAR_TAIL * largest_mean, _SINGLE_COUNTS):
        stop *= 2
    while ceiling - stop > _SINGLE_COUNTS:
        distance = min(start, ceiling - stop)  # From the nearer end of the range.
        if distance < _SINGLE_COUNTS:
            widest = 0.0
        elif start < _FAR_TAIL * largest_mean:
            widest = min(distance / 1024, math.sqrt(distance) / 6)
        else:
            widest = distance / 64
        width = 2 * math.floor(widest / 2) + 1
        edges = np.arange(start, stop + width, width, dtype=float)
        yield edges
        start = edges[-1]
        stop = min(2 * start, (start + ceiling) / 2)
    yield np.arange(start, ceiling + 2)
