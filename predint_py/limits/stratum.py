"""One stratum's limits: those already known, and further ones on demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from predint_py.errors import CalibrationWarning, FitError, InputError, PredintWarning
from predint_py.history.clusters import Key
from predint_py.methods.base import Estimator, Limit
from predint_py.methods.options import HEURISTICS
from predint_py.models.base import Model
from predint_py.models.registry import get_model


@dataclass
class Stratum:
    """Without an estimator the stratum could not be fitted, and `problem` says why."""

    key: Key
    clusters: int
    estimator: Estimator | None
    limits: list[list[Limit]] = field(default_factory=list)  # as asked for: by offset, then by level
    problem: str = ""
    #: The model of a loaded baseline, until further limits need it and it is looked up.
    saved_model: str | Model | None = None
    _pointwise: dict[float, list[Limit]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.estimator and not self.estimator.options.simultaneous:
            self._pointwise.update((levels[0].offset, levels) for levels in self.limits)

    @property
    def warnings(self) -> list[PredintWarning]:
        return self.estimator.warnings if self.estimator else []

    def pointwise(self, offset: float) -> list[Limit]:
        if offset not in self._pointwise:
            self._pointwise[offset] = self._ready().limits([offset])[0]
        return self._pointwise[offset]

    def at(self, offsets: Sequence[float], simultaneous: str | None) -> list[list[Limit]]:
        if not simultaneous:
            return [self.pointwise(offset) for offset in offsets]
        known = {levels[0].offset: levels for levels in self.limits}
        same_trial = sorted(offsets) == sorted(levels[0].offset for levels in self.limits)
        if self.estimator and simultaneous == self.estimator.options.simultaneous and same_trial:
            return [known[offset] for offset in offsets]
        return self._ready().limits(offsets, simultaneous)

    def _ready(self) -> Estimator:
        if self.estimator is None:
            raise FitError(self.problem)
        if self.saved_model is not None and self.estimator.options.method not in HEURISTICS:
            try:
                self.estimator.model = get_model(self.saved_model)
            except InputError as error:
                raise InputError(
                    f"Limits for a further offset need the baseline's model. {error} "
                    "Install its plugin, or pass the model to load_limits."
                ) from None
            self.saved_model = None
            self._compare_with_saved(self.estimator)
        return self.estimator

    def _compare_with_saved(self, estimator: Estimator) -> None:
        """Another release of NumPy or of the model may draw other numbers from the saved seed."""
        simultaneous = estimator.options.simultaneous
        saved = self.limits if simultaneous else self.limits[:1]
        again = estimator.limits([levels[0].offset for levels in saved], simultaneous)
        for old, new in zip(saved[0], again[0], strict=True):
            pairs = ((old.lower, new.lower), (old.upper, new.upper))
            if not all(math.isclose(a, b, abs_tol=1e-4 * old.se) for a, b in pairs):
                estimator.note(
                    CalibrationWarning(
                        "The installed software does not reproduce the saved limits from their seed. The saved limits "
                        "stand; those for further offsets come from other resamples of the saved history."
                    )
                )
