"""The negative binomial's profile score, at a cost that does not grow with the number of clusters.

Write t = kappa * lambda. Given t, the rate that solves its own score equation has a closed form,

    lambda(t) = sum(y w) / sum(n w),   w = 1 / (1 + t n),

so the fit is a root in t alone, of

    d loglik / d kappa = sum_h sum_{j < y_h} j / (1 + j kappa) - lambda sum(y n w) + lambda^2 sum(n^2 s(t n)),

where s(x) = (log(1 + x) - x / (1 + x)) / x^2. Each summand is a smooth function of log j or log n, whatever
t is. So sums over j and over clusters equal weighted sums over two dozen Chebyshev nodes, and the weights are
the sample's sufficient statistics.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Array, Floats

_MAX_TABULATED_COUNT = 8192
_SPARSE = 6  # histogram cells per cluster at which adding up rows becomes faster
_BLOCK = 20_000  # values per pass, so that the temporaries stay in the processor's cache


class ProfileScore:
    """The score of each row of `counts`, interpolated to a relative `accuracy`. Offsets should have mean 1."""

    def __init__(self, counts: Floats, offsets: Floats, accuracy: float) -> None:
        nodes, basis = _interpolation(offsets, accuracy)
        self._nodes = nodes[:, None]
        self._clusters = basis.sum(axis=1)
        self._events = basis @ counts.T
        self._pairs = _Pairs(counts, accuracy)

    def rate(self, t: Floats, rows: Array | None = None) -> Floats:
        """Return the rate that is most likely at each t."""
        return self._rate(1 / (1 + self._nodes * t), _columns(self._events, rows))

    def step(self, t: Floats, rows: Array | None = None) -> Floats:
        """The score over its approximate information: roughly the distance from `t` to the root.

        `t` has one value per row, or a single value for all.
        """
        events, x = _columns(self._events, rows), self._nodes * t
        w = 1 / (1 + x)
        rate, nw = self._rate(w, events), self._nodes * w
        pairs = self._pairs(t / rate, rows)
        curved = (self._clusters * self._nodes[:, 0] ** 2) @ _curvature(x, w)
        score = pairs / rate - _weighted(events, nw) + rate * curved
        return np.asarray(2 * score / (self._clusters @ (nw * nw)))

    def _rate(self, w: Floats, events: Floats) -> Floats:
        return np.asarray(_weighted(events, w) / ((self._clusters * self._nodes[:, 0]) @ w))


class EqualScore:
    """`ProfileScore` where every offset is 1, so that the rate is the `pooled` one whatever t is."""

    def __init__(self, counts: Floats, pooled: Floats, accuracy: float) -> None:
        self._pooled, self._clusters, self._pairs = pooled, counts.shape[1], _Pairs(counts, accuracy)

    def step(self, t: Floats, rows: Array | None = None) -> Floats:
        rate, w = _columns(self._pooled, rows), 1 / (1 + t)
        score: Floats = self._pairs(t / rate, rows)
        score /= rate * self._clusters
        score += rate * (_curvature(t, w) - w)
        score *= 2 / (w * w)
        return score


class _Pairs:
    """The sum over clusters and j < y of j / (1 + j kappa)."""

    def __init__(self, counts: Floats, accuracy: float) -> None:
        top = int(counts.max())
        self._steps: Floats | None = None
        if top <= _MAX_TABULATED_COUNT:
            rounded_up = max(top, 8) | ((1 << max(top.bit_length() - 2, 0)) - 1)  # so that tables are reused
            self._steps, table = _step_table(rounded_up, accuracy)
            self._per_row = _sum_of_rows(table, counts, top)
        else:
            self._per_row = counts.T.astype(float, copy=False)

    def __call__(self, kappa: Floats, rows: Array | None) -> Any:
        if self._steps is None:
            return _pairs_of_large_counts(_columns(self._per_row, rows), kappa).sum(axis=0)
        if rows is None and not kappa.any():
            return self._steps @ self._per_row
        size = self._per_row.shape[1]
        if rows is None or len(rows) < size / 2 or (rows[1:] <= rows[:-1]).any():
            return self._sum(self._steps, _columns(self._per_row, rows), kappa)
        if len(rows) == size:
            return self._sum(self._steps, self._per_row, kappa)
        every = np.zeros(size)  # to work on the few other rows too is faster than to pick these
        every[rows] = kappa
        return self._sum(self._steps, self._per_row, every)[rows]

    @staticmethod
    def _sum(steps: Floats, per_row: Floats, kappa: Floats) -> Any:
        terms = 1 / steps[:, None] + kappa
        return np.divide(per_row, terms, out=terms).sum(axis=0)


def _columns(values: Floats, rows: Array | None) -> Floats:
    return values if rows is None else values.take(rows, axis=-1, mode="wrap")


def _weighted(events: Floats, weights: Floats) -> Any:
    return weights[:, 0] @ events if weights.shape[1] == 1 else np.einsum("mb,mb->b", events, weights)


def _curvature(x: Floats, w: Floats) -> Floats:
    """Return s(x) of the module's docstring, by its series where the closed form cancels."""
    with np.errstate(invalid="ignore", divide="ignore"):
        result: Floats = (np.log1p(x) - x * w) / (x * x)
    small = x < 1e-3
    if small.any():
        z = x[small]
        result[small] = 1 / 2 - z * (2 / 3 - z * (3 / 4 - z * (4 / 5 - z * 5 / 6)))
    return result


