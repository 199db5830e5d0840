"""The interface of a method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import PredintWarning
from predint_py.methods.options import Options
from predint_py.methods.usable import check_history
from predint_py.models import checked
from predint_py.models.base import Model


class Limit(NamedTuple):
    """The limits for one offset at one level. A side that was not asked for is infinite."""

    level: float
    offset: float
    expected: float
    se: float
    lower: float
    upper: float
    lower_mc_se: float
    upper_mc_se: float

    def covered(self, proportion: bool) -> tuple[float, float]:
        """The lowest and highest count inside. A count on a limit is inside, whatever the rounding."""
        noise = 1e-11 * (abs(self.expected) + self.se + 1)
        most = self.offset if proportion else math.inf
        lowest, highest = float(np.ceil(self.lower - noise)), float(np.floor(self.upper + noise))
        return min(max(lowest, 0.0), most), min(max(highest, 0.0), most)


@dataclass
class Estimator(ABC):
    """A fitted history. `warnings` collects what the user should hear, for the caller to pass on."""

    counts: Floats
    offsets: Floats
    model: Model | None
    options: Options
    seed: int
    estimates: dict[str, float]
    warnings: list[PredintWarning] = field(default_factory=list)

    @classmethod
    def fit(cls, counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int) -> "Estimator":
        """Raises `FitError` where this method has no limits for the history. The default fits the model."""
        assert model is not None
        check_history(counts, offsets, proportion=options.proportion)
        return cls(counts, offsets, model, options, seed, *checked.history_fit(model, counts, offsets))

    @abstractmethod
    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        """For each offset, its limits at every level. Without `simultaneous`, pass one offset."""

    def note(self, warning: PredintWarning) -> None:
        if all(str(known) != str(warning) for known in self.warnings):
            self.warnings.append(warning)
