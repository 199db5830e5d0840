"""The scores that the run rules look at, for counts and proportions.

A skewed count lies under its mean more often than not, so (count - mean) / sigma would show runs in a stable process.
The centre is therefore the median of the count's distribution, and a count's score is the normal deviate of its mid-p
tail probability (Lancaster 1961). `model_scores` takes that from a model, and `quick_scores` approximates it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.special import count_deviance

#: From counts and their offsets to each count's mid-p tails: P(Y < y) + P(Y = y)/2, then P(Y > y) + P(Y = y)/2.
Tails: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

#: Where the median count is over this, a point is taken to be as likely above the centre as below it.
_SMALL_COUNT = 8
#: The two sides of the centre count as lopsided if a point has more than this chance to lie on one of them.
_LOPSIDED = 0.55


@dataclass(frozen=True)
class Scores:
    """The points that the run rules look at. ``Scores(z)`` alone gives the rules as other tools apply them.

    Attributes
    ----------
    values
        Signed distances from the centre, in sigmas. A point that is NaN is skipped.
    chance_above
        The chance that a point of a stable process lies above the centre. For sparse counts it is far from a half.
    usual
        A mask of the points that say nothing about a run. Such a point has the median count, and that count is so
        common that it makes one side of the centre the likelier one. Zeros among rare events are the usual case.
    history
        How many clusters the centre is estimated from; infinite where the points are that history themselves.
    """

    values: Floats
    chance_above: float = 0.5
    usual: Array | None = None
    history: float = math.inf


def model_scores(
    counts: Floats, offsets: Floats, tails: Tails, *, endpoint: Endpoint, history: Floats | None = None
) -> Scores:
    """Return normal scores of the points' tail probabilities under a model, with what the rules must know about them.

    Parameters
    ----------
    counts, offsets
        The points of one stratum and phase, oldest first.
    tails
        True mid-p tails, below and above, which add up to 1. Under every method that has a model, pass
        those of `PredictiveCounts`. `Forecast.tails` will not do: for the calibrated and simple
        methods it is not mid-p, and it is moved to agree with the limits. It is called at most three times.
    history
        For current results, the history's offsets. A centre that is estimated from a history is a little off, and so
        puts stable results on one side more often than a coin would. Leave this out where the points are the history.
    """
    if not len(counts):
        return Scores(np.zeros(0))

    # Counts and offsets often repeat, so each distinct value is computed once.
    below, above = tails(counts, offsets)
    smaller_tails, tail_of_point = np.unique(np.clip(np.minimum(below, above), 1e-300, 0.5), return_inverse=True)
    deviates = np.array([NormalDist().inv_cdf(tail) for tail in smaller_tails])  # All are 0 or less.
    values = deviates[tail_of_point] * np.sign(above - below)

    distinct_offsets, offset_of_point = np.unique(offsets, return_inverse=True)
    chances_above, medians = _chances_above_and_medians(distinct_offsets, tails, endpoint)
    chances_above = chances_above[offset_of_point]
    usual = _is_usual(counts, medians[offset_of_point], chances_above)
    return Scores(values, float(chances_above.mean()), usual, _effective_clusters(history, offsets))


def _is_usual(counts: Floats, medians: Floats, chances_above: Floats) -> Array:
    """Return which counts are their distribution's median, where the sides of the centre are lopsided."""
    return np.asarray((counts == medians) & (np.abs(chances_above - 0.5) > _LOPSIDED - 0.5))


def _effective_clusters(history: Floats | None, offsets: Floats) -> float:
    """Return how many clusters the centre is estimated from, or infinity where the points are the history themselves.

    A history of smaller clusters than the points counts only for as many points as its total offset would make.
    """
    if history is None:
        return math.inf
    return min(len(history), float(history.sum() / offsets.mean()))


def _chances_above_and_medians(offsets: Floats, tails: Tails, endpoint: Endpoint) -> tuple[Floats, Floats]:
    """Return each offset's chance of a positive score and its median count, or a half and NaN for large counts.

    The two sides of the centre are unequal only where the median is near 0, or near a proportion's number of trials.
    For such an offset, the counts are *walked*: they are taken one by one from that end, until the median is passed.

    `tails` gives only mid-p tails m. Each is the mean of two neighbouring cumulative probabilities F, so those follow
    one from another:

        F(k) = 2 m(k) - F(k - 1) = 2 * (m(k) - m(k - 1) + m(k - 2) - ...)
    """
    chances_above = np.full(len(offsets), 0.5)
    medians = np.full(len(offsets), np.nan)
    ceilings = np.broadcast_to(endpoint.ceiling(offsets), offsets.shape)
    near_zero, near_ceiling = _median_near_an_end(offsets, ceilings, tails)
    has_few_counts = ceilings <= 2 * _SMALL_COUNT + 1
    walked = np.flatnonzero(near_zero | near_ceiling | has_few_counts)
    if not walked.size:
        return chances_above, medians

    # Each row has the counts of one offset, from its end of the range inwards.
    from_ceiling = near_ceiling[walked, None]
    ceilings = ceilings[walked, None]
    steps = np.arange(_SMALL_COUNT + 2.0)
    counts = np.where(from_ceiling, np.maximum(ceilings - steps, 0), np.minimum(steps, ceilings))
    below, above = tails(counts.ravel(), np.repeat(offsets[walked], len(steps)))
    mid_p = np.where(from_ceiling, above.reshape(counts.shape), below.reshape(counts.shape))
    signs = (-1) ** steps
    cumulative = 2 * signs * np.cumsum(signs * mid_p, axis=1)

    # The median itself lies on the side of the end if its mid-p tail is under a half.
    rows = np.arange(len(walked))
    median_step = (cumulative >= 0.5).argmax(axis=1)
    counts_on_end_side = median_step + (mid_p[rows, median_step] < 0.5)
    chance_of_end_side = np.column_stack([np.zeros(len(walked)), cumulative])[rows, counts_on_end_side]
    chances_above[walked] = np.where(from_ceiling[:, 0], chance_of_end_side, 1 - chance_of_end_side)
    medians[walked] = counts[rows, median_step]
    return chances_above.clip(0, 1), medians


