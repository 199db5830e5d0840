"""Every error and warning that the package raises."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

from predint_py.messages import Message, message_of


class _WithMessage(Exception):
    """An error or a warning whose sentence is also available as data."""

    @property
    def code(self) -> str:
        """A short name for what happened, such as "missing-count". Unlike the sentence, it is meant for programs."""
        return str(getattr(message_of(self), "code", ""))

    @property
    def fields(self) -> Mapping[str, Any]:
        """The particulars that the sentence names, such as the row, the column and the value."""
        return dict(getattr(message_of(self), "fields", {}))


class PredintError(_WithMessage):
    """Base of all our errors."""


class InputError(PredintError, ValueError):
    """Data, an argument or a file cannot be used as given. `option` names the argument that settles it, if one does."""

    def __init__(self, message: object = "", option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class FitError(InputError):
    """The model or method cannot give limits for this history."""


class PluginError(PredintError):
    """What a plugin registers, such as a model, breaks its protocol or shares its name with another."""


class RUnavailableError(PredintError):
    """R, rpy2 or an R package is missing or unusable."""


class PredintWarning(_WithMessage, UserWarning):
    """Base of all our warnings."""


class DataWarning(PredintWarning):
    """The data were used, but deserve a second look."""


class HistoryWarning(PredintWarning):
    """The history has an outlier, a step or drift, so limits from all of it may hide a real change."""


class DispersionWarning(PredintWarning):
    """The history shows no overdispersion, so an estimate sits on its boundary."""


class CalibrationWarning(PredintWarning):
    """The limits may miss their nominal level."""


class SparseHistoryWarning(CalibrationWarning):
    """The history has too few events to calibrate on every resample."""


class PluginWarning(PredintWarning):
    """A plugin could not be loaded, or needs its author's attention."""


def refusal(code: str, template: str, settled_by: str | None = None, /, **fields: Any) -> InputError:
    """Return the error for input that cannot be used. `settled_by` names the option that settles it, if one does."""
    return InputError(Message(code, template, **fields), settled_by)


def warn(warning: PredintWarning) -> None:
    """Issue `warning` so that it points to the user's line of code, which is the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("predint_py."):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
