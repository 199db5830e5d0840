"""The methods whose coverage a study measures."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py._arguments import suggestion
from predint_py._typing import Floats
from predint_py.compat import calibrated
from predint_py.compat.result import PredictionInterval
from predint_py.errors import InputError, PredintWarning
from predint_py.methods import catalogue
from predint_py.methods.base import Limit
from predint_py.methods.options import HEURISTICS, METHODS, Options, choose_model, make_options
from predint_py.models.base import Model
from predint_py.models.registry import get_model, names

_R_DOOR: dict[str, tuple[Callable[..., PredictionInterval], bool]] = {
    "quasi_pois_pi": (calibrated.quasi_pois_pi, False),
    "neg_bin_pi": (calibrated.neg_bin_pi, False),
    "quasi_bin_pi": (calibrated.quasi_bin_pi, True),
    "beta_bin_pi": (calibrated.beta_bin_pi, True),
}


@dataclass(frozen=True)
class Method:
    name: str
    options: Options
    model: Model | None

    def limit(self, counts: Floats, offsets: Floats, new: float, seed: int) -> Limit:
        """This method alone: where it has no limits for the history, it raises `FitError` and no other stands in."""
        if self.name in _R_DOOR:
            return self._through_r_door(counts, offsets, new, seed)
        return catalogue.fit(counts, offsets, self.model, self.options, seed).limits([new])[0][0]

    def _through_r_door(self, counts: Floats, offsets: Floats, new: float, seed: int) -> Limit:
        function, proportion = _R_DOOR[self.name]
        history = np.column_stack([counts, offsets - counts if proportion else offsets])
        level, side = self.options.levels[0], self.options.side
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PredintWarning)
            result = function(history, None, new, side, alpha=1 - level, nboot=self.options.nboot, rng=seed)
        ends = {"lower": -math.inf, "upper": math.inf} | result.prediction.iloc[0].to_dict()
        return Limit(level, new, result.y_star_hat[0], result.pred_se[0], ends["lower"], ends["upper"], 0, 0)


def parse_method(given: Any, truths: dict[str, Model], **settings: Any) -> Method:
    """A method's name, "METHOD:MODEL", a model alone, a (method, model) pair or an R name."""
    model: Any
    if isinstance(given, tuple):
        method, model = given
    elif isinstance(given, str) and ":" in given:
        method, model = given.split(":", 1)
    elif given in METHODS:
        method, model = given, None
    elif given in _R_DOOR:
        if _R_DOOR[given][1] != (settings["endpoint"].name == "proportion"):
            raise InputError(f"{given} and the true model are not for the same kind of data.")
        return Method(given, make_options(**settings), None)
    elif isinstance(given, Model) or given in (*truths, *names()):
        method, model = "calibrated", given
    else:
        raise InputError(
            f"There is no method {given!r}.{suggestion(given, [*METHODS, *_R_DOOR, *names()])} Give one of "
            f"{', '.join(METHODS)}, a method and its model like 'calibrated:poisson', or the name of an R function."
        )
    options = make_options(method=method, **settings)
    named = None if model is None else get_model(truths.get(model) or model)
    if named and method not in HEURISTICS and (named.kind == "proportion") != options.proportion:
        raise InputError(
            f"The method {method}:{named.name} is for {named.kind}s, and the true model is not. A study of proportions "
            "has a size or size_range, and one of counts an offset or offset_range."
        )
    chosen = choose_model(named, options)
    return Method(f"{method}:{chosen.name}" if chosen else method, options, chosen)
