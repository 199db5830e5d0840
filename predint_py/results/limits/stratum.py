"""The limits of one stratum, or of one of its phases: those already known, and further ones on demand."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_py.errors import CalibrationWarning, FitError, InputError, PredintWarning, refusal
from predint_py.messages import Message, message_of
from predint_py.stats.methods.forecast import Forecast, Limit, Method, at_lowest_level, offset_of
from predint_py.stats.methods.history import History, Within
from predint_py.stats.methods.registry import method_of
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model
from predint_py.stats.stability.findings import Assessment
from predint_py.tables.observations import Clusters, Key

#: A saved limit counts as reproduced if a new computation differs from it by at most this share of its standard error.
_REPRODUCED_WITHIN = 1e-4


class Alternative(NamedTuple):
    """What a history gives without its outliers, since its step, or under a better model: one limit, or why not."""

    limit: Limit | None
    problem: str = ""
    #: For a misfit, the name of the better model. It is empty, and there is no limit, if no installed model is better.
    model: str = ""


@dataclass
class Stratum:
    """One history with its forecast. Without a forecast it could not be fitted, and `problem` says why."""

    key: Key
    phase: str
    history: Clusters
    forecast: Forecast | None
    limits: list[list[Limit]] = field(default_factory=list)  # As asked for: by offset, then by level.
    problem: str = ""
    assessment: Assessment | None = None
    #: The limits without a finding, by the kind of finding. They are filled in when they are first needed.
    alternatives: dict[str, Alternative] = field(default_factory=dict)
    #: The model of a loaded baseline, until it is needed and looked up. It is empty for a method without one.
    saved_model: str | Model | None = None
    #: The pointwise limits of every offset so far.
    _pointwise: dict[float, list[Limit]] = field(default_factory=dict, repr=False)
    #: Whether the limits were loaded, and the installed software has yet to show that it gives the same ones.
    _unproven: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        """Mark loaded limits as not yet reproduced, and enter pointwise limits among those that are known."""
        if self.forecast is None:
            return
        if self.saved_model is not None and not self.method.is_heuristic:
            self._unproven = True
        if not self.forecast.options.simultaneous:
            self._pointwise.update(self.by_offset())

    @property
    def method(self) -> Method:
        """The method that gave this stratum's limits. It is only for a stratum that has a forecast."""
        assert self.forecast is not None
        return method_of(self.forecast.options)

    @property
    def method_name(self) -> str:
        """The name of that method, or an empty string for a stratum without limits."""
        return self.forecast.options.method if self.forecast else ""

    @property
    def warnings(self) -> list[PredintWarning]:
        return self.forecast.warnings if self.forecast else []

    def by_offset(self) -> dict[float, list[Limit]]:
        """Return the limits that were asked for, by their offset."""
        return {offset_of(levels): levels for levels in self.limits}

    def detached(self) -> "Stratum":
        """Return a copy that keeps to itself the further limits that it works out, and the warnings that they add."""
        detached = copy.copy(self)
        detached._pointwise = dict(self._pointwise)
        if self.forecast is not None:
            detached.forecast = copy.copy(self.forecast)
            detached.forecast.warnings = list(self.forecast.warnings)
        return detached

    def typical(self) -> Limit:
        """Return the one pair of limits that stands for the stratum: at the lowest level, for the median offset.

        The median is that of the offsets which were asked for, and the larger of two middle ones. If those are just the
        history's distinct offsets, as by default, it is the median over the history's clusters.
        """
        offsets = sorted(offset_of(levels) for levels in self.limits)
        are_the_historys_offsets = offsets == np.unique(self.history.offset).tolist()
        if are_the_historys_offsets:
            offsets = np.sort(self.history.offset).tolist()
        median_offset = offsets[len(offsets) // 2]
        return at_lowest_level(self.by_offset()[median_offset])

    def at(self, offsets: Sequence[float], simultaneous: str | None) -> list[list[Limit]]:
        """Return, for each offset, its limits at every level. Raise FitError if an offset can have none.

        Limits that are known already, or were saved, are not computed again. Simultaneous limits depend on all the
        offsets together, so the known ones are used only for the same offsets and the same kind of `simultaneous`.
        """
        if not simultaneous:
            missing = [offset for offset in offsets if offset not in self._pointwise]
            if missing:
                self._pointwise.update(self._proven().limits_in_steps(missing, None))
            return [self._pointwise[offset] for offset in offsets]
        are_same_offsets = sorted(offsets) == sorted(offset_of(levels) for levels in self.limits)
        is_same_kind = self.forecast is not None and simultaneous == self.forecast.options.simultaneous
        if are_same_offsets and is_same_kind:
            known = self.by_offset()
            return [known[offset] for offset in offsets]
        return self._proven().limits(offsets, simultaneous)

    def where_possible(self, offsets: list[float]) -> list[list[Limit] | str]:
        """Return pointwise limits, with the reason in their place for each offset that has none.

        One refusal fails a whole request, so the offsets are halved until each refusal stands alone.
        """
        try:
            return list(self.at(offsets, None))
        except FitError as error:
            if len(offsets) == 1 or self.forecast is None:
                return [message_of(error)] * len(offsets)
        middle = len(offsets) // 2
        return self.where_possible(offsets[:middle]) + self.where_possible(offsets[middle:])

    def load_forecast(self) -> Forecast:
        """Return the forecast, after looking up a loaded baseline's model.

        Raise FitError if the stratum has no forecast, and InputError if that model is not installed.
        """
        if self.forecast is None:
            raise FitError(self.problem)
        if self.saved_model:
            try:
                self.forecast.model = get_model(self.saved_model)
            except InputError as error:
                text = (
                    "Anything beyond the saved limits needs the baseline's model. {problem} Install its plugin, or "
                    "pass the model to load_limits."
                )
                raise refusal("model-not-installed", text, problem=message_of(error)) from None
            self.saved_model = None
        return self.forecast

    def _proven(self) -> Forecast:
        """Return the forecast, for computing further limits.

        The first time after loading, warn if the installed software does not reproduce the saved limits.
        """
        forecast = self.load_forecast()
        if self._unproven:
            self._unproven = False
            self._compare_with_saved(forecast)
        return forecast

    def _compare_with_saved(self, forecast: Forecast) -> None:
        """Compute the saved limits of the first offset again, and add a warning to the forecast if they differ.

        They can differ because another release of this package, or of NumPy, may draw other random numbers.
        """
        simultaneous = forecast.options.simultaneous
        # Simultaneous limits for the first offset can only be computed together with those for all the others.
        saved = self.limits if simultaneous else self.limits[:1]
        again = forecast.limits([offset_of(levels) for levels in saved], simultaneous)
        if self.method.needs_seed:
            text = (
                "The installed software does not reproduce the saved limits from their seed. The saved limits "
                "stand; those for further offsets come from other resamples of the saved history."
            )
        else:
            text = (
                "The installed software does not reproduce the saved limits. They stand; those for further offsets "
                "are computed anew from the saved history."
            )
        for old, new in zip(saved[0], again[0], strict=True):
            tolerance = _REPRODUCED_WITHIN * old.se
            is_same_lower = math.isclose(old.lower, new.lower, abs_tol=tolerance)
            is_same_upper = math.isclose(old.upper, new.upper, abs_tol=tolerance)
            if not (is_same_lower and is_same_upper):
                forecast.note(CalibrationWarning(Message("not-reproduced", text)))


def phases(clusters: Clusters) -> Iterator[tuple[Key, str, Clusters]]:
    """Yield the history of each stratum and phase. A stratum's phases come in the order in which they end."""
    for place, key in enumerate(clusters.keys):
        history = clusters.history(place)
        latest_first = list(dict.fromkeys(history.phase[::-1].tolist()))  # The distinct phases, read from the end.
        if not latest_first:  # A stratum without any cluster is yielded too, with an empty name for its phase.
            latest_first = [""]
        if len(latest_first) == 1:
            yield key, latest_first[0], history
            continue
        for phase in reversed(latest_first):
            yield key, phase, history.where(history.phase == phase)


def as_history(clusters: Clusters) -> History:
    """Return the clusters of one stratum as the arrays that the statistics take."""
    within = Within(float(clusters.within.sum()), float(clusters.within_df.sum()))
    return History(clusters.value, clusters.offset, within)
