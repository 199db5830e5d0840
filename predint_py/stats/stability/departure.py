"""Whether a history departs from its fitted model by more than chance: in its spread, its zeros or its tails.

The test is a parametric bootstrap. Histories are drawn from the fitted model, and the model is fitted to each of them
again, which allows for the parameters having been estimated. The real history's statistics are then set against theirs.
It asks a model only for what every model has: its fit, its sampler, its mean and its variance.

The statistics are derived here. `benchmarks/assessment.py` measures the error rate and the power.
"""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.stats.endpoints import named
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.distributions import matching_scale
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.stability.special import count_deviance

#: The seed of every draw, so that the result does not depend on the user's.
SEED = 1982

#: The columns of `_statistics`.
_SPREAD, _ZEROS, _LOWER_TAIL, _UPPER_TAIL = range(4)
#: The one-sided tests: a statistic, the sign of the departure, and the test's share of the error rate. Too few zeros
#: need no test of their own, as they show in the lower tail.
_TESTS = (
    (_SPREAD, 1, 0.25),
    (_SPREAD, -1, 0.25),
    (_ZEROS, 1, 0.1),
    (_LOWER_TAIL, 1, 0.1),
    (_LOWER_TAIL, -1, 0.1),
    (_UPPER_TAIL, 1, 0.1),
    (_UPPER_TAIL, -1, 0.1),
)
_COLUMNS, _SIGNS, _SHARES = (np.array(column) for column in zip(*_TESTS, strict=True))

#: A tail is this share of the clusters. In a normal sample its mean lies near the 95 % limit, at 2.06.
_TAIL_SHARE = 0.05
#: Resamples are drawn in stages. Each screen has its number of them, and the p-value over which the test ends there.
_SCREENS = ((32, 0.25), (300, 0.02))
_LAST_STAGE = 1700
_FEWEST_RESAMPLES = 16

#: A p-value is extrapolated from this share of the resamples, and from no fewer than so many.
_EXTREME_SHARE, _FEWEST_EXTREMES = 0.025, 8
#: Resamples can tie, and their extremes then say nothing of what lies beyond. So the scale of the extrapolation is at
#: least this many standard deviations of the statistic. The extremes of a normal sample have a scale of 0.38.
_LEAST_SCALE = 0.3
_TINY = 1e-9


class Departure(NamedTuple):
    """A significant departure of a history from its model."""

    p_value: float
    #: For the "lower" and the "upper" side, how far the history's tail reaches, over how far a typical resample's does.
    reach: dict[str, float]
    #: Histories that the fitted model gives, one in each row.
    resamples: Floats


def find_departure(model: Model, counts: Floats, offsets: Floats, alpha: float) -> Departure | None:
    """Return how the history departs from the model, or None if it does not at the level `alpha`.

    Most histories are cleared by the first few resamples. The draws follow the order of the clusters, so sort those. A
    model that cannot be fitted or drawn from raises its error.
    """
    estimates, _ = checked.history_fit(model, counts, offsets)
    source = NumpySource(np.random.default_rng(SEED))
    statistics = np.empty((0, 4))
    for size, largest_p_value in (*_SCREENS, (_LAST_STAGE, alpha)):
        resamples = traits.sampler(model, estimates, offsets, source, size)(size)
        # The history is fitted along with its resamples, so that all are treated alike.
        batch = _statistics(model, np.vstack([counts, resamples]), offsets)
        observed = batch[0]
        if np.isnan(observed).any():
            return None
        statistics = np.vstack([statistics, batch[1:][~np.isnan(batch[1:]).any(axis=1)]])
        if len(statistics) < _FEWEST_RESAMPLES:
            continue
        p_value = _p_value(observed, statistics)
        if p_value > largest_p_value:
            return None
    if len(statistics) < _FEWEST_RESAMPLES:
        return None
    reach = np.maximum(observed, _TINY) / np.maximum(np.median(statistics, axis=0), _TINY)
    return Departure(p_value, {"lower": float(reach[_LOWER_TAIL]), "upper": float(reach[_UPPER_TAIL])}, resamples)


