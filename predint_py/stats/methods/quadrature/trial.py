"""Limits that hold for all clusters of a trial at once.

On each side, the trial is as extreme as its smallest pointwise tail probability. The adjusted tail probability of a
count is the chance of a trial more extreme than that count, plus half the chance of one just as extreme.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.quadrature.knots import KnotTable
from predint_py.stats.methods.quadrature.predictive_counts import Precision, PredictiveCounts
from predint_py.stats.models.distributions import matching_excess

_TIE = 1e-9
_MOST_EXACT = 40  # distinct tail probabilities that are adjusted one by one; more are interpolated
_SCORE_STEP = 0.2
_NORMAL_FROM = 1e4  # counts; the error nearly cancels in the ratio that they are used for


class Trial:
    """The new clusters of one trial. Results are given for its distinct offsets, in rising order."""

    def __init__(self, forecast: PredictiveCounts, offsets: Floats, shared: bool, precision: Precision) -> None:
        self._offsets, self._repeats = np.unique(offsets, return_counts=True)
        self._shared, self._precision, self._sizes = shared, precision, forecast.sizes(self._offsets)
        self._tables = list(forecast.tables(self._offsets, precision))
        nodes = forecast.posterior.nodes(precision.depth, int(forecast.fineness(self._offsets).max()))
        self._distributions, self._weight = forecast.distributions(nodes), np.exp(nodes.log_weight)
        self._chances: dict[tuple[bool, bytes], float] = {}

    def furthest(self, share: float, upper: bool) -> Floats:
        """Return the furthest counts whose adjusted tail probability is at least `share`."""
        low, high = share / (4 * self._repeats.sum()), min(2.1 * share, 1.0)
        wide, narrow = self._edges(low, upper), self._edges(high, upper)
        tried: list[tuple[float, float]] = []
        while np.abs(wide - narrow).sum() > 1 and high > low * (1 + _TIE):
            middle = math.exp(_next_try(math.log(low), math.log(high), tried))
            edges = self._edges(middle, upper)
            chance = self._chance(edges, upper)
            tried.append((math.log(middle), math.log(max(chance, 1e-300) / share)))
            if chance < share:
                low, wide = middle, edges
            else:
                high, narrow = middle, edges
        return wide if self._chance(wide, upper) + self._chance(narrow, upper) >= 2 * share else narrow

    def adjust(self, tails: Floats, upper: bool) -> Floats:
        """Return these pointwise tail probabilities, adjusted for the whole trial."""
        points = np.unique(tails)
        if len(points) > _MOST_EXACT:
            points = np.geomspace(points[0], points[-1], _MOST_EXACT)
        values = [
            sum(self._chance(self._edges(point * (1 + tie), upper), upper) for tie in (-_TIE, _TIE)) / 2
            for point in points
        ]
        found = np.exp(np.interp(np.log(tails), np.log(points), np.log(np.maximum(values, points))))
        return np.asarray(np.minimum(found, 1))

    def _edges(self, tail: float, upper: bool) -> Floats:
        """Return the pointwise limit of each offset at this tail probability."""
        result = np.empty(len(self._offsets))
        for rows, table in self._tables:
            result[rows] = table.furthest(np.array([tail]), np.array([upper]))[:, 0]
        return result

    def _chance(self, edges: Floats, upper: bool) -> float:
        """Return the probability that any count of the trial lies beyond its edge."""
        key = (upper, edges.tobytes())
        if key not in self._chances:
            counts = np.broadcast_to(edges, (len(self._weight), len(edges)))
            beyond = np.hstack([table.split(counts[:, [i]])[2 * upper] for i, table in enumerate(self._by_node)])
            union = beyond @ self._repeats * self._overlap(edges, upper) if self._shared else self._any(beyond)
            self._chances[key] = float(self._weight @ np.clip(union, beyond.max(axis=1), 1))
        return self._chances[key]

    def _any(self, chances: Floats) -> Floats:
        """Return the probability of any miss among independent clusters, which run along the last axis."""
        return np.asarray(-np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)) @ self._repeats))

    def _overlap(self, edges: Floats, upper: bool) -> Floats:
        """Return for each node the chance of any miss over the expected number of misses.

        The clusters share one latent quantile here, so they tend to miss together.
        """
        weight, latent = self._latent
        last = edges if upper else edges - 1  # the highest count on the near side of an upper edge, or beyond a lower
        safe = np.clip(last, 0, self._sizes - 1)
        beyond = np.stack([_beyond(*each, upper) for each in zip(safe, self._sizes, latent.T, strict=True)]).T
        beyond = np.where(last < 0, upper, np.where(last >= self._sizes, not upper, beyond))
        return np.asarray((self._any(beyond) @ weight + 1e-300) / (beyond @ self._repeats @ weight + 1e-300))

    @cached_property
    def _by_node(self) -> list[KnotTable]:
        """For each offset, a table with a row per node."""
        tables, size = {}, len(self._weight)
        for rows, table in self._tables:
            for row, knots in zip(rows.tolist(), table.knots, strict=True):
                log_pmf = self._distributions.log_pmf(knots[None], self._offsets[[row]])[:, 0]
                tables[row] = KnotTable(np.broadcast_to(knots, log_pmf.shape), log_pmf, np.full(size, self._sizes[row]))
        return [tables[row] for row in range(len(tables))]

    @cached_property
    def _latent(self) -> tuple[Floats, Floats]:
        """Weights of normal scores, and the gamma mean or beta probability at each: shape (nodes, scores, offsets)."""
        reach = math.sqrt(2 * self._precision.depth)
        scores = np.arange(-reach, reach, _SCORE_STEP)[:, None]
        low, high = scipy.special.ndtr(scores[scores[:, 0] < 0]), scipy.special.ndtr(-scores[scores[:, 0] >= 0])
        mean, variance = (values[:, None] for values in self._distributions.moments(self._offsets))
        if np.isinf(self._sizes[0]):
            excess = np.maximum(matching_excess(mean, variance, None), 1e-6)
            shape = mean / excess
            halves = [scipy.special.gammaincinv(shape, low) * excess, scipy.special.gammainccinv(shape, high) * excess]
        else:
            excess = np.clip(matching_excess(mean, variance, self._sizes), 1e-6, 1e6 * self._sizes)
            a, b = mean / excess, np.maximum(self._sizes - mean, 1e-12) / excess
            halves = [scipy.special.betaincinv(a, b, low), 1 - scipy.special.betaincinv(b, a, high)]
        return np.exp(-(scores[:, 0] ** 2) / 2), np.concatenate(halves, axis=1)


def _next_try(low: float, high: float, tried: list[tuple[float, float]]) -> float:
    """Return the next point in the search for a root between `low` and `high`.

    It is the secant's root while each try comes twice as close as the last, and otherwise the middle. It goes a little
    beyond the root, so that both ends close in.
    """
    if len(tried) >= 2:
        (before, missed), (last, miss) = tried[-2:]
        if len(tried) == 2 or abs(miss) < abs(missed) / 2:
            guess = last - 1.02 * miss * (last - before) / (miss - missed) if miss != missed else math.nan
            if low < guess < high:
                return guess
    return (low + high) / 2


def _beyond(count: float, size: float, latent: Floats, upper: bool) -> Floats:
    """Return the Poisson or binomial probability of more than `count`, or for a lower edge of at most `count`."""
    proportion = size < math.inf
    if min(count, size - count) >= _NORMAL_FROM:
        mean = latent * size if proportion else latent
        score = (mean - count - 0.5) / math.sqrt(count * (1 - count / size))
        return np.asarray(scipy.special.ndtr(score if upper else -score))
    if not proportion:
        return np.asarray((scipy.special.pdtrc if upper else scipy.special.pdtr)(count, latent))
    shapes = (count + 1, size - count, latent) if upper else (size - count, count + 1, 1 - latent)
    return np.asarray(scipy.special.betainc(*shapes))
