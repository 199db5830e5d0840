"""The methods by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from predint_py._typing import Floats
from predint_py.errors import FitError, SparseHistoryWarning
from predint_py.methods.base import NO_REPLICATES, Estimator, Within
from predint_py.methods.calibrated import Calibrated
from predint_py.methods.heuristics import Heuristic
from predint_py.methods.normal.calibrated import NormalCalibrated
from predint_py.methods.normal.heuristics import Individuals, MeanAndSd
from predint_py.methods.normal.predictive import NormalPredictive
from predint_py.methods.options import HEURISTICS, Options
from predint_py.methods.predictive import Predictive, unfit
from predint_py.methods.simple import Simple
from predint_py.methods.usable import TooSparseError, missing_outcome
from predint_py.models.base import Model

_Used = TypeVar("_Used")

#: The estimators by the endpoint's family, and then by the name of their method.
_ESTIMATORS: dict[str, dict[str, type[Estimator]]] = {
    "discrete": {
        "calibrated": Calibrated,
        "predictive": Predictive,
        "simple": Simple,
        **dict.fromkeys(HEURISTICS, Heuristic),
    },
    "normal": {
        "predictive": NormalPredictive,
        "calibrated": NormalCalibrated,
        "mean-sd": MeanAndSd,
        "individuals": Individuals,
    },
}


def estimator_type(options: Options) -> type[Estimator]:
    """Return the class that implements the options' method for their endpoint."""
    return _ESTIMATORS[options.endpoint.family][options.method]


def fit(
    counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int, within: Within = NO_REPLICATES
) -> Estimator:
    """Fit a history by the options' method."""
    return estimator_type(options).fit(counts, offsets, model, options, seed, within)


def fit_or_fall_back(
    counts: Floats,
    offsets: Floats,
    model: Model | None,
    options: Options,
    seed: int,
    use: Callable[[Estimator], _Used],
    within: Within = NO_REPLICATES,
) -> _Used:
    """What `use` makes of the fit: predictive where calibration must refuse for want of events, or of non-events.

    Some such refusals surface only once the estimator is used.
    """
    try:
        return use(fit(counts, offsets, model, options, seed, within))
    except TooSparseError as refusal:
        return use(fall_back(counts, offsets, model, options, seed, refusal))


def fall_back(
    counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int, refusal: TooSparseError
) -> Estimator:
    """A predictive estimator in place of the calibrated one that refused, with a warning; or else a `FitError`."""
    if model is None or options.method != "calibrated":
        raise FitError(f"{refusal} Or use method='predictive'.") from None
    if problem := unfit(model):
        raise FitError(f"{refusal} {problem}") from None
    estimator = Predictive.fit(counts, offsets, model, replace(options, method="predictive"), seed)
    outcome = missing_outcome(counts, offsets, proportion=options.proportion)
    cause = f"has no {outcome}" if outcome else "is too sparse"
    others = [note for note in estimator.warnings if not isinstance(note, SparseHistoryWarning)]
    said = SparseHistoryWarning(
        f"The history {cause} to calibrate on, so these are predictive limits (method='predictive'). They rest on the "
        "history's size and on that method's prior."
    )
    estimator.warnings = [said, *others]
    return estimator
