"""A history as the assessment sees it: its residuals and fitted levels, for each kind of number.

`Series` says what the tests need. `Counts`, `Proportions` and `Means` compute it. Three words recur:

- A *level* is a log rate, a logit, or a mean on the working scale.
- A *basis* is a mask of the clusters to estimate from, which leaves out any outliers.
- *Noise* is the variance that sampling within a cluster gives, without any variation between clusters.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.findings import KINDS, Untested

#: The standard deviation of normal values is so many times their median absolute deviation.
_MAD_TO_SD = 1.4826
#: The powers of the offset that the overdispersion of counts may grow with.
_POWERS = np.array([[0], [0.5], [1]])
_LEAST_MEAN_SQUARE = 1e-6  # Residuals that are all but zero are not scaled up further than this allows.
_ROUNDING = 1e-12  # Numbers that differ by less than this share of their size count as equal.
_MOST_NEWTON_STEPS = 50
_NEWTON_TOLERANCE = 1e-3
_LARGEST_DRIFT = 30  # in levels either side of the middle, so that rates stay finite


class Residuals(NamedTuple):
    """Residuals that are scaled to a mean square of 1, and the part of that mean square which is noise."""

    scores: Floats
    noise: float


class Trend(NamedTuple):
    """A fitted step or drift: each cluster's level, and the rates or means at the start and at the end."""

    levels: Floats
    start: float
    end: float


@dataclass(frozen=True)
class Series(ABC):
    """A history's clusters, with the arithmetic that the tests need for their kind of number."""

    endpoint: Endpoint
    values: Floats
    offsets: Floats
    trend: Floats  # Each cluster's known departure from the common level. It is 0 until a step or drift is fitted.

    @classmethod
    @abstractmethod
    def of(cls, endpoint: Endpoint, clusters: Totals) -> Self:
        """Return these clusters, with no trend."""

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Array | slice) -> Self:
        """Return some of the clusters."""
        columns: dict[str, Any] = {}
        for field in fields(self):
            column = getattr(self, field.name)
            if isinstance(column, np.ndarray):
                columns[field.name] = column[which]
        return replace(self, **columns)

    @abstractmethod
    def shortage(self) -> Untested | None:
        """Return why no test can be made on these values, if that is so."""

    @abstractmethod
    def rate(self, level: Any) -> Any:
        """Return the rate, or the mean on the original scale, that a level stands for."""

    @abstractmethod
    def residuals(self, basis: Array) -> Residuals:
        """Return the residuals from one common level, for the test of a step or drift."""

    @abstractmethod
    def robust_residuals(self, basis: Array) -> Floats:
        """Return the residuals, measured in standard deviations that outliers cannot inflate.

        There is a row for each scale on which they are taken: two for counts and proportions, and one for means.
        """

    @abstractmethod
    def stabilised(self) -> tuple[Floats, float]:
        """Return the rates on a scale where their variance does not follow the level, and their mean noise on it."""

    @abstractmethod
    def fit_step(self, cut: int, basis: Array) -> Trend:
        """Fit one level before position `cut`, and another from it on."""

    @abstractmethod
    def fit_drift(self, ranks: Floats, basis: Array) -> Trend:
        """Fit a level that is linear in the ranks of time, which run from -1/2 to 1/2."""


