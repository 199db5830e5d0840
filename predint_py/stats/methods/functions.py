"""Methods that a plugin makes of one function, which gives the limits for one new offset.

Nothing else is asked of the function. Limits do not tell how far out a value beyond them lies, so tail probabilities,
totals and runs are judged by the history's posterior predictive distribution, as they are beside calibrated limits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from predint_py._plugin_function import KINDS, PluginFunction, checked_description, checked_kinds, incomplete
from predint_py._typing import Floats
from predint_py._vocabulary import NamedLevel
from predint_py.errors import FitError, InputError, refusal
from predint_py.messages import Message, Term, message_of
from predint_py.stats.calibration import SIGNS, Bound
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast, Method, Options, TotalTails
from predint_py.stats.methods.history import History, check_clusters
from predint_py.stats.methods.normal.forecasts import Normal
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.quadrature.predictive_counts import PredictiveCounts
from predint_py.stats.methods.registry import METHODS, PREDICTIVE
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import MODELS
from predint_py.stats.stability.scores import Scores

_ARGUMENTS = ("values", "offsets", "new_offset", "share", "kind", "rng", "nboot")
#: What a baseline keeps of a method, so that its limits can be shown and described without the plugin.
_SAVED = ("description", "kinds", "has_level", "holds_level", "needs_seed")
#: Two numbers that differ by no more than this share of their size are the same but for rounding.
_ROUNDING = 1e-9
#: The relative error that a few operations leave in a number.
_LAST_DIGITS = 1e-14


def method_from_function(
    name: str,
    limits: Callable[..., Any],
    *,
    description: str,
    kinds: str | Sequence[str] = KINDS,
    holds_level: bool = False,
) -> Method:
    """Make a method from a function that returns the lower and the upper limit for one new result.

    Pass it to `register`, or register it in the hook ``register_methods``. The function takes, by name, `values` and
    any of the other arguments here. Where a history can have no limits, it raises `FitError`.

    - `values`, `offsets`: arrays with an entry for each historical cluster. Measurements are the clusters' means, or
      under ``transform="log"`` the means of the logarithms; their offsets are numbers of subjects.
    - `new_offset`: that of the new result. Without it, counts and proportions are refused unless all offsets are equal.
    - `share`: the probability that one limit may miss, such as 0.025. Without it, the limits have no level.
    - `kind`: "count", "proportion" or "measurement".
    - `rng` and `nboot`, both or neither: a seeded NumPy generator, and the number of resamples.

    Parameters
    ----------
    description
        A sentence or two for reports, on how the limits are made.
    kinds
        The kinds of number that it serves.
    holds_level
        Whether it claims to hold its level. Reports then say so, and the kit holds it to that.
    """
    owner = f"the method {name!r}"
    function = PluginFunction(limits, owner, offered=_ARGUMENTS, needed=["values"])
    if function.takes("rng") != function.takes("nboot"):
        raise incomplete(owner, "a function that takes both 'rng' and 'nboot', or neither")
    if holds_level and not function.takes("share"):
        raise incomplete(owner, "a function with the argument 'share', if it is to hold a level")
    return FunctionMethod(
        name=name,
        title=name,
        function=function,
        description=checked_description(owner, description),
        kinds=checked_kinds(owner, kinds),
        has_level=function.takes("share"),
        holds_level=bool(holds_level),
        needs_seed=function.takes("rng"),
        reports_seed=function.takes("rng"),
    )


class FunctionCounts(Forecast):
    """The limits of a plugin's function, for counts or proportions. The centre is the history's pooled rate."""

    @classmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        check_clusters(history.values)
        return cls(history, None, options, seed, {"rate": float(history.values.sum() / history.offsets.sum())})

    @cached_property
    def _predictive(self) -> Predictive:
        """The predictive forecast of the same history, under the default model."""
        model = MODELS.built_in()[str(self.options.endpoint.default_model)]
        options = replace(self.options, method=PREDICTIVE.name, plugin=None)
        return Predictive.fit(self.history, model, options, self.seed)

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        _, se = self._predictive.predict(offsets)
        return self.estimates["rate"] * offsets, se

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        function = _function_of(self.options)
        if not function.takes("new_offset"):
            self._need_equal(np.append(self.history.offsets, offsets))
        return _bounds(function, self, self.history.values, offsets)

    def _need_equal(self, offsets: Floats) -> None:
        """Refuse offsets that differ, for a function that cannot allow for that."""
        if np.ptp(offsets) > _ROUNDING * offsets.max():
            text = "{method} holds only where all {offsets}, past and new, are equal, and these differ."
            term = Term(f"{self.options.endpoint.offset_option}s")
            raise FitError(Message("unequal-offsets", text, method=self.options.method, offsets=term), "method")

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        below, above = PredictiveCounts(self._predictive.posterior).tails(values, offsets)
        return below, above

    def total_tails(self, total: float, offsets: Floats) -> TotalTails:
        return self._predictive.total_tails(total, offsets)

    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        return self._predictive.scores(values, offsets, current=current)


class FunctionMeasurements(Normal):
    """The limits of a plugin's function, for measurements. It sees the studies' means, and not their subjects."""

    @property
    def knows_subjects(self) -> bool:
        return False

    def estimate(self) -> dict[str, float]:
        """Return the mean on the original scale, and the SD of the studies' means on the working scale."""
        mean = self.options.endpoint.from_scale(self.components.mean.item())
        return {"mean": float(mean), "sd": float(self.means.std(ddof=1))}

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        """Return the function's limits, moved outward in their last digits.

        A limit may be a historical mean itself. An equal new mean must be inside, whatever averaging or a logarithm
        has done to its last digit.
        """
        scale = np.abs(self.means).max()
        if self.options.endpoint.logarithmic:  # Even a logarithm near 0 has the rounding error of a number near 1.
            scale += 1
        bounds = _bounds(_function_of(self.options), self, self.means, offsets)
        return {side: Bound(end.limit + SIGNS[side] * _LAST_DIGITS * scale, end.mc_se) for side, end in bounds.items()}

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        return self.predictive_tails(values, sizes)


