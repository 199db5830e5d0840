"""A history of measurements as its sufficient statistics, with their restricted likelihood and the REML fit.

The history has N subjects, in studies of sizes n_i with means m_i, and the sum of squares SSW within studies. The
*ratio* is the variance between studies over that within them. The variance of m_i is then the one within studies times
(ratio + 1 / n_i). So for a given ratio, weighted least squares gives

    w_i = 1 / (ratio + 1 / n_i)     W = sum(w_i)     mean = sum(w_i m_i) / W     S = SSW + sum(w_i (m_i - mean)^2)

and S / (N - 1) estimates the variance within studies. With that put in, the restricted log-likelihood (Patterson and
Thompson 1971) of the ratio is, up to a constant,

    ( sum(log w_i) - log W - (N - 1) log S ) / 2.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats

_GRID = np.linspace(0, 1, 21)  # The places of a grid's points within its range.
_ZOOMS = 4  # Each grid spans two steps of the one before, and so is ten times finer.
_ROUNDING = 1e-12  # A standard deviation under this share of the largest mean is only rounding.


class Profile(NamedTuple):
    """What a history gives at given ratios of the variances. Each array has the shape of those ratios."""

    mean: Floats  # The weighted mean of the studies.
    weight: Floats  # W, the sum of the studies' weights. The mean's variance is that within studies over this sum.
    squares: Floats  # S, the weighted sum of all squared deviations.
    log_likelihood: Floats  # The restricted one, with the variance within studies profiled out.


class Components(NamedTuple):
    """The estimated mean, and the three variances that a prediction has to allow for."""

    mean: Floats
    mean_variance: Floats
    between: Floats
    within: Floats

    def standard_error(self, size: Floats | float) -> Floats:
        """Return the standard error of predicting the mean of so many subjects of a new study."""
        return np.asarray(np.sqrt(self.mean_variance + self.between + self.within / size))


@dataclass(frozen=True)
class Studies:
    """One history, or many of one design. Studies of equal size are pooled, so the work does not grow with them.

    `means` and `between_squares` have a row for each history and a column for each distinct size.
    """

    sizes: Floats  # The distinct numbers of subjects.
    repeats: Floats  # How many studies have each size.
    means: Floats  # The mean of those studies' means.
    between_squares: Floats  # The sum of the squared deviations of those studies' means.
    within_squares: Floats  # For each history, the sum of the squared deviations of subjects from their study's mean.
    within_df: float

    @classmethod
    def of(cls, means: Floats, sizes: Floats, within_squares: float, within_df: float) -> "Studies":
        """Return one history from its studies' means, on the working scale.

        Without any spread within studies, their sizes say nothing, and each study counts as one value.
        """
        # A sum of squares within studies that rounding errors could give counts as none.
        if not within_df or within_squares <= (_ROUNDING * np.abs(means).max()) ** 2 * within_df:
            sizes = np.ones(len(means))
            within_squares = within_df = 0.0
        distinct_sizes, size_of_study, repeats = np.unique(sizes, return_inverse=True, return_counts=True)
        pooled_means = np.bincount(size_of_study, means) / repeats
        between_squares = np.bincount(size_of_study, (means - pooled_means[size_of_study]) ** 2).astype(float)
        return cls(
            sizes=distinct_sizes,
            repeats=repeats.astype(float),
            means=pooled_means[None],
            between_squares=between_squares[None],
            within_squares=np.array([within_squares]),
            within_df=within_df,
        )

    @property
    def count(self) -> float:
        """The number of studies."""
        return float(self.repeats.sum())

    @property
    def df(self) -> float:
        """The degrees of freedom of the whole history, N - 1."""
        return self.count - 1 + self.within_df

    def weights(self, ratios: Floats) -> Floats:
        """Return the weight w_i of a study of each size, along a further last axis."""
        return np.asarray(1 / (ratios[..., None] + 1 / self.sizes))

    def profile(self, ratios: Floats) -> Profile:
        """Return the weighted mean, W, S and the restricted log-likelihood at each ratio, as defined at the top.

        `ratios` has a row for each history.
        """
        weights = self.weights(ratios)
        means = self.means[:, None]
        total_weight = weights @ self.repeats
        mean = (weights * means) @ self.repeats / total_weight
        # For each size, the sum of (m_i - mean)^2 over its studies.
        deviations = self.between_squares[:, None] + self.repeats * (means - mean[..., None]) ** 2
        squares = self.within_squares[:, None] + (weights * deviations).sum(axis=-1)
        log_likelihood = (np.log(weights) @ self.repeats - np.log(total_weight) - self.df * np.log(squares)) / 2
        return Profile(mean, total_weight, squares, log_likelihood)

    def largest_ratio(self) -> Floats:
        """Return, for each history, a ratio beyond which its likelihood only falls.

        It is a generous bound: more than the squared deviations of all the means, over the least variance within
        studies that any fit can have, SSW / (N - 1).
        """
        spread = self.between_squares.sum(axis=1) + self.count * np.ptp(self.means, axis=1) ** 2
        return np.asarray(1 + spread * self.df / self.within_squares)

    def components(self) -> Components:
        """Return the REML estimates. With one value per study, all variance counts as lying between studies."""
        if not self.within_df:
            variance = self.between_squares[:, 0] / self.df
            return Components(self.means[:, 0], variance / self.count, between=variance, within=np.zeros(len(variance)))
        ratio = self._best_ratio()
        fit = self.profile(ratio[:, None])
        within = fit.squares[:, 0] / self.df
        return Components(fit.mean[:, 0], within / fit.weight[:, 0], between=within * ratio, within=within)

    def resampled(self, between: float, within: float, histories: int, generator: np.random.Generator) -> "Studies":
        """Return so many histories of this design, drawn with these variances and a mean of 0.

        The sufficient statistics are drawn directly. A mean is normal, and a sum of squares is its variance times a
        chi-square, which is twice a gamma variable with half the degrees of freedom as its shape.
        """
        study_variance = between + within / self.sizes
        shape = (histories, len(self.sizes))
        return replace(
            self,
            means=generator.standard_normal(shape) * np.sqrt(study_variance / self.repeats),
            between_squares=2 * generator.standard_gamma((self.repeats - 1) / 2, shape) * study_variance,
            within_squares=2 * generator.standard_gamma(self.within_df / 2, histories) * within,
        )

    def _best_ratio(self) -> Floats:
        """Return the ratio at which each history's restricted likelihood is highest.

        It is searched on ever finer grids, as a grid cannot miss the higher of two peaks. The grids are evenly spaced
        in log(1 + ratio * the largest size), which starts at a ratio of 0. A parabola through the last three points
        ends the search.
        """
        largest_size = self.sizes.max()
        histories = np.arange(len(self.means))
        start = np.zeros(len(histories))
        end = np.log1p(self.largest_ratio() * largest_size)
        for _ in range(_ZOOMS):
            grid = start[:, None] + (end - start)[:, None] * _GRID
            heights = self.profile(np.expm1(grid) / largest_size).log_likelihood
            best = heights.argmax(axis=1).clip(1, len(_GRID) - 2)
            start, end = grid[histories, best - 1], grid[histories, best + 1]
        left, middle, right = heights[histories, best - 1], heights[histories, best], heights[histories, best + 1]
        steps_from_middle = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-300)
        peak = start + (end - start) * (1 + steps_from_middle.clip(-1, 1)) / 2
        return np.asarray(np.expm1(peak) / largest_size)
