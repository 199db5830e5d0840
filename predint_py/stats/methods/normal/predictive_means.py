"""The Bayesian posterior predictive distribution of a new mean: Student's t, averaged over the ratio of the variances.

The symbols w_i, W, S and N are those of studies.py.

- The prior is flat in mu and in the log of the variance within studies. The ratio has Jeffreys' prior: `_log_prior`.
- Given the ratio, mu and that variance integrate out. The mean of k subjects of a new study then follows Student's t
  on N - 1 degrees of freedom, around the weighted mean, with the squared scale S / (N - 1) * (1 / W + ratio + 1 / k).
- The same integral leaves the restricted likelihood of the ratio. Times the prior, that is its posterior.
- `PredictiveMeans.tails` averages those t distributions over that posterior, on a grid of ratios.

Nothing in this is tuned. `Together` extends it to several new groups at once.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.normal.studies import Profile, Studies

_GRID = np.linspace(0, 1, 72)  # The places of the log ratios within their range.
#: Ratios whose log density is so far under the highest are left out of the average.
_NEGLIGIBLE = 22.0
_MOST_STEPS = 100  # Of any search here.


def _log_prior(studies: Studies, ratios: Floats, total_weight: Floats) -> Floats:
    """Return the log of Jeffreys' prior density at each ratio, sqrt(sum(w_i^2) - W^2 / N).

    Up to a constant, that is the square root of the determinant of Fisher's information about the ratio and the log of
    the variance within studies, whose entries are sum(w_i^2) / 2, W / 2 and N / 2.
    """
    subjects = studies.df + 1
    information = studies.weights(ratios) ** 2 @ studies.repeats - total_weight**2 / subjects
    return np.asarray(np.log(information) / 2)


@dataclass(frozen=True)
class PredictiveMeans:
    """A mixture of t distributions, with one entry in each array for each ratio of the variances."""

    df: float  # N - 1
    weight: Floats  # The posterior probability of the ratio.
    mean: Floats  # The weighted mean of the studies.
    mean_variance: Floats  # within / W
    between: Floats  # within * ratio
    within: Floats  # S / (N - 1)

    @classmethod
    def of(cls, studies: Studies) -> "PredictiveMeans":
        """Return the distribution for one history. With one value per study, it is a single t distribution."""
        if not studies.within_df:
            return cls(studies.df, np.ones(1), *studies.components())
        ratios, fit, log_posterior = _posterior_on_grid(studies)
        posterior = np.exp(log_posterior - log_posterior.max())
        within = fit.squares[0] / studies.df
        return cls(
            studies.df,
            weight=posterior / posterior.sum(),
            mean=fit.mean[0],
            mean_variance=within / fit.weight[0],
            between=within * ratios,
            within=within,
        )

    def scales(self, sizes: Floats, studies: Floats | float = 1.0) -> Floats:
        """Return the scale of Student's t for a new mean, with a row for each of `sizes` and a column for each ratio.

        A size is the mean's number of subjects, and `studies` is the number of new studies that they come from.
        """
        between = self.between / np.reshape(studies, (-1, 1))
        return np.asarray(np.sqrt(self.mean_variance + between + self.within / sizes[:, None]))

    def tails(self, values: Floats, sizes: Floats, studies: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return the probability below and above each mean of so many subjects: Student's, averaged over the ratios."""
        scores = (values[:, None] - self.mean) / self.scales(sizes, studies)
        smaller_tail = scipy.special.stdtr(self.df, -np.abs(scores))
        below = np.where(scores < 0, smaller_tail, 1 - smaller_tail)
        above = np.where(scores < 0, 1 - smaller_tail, smaller_tail)
        return below @ self.weight, above @ self.weight

    def limits(self, sizes: Floats, shares: Floats, signs: Floats) -> Floats:
        """Return a limit for each size, share and sign, which are parallel arrays.

        A new mean of `size` subjects has the probability `share` to lie beyond its limit: above it for a sign of 1, and
        below it for -1.

        This inverts `tails`. A lower limit is found as the upper limit of the mirrored distribution. Newton's method
        runs on Student's scores of the tail probabilities, which are nearly linear in the value. The limit lies among
        those of the single t distributions, and a step that leaves that bracket gives way to bisection.
        """
        scales, means = self.scales(sizes), signs[:, None] * self.mean
        wanted_score = -scipy.special.stdtrit(self.df, shares)
        single_limits = means + wanted_score[:, None] * scales
        low, high = single_limits.min(axis=1), single_limits.max(axis=1)
        typical_scale = np.exp(np.log(scales) @ self.weight)
        limit = means @ self.weight + wanted_score * typical_scale
        for _ in range(_MOST_STEPS):
            scores = (limit[:, None] - means) / scales
            tail = scipy.special.stdtr(self.df, -scores) @ self.weight
            reached_score = -scipy.special.stdtrit(self.df, tail)
            low = np.where(reached_score < wanted_score, limit, low)
            high = np.where(reached_score > wanted_score, limit, high)

            density = (self._t_density(scores) / scales) @ self.weight
            slope = density / self._t_density(reached_score)
            step = (wanted_score - reached_score) / slope
            is_settled = np.abs(step) < 1e-5 * typical_scale  # The error after this step is about the square of that.
            stepped = limit + step
            is_in_bracket = (low <= stepped) & (stepped <= high)
            limit = np.where(is_settled | is_in_bracket, stepped, (low + high) / 2)
            if is_settled.all():
                break
        return np.asarray(signs * limit)

    def _t_density(self, scores: Floats) -> Floats:
        """Return Student's density without its constant factor, (1 + t^2 / df)^(-(df + 1) / 2)."""
        return np.asarray(np.exp(-(self.df + 1) / 2 * np.log1p(scores**2 / self.df)))


