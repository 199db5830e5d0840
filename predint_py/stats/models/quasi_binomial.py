"""Proportions whose variance is a constant multiple of the binomial's."""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import FitError, PredintWarning
from predint_py.messages import Message
from predint_py.stats.models import pearson
from predint_py.stats.models.overdispersed_binomial import OverdispersedBinomial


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
