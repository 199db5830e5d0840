"""Many distributions of one model at once, each set by its mean and its dispersion at a reference offset.

Predictive limits average over thousands of pairs of a mean and a dispersion (methods/quadrature/). `members` turns the
pairs into distributions, which give their probabilities and moments at any offset. A plugin's are asked of its
`from_moments` and `log_pmf`. The built-in models' are computed here for all pairs together.

The dispersion is phi = 1 + excess, and so the *excess* is 0 for a Poisson or a binomial count.
"""

from abc import ABC, abstractmethod

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import NegativeBinomial, Poisson, QuasiPoisson
from predint_py.stats.models.log_pmf import saddle_point_beta_binomial, saddle_point_gamma_poisson
from predint_py.stats.models.proportions import BetaBinomial, QuasiBinomial

_RATIO_BITS = 40  # Ratios of offsets keep so many of their 53 bits.


class Distributions(ABC):
    """Distributions of a count. The first axis of every result runs over them."""

    @abstractmethod
    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        """Return log-probabilities of shape (distributions, offsets, counts), for a row of `counts` at each offset."""

    @abstractmethod
    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the means and the variances, each of shape (distributions, offsets)."""


def members(model: Model, mean: Floats, excess: Floats, reference: float) -> Distributions:
    """Return the model's distribution for each mean and dispersion 1 + excess, both at the offset `reference`."""
    if is_built_in(model):
        return _BUILT_IN[type(model)](mean, excess, reference)
    return _OfPlugin(model, mean / reference, 1 + excess, reference)


def is_built_in(model: Model) -> bool:
    """Return whether this is one of the five built-in models. A subclass is not, as it may have changed anything."""
    return type(model) in _BUILT_IN