class Counts(Series):
    """Counts y at offsets n. The level is the log of the rate, so the mean of y is n * exp(level + trend)."""

    @classmethod
    def of(cls, endpoint: Endpoint, clusters: Totals) -> Self:
        return cls(endpoint, clusters.value, clusters.offset, np.zeros(len(clusters.value)))

    def link(self, events: Any, exposure: Any) -> Any:
        """Return the level of so many events. Half an event is added, so that it is finite."""
        return np.log((events + 0.5) / exposure)

    def rate(self, level: Any) -> Any:
        return np.exp(level)

    def moments(self, level: Any) -> tuple[Any, Any]:
        """Return each cluster's mean, and its variance without overdispersion."""
        mean = np.exp(level + self.trend) * self.offsets
        return mean, mean

    def level(self, weights: Any = 1.0) -> Any:
        """Return the level at which the weighted means add up to the weighted counts, for each row of weights.

        `link` adds half an event to the weighted total. Scale the weights so that the largest is about 1, or that half
        would count for too much or too little.
        """
        events = (weights * self.values).sum(axis=-1)
        exposure = (weights * self.offsets * np.exp(self.trend)).sum(axis=-1)
        return self.link(events, exposure)

    def square_root_scale(self, counts: Floats) -> Floats:
        """Return sqrt(y / n). By the delta method, its noise is 1 / (4 n) at any level."""
        return np.sqrt(counts / self.offsets)

    def shortage(self) -> Untested | None:
        """Return why no test can be made, or None if the tests can be made.

        They need two clusters with an event. For proportions they also need two clusters that have a trial without it.
        """
        with_event = np.count_nonzero(self.values)
        below_ceiling = np.count_nonzero(self.values < self.endpoint.ceiling(self.offsets))
        informative = min(with_event, below_ceiling)
        if informative > 1:
            return None
        lacking = "an event" if informative == with_event else "a trial without the event"
        if informative == 0:
            return Untested(KINDS, "no events", Message("untested-events", "no {term.cluster} has " + lacking))
        return Untested(KINDS, "too few events", Message("untested-events", "only one {term.cluster} has " + lacking))

    def residuals(self, basis: Array) -> Residuals:
        """Return Pearson's residuals, (y - mean) / sqrt(variance * dispersion).

        Ranks would not do, since sparse zeros would rank by their offsets. Where the counts are overdispersed and their
        offsets differ, each cluster gets a dispersion of its own from `_best_dispersions`, and the level is fitted
        again with their inverses as weights. If all rates are equal, all residuals are 0.
        """
        rates = self.values / self.offsets
        if rates.max() - rates.min() <= _ROUNDING * rates.max():
            return Residuals(np.zeros(len(self)), 1.0)

        shares = basis / np.count_nonzero(basis)  # `shares @ x` is the mean of x over the basis.
        mean, variance = self.moments(self.level(basis))
        scores = (self.values - mean) / np.sqrt(variance)
        noise = 1.0

        overdispersion = float(shares @ scores**2) - 1
        relative_offsets = self.offsets / (shares @ self.offsets)
        if overdispersion > 0 and relative_offsets.max() - relative_offsets.min() > 1e-9:  # The offsets differ.
            dispersion = _best_dispersions(scores, shares, overdispersion, relative_offsets)
            mean, variance = self.moments(self.level(basis * dispersion.min() / dispersion))
            scores = (self.values - mean) / np.sqrt(variance * dispersion)
            noise = float(shares @ (1 / dispersion))

        mean_square = max(float(shares @ scores**2), _LEAST_MEAN_SQUARE)
        return Residuals(scores / math.sqrt(mean_square), noise / mean_square)

    def robust_residuals(self, basis: Array) -> Floats:
        """Return residuals from the median level, on two scales. Each is scaled by its median absolute deviation.

        The square-root scale suits a constant dispersion, and shows high counts. The scale of levels suits a dispersion
        that grows with the offset, and shows low counts. On neither is the spread taken to be less than the noise.
        """
        levels = self.link(self.values, self.offsets) - self.trend
        median_level = median(levels[basis])
        mean, variance = self.moments(median_level)

        # The factor 2 sqrt(n) makes the noise of these gaps 1.
        root_gaps = 2 * np.sqrt(self.offsets) * (self.square_root_scale(self.values) - self.square_root_scale(mean))
        on_root_scale = root_gaps / max(_robust_sd(root_gaps[basis]), 1)

        level_gaps = levels - median_level
        noise = 1 / (variance + 0.5)  # of a level, by the delta method
        between = max(_robust_sd(level_gaps[basis]) ** 2 - median(noise[basis]), 0)
        on_level_scale = level_gaps / np.sqrt(between + noise)
        return np.array([on_root_scale, on_level_scale])

    def stabilised(self) -> tuple[Floats, float]:
        return self.square_root_scale(self.values), float(np.mean(0.25 / self.offsets))

    def fit_step(self, cut: int, basis: Array) -> Trend:
        """The rate of each side is its events over its exposure."""
        is_later = np.arange(len(self)) >= cut
        events = np.bincount(is_later[basis], self.values[basis], 2)
        exposure = np.bincount(is_later[basis], self.offsets[basis], 2)
        before, after = events / exposure
        return Trend(self.link(events, exposure)[is_later.astype(int)], float(before), float(after))

    def fit_drift(self, ranks: Floats, basis: Array) -> Trend:
        """Fit level + slope * rank by Poisson or logistic regression, with Newton's method.

        Under these canonical links, a Newton step is the least-squares line through (y - mean) / variance, with the
        variances as weights (McCullagh and Nelder 1989).
        """
        used = self.take(basis)
        x = ranks[basis]
        # Half an event, spread over all clusters, keeps the slope finite where the events lie at one end. Proportions
        # get half a trial without the event as well, through the divisor. For counts that is 1, as they have no
        # ceiling.
        exposure = used.offsets.sum()
        counts = (used.values + used.offsets / exposure / 2) / (1 + 1 / self.endpoint.ceiling(exposure))

        level = float(used.level())
        slope = 0.0
        for _ in range(_MOST_NEWTON_STEPS):
            mean, variance = used.moments(level + slope * x)
            gaps = counts - mean
            total_weight = float(variance.sum())
            centre = float(variance @ x) / total_weight
            x_squares = max(float(variance @ (x - centre) ** 2), 1e-12 * total_weight)
            slope_step = float(gaps @ (x - centre)) / x_squares
            level_step = float(gaps.sum()) / total_weight - slope_step * centre

            # The step is shortened so that it moves no cluster's level by more than 1.
            largest_move = abs(level_step) + abs(slope_step) / 2
            level += level_step / max(largest_move, 1)
            slope += slope_step / max(largest_move, 1)
            if largest_move < _NEWTON_TOLERANCE:
                break

        levels = np.clip(level + slope * ranks, level - _LARGEST_DRIFT, level + _LARGEST_DRIFT)
        return Trend(levels, float(self.rate(levels[0])), float(self.rate(levels[-1])))


