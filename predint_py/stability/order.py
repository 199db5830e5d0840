"""Whether the order in time matters: one permutation test for a step and for drift."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stability.series import Series

#: The fewest clusters on each side of a step.
SIDE = 3
_SHUFFLES = 1999
_CACHED = 128  # histories up to this length share their shuffles
_BLOCK = 2**18  # shuffled scores at a time, which bounds the memory
#: A step may choose its place, so it must beat drift by this much in twice the log-likelihood.
_PLACE = 2.0


class Change(NamedTuple):
    """`cut` is the first position after a step, and None for drift."""

    cut: int | None
    p_value: float


def residuals(series: Series, basis: Array) -> Floats:
    """Pearson's residuals from the clusters in `basis`, among which their mean square is 1.

    Their mean is zero at every offset. That of ranks is not: sparse zeros would rank by their offsets.
    """
    known = series.take(basis)
    mean, variance = series.moments(known.level())
    scores = (series.counts - mean) / np.sqrt(variance)
    relative = series.offsets / known.offsets.mean()
    excess = float(np.mean(scores[basis] ** 2)) - 1
    if excess > 0 and np.ptp(relative) > 1e-9:
        # Let the dispersion grow with the offset as far as that fits.
        growth = 1 + excess * relative ** np.array([[0], [0.5], [1]])
        misfit = np.log(growth[:, basis]).mean(axis=1) + np.log((scores**2 / growth)[:, basis].mean(axis=1))
        dispersion = growth[misfit.argmin()]
        mean, variance = series.moments(known.level(1 / dispersion[basis]))
        scores = (series.counts - mean) / np.sqrt(variance * dispersion)
    return np.asarray(scores / (math.sqrt(np.mean(scores[basis] ** 2)) or 1))


def time_ranks(times: Array) -> Floats:
    """Mid-ranks of sorted times, from -1/2 to 1/2."""
    ranks = times.searchsorted(times, "left") + times.searchsorted(times, "right")
    return np.asarray((ranks - ranks[0]) / max(ranks[-1] - ranks[0], 1) - 0.5)


def find_change(scores: Floats, times: Array, alpha: float) -> Change | None:
    """The step or drift in `scores`, if its p-value is at most `alpha`. `times` are sorted whole numbers."""
    clusters = len(scores)
    scores = scores - scores.mean()
    size = math.sqrt(scores @ scores)
    if clusters < 2 * SIDE or times[0] == times[-1] or size < 1e-9:
        return None
    scores /= size
    before = np.arange(1, clusters)
    balance = before * (clusters - before) / clusters
    allowed = (times[1:] != times[:-1]) & (before >= SIDE) & (before <= clusters - SIDE)
    ranks = time_ranks(times)
    ranks -= ranks.mean()
    ranks /= math.sqrt(ranks @ ranks)
    # Both statistics are correlations. The weights share the error rate between drift and the many possible steps,
    # and keep the short steps at the ends, which skewed counts often mimic, from taking most of it.
    steps = allowed / np.sqrt(balance)
    weights = steps * np.maximum((4 * balance / clusters) ** 0.1, 0.85)
    slope = ranks * (1 + 0.03 * math.log(clusters))
    sums = np.abs(scores.cumsum()[:-1])
    step, drift = sums * steps, abs(float(ranks @ scores))
    observed = max(float((sums * weights).max()), abs(float(slope @ scores)))
    p_value = _p_value(scores, weights, slope, observed, alpha)
    if p_value > alpha:
        return None
    cut = int(step.round(12).argmax())
    gain = clusters * math.log(max(1 - drift**2, 1e-12) / max(1 - step[cut] ** 2, 1e-12))
    return Change(cut + 1 if gain > _PLACE else None, p_value)


def _p_value(scores: Floats, weights: Floats, slope: Floats, observed: float, alpha: float) -> float:
    """The share of shuffles that reach the observed statistic. It stops once that is plainly over `alpha`."""
    if len(scores) > _CACHED and (bound := _bound(scores, weights, slope, observed)) < 1 / (_SHUFFLES + 1):
        return bound
    reached = done = 0
    for shuffled in _shuffled(scores):
        drift = np.abs(shuffled @ slope)
        sums = np.abs(shuffled.cumsum(axis=1)[:, :-1] * weights)
        reached += int(np.count_nonzero(np.maximum(sums.max(axis=1), drift) >= observed * (1 - 1e-9)))
        done += len(shuffled)
        if reached >= 4 + 2 * alpha * done:
            break
    return (reached + 1) / (done + 1)


def _bound(scores: Floats, weights: Floats, slope: Floats, observed: float) -> float:
    """Bernstein's inequality, which holds without replacement too, summed over the contrasts."""
    clusters, largest = len(scores), float(np.abs(scores).max())
    before = np.flatnonzero(weights) + 1
    needed = np.append(observed / weights[before - 1], observed)
    variance = np.append(np.minimum(before, clusters - before), 2 * slope @ slope) / clusters
    reach = largest * np.append(np.ones(len(before)), 2 * np.abs(slope).max())
    return float(2 * np.exp(-(needed**2) / (2 * (variance + reach * needed / 3))).sum())


def _shuffled(scores: Floats) -> Iterator[Floats]:
    """Batches of shuffled scores, small ones first, from a stream that is always the same."""
    clusters, done = len(scores), 0
    rng = None if clusters <= _CACHED else np.random.default_rng(0)
    while done < _SHUFFLES:
        size = min(max(3 * done, 32), max(_BLOCK // clusters, 1), _SHUFFLES - done)
        if rng is None:
            yield scores.take(_orders(clusters, done, size))
        else:
            yield rng.permuted(np.broadcast_to(scores, (size, clusters)), axis=1)
        done += size


@lru_cache(maxsize=256)
def _orders(clusters: int, start: int, size: int) -> Array:
    rows = np.broadcast_to(np.arange(clusters), (size, clusters))
    return np.random.default_rng(start).permuted(rows, axis=1).astype(np.uint8)
