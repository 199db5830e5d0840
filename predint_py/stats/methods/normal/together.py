"""Several new means that are judged together. Each gets the same pointwise share, and any of them may pass it."""

import math

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.normal.forecast import Forecast

_FAR = 8.0  # A normal score beyond which nothing is left.
_SPREAD_SCORES = np.arange(-6.0, 6.1, 0.5)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_MOST_EXACT = 25  # More tail probabilities than these are interpolated.


class Together:
    """The joint forecast of groups that share one new study, or that each come from a study of their own."""

    def __init__(self, forecast: Forecast, sizes: Floats, one_study: bool) -> None:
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
