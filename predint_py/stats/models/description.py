"""Whether `from_moments` and `log_pmf` describe a model in full, as predictive limits need.

Those limits average over a rate and a dispersion, and over nothing else. So a plugin's model has them only if these two
settle its whole distribution. That is found out by trying the model on a few examples.
"""

import math

import numpy as np

from predint_py._typing import Params
from predint_py.errors import InputError
from predint_py.stats.endpoints import named
from predint_py.stats.models import checked, distributions, traits
from predint_py.stats.models.base import Model

#: The offset and the rate of the examples. They suit counts and proportions alike.
_OFFSET, _RATE = 40.0, 0.2
#: Histories of unlike shape. A third parameter would tell them apart by more than their mean and variance.
_HISTORIES = (
    (0, 0, 0, 0, 9, 10, 11, 12, 12, 13, 14, 15),
    (3, 4, 4, 5, 5, 6, 6, 7, 8, 10, 14, 24),
    (1, 2, 2, 3, 3, 4, 12, 13, 13, 14, 14, 15),
)
_MOMENT_TOLERANCE = 1e-3  # As a share of the rate or the dispersion.
_PROBABILITY_TOLERANCE = 1e-4


def what_is_missing(model: Model) -> str:
    """Return why a model can have no predictive limits, or an empty string if it can have them.

    The words follow the model's name in a sentence, such as "has no log_pmf". A plugin's model must pass three checks:

    1. It has `from_moments` and `log_pmf`.
    2. The parameters from `from_moments` give back the rate and the dispersion that were asked for.
    3. If it has more parameters than those moments, the others are fixed, and do not vary from fit to fit.
    """
    if distributions.is_built_in(model) or traits.is_derived(model):
        return ""
    missing = [name for name in ("from_moments", "log_pmf") if not traits.provides(model, name)]
    if missing:
        return f"has no {' and no '.join(missing)}"

    is_dispersed = has_dispersion(model)
    asked_dispersion = 2.0 if is_dispersed else 1.0
    params = _params_for(model, _RATE, asked_dispersion)
    if params is None:
        return "has a from_moments that refuses the dispersions 1 and 2"

    rate, dispersion = _rate_and_dispersion(model, params)
    misses_rate = not math.isclose(rate, _RATE, rel_tol=_MOMENT_TOLERANCE)
    misses_dispersion = abs(dispersion - asked_dispersion) > _MOMENT_TOLERANCE * asked_dispersion
    can_set_dispersion = is_dispersed and len(params) > 1  # One parameter alone cannot set the rate as well.
    if misses_rate or (can_set_dispersion and misses_dispersion):
        return "has a from_moments whose parameters do not give the mean and dispersion that were asked for"

    free_moments = 2 if is_dispersed else 1
    if len(params) > free_moments and not _moments_settle_the_fits(model):
        return (
            f"has the parameters {', '.join(params)}, which is more than from_moments can set by a mean and a "
            "dispersion"
        )
    return ""


def has_dispersion(model: Model) -> bool:
    """Return whether the variance can be set apart from the mean, which it cannot for Poisson counts.

    It can if `from_moments` accepts the dispersion 2, and does not give the same parameters for 1.5.
    """
    if model._sets_dispersion is not None:
        return model._sets_dispersion
    first, second = _params_for(model, _RATE, 2.0), _params_for(model, _RATE, 1.5)
    return first is not None and first != second


def _params_for(model: Model, rate: float, dispersion: float) -> dict[str, float] | None:
    """Return the parameters for this rate and dispersion, or None if the model cannot have them."""
    try:
        return checked.from_moments(model, rate, dispersion, _OFFSET)
    except InputError:
        return None


def _rate_and_dispersion(model: Model, params: Params) -> tuple[float, float]:
    """Return the rate and the dispersion that these parameters give."""
    batch, offsets = checked.batch_of_one(params), np.array([_OFFSET])
    mean = checked.moment(model, "mean", batch, offsets).item()
    variance = checked.moment(model, "variance", batch, offsets).item()
    sampling_variance = named(model.kind).variance(mean, _OFFSET)  # Poisson or binomial.
    dispersion = variance / sampling_variance if sampling_variance > 0 else math.nan
    return mean / _OFFSET, dispersion


def _moments_settle_the_fits(model: Model) -> bool:
    """Return whether each fit follows from its own mean and variance, as where further parameters are fixed.

    Each history that can be fitted must get the same probabilities from its fit as from `from_moments` at that fit's
    rate and dispersion. At least one must be fitted.
    """
    histories = np.array(_HISTORIES, dtype=float)
    fits = checked.fits(model, histories, np.full(histories.shape[1], _OFFSET))
    counts = np.arange(histories.max() + 1)
    any_was_fitted = False
    for row in range(len(histories)):
        fitted = {name: float(values[row]) for name, values in fits.items()}
        if not np.isfinite(list(fitted.values())).all():
            continue
        any_was_fitted = True
        rate, dispersion = _rate_and_dispersion(model, fitted)
        by_moments = _params_for(model, rate, dispersion)
        if by_moments is None or by_moments.keys() != fitted.keys():
            return False
        both = {name: np.array([fitted[name], by_moments[name]]) for name in fitted}
        fitted_pmf, by_moments_pmf = np.exp(checked.log_pmf(model, both, counts, np.full(len(counts), _OFFSET)))
        if not np.allclose(fitted_pmf, by_moments_pmf, rtol=0, atol=_PROBABILITY_TOLERANCE):
            return False
    return any_was_fitted
