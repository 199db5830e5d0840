"""Calls into a model that check what comes back, and name the model when it is wrong.

A *batch* of parameters has an array for each name, with one value for each fit.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import FitError, PluginError, PredintError, PredintWarning
from predint_py.messages import Message
from predint_py.stats.endpoints import named


class Named(Protocol):
    """The part of a model that an error message needs."""

    kind: str

    def _label(self) -> str: ...


def call(model: Named, method: str, *arguments: Any) -> Any:
    """Call a method of the model, and turn any foreign exception into a `PluginError`."""
    try:
        return getattr(model, method)(*arguments)
    except PredintError:
        raise
    except Exception as error:
        raise fault(model, method, f"raised {type(error).__name__}: {error}") from error


def fault(model: Named, method: str, problem: str) -> PluginError:
    """Return the error for a method of a model that breaks the protocol."""
    text = "{method} of {model} {problem}. Report this to its author."
    return PluginError(Message("plugin-fault", text, method=method, model=model._label(), problem=problem))


def floats(model: Named, method: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Return what a method gave as an array of floats, and raise a `PluginError` unless it is one of this shape."""
    try:
        result = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise fault(model, method, "returned something other than an array of numbers") from None
    if result.shape != shape:
        raise fault(model, method, f"returned shape {result.shape} where {shape} is needed")
    return result


def fits(model: Named, counts: Floats, offsets: Floats) -> dict[str, Floats]:
    """Return the model's estimates for each row of `counts`, and raise a `PluginError` if they are no such batch."""
    params = call(model, "fit", counts, offsets)
    if not isinstance(params, Mapping) or not params:
        raise fault(model, "fit", "did not return a dict of parameters")
    return {name: floats(model, "fit", values, (len(counts),)) for name, values in params.items()}


def history_fit(model: Named, counts: Floats, offsets: Floats) -> tuple[dict[str, float], list[PredintWarning]]:
    """Return the parameters that limits are built on, and any warnings about them.

    They are the model's estimates after its `constrain`. An estimate that is not finite raises a `FitError`.
    """
    batch = fits(model, counts[None].copy(), offsets)  # A copy, since a plugin might write to its counts.
    params = {name: float(values[0]) for name, values in batch.items()}
    if not np.isfinite(list(params.values())).all():
        text = "The {model} could not be fitted to this history. Try another model."
        raise FitError(Message("fit-failed", text, model=model._label()))
    return constrained(model, params)


def constrained(model: Named, params: Params) -> tuple[dict[str, float], list[PredintWarning]]:
    """Return what the model's `constrain` makes of one fit, and its warnings."""
    returned = call(model, "constrain", params)
    try:
        adjusted, warnings = returned
        return {name: float(value) for name, value in adjusted.items()}, list(warnings)
    except (AttributeError, TypeError, ValueError):
        raise fault(model, "constrain", "did not return a dict of numbers and a list of warnings") from None


def moment(model: Named, method: str, params: Params, offsets: Floats) -> Floats:
    """Return the `mean` or the `variance`, shape (fits, offsets), from parameters of shape (fits,)."""
    returned = call(model, method, _as_columns(params), offsets)
    return _non_negative(model, method, returned, (_batch_size(params), len(offsets)))


def rate_variance(model: Named, params: Params, offsets: Floats) -> Floats:
    """Return the variance of each fit's rate, for a history with these offsets."""
    returned = call(model, "rate_variance", params, offsets)
    return _non_negative(model, "rate_variance", returned, (_batch_size(params),))


def log_pmf(model: Named, params: Params, counts: Floats, offsets: Floats) -> Floats:
    """Return the log-probabilities, shape (fits, counts), from parameters of shape (fits,)."""
    returned = call(model, "log_pmf", _as_columns(params), counts, offsets)
    return floats(model, "log_pmf", returned, (_batch_size(params), len(counts)))


def from_moments(model: Named, rate: float, dispersion: float, offset: float) -> dict[str, float]:
    """Return the model's parameters for this rate and dispersion."""
    params = call(model, "from_moments", rate, dispersion, offset)
    try:
        numbers = {name: float(value) for name, value in params.items()}
    except (AttributeError, TypeError, ValueError):
        numbers = {}
    if not numbers:
        raise fault(model, "from_moments", "did not return a dict of numbers")
    return numbers


def draws(model: Named, method: str, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Return the counts that `sample` or `sample_within` draws, which must be possible ones."""
    returned = call(model, method, params, offsets, size, rng)
    counts = _non_negative(model, method, returned, (size, len(offsets)))
    if (counts != np.floor(counts)).any():
        raise fault(model, method, "returned fractional counts")
    if np.any(counts.max(axis=0, initial=0) > named(model.kind).ceiling(offsets)):
        raise fault(model, method, "returned more successes than trials")
    return counts


def batch_of_one(params: Params) -> dict[str, Floats]:
    """Return one set of parameters as a batch."""
    return {name: np.array([value]) for name, value in params.items()}


def _batch_size(params: Params) -> int:
    return len(next(iter(params.values())))


def _as_columns(params: Params) -> dict[str, Floats]:
    """Return a batch with each parameter as a column, which broadcasts against a row of offsets."""
    return {name: values[:, None] for name, values in params.items()}


def _non_negative(model: Named, method: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Return what a method gave as an array of this shape. Raise a `PluginError` for a negative or non-finite value."""
    result = floats(model, method, values, shape)
    if result.size and not (result.min() >= 0 and result.max() < np.inf):
        raise fault(model, method, "returned negative, missing or infinite values")
    return result
