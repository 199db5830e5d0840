"""`lmer`: the fit that the random-effects intervals start from."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.compat.lmer_design import level_codes
from predint_py.compat.lmer_likelihood import MaximumLikelihood
from predint_py.errors import FitError, InputError
from predint_py.history.parsing import frames
from predint_py.models.random_effects.formula import Term, parse
from predint_py.models.random_effects.reml import Reml

RESIDUAL = "Residual"
_MAX_LEVELS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class LmerFit:
    """A REML fit, made by :func:`lmer`.

    Attributes
    ----------
    mu, var_mu
        The intercept and its variance.
    variances
        The variance of each term, under lme4's names, and of the "Residual".
    response, histdat
        The name of the response, and the columns that the model uses.
    """

    mu: float
    var_mu: float
    variances: dict[str, float]
    response: str
    histdat: pd.DataFrame
    _terms: list[Term]
    _codes: dict[str, Array]
    _reml: Reml
    _likelihood: MaximumLikelihood | None = None  # refits in its place, where lme4 did not use REML

    @property
    def pred_se(self) -> float:
        """The standard error of prediction for one new value."""
        return math.sqrt(self.var_mu + sum(self.variances.values()))

    def summary(self) -> pd.DataFrame:
        """The variance components."""
        levels = [int(codes.max()) + 1 for codes in self._codes.values()] + [len(self.histdat)]
        variances = np.array(list(self.variances.values()))
        return pd.DataFrame({"levels": levels, "variance": variances, "sd": np.sqrt(variances)}, list(self.variances))

    def __repr__(self) -> str:
        singular = ", singular" if min(self.variances.values()) == 0 else ""
        heading = f"REML fit of {self.response}{singular}: mu = {self.mu:.6g}, standard error {self.var_mu**0.5:.4g}"
        return f"{heading}\n\n{self.summary()}"


def lmer(formula: str, data: Any) -> LmerFit:
    """Fit an intercept and random intercepts by REML.

    `formula` is in lme4's syntax, with terms ``(1|a)``, ``(1|a:b)`` and ``(1|a/b)``. The data may be unbalanced,
    and a variance may come out as 0.

    Examples
    --------
    >>> lmer("y ~ (1|run)", {"y": [1, 3, 6, 8], "run": [1, 1, 2, 2]}).summary()["variance"].round(6).to_dict()
    {'run': 11.5, 'Residual': 2.0}
    """
    response, terms = parse(formula)
    frame = frames.as_frame(data)
    if not len(frame):
        raise InputError("data has no rows.")
    names = dict.fromkeys([response, *(name for term in terms for name in term.columns)])
    used = pd.DataFrame({name: frames.column(frame, name, "the formula") for name in names}).copy()
    return fit_design(used, response, terms, level_codes(frame, terms))


def from_estimates(
    response: pd.Series, terms: list[Term], codes: dict[str, Array], mu: float, var_mu: float, variances: Floats,
    *, reml: bool,
) -> LmerFit:  # fmt: skip
    """A fit that lme4 has made. Its estimates are kept, since one that stopped just above 0 still takes draws."""
    fit = fit_design(response.to_frame(), str(response.name), terms, codes)
    named = dict(zip(fit.variances, variances.tolist(), strict=True))
    likelihood = None if reml else MaximumLikelihood(list(codes.values()))
    return replace(fit, mu=mu, var_mu=var_mu, variances=named, _likelihood=likelihood)


def response_values(column: pd.Series) -> Floats:
    values = frames.numbers(column, "response")
    frames.reject(column, ~np.isfinite(values), "the response is missing or infinite", "Fill it in, or remove the row.")
    return values


def fit_design(frame: pd.DataFrame, response: str, terms: list[Term], codes: dict[str, Array]) -> LmerFit:
    values = response_values(frame[response])
    levels = {name: int(term.max()) + 1 for name, term in codes.items()}
    for name, count in levels.items():
        if name == RESIDUAL:
            raise InputError(f"A grouping column cannot be called {RESIDUAL!r}. Rename it.")
        if not 1 < count < len(values):
            raise FitError(
                f"The term (1|{name}) has {count} level{'s' * (count > 1)} in {len(values)} rows, so its variance "
                "cannot be estimated. It needs at least 2 levels, and fewer levels than rows; remove it."
            )
    total = sum(levels.values())
    if total > _MAX_LEVELS or total * len(values) > arguments.MAX_HELD:
        raise InputError(
            f"The design has {total:,} levels in {len(values):,} rows. The limits are {_MAX_LEVELS:,} levels, "
            f"and {arguments.MAX_HELD:,} levels times rows."
        )
    if not np.ptp(values):
        raise FitError(f"Every value of {response!r} is the same, so there is no variation to build limits on.")
    reml = Reml(list(codes.values()))
    fit = {name: estimate[0] for name, estimate in reml.fit(values[None]).items()}
    if not fit["variances"][-1] > 1e-11 * values.var():
        raise FitError("The random terms explain the response exactly, so there is no residual variance. Remove one.")
    variances = dict(zip([*codes, RESIDUAL], fit["variances"].tolist(), strict=True))
    return LmerFit(float(fit["mu"]), float(fit["var_mu"]), variances, response, frame, terms, codes, reml)
