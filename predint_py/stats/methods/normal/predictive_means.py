"""The predictive distribution of a new mean: Student's t, averaged over the ratio of the variances."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.normal.studies import Studies

_NODES = np.linspace(0, 1, 72)
#: Ratios whose log density is so far under the highest are left out of the average.
_NEGLIGIBLE = 22.0
_MOST_STEPS = 100


@dataclass(frozen=True)
class PredictiveMeans:
    """A mixture of t distributions, with one entry in each array for each ratio of the variances."""

    df: float
    weight: Floats
    mean: Floats
    mean_variance: Floats
    between: Floats
    within: Floats

    @classmethod
    def of(cls, studies: Studies) -> "PredictiveMeans":
        """Return the forecast under Jeffreys' prior. With one value per study, it is Student's distribution."""
        if not studies.within_df:
            return cls(studies.df, np.ones(1), *studies.components())
        start = -math.log(studies.sizes.max() * studies.df) - _NEGLIGIBLE
        end = math.log(studies.largest_ratio().item()) + 2 * _NEGLIGIBLE / (studies.count - 1)
        for _ in range(_MOST_STEPS):  # Narrow the grid until the density fills most of it.
            log_ratios = start + (end - start) * _NODES
            ratios = np.exp(log_ratios)
            mean, weight, squares, log_likelihood = (row[0] for row in studies.profile(ratios[None]))
            information = studies.weights(ratios) ** 2 @ studies.repeats - weight**2 / (studies.df + 1)
            log_density = log_likelihood + np.log(information) / 2 + log_ratios
            first, last = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)[[0, -1]]
            if last - first > 0.8 * len(_NODES):
                break
            start, end = log_ratios[max(first - 1, 0)], log_ratios[min(last + 1, len(_NODES) - 1)]
        density, within = np.exp(log_density - log_density.max()), squares / studies.df
        return cls(studies.df, density / density.sum(), mean, within / weight, within * ratios, within)

    def scales(self, sizes: Floats, studies: Floats | float = 1.0) -> Floats:
        """Return a row of scales for the mean of each number of subjects, who may come from several studies."""
        between = self.between / np.reshape(studies, (-1, 1))
        return np.asarray(np.sqrt(self.mean_variance + between + self.within / sizes[:, None]))

    def tails(self, values: Floats, sizes: Floats, studies: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return the probability below and above each mean of so many subjects."""
        scores = (values[:, None] - self.mean) / self.scales(sizes, studies)
        far = scipy.special.stdtr(self.df, -np.abs(scores))
        return np.where(scores < 0, far, 1 - far) @ self.weight, np.where(scores < 0, 1 - far, far) @ self.weight

    def limits(self, sizes: Floats, shares: Floats, signs: Floats) -> Floats:
        """Return the value that each size of mean passes with its share: above for a sign of 1, and below for -1.

        Newton's method runs on Student's scores of the tail probabilities, which are nearly linear in the value.
        """
        scales, means = self.scales(sizes), signs[:, None] * self.mean
        wanted = -scipy.special.stdtrit(self.df, shares)
        own_limits = means + wanted[:, None] * scales
        low, high = own_limits.min(axis=1), own_limits.max(axis=1)
        unit = np.exp(np.log(scales) @ self.weight)
        value = means @ self.weight + wanted * unit
        for _ in range(_MOST_STEPS):
            scores = (value[:, None] - means) / scales
            reached = -scipy.special.stdtrit(self.df, scipy.special.stdtr(self.df, -scores) @ self.weight)
            low, high = np.where(reached < wanted, value, low), np.where(reached > wanted, value, high)
            slope = (self._kernel(scores) / scales) @ self.weight / self._kernel(reached)
            step = (wanted - reached) / slope
            settled = np.abs(step) < 1e-5 * unit  # The error after this step is about the square of that.
            value = np.where(settled | ((low <= value + step) & (value + step <= high)), value + step, (low + high) / 2)
            if settled.all():
                break
        return np.asarray(signs * value)

    def _kernel(self, scores: Floats) -> Floats:
        return np.asarray(np.exp(-(self.df + 1) / 2 * np.log1p(scores**2 / self.df)))


