"""The methods by name, and which of them a history gets."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from predint_py._typing import Floats
from predint_py.errors import FitError, SparseHistoryWarning
from predint_py.messages import Message, message_of
from predint_py.stats.methods.base import NO_REPLICATES, Estimator, Within
from predint_py.stats.methods.calibrated import Calibrated
from predint_py.stats.methods.choice import is_sparse, is_too_short
from predint_py.stats.methods.heuristics import Heuristic
from predint_py.stats.methods.normal.calibrated import NormalCalibrated
from predint_py.stats.methods.normal.heuristics import Individuals, MeanAndSd
from predint_py.stats.methods.normal.predictive import NormalPredictive
from predint_py.stats.methods.options import HEURISTICS, Options
from predint_py.stats.methods.predictive import Predictive, why_not_predictive
from predint_py.stats.methods.simple import Simple
from predint_py.stats.methods.usable import TooSparseError, missing_outcome
from predint_py.stats.models.base import Model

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
    """Fit a history as `control_limits` does, and return what `use` makes of the estimator.

    Where the user left the method open, a sparse history gets predictive limits if its model has them. Predictive
    limits also stand in wherever calibration must refuse for want of events, or of non-events. Some refusals surface
    only once an estimator is used, which is why this function takes `use`. The estimator's options name its method.
    """
    notes = []
    if _prefers_predictive(counts, offsets, model, options):
        try:
            return use(fit(counts, offsets, model, replace(options, method="predictive"), seed))
        except FitError as refusal:
            text = (
                "The history is sparse, so these calibrated limits may be too narrow. It has no predictive ones. {why}"
            )
            notes.append(SparseHistoryWarning(Message("sparse-but-calibrated", text, why=message_of(refusal))))
    try:
        estimator = fit(counts, offsets, model, options, seed, within)
        estimator.warnings += notes
        return use(estimator)
    except TooSparseError as refusal:
        return use(fall_back(counts, offsets, model, options, seed, refusal))


def _prefers_predictive(counts: Floats, offsets: Floats, model: Model | None, options: Options) -> bool:
    """Return whether the default chooses predictive limits where calibration would not refuse."""
    if not options.automatic or model is None or missing_outcome(counts, offsets, options.endpoint):
        return False
    too_little = is_sparse(counts, offsets, options.endpoint) or is_too_short(model, len(counts))
    return too_little and not why_not_predictive(model)


def fall_back(
    counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int, refusal: TooSparseError
) -> Estimator:
    """Return a predictive estimator, with a warning, in place of the calibrated one that refused.

    Raise a `FitError` where another method refused, or where the model has no predictive limits.
    """
    if model is None or options.method != "calibrated":
        text = "{why} Or use {option.method:predictive}."
        raise FitError(Message("too-sparse-for-method", text, why=message_of(refusal))) from None
    if problem := why_not_predictive(model):
        text = "{why} {problem}"
        raise FitError(Message("too-sparse-for-model", text, why=message_of(refusal), problem=problem)) from None
    estimator = Predictive.fit(counts, offsets, model, replace(options, method="predictive"), seed)
    outcome = missing_outcome(counts, offsets, options.endpoint)
    text = (
        f"The history {'has no {outcome}' if outcome else 'is too sparse'} to calibrate on, so these are predictive "
        "limits. They rest on the history's size and on that method's prior."
    )
    others = [note for note in estimator.warnings if not isinstance(note, SparseHistoryWarning)]
    estimator.warnings = [SparseHistoryWarning(Message("fell-back-to-predictive", text, outcome=outcome)), *others]
    return estimator
