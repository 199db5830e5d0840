"""What the count families share: a Poisson count around a gamma-distributed mean."""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Draw, Floats, Params
from predint_py.stats.models.base import BuiltInModel
from predint_py.stats.models.special import gamma_poisson_log_pmf
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source


class GammaPoisson(BuiltInModel):
    """A Poisson count whose mean varies between clusters by a gamma distribution."""

    @abstractmethod
    def dispersion(self, params: Params, offsets: Floats) -> Any:
        """Return the variance over the mean, broadcasting against `offsets`."""

    def mean(self, params: Params, offsets: Floats) -> Any:
        return params["lambda"] * offsets

    def variance(self, params: Params, offsets: Floats) -> Any:
        return self.mean(params, offsets) * self.dispersion(params, offsets)

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        # Section 3 of the supplement to Menssen et al. (2025).
        return params["lambda"] * self.dispersion(params, offsets.mean()) / offsets.sum()

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        kappa = self.kappa(params, offsets)
        if np.ptp(kappa) <= 1e-9 * kappa.max():
            return NumpySource(rng).shared_gamma_poisson(self.mean(params, offsets), kappa[0], size)
        # The clusters' gamma distributions differ. Sharing the quantile leaves each its own distribution.
        factor = scipy.special.gammaincinv(1 / kappa, rng.random((size, 1))) * kappa
        return np.asarray(rng.poisson(factor * self.mean(params, offsets)), dtype=float)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Floats:
        return gamma_poisson_log_pmf(counts, self.mean(params, offsets), self.kappa(params, offsets))

    def kappa(self, params: Params, offsets: Floats) -> Floats:
        """Return the squared coefficient of variation of each cluster's latent mean."""
        return np.asarray((self.dispersion(params, offsets) - 1) / self.mean(params, offsets))

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        return source.gamma_poisson(self.mean(params, offsets), self.kappa(params, offsets), total)
