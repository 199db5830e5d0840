"""Which method a history gets. docs/method-figures.md has the simulations behind the default's rule."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from predint_py.errors import FitError, PredintWarning, SparseHistoryWarning
from predint_py.messages import Message, message_of
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast, Limit, Options, Tick
from predint_py.stats.methods.history import History, TooSparseError, missing_outcome
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.registry import PREDICTIVE, method_of
from predint_py.stats.models.base import Model

#: Calibration holds its level once the effective events times the clusters reach this. It was found by simulation.
_ENOUGH_EVENTS_TIMES_CLUSTERS = 400
#: No history is long enough to do with fewer effective events. This keeps one event from lowering the limits of none.
_FEWEST_EVENTS = 3
#: From so many clusters on, the calibrated negative binomial holds its level on both of the paper's grids.
_FEWEST_FOR_NEGATIVE_BINOMIAL = 20


class Forecasted(NamedTuple):
    """A forecast, whose options name the method that made it, with its limits by offset and then by level."""

    forecast: Forecast
    limits: list[list[Limit]]


def fit(history: History, model: Model | None, options: Options, seed: int) -> Forecast:
    """Fit a history by the options' own method, and no other."""
    return method_of(options).fit(history, model, options, seed)


def with_limits(forecast: Forecast, offsets: Sequence[float] | None, tick: Tick | None = None) -> Forecasted:
    """Return a forecast with its limits for these offsets, or without any, for its usual ones."""
    if offsets is None:
        offsets = forecast.usual_offsets()
    if forecast.options.simultaneous:
        return Forecasted(forecast, forecast.limits(offsets, forecast.options.simultaneous))
    by_offset = forecast.limits_in_steps(offsets, tick)
    return Forecasted(forecast, [by_offset[offset] for offset in offsets])


def fit_or_fall_back(
    history: History,
    model: Model | None,
    options: Options,
    seed: int,
    offsets: Sequence[float] | None,
    tick: Tick | None = None,
) -> Forecasted:
    """Fit a history as `control_limits` does, and work out its limits for these offsets.

    Where the user left the method open, a history that `is_sparse` or `is_too_short` gets predictive limits if its
    model has them. Predictive limits also stand in wherever calibration must refuse for want of events, or of
    non-events. A method may refuse only once it comes to the limits, which is why those are part of the choice.
    """
    warnings: list[PredintWarning] = []
    if _prefers_predictive(history, model, options):
        try:
            return with_limits(_fit_predictive(history, model, options, seed), offsets, tick)
        except FitError as refusal:
            text = (
                "The history is sparse, so these calibrated limits may be too narrow. It has no predictive ones. {why}"
            )
            warnings.append(SparseHistoryWarning(Message("sparse-but-calibrated", text, why=message_of(refusal))))
    try:
        forecast = fit(history, model, options, seed)
        forecast.warnings += warnings
        return with_limits(forecast, offsets, tick)
    except TooSparseError as refusal:
        return with_limits(fall_back(history, model, options, seed, refusal), offsets, tick)


def _fit_predictive(history: History, model: Model | None, options: Options, seed: int) -> Forecast:
    return PREDICTIVE.fit(history, model, replace(options, method=PREDICTIVE.name, plugin=None), seed)


def _prefers_predictive(history: History, model: Model | None, options: Options) -> bool:
    """Return whether the default chooses predictive limits for a history that calibration would not refuse."""
    if not options.automatic or model is None or missing_outcome(history, options.endpoint):
        return False
    has_too_little = is_sparse(history, options.endpoint) or is_too_short(model, len(history.values))
    return has_too_little and not Predictive.why_not(model)


def is_sparse(history: History, endpoint: Endpoint) -> bool:
    """Return whether the history has too few effective events for calibration to hold its level."""
    needed = max(_ENOUGH_EVENTS_TIMES_CLUSTERS / len(history.values), _FEWEST_EVENTS)
    # The margin keeps rounding, and so the unit of the offsets, from deciding a tie.
    return effective_events(history, endpoint) < needed * (1 - 1e-9)


def effective_events(history: History, endpoint: Endpoint) -> float:
    """Return the history's number of events divided by its dispersion, or by 1 if the dispersion is lower.

    Events that come in bursts say less about the rate than as many single ones. A proportion counts its rarer outcome.
    The dispersion is Pearson's under every model, so the choice needs neither a fit nor a seed.
    """
    counts, offsets, _ = history
    events = min(counts.sum(), np.sum(endpoint.ceiling(offsets) - counts))
    expected = counts.sum() / offsets.sum() * offsets
    dispersion = np.sum(endpoint.residuals(counts, expected, offsets) ** 2) / max(len(counts) - 1, 1)
    return float(events / max(dispersion, 1))


def is_too_short(model: Model, clusters: int) -> bool:
    """Return whether there are too few clusters to calibrate this model on, however many events they have.

    That holds for the negative binomial, whose fit to a short history often finds no overdispersion at all.
    """
    return model.name == "negative-binomial" and clusters < _FEWEST_FOR_NEGATIVE_BINOMIAL


def fall_back(history: History, model: Model | None, options: Options, seed: int, refusal: TooSparseError) -> Forecast:
    """Return a predictive forecast, with a warning, in place of one that refused the history as too sparse.

    Raise a `FitError` where the method does not fall back, or where the model has no predictive limits.
    """
    if model is None or not method_of(options).falls_back:
        text = "{why} Or use {option.method:predictive}."
        raise FitError(Message("too-sparse-for-method", text, why=message_of(refusal))) from None
    problem = Predictive.why_not(model)
    if problem:
        text = "{why} {problem}"
        raise FitError(Message("too-sparse-for-model", text, why=message_of(refusal), problem=problem)) from None
    forecast = _fit_predictive(history, model, options, seed)
    outcome = missing_outcome(history, options.endpoint)
    text = "The history has no {outcome}" if outcome else "The history is too sparse"
    text += (
        " to calibrate on, so these are predictive limits. They rest on the history's size and on that method's prior."
    )
    others = [warning for warning in forecast.warnings if not isinstance(warning, SparseHistoryWarning)]
    forecast.warnings = [SparseHistoryWarning(Message("fell-back-to-predictive", text, outcome=outcome)), *others]
    return forecast
