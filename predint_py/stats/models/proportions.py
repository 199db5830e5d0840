"""The models of proportions: quasi-binomial and beta-binomial. The paper does not treat them; R's predint does.

Cluster h of H has y_h successes (`counts`) in n_h trials (`offsets`, or its size). In both models its mean is n_h pi,
and its variance is the binomial n_h pi (1 - pi) times a dispersion:

    QuasiBinomial       phi
    BetaBinomial        1 + (n_h - 1) rho,  where rho is the correlation between two trials of a cluster

Both estimate pi by sum(y_h) / N, with N = sum(n_h). Its variance, `rate_variance`, is therefore sum(var(Y_h)) / N^2.
"""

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

# The beta quantile needs shapes that are positive and finite. At the first of these bounds a cluster is all-or-none,
# and at the second its dispersion is within a millionth of 1.
_LEAST_SHAPE_SUM = 1e-9
_MOST_SHAPE_SUM_PER_TRIAL = 1e6


class OverdispersedBinomial(BuiltInModel):
    """A binomial count whose probability varies between clusters by a beta distribution.

        p_h ~ Beta(a_h, b_h)
        Y_h ~ Binomial(n_h, p_h)

    The mean of p_h is a_h / (a_h + b_h) = pi, and the correlation is rho = 1 / (a_h + b_h + 1).
    """

    kind = "proportion"

    @abstractmethod
    def _shape_sum(self, params: Params, offsets: Floats) -> Floats:
        """Return a_h + b_h for each cluster. It is 1 / rho - 1, and infinite without overdispersion."""

    def mean(self, params: Params, offsets: Floats) -> Any:
        return params["pi"] * offsets

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        return source.beta_binomial(offsets, params["pi"], self._shape_sum(params, offsets), total)

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw trials whose clusters share the quantile of p_h, which leaves each its own beta distribution."""
        sizes, size_of_cluster = np.unique(offsets, return_inverse=True)
        shape_sum = np.clip(self._shape_sum(params, sizes), _LEAST_SHAPE_SUM, _MOST_SHAPE_SUM_PER_TRIAL * sizes)
        a, b = params["pi"] * shape_sum, (1 - params["pi"]) * shape_sum
        shared_quantile = rng.random((size, 1))
        chance = scipy.special.betaincinv(a, b, shared_quantile)
        return np.asarray(rng.binomial(offsets.astype(np.int64), chance[:, size_of_cluster]), dtype=float)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Floats:
        return beta_binomial_log_pmf(counts, offsets, params["pi"], self._shape_sum(params, offsets))


class SmallSizeError(FitError):
    """A cluster is too small to have the dispersion phi."""

    #: The place in the history of the smallest cluster, or None where the size is that of a new one.
    cluster: int | None = None


class QuasiBinomial(OverdispersedBinomial):
    """Successes with variance phi * size * pi * (1 - pi).

    The fit assumes no more than that. Draws and probabilities take the beta-binomial with this variance.
    """

    name = "quasi-binomial"
    _fits_likelihood = False

    def variance(self, params: Params, offsets: Floats) -> Any:
        return params["phi"] * params["pi"] * (1 - params["pi"]) * offsets

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return var(pi) = phi pi (1 - pi) / N."""
        return params["phi"] * params["pi"] * (1 - params["pi"]) / offsets.sum()

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Return the pooled proportion and Pearson's dispersion, which are the estimates of a quasi-binomial GLM.

            pi  = sum(y_h) / sum(n_h)
            phi = sum( (y_h - n_h pi)^2 / (n_h pi (1 - pi)) ) / (H - 1)

        A row with only one outcome gets phi = 0.
        """
        prob, scatter = pearson.pooled_rate_and_scatter(counts, offsets)  # scatter = sum((y_h - n_h pi)^2 / n_h)
        df = len(offsets) - 1
        return {"pi": prob, "phi": pearson.quotient_or_zero(scatter, prob * (1 - prob) * df)}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        return pearson.floor_phi(params)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        return {"pi": arguments.probability("mean", rate), "phi": arguments.number("dispersion", dispersion, least=1)}

    def _shape_sum(self, params: Params, offsets: Floats) -> Floats:
        """Return a_h + b_h = 1 / rho - 1, where phi = 1 + (n_h - 1) rho. That is (n_h - phi) / (phi - 1).

        It must be positive, so a size that is not above phi raises a `SmallSizeError`.
        """
        if np.any(offsets <= params["phi"]):
            text = (
                "A size of {size:g} cannot have the dispersion phi = {phi:.4g}: the quasi-binomial model needs every "
                "size above phi. Use larger {term.clusters} or the beta-binomial model."
            )
            size, phi = float(np.min(offsets)), float(np.max(params["phi"]))
            raise SmallSizeError(Message("size-under-dispersion", text, size=size, phi=phi))
        with np.errstate(divide="ignore"):
            return np.asarray((offsets - params["phi"]) / (params["phi"] - 1))


class BetaBinomial(OverdispersedBinomial):
    """Successes with variance size * pi * (1 - pi) * (1 + (size - 1) * rho)."""

    name = "beta-binomial"

    def variance(self, params: Params, offsets: Floats) -> Any:
        dispersion = 1 + (offsets - 1) * params["rho"]
        return params["pi"] * (1 - params["pi"]) * offsets * dispersion

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return var(pi) = pi (1 - pi) (1 + (sum(n_h^2) / N - 1) rho) / N."""
        trials = offsets.sum()
        dispersion = 1 + (offsets @ offsets / trials - 1) * params["rho"]
        return params["pi"] * (1 - params["pi"]) * dispersion / trials

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Return the estimates of `anova_estimates`, with a negative rho taken as 0."""
        prob, rho = anova_estimates(counts, offsets)
        return {"pi": prob, "rho": np.maximum(rho, 0)}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        """Warn if the history's rho is 0. It stays so, and the counts are then binomial."""
        if params["rho"] > 0:
            return params, []
        text = "The history shows no overdispersion, so the beta-binomial fit is at its binomial boundary (rho = 0)."
        return params, [pearson.no_overdispersion(text)]

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        """Return pi, and the rho that solves dispersion = 1 + (n - 1) rho. Refuse a dispersion that no rho gives."""
        if not 1 <= dispersion < offset:
            text = "{option.dispersion} must be at least 1 and under the size of {size:g}, not {dispersion:g}."
            raise refusal("impossible-dispersion", text, size=offset, dispersion=dispersion)
        return {"pi": arguments.probability("mean", rate), "rho": (dispersion - 1) / (offset - 1)}

    def _shape_sum(self, params: Params, offsets: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray((1 - params["rho"]) / (params["rho"] * np.ones_like(offsets)))


def anova_estimates(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return pi and the ANOVA estimator of rho (Lui et al. 2000), which can be negative.

    It is the one-way analysis of variance of the N single trials, as zeros and ones, in their H clusters. Their total
    sum of squares is N pi (1 - pi), and the part between clusters is the scatter, sum((y_h - n_h pi)^2 / n_h). With the
    mean squares `between` and `within`,

        rho = (between - within) / (between + (n_0 - 1) within),    n_0 = (N^2 - sum(n_h^2)) / ((H - 1) N).
    """
    clusters, trials = len(sizes), sizes.sum()
    prob, scatter = pearson.pooled_rate_and_scatter(counts, sizes)
    if trials == clusters:  # Single trials say nothing about a correlation.
        return prob, np.zeros_like(prob)
    total_squares = trials * prob * (1 - prob)
    between = scatter / (clusters - 1)
    within = np.maximum(total_squares - scatter, 0) / (trials - clusters)
    typical_size = (trials**2 - sizes @ sizes) / ((clusters - 1) * trials)  # n_0
    return prob, pearson.quotient_or_zero(between - within, between + (typical_size - 1) * within)