def _statistics(model: Model, histories: Floats, offsets: Floats) -> Floats:
    """Return a row of four statistics for each history, under its own fit. They are NaN for one that has no fit.

    With the deviance residuals r of `_Yardstick`, they are

        spread      the root of the mean of r²
        zeros       (the number of zeros - its expected value) / sqrt(1 + its variance)
        lower tail  the mean of -r over the lowest twentieth of the clusters
        upper tail  the mean of r over the highest twentieth

    A proportion's count that equals its size is taken as a zero too.
    """
    endpoint = named(model.kind)
    ceilings = endpoint.ceiling(offsets)
    with np.errstate(all="ignore"):
        fits = checked.fits(model, histories.copy(), offsets)  # A copy, since a plugin might write to its counts.
        usable = np.isfinite(list(fits.values())).all(axis=0)
        usable &= histories.any(axis=1) & (histories < ceilings).any(axis=1)  # The history has both outcomes.
        statistics = np.full((len(histories), 4), np.nan)
        if not usable.any():
            return statistics
        counts = histories[usable]
        yardstick = _Yardstick(model, {name: values[usable] for name, values in fits.items()}, offsets)
        deviances = yardstick.deviances(counts)
        residuals = np.sort(np.copysign(np.sqrt(deviances), counts - yardstick.mean), axis=1)

        # For Poisson, negative binomial and binomial counts, P(0) is exactly exp(-deviance / 2).
        chance = np.exp(-yardstick.deviances(0.0) / 2)
        if endpoint.is_proportion:
            chance = np.minimum(chance + np.exp(-yardstick.deviances(offsets) / 2), 1)
        excess_zeros = (((counts == 0) | (counts == ceilings)) - chance).sum(axis=1)

    tail = math.ceil(_TAIL_SHARE * len(offsets))
    statistics[usable, _SPREAD] = np.sqrt(deviances.mean(axis=1))
    statistics[usable, _ZEROS] = excess_zeros / np.sqrt(1 + (chance * (1 - chance)).sum(axis=1))
    statistics[usable, _LOWER_TAIL] = -residuals[:, :tail].mean(axis=1)
    statistics[usable, _UPPER_TAIL] = residuals[:, -tail:].mean(axis=1)
    return statistics


class _Yardstick:
    """Negative binomial or beta-binomial counts with the means and variances of a batch of fits.

    Their deviance says how far out a count lies, on a scale that is near to normal however skewed the counts are. It
    need not be the model's own, since history and resamples are measured alike. The variance is never taken to be less
    than that of Poisson or binomial sampling, so a history that varies less keeps its small residuals.
    """

    def __init__(self, model: Model, fits: Params, offsets: Floats) -> None:
        self._sizes = offsets if named(model.kind).is_proportion else None
        self.mean = checked.moment(model, "mean", fits, offsets)
        variance = checked.moment(model, "variance", fits, offsets)
        self._scale = np.maximum(matching_scale(self.mean, variance, self._sizes), _TINY)

    def deviances(self, counts: Floats | float) -> Floats:
        """Return the deviance of each count. That of a proportion is the sum of those of its successes and failures."""
        deviances = count_deviance(counts, self.mean, self.mean / self._scale)
        if self._sizes is not None:
            mean_failures = self._sizes - self.mean
            deviances += count_deviance(self._sizes - counts, mean_failures, mean_failures / self._scale)
        return np.asarray(np.maximum(deviances, 0))


def _p_value(observed: Floats, resampled: Floats) -> float:
    """Return the smallest p-value of the `_TESTS`, each divided by its share (a weighted Bonferroni rule).

    A test's p-value is the share of the B resamples that are as far out as the history. So that it can go under 1 / B,
    it is extrapolated from the k most extreme resamples, which exceed the next one, u, by s on average:

        p = k / B * exp(-(observed - u) / s)

    This exponential tail is heavier than a normal one. The larger of the two p-values counts.
    """
    values = observed[_COLUMNS] * _SIGNS
    ordered = np.sort(resampled[:, _COLUMNS] * _SIGNS, axis=0)
    as_far_out = (ordered >= values - _TINY).mean(axis=0)

    extremes = max(round(_EXTREME_SHARE * len(ordered)), _FEWEST_EXTREMES)
    threshold = ordered[-extremes - 1]
    sd = np.where(_COLUMNS == _ZEROS, 1, ordered.std(axis=0))  # The zeros are in standard deviations already.
    scale = np.maximum(ordered[-extremes:].mean(axis=0) - threshold, _LEAST_SCALE * sd + _TINY)
    extrapolated = extremes / len(ordered) * np.exp(-np.maximum(values - threshold, 0) / scale)
    return float((np.maximum(as_far_out, extrapolated) / _SHARES).min())