def _best_dispersions(scores: Floats, shares: Floats, overdispersion: float, relative_offsets: Floats) -> Floats:
    """Return each cluster's dispersion, 1 + overdispersion * relative offset ** power, for the power that fits best.

    Derived here: take the residuals r (`scores`) as normal with variances c * dispersion. With c profiled out, minus
    twice the log-likelihood per cluster is mean(log dispersion) + log(mean(r² / dispersion)), up to a constant.
    """
    candidates = 1 + overdispersion * relative_offsets**_POWERS
    deviances = np.log(candidates) @ shares + np.log((scores**2 / candidates) @ shares)
    return np.asarray(candidates[deviances.argmin()])


class Proportions(Counts):
    """Counts y of n trials. The level is the logit of the proportion. The tests are otherwise those of counts."""

    def link(self, events: Any, exposure: Any) -> Any:
        """Return the empirical logit, which adds a half to the trials with the event and to those without."""
        return np.log((events + 0.5) / (exposure - events + 0.5))

    def rate(self, level: Any) -> Any:
        odds = np.exp(level)
        return odds / (1 + odds)

    def moments(self, level: Any) -> tuple[Any, Any]:
        """Return the binomial mean and variance, n p and n p (1 - p)."""
        odds = np.exp(level + self.trend)
        mean = self.offsets * odds / (1 + odds)
        return mean, mean / (1 + odds)

    def level(self, weights: Any = 1.0) -> Any:
        """Return the logit of the weighted proportion, for each row of weights.

        With a trend t it is an estimate of the Mantel-Haenszel kind, which needs no iteration. Derived here: in each
        cluster, the mean of y exp(-t / 2) is exp(level) times that of (n - y) exp(t / 2), and so it is in their sums.
        """
        if not self.trend.any():
            return self.link((weights * self.values).sum(axis=-1), (weights * self.offsets).sum(axis=-1))
        events = (weights * self.values * np.exp(-self.trend / 2)).sum(axis=-1)
        failures = ((self.offsets - self.values) * weights * np.exp(self.trend / 2)).sum(axis=-1)
        return np.log((events + 0.5) / (failures + 0.5))

    def square_root_scale(self, counts: Floats) -> Floats:
        """Return arcsin(sqrt(y / n)). By the delta method, its noise is 1 / (4 n) at any level."""
        return np.arcsin(np.sqrt(counts / self.offsets))


