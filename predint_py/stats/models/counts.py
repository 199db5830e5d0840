"""The models of counts in Menssen et al. (2025): Poisson, quasi-Poisson and negative binomial.

Cluster h of H has the count y_h (`counts`) and the offset n_h (`offsets`). In all three models its mean is n_h lambda.
They differ only in the dispersion, which is the variance over the mean:

    Model               Dispersion              var(Y_h)                                Equation
    ------------------  ----------------------  --------------------------------------  --------
    Poisson             1                       n_h lambda                              1 and 3
    QuasiPoisson        phi                     phi n_h lambda                          4
    NegativeBinomial    1 + kappa n_h lambda    n_h lambda (1 + kappa n_h lambda)       5

So `GammaPoisson` has the formulas that they share, and each model adds its dispersion and its fit. Under the roots of
equations 12 to 16 stands n*^2 var(lambda) + var(Y*). These are `rate_variance` and `variance` here, and
`calibration.predict_from_fits` adds them up.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats, Params
from predint_py.errors import PredintWarning, refusal
from predint_py.stats.models import pearson
from predint_py.stats.models.base import BuiltInModel
from predint_py.stats.models.log_pmf import gamma_poisson_log_pmf
from predint_py.stats.models.negative_binomial_fit import fit_negative_binomial
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source

#: Values of kappa that differ by less than this share differ only by rounding.
_SAME_KAPPA = 1e-9


class GammaPoisson(BuiltInModel):
    """A Poisson count whose mean varies between clusters by a gamma distribution.

    This is the form of the paper's section 2, and of section 4 of its supplement. Section 2 of the supplement takes
    lambda_h per unit of offset, which gives the same counts.

        lambda_h ~ Gamma(shape a_h = 1 / kappa_h, rate b_h = 1 / (kappa_h n_h lambda))
        Y_h      ~ Poisson(lambda_h)

    The variance of Y_h is then n_h lambda + kappa_h (n_h lambda)^2. Poisson counts are the limit as kappa_h nears 0.
    """

    @abstractmethod
    def dispersion(self, params: Params, offsets: Floats) -> Any:
        """Return the variance over the mean, broadcasting against `offsets`."""

    def mean(self, params: Params, offsets: Floats) -> Any:
        """Return E(Y_h) = n_h lambda: equations 2 and 3.

        Section 1 of the supplement writes this as a GLM, ln E(Y_h) = beta_0 + ln(n_h). So lambda is exp(beta_0).
        """
        return params["lambda"] * offsets

    def variance(self, params: Params, offsets: Floats) -> Any:
        """Return var(Y_h), the mean times the dispersion: equation 3, 4 or 5. At a new offset n*, it is var(Y*)."""
        return self.mean(params, offsets) * self.dispersion(params, offsets)

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return the variance of the estimate of lambda, as in section 3 of the supplement.

        The history counts as H clusters of the mean offset nbar, so var(lambda) is lambda times the dispersion at
        nbar, over nbar H:

            Poisson             lambda / (nbar H)                               equation 12, whose n is nbar H
            quasi-Poisson       phi lambda / (nbar H)                           equations 13 and 15
            negative binomial   (lambda + kappa nbar lambda^2) / (nbar H)       equations 14 and 16

        Equations 14 and 16 print kappa nbar lambda, without the square. The supplement derives the square, and the
        code follows the supplement. Only with the square are the limits the same in any unit of the offsets.
        """
        mean_offset = offsets.mean()  # nbar
        total_offset = offsets.sum()  # nbar H
        return params["lambda"] * self.dispersion(params, mean_offset) / total_offset

    def kappa(self, params: Params, offsets: Floats) -> Floats:
        """Return each cluster's kappa_h, the squared coefficient of variation of its gamma distribution.

        It follows from dispersion = 1 + kappa_h n_h lambda. For quasi-Poisson counts that gives
        kappa_h = (phi - 1) / (n_h lambda), as in section 4 of the supplement.
        """
        return np.asarray((self.dispersion(params, offsets) - 1) / self.mean(params, offsets))

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        """Prepare the draws of section 4 of the supplement. `sampling.families.plain_gamma_poisson` spells them out."""
        return source.gamma_poisson(self.mean(params, offsets), self.kappa(params, offsets), total)

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw trials whose clusters share one gamma factor, of mean 1 and variance kappa, on their Poisson means.

        Where the clusters' kappas differ, they share the factor's quantile, which leaves each its own distribution.
        """
        mean, kappa = self.mean(params, offsets), self.kappa(params, offsets)
        if np.ptp(kappa) <= _SAME_KAPPA * kappa.max():
            return NumpySource(rng).shared_gamma_poisson(mean, kappa[0], size)
        shared_quantile = rng.random((size, 1))
        factor = scipy.special.gammaincinv(1 / kappa, shared_quantile) * kappa
        return np.asarray(rng.poisson(factor * mean), dtype=float)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Floats:
        """Return the log-probabilities of the mixture, which are negative binomial."""
        return gamma_poisson_log_pmf(counts, self.mean(params, offsets), self.kappa(params, offsets))


class Poisson(GammaPoisson):
    """Counts with variance equal to the mean.

    These are equations 1 to 3 of the paper.
    """

    name = "poisson"

    def dispersion(self, params: Params, offsets: Floats) -> float:
        return 1.0

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Return the maximum likelihood estimate, lambda = sum(y_h) / sum(n_h)."""
        return {"lambda": counts.sum(axis=1) / offsets.sum()}

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if dispersion != 1:
            text = "Poisson counts have dispersion 1, not {dispersion:g}. Use another true model."
            raise refusal("impossible-dispersion", text, dispersion=dispersion)
        return {"lambda": rate}


