"""Uncalibrated intervals from given estimates."""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.compat import families
from predint_py.compat.data_tables import FORMATS, Clusters, read_future, read_history
from predint_py.compat.interval_numbers import ADJUST, centre_and_se
from predint_py.compat.result import PredictionInterval, interval_fields
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.stats.models.base import Model

Z = 1.959963984540054  # the 0.975 quantile of the normal distribution
#: The fields of intervals for counts and proportions that are no estimates.
_OTHER_FIELDS = (
    "prediction", "y_star_hat", "pred_se", "q", "alternative", "algorithm", "adjust", "newdat", "histdat",
    "newoffset", "histoffset", "newsize", "histsize", "model", "estimates",
)  # fmt: skip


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

    This is equation 13 of Menssen et al. (2025), with `q` in place of z. s is `newoffset` (the paper's n*) and N the
    sum of `histoffset`. `q` is one number or a (lower, upper) pair. `adjust`, `newdat`, `histdat` and `algorithm` are
    only kept, for `summary` and `plot`.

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

    This is R's formula, and equation 14 of Menssen et al. (2025). n is `histoffset`. The last term depends on the
    unit of the offsets; a warning says when that matters. The arguments are as for `qp_pi`.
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
    """The quasi-binomial interval ``s pi ± q sqrt(phi pi (1 - pi) (s + s²/N))``.

    This is the interval of Menssen and Schaarschmidt (2019). s is `newsize` and N the sum of `histsize`. The other
    arguments are as for `qp_pi`.
    """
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

    s is `newsize` and N the sum of `histsize`. The first term is the beta-binomial variance of s trials. The second
    is s² times the variance of pi, for which R takes the history as one cluster of N trials. The other arguments are
    as for `qp_pi`.
    """
    params = {"pi": arguments.probability("pi", pi), "rho": arguments.number("rho", rho, least=0)}
    if rho > 1:
        raise refusal("rho-above-one", "{option.rho} is a correlation and must be at most 1, not {value:g}.", value=rho)
    return _from_user(families.BETA_BINOMIAL, params, newsize, histsize, q, alternative, newdat, histdat, algorithm)


def make_interval(
    model: Model,
    params: Params,
    new: Floats,
    history: Floats,
    q: Any,
    alternative: str,
    newdat: Clusters | None,
    histdat: Clusters | None,
    algorithm: str | None,
) -> PredictionInterval:
    """Return the interval for the future offsets `new`, with the fields that predint gives it."""
    centre, se = centre_and_se(model, params, history, new)
    word = FORMATS[model.kind].word
    fields = interval_fields(centre, se, q, alternative, algorithm)
    fields |= {f"new{word}": new, f"hist{word}": history, **_estimate_fields(model, params)}
    fields |= {"newdat": newdat.frame if newdat else None, "histdat": histdat.frame if histdat else None}
    historical_counts = histdat.counts if histdat else None
    observed_counts = newdat.counts if newdat else None
    other_model = None if families.is_predints(model) else model
    return PredictionInterval(model.name, fields, historical_counts, observed_counts, _model=other_model)


def _estimate_fields(model: Model, params: Params) -> dict[str, Any]:
    """Return the fields that hold the estimates. In predint each estimate is a field, under its own name.

    Another model may call a parameter anything, such as `q`. So its interval has all of them in `estimates`, beside the
    name of the `model`, and as a field of its own only each one whose name means nothing else.
    """
    if families.is_predints(model):
        return dict(params)
    free = {name: value for name, value in params.items() if name not in _OTHER_FIELDS}
    return {**free, "model": model.name, "estimates": dict(params)}


def _from_user(
    model: Model, params: Params, new: Any, history: Any, q: Any, alternative: str, newdat: Any, histdat: Any,
    algorithm: str | None,
) -> PredictionInterval:  # fmt: skip
    """Check the design and the tables that the user gave, and return the interval.

    `new` and `history` are the future and the historical offsets or sizes. With `newdat`, `new` must repeat the offsets
    in that table, or be the one value that all its rows have.
    """
    table_format = FORMATS[model.kind]
    word = table_format.word
    new = table_format.exposures(f"new{word}", new)
    history = table_format.exposures(f"hist{word}", history)
    past = None if histdat is None else read_history(histdat, table_format)
    future = read_future(newdat, table_format, past)
    if future and len(new) == 1:
        new = np.repeat(new, len(future.offsets))
    if future and not (len(new) == len(future.offsets) and np.allclose(new, future.offsets, atol=0)):
        text = "{name} must be the {word}s of {option.newdat}, or its counts would meet the wrong limits."
        raise refusal("offsets-differ-from-newdat", text, name=Option(f"new{word}"), word=word)
    return make_interval(model, params, new, history, q, alternative, future, past, algorithm)
