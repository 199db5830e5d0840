"""Consul's generalized Poisson distribution. README.md has the parametrisation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

import predint_py as pi

Params = Mapping[str, Any]

_BLOCK = 2**15


def _lowest_delta(mean: Any) -> Any:
    """Consul's condition, that counts up to 4 stay possible. The mass then sums to 1 within 0.5 %."""
    return -mean / np.maximum(4 - mean, mean)


def _delta(params: Params, mean: Any) -> Any:
    return np.maximum(1 - 1 / np.sqrt(params["phi"]), _lowest_delta(mean))


class GeneralizedPoisson(pi.Model):
    """Counts with variance phi * mean, where phi may be under 1."""

    name = "generalized-poisson"
    resample_by_table = True

    def fit(self, counts: Any, offsets: Any) -> Params:
        rate = counts.sum(axis=1) / offsets.sum()
        rows = max(1, _BLOCK // len(offsets))
        parts = [slice(top, top + rows) for top in range(0, len(counts), rows)]
        delta = np.concatenate([_best_delta(counts[part], rate[part, None] * offsets) for part in parts])
        return {"lambda": rate, "phi": 1 / (1 - delta) ** 2}

    def sample(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        mean = self.mean(params, offsets)
        if params["phi"] >= 1:
            # The count is all members of a branching process, each with a Poisson(delta) number of children.
            delta = 1 - params["phi"] ** -0.5
            counts = rng.poisson(mean * (1 - delta), (size, len(offsets))).ravel()
            alive = np.flatnonzero(counts)
            parents = counts[alive]
            while alive.size:
                children = rng.poisson(delta * parents)
                counts[alive] += children
                alive, parents = alive[children > 0], children[children > 0]
            return counts.reshape(size, -1)
        draws = rng.random((size, len(offsets)))
        for offset in np.unique(offsets):
            centre = params["lambda"] * offset
            support = np.arange(max(int(centre - 10 * centre**0.5), 0), centre + 10 * centre**0.5 + 20)
            cdf = np.exp(self.log_pmf(params, support, offset)).cumsum()
            draws[:, offsets == offset] = support[cdf.searchsorted(draws[:, offsets == offset] * cdf[-1])]
        return draws

    def mean(self, params: Params, offsets: Any) -> Any:
        return params["lambda"] * offsets

    def variance(self, params: Params, offsets: Any) -> Any:
        mean = self.mean(params, offsets)
        return mean / (1 - _delta(params, mean)) ** 2

    def log_pmf(self, params: Params, counts: Any, offsets: Any) -> Any:
        mean = self.mean(params, offsets)
        delta = _delta(params, mean)
        theta = mean * (1 - delta)
        total = theta + delta * counts
        with np.errstate(divide="ignore", invalid="ignore"):
            value = np.log(theta) + (counts - 1) * np.log(total) - total - scipy.special.gammaln(counts + 1)
        return np.where(total > 0, value, -np.inf)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        mean = rate * offset
        if dispersion < (least := 1 / (1 - _lowest_delta(mean)) ** 2):
            raise pi.InputError(
                f"At a mean of {mean:g} this model needs a dispersion of at least {least:.4g}, not {dispersion:g}."
            )
        return {"lambda": rate, "phi": dispersion}


def _best_delta(counts: Any, mean: Any) -> Any:
    """At the maximum the rate is the pooled one, and the likelihood is concave in delta."""
    gap = counts - mean
    with np.errstate(divide="ignore", invalid="ignore"):
        # Each count must stay possible.
        possible = np.where(gap > 0, -mean / gap, -1).max(axis=1)
        low = np.maximum(possible, _lowest_delta(mean.min(axis=1)))
        high = np.ones(len(counts))
        by_moments = 1 - (gap * gap / mean).mean(axis=1) ** -0.5
        delta = np.where(by_moments > low + 0.05, by_moments, (low + high) / 2)
        for step in range(100):
            ratio = gap / (mean + delta[:, None] * gap)
            weighted = (counts - 1) * ratio
            score = weighted.sum(axis=1) - counts.shape[1] / (1 - delta)
            information = np.einsum("bh,bh->b", weighted, ratio) + counts.shape[1] / (1 - delta) ** 2
            low, high = np.where(score > 0, delta, low), np.where(score > 0, high, delta)
            newton = delta + score / information
            safe = (newton >= low) & (newton <= high) & (step < 50)
            delta, previous = np.where(safe, newton, (low + high) / 2), delta
            if np.abs(delta - previous).max() < 1e-9:
                break
    return np.where(counts.any(axis=1), delta, 0)


@pi.hookimpl
def register_models(register: Callable[[pi.Model], None]) -> None:
    register(GeneralizedPoisson())
