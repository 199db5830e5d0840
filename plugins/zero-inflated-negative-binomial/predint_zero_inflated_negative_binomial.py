"""The zero-inflated negative binomial. README.md has the parametrisation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import predint_py as pi

Params = Mapping[str, Any]

_BOUNDS = {"lambda": (1e-300, np.inf), "kappa": (0, 1e4), "zero": (0, 0.999)}


def _at_risk() -> pi.Model:
    return pi.get_model("negative-binomial")


class ZeroInflatedNegativeBinomial(pi.Model):
    """Negative-binomial counts, but a share of the clusters never has an event."""

    name = "zero-inflated-negative-binomial"

    def fit(self, counts: Any, offsets: Any) -> Params:
        best = {**_at_risk().fit(counts, offsets), "zero": np.zeros(len(counts))}
        # Without a zero, any inflation only lowers the likelihood.
        rows = np.flatnonzero((counts == 0).any(axis=1) & counts.any(axis=1))
        if not rows.size:
            return best
        some = counts[rows]
        plain = {name: values[rows] for name, values in best.items()}
        zeros = 0.8 * (some == 0).mean(axis=1)
        # Zeros can be put down to kappa or to inflation, and each reading can have a maximum of its own.
        inflated = {"lambda": plain["lambda"] / (1 - zeros), "kappa": plain["kappa"] / 5, "zero": zeros}
        height = self._log_likelihood(plain, some, offsets)
        scales = {"kappa": len(offsets) / some.sum(axis=1).mean(), "zero": 0.02}
        for start in (plain, inflated):
            found = pi.maximum_likelihood(self.log_pmf, some, offsets, start=start, bounds=_BOUNDS, scales=scales)
            reached = self._log_likelihood(found, some, offsets)
            better = reached > height + 1e-9
            height[better] = reached[better]
            for name, values in found.items():
                best[name][rows[better]] = values[better]
        return best

    def sample(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        return self._inflated(_at_risk().sample(params, offsets, size, rng), params, rng)

    def sample_within(self, params: Params, offsets: Any, size: int, rng: np.random.Generator) -> Any:
        """A trial shares the gamma factor. Being at risk is each cluster's own affair."""
        return self._inflated(_at_risk().sample_within(params, offsets, size, rng), params, rng)

    def mean(self, params: Params, offsets: Any) -> Any:
        return (1 - params["zero"]) * params["lambda"] * offsets

    def variance(self, params: Params, offsets: Any) -> Any:
        return self.mean(params, offsets) * (1 + params["lambda"] * offsets * (params["kappa"] + params["zero"]))

    def log_pmf(self, params: Params, counts: Any, offsets: Any) -> Any:
        at_risk = np.log1p(-params["zero"]) + _at_risk().log_pmf(params, counts, offsets)
        with np.errstate(divide="ignore"):
            return np.where(counts == 0, np.logaddexp(np.log(params["zero"]), at_risk), at_risk)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        """Inflation and kappa each make half of the overdispersion."""
        if dispersion < 1:
            raise pi.InputError(f"This model needs a dispersion of at least 1, not {dispersion:g}.")
        odds = (dispersion - 1) / (2 * rate * offset)
        zero = odds / (1 + odds)
        return {"lambda": rate * (1 + odds), "kappa": zero, "zero": zero}

    def _log_likelihood(self, params: Params, counts: Any, offsets: Any) -> Any:
        with np.errstate(invalid="ignore"):  # a search that failed gives NaN, and so is never the better one
            return self.log_pmf({name: x[:, None] for name, x in params.items()}, counts, offsets).sum(axis=1)

    @staticmethod
    def _inflated(counts: Any, params: Params, rng: np.random.Generator) -> Any:
        return counts * (rng.random(counts.shape) >= params["zero"])


@pi.hookimpl
def register_models(register: Callable[[pi.Model], None]) -> None:
    register(ZeroInflatedNegativeBinomial())
