"""Points in time order, as the run rules see them."""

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

_COARSE = 8  # a median beyond this count is taken to split the counts in half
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
        The points that are the median count and make their side the likelier one, as zeros do where events are rare.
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
        ``Forecast(estimator.posterior).tails``. `Estimator.trial_tails` will not do: for the calibrated and simple
        methods it is not mid-p, and it is moved to agree with the limits. It is called at most three times.
    history
        For current results, the history's offsets. Its centre is a little off, and puts stable results on one side
        more often than a coin would. Leave it out where the points are the history.
    """
    if not len(counts):
        return Scores(np.zeros(0))
    below, above = tails(counts, offsets)
    smaller, place = np.unique(np.clip(np.minimum(below, above), 1e-300, 0.5), return_inverse=True)
    values = np.array([NormalDist().inv_cdf(tail) for tail in smaller])[place] * np.sign(above - below)
    distinct, place = np.unique(offsets, return_inverse=True)
    chance, medians = (column[place] for column in _medians(distinct, tails, endpoint))
    usual = (counts == medians) & (np.abs(chance - 0.5) > _LOPSIDED - 0.5)
    clusters = math.inf if history is None else min(len(history), float(history.sum() / offsets.mean()))
    return Scores(values, float(chance.mean()), usual, clusters)


def quick_scores(endpoint: Endpoint, history: Totals, points: Totals, rate: float, *, current: bool) -> Scores:
    """Return nearly what `model_scores` does, in a hundredth of the time, for counts around this rate.

    The scores are deviance residuals, corrected for skewness, under the dispersion that the history shows.
    """
    residuals = endpoint.residuals(history.value, rate * history.offset, history.offset)
    excess = max(float(residuals @ residuals) / max(len(residuals) - 1, 1) - 1, 1e-6)
    counts, means, ceilings = points.value, rate * points.offset, endpoint.ceiling(points.offset)
    mirror = -1 if 2 * rate > endpoint.ceiling(1.0) else 1  # Work on the rarer outcome.
    if mirror < 0:
        counts, means = ceilings - counts, ceilings - means
    means = np.maximum(means, 1e-9)

    def score(counts: Floats) -> Floats:
        deviance = count_deviance(counts, means, means / excess)
        if np.isfinite(ceilings).all():
            deviance += count_deviance(np.maximum(ceilings - counts, 0), ceilings - means, (ceilings - means) / excess)
        skewness = (
            (1 + 2 * excess) * (1 - 2 * means / ceilings) / np.sqrt((1 + excess) * means * (1 - means / ceilings))
        )
        at_zero = np.sqrt(count_deviance(0, means, means / excess))
        return np.asarray(np.sign(counts - means) * np.sqrt(deviance.clip(0)) + np.minimum(skewness / 6, at_zero * 0.7))

    # For small counts, sum the negative binomial probabilities of those that lie below the centre.
    small = np.arange(_COARSE + 1.0)[:, None]
    ratios = (means + excess * small[:-1]) / ((1 + excess) * small[1:])
    chances = np.vstack([np.ones(len(means)), ratios.cumprod(axis=0)]) * np.exp(-means / excess * math.log1p(excess))
    below, cumulative = score(small) < 0, chances.cumsum(axis=0)
    above = np.where(below[-1], 0.5, 1 - (chances * below).sum(axis=0))
    usual = (counts == (cumulative >= 0.5).argmax(axis=0)) & (np.abs(above - 0.5) > _LOPSIDED - 0.5)
    clusters = min(len(residuals), float(history.offset.sum() / points.offset.mean())) if current else math.inf
    return Scores(mirror * score(counts), 0.5 + mirror * (float(above.mean()) - 0.5), usual, clusters)


def _medians(offsets: Floats, tails: Tails, endpoint: Endpoint) -> tuple[Floats, Floats]:
    """Return each offset's chance of a positive score and its median count, or a half and NaN for large counts."""
    chance, medians = np.full(len(offsets), 0.5), np.full(len(offsets), np.nan)
    top = np.broadcast_to(endpoint.ceiling(offsets), offsets.shape)
    bounded = bool(np.isfinite(top).all())
    probes = [np.minimum(_COARSE, np.floor(top / 2)), *([np.maximum(top - _COARSE, np.ceil(top / 2))] * bounded)]
    below = tails(np.concatenate(probes), np.tile(offsets, len(probes)))[0].reshape(len(probes), -1)
    full = (below[-1] < 0.5) & (below[0] < 0.5) & bounded  # nearly every trial has the event: count from the top
    coarse = np.flatnonzero(full | (below[0] >= 0.5) | (top <= 2 * _COARSE + 1))
    if not coarse.size:
        return chance, medians
    full, top, steps = full[coarse, None], top[coarse, None], np.arange(_COARSE + 2.0)
    counts = np.where(full, np.maximum(top - steps, 0), np.minimum(steps, top))
    lower, upper = (x.reshape(counts.shape) for x in tails(counts.ravel(), np.repeat(offsets[coarse], len(steps))))
    middle = np.where(full, upper, lower)
    # A mid-p tail is the mean of two neighbouring cumulative probabilities, so these follow one from another.
    signs = (-1) ** steps
    cumulative = np.column_stack([np.zeros(len(coarse)), 2 * signs * np.cumsum(signs * middle, axis=1)])
    rows, step = np.arange(len(coarse)), (cumulative[:, 1:] >= 0.5).argmax(axis=1)
    near = cumulative[rows, step + (middle[rows, step] < 0.5)]
    chance[coarse], medians[coarse] = np.where(full[:, 0], near, 1 - near), counts[rows, step]
    return chance.clip(0, 1), medians
