"""What the proportion families share: a binomial count around a beta-distributed probability."""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Draw, Floats, Params
from predint_py.stats.models.base import BuiltInModel
from predint_py.stats.models.special import beta_binomial_log_pmf
from predint_py.stats.sampling.source import Source


class OverdispersedBinomial(BuiltInModel):
    """A binomial count whose probability varies between clusters by a beta distribution."""

    kind = "proportion"

    @abstractmethod
    def _weight(self, params: Params, offsets: Floats) -> Floats:
        """Return the sum of each cluster's beta shapes. It is 1 / rho - 1, and infinite without overdispersion."""

    def mean(self, params: Params, offsets: Floats) -> Any:
        return params["pi"] * offsets

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        sizes, place = np.unique(offsets, return_inverse=True)
        weight = np.clip(self._weight(params, sizes), 1e-9, 1e6 * sizes)
        # Sharing the quantile leaves each cluster its own beta distribution.
        chance = scipy.special.betaincinv(params["pi"] * weight, (1 - params["pi"]) * weight, rng.random((size, 1)))
        return np.asarray(rng.binomial(offsets.astype(np.int64), chance[:, place]), dtype=float)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Floats:
        return beta_binomial_log_pmf(counts, offsets, params["pi"], self._weight(params, offsets))

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        return source.beta_binomial(offsets, params["pi"], self._weight(params, offsets), total)
