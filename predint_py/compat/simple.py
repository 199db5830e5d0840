"""Uncalibrated intervals from given estimates."""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.calibration.bootstrap import predict_one
from predint_py.compat import families
from predint_py.compat.data_tables import Table, check_same_order, two_columns
from predint_py.compat.result import PredictionInterval, interval_fields
from predint_py.errors import CalibrationWarning, InputError, warn
from predint_py.models.base import Model
from predint_py.models.negative_binomial import NegativeBinomial

Z = 1.959963984540054  # the 0.975 quantile of the normal distribution
ADJUST = ("within", "between")


def qp_pi(
    newoffset: Any,
    histoffset: Any,
    lambda_: float,
    phi: float,
    q: Any = Z,
    alternative: str = "both",
    adjust: str | None = None,
    newdat: Any = None,
    histdat: Any = None,
    algorithm: str | None = None,
) -> PredictionInterval:
    """The quasi-Poisson interval ``s lambda ± q sqrt(phi lambda (s + s²/N))``.

    s is `newoffset` and N the sum of `histoffset`. `q` is one number or a (lower, upper) pair. `adjust`, `newdat`,
    `histdat` and `algorithm` are only kept, for `summary` and `plot`.

    Examples
    --------
    >>> qp_pi(newoffset=3, histoffset=[1, 2, 3], lambda_=3, phi=2).prediction.round(2).to_numpy().tolist()
    [[-1.18, 19.18]]
    """
    params = {"lambda": arguments.number("lambda_", lambda_, above=0), "phi": arguments.number("phi", phi, above=0)}
    result = _from_user(
        families.QUASI_POISSON, params, newoffset, histoffset, q, alternative, newdat, histdat, algorithm
    )
    result._fields["adjust"] = adjust if adjust is None else arguments.choice("adjust", adjust, ADJUST)
    return result


def nb_pi(
    newoffset: Any,
    histoffset: Any,
    lambda_: float,
    kappa: float,
    q: Any = Z,
    alternative: str = "both",
    newdat: Any = None,
    histdat: Any = None,
    algorithm: str | None = None,
) -> PredictionInterval:
    """The negative-binomial interval, with ``se² = s lambda + kappa s² lambda² + s² lambda (1 + kappa mean(n)) / N``.

    This is R's formula, whose last term depends on the unit of the offsets; a warning says when that matters.
    The arguments are as for `qp_pi`.
    """
    params = {
        "lambda": arguments.number("lambda_", lambda_, above=0),
        "kappa": arguments.number("kappa", kappa, above=0),
    }
    model = families.NEGATIVE_BINOMIAL
    return _from_user(model, params, newoffset, histoffset, q, alternative, newdat, histdat, algorithm)


def qb_pi(
    newsize: Any,
    histsize: Any,
    pi: float,
    phi: float,
    q: Any = Z,
    alternative: str = "both",
    newdat: Any = None,
    histdat: Any = None,
    algorithm: str | None = None,
) -> PredictionInterval:
    """The quasi-binomial interval ``s pi ± q sqrt(phi pi (1 - pi) (s + s²/N))``; see `qp_pi`."""
    params = {"pi": arguments.probability("pi", pi), "phi": arguments.number("phi", phi, above=0)}
    return _from_user(families.QUASI_BINOMIAL, params, newsize, histsize, q, alternative, newdat, histdat, algorithm)


def bb_pi(
    newsize: Any,
    histsize: Any,
    pi: float,
    rho: float,
    q: Any = Z,
    alternative: str = "both",
    newdat: Any = None,
    histdat: Any = None,
    algorithm: str | None = None,
) -> PredictionInterval:
    """The beta-binomial interval, with ``se² = pi (1 - pi) [s (1 + (s - 1) rho) + s² (1 + (N - 1) rho) / N]``.

    The arguments are as for `qp_pi`.
    """
    params = {"pi": arguments.probability("pi", pi), "rho": arguments.number("rho", rho, least=0)}
    if rho > 1:
        raise InputError(f"rho is a correlation and must be at most 1, not {rho:g}.")
    return _from_user(families.BETA_BINOMIAL, params, newsize, histsize, q, alternative, newdat, histdat, algorithm)


def exposure_word(model: Model) -> str:
    return "size" if model.kind == "proportion" else "offset"


def make_interval(
    model: Model,
    params: Params,
    new: Floats,
    history: Floats,
    q: Any,
    alternative: str,
    newdat: Table | None,
    histdat: Table | None,
    algorithm: str | None,
) -> PredictionInterval:
    centre, se = predict_one(model, params, history, new)
    if model is families.NEGATIVE_BINOMIAL:
        _check_unit(se / predict_one(NegativeBinomial(), params, history, new)[1] - 1)
    word = exposure_word(model)
    fields = interval_fields(centre, se, q, alternative, algorithm)
    fields |= {f"new{word}": new, f"hist{word}": history, **params}
    fields |= {"newdat": newdat.frame if newdat else None, "histdat": histdat.frame if histdat else None}
    return PredictionInterval(
        model.name, fields, histdat.counts if histdat else None, newdat.counts if newdat else None
    )


def _from_user(
    model: Model, params: Params, new: Any, history: Any, q: Any, alternative: str, newdat: Any, histdat: Any,
    algorithm: str | None,
) -> PredictionInterval:  # fmt: skip
    word, proportion = exposure_word(model), model.kind == "proportion"
    new = arguments.exposures(f"new{word}", new, sizes=proportion)
    history = arguments.exposures(f"hist{word}", history, sizes=proportion)
    future = None if newdat is None else two_columns(newdat, "newdat", proportion=proportion)
    past = None if histdat is None else two_columns(histdat, "histdat", proportion=proportion)
    check_same_order(past, future)
    if future and len(new) == 1:
        new = np.repeat(new, len(future.offsets))
    if future and not (len(new) == len(future.offsets) and np.allclose(new, future.offsets, atol=0)):
        raise InputError(f"new{word} must be the {word}s of newdat, or its counts would meet the wrong limits.")
    return make_interval(model, params, new, history, q, alternative, future, past, algorithm)


def _check_unit(change: Floats) -> None:
    largest = change[np.abs(change).argmax()]
    if abs(largest) > 0.05:
        warn(
            CalibrationWarning(
                f"R's negative-binomial variance depends on the unit of the offsets, and here moves the standard "
                f"error by {largest:+.0%}. control_limits(model='negative-binomial') has the corrected formula."
            )
        )
