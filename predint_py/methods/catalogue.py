"""The methods by name."""

from predint_py._typing import Floats
from predint_py.methods.base import Estimator
from predint_py.methods.calibrated import Calibrated
from predint_py.methods.heuristics import Heuristic
from predint_py.methods.options import HEURISTICS, Options
from predint_py.methods.simple import Simple
from predint_py.models.base import Model

ESTIMATORS: dict[str, type[Estimator]] = {
    "calibrated": Calibrated,
    "simple": Simple,
    **dict.fromkeys(HEURISTICS, Heuristic),
}


def fit(counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int) -> Estimator:
    return ESTIMATORS[options.method].fit(counts, offsets, model, options, seed)
