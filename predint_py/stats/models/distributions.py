"""Many members of one family at once, each set by its mean and dispersion at a reference offset."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import InputError
from predint_py.stats.models import checked
from predint_py.stats.models import log_pmf as mixed_pmf
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import NegativeBinomial, Poisson, QuasiPoisson
from predint_py.stats.models.proportions import BetaBinomial, QuasiBinomial


class Distributions(ABC):
    """Distributions of a count. The first axis of every result runs over them."""

    @abstractmethod
    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        """Return log-probabilities of shape (distributions, offsets, counts), for a row of `counts` at each offset."""

    @abstractmethod
    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the means and the variances, each of shape (distributions, offsets)."""


@dataclass(frozen=True)
class Mixed(Distributions):
    """Gamma-Poisson or beta-binomial counts."""

    proportion: bool
    #: The mean and the excess of `mixed_pmf`, which broadcast to (distributions, offsets).
    at: Callable[[Floats], tuple[Floats, Floats]]

    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        mean, excess = (values[..., None] for values in self.at(offsets))
        if self.proportion:
            return mixed_pmf.beta_binomial(counts, offsets[:, None], mean, excess)
        return mixed_pmf.gamma_poisson(counts, mean, excess)

    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        mean, excess = self.at(offsets)
        if self.proportion:
            return mean, mean * (1 - mean / offsets) * (1 + (offsets - 1) * excess / (offsets + excess))
        return mean, mean * (1 + excess)


def matching_excess(mean: Floats, variance: Floats, sizes: Floats | None) -> Floats:
    """Return the excess at which a mixed count has this variance. `sizes` is None unless it is a proportion."""
    if sizes is None:
        return np.maximum(variance / mean - 1, 0)
    dispersion = variance / np.maximum(mean * (1 - mean / sizes), 1e-300)
    return np.asarray(np.maximum(dispersion - 1, 0) / np.maximum(1 - dispersion / sizes, 1e-12))


def members(model: Model, mean: Floats, excess: Floats, reference: float) -> Distributions:
    """Return the members of `model` with these means, and dispersions of ``1 + excess``, at the offset `reference`."""
    if is_built_in(model):
        return Mixed(model.kind == "proportion", partial(_AT[type(model)], mean[:, None], excess[:, None], reference))
    return _Plugged(model, mean / reference, 1 + excess, reference)


def is_built_in(model: Model) -> bool:
    return type(model) in _AT


def _relative(offsets: Floats, reference: float) -> Floats:
    """Return the offsets over the reference, rounded so that no digit of a huge limit depends on their unit."""
    fraction, exponent = np.frexp(offsets / reference)
    return np.asarray(np.ldexp(np.rint(fraction * 2.0**40), exponent - 40))


def _quasi_poisson(mean: Floats, excess: Floats, reference: float, offsets: Floats) -> tuple[Floats, Floats]:
    return mean * _relative(offsets, reference), excess


def _negative_binomial(mean: Floats, excess: Floats, reference: float, offsets: Floats) -> tuple[Floats, Floats]:
    relative = _relative(offsets, reference)
    return mean * relative, excess * relative


def _beta_binomial(mean: Floats, excess: Floats, reference: float, sizes: Floats) -> tuple[Floats, Floats]:
    return mean / reference * sizes, sizes * _odds(excess, reference)


def _quasi_binomial(mean: Floats, excess: Floats, reference: float, sizes: Floats) -> tuple[Floats, Floats]:
    """No count has a dispersion above its size, and close to that, a larger size would have lower limits.

    So the correlation rho within a smaller cluster stops at 1/2, or at the reference's if that is higher. In a
    larger cluster its odds fall no faster than with the square of the size. While rho is under 1/2 neither applies.
    """
    odds, usual = _odds(excess, sizes), _odds(excess, reference)
    smaller, larger = np.minimum(odds, np.maximum(usual, 1)), np.maximum(odds, usual * (reference / sizes) ** 2)
    return mean / reference * sizes, sizes * np.where(sizes < reference, smaller, larger)


def _odds(excess: Floats, sizes: Floats | float) -> Floats:
    """Return ``rho / (1 - rho)`` for a dispersion of ``1 + excess``."""
    return excess / np.maximum(sizes - 1 - excess, 1e-15 * sizes)


_AT: dict[type[Model], Callable[[Floats, Floats, float, Floats], tuple[Floats, Floats]]] = {
    Poisson: _quasi_poisson,
    QuasiPoisson: _quasi_poisson,
    NegativeBinomial: _negative_binomial,
    QuasiBinomial: _quasi_binomial,
    BetaBinomial: _beta_binomial,
}


class _Plugged(Distributions):
    """Members of a plugin's family. One that `from_moments` refuses gives every count a probability of 0."""

    def __init__(self, model: Model, rates: Floats, dispersions: Floats, reference: float) -> None:
        members = {}
        for place, moments in enumerate(zip(rates.tolist(), dispersions.tolist(), strict=True)):
            try:
                members[place] = checked.from_moments(model, *moments, reference)
            except InputError:
                continue
        self._model, self._size, self._places = model, len(rates), list(members)
        names = next(iter(members.values()), {})
        self._params = {name: np.array([member[name] for member in members.values()]) for name in names}

    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        result = np.full((self._size, counts.size), -np.inf)
        if self._places:
            with np.errstate(all="ignore"):
                found = checked.log_pmf(self._model, self._params, counts.ravel(), offsets.repeat(counts.shape[1]))
            result[self._places] = np.where(found < 1, found, -np.inf)
        return result.reshape(self._size, *counts.shape)

    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        mean, variance = (checked.moment(self._model, name, self._params, offsets) for name in ("mean", "variance"))
        return mean, variance
