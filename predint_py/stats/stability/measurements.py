"""The assessment's arithmetic for measurements."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.methods.normal.forecast import Forecast
from predint_py.stats.methods.normal.studies import Studies
from predint_py.stats.stability.findings import KINDS, Untested
from predint_py.stats.stability.series import MAD_TO_SD, Residuals, Series, Trend, median

_CHUNK = 2**12


@dataclass(frozen=True)
class Means(Series):
    """The studies' means on the working scale, with their numbers of subjects as offsets."""

    within: Floats
    within_df: Floats
    #: The variance that rounding gives a mean at the least. Without it, one last digit could look like an outlier.
    rounding: float

    @classmethod
    def of(cls, endpoint: Endpoint, clusters: Totals) -> Self:
        values, sizes, within, within_df = clusters
        scaled, rounding = np.asarray(endpoint.to_scale(values)), rounding_variance(endpoint, values)
        return cls(endpoint, scaled, sizes, np.zeros(len(values)), within, within_df, rounding)

    def shortage(self) -> Untested | None:
        same = np.ptp(self.values) <= 1e-12 * np.abs(self.values).max()
        return Untested(KINDS, "no variation", "all its means are the same") if same else None

    def rate(self, level: Any) -> Any:
        return self.endpoint.from_scale(level)

    def _sampling_variances(self, basis: Array) -> Floats:
        """Return the variance that each mean has from its own subjects, by the spread within the studies of `basis`."""
        return np.asarray(self.within[basis].sum() / max(self.within_df[basis].sum(), 1) / self.offsets)

    def _weights(self, basis: Array) -> Floats:
        """Return one over each mean's variance, between and within studies together."""
        noise = self._sampling_variances(basis)
        return 1 / (max(float(self.values[basis].var(ddof=1) - noise[basis].mean()), self.rounding) + noise)

    def residuals(self, basis: Array) -> Residuals:
        weights = self._weights(basis)
        scores = (self.values - np.average(self.values[basis], weights=weights[basis])) * np.sqrt(weights)
        square = max(float(np.mean(scores[basis] ** 2)), 1e-6)
        noise = float(np.mean((np.maximum(self._sampling_variances(basis), self.rounding) * weights)[basis]))
        return Residuals(scores / math.sqrt(square), noise / square)

    def robust_residuals(self, basis: Array) -> Floats:
        """Take the median of the studies' own variances, since one mistyped subject would inflate their mean."""
        spread = basis & (self.within_df > 0)
        noise = (median(self.within[spread] / self.within_df[spread]) if spread.any() else 0) / self.offsets
        gaps = self.values - self.trend
        gaps = gaps - median(gaps[basis])
        between = max((MAD_TO_SD * median(np.abs(gaps[basis]))) ** 2 - median(noise[basis]), self.rounding)
        return np.asarray(gaps / np.sqrt(between + noise))[None]

    def stabilised(self) -> tuple[Floats, float]:
        return self.values, max(float(self._sampling_variances(np.ones(len(self), bool)).mean()), self.rounding)

    def step(self, cut: int, basis: Array) -> Trend:
        later, weights = np.arange(len(self)) >= cut, self._weights(basis) * basis
        levels = np.bincount(later, self.values * weights, 2) / np.bincount(later, weights, 2)
        return Trend(levels[later.astype(int)], *self.rate(levels).tolist())

    def drift(self, ranks: Floats, basis: Array) -> Trend:
        weights = self._weights(basis) * basis
        weights /= weights.sum()
        x = ranks - weights @ ranks
        levels = weights @ self.values + x * (weights @ (x * self.values)) / max(float(weights @ x**2), 1e-12)
        return Trend(levels, *self.rate(levels[[0, -1]]).tolist())


def tails(rest: Means, suspects: Means) -> Floats:
    """Return each suspect's chance of a mean as far out on its own side, under the predictive limits of the rest."""
    means = rest.values - rest.trend
    studies = Studies.of(means, rest.offsets, float(rest.within.sum()), float(rest.within_df.sum()))
    if not studies.within_df:
        studies.between_squares[:] = np.maximum(studies.between_squares, rest.rounding * studies.df)
    forecast, found = Forecast.of(studies), np.empty(len(suspects))
    for start in range(0, len(suspects), _CHUNK):
        some = suspects.take(rows := slice(start, start + _CHUNK))
        found[rows] = np.minimum(*forecast.tails(some.values - some.trend, some.offsets))
    return found


def rounding_variance(endpoint: Endpoint, values: Floats) -> float:
    """Return the least variance that these values can be trusted to show, given how they were rounded."""
    middle = median(values) if len(values) else 1.0
    step = float(endpoint.to_scale(middle + _last_digit(values)) - endpoint.to_scale(middle))
    return max(step**2 / 4, float(1e-12 * np.abs(endpoint.to_scale(values)).max(initial=1e-100)) ** 2)


def _last_digit(values: Floats) -> float:
    """Return the unit of the last decimal that any value has, such as 0.1, or 0 if they are not rounded."""
    units = 10.0 ** -np.arange(7)
    multiples = values[:1000] / units[:, None]
    whole = (np.abs(multiples - multiples.round()) <= 1e-12 * np.abs(multiples)).all(axis=1)
    return float(units[whole.argmax()]) if whole.any() else 0.0