_FAR = 8.0  # A normal score beyond which nothing is left.
_SPREAD_SCORES = np.arange(-6.0, 6.1, 0.5)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_MOST_EXACT = 25  # More tail probabilities than these are interpolated.


class Together:
    """The joint forecast of groups that share one new study, or that each come from a study of their own."""

    def __init__(self, forecast: PredictiveMeans, sizes: Floats, one_study: bool) -> None:
        self._forecast, self._groups = forecast, len(sizes)
        self._sizes, self._repeats = np.unique(sizes, return_counts=True)
        # The unknown variance within studies is integrated out on a grid of normal scores of its chi-square.
        inflation = forecast.df / 2 / scipy.special.gammainccinv(forecast.df / 2, scipy.special.ndtr(_SPREAD_SCORES))
        density = np.exp(-(_SPREAD_SCORES**2) / 2)
        weight = np.outer(forecast.weight, density / density.sum())
        ratio, spread = np.nonzero(weight > 1e-9)
        self._weight, self._mean = weight[ratio, spread], forecast.mean[ratio]
        # Where the history cannot split its variance, the groups are taken as independent, which is on the safe side.
        shared_between = forecast.between * (one_study and forecast.within.any())
        own = forecast.between - shared_between + forecast.within / self._sizes[:, None]
        self._shared_sd = np.sqrt((forecast.mean_variance + shared_between)[ratio] * inflation[spread])
        self._own_sd = np.sqrt(own[:, ratio] * inflation[spread])

    def chance_of_any(self, share: float, sign: float) -> float:
        """Return the probability that at least one group passes the pointwise limit that has this share."""
        each = np.ones(len(self._sizes))
        margins = sign * (self._forecast.limits(self._sizes, share * each, sign * each)[:, None] - self._mean)
        # Over the error that all groups share, the chance rises from 0 to 1 between these two scores.
        start, end = (
            ((margins + reach * self._own_sd).min(axis=0) / self._shared_sd).clip(-_FAR, _FAR)
            for reach in (-_FAR, _FAR)
        )
        scores = (start + end) / 2 + np.outer(_POINTS, end - start) / 2
        log_inside = sum(
            repeats * scipy.special.log_ndtr((margin - scores * self._shared_sd) / sd)
            for repeats, margin, sd in zip(self._repeats, margins, self._own_sd, strict=True)
        )
        passing = -np.expm1(log_inside) * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        chance = (_WEIGHTS @ passing * (end - start) / 2 + scipy.special.ndtr(-end)) @ self._weight
        return float(np.clip(chance, share, min(share * self._groups, 1)))

    def pointwise_share(self, share: float, sign: float) -> float:
        """Return the share for each group at which any of them passes its limit with the given share."""

        def excess(log_each: float) -> float:
            return math.log(self.chance_of_any(math.exp(log_each), sign) / share)

        ends = math.log(share / self._groups) - 1e-6, math.log(share) + 1e-9
        return math.exp(scipy.optimize.brentq(excess, *ends, xtol=1e-6))

    def adjusted(self, tails: Floats, sign: float) -> Floats:
        """Return pointwise tail probabilities as the chance that any group lies so far out."""
        scores = scipy.special.ndtri(tails.clip(1e-12, 1 - 1e-9))
        grid = np.unique(scores)
        if len(grid) > _MOST_EXACT:
            grid = np.linspace(grid[0], grid[-1], _MOST_EXACT)
        factors = [self.chance_of_any(share, sign) / share for share in scipy.special.ndtr(grid)]
        return np.asarray(np.minimum(tails * np.exp(np.interp(scores, grid, np.log(factors))), 1))
