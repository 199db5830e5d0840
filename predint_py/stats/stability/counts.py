"""The assessment's arithmetic for counts, and for proportions."""

import math
from typing import Any, Self

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.findings import KINDS, Untested
from predint_py.stats.stability.series import MAD_TO_SD, Residuals, Series, Trend, median
from predint_py.stats.stability.special import log_gamma

#: The powers of the offset that the dispersion may grow with.
_POWERS = np.array([[0], [0.5], [1]])


class Counts(Series):
    """Counts, on the log scale. Their clusters' true rates follow a gamma distribution."""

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

        Half an event is added, so the largest weight of a cluster should be about 1.
        """
        exposure = (weights * self.offsets * np.exp(self.trend)).sum(axis=-1)
        return self.link((weights * self.values).sum(axis=-1), exposure)

    def root(self, counts: Floats) -> Floats:
        """Return these counts' rates on the scale where sampling gives them a variance of 1 / (4 offset)."""
        return np.sqrt(counts / self.offsets)

    def shortage(self) -> Untested | None:
        with_event = np.count_nonzero(self.values)
        informative = min(with_event, np.count_nonzero(self.values < self.endpoint.ceiling(self.offsets)))
        if informative > 1:
            return None
        text = f"{'only one' if informative else 'no'} {{term.cluster}} has "
        reason = Message(
            "untested-events", text + ("an event" if informative == with_event else "a trial without the event")
        )
        return Untested(KINDS, "too few events" if informative else "no events", reason)

    def residuals(self, basis: Array) -> Residuals:
        """Return Pearson's residuals. Ranks would not do, since sparse zeros would rank by their offsets."""
        rates = self.values / self.offsets
        if rates.max() - rates.min() <= 1e-12 * rates.max():
            return Residuals(np.zeros(len(self)), 1.0)
        shares = basis / np.count_nonzero(basis)
        mean, variance = self.moments(self.level(basis))
        scores = (self.values - mean) / np.sqrt(variance)
        relative = self.offsets / (shares @ self.offsets)
        excess, noise = float(shares @ scores**2) - 1, 1.0
        if excess > 0 and relative.max() - relative.min() > 1e-9:
            # Let the dispersion grow with the offset as far as that fits.
            growth = 1 + excess * relative**_POWERS
            dispersion = growth[(np.log(growth) @ shares + np.log(scores**2 / growth @ shares)).argmin()]
            mean, variance = self.moments(self.level(basis * dispersion.min() / dispersion))
            scores, noise = (self.values - mean) / np.sqrt(variance * dispersion), float(shares @ (1 / dispersion))
        square = max(float(shares @ scores**2), 1e-6)
        return Residuals(scores / math.sqrt(square), noise / square)

    def robust_residuals(self, basis: Array) -> Floats:
        """Return residuals on two scales.

        The root scale suits a constant dispersion, and shows high counts. The scale of levels suits a dispersion that
        grows with the offset, and shows low counts.
        """
        linked = self.link(self.values, self.offsets) - self.trend
        level = median(linked[basis])
        mean, variance = self.moments(level)
        root = 2 * np.sqrt(self.offsets) * (self.root(self.values) - self.root(mean))
        linked -= level
        noise = 1 / (variance + 0.5)
        between = max((MAD_TO_SD * median(np.abs(linked[basis]))) ** 2 - median(noise[basis]), 0)
        return np.array([root / max(MAD_TO_SD * median(np.abs(root[basis])), 1), linked / np.sqrt(between + noise)])

    def stabilised(self) -> tuple[Floats, float]:
        return self.root(self.values), float(np.mean(0.25 / self.offsets))

    def step(self, cut: int, basis: Array) -> Trend:
        later = np.arange(len(self)) >= cut
        events = np.bincount(later[basis], self.values[basis], 2)
        exposure = np.bincount(later[basis], self.offsets[basis], 2)
        before, after = events / exposure
        return Trend(self.link(events, exposure)[later.astype(int)], float(before), float(after))

    def drift(self, ranks: Floats, basis: Array) -> Trend:
        """Fit a log-linear or logistic curve by Newton's method."""
        known, x = self.take(basis), ranks[basis]
        # Half an event, spread over all clusters, keeps the slope finite where the events lie at one end.
        exposure = known.offsets.sum()
        counts = (known.values + known.offsets / exposure / 2) / (1 + 1 / self.endpoint.ceiling(exposure))
        level, slope = float(known.level()), 0.0
        for _ in range(50):
            mean, variance = known.moments(level + slope * x)
            gap, total = counts - mean, float(variance.sum())
            centre = float(variance @ x) / total
            turn = float(gap @ (x - centre)) / max(float(variance @ (x - centre) ** 2), 1e-12 * total)
            lift = float(gap.sum()) / total - turn * centre
            length = abs(lift) + abs(turn) / 2
            level, slope = level + lift / max(length, 1), slope + turn / max(length, 1)
            if length < 1e-3:
                break
        levels = np.clip(level + slope * ranks, level - 30, level + 30)
        return Trend(levels, float(self.rate(levels[0])), float(self.rate(levels[-1])))

    # What `count_tails` asks about the mixed distribution. Its `excess` is the ratio of the variance between clusters
    # to that of sampling.

    def sizes(self) -> Floats:
        """Return the offsets that the excess may grow with."""
        return np.asarray(self.offsets * np.exp(self.trend))

    def overdispersion(self, excess: Any, size: Any) -> Any:
        """Return the dispersion less 1 that this excess gives."""
        return excess

    def excess(self, overdispersion: float, size: float) -> float:
        """Return roughly the excess that gives this dispersion less 1."""
        return overdispersion

    def log_variance_ratio(self, levels: Floats, level: float) -> Floats:
        """Return roughly the log of the sampling variance at these levels, over that at one."""
        return levels - level

    def shapes(self, odds: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Return the two parameters of the true rates' distribution: the gamma's shape and scale."""
        return odds * (self.offsets / excess), excess

    def log_kernel(self, first: Floats, second: Floats) -> Any:
        """Return the log-probability of each count, less the terms that hold no parameter."""
        rising = log_gamma(first + self.values) - log_gamma(first)
        return rising - self.values * np.log1p(1 / second) - first * np.log1p(second)

    def log_ways(self) -> Any:
        """Return the terms that `log_kernel` leaves out."""
        return -log_gamma(self.values + 1) - math.log(2 * math.pi) / 2

    def neighbours(self, first: Floats, second: Floats) -> tuple[Any, Any, Any]:
        """Return the probabilities of one more and one fewer, over each count's own, and a bound on all higher ones."""
        counts, onward = self.values, second / (1 + second)
        fewer = counts / (onward * (first + np.maximum(counts - 1, 0)))
        return onward * (first + counts) / (counts + 1), fewer, np.inf


class Proportions(Counts):
    """Counts of so many trials, on the logit scale. Their clusters' true proportions follow a beta distribution."""

    def link(self, events: Any, exposure: Any) -> Any:
        return np.log((events + 0.5) / (exposure - events + 0.5))

    def rate(self, level: Any) -> Any:
        odds = np.exp(level)
        return odds / (1 + odds)

    def moments(self, level: Any) -> tuple[Any, Any]:
        odds = np.exp(level + self.trend)
        mean = self.offsets * odds / (1 + odds)
        return mean, mean / (1 + odds)

    def level(self, weights: Any = 1.0) -> Any:
        if not self.trend.any():
            return self.link((weights * self.values).sum(axis=-1), (weights * self.offsets).sum(axis=-1))
        # This is an estimate of the Mantel-Haenszel kind, which needs no iteration.
        failures = ((self.offsets - self.values) * weights * np.exp(self.trend / 2)).sum(axis=-1)
        return np.log(((weights * self.values * np.exp(-self.trend / 2)).sum(axis=-1) + 0.5) / (failures + 0.5))

    def root(self, counts: Floats) -> Floats:
        return np.arcsin(np.sqrt(counts / self.offsets))

    def sizes(self) -> Floats:
        return self.offsets

    def overdispersion(self, excess: Any, size: Any) -> Any:
        return excess * (size - 1) / (size + excess)

    def excess(self, overdispersion: float, size: float) -> float:
        return overdispersion / max(1 - (overdispersion + 1) / size, 0.05)

    def log_variance_ratio(self, levels: Floats, level: float) -> Floats:
        return -np.abs(levels) + abs(level)

    def shapes(self, odds: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Return the beta's two shapes."""
        second = self.offsets / excess / (1 + odds)
        return odds * second, second

    def log_kernel(self, first: Floats, second: Floats) -> Any:
        both = first[0] + second[0]  # It is the same at every level.
        rising = log_gamma(first + self.values) - log_gamma(first)
        rising += log_gamma(second + (self.offsets - self.values)) - log_gamma(second)
        return rising - (log_gamma(both + self.offsets) - log_gamma(both))

    def log_ways(self) -> Any:
        return super().log_ways() + (log_gamma(self.offsets + 1) - log_gamma(self.offsets - self.values + 1))

    def neighbours(self, first: Floats, second: Floats) -> tuple[Any, Any, Any]:
        counts, failures = self.values, self.offsets - self.values
        more = failures / (counts + 1) * (first + counts) / (second + np.maximum(failures - 1, 0))
        fewer = counts / (failures + 1) * (second + failures) / (first + np.maximum(counts - 1, 0))
        return more, fewer, failures / np.minimum(second, 1)