def _interpolation(points: Floats, accuracy: float) -> tuple[Floats, Floats]:
    """Nodes and a matrix with ``f(points) = f(nodes) @ matrix``, for f analytic within pi of the real axis of log x."""
    distinct = np.unique(points)
    logs = np.log(points)
    middle, half = (logs.max() + logs.min()) / 2, max(np.ptp(logs) / 2, 1e-3)
    order = int(-np.log(accuracy) / np.arcsinh(np.pi / half)) + 2
    if len(distinct) <= order:
        return distinct, (distinct[:, None] == points).astype(float)
    angles = (np.arange(order) + 0.5) * np.pi / order
    gaps = (logs - middle) / half - np.cos(angles)[:, None]
    gaps[gaps == 0] = 1e-100
    basis = ((-1.0) ** np.arange(order) * np.sin(angles))[:, None] / gaps
    return np.exp(middle + half * np.cos(angles)), basis / basis.sum(axis=0)


@lru_cache(maxsize=32)
def _step_table(top: int, accuracy: float) -> tuple[Floats, Floats]:
    """Nodes, and for each count y up to `top` the weights of the sum over 0 < j < y."""
    nodes, basis = _interpolation(np.arange(1.0, top), accuracy)
    return nodes, np.vstack([np.zeros((2, len(nodes))), basis.T.cumsum(axis=0)])


def _sum_of_rows(table: Floats, counts: Floats, top: int) -> Floats:
    """Return ``table[counts].sum(axis=1).T``, through a histogram where the counts are dense enough."""
    size, clusters = counts.shape
    low = int(counts.min())
    span = top + 1 - low
    result = np.empty((table.shape[1], size))
    block = min(max(64, _BLOCK // max(min(span, _SPARSE * clusters), clusters, table.shape[1])), size)
    parts = [slice(start, start + block) for start in range(0, size, block)]
    if span > _SPARSE * clusters:
        for part in parts:
            rows = counts[part].T.astype(np.intp, order="C")
            result[:, part] = table.take(rows, axis=0, mode="clip").sum(axis=0).T
        return result
    # A block's histogram has a row for each count, and a column for each sample.
    index_type = np.int16 if (top + 1) * block < 2**15 else np.int32
    cells = np.multiply(counts.T, block, dtype=index_type, casting="unsafe")
    cells += np.tile(np.arange(-low * block, (1 - low) * block, dtype=index_type), len(parts))[:size]
    weights, ones = table[low : top + 1].T, np.ones(clusters * block)
    for part in parts:
        own = cells[:, part].astype(np.intp)
        histogram = np.bincount(own.ravel("K"), ones[: own.size], span * block).reshape(span, block)
        np.matmul(weights, histogram[:, : own.shape[1]], out=result[:, part])
    return result


def _pairs_of_large_counts(counts: Floats, kappa: Floats) -> Floats:
    """The sum over j < y of j / (1 + j kappa): by Euler-Maclaurin for small kappa, and by digammas otherwise."""
    x = counts * kappa
    w = 1 / (1 + x)
    w2, k2 = w * w, kappa * kappa
    result: Floats = counts * counts * (w - _curvature(x, w)) - counts * w / 2 - (1 - w2) / 12
    result += k2 * ((1 - w2 * w2) / 120 - k2 * (1 - w2 * w2 * w2) / 252)
    large = np.flatnonzero(kappa > 0.05)
    if large.size:
        y, theta = counts[:, large], 1 / kappa[large]
        result[:, large] = theta * (y - theta * (scipy.special.digamma(y + theta) - scipy.special.digamma(theta)))
    return result
