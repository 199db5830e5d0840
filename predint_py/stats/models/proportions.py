"""What the proportion families share: a binomial count around a beta-distributed probability."""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats, Params
from predint_py.errors import FitError, PredintWarning, refusal
from predint_py.messages import Message
from predint_py.stats.models import pearson
from predint_py.stats.models.base import BuiltInModel
from predint_py.stats.models.log_pmf import beta_binomial_log_pmf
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


class SmallSizeError(FitError):
    """A cluster is too small to have the dispersion phi."""

    #: The place in the history of the smallest cluster, or None where the size is that of a new one.
    cluster: int | None = None


class QuasiBinomial(OverdispersedBinomial):
    """Successes with variance phi * size * pi * (1 - pi)."""

    name = "quasi-binomial"
    _fits_likelihood = False

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        prob, scatter = pearson.pooled_rate_and_scatter(counts, offsets)
        return {"pi": prob, "phi": pearson.ratio(scatter, prob * (1 - prob) * (len(offsets) - 1))}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        return pearson.floor_phi(params)

    def variance(self, params: Params, offsets: Floats) -> Any:
        return params["phi"] * params["pi"] * (1 - params["pi"]) * offsets

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        return params["phi"] * params["pi"] * (1 - params["pi"]) / offsets.sum()

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        return {"pi": arguments.probability("mean", rate), "phi": arguments.number("dispersion", dispersion, least=1)}

    def _weight(self, params: Params, offsets: Floats) -> Floats:
        if np.any(offsets <= params["phi"]):
            text = (
                "A size of {size:g} cannot have the dispersion phi = {phi:.4g}: the quasi-binomial model needs every "
                "size above phi. Use larger {term.clusters} or the beta-binomial model."
            )
            size, phi = float(np.min(offsets)), float(np.max(params["phi"]))
            raise SmallSizeError(Message("size-under-dispersion", text, size=size, phi=phi))
        with np.errstate(divide="ignore"):
            return np.asarray((offsets - params["phi"]) / (params["phi"] - 1))


def anova_estimates(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return pi and the ANOVA estimator of rho (Lui et al. 2000), which can be negative."""
    clusters, trials = len(sizes), sizes.sum()
    prob, scatter = pearson.pooled_rate_and_scatter(counts, sizes)
    if trials == clusters:  # single trials say nothing about a correlation
        return prob, np.zeros_like(prob)
    between = scatter / (clusters - 1)
    within = np.maximum(trials * prob * (1 - prob) - scatter, 0) / (trials - clusters)
    typical = (trials**2 - sizes @ sizes) / ((clusters - 1) * trials)
    return prob, pearson.ratio(between - within, between + (typical - 1) * within)


class BetaBinomial(OverdispersedBinomial):
    """Successes with variance size * pi * (1 - pi) * (1 + (size - 1) * rho)."""

    name = "beta-binomial"

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        prob, rho = anova_estimates(counts, offsets)
        return {"pi": prob, "rho": np.maximum(rho, 0)}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        if params["rho"] > 0:
            return params, []
        text = "The history shows no overdispersion, so the beta-binomial fit is at its binomial boundary (rho = 0)."
        return params, [pearson.no_overdispersion(text)]

    def variance(self, params: Params, offsets: Floats) -> Any:
        return params["pi"] * (1 - params["pi"]) * offsets * (1 + (offsets - 1) * params["rho"])

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        trials = offsets.sum()
        return params["pi"] * (1 - params["pi"]) * (1 + (offsets @ offsets / trials - 1) * params["rho"]) / trials

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if not 1 <= dispersion < offset:
            text = "{option.dispersion} must be at least 1 and under the size of {size:g}, not {dispersion:g}."
            raise refusal("impossible-dispersion", text, size=offset, dispersion=dispersion)
        return {"pi": arguments.probability("mean", rate), "rho": (dispersion - 1) / (offset - 1)}

    def _weight(self, params: Params, offsets: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray((1 - params["rho"]) / (params["rho"] * np.ones_like(offsets)))
