"""Gamma-Poisson and beta-binomial counts: their plain draws, and what faster ways of drawing need to know about them.

Each array of parameters has one value for each distribution.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from predint_py._typing import Array, Floats

#: An overdispersion this small stands for none, as a gamma or beta distribution needs some spread.
NO_SPREAD = 1e-12
_TAIL = 37.0  # less than exp(-37), or 1e-16, is left out on each side
_MAX_LOG_GAMMA = 2.0**23  # up to here, differences of log-gammas keep seven decimals


def plain_gamma_poisson(rng: np.random.Generator, mean: Floats, excess: Floats, size: int) -> Floats:
    """Draw `size` rows of counts with these means, and the variances mean * (1 + excess).

    This function is the reference and the last resort. Usual calls do not reach it: they draw from a table of the same
    distribution, which is faster. It runs only where neither a table nor strips would save time or can be used
    (`NumpySource._sampler` chooses).

    The steps are those of section 4 of the supplement to Menssen et al. (2025). For cluster i, `mean` is n_i λ and
    `excess` is κ_i n_i λ, which for quasi-Poisson counts is φ - 1.

    1. Draw λ_i from Gamma(a_i, b_i), with the shape a_i = 1 / κ_i = mean / excess, and the rate
       b_i = 1 / (κ_i n_i λ) = 1 / excess.
    2. Draw y_i from Poisson(λ_i).

    If no cluster has any excess, the first step is left out, and λ_i is the mean.
    """
    dimensions = (size, len(mean))
    poisson_means = mean
    if excess.any():
        scale = np.maximum(excess, NO_SPREAD)  # 1 / b_i
        shape = mean / scale  # a_i
        poisson_means = rng.standard_gamma(_number_if_single(shape), dimensions)
        poisson_means *= scale
    return rng.poisson(poisson_means, dimensions).astype(float)


def plain_beta_binomial(rng: np.random.Generator, sizes: Floats, prob: float, odds: Floats, size: int) -> Floats:
    """Draw `size` rows of successes in `sizes` trials, whose chances vary between clusters around `prob`.

    `odds` is rho / (1 - rho) for the intraclass correlation rho.

    1. Draw p_i from Beta(a_i, b_i), with a_i = prob / odds and b_i = (1 - prob) / odds.
    2. Draw y_i from Binomial(n_i, p_i).

    Without any correlation, or where `prob` is 0 or 1, the chances cannot vary, and p_i is `prob`. Like
    `plain_gamma_poisson`, this is the reference and the last resort, and usual calls draw from a table.
    """
    dimensions = (size, len(sizes))
    chances = np.full(len(sizes), prob)
    if odds.any() and 0 < prob < 1:
        odds = np.maximum(odds, NO_SPREAD / sizes)
        chances = rng.beta(_number_if_single(prob / odds), _number_if_single((1 - prob) / odds), dimensions)
    return rng.binomial(sizes.astype(np.int64), chances, dimensions).astype(float)


def _number_if_single(parameters: Floats) -> Floats | float:
    """Return a single parameter as a number, from which NumPy draws the same values faster."""
    return float(parameters[0]) if len(parameters) == 1 else parameters


class Outline(NamedTuple):
    """The rough shape of distributions with one peak, from which the strips are laid out.

    The probabilities rise up to `mode` and fall after it. `scale` is the width of the peak: its standard deviation.
    """

    mode: Floats
    scale: Floats


class Family(ABC):
    """Several distributions of one family. A table needs their `ratios`, and strips their `outline` and `log_mass`."""

    #: The counts from `first` to `last` hold all the probability that a double can show.
    first: Floats
    last: Floats

    @abstractmethod
    def take(self, rows: Array) -> Self:
        """Return only these of the distributions."""

    @abstractmethod
    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        """Return draws made step by step, without a table or strips, with the shape (size, distributions)."""

    @abstractmethod
    def entries(self) -> Floats:
        """Return how long each distribution's table is taken to be, when a way to draw is chosen.

        It is infinite for a distribution that can have no table.
        """

    @abstractmethod
    def ratios(self) -> Floats:
        """Return P(k + 1) / P(k) from k = `first` on, in rows of one length."""

    @abstractmethod
    def has_outline(self) -> Array:
        """Return whether each distribution has one peak, and log-probabilities that can be computed accurately."""

    @abstractmethod
    def outline(self) -> Outline:
        """Return the peak and the width of each distribution. A peak at an end of the range has the width 0."""

    @abstractmethod
    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        """Return the log-probabilities of counts in the distributions `rows`, up to a constant for each of those."""


class GammaPoissons(Family):
    """Negative binomial counts, with the variance mean * (1 + excess).

    With a = mean / excess, P(k) is proportional to Γ(k + a) / k! * (excess / (1 + excess)) ** k.
    """

    def __init__(self, mean: Floats, excess: Floats) -> None:
        self._mean = mean
        self._excess = excess
        # Bernstein's bounds, for tails of exp(-_TAIL). The left tail is sub-Gaussian, and is cut `margin` below the
        # mean. The right one is sub-gamma, and is cut margin + _TAIL * (1 + excess) above it.
        margin = np.sqrt(2 * _TAIL * mean * (1 + excess))
        self.first = np.floor(np.maximum(mean - margin, 0))
        self._entries = np.floor(mean + margin + _TAIL * (1 + excess) - self.first) + 1
        self.last = self.first + self._entries

    def take(self, rows: Array) -> Self:
        return type(self)(self._mean[rows], self._excess[rows])

    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        return plain_gamma_poisson(rng, self._mean, self._excess, size)

    def entries(self) -> Floats:
        return self._entries

    def ratios(self) -> Floats:
        """Return (k * excess + mean) / ((k + 1) (1 + excess)). The arrays are large, so they are changed in place."""
        k = self.first[:, None] + np.arange(self._entries.max())
        excess = self._excess[:, None]
        ratios: Floats = k * excess + self._mean[:, None]
        denominator = k
        denominator += 1
        denominator *= 1 + excess
        ratios /= denominator
        return ratios

    def has_outline(self) -> Array:
        # The second condition is a + last < _MAX_LOG_GAMMA, without a division by an excess of 0.
        return (self._mean > 0) & (self._mean < self._excess * (_MAX_LOG_GAMMA - self.last))

    def outline(self) -> Outline:
        mode = np.floor(np.maximum(self._mean - self._excess, 0))
        sd = np.sqrt(self._mean * (1 + self._excess))
        return Outline(mode, sd * (mode > 0))

    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        a = self._mean / self._excess
        log_decay = np.log1p(1 / self._excess)
        log_gammas = log_gamma(np.array([counts + a[rows], counts + 1]))
        return np.asarray(log_gammas[0] - log_gammas[1] - counts * log_decay[rows])


class BetaBinomials(Family):
    """Beta-binomial counts of n trials (`sizes`), with the shapes a = prob / odds and b = (1 - prob) / odds.

    P(k) is proportional to Γ(k + a) / k! * Γ(n - k + b) / (n - k)!.
    """

    def __init__(self, sizes: Floats, prob: float, odds: Floats) -> None:
        self._sizes = sizes
        self._prob = prob
        self._odds = odds
        self.first = np.zeros(len(sizes))
        # Take the gamma distribution with the same mean and the same shape a as the beta. None of its moments is
        # smaller, so the last count of its gamma-Poisson mixture is far enough out for the beta-binomial too.
        self.last = np.minimum(GammaPoissons(sizes * prob, sizes * odds).last, sizes)

    def take(self, rows: Array) -> Self:
        return type(self)(self._sizes[rows], self._prob, self._odds[rows])

    def direct(self, rng: np.random.Generator, size: int) -> Floats:
        return plain_beta_binomial(rng, self._sizes, self._prob, self._odds, size)

    def entries(self) -> Floats:
        """Return the sizes. A `prob` of 0 or 1 allows only one count, and gets no table."""
        if 0 < self._prob < 1:
            return self._sizes
        return np.full(len(self._sizes), np.inf)

    def ratios(self) -> Floats:
        """Return (n - k) (a + k) / ((k + 1) (b + n - k - 1)), in a form that holds at odds of 0 too."""
        k = np.arange(self.last.max())
        prob, odds = self._prob, self._odds[:, None]
        failures = np.maximum(self._sizes[:, None] - k, 0)
        return np.asarray(failures * (prob + k * odds) / ((k + 1) * (1 - prob + np.maximum(failures - 1, 0) * odds)))

    def has_outline(self) -> Array:
        has_one_peak = self._odds < 0.49  # Then a + b > 2, so the distribution is not shaped like a U.
        is_accurate = self._odds * (_MAX_LOG_GAMMA - self._sizes) > 1  # a + b + n < _MAX_LOG_GAMMA
        return has_one_peak & is_accurate & (0 < self._prob < 1)

    def outline(self) -> Outline:
        sizes, prob, odds = self._sizes, self._prob, self._odds
        # P(k + 1) is at least P(k) up to this k.
        last_rise = np.floor((sizes * (prob - odds) - (1 - prob - odds)) / (1 - 2 * odds))
        mode = np.clip(last_rise + 1, 0, self.last)
        variance = sizes * prob * (1 - prob) * (1 + sizes * odds) / (1 + odds)
        peak_is_inside = (mode > 0) & (mode < sizes)
        return Outline(mode, np.sqrt(variance) * peak_is_inside)

    def log_mass(self, counts: Floats, rows: Array) -> Floats:
        a = self._prob / self._odds
        b = (1 - self._prob) / self._odds
        failures = self._sizes[rows] - counts
        log_gammas = log_gamma(np.array([counts + a[rows], counts + 1, failures + b[rows], failures + 1]))
        return np.asarray(log_gammas[0] - log_gammas[1] + log_gammas[2] - log_gammas[3])


def log_gamma(x: Floats) -> Floats:
    """Return log Γ(x) less the constant log(2π) / 2, by Stirling's series (Abramowitz and Stegun 1964, 6.1.41).

    The series needs an argument of 8 or more, so smaller ones use Γ(x) = Γ(x + 8) / (x (x + 1) ... (x + 7)). SciPy's
    function takes longer to import than a whole stratum takes to calibrate.
    """
    z = x.flatten()
    small = (z < 8).nonzero()[0]
    small_x = z[small]
    z[small] += 8
    inverse = 1 / z
    square = inverse * inverse
    result: Floats = (z - 0.5) * np.log(z) - z + inverse * (1 / 12 - square * (1 / 360 - square / 1260))
    # The eight factors are multiplied in pairs from the outside in: (x + 1) (x + 6) = x (x + 7) + 6, and so on.
    outer_pair = small_x * (small_x + 7)
    result[small] -= np.log(outer_pair * (outer_pair + 6) * (outer_pair + 10) * (outer_pair + 12))
    return result.reshape(x.shape)
