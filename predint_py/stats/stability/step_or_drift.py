"""Whether the order in time matters: one permutation test for a step and for drift.

Take n residuals r in the order of time, centred and scaled so that their squares sum to 1. Two kinds of correlation
describe a change:

    step after k clusters:  |r_1 + ... + r_k| / sqrt(k (n - k) / n)
    drift:                  |the sum of r_i x_i|,  where x is the rank of time, centred and scaled as r is

The statistic is the largest of them all, each with a weight near 1. If the history is stable, every order of the
residuals is as likely as any other, so the p-value is the share of shuffles whose statistic is as large. This
combination is derived here, and `benchmarks/assessment.py` measures its error rate and power.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.stability.special import student_tail

#: The fewest clusters on each side of a step.
FEWEST_EACH_SIDE = 3
#: Under so many clusters, shuffles are too coarse to show even a gross step, so Student's test is made as well.
_FEWEST_FOR_SHUFFLES_ALONE = 16
#: A step may choose its place, so it must beat drift by this much in twice the log-likelihood.
_STEP_PENALTY = 2.0

# Another value for any of these changes some p-values.
_SHUFFLES = 1999
_VERY_LONG = 2000  # A history of so many clusters gets fewer shuffles.
_SHUFFLES_IF_VERY_LONG = 499
_LONGEST_CACHED = 128  # Histories of one length, up to this, share their shuffles.
_CACHED_BATCH_EDGES = (0, 64, 400, 1200, _SHUFFLES)  # After each of these numbers of shuffles, the test may stop.
_BLOCK = 2**18  # shuffled residuals at a time, which bounds the memory


class Change(NamedTuple):
    """A step or drift."""

    cut: int | None  # The first position after a step. It is None for drift.
    p_value: float


def time_ranks(times: Array) -> Floats:
    """Return the mid-ranks of sorted times, scaled to run from -1/2 to 1/2."""
    ranks = times.searchsorted(times, "left") + times.searchsorted(times, "right")
    return np.asarray((ranks - ranks[0]) / max(ranks[-1] - ranks[0], 1) - 0.5)


def find_change(scores: Floats, noise: float, times: Array, alpha: float) -> Change | None:
    """Return the step or drift in some residuals, if its p-value is at most `alpha`.

    `noise` is the variance that sampling alone gives the residuals, and `times` are sorted integers. Of the best step
    and drift, the one that fits better is returned.
    """
    clusters = len(scores)
    scores = scores - scores.mean()
    norm = math.sqrt(scores @ scores)
    all_at_one_time = times[0] == times[-1]
    all_scores_equal = norm < 1e-9
    if clusters < 2 * FEWEST_EACH_SIDE or all_at_one_time or all_scores_equal:
        return None
    scores /= norm

    # The correlation with each step. One that splits a time, or has too few clusters on a side, gets 0.
    before = np.arange(1, clusters)
    balance = before * (clusters - before) / clusters
    allowed = (times[1:] != times[:-1]) & (before >= FEWEST_EACH_SIDE) & (before <= clusters - FEWEST_EACH_SIDE)
    step_scales = allowed / np.sqrt(balance)
    partial_sums = np.abs(scores.cumsum()[:-1])
    step_correlations = partial_sums * step_scales

    # The correlation with drift.
    ranks = time_ranks(times)
    ranks -= ranks.mean()
    ranks /= math.sqrt(ranks @ ranks)
    drift_correlation = abs(float(ranks @ scores))

    # The weights share the error rate between drift and the many possible steps, and keep the short steps at the ends,
    # which skewed counts often mimic, from taking most of it. A step's weight falls from 1 in the middle to no less
    # than 0.85, and that of drift is a little over 1.
    step_weights = step_scales * np.maximum((4 * balance / clusters) ** 0.1, 0.85)
    drift_weights = ranks * (1 + 0.03 * math.log(clusters))
    statistic = max(float((partial_sums * step_weights).max()), abs(float(drift_weights @ scores)))
    p_value = _permutation_p_value(scores, step_weights, drift_weights, statistic, alpha)

    if clusters < _FEWEST_FOR_SHUFFLES_ALONE:
        largest = max(float(step_correlations.max()), drift_correlation)
        contrasts = int(allowed.sum()) + 1
        p_value = min(p_value, _student_p_value(largest, clusters, contrasts, noise / norm**2))
    if p_value > alpha:
        return None

    # A fit with the correlation c leaves the share 1 - c² of the sum of squares. So twice the log of the normal
    # likelihood ratio of the step to drift is n log((1 - drift²) / (1 - step²)).
    best = int(step_correlations.round(12).argmax())  # Of steps that differ only by rounding errors, the first.
    left_by_drift = max(1 - drift_correlation**2, 1e-12)
    left_by_step = max(1 - step_correlations[best] ** 2, 1e-12)
    if clusters * math.log(left_by_drift / left_by_step) > _STEP_PENALTY:
        return Change(best + 1, p_value)
    return Change(None, p_value)


def _student_p_value(correlation: float, clusters: int, contrasts: int, noise: float) -> float:
    """Return the p-value of Student's test of the largest correlation c: t = c / sqrt((1 - c²) / (n - 2)).

    The variance under the square root is never taken to be less than the `noise` of sampling. Bonferroni's correction
    allows for all `contrasts` and both sides, and the factor 3 gives this test a third of the error rate.
    """
    variance = max((1 - correlation**2) / (clusters - 2), noise)
    return 3 * 2 * contrasts * student_tail(correlation / math.sqrt(variance), clusters - 2)


def _permutation_p_value(
    scores: Floats, step_weights: Floats, drift_weights: Floats, statistic: float, alpha: float
) -> float:
    """Return (b + 1) / (m + 1), where b of m shuffles reach the observed statistic (Phipson and Smyth 2010).

    The shuffles are always the same, so no seed is needed. They stop once the p-value is plainly over `alpha`: when b
    is twice what `alpha` allows, and 4 more. A long history is not shuffled at all if a bound on its p-value is already
    smaller than any that shuffles could give. That bound is then returned.
    """
    if len(scores) <= _LONGEST_CACHED:
        batches = _shuffled_by_matrix(scores, step_weights, drift_weights)
    else:
        bound = _bernstein_bound(scores, step_weights, drift_weights, statistic)
        if bound < 1 / (_SHUFFLES + 1):  # No shuffles could give a smaller p-value.
            return bound
        batches = _shuffled(scores, step_weights, drift_weights)

    reached = shuffles = 0
    for batch in batches:
        reached += int(np.count_nonzero(batch >= statistic * (1 - 1e-5)))  # The margin keeps ties despite rounding.
        shuffles += len(batch)
        if reached >= 4 + 2 * alpha * shuffles:
            break
    return (reached + 1) / (shuffles + 1)


def _bernstein_bound(scores: Floats, step_weights: Floats, drift_weights: Floats, statistic: float) -> float:
    """Return an upper bound on the permutation p-value, as the sum of a bound for each step and one for drift.

    By Bernstein's inequality, a sum with a variance of at most v (`variances`), whose terms are at most M in size
    (`largest_terms`), exceeds s (`thresholds`) in size with a probability of at most 2 exp(-s² / (2 (v + M s / 3))).
    """
    clusters = len(scores)
    before = np.flatnonzero(step_weights) + 1
    # In each array the steps come first, and drift last.
    thresholds = np.append(statistic / step_weights[before - 1], statistic)
    variances = np.append(np.minimum(before, clusters - before), 2 * drift_weights @ drift_weights) / clusters
    largest_terms = float(np.abs(scores).max()) * np.append(np.ones(len(before)), 2 * np.abs(drift_weights).max())
    return float(2 * np.exp(-(thresholds**2) / (2 * (variances + largest_terms * thresholds / 3))).sum())


def _shuffled(scores: Floats, step_weights: Floats, drift_weights: Floats) -> Iterator[Floats]:
    """Yield the statistics of shuffled residuals, a batch at a time."""
    clusters = len(scores)
    shuffles = _SHUFFLES if clusters < _VERY_LONG else _SHUFFLES_IF_VERY_LONG
    batch_size = min(max(_BLOCK // clusters, 1), 16)
    rng = np.random.default_rng(0)
    for remaining in range(shuffles, 0, -batch_size):
        shuffled = rng.permuted(np.broadcast_to(scores, (min(batch_size, remaining), clusters)), axis=1)
        steps = np.abs(shuffled.cumsum(axis=1)[:, :-1] * step_weights)
        yield np.maximum(steps.max(axis=1), np.abs(shuffled @ drift_weights))


def _shuffled_by_matrix(scores: Floats, step_weights: Floats, drift_weights: Floats) -> Iterator[Floats]:
    """Yield the statistics of shuffled residuals for a short history, a batch at a time.

    One product of matrices in single precision gives all steps and drift, several times as fast as `_shuffled` does.
    """
    clusters = len(scores)
    step_contrasts = np.tri(clusters - 1, clusters) * step_weights[:, None]
    contrasts = np.vstack([step_contrasts, drift_weights]).astype(np.float32)
    single_precision = scores.astype(np.float32)
    for start, stop in pairwise(_CACHED_BATCH_EDGES):
        shuffled = single_precision.take(_permutations(clusters, start, stop), mode="wrap")
        yield np.abs(contrasts @ shuffled).max(axis=0)


@lru_cache(maxsize=256)
def _permutations(clusters: int, start: int, stop: int) -> Array:
    """Return `stop - start` random permutations, one in each column. `start` is the seed, so each batch has its own."""
    rows = np.broadcast_to(np.arange(clusters), (stop - start, clusters))
    return np.random.default_rng(start).permuted(rows, axis=1).T.astype(np.uint8, order="C")
