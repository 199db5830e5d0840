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
class Forecast:
    """A mixture of t distributions, with one entry in each array for each ratio of the variances."""

    df: float
    weight: Floats
    mean: Floats
    mean_variance: Floats
    between: Floats
    within: Floats

    @classmethod
    def of(cls, studies: Studies) -> "Forecast":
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
