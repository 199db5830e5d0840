"""What the count families share: a Poisson count around a gamma-distributed mean."""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats, Params
from predint_py.errors import PredintWarning, refusal
from predint_py.stats.models import pearson
from predint_py.stats.models.base import BuiltInModel
from predint_py.stats.models.log_pmf import gamma_poisson_log_pmf
from predint_py.stats.models.negative_binomial_fit import fit_negative_binomial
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


class Poisson(GammaPoisson):
    """Counts with variance equal to the mean."""

    name = "poisson"

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        return {"lambda": counts.sum(axis=1) / offsets.sum()}

    def dispersion(self, params: Params, offsets: Floats) -> float:
        return 1.0

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if dispersion != 1:
            text = "Poisson counts have dispersion 1, not {dispersion:g}. Use another true model."
            raise refusal("impossible-dispersion", text, dispersion=dispersion)
        return {"lambda": rate}


class QuasiPoisson(GammaPoisson):
    """Counts with variance phi * mean."""

    name = "quasi-poisson"
    _fits_likelihood = False

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        rate, scatter = pearson.pooled_rate_and_scatter(counts, offsets)
        return {"lambda": rate, "phi": pearson.ratio(scatter, rate * (len(offsets) - 1))}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        return pearson.floor_phi(params)

    def dispersion(self, params: Params, offsets: Floats) -> Any:
        return params["phi"]

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        return {"lambda": rate, "phi": arguments.number("dispersion", dispersion, least=1)}


class NegativeBinomial(GammaPoisson):
    """Counts with variance mean * (1 + kappa * mean)."""

    name = "negative-binomial"

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        rate, kappa = fit_negative_binomial(counts, offsets)
        return {"lambda": rate, "kappa": kappa}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        if params["kappa"] > 0:
            return params, []
        text = (
            "The history shows no overdispersion, so the negative-binomial fit is at its Poisson boundary (kappa = 0)."
        )
        return params, [pearson.no_overdispersion(text)]

    def dispersion(self, params: Params, offsets: Floats) -> Any:
        return 1 + params["kappa"] * params["lambda"] * offsets

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        return {"lambda": rate, "kappa": (arguments.number("dispersion", dispersion, least=1) - 1) / (rate * offset)}

    def kappa(self, params: Params, offsets: Floats) -> Floats:
        return np.asarray(params["kappa"] * np.ones_like(offsets))
