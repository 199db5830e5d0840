"""Whether `from_moments` and `log_pmf` describe a model in full, as predictive limits need."""

import math

import numpy as np

from predint_py._typing import Params
from predint_py.errors import InputError
from predint_py.stats.endpoints import named
from predint_py.stats.models import checked, distributions, traits
from predint_py.stats.models.base import Model

_OFFSET, _RATE = 40.0, 0.2
#: Histories of unlike shape. A third parameter would tell them apart by more than their mean and variance.
_SHAPES = (
    (0, 0, 0, 0, 9, 10, 11, 12, 12, 13, 14, 15),
    (3, 4, 4, 5, 5, 6, 6, 7, 8, 10, 14, 24),
    (1, 2, 2, 3, 3, 4, 12, 13, 13, 14, 14, 15),
)


def what_is_missing(model: Model) -> str:
    """Return what keeps a model from predictive limits, to follow its name in a sentence, or an empty string."""
    if distributions.is_built_in(model):
        return ""
    if missing := [name for name in ("from_moments", "log_pmf") if not traits.provides(model, name)]:
        return f"has no {' and no '.join(missing)}"
    free = has_dispersion(model)
    params = _member(model, _RATE, 2.0 if free else 1.0)
    if params is None:
        return "has a from_moments that refuses the dispersions 1 and 2"
    rate, dispersion = _moments(model, params)
    if not math.isclose(rate, _RATE, rel_tol=1e-3) or (len(params) > 1 and free and abs(dispersion - 2) > 2e-3):
        return "has a from_moments whose parameters do not give the mean and dispersion that were asked for"
    if len(params) > (2 if free else 1) and not _moments_settle_it(model):
        return (
            f"has the parameters {', '.join(params)}, which is more than from_moments can set by a mean and a "
            "dispersion"
        )
    return ""


def has_dispersion(model: Model) -> bool:
    """Return whether the variance can be set apart from the mean, which it cannot for Poisson counts."""
    first, second = _member(model, _RATE, 2.0), _member(model, _RATE, 1.5)
    return first is not None and first != second


def _member(model: Model, rate: float, dispersion: float) -> dict[str, float] | None:
    """Return the parameters for this rate and dispersion, or None if the model cannot have them."""
    try:
        return checked.from_moments(model, rate, dispersion, _OFFSET)
    except InputError:
        return None


def _moments(model: Model, params: Params) -> tuple[float, float]:
    """Return the rate and the dispersion that these parameters give."""
    batch = {name: np.array([value]) for name, value in params.items()}
    mean, variance = (checked.moment(model, name, batch, np.array([_OFFSET])).item() for name in ("mean", "variance"))
    plain = named(model.kind).variance(mean, _OFFSET)
    return mean / _OFFSET, variance / plain if plain > 0 else math.nan


def _moments_settle_it(model: Model) -> bool:
    """Return whether each fit follows from its own mean and variance, as where further parameters are fixed."""
    histories, counts = np.array(_SHAPES, dtype=float), np.arange(25.0)
    fits = checked.fits(model, histories, np.full(histories.shape[1], _OFFSET))
    fitted = [{name: float(values[row]) for name, values in fits.items()} for row in range(len(histories))]
    fitted = [params for params in fitted if np.isfinite(list(params.values())).all()]
    for params in fitted:
        member = _member(model, *_moments(model, params))
        if member is None or member.keys() != params.keys():
            return False
        both = {name: np.array([value, member[name]]) for name, value in params.items()}
        first, second = np.exp(checked.log_pmf(model, both, counts, np.full(len(counts), _OFFSET)))
        if not np.allclose(first, second, rtol=0, atol=1e-4):
            return False
    return bool(fitted)
