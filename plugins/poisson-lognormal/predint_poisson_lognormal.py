"""The Poisson-lognormal distribution. README.md has the parametrisation."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import scipy

import predint_py as pi

Params = Mapping[str, Any]

_BOUNDS = {"sigma2": (0, 16)}
_NODES = ((0.2, 6), (0.6, 12), (2, 24), (np.inf, 48))  # up to this sigma2, so many nodes
_BLOCK = 2**15  # values per pass, so that the temporaries stay in the processor's cache


class PoissonLognormal(pi.Model):
    """Poisson counts around a lognormal mean, whose upper tail is heavier than the negative binomial's."""

    name = "poisson-lognormal"
    resample_by_table = True

    def fit(self, counts: Any, offsets: Any) -> Params:
        rate, sigma2 = _first_guess(counts, offsets)
        # The search runs in the logarithm of the median rate, where the likelihood is nearly quadratic.
        centre = np.log(np.where(rate > 0, rate, np.nan)) - sigma2 / 2
        likelihood = cache(lambda: _Likelihood(counts, offsets))  # Often no resample needs it.
        found = pi.maximum_likelihood(
            _log_pmf,
            counts,
            offsets,
            start={"centre": centre, "sigma2": sigma2},
            bounds=_BOUNDS,
            scales={"centre": 1, "sigma2": 1 / (1 + rate.mean() * offsets.mean())},
            derivatives=lambda params, rows: likelihood()(params, rows),
        )
        return {"lambda": np.exp(found["centre"] + found["sigma2"] / 2), "sigma2": found["sigma2"]}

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
        centre = np.log(params["lambda"]) - params["sigma2"] / 2
        return _log_pmf({"centre": centre, "sigma2": params["sigma2"]}, counts, offsets)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if dispersion < 1:
            raise pi.InputError(f"This model needs a dispersion of at least 1, not {dispersion:g}.")
        return {"lambda": rate, "sigma2": np.log1p((dispersion - 1) / (rate * offset))}

    @staticmethod
    def _factors(params: Params, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        return rng.lognormal(-params["sigma2"] / 2, np.sqrt(params["sigma2"]), shape)


def _first_guess(counts: Any, offsets: Any) -> tuple[Any, Any]:
    """Return a rate and a sigma2 for each row. The negative binomial's kappa comes out much like sigma2."""
    if len(counts) == 1 or np.ptp(offsets):  # Large and small clusters can each favour a maximum of their own.
        plain = pi.get_model("negative-binomial").fit(counts, offsets)
        return plain["lambda"], np.minimum(plain["kappa"], 8)
    moments = pi.get_model("quasi-poisson").fit(counts, offsets)
    excess = np.maximum(moments["phi"] * (1 - 1 / len(offsets)) - 1, 0)
    return moments["lambda"], np.log1p(excess / np.maximum(moments["lambda"] * offsets[0], 1e-300))


def _log_pmf(params: Params, counts: Any, offsets: Any) -> Any:
    arrays = np.broadcast_arrays(counts, params["centre"] + np.log(offsets), params["sigma2"])
    y, centre, sigma2 = (np.asarray(array, dtype=float).ravel() for array in arrays)
    value = _integrate(y, centre, sigma2, _rule(np.nan_to_num(sigma2).max(initial=0)))[0]
    return (value - scipy.special.gammaln(y + 1)).reshape(arrays[0].shape)


def _rule(sigma2: Any) -> Any:
    return np.searchsorted([most for most, _ in _NODES], sigma2)


@cache
def _hermite(rule: int) -> tuple[Any, Any]:
    """The nodes' powers 0 to 4, and those times the weights of an integral over the real line, over sqrt(2 pi)."""
    x, weights = np.polynomial.hermite_e.hermegauss(_NODES[rule][1])
    powers = np.vander(x, 5, increasing=True)
    return powers, powers.T * (weights * np.exp(x * x / 2) / np.sqrt(2 * np.pi))


def _integrate(counts: Any, centre: Any, sigma2: Any, rule: int) -> tuple[Any, Any, Any, Any]:
    """Gauss-Hermite quadrature over the normal variable z = mode + width * x, around the integrand's mode.

    Returns log(P(count) count!), the mode, the width, and the moments 1 to 4 of x given the count.
    """
    sigma = np.sqrt(sigma2)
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
    growth, polynomial = sigma * width, np.array([width * (sigma * counts - z), width * width / -2])
    powers, weights = _hermite(rule)
    sums, block = np.empty((5, len(z))), _BLOCK // len(powers)
    for first in range(0, len(z), block):
        part = slice(first, first + block)
        terms = powers[:, 1:2] * growth[part]
        np.expm1(terms, out=terms)
        terms *= rate[part]
        np.subtract(powers[:, 1:3] @ polynomial[:, part], terms, out=terms)
        np.maximum(terms, -200, out=terms)  # an exponential that underflows is slow
        sums[:, part] = weights @ np.exp(terms, out=terms)
    return np.log(sums[0] * width) + counts * log_rate - rate - z * z / 2, z, width, sums[1:] / sums[0]


class _Likelihood:
    """The log-likelihood less a constant, with its derivatives, which are moments of z given the count."""

    def __init__(self, counts: Any, offsets: Any) -> None:
        # With equal offsets, a count is integrated once for each row that has it.
        values = counts if np.ptp(offsets) else np.sort(counts, axis=1)
        new = np.ones(counts.shape, bool)
        if not np.ptp(offsets):
            new[:, 1:] = values[:, 1:] != values[:, :-1]
        places = np.flatnonzero(new)
        self.counts, self.log_offsets = values[new], np.log(offsets)[places % len(offsets)]
        self.weights = np.diff(places, append=new.size).astype(float)
        self.lengths = new.sum(axis=1)
        self.starts = self.lengths.cumsum() - self.lengths
        # The formulas divide by sigma2. So near to 0 it changes no variance by over a ten-thousandth.
        self.least_sigma2 = 1e-4 / (1 + counts.max(axis=1))

    def __call__(self, params: Params, rows: Any) -> tuple[Any, Any, Any]:
        sigma2 = np.maximum(params["sigma2"], self.least_sigma2[rows])
        result, rules = np.full((6, len(rows)), np.nan), _rule(sigma2)
        block = max(_BLOCK // 2 // self.lengths.max(), 1)
        for rule in range(len(_NODES)):
            alike = np.flatnonzero(rules == rule)
            for top in range(0, len(alike), block):
                part = alike[top : top + block]
                result[:, part] = self._sums(params["centre"][part], sigma2[part], rows[part], rule)
        result[:3] += (params["sigma2"] - sigma2) * result[[2, 4, 5]]
        return result[0], result[1:3], result[[[3, 4], [4, 5]]]

    def _sums(self, centre: Any, sigma2: Any, rows: Any, rule: int) -> Any:
        """The value, the gradient, and the Hessian's upper triangle."""
        lengths = self.lengths[rows]
        starts = lengths.cumsum() - lengths
        own = np.arange(lengths.sum()) + np.repeat(self.starts[rows] - starts, lengths)
        centres = np.repeat(centre, lengths) + self.log_offsets[own]
        value, mode, width, (x1, x2, x3, x4) = _integrate(self.counts[own], centres, np.repeat(sigma2, lengths), rule)
        # P's k-th derivative by the centre is P E(He_k(z)) / sigma^k, and that by sigma2 is half the second.
        # So those of log(P) are polynomials in the cumulants of z, less the 1 of the prior's variance.
        square, width2 = x1 * x1, width * width
        spread = x2 - square
        third = x3 - x1 * (3 * spread + square)
        fourth = x4 - 4 * x1 * third - square * (6 * spread + square) - 3 * spread * spread
        k1, k2, k3, k4 = mode + width * x1, width2 * spread - 1, width2 * width * third, width2 * width2 * fourth
        mixed = k3 / 2 + k1 * k2
        terms = np.array([value, k1, (k2 + k1 * k1) / 2, k2, mixed, k4 / 4 + k2 * k2 / 2 + k1 * (mixed + k3 / 2)])
        terms *= self.weights[own]
        return np.add.reduceat(terms, starts, axis=1) / np.sqrt(sigma2) ** np.array([0, 1, 2, 2, 3, 4])[:, None]


@pi.hookimpl
def register_models(register: Callable[[pi.Model], None]) -> None:
    register(PoissonLognormal())
