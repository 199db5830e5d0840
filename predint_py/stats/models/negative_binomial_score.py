"""The negative binomial's profile score: as it is written, and then at a cost that does not grow with the clusters.

negative_binomial_fit.py has the score equations, and the symbols. `plain_step` computes what its search needs, term by
term. It is the one to check, though no fit calls it. The fits use what follows it, which gives the same number faster.
tests/stats/models/test_batches.py checks that they agree.

The shortcut is derived here. Every sum in the score runs over the offsets n or over the whole numbers j, and whatever t
is, its summand is a smooth function f of log n or log j. A polynomial through two dozen Chebyshev nodes reproduces such
a function, so that

    sum_h y_h f(n_h) = sum_m weight_m f(node_m),

and likewise for the other sums. The weights do not depend on t. They are the sample's sufficient statistics, and are
computed once. Arrays of them have a row for each node and a column for each sample.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Array, Floats

_SERIES_UNDER = 1e-3  # Under this x, the closed form of s(x) cancels.
_MOST_TABULATED_COUNT = 8192
_DIGAMMAS_OVER_KAPPA = 0.05  # Under this kappa, digammas cancel. Over it, the Euler-Maclaurin series is too short.
_MOST_CELLS_PER_CLUSTER = 6  # With more cells in a sample's histogram, adding up the table's rows is faster.
_BLOCK = 20_000  # Values per pass, so that the temporaries stay in the processor's cache.


def plain_step(counts: Floats, offsets: Floats, t: float) -> float:
    """Return for one sample the score for kappa at lambda(t), scaled to be roughly the distance from t to its root.

    That is a step of Fisher's scoring. The information about kappa is about sum((mu_h w_h)^2) / 2, as it is for normal
    values with the same variances, and a step in t is lambda times one in kappa. The scaling does not move the root.
    """
    w = 1 / (1 + t * offsets)
    rate = (counts * w).sum() / (offsets * w).sum()
    kappa = t / rate
    mean = rate * offsets
    pairs = 0.0
    for count in counts:
        j = np.arange(count)
        pairs += (j / (1 + j * kappa)).sum()
    score = pairs - (counts * mean * w).sum() + (mean**2 * _s(t * offsets, w)).sum()
    information = ((mean * w) ** 2).sum() / 2
    return float(rate * score / information)


def _s(x: Floats, w: Floats) -> Floats:
    """Return s(x) = (log(1 + x) - x w) / x^2, where w = 1 / (1 + x). A small x gets its Taylor series."""
    with np.errstate(invalid="ignore", divide="ignore"):
        result: Floats = (np.log1p(x) - x * w) / (x * x)
    is_small = x < _SERIES_UNDER
    if is_small.any():
        z = x[is_small]
        result[is_small] = 1 / 2 - z * (2 / 3 - z * (3 / 4 - z * (4 / 5 - z * 5 / 6)))
    return result


class ProfileScore:
    """`plain_step` for each row of `counts`, to a relative `accuracy`. The offsets should have a mean of 1.

    In the methods, `rows` picks samples, and None means all. `t` has a value for each, or a single value for all.
    """

    def __init__(self, counts: Floats, offsets: Floats, accuracy: float) -> None:
        nodes, basis = _interpolation(offsets, accuracy)
        self._nodes = nodes[:, None]  # They stand for the offsets.
        self._clusters = basis.sum(axis=1)  # The weights for sum(f(n_h)).
        self._events = basis @ counts.T  # The weights for sum(y_h f(n_h)).
        self._pairs = _Pairs(counts, accuracy)

    def rate(self, t: Floats, rows: Array | None = None) -> Floats:
        """Return lambda(t), the rate that is most likely at each t."""
        w = 1 / (1 + self._nodes * t)
        return self._rate(w, _of_samples(self._events, rows))

    def step(self, t: Floats, rows: Array | None = None) -> Floats:
        """Return roughly the distance from t to the root. It is positive where the likelihood rises."""
        events = _of_samples(self._events, rows)
        x = self._nodes * t
        w = 1 / (1 + x)
        nw = self._nodes * w
        rate = self._rate(w, events)
        pairs = self._pairs.at(t / rate, rows)
        sum_ynw = _sum_over_nodes(events, nw)
        sum_n2s = (self._clusters * self._nodes[:, 0] ** 2) @ _s(x, w)
        score_over_rate = pairs / rate - sum_ynw + rate * sum_n2s
        return np.asarray(2 * score_over_rate / (self._clusters @ (nw * nw)))

    def _rate(self, w: Floats, events: Floats) -> Floats:
        """Return sum(y_h w_h) / sum(n_h w_h)."""
        exposure = self._clusters * self._nodes[:, 0]
        return np.asarray(_sum_over_nodes(events, w) / (exposure @ w))


class EqualScore:
    """`ProfileScore` where every offset is 1, so that the rate is the pooled one whatever t is."""

    def __init__(self, counts: Floats, pooled_rate: Floats, accuracy: float) -> None:
        self._pooled_rate = pooled_rate
        self._clusters = counts.shape[1]
        self._pairs = _Pairs(counts, accuracy)

    def step(self, t: Floats, rows: Array | None = None) -> Floats:
        """Return `plain_step`, which with H clusters comes to (pairs / (lambda H) + lambda (s(t) - w)) 2 / w^2."""
        rate = _of_samples(self._pooled_rate, rows)
        w = 1 / (1 + t)
        step: Floats = self._pairs.at(t / rate, rows)
        step /= rate * self._clusters
        step += rate * (_s(t, w) - w)
        step *= 2 / (w * w)
        return step


class _Pairs:
    """The score's double sum: over the clusters, and over j < y_h, of j / (1 + j kappa).

    At kappa = 0 it counts the pairs of events that share a cluster, hence its name.
    """

    def __init__(self, counts: Floats, accuracy: float) -> None:
        largest = int(counts.max())
        self._is_tabulated = largest <= _MOST_TABULATED_COUNT
        if self._is_tabulated:
            self._nodes, table = _weights_by_count(_rounded_up(largest), accuracy)  # The nodes stand for j.
            self._weights = _sum_of_rows(table, counts, largest)
        else:
            self._counts = counts.T.astype(float, copy=False)

    def at(self, kappa: Floats, rows: Array | None) -> Any:
        """Return the sum for these samples, each at its own kappa."""
        if not self._is_tabulated:
            return _pairs_of_large_counts(_of_samples(self._counts, rows), kappa).sum(axis=0)
        if rows is None and not kappa.any():
            return self._nodes @ self._weights
        samples = self._weights.shape[1]
        if rows is None or not _are_most_in_order(rows, samples):
            return self._sum(_of_samples(self._weights, rows), kappa)
        if len(rows) == samples:
            return self._sum(self._weights, kappa)
        # To work on the few other samples too is faster than to pick these.
        kappa_of_all = np.zeros(samples)
        kappa_of_all[rows] = kappa
        return self._sum(self._weights, kappa_of_all)[rows]

    def _sum(self, weights: Floats, kappa: Floats) -> Any:
        """Return the sum over the nodes j of weight / (1 / j + kappa)."""
        terms = 1 / self._nodes[:, None] + kappa
        return np.divide(weights, terms, out=terms).sum(axis=0)


def _are_most_in_order(rows: Array, samples: int) -> bool:
    """Return whether `rows` names at least half of the samples, in rising order and none twice."""
    return len(rows) >= samples / 2 and not (rows[1:] <= rows[:-1]).any()


def _of_samples(values: Floats, rows: Array | None) -> Floats:
    """Return the values of these samples, which run along the last axis. The mode spares a check of the bounds."""
    if rows is None:
        return values
    return values.take(rows, axis=-1, mode="wrap")


def _sum_over_nodes(weights: Floats, values: Floats) -> Any:
    """Return each sample's sum of weights times values. `values` may have a single column for all samples."""
    if values.shape[1] == 1:
        return values[:, 0] @ weights
    return np.einsum("mb,mb->b", weights, values)


