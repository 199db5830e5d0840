"""Akaike's information criterion."""

import math

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.likelihood import maximum_likelihood
from predint_py.stats.models.proportions import BetaBinomial

_MARGIN = 1e-12  # It keeps pi and rho off the bounds at which the beta distribution has no shapes.


def aic(model: Model, counts: Floats, offsets: Floats) -> float:
    """Return 2 parameters - 2 log-likelihood, at the likelihood's maximum. It is NaN for a model that has none.

    The history must have both events and non-events. A plugin's fit is taken to be that maximum.
    """
    if not traits.fits_likelihood(model):
        return math.nan
    estimates, _ = checked.history_fit(model, counts, offsets)
    batch = checked.batch_of_one(estimates)
    if isinstance(model, BetaBinomial):
        batch = _beta_binomial_maxima(model, estimates, counts, offsets)
    log_likelihood = checked.log_pmf(model, batch, counts, offsets).sum(axis=1)
    return float(2 * len(estimates) - 2 * np.fmax.reduce(log_likelihood))


def _beta_binomial_maxima(model: Model, by_anova: Params, counts: Floats, sizes: Floats) -> dict[str, Floats]:
    """Return a batch of maxima of the beta-binomial's likelihood, since its limits rest on other estimates.

    With unequal sizes there can be one maximum at rho = 0 and another above it. So one search starts at the estimates
    by ANOVA, and one at each end. A search that fails gives NaN.
    """
    rho = np.array([min(by_anova["rho"], 0.99), 0, 0.5])
    return maximum_likelihood(
        model.log_pmf,
        np.tile(counts, (len(rho), 1)),
        sizes,
        start={"pi": by_anova["pi"], "rho": rho},
        bounds={"pi": (_MARGIN, 1 - _MARGIN), "rho": (0, 1 - _MARGIN)},
        scales={"rho": 1 / sizes.mean()},
    )
