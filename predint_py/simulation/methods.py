"""The methods whose coverage a simulation measures: the registered ones, the default, and predint's functions."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from predint_py._arguments import suggestion
from predint_py.compat import calibrated
from predint_py.compat.result import PredictionInterval
from predint_py.errors import InputError, PredintWarning, refusal
from predint_py.messages import Listed
from predint_py.simulation.truths import DrawnHistory, Truth
from predint_py.stats.endpoints import COUNT, PROPORTION, Endpoint
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Limit, Options
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import choose_model, make_options
from predint_py.stats.methods.registry import CALIBRATED, METHODS, method_of, methods_for
from predint_py.stats.models import registry as models
from predint_py.stats.models.base import Model

#: The word that stands for whichever method `control_limits` chooses for each history.
DEFAULT = "default"


class _PredintFunction(NamedTuple):
    """One of predint's functions for calibrated limits, and the kind of data that it takes."""

    function: Callable[..., PredictionInterval]
    endpoint: Endpoint


_PREDINT_FUNCTIONS = {
    "quasi_pois_pi": _PredintFunction(calibrated.quasi_pois_pi, COUNT),
    "neg_bin_pi": _PredintFunction(calibrated.neg_bin_pi, COUNT),
    "quasi_bin_pi": _PredintFunction(calibrated.quasi_bin_pi, PROPORTION),
    "beta_bin_pi": _PredintFunction(calibrated.beta_bin_pi, PROPORTION),
}


@dataclass(frozen=True)
class SimulatedMethod:
    """A registered method, or the default, with the options and the model under which a simulation measures it."""

    name: str  # As tables and stored simulations have it, such as "calibrated:quasi-poisson".
    options: Options
    model: Model | None

    def limit(self, drawn: DrawnHistory, new_offset: float, seed: int) -> Limit:
        """Return the limits at the new offset, or raise `FitError`.

        Where a history cannot be fitted, the default falls back on another method, as `control_limits` does. A method
        that the user named does not.
        """
        history = History(drawn.values, drawn.offsets, drawn.within)
        if self.options.automatic:
            limits = choice.fit_or_fall_back(history, self.model, self.options, seed, [new_offset]).limits
        else:
            limits = choice.fit(history, self.model, self.options, seed).limits([new_offset])
        return limits[0][0]  # There is one offset, and one level.


class SimulatedFunction(SimulatedMethod):
    """One of predint's functions, measured like a method. `name` is the function's name."""

    def limit(self, drawn: DrawnHistory, new_offset: float, seed: int) -> Limit:
        """Return the limits that the function gives at the new offset, or raise `FitError`."""
        function, endpoint = _PREDINT_FUNCTIONS[self.name]
        # The functions take counts beside their offsets, but successes beside their failures.
        second_column = drawn.offsets
        if endpoint == PROPORTION:
            second_column = drawn.offsets - drawn.values
        history = np.column_stack([drawn.values, second_column])

        level, side = self.options.levels[0], self.options.side
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PredintWarning)
            result = function(history, None, new_offset, side, alpha=1 - level, nboot=self.options.nboot, rng=seed)
        prediction = result.prediction.iloc[0].to_dict()
        return Limit(
            level=level,
            offset=new_offset,
            expected=result.y_star_hat[0],
            se=result.pred_se[0],
            lower=prediction.get("lower", -math.inf),
            upper=prediction.get("upper", math.inf),
            lower_mc_se=0,  # predint's functions give no Monte Carlo error, and no measure uses it.
            upper_mc_se=0,
        )


def parse_method(given: Any, truths: dict[str, Truth], **settings: Any) -> SimulatedMethod:
    """Return the method that the user means. `settings` are arguments of `make_options`, with an `endpoint`.

    The user may give a method's name, "METHOD:MODEL", a pair of a method and a model, the name of one of predint's
    functions, or a model alone, which then is calibrated. Anything else is refused, and so is a function or a model for
    another kind of data than the true model's.
    """
    method_names = [DEFAULT] + [method.name for method in METHODS.items()]
    if isinstance(given, tuple):
        method, model = given
        return _method_with_model(method, model, truths, settings)
    if isinstance(given, str) and ":" in given:
        method, model = given.split(":", 1)
        return _method_with_model(method, model, truths, settings)
    if given is None or given in method_names:
        return _method_with_model(given, None, truths, settings)
    if given in _PREDINT_FUNCTIONS:
        if _PREDINT_FUNCTIONS[given].endpoint != settings["endpoint"]:
            text = "{name} and the true model are not for the same kind of data."
            raise refusal("method-of-other-kind", text, "methods", name=given)
        return SimulatedFunction(given, make_options(**settings), None)
    if isinstance(given, Model) or given in truths or given in models.names():
        return _method_with_model(CALIBRATED.name, given, truths, settings)
    raise _unknown_method(given, method_names, settings["endpoint"])


def _method_with_model(
    name: str | None, given_model: Any, truths: dict[str, Truth], settings: dict[str, Any]
) -> SimulatedMethod:
    """Return the method of this name, or the default for None, with the model that it is to fit, if it needs one.

    A model for another kind of data than the study's is refused, unless the method fits no model.
    """
    options = make_options(method=None if name == DEFAULT else name, **settings)
    model = _find_model(given_model, truths)
    if model and method_of(options).needs_model and model.kind != options.endpoint.name:
        text = (
            "The method {method}:{model} is for {kind}s, and the true model is not. A study of proportions has a "
            "{option.size} or {option.size_range}, and one of counts an {option.offset} or {option.offset_range}."
        )
        raise refusal("model-of-other-kind", text, "methods", method=name, model=model.name, kind=model.kind)

    model = choose_model(model, options)
    label = name or DEFAULT
    if model:
        label += f":{model.name}"
    return SimulatedMethod(label, options, model)


def _find_model(given: Any, truths: dict[str, Truth]) -> Model | None:
    """Return the model that the user means. A true model is found by its name even if it is not registered."""
    if given is None:
        return None
    if given in truths:
        return truths[given].model
    return models.get_model(given)


def _unknown_method(given: Any, method_names: list[str], endpoint: Endpoint) -> InputError:
    """Return the refusal of a word that names no method, model or function."""
    text = (
        "There is no method {name!r}.{hint} Give one of {methods}, a method and its model like "
        "'calibrated:poisson', or the name of an R function."
    )
    hint = suggestion(given, method_names + list(_PREDINT_FUNCTIONS) + models.names())
    usable = [DEFAULT] + [method.name for method in methods_for(endpoint)]
    return refusal("unknown-method", text, "methods", name=given, hint=hint, methods=Listed(usable, last=", "))