def _median_near_an_end(offsets: Floats, ceilings: Floats, tails: Tails) -> tuple[Array, Array]:
    """Return two masks of the offsets: where the median count is near 0, and where it is near the ceiling.

    Near means within `_SMALL_COUNT`, and in that half of the range. Only proportions have a ceiling.
    """
    low_counts = np.minimum(_SMALL_COUNT, np.floor(ceilings / 2))
    if not np.isfinite(ceilings).all():
        below_low, _ = tails(low_counts, offsets)
        return below_low >= 0.5, np.zeros(len(offsets), bool)
    high_counts = np.maximum(ceilings - _SMALL_COUNT, np.ceil(ceilings / 2))
    below, _ = tails(np.concatenate([low_counts, high_counts]), np.tile(offsets, 2))
    below_low, below_high = below.reshape(2, -1)
    return below_low >= 0.5, (below_high < 0.5) & (below_low < 0.5)


def quick_scores(endpoint: Endpoint, history: Totals, points: Totals, rate: float, *, current: bool) -> Scores:
    """Return nearly what `model_scores` does, in a hundredth of the time, for counts around this rate.

    The scores are deviance residuals, corrected for skewness, under Pearson's dispersion of the history. `current` says
    that the points are later results, and not the history itself.
    """
    residuals = endpoint.residuals(history.value, rate * history.offset, history.offset)
    dispersion = float(residuals @ residuals) / max(len(residuals) - 1, 1)
    excess = max(dispersion - 1, 1e-6)  # It stays above 0, since the formulas divide by it.

    counts = points.value
    means = rate * points.offset
    ceilings = endpoint.ceiling(points.offset)
    # Work on the rarer outcome. For a proportion over a half, that is the trials without the event.
    sign = 1
    if endpoint.is_proportion and rate > 0.5:
        sign = -1
        counts = ceilings - counts
        means = ceilings - means
    means = np.maximum(means, 1e-9)

    # The negative binomial probabilities of the small counts k (by row), from P(0) and the ratios P(k + 1) / P(k).
    small_counts = np.arange(_SMALL_COUNT + 1.0)[:, None]
    chance_of_zero = np.exp(-means / excess * math.log1p(excess))
    ratios = (means + excess * small_counts[:-1]) / ((1 + excess) * small_counts[1:])
    probabilities = np.vstack([np.ones(len(means)), ratios.cumprod(axis=0)]) * chance_of_zero

    # Where even the largest of those small counts is below the centre, the two sides are taken as equally likely.
    is_below = _deviance_scores(small_counts, means, ceilings, excess) < 0
    chances_above = np.where(is_below[-1], 0.5, 1 - (probabilities * is_below).sum(axis=0))
    medians = (probabilities.cumsum(axis=0) >= 0.5).argmax(axis=0)
    return Scores(
        values=sign * _deviance_scores(counts, means, ceilings, excess),
        chance_above=0.5 + sign * (float(chances_above.mean()) - 0.5),
        usual=_is_usual(counts, medians, chances_above),
        history=_effective_clusters(history.offset if current else None, points.offset),
    )


def _deviance_scores(counts: Floats, means: Floats, ceilings: Floats, excess: float) -> Floats:
    """Return sign(y - mean) * sqrt(deviance) + skewness / 6, which is nearly normal (Pierce and Schafer 1986).

    The counts y are negative binomial with the dispersion 1 + excess. A proportion adds the deviance of its trials
    without the event. The correction is capped, so that a zero stays below the centre.
    """
    deviance = count_deviance(counts, means, means / excess)
    if np.isfinite(ceilings).all():
        failures = np.maximum(ceilings - counts, 0)
        deviance += count_deviance(failures, ceilings - means, (ceilings - means) / excess)
    sd = np.sqrt((1 + excess) * means * (1 - means / ceilings))
    skewness = (1 + 2 * excess) * (1 - 2 * means / ceilings) / sd
    root_at_zero = np.sqrt(count_deviance(0, means, means / excess))
    correction = np.minimum(skewness / 6, root_at_zero * 0.7)  # A zero keeps at least 0.3 of its distance.
    return np.asarray(np.sign(counts - means) * np.sqrt(deviance.clip(0)) + correction)
