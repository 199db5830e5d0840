"""The four families as R's predint has them: our models, with R's floors and formulas."""

from typing import Any

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.compat.glm import BINOMIAL, POISSON, irls
from predint_py.errors import DispersionWarning, FitError, PredintWarning
from predint_py.messages import Message
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import NegativeBinomial, QuasiPoisson
from predint_py.stats.models.proportions import BetaBinomial, QuasiBinomial, anova_estimates

#: The lowest kappa and rho that predint gives the fit of a resample.
_KAPPA_FLOOR, _RHO_FLOOR = 1e-4, 1e-5


class GlmQuasiPoisson(QuasiPoisson):
    """The quasi-Poisson model, with the estimates at which R's `glm` stops."""

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        return dict(zip(("lambda", "phi"), irls(counts, offsets, POISSON), strict=True))


class GlmQuasiBinomial(QuasiBinomial):
    """The quasi-binomial model, with the estimates at which R's `glm` stops."""

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        return dict(zip(("pi", "phi"), irls(counts, offsets, BINOMIAL), strict=True))


class RNegativeBinomial(NegativeBinomial):
    """The negative binomial, with predint's floor on kappa and its variance of the rate."""

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        params = super().fit(counts, offsets)
        return {"lambda": params["lambda"], "kappa": np.maximum(params["kappa"], _KAPPA_FLOOR)}

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return lambda (1 + kappa mean(n)) / sum(n) for the offsets n, as in Menssen et al. (2025, equation 14).

        The paper's supplement has a further factor lambda on kappa, and is right.
        """
        return params["lambda"] * (1 + params["kappa"] * offsets.mean()) / offsets.sum()


class RBetaBinomial(BetaBinomial):
    """The beta-binomial, with predint's floor on rho and its variance of the probability."""

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        prob, rho = anova_estimates(with_both_outcomes(counts, offsets), offsets)
        return {"pi": prob, "rho": np.maximum(rho, _RHO_FLOOR)}

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return pi (1 - pi) (1 + (N - 1) rho) / N, where N is the sum of the sizes.

        That is the variance of the proportion in one single cluster of N trials, which predint takes the history for.
        """
        return self.variance(params, offsets.sum()) / offsets.sum() ** 2


QUASI_POISSON, NEGATIVE_BINOMIAL = QuasiPoisson(), RNegativeBinomial()
QUASI_BINOMIAL, BETA_BINOMIAL = QuasiBinomial(), RBetaBinomial()
BY_NAME: dict[str, Model] = {
    model.name: model for model in (QUASI_POISSON, NEGATIVE_BINOMIAL, QUASI_BINOMIAL, BETA_BINOMIAL)
}


def as_in_predint(model: Model) -> Model:
    """Return predint's variant of a built-in model where it has one, and otherwise the model itself."""
    if traits.is_ours(model):
        return BY_NAME.get(model.name, model)
    return model


def is_predints(model: Model) -> bool:
    """Return whether this is one of predint's four families. A plugin may have the name of one, and is not."""
    return BY_NAME.get(model.name) is model


def as_glm(model: Model) -> Model:
    """Return the variant of a quasi-likelihood model that is fitted as by R's `glm`, and any other model as it is.

    That variant always fits the history. It fits the resamples only if they come from R's random stream. Those from
    NumPy's stream are fitted by the faster closed forms.
    """
    if model is QUASI_POISSON:
        return GlmQuasiPoisson()
    if model is QUASI_BINOMIAL:
        return GlmQuasiBinomial()
    return model


def with_both_outcomes(counts: Floats, sizes: Floats) -> Floats:
    """Return the successes, corrected so that every sample has both outcomes. Each row of `counts` is one sample.

    In a sample without successes, the first cluster gets half a success. In one without failures, it loses half a
    success. This is predint's correction, without which the ANOVA formula for rho is 0 / 0.
    """
    total = counts.sum(axis=1)
    shift = 0.5 * (total == 0) - 0.5 * (total == sizes.sum())
    if shift.any():
        counts = counts.copy()
        counts[:, 0] += shift
    return counts


def fit_history(model: Model, counts: Floats, offsets: Floats) -> tuple[Params, list[PredintWarning]]:
    """Return predint's estimates from a history, with the warnings for the caller to issue.

    There is a warning if the history shows no overdispersion, so that an estimate was set to its lowest value. A
    history that cannot be fitted raises `FitError`.
    """
    if model is NEGATIVE_BINOMIAL:  # The history is fitted by our own model, without the resamples' floor on kappa.
        return checked.history_fit(NegativeBinomial(), counts, offsets)
    if model is BETA_BINOMIAL:
        prob, rho = (float(values[0]) for values in anova_estimates(counts[None], offsets))
        if rho >= 1 - 1e-12:  # It is 1, but for rounding.
            text = "Every cluster has only successes or only failures, so rho is 1. Count clusters instead."
            raise FitError(Message("rho-is-one", text))
        text = "The history shows no overdispersion (rho = {rho:.3g}), so rho was set to {floor:g}."
        note = DispersionWarning(Message("no-overdispersion", text, rho=rho, floor=_RHO_FLOOR))
        return ({"pi": prob, "rho": rho}, []) if rho > 0 else ({"pi": prob, "rho": _RHO_FLOOR}, [note])
    return checked.history_fit(as_glm(model), counts, offsets)