@dataclass(frozen=True, kw_only=True)
class FunctionMethod(Method):
    """A method that `method_from_function` has made, or what a baseline knows of one."""

    function: PluginFunction | None  # That of a baseline is looked up once it is needed.
    kinds: tuple[str, ...]
    has_level: bool  # The history's range, for one, has none.
    needs_model: bool = False
    forecasts: dict[str, type[Forecast]] = field(
        default_factory=lambda: {"discrete": FunctionCounts, "normal": FunctionMeasurements}
    )

    @property
    def is_heuristic(self) -> bool:
        return False

    def serves(self, endpoint: Endpoint) -> bool:
        return endpoint.name in self.kinds

    def levels(self, asked: Sequence[float]) -> tuple[float, ...]:
        """Limits without a level are the same at all levels, so only the lowest is kept, for the tests of shifts."""
        if self.has_level:
            return tuple(asked)
        return (NamedLevel(min(asked), self.name),)

    def explain(self, options: Options, model: str, k: str) -> Message:
        text = "The limits are those of the method {method!r}, from a plugin. {description}. "
        if not self.has_level:
            text += "They have no level: how often a sound result lies outside depends on the history. "
        elif not self.holds_level:
            text += "Their level is only nominal: the method makes no claim to hold it. "
        text += "Tail probabilities, totals and runs are judged by the history's posterior predictive distribution."
        return Message("method-explained", text, method=self.name, description=self.description)

    def record(self) -> dict[str, Any]:
        """Return what a baseline keeps of this method."""
        return {name: getattr(self, name) for name in _SAVED}

    @classmethod
    def from_record(cls, name: str, record: dict[str, Any]) -> Self:
        """Return the method of a baseline. Its plugin need not be installed."""
        saved = {field_name: record[field_name] for field_name in _SAVED}
        return cls(name=name, title=name, function=None, **saved)


def _function_of(options: Options) -> PluginFunction:
    """Return the function of the options' method. Refuse a baseline's method that is not installed."""
    assert isinstance(options.plugin, FunctionMethod)
    if options.plugin.function is not None:
        return options.plugin.function
    installed = METHODS.find(options.method)
    if isinstance(installed, FunctionMethod) and installed.function and installed.serves(options.endpoint):
        return installed.function
    text = (
        "Anything beyond the saved limits needs the baseline's method {name!r}, which is not installed. Install the "
        "plugin that provides it."
    )
    raise refusal("method-not-installed", text, name=options.method)


def _bounds(function: PluginFunction, forecast: Forecast, values: Floats, new_offsets: Floats) -> dict[str, Bound]:
    """Return the function's limits on the sides that were asked for, at each new offset and level."""
    options = forecast.options
    limits = np.empty((len(new_offsets), len(options.levels), 2))
    for row, new_offset in enumerate(new_offsets.tolist()):
        for column, share in enumerate(options.shares):
            limits[row, column] = _one_pair(function, forecast, values, new_offset, share)
    by_side = {"lower": limits[..., 0], "upper": limits[..., 1]}
    by_side = {side: by_side[side] for side in options.sides}
    _check_limits(function, by_side, options)
    # The Monte Carlo error of a function that resamples is not known.
    error = math.nan if function.takes("rng") else 0.0
    return {side: Bound(limit, np.full(limit.shape, error)) for side, limit in by_side.items()}


def _one_pair(function: PluginFunction, forecast: Forecast, values: Floats, new_offset: float, share: float) -> Floats:
    """Call the function once. It gets copies of the history and a new generator, so no call can change the next."""
    try:
        answer = function(
            values=values.copy(),
            offsets=forecast.history.offsets.copy(),
            new_offset=new_offset,
            share=share,
            kind=forecast.options.endpoint.name,
            rng=np.random.default_rng(forecast.seed),
            nboot=forecast.options.nboot,
        )
    except InputError as error:
        raise FitError(message_of(error)) from None
    return function.numbers(answer, (2,), "a lower and an upper limit")


def _check_limits(function: PluginFunction, by_side: dict[str, Floats], options: Options) -> None:
    """Raise a `PluginError` for limits that are not finite, that cross, or that narrow as the level rises.

    No value would be outside a limit that is NaN or infinite, so every check would pass.
    """
    limits = np.array(list(by_side.values()))
    if not np.isfinite(limits).all():
        raise function.fault("returned a limit that is NaN or infinite, where it should have raised FitError")
    rounding = _ROUNDING * np.abs(limits).max()
    if len(by_side) == 2 and (by_side["lower"] > by_side["upper"] + rounding).any():
        raise function.fault("returned a lower limit above the upper one")
    rising_levels = np.argsort(options.levels)
    for side, limit in by_side.items():
        outward = limit if side == "upper" else -limit
        if (np.diff(outward[:, rising_levels]) < -rounding).any():
            raise function.fault(f"returned a narrower {side} limit for a higher level")
