"""The limits of one stratum, or of one of its phases: those already known, and further ones on demand."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning, FitError, InputError, PredintWarning, refusal
from predint_py.messages import Message, message_of
from predint_py.results.limits.workers import Tick, in_steps
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.base import Estimator, Limit, Within
from predint_py.stats.methods.options import HEURISTICS
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model
from predint_py.stats.stability.findings import Assessment
from predint_py.tables.shaping.clusters import Clusters, Key

#: The columns of `as_array`.
FIELDS = (*Limit._fields, "lowest_count", "highest_count")


class Alternative(NamedTuple):
    """What a history gives without its outliers, or since its step: one limit, or why there is none."""

    limit: Limit | None
    problem: str = ""


@dataclass
class Stratum:
    """Without an estimator the stratum could not be fitted, and `problem` says why."""

    key: Key
    phase: str
    history: Clusters
    estimator: Estimator | None
    limits: list[list[Limit]] = field(default_factory=list)  # as asked for: by offset, then by level
    problem: str = ""
    assessment: Assessment | None = None
    alternatives: dict[str, Alternative] = field(default_factory=dict)  # by the kind of finding, once they are needed
    #: The model of a loaded baseline, until it is needed and looked up. It is empty for a method without one.
    saved_model: str | Model | None = None
    _pointwise: dict[float, list[Limit]] = field(default_factory=dict, repr=False)
    _unproven: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        self._unproven |= self.saved_model is not None and self.method not in HEURISTICS
        if self.estimator and not self.estimator.options.simultaneous:
            self._pointwise.update((levels[0].offset, levels) for levels in self.limits)

    @property
    def method(self) -> str:
        return self.estimator.options.method if self.estimator else ""

    @property
    def warnings(self) -> list[PredintWarning]:
        return self.estimator.warnings if self.estimator else []

    def detached(self) -> "Stratum":
        """Return a copy that keeps to itself the further limits that it works out, and the warnings that they add."""
        own = copy.copy(self)
        own._pointwise = dict(self._pointwise)
        if self.estimator is not None:
            own.estimator = copy.copy(self.estimator)
            own.estimator.warnings = list(self.estimator.warnings)
        return own

    def typical(self) -> Limit:
        """The limits at the lowest level, for the middle one of the offsets that were asked for."""
        offsets = sorted(levels[0].offset for levels in self.limits)
        if offsets == np.unique(self.history.offset).tolist():
            offsets = np.sort(self.history.offset).tolist()
        return min(next(levels for levels in self.limits if levels[0].offset == offsets[len(offsets) // 2]))

    def at(self, offsets: Sequence[float], simultaneous: str | None, tick: Tick | None = None) -> list[list[Limit]]:
        if not simultaneous:
            missing = [offset for offset in dict.fromkeys(offsets) if offset not in self._pointwise]
            for step in in_steps(len(missing), tick):
                self._pointwise.update(zip(missing[step], self._proven().pointwise(missing[step]), strict=True))
            return [self._pointwise[offset] for offset in offsets]
        known = {levels[0].offset: levels for levels in self.limits}
        same_trial = sorted(offsets) == sorted(levels[0].offset for levels in self.limits)
        if self.estimator and simultaneous == self.estimator.options.simultaneous and same_trial:
            return [known[offset] for offset in offsets]
        return self._proven().limits(offsets, simultaneous)

    def where_possible(self, offsets: list[float]) -> list[list[Limit] | str]:
        """Pointwise limits, with the reason in their place for each offset that has none."""
        try:
            return [*self.at(offsets, None)]
        except FitError as error:
            if len(offsets) == 1 or self.estimator is None:
                return [message_of(error)] * len(offsets)
        middle = len(offsets) // 2
        return self.where_possible(offsets[:middle]) + self.where_possible(offsets[middle:])

    def ready(self) -> Estimator:
        """The estimator, with its model."""
        if self.estimator is None:
            raise FitError(self.problem)
        if self.saved_model:
            try:
                self.estimator.model = get_model(self.saved_model)
            except InputError as error:
                text = (
                    "Anything beyond the saved limits needs the baseline's model. {problem} Install its plugin, or "
                    "pass the model to load_limits."
                )
                raise refusal("model-not-installed", text, problem=message_of(error)) from None
            self.saved_model = None
        return self.estimator

    def _proven(self) -> Estimator:
        estimator = self.ready()
        if self._unproven:
            self._unproven = False
            self._compare_with_saved(estimator)
        return estimator

    def _compare_with_saved(self, estimator: Estimator) -> None:
        """Another release of this package, NumPy or the model may draw other numbers from the saved seed."""
        simultaneous = estimator.options.simultaneous
        saved = self.limits if simultaneous else self.limits[:1]
        again = estimator.limits([levels[0].offset for levels in saved], simultaneous)
        text = (
            "The installed software does not reproduce the saved limits from their seed. The saved limits "
            "stand; those for further offsets come from other resamples of the saved history."
            if self.method == "calibrated"
            else "The installed software does not reproduce the saved limits. They stand; those for further offsets "
            "are computed anew from the saved history."
        )
        for old, new in zip(saved[0], again[0], strict=True):
            pairs = ((old.lower, new.lower), (old.upper, new.upper))
            if not all(math.isclose(a, b, abs_tol=1e-4 * old.se) for a, b in pairs):
                estimator.note(CalibrationWarning(Message("not-reproduced", text)))


def phases(clusters: Clusters) -> Iterator[tuple[Key, str, Clusters]]:
    """The history of each stratum and phase. A stratum's phases come in the order in which they end."""
    for place, key in enumerate(clusters.keys):
        history = clusters.history(place)
        names = list(dict.fromkeys(history.phase[::-1].tolist()))[::-1] or [""]
        for name in names:
            yield key, name, history if len(names) == 1 else history.where(history.phase == name)


def within_of(history: Clusters) -> Within:
    """Return the variation within all clusters of a history."""
    return Within(float(history.within.sum()), float(history.within_df.sum()))


def as_array(limits: Sequence[Sequence[Limit]], endpoint: Endpoint) -> Floats:
    """Shape (offsets, levels, `FIELDS`)."""
    return np.array([[(*limit, *limit.covered(endpoint)) for limit in levels] for levels in limits], dtype=float)