@dataclass(frozen=True)
class Means(Series):
    """The studies' means on the working scale, with their numbers of subjects as offsets.

    The model is that of one-way random effects: a mean of n subjects has the variance between + within / n.
    """

    within: Floats  # Each study's sum of squares around its mean.
    within_df: Floats
    #: The variance that rounding gives a mean at the least. Without it, one last digit could look like an outlier.
    rounding: float

    @classmethod
    def of(cls, endpoint: Endpoint, clusters: Totals) -> Self:
        return cls(
            endpoint,
            values=np.asarray(endpoint.to_scale(clusters.value)),
            offsets=clusters.offset,
            trend=np.zeros(len(clusters.value)),
            within=clusters.within,
            within_df=clusters.within_df,
            rounding=rounding_variance(endpoint, clusters.value),
        )

    def shortage(self) -> Untested | None:
        if np.ptp(self.values) <= _ROUNDING * np.abs(self.values).max():
            return Untested(KINDS, "no variation", "all its means are the same")
        return None

    def rate(self, level: Any) -> Any:
        return self.endpoint.from_scale(level)

    def _noise(self, basis: Array) -> Floats:
        """Return within / n for each study. The variance within is pooled over the studies of the basis."""
        pooled_variance = self.within[basis].sum() / max(self.within_df[basis].sum(), 1)
        return np.asarray(pooled_variance / self.offsets)

    def _weights(self, basis: Array) -> Floats:
        """Return one over each mean's variance. The part between studies is estimated by the method of moments."""
        noise = self._noise(basis)
        between = max(float(self.values[basis].var(ddof=1) - noise[basis].mean()), self.rounding)
        return 1 / (between + noise)

    def residuals(self, basis: Array) -> Residuals:
        """Return each mean's distance from the weighted mean of the basis, over its standard deviation."""
        weights = self._weights(basis)
        centre = np.average(self.values[basis], weights=weights[basis])
        scores = (self.values - centre) * np.sqrt(weights)
        mean_square = max(float(np.mean(scores[basis] ** 2)), _LEAST_MEAN_SQUARE)
        noise_shares = np.maximum(self._noise(basis), self.rounding) * weights
        return Residuals(scores / math.sqrt(mean_square), float(np.mean(noise_shares[basis])) / mean_square)

    def robust_residuals(self, basis: Array) -> Floats:
        """Return each mean's distance from the median, over a standard deviation that is estimated from medians.

        The variance within is the median of the studies' variances, as one mistyped subject would inflate their mean.
        """
        replicated = basis & (self.within_df > 0)
        within = 0.0
        if replicated.any():
            within = median(self.within[replicated] / self.within_df[replicated])
        noise = within / self.offsets

        levels = self.values - self.trend
        gaps = levels - median(levels[basis])
        between = max(_robust_sd(gaps[basis]) ** 2 - median(noise[basis]), self.rounding)
        return np.asarray(gaps / np.sqrt(between + noise))[None]

    def stabilised(self) -> tuple[Floats, float]:
        """Return the means as they are, and their mean noise. That is never less than what rounding gives."""
        noise = self._noise(np.ones(len(self), bool))
        return self.values, max(float(noise.mean()), self.rounding)

    def fit_step(self, cut: int, basis: Array) -> Trend:
        """The level of each side is its weighted mean."""
        is_later = np.arange(len(self)) >= cut
        weights = self._weights(basis) * basis
        levels = np.bincount(is_later, self.values * weights, 2) / np.bincount(is_later, weights, 2)
        before, after = self.rate(levels).tolist()
        return Trend(levels[is_later.astype(int)], before, after)

    def fit_drift(self, ranks: Floats, basis: Array) -> Trend:
        """Fit a straight line by weighted least squares."""
        weights = self._weights(basis) * basis
        weights /= weights.sum()
        x = ranks - weights @ ranks
        covariance = weights @ (x * self.values)
        x_variance = max(float(weights @ x**2), 1e-12)
        levels = weights @ self.values + x * covariance / x_variance
        start, end = self.rate(levels[[0, -1]]).tolist()
        return Trend(levels, start, end)


_SERIES_BY_ENDPOINT: dict[str, type[Series]] = {"count": Counts, "proportion": Proportions, "measurement": Means}


def series_of(endpoint: Endpoint, clusters: Totals) -> Series:
    """Return these clusters as the kind of series that their endpoint needs."""
    return _SERIES_BY_ENDPOINT[endpoint.name].of(endpoint, clusters)


def rounding_variance(endpoint: Endpoint, values: Floats) -> float:
    """Return the least variance that these measurements can be trusted to show, given how they were rounded.

    It is the square of half the unit of the last digit: 0.05² for values such as 12.3. On another working scale, such
    as the logarithm, that unit is converted at the median value. For values that are not rounded, the precision of
    floating-point numbers sets the limit.
    """
    middle = median(values) if len(values) else 1.0
    last_digit = float(endpoint.to_scale(middle + _last_digit(values)) - endpoint.to_scale(middle))
    precision = float(_ROUNDING * np.abs(endpoint.to_scale(values)).max(initial=1e-100))
    return max(last_digit**2 / 4, precision**2)


def _last_digit(values: Floats) -> float:
    """Return the unit of the last decimal that any of the first 1,000 values has, such as 0.1.

    Values with more than six decimals count as not rounded, and give 0.
    """
    units = 10.0 ** -np.arange(7)
    multiples = values[:1000] / units[:, None]
    all_whole = (np.abs(multiples - multiples.round()) <= _ROUNDING * np.abs(multiples)).all(axis=1)
    if not all_whole.any():
        return 0.0
    return float(units[all_whole.argmax()])


def _robust_sd(gaps: Floats) -> float:
    """Return a standard deviation from the median absolute size of these gaps from a median."""
    return _MAD_TO_SD * median(np.abs(gaps))


def median(values: Floats) -> float:
    """Return what `numpy.median` does, in a tenth of its time on short arrays."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    parted = np.partition(values, (low, high))
    return float(parted[low] + parted[high]) / 2