def _posterior_on_grid(studies: Studies) -> tuple[Floats, Profile, Floats]:
    """Return ratios whose logs are evenly spaced, the fit at each, and the log of the posterior density of those logs.

    The first range is wide enough for any history. Towards 0 the density falls like the ratio itself, and beyond the
    largest ratio like its power -(studies - 1) / 2. The range is narrowed until the density fills most of it.
    """
    start = -math.log(studies.sizes.max() * studies.df) - _NEGLIGIBLE
    end = math.log(studies.largest_ratio().item()) + 2 * _NEGLIGIBLE / (studies.count - 1)
    for _ in range(_MOST_STEPS):
        log_ratios = start + (end - start) * _GRID
        ratios = np.exp(log_ratios)
        fit = studies.profile(ratios[None])
        # The last term turns a density of the ratio into one of its logarithm.
        log_posterior = fit.log_likelihood[0] + _log_prior(studies, ratios, fit.weight[0]) + log_ratios
        with_weight = np.flatnonzero(log_posterior > log_posterior.max() - _NEGLIGIBLE)
        first, last = with_weight[0], with_weight[-1]
        if last - first > 0.8 * len(_GRID):
            break
        start, end = log_ratios[max(first - 1, 0)], log_ratios[min(last + 1, len(_GRID) - 1)]
    return ratios, fit, log_posterior


_FAR = 8.0  # A normal score beyond which nothing is left.
_VARIANCE_SCORES = np.arange(-6.0, 6.1, 0.5)  # The normal scores at which the variance within studies is taken.
_LEAST_WEIGHT = 1e-9  # Pairs of a ratio and a variance with less are left out.
_LEGENDRE_POINTS, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(40)
_MOST_EXACT = 25  # More tail probabilities than these are interpolated.