class QuasiPoisson(GammaPoisson):
    """Counts with variance phi * mean.

    This is equation 4 of the paper. The fit assumes no more than that. Draws and probabilities need a whole
    distribution, and take the gamma-Poisson mixture with this variance, as section 4 of the supplement does.
    """

    name = "quasi-poisson"
    _fits_likelihood = False

    def dispersion(self, params: Params, offsets: Floats) -> Any:
        return params["phi"]

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Return the pooled rate and Pearson's dispersion.

            lambda = sum(y_h) / sum(n_h)
            phi    = sum( (y_h - n_h lambda)^2 / (n_h lambda) ) / (H - 1)

        The paper gets them from `glm`, which iterates towards the same values; pearson.py says why. A row without
        events gets phi = 0.
        """
        rate, scatter = pearson.pooled_rate_and_scatter(counts, offsets)  # scatter = sum((y_h - n_h lambda)^2 / n_h)
        df = len(offsets) - 1
        return {"lambda": rate, "phi": pearson.quotient_or_zero(scatter, rate * df)}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        """Keep the history's phi above 1, as equation 4 requires."""
        return pearson.floor_phi(params)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        return {"lambda": rate, "phi": arguments.number("dispersion", dispersion, least=1)}


class NegativeBinomial(GammaPoisson):
    """Counts with variance mean * (1 + kappa * mean).

    This is equation 5 of the paper, and section 2 of its supplement.
    """

    name = "negative-binomial"

    def dispersion(self, params: Params, offsets: Floats) -> Any:
        """Return 1 + kappa n_h lambda.

        `rate_variance` multiplies this by lambda, which gives the supplement's kappa nbar lambda^2, and not the
        kappa nbar lambda that equations 14 and 16 print.
        """
        return 1 + params["kappa"] * params["lambda"] * offsets

    def kappa(self, params: Params, offsets: Floats) -> Floats:
        """Return the model's one kappa for every cluster."""
        return np.asarray(params["kappa"] * np.ones_like(offsets))

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Return the maximum likelihood estimates. The paper gets them from `glm.nb`, whose theta is 1 / kappa."""
        rate, kappa = fit_negative_binomial(counts, offsets)
        return {"lambda": rate, "kappa": kappa}

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        """Warn if the history's kappa is 0. It stays so, and the counts are then Poisson."""
        if params["kappa"] > 0:
            return params, []
        text = (
            "The history shows no overdispersion, so the negative-binomial fit is at its Poisson boundary (kappa = 0)."
        )
        return params, [pearson.no_overdispersion(text)]

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        """Solve dispersion = 1 + kappa n lambda for kappa."""
        excess = arguments.number("dispersion", dispersion, least=1) - 1
        return {"lambda": rate, "kappa": excess / (rate * offset)}
