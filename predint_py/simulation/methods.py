"""The methods whose coverage a study measures."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py._arguments import suggestion
from predint_py.compat import calibrated
from predint_py.compat.result import PredictionInterval
from predint_py.errors import PredintWarning, refusal
from predint_py.messages import Listed
from predint_py.simulation.truths import Draw, Truth
from predint_py.stats.endpoints import COUNT, PROPORTION, Endpoint
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Limit, Options
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import choose_model, make_options
from predint_py.stats.methods.registry import CALIBRATED, METHODS, get_method, methods_for
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model, names

#: The method that `control_limits` chooses for each history.
DEFAULT = "default"
_R_DOOR: dict[str, tuple[Callable[..., PredictionInterval], Endpoint]] = {
    "quasi_pois_pi": (calibrated.quasi_pois_pi, COUNT),
    "neg_bin_pi": (calibrated.neg_bin_pi, COUNT),
    "quasi_bin_pi": (calibrated.quasi_bin_pi, PROPORTION),
    "beta_bin_pi": (calibrated.beta_bin_pi, PROPORTION),
}


@dataclass(frozen=True)
class Method:
    """One way to get limits from a history."""

    name: str
    options: Options
    model: Model | None

    def limit(self, history: Draw, new: float, seed: int) -> Limit:
        """Return the limits for the offset `new`, or raise `FitError`. Only the default may turn to another method."""
        if self.name in _R_DOOR:
            return self._through_r_door(history, new, seed)

        past = History(history.values, history.offsets, history.within)
        if self.options.automatic:
            limits = choice.fit_or_fall_back(past, self.model, self.options, seed, [new]).limits
        else:
            limits = choice.fit(past, self.model, self.options, seed).limits([new])
        return limits[0][0]

    def _through_r_door(self, drawn: Draw, new: float, seed: int) -> Limit:
        function, endpoint = _R_DOOR[self.name]
        failures = endpoint.ceiling(drawn.offsets) - drawn.values  # R's functions for proportions take these.
        history = np.column_stack([drawn.values, np.where(np.isfinite(failures), failures, drawn.offsets)])
        level, side = self.options.levels[0], self.options.side
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PredintWarning)
            result = function(history, None, new, side, alpha=1 - level, nboot=self.options.nboot, rng=seed)
        ends = {"lower": -math.inf, "upper": math.inf} | result.prediction.iloc[0].to_dict()
        return Limit(level, new, result.y_star_hat[0], result.pred_se[0], ends["lower"], ends["upper"], 0, 0)


def parse_method(given: Any, truths: dict[str, Truth], **settings: Any) -> Method:
    """Return the method that the user means: its name, "METHOD:MODEL", a model, a pair of both, or an R name."""
    endpoint, model = settings["endpoint"], None
    methods = [DEFAULT, *(method.name for method in METHODS.items())]
    if isinstance(given, tuple):
        method, model = given
    elif isinstance(given, str) and ":" in given:
        method, model = given.split(":", 1)
    elif given is None or given in methods:
        method = given
    elif given in _R_DOOR:
        if _R_DOOR[given][1] != endpoint:
            text = "{name} and the true model are not for the same kind of data."
            raise refusal("method-of-other-kind", text, "methods", name=given)
        return Method(given, make_options(**settings), None)
    elif isinstance(given, Model) or given in (*truths, *names()):
        method, model = CALIBRATED.name, given
    else:
        text = (
            "There is no method {name!r}.{hint} Give one of {methods}, a method and its model like "
            "'calibrated:poisson', or the name of an R function."
        )
        hint = suggestion(given, [*methods, *_R_DOOR, *names()])
        known = Listed([DEFAULT, *(method.name for method in methods_for(endpoint))], last=", ")
        raise refusal("unknown-method", text, "methods", name=given, hint=hint, methods=known)
    options = make_options(method=None if method == DEFAULT else method, **settings)
    named = truths[model].model if model in truths else None if model is None else get_model(model)
    if named and get_method(options.method).needs_model and named.kind != endpoint.name:
        text = (
            "The method {method}:{model} is for {kind}s, and the true model is not. A study of proportions has a "
            "{option.size} or {option.size_range}, and one of counts an {option.offset} or {option.offset_range}."
        )
        raise refusal("model-of-other-kind", text, "methods", method=method, model=named.name, kind=named.kind)
    chosen, method = choose_model(named, options), method or DEFAULT
    return Method(f"{method}:{chosen.name}" if chosen else method, options, chosen)