class Together:
    """The joint distribution of groups that share one new study, or that each come from a study of their own.

    Given the ratio and the variance within studies, a group's mean is normal. Its error has a part that all groups
    share: that of the estimated mean, and the study's effect if they are in one study. The rest is separate for each
    group. Given the shared part too, the groups are independent. So, derived here,

        P(any group passes its limit) = the average of 1 - prod_g Phi((margin_g - shared error) / separate_sd_g),

    where a margin is a limit's distance from the mean. The average runs over the shared error, and over *nodes*, which
    are pairs of a ratio and a variance.
    """

    def __init__(self, predictive: PredictiveMeans, sizes: Floats, one_study: bool) -> None:
        self._predictive = predictive
        self._groups = len(sizes)
        self._sizes, self._repeats = np.unique(sizes, return_counts=True)

        # The true variances are their estimates times df / chi-square. That is taken on a grid of its normal scores.
        half_df = predictive.df / 2
        inflation = half_df / scipy.special.gammainccinv(half_df, scipy.special.ndtr(_VARIANCE_SCORES))
        score_density = np.exp(-(_VARIANCE_SCORES**2) / 2)
        weight = np.outer(predictive.weight, score_density / score_density.sum())
        ratio_of_node, score_of_node = np.nonzero(weight > _LEAST_WEIGHT)
        self._weight = weight[ratio_of_node, score_of_node]
        self._mean = predictive.mean[ratio_of_node]

        # Where the history cannot split its variance, the groups are taken as independent, which is on the safe side.
        shared_between = np.zeros(len(predictive.between))
        if one_study and predictive.within.any():
            shared_between = predictive.between
        shared_variance = predictive.mean_variance + shared_between
        separate_variance = predictive.between - shared_between + predictive.within / self._sizes[:, None]
        self._shared_sd = np.sqrt(shared_variance[ratio_of_node] * inflation[score_of_node])
        self._separate_sd = np.sqrt(separate_variance[:, ratio_of_node] * inflation[score_of_node])

    def chance_of_any(self, share: float, sign: float) -> float:
        """Return the probability that at least one group passes its upper limit (sign 1), or its lower one (-1).

        Each group's limit is the one that it alone passes with the probability `share`.
        """
        size_count = len(self._sizes)
        limits = self._predictive.limits(self._sizes, np.full(size_count, share), np.full(size_count, sign))
        margins = sign * (limits[:, None] - self._mean)  # With a row for each size and a column for each node.

        # As the shared error's normal score goes from `start` to `end`, the chance rises from 0 to 1. That stretch is
        # integrated by the Gauss-Legendre rule.
        start = ((margins - _FAR * self._separate_sd).min(axis=0) / self._shared_sd).clip(-_FAR, _FAR)
        end = ((margins + _FAR * self._separate_sd).min(axis=0) / self._shared_sd).clip(-_FAR, _FAR)
        scores = (start + end) / 2 + np.outer(_LEGENDRE_POINTS, end - start) / 2
        shared_error = scores * self._shared_sd
        log_all_inside = np.zeros(scores.shape)
        for repeats, margin, separate_sd in zip(self._repeats, margins, self._separate_sd, strict=True):
            log_all_inside += repeats * scipy.special.log_ndtr((margin - shared_error) / separate_sd)
        integrand = -np.expm1(log_all_inside) * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        within_stretch = _LEGENDRE_WEIGHTS @ integrand * (end - start) / 2
        beyond_stretch = scipy.special.ndtr(-end)

        chance = (within_stretch + beyond_stretch) @ self._weight
        bonferroni_bound = min(share * self._groups, 1)
        return float(np.clip(chance, share, bonferroni_bound))  # It cannot be less than the chance of one group.

    def pointwise_share(self, share: float, sign: float) -> float:
        """Return the tail probability to give each group's limit, so that the chance of any passing it is `share`."""

        def error(log_pointwise_share: float) -> float:
            return math.log(self.chance_of_any(math.exp(log_pointwise_share), sign) / share)

        # It lies between Bonferroni's share and the whole one. The bracket is a hair wider, to hold them too.
        low, high = math.log(share / self._groups) - 1e-6, math.log(share) + 1e-9
        return math.exp(scipy.optimize.brentq(error, low, high, xtol=1e-6))

    def adjusted(self, tails: Floats, sign: float) -> Floats:
        """Return pointwise tail probabilities as the chance that any group lies so far out.

        The factor between the two is smooth, so for many tails its log is interpolated over their normal scores.
        """
        scores = scipy.special.ndtri(tails.clip(1e-12, 1 - 1e-9))
        grid = np.unique(scores)
        if len(grid) > _MOST_EXACT:
            grid = np.linspace(grid[0], grid[-1], _MOST_EXACT)
        factors = [self.chance_of_any(share, sign) / share for share in scipy.special.ndtr(grid)]
        return np.asarray(np.minimum(tails * np.exp(np.interp(scores, grid, np.log(factors))), 1))
