"""The probabilities of all counts that a distribution can give, from its log-probability alone.

Sums and draws both need them. The counts are taken in stretches, each twice as long as the one before, until the tail
has no more probability. Up to 511, every count is evaluated. Larger ones are taken in *bins* of an odd width, by the
midpoint rule: a bin's probability is its width times that of its middle count. No bin is wider than half a Poisson
standard deviation or 1/256 of its counts, which keeps the error of a sum under about 1 in 10,000.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

#: How far probabilities may be from summing to 1. Consul's generalized Poisson, for one, sums to 1 only so nearly.
SUM_TOLERANCE = 0.005

_FIRST_STRETCH = 64
#: The tail has ended where P(y) y^3 is under this share of the mean. What is left then adds nothing to the variance.
_NEGLIGIBLE = 1e-7
#: A tail that never ends is followed up to so many times 1 + mean.
_LONGEST_TAIL = 1e6
#: Where the tail has ended and some probability is still missing, a second peak is looked for up to so many times that.
_FURTHEST_PEAK = 1e3


class Stretch(NamedTuple):
    """Consecutive bins of counts, with their probabilities under the distributions that reach so far."""

    rows: Array  # The places of those distributions.
    edges: Floats  # A bin has the counts from one edge up to, and not including, the next.
    probabilities: Floats  # Of shape (rows, bins). They are 0 where the log-probability is no number.

    @property
    def middles(self) -> Floats:
        return _middles(self.edges)


def stretches(log_pmf: Callable[[Array, Floats], Floats], means: Floats, ceiling: float) -> Iterator[Stretch]:
    """Yield the probabilities of several distributions, from the count 0 up.

    `log_pmf(rows, counts)` gives an array of shape (rows, counts) for the distributions at the places `rows`. `means`
    has each one's mean. `ceiling` is the highest count that any can give: their number of trials, or infinity.
    """
    rows = np.arange(len(means))
    if math.isfinite(ceiling):
        yield _evaluated(log_pmf, rows, _edges_up_to(ceiling))
        return
    totals = np.zeros(len(means))
    for edges in _doubling_edges(float(means.max())):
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


def _doubling_edges(largest_mean: float) -> Iterator[Floats]:
    """Yield the edges of each stretch, without end. Far beyond the mean, only the bound of 1/256 holds."""
    start = 0.0
    while True:
        half_width = start / 512
        if start < 8 * largest_mean:
            half_width = min(half_width, math.sqrt(start) / 4)
        width = 2 * math.floor(half_width) + 1
        edges = np.arange(start, max(2 * start, _FIRST_STRETCH) + width, width, dtype=float)
        yield edges
        start = edges[-1]


def _edges_up_to(size: float) -> Floats:
    """Return the edges for successes in `size` trials. The upper half mirrors the lower, as failures may be rare."""
    middle = (size + 1) / 2
    lower_half = []
    for edges in _doubling_edges(size):
        lower_half.append(edges[edges <= middle])
        if edges[-1] >= middle:
            break
    lower = np.concatenate(lower_half)
    edges = np.union1d(lower, size + 1 - lower)
    is_even = np.diff(edges) % 2 == 0  # Where the halves meet. Such a bin has no middle count, and gives one up.
    return np.union1d(edges, edges[:-1][is_even] + 1)
