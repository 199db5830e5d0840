"""Counts whose overdispersion grows with their mean."""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import PredintWarning
from predint_py.stats.models import pearson
from predint_py.stats.models.gamma_poisson import GammaPoisson
from predint_py.stats.models.negative_binomial_fit import fit_negative_binomial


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
