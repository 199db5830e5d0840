"""A history of measurements as its sufficient statistics, and their restricted likelihood."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats

_GRID = np.linspace(0, 1, 21)
_ZOOMS = 4


class Profile(NamedTuple):
    """What a history gives at given ratios of the variances. Each array has the shape of those ratios."""

    mean: Floats  # The weighted mean of the studies.
    weight: Floats  # The sum of the studies' weights. The mean's variance is that within studies over this sum.
    squares: Floats  # The weighted sum of all squared deviations.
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
        if not within_df or within_squares <= (1e-12 * np.abs(means).max()) ** 2 * within_df:
            sizes, within_squares, within_df = np.ones(len(means)), 0.0, 0.0
        distinct, place, repeats = np.unique(sizes, return_inverse=True, return_counts=True)
        pooled = np.bincount(place, means) / repeats
        squares = np.bincount(place, (means - pooled[place]) ** 2).astype(float)
        return cls(distinct, repeats.astype(float), pooled[None], squares[None], np.array([within_squares]), within_df)

    @property
    def count(self) -> float:
        """The number of studies."""
        return float(self.repeats.sum())

    @property
    def df(self) -> float:
        """The degrees of freedom of the whole history."""
        return self.count - 1 + self.within_df

    def weights(self, ratios: Floats) -> Floats:
        """Return the weight of a study of each size, along a further last axis."""
        return np.asarray(1 / (ratios[..., None] + 1 / self.sizes))

    def profile(self, ratios: Floats) -> Profile:
        """Return the fit at each of these ratios, which have a row for each history."""
        weights, means = self.weights(ratios), self.means[:, None]
        weight = weights @ self.repeats
        mean = (weights * means) @ self.repeats / weight
        deviations = self.between_squares[:, None] + self.repeats * (means - mean[..., None]) ** 2
        squares = self.within_squares[:, None] + (weights * deviations).sum(axis=-1)
        log_likelihood = (np.log(weights) @ self.repeats - np.log(weight) - self.df * np.log(squares)) / 2
        return Profile(mean, weight, squares, log_likelihood)

    def largest_ratio(self) -> Floats:
        """Return, for each history, a ratio beyond which its likelihood only falls."""
        spread = self.between_squares.sum(axis=1) + self.count * np.ptp(self.means, axis=1) ** 2
        return np.asarray(1 + spread * self.df / self.within_squares)

    def components(self) -> Components:
        """Return the REML estimates. With one value per study, all variance counts as lying between studies."""
        if not self.within_df:
            variance = self.between_squares[:, 0] / self.df
            return Components(self.means[:, 0], variance / self.count, variance, np.zeros(len(variance)))
        ratio = self._best_ratio()
        mean, weight, squares, _ = (column[:, 0] for column in self.profile(ratio[:, None]))
        within = squares / self.df
        return Components(mean, within / weight, within * ratio, within)

    def resampled(self, between: float, within: float, histories: int, generator: np.random.Generator) -> "Studies":
        """Return so many histories of this design, drawn with these variances and a mean of 0."""
        variance, shape = between + within / self.sizes, (histories, len(self.sizes))
        return replace(
            self,
            means=generator.standard_normal(shape) * np.sqrt(variance / self.repeats),
            between_squares=2 * generator.standard_gamma((self.repeats - 1) / 2, shape) * variance,
            within_squares=2 * generator.standard_gamma(self.within_df / 2, histories) * within,
        )

    def _best_ratio(self) -> Floats:
        """Find the maximum on ever finer grids, and end with a parabola. A grid cannot miss the higher of two peaks."""
        size = self.sizes.max()
        start, end = np.zeros(len(self.means)), np.log1p(self.largest_ratio() * size)
        rows = np.arange(len(start))
        for _ in range(_ZOOMS):
            grid = start[:, None] + (end - start)[:, None] * _GRID
            heights = self.profile(np.expm1(grid) / size).log_likelihood
            best = heights.argmax(axis=1).clip(1, len(_GRID) - 2)
            start, end = grid[rows, best - 1], grid[rows, best + 1]
        left, middle, right = (heights[rows, best + step] for step in (-1, 0, 1))
        shift = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-300)
        return np.asarray(np.expm1(start + (end - start) * (1 + shift.clip(-1, 1)) / 2) / size)
