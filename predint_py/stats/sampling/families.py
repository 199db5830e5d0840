"""What the ways of drawing need to know about gamma-Poisson and beta-binomial counts. Each array has one value for
each distribution."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from predint_py._typing import Array, Floats

NO_SPREAD = 1e-12
_TAIL = 37.0  # less than exp(-37), or 1e-16, is left out on each side
_MAX_LOG_GAMMA = 2.0**23  # up to here, differences of log-gammas keep seven decimals


class Outline(NamedTuple):
    """The probabilities rise up to `mode` and fall after it. They change little over a small part of `scale`."""

    mode: Floats
    scale: Floats


class Family(ABC):
    """Several distributions of one family, as tables, strips and direct draws need them."""

    #: The counts from `first` to `last` hold all the probability that a double can show.
    first: Floats
    last: Floats

    @abstractmethod
    def take(self, rows: Array) -> Self:
        """Return only these of the distributions."""

    @abstractmethod
    def entries(self) -> Floats:
        """The length of a table, as it counts in the choice of a way of drawing. Infinite where there can be none."""

    @abstractmethod
    def ratios(self) -> Floats:
        """``P(k + 1) / P(k)`` from k = `first` on, in rows of one length."""

    @abstractmethod
    def has_outline(self) -> Array:
        """Whether `outline` and `log_mass` hold."""

    @abstractmethod
    def outline(self) -> Outline:
        """Return the peak and the width of each distribution."""

    @abstractmethod
    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        """The log-probabilities of counts in the distributions `rows`, up to a constant for each distribution."""

    @abstractmethod
    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        """NumPy's own draws, shape (size, distributions)."""


class GammaPoissons(Family):
    """The variance is ``mean * (1 + excess)``."""

    def __init__(self, mean: Floats, excess: Floats) -> None:
        self._mean, self._excess = mean, excess
        # Bernstein's bounds: the left tail is sub-Gaussian, the right one sub-gamma.
        reach = np.sqrt(2 * _TAIL * mean * (1 + excess))
        self.first = np.floor(np.maximum(mean - reach, 0))
        self._entries = np.floor(mean + reach + _TAIL * (1 + excess) - self.first) + 1
        self.last = self.first + self._entries

    def take(self, rows: Array) -> Self:
        return type(self)(self._mean[rows], self._excess[rows])

    def entries(self) -> Floats:
        return self._entries

    def ratios(self) -> Floats:
        count, excess = self.first[:, None] + np.arange(self._entries.max()), self._excess[:, None]
        ratios: Floats = count * excess + self._mean[:, None]
        count += 1
        count *= 1 + excess
        ratios /= count
        return ratios

    def has_outline(self) -> Array:
        return (self._mean > 0) & (self._mean < self._excess * (_MAX_LOG_GAMMA - self.last))

    def outline(self) -> Outline:
        mode = np.floor(np.maximum(self._mean - self._excess, 0))
        return Outline(mode, np.sqrt(self._mean * (1 + self._excess)) * (mode > 0))

    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        shape, slope = self._mean / self._excess, np.log1p(1 / self._excess)
        gammas = log_gamma(np.array([counts + shape[rows], counts + 1]))
        return np.asarray(gammas[0] - gammas[1] - counts * slope[rows])

    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        shape, mean = (size, len(self._mean)), self._mean
        if self._excess.any():
            scale = np.maximum(self._excess, NO_SPREAD)
            mean = rng.standard_gamma(_plain(mean / scale), shape)
            mean *= scale
        return rng.poisson(mean, shape).astype(float)


class BetaBinomials(Family):
    """The beta's shapes are ``prob / odds`` and ``(1 - prob) / odds``."""

    def __init__(self, sizes: Floats, prob: float, odds: Floats) -> None:
        self._sizes, self._prob, self._odds = sizes, prob, odds
        self.first = np.zeros(len(sizes))
        # No moment of the beta is above that of the gamma with its mean and first shape, so that one's bound holds.
        self.last = np.minimum(GammaPoissons(sizes * prob, sizes * odds).last, sizes)

    def take(self, rows: Array) -> Self:
        return type(self)(self._sizes[rows], self._prob, self._odds[rows])

    def entries(self) -> Floats:
        return self._sizes if 0 < self._prob < 1 else np.full(len(self._sizes), np.inf)

    def ratios(self) -> Floats:
        count, prob, odds = np.arange(self.last.max()), self._prob, self._odds[:, None]
        left = np.maximum(self._sizes[:, None] - count, 0)
        return np.asarray(left * (prob + count * odds) / ((count + 1) * (1 - prob + np.maximum(left - 1, 0) * odds)))

    def has_outline(self) -> Array:
        return (self._odds < 0.49) & (self._odds * (_MAX_LOG_GAMMA - self._sizes) > 1) & (0 < self._prob < 1)

    def outline(self) -> Outline:
        sizes, prob, odds = self._sizes, self._prob, self._odds
        mode = np.clip(np.floor((sizes * (prob - odds) - (1 - prob - odds)) / (1 - 2 * odds)) + 1, 0, self.last)
        variance = sizes * prob * (1 - prob) * (1 + sizes * odds) / (1 + odds)
        return Outline(mode, np.sqrt(variance) * ((mode > 0) & (mode < sizes)))

    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        rest, a, b = self._sizes[rows] - counts, self._prob / self._odds, (1 - self._prob) / self._odds
        gammas = log_gamma(np.array([counts + a[rows], counts + 1, rest + b[rows], rest + 1]))
        return np.asarray(gammas[0] - gammas[1] + gammas[2] - gammas[3])

    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        sizes, prob = self._sizes, self._prob
        shape, chance = (size, len(sizes)), np.full(len(sizes), prob)
        if self._odds.any() and 0 < prob < 1:
            odds = np.maximum(self._odds, NO_SPREAD / sizes)
            chance = rng.beta(_plain(prob / odds), _plain((1 - prob) / odds), shape)
        return rng.binomial(sizes.astype(np.int64), chance, shape).astype(float)


def log_gamma(x: Floats) -> Floats:
    """Return the log-gamma function less its constant, by Stirling's series.

    SciPy's takes longer to import than a whole stratum takes to calibrate.
    """
    flat = x.flatten()
    small = (flat < 8).nonzero()[0]
    few = flat[small]
    flat[small] += 8
    inverse = 1 / flat
    square = inverse * inverse
    result: Floats = (flat - 0.5) * np.log(flat) - flat + inverse * (1 / 12 - square * (1 / 360 - square / 1260))
    ends = few * (few + 7)
    result[small] -= np.log(ends * (ends + 6) * (ends + 10) * (ends + 12))  # x (x + 1) ... (x + 7), in pairs
    return result.reshape(x.shape)


def _plain(parameters: Floats) -> Floats | float:
    """Return a single parameter as a number, from which NumPy draws the same values faster."""
    return float(parameters[0]) if len(parameters) == 1 else parameters
