"""Fitting an intercept and random intercepts to one response, with the checks that a user's data need."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import FitError, refusal
from predint_py.messages import Counted, Message
from predint_py.stats.models.random_effects.maximum_likelihood import MaximumLikelihood
from predint_py.stats.models.random_effects.reml import Reml

RESIDUAL = "Residual"
_MAX_LEVELS = 2000  # of all terms together, since the fit works with dense matrices of this order
_LEAST_RESIDUAL_SHARE = 1e-11  # of the response's variance. Less than this is rounding.


class VarianceComponents(NamedTuple):
    """A fit by maximum likelihood, restricted or plain."""

    mu: float
    var_mu: float  # The variance of the estimate `mu`.
    variances: dict[str, float]  # By the name of the term, with the residual variance last.
    fitter: Reml | MaximumLikelihood  # Fits further responses on the same design, by the same criterion.


def fit_components(
    values: Floats, codes: Mapping[str, Array], response: str, *, reml: bool = True
) -> VarianceComponents:
    """Fit the variance of each random term. `codes` gives each row's level of each term, counted from 0.

    The fit is by REML, or else by plain maximum likelihood. `response` is the name of the column of `values`, for
    messages. This refuses a design that `_check_design` does not allow, a response that never varies, and one that the
    terms explain exactly.

    Examples
    --------
    >>> fit = fit_components(np.array([1.0, 3, 6, 8]), {"run": np.array([0, 0, 1, 1])}, "y")
    >>> {name: round(variance, 6) for name, variance in fit.variances.items()}
    {'run': 11.5, 'Residual': 2.0}
    """
    _check_design({name: int(term.max()) + 1 for name, term in codes.items()}, len(values))
    if not np.ptp(values):
        text = "Every value of {column!r} is the same, so there is no variation to build limits on."
        raise FitError(Message("constant-response", text, column=response))
    # REML comes first in any case, as its search goes far enough to tell a residual variance from rounding.
    fit = _fit_with(Reml(list(codes.values())), values, list(codes))
    if reml:
        return fit
    return _fit_with(MaximumLikelihood(list(codes.values())), values, list(codes))


def _fit_with(fitter: Reml | MaximumLikelihood, values: Floats, terms: list[str]) -> VarianceComponents:
    """Return the fit of one response, and refuse it if it leaves no residual variance."""
    estimates = fitter.fit(values[None])  # a batch of one response
    variances = estimates["variances"][0]
    residual_variance = variances[-1]  # It is NaN where the fit failed, which is refused too.
    if not residual_variance > _LEAST_RESIDUAL_SHARE * values.var():
        text = "The random terms explain the response exactly, so there is no residual variance. Remove one."
        raise FitError(Message("no-residual-variance", text))
    by_name = dict(zip([*terms, RESIDUAL], variances.tolist(), strict=True))
    return VarianceComponents(float(estimates["mu"][0]), float(estimates["var_mu"][0]), by_name, fitter)


def _check_design(levels: Mapping[str, int], rows: int) -> None:
    """Refuse a term whose variance cannot be estimated, and a design that is too large to hold."""
    for name, count in levels.items():
        if name == RESIDUAL:
            raise refusal("reserved-term-name", "A grouping column cannot be called {name!r}. Rename it.", name=name)
        if not 1 < count < rows:
            text = (
                "The term (1|{name}) has {levels} in {rows} rows, so its variance cannot be estimated. "
                "It needs at least 2 levels, and fewer levels than rows; remove it."
            )
            raise FitError(Message("term-without-variance", text, name=name, levels=Counted(count, "level"), rows=rows))
    total = sum(levels.values())
    if total > _MAX_LEVELS or total * rows > arguments.MAX_HELD:
        raise refusal(
            "design-too-large",
            "The design has {levels:,} levels in {rows:,} rows. The limits are {most:,} levels, "
            "and {held:,} levels times rows.",
            levels=total,
            rows=rows,
            most=_MAX_LEVELS,
            held=arguments.MAX_HELD,
        )