class _Mixtures(Distributions):
    """Gamma-Poisson or beta-binomial counts, each given by a mean and a scale.

    For a gamma-Poisson count, the scale is that of its gamma distribution, and equals its excess. For a beta-binomial
    count of size n, the beta shapes sum to n / scale, so that rho = scale / (n + scale).
    """

    is_proportion = False

    @abstractmethod
    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the means and the scales at these offsets. Both broadcast to (distributions, offsets)."""

    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        mean, scale = self.mean_and_scale(offsets)
        if self.is_proportion:
            return saddle_point_beta_binomial(counts, offsets[:, None], mean[..., None], scale[..., None])
        return saddle_point_gamma_poisson(counts, mean[..., None], scale[..., None])

    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        mean, scale = self.mean_and_scale(offsets)
        if self.is_proportion:
            dispersion = 1 + (offsets - 1) * scale / (offsets + scale)  # 1 + (n - 1) rho
            return mean, mean * (1 - mean / offsets) * dispersion
        return mean, mean * (1 + scale)


def matching_scale(mean: Floats, variance: Floats, sizes: Floats | None) -> Floats:
    """Return the scale at which a mixture has this variance. `sizes` is None unless the count is out of trials.

    This solves the variances of `_Mixtures.moments` for the scale. Too small a variance gives 0.
    """
    if sizes is None:
        return np.maximum(variance / mean - 1, 0)
    dispersion = variance / np.maximum(mean * (1 - mean / sizes), 1e-300)
    return np.asarray(np.maximum(dispersion - 1, 0) / np.maximum(1 - dispersion / sizes, 1e-12))


class WithMoments(_Mixtures):
    """The mixtures with these means and variances. They describe one offset, and must be asked about no other."""

    def __init__(self, mean: Floats, variance: Floats, size: Floats | None) -> None:
        self.is_proportion = size is not None
        self._mean = mean[:, None]
        self._scale = matching_scale(mean, variance, size)[:, None]

    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        return self._mean, self._scale


class _OfBuiltInModel(_Mixtures):
    """Members of a built-in model. Its subclasses say how the dispersion changes away from the reference offset."""

    def __init__(self, mean: Floats, excess: Floats, reference: float) -> None:
        self.mean, self.excess = mean[:, None], excess[:, None]
        self.reference = reference


class _QuasiPoissons(_OfBuiltInModel):
    """The dispersion is the same at every offset (equation 4 of the paper)."""

    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        return self.mean * _relative(offsets, self.reference), self.excess


class _NegativeBinomials(_OfBuiltInModel):
    """The excess is kappa n lambda, and so grows with the offset as the mean does (equation 5)."""

    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        relative = _relative(offsets, self.reference)
        return self.mean * relative, self.excess * relative


class _BetaBinomials(_OfBuiltInModel):
    """The correlation rho is the same at every size."""

    is_proportion = True

    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        return self.mean / self.reference * offsets, offsets * _odds_of_rho(self.excess, self.reference)


class _QuasiBinomials(_OfBuiltInModel):
    """The dispersion is the same at every size, as far as that is possible.

    A constant dispersion 1 + (n - 1) rho needs a correlation rho that rises as the size n falls. But no count has a
    dispersion above its size, and close to that, a larger size would have lower limits. So there are two bounds, which
    are this package's own. Neither applies while rho is under 1/2.

    - In a cluster smaller than the reference, rho stops at 1/2, or at the reference's rho if that is higher.
    - In a larger cluster, the odds rho / (1 - rho) fall no faster than with the square of the size.
    """

    is_proportion = True

    def mean_and_scale(self, offsets: Floats) -> tuple[Floats, Floats]:
        odds = _odds_of_rho(self.excess, offsets)
        at_reference = _odds_of_rho(self.excess, self.reference)
        if_smaller = np.minimum(odds, np.maximum(at_reference, 1))
        if_larger = np.maximum(odds, at_reference * (self.reference / offsets) ** 2)
        bounded_odds = np.where(offsets < self.reference, if_smaller, if_larger)
        return self.mean / self.reference * offsets, offsets * bounded_odds


_BUILT_IN: dict[type[Model], type[_OfBuiltInModel]] = {
    Poisson: _QuasiPoissons,  # Its excess is 0.
    QuasiPoisson: _QuasiPoissons,
    NegativeBinomial: _NegativeBinomials,
    QuasiBinomial: _QuasiBinomials,
    BetaBinomial: _BetaBinomials,
}


def _relative(offsets: Floats, reference: float) -> Floats:
    """Return the offsets divided by the reference, rounded to `_RATIO_BITS` bits.

    The last bits of that quotient depend on the unit of the offsets, and would show in the last digits of a huge limit.
    """
    fraction, exponent = np.frexp(offsets / reference)
    return np.asarray(np.ldexp(np.rint(fraction * 2.0**_RATIO_BITS), exponent - _RATIO_BITS))


def _odds_of_rho(excess: Floats, sizes: Floats | float) -> Floats:
    """Return rho / (1 - rho), where excess = (size - 1) rho. If that needs a rho of 1 or more, the odds are huge."""
    return excess / np.maximum(sizes - 1 - excess, 1e-15 * sizes)


class _OfPlugin(Distributions):
    """Members of a plugin's family. One that `from_moments` refuses gives every count a probability of 0."""

    def __init__(self, model: Model, rates: Floats, dispersions: Floats, reference: float) -> None:
        self._model = model
        self._size = len(rates)
        # `_accepted` has the places of the members that the model has parameters for.
        self._accepted, self._params = model._from_many_moments(rates, dispersions, reference)

    def log_pmf(self, counts: Floats, offsets: Floats) -> Floats:
        result = np.full((self._size, counts.size), -np.inf)
        if self._accepted.size:
            with np.errstate(all="ignore"):
                given = checked.log_pmf(self._model, self._params, counts.ravel(), offsets.repeat(counts.shape[1]))
            # NaN, or a probability well over 1, means that the plugin's arithmetic broke down there.
            result[self._accepted] = np.where(given < 1, given, -np.inf)
        return result.reshape(self._size, *counts.shape)

    def moments(self, offsets: Floats) -> tuple[Floats, Floats]:
        mean = checked.moment(self._model, "mean", self._params, offsets)
        return mean, checked.moment(self._model, "variance", self._params, offsets)