def _interpolation(points: Floats, accuracy: float) -> tuple[Floats, Floats]:
    """Return nodes and a basis, such that f(points) = f(nodes) @ basis to this relative accuracy.

    That holds for any f that is analytic in log x within pi of the real axis, as 1 / (1 + t x) is for every t > 0. The
    error of Chebyshev interpolation then falls by a factor of exp(arcsinh(pi / half_width)) with each node. The basis
    is Lagrange's, in barycentric form (Berrut and Trefethen 2004). Few distinct points are their own nodes.
    """
    distinct = np.unique(points)
    logs = np.log(points)
    middle = (logs.max() + logs.min()) / 2
    half_width = max(np.ptp(logs) / 2, 1e-3)
    node_count = int(-np.log(accuracy) / np.arcsinh(np.pi / half_width)) + 2
    if len(distinct) <= node_count:
        return distinct, (distinct[:, None] == points).astype(float)

    angles = (np.arange(node_count) + 0.5) * np.pi / node_count
    standard_nodes = np.cos(angles)  # Between -1 and 1.
    distances = (logs - middle) / half_width - standard_nodes[:, None]
    distances[distances == 0] = 1e-100  # A point on a node gives that node all its weight.
    barycentric_weights = (-1.0) ** np.arange(node_count) * np.sin(angles)
    basis = barycentric_weights[:, None] / distances
    return np.exp(middle + half_width * standard_nodes), basis / basis.sum(axis=0)


