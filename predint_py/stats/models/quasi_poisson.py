"""Counts whose variance is a constant multiple of their mean."""

from typing import Any

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import PredintWarning
from predint_py.stats.models import pearson
from predint_py.stats.models.gamma_poisson import GammaPoisson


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
