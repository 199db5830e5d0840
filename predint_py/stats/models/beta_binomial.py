"""Proportions with a constant correlation between the units of a cluster."""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import PredintWarning, refusal
from predint_py.stats.models import pearson
from predint_py.stats.models.overdispersed_binomial import OverdispersedBinomial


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