def _rounded_up(count: int) -> int:
    """Return the count, at least 8, with all but its first two binary digits set to 1, so that tables are reused."""
    low_digits = max(count.bit_length() - 2, 0)
    return max(count, 8) | ((1 << low_digits) - 1)


@lru_cache(maxsize=32)
def _weights_by_count(largest: int, accuracy: float) -> tuple[Floats, Floats]:
    """Return nodes for j, and a table whose row y has their weights in a sum over 0 < j < y, for y up to `largest`."""
    nodes, basis = _interpolation(np.arange(1.0, largest), accuracy)
    empty_sums = np.zeros((2, len(nodes)))  # For the counts 0 and 1.
    return nodes, np.vstack([empty_sums, basis.T.cumsum(axis=0)])


def _sum_of_rows(table: Floats, counts: Floats, largest: int) -> Floats:
    """Return `table[counts].sum(axis=1).T`, for a block of samples at a time.

    Where the counts lie close together, it is faster to multiply the table by each sample's histogram.
    """
    samples, clusters = counts.shape
    smallest = int(counts.min())
    span = largest + 1 - smallest
    result = np.empty((table.shape[1], samples))
    values_per_sample = max(min(span, _MOST_CELLS_PER_CLUSTER * clusters), clusters, table.shape[1])
    block_size = min(max(64, _BLOCK // values_per_sample), samples)
    blocks = [slice(start, start + block_size) for start in range(0, samples, block_size)]
    if span > _MOST_CELLS_PER_CLUSTER * clusters:
        for block in blocks:
            table_rows = counts[block].T.astype(np.intp, order="C")
            result[:, block] = table.take(table_rows, axis=0, mode="clip").sum(axis=0).T
        return result

    # A block's histogram has a row for each count and a column for each sample. So a count falls into the cell
    # (count - smallest) * block_size + the place of its sample in the block.
    index_type = np.int16 if (largest + 1) * block_size < 2**15 else np.int32
    cells = np.multiply(counts.T, block_size, dtype=index_type, casting="unsafe")
    shifts = np.arange(-smallest * block_size, (1 - smallest) * block_size, dtype=index_type)
    cells += np.tile(shifts, len(blocks))[:samples]
    weights = table[smallest : largest + 1].T
    ones = np.ones(clusters * block_size)  # With these as weights, `bincount` gives doubles.
    for block in blocks:
        block_cells = cells[:, block].astype(np.intp)
        histogram = np.bincount(block_cells.ravel("K"), ones[: block_cells.size], span * block_size)
        histogram = histogram.reshape(span, block_size)[:, : block_cells.shape[1]]
        np.matmul(weights, histogram, out=result[:, block])
    return result


def _pairs_of_large_counts(counts: Floats, kappa: Floats) -> Floats:
    """Return the sum over j < y of j / (1 + j kappa) for each count y, without a table. Samples are columns.

    With theta = 1 / kappa, it is exactly theta (y - theta (digamma(y + theta) - digamma(theta))). That cancels for a
    small kappa, which gets the Euler-Maclaurin formula: the integral from 0 to y, less half the term at y, plus three
    corrections from the odd derivatives at the ends.
    """
    x = counts * kappa
    w = 1 / (1 + x)
    w2, kappa2 = w * w, kappa * kappa
    integral = counts * counts * (w - _s(x, w))
    result: Floats = integral - counts * w / 2 - (1 - w2) / 12
    result += kappa2 * ((1 - w2 * w2) / 120 - kappa2 * (1 - w2 * w2 * w2) / 252)
    large = np.flatnonzero(kappa > _DIGAMMAS_OVER_KAPPA)
    if large.size:
        y, theta = counts[:, large], 1 / kappa[large]
        result[:, large] = theta * (y - theta * (scipy.special.digamma(y + theta) - scipy.special.digamma(theta)))
    return result
