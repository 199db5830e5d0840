"""Counts without overdispersion. The simple interval is that of Nelson (1982)."""

from predint_py._typing import Floats, Params
from predint_py.errors import refusal
from predint_py.stats.models.gamma_poisson import GammaPoisson


class Poisson(GammaPoisson):
    """Counts with variance equal to the mean."""

    name = "poisson"

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        return {"lambda": counts.sum(axis=1) / offsets.sum()}

    def dispersion(self, params: Params, offsets: Floats) -> float:
        return 1.0

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if dispersion != 1:
            text = "Poisson counts have dispersion 1, not {dispersion:g}. Use another true model."
            raise refusal("impossible-dispersion", text, dispersion=dispersion)
        return {"lambda": rate}
