"""The Poisson-lognormal distribution. README.md has the parametrisation."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import scipy

import predint_py as pi

Params = Mapping[str, Any]

_BOUNDS = {"lambda": (1e-300, np.inf), "sigma2": (0, 16)}
_NODES = ((0.2, 6), (0.6, 12), (2, 24), (np.inf, 48))  # up to this sigma2, so many nodes


@cache
def _hermite(nodes: int) -> list[tuple[float, float]]:
    """Nodes and weights for an integral over the real line, divided by sqrt(2 pi)."""
    x, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return list(zip(x, weights * np.exp(x * x / 2) / np.sqrt(2 * np.pi), strict=True))


class PoissonLognormal(pi.Model):
    """Poisson counts around a lognormal mean, whose upper tail is heavier than the negative binomial's."""

    name = "poisson-lognormal"

    def fit(self, counts: Any, offsets: Any) -> Params:
        plain = pi.get_model("negative-binomial").fit(counts, offsets)
        start = {"lambda": np.where(counts.any(axis=1), plain["lambda"], np.nan), "sigma2": np.log1p(plain["kappa"])}
        scales = {"sigma2": 1 / (1 + counts.mean())}
        return pi.maximum_likelihood(self.log_pmf, counts, offsets, start=start, bounds=_BOUNDS, scales=scales)

    def sample(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        return rng.poisson(self.mean(params, offsets) * self._factors(params, (size, len(offsets)), rng))

    def sample_within(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        return rng.poisson(self.mean(params, offsets) * self._factors(params, (size, 1), rng))

    def mean(self, params: Params, offsets: Any) -> Any:
        return params["lambda"] * offsets

    def variance(self, params: Params, offsets: Any) -> Any:
        mean = self.mean(params, offsets)
        return mean * (1 + mean * np.expm1(params["sigma2"]))

    def log_pmf(self, params: Params, counts: Any, offsets: Any) -> Any:
        """Gauss-Hermite quadrature over the normal variable z, centred and scaled at the integrand's mode."""
        sigma2 = params["sigma2"]
        sigma, centre = np.sqrt(sigma2), np.log(params["lambda"]) - sigma2 / 2 + np.log(offsets)
        # The mode solves z = sigma (y - exp(centre + sigma z)). Winitzki's formula for Lambert's W comes close,
        # which is all that the quadrature needs.
        top = centre + sigma2 * counts + np.log(np.maximum(sigma2, 1e-300))
        soft = np.maximum(top, 0) + np.log1p(np.exp(-np.abs(top)))
        w = soft * (1 - np.log1p(soft) / (2 + soft))
        w *= (1 + top - np.log(np.maximum(w, 1e-320))) / (1 + w)  # one Newton step
        z = sigma * counts - w / np.maximum(sigma, 1e-150)
        log_rate = centre + sigma * z
        rate = np.exp(log_rate)
        width = 1 / np.sqrt(1 + sigma2 * rate)
        slope, bend, growth = width * (sigma * counts - z), width * width / 2, sigma * width
        largest = np.max(np.nan_to_num(sigma2))
        total = np.zeros(np.shape(rate))
        for x, weight in _hermite(next(nodes for most, nodes in _NODES if largest <= most)):
            total += weight * np.exp(x * (slope - x * bend) + rate * (1 - np.exp(x * growth)))
        return np.log(total * width) + counts * log_rate - rate - z * z / 2 - scipy.special.gammaln(counts + 1)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if dispersion < 1:
            raise pi.InputError(f"This model needs a dispersion of at least 1, not {dispersion:g}.")
        return {"lambda": rate, "sigma2": np.log1p((dispersion - 1) / (rate * offset))}

    @staticmethod
    def _factors(params: Params, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        return rng.lognormal(-params["sigma2"] / 2, np.sqrt(params["sigma2"]), shape)


@pi.hookimpl
def register_models(register: Callable[[pi.Model], None]) -> None:
    register(PoissonLognormal())
