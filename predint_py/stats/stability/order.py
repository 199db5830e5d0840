"""Whether the order in time matters: one permutation test for a step and for drift."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.stability.special import student_tail

#: The fewest clusters on each side of a step.
SIDE = 3
_SHUFFLES, _FEW_SHUFFLES, _LONG = 1999, 499, 2000  # a history that is long gets few
_SHORT = 16  # under so many clusters, shuffles are too coarse to show even a gross step
_CACHED = 128  # histories up to this length share their shuffles
_BLOCK = 2**18  # shuffled scores at a time, which bounds the memory
#: A step may choose its place, so it must beat drift by this much in twice the log-likelihood.
_PLACE = 2.0


class Change(NamedTuple):
    """A step or drift."""

    cut: int | None  # The first position after a step. It is None for drift.
    p_value: float


def time_ranks(times: Array) -> Floats:
    """Return the mid-ranks of sorted times, from -1/2 to 1/2."""
    ranks = times.searchsorted(times, "left") + times.searchsorted(times, "right")
    return np.asarray((ranks - ranks[0]) / max(ranks[-1] - ranks[0], 1) - 0.5)


def find_change(scores: Floats, noise: float, times: Array, alpha: float) -> Change | None:
    """Return the step or drift in some residuals, if its p-value is at most `alpha`. `times` are sorted integers."""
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
    if clusters < _SHORT:
        # Student's test, with no less than sampling noise, for each contrast. It has a third of the error rate.
        best = max(float(step.max()), drift)
        t = best / math.sqrt(max((1 - best**2) / (clusters - 2), noise / size**2))
        p_value = min(p_value, 3 * 2 * (int(allowed.sum()) + 1) * student_tail(t, clusters - 2))
    if p_value > alpha:
        return None
    cut = int(step.round(12).argmax())
    gain = clusters * math.log(max(1 - drift**2, 1e-12) / max(1 - step[cut] ** 2, 1e-12))
    return Change(cut + 1 if gain > _PLACE else None, p_value)


def _p_value(scores: Floats, weights: Floats, slope: Floats, observed: float, alpha: float) -> float:
    """Return the share of shuffles that reach the observed statistic. Stop once it is plainly over `alpha`."""
    if len(scores) > _CACHED and (bound := _bound(scores, weights, slope, observed)) < 1 / (_SHUFFLES + 1):
        return bound
    reached = done = 0
    for statistics in (_statistics_of_short if len(scores) <= _CACHED else _statistics_of_long)(scores, weights, slope):
        reached += int(np.count_nonzero(statistics >= observed * (1 - 1e-5)))
        done += len(statistics)
        if reached >= 4 + 2 * alpha * done:
            break
    return (reached + 1) / (done + 1)


def _bound(scores: Floats, weights: Floats, slope: Floats, observed: float) -> float:
    """Return an upper bound on the p-value, by Bernstein's inequality. Where it is tiny, no shuffles are needed."""
    clusters, largest = len(scores), float(np.abs(scores).max())
    before = np.flatnonzero(weights) + 1
    needed = np.append(observed / weights[before - 1], observed)
    variance = np.append(np.minimum(before, clusters - before), 2 * slope @ slope) / clusters
    reach = largest * np.append(np.ones(len(before)), 2 * np.abs(slope).max())
    return float(2 * np.exp(-(needed**2) / (2 * (variance + reach * needed / 3))).sum())


def _statistics_of_long(scores: Floats, weights: Floats, slope: Floats) -> Iterator[Floats]:
    """Yield the statistic for batches of shuffles. They are always the same, so no seed is needed."""
    clusters, rng = len(scores), np.random.default_rng(0)
    size = min(max(_BLOCK // clusters, 1), 16)
    for left in range(_SHUFFLES if clusters < _LONG else _FEW_SHUFFLES, 0, -size):
        shuffled = rng.permuted(np.broadcast_to(scores, (min(size, left), clusters)), axis=1)
        sums = np.abs(shuffled.cumsum(axis=1)[:, :-1] * weights)
        yield np.maximum(sums.max(axis=1), np.abs(shuffled @ slope))


def _statistics_of_short(scores: Floats, weights: Floats, slope: Floats) -> Iterator[Floats]:
    """Yield the same for a short history, by a product of matrices, which is several times as fast."""
    clusters, single = len(scores), scores.astype(np.float32)
    contrasts = np.vstack([np.tri(clusters - 1, clusters) * weights[:, None], slope]).astype(np.float32)
    for start, stop in pairwise((0, 64, 400, 1200, _SHUFFLES)):
        yield np.abs(contrasts @ single.take(_orders(clusters, start, stop), mode="wrap")).max(axis=0)


@lru_cache(maxsize=256)
def _orders(clusters: int, start: int, stop: int) -> Array:
    """Return a batch of shuffles, one in each column."""
    rows = np.broadcast_to(np.arange(clusters), (stop - start, clusters))
    return np.random.default_rng(start).permuted(rows, axis=1).T.astype(np.uint8, order="C")
