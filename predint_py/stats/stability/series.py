"""What the assessment asks of a history, whatever kind of number it holds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.findings import Untested

#: The standard deviation of normal values is so many times their median absolute deviation.
MAD_TO_SD = 1.4826


class Residuals(NamedTuple):
    """Residuals with a mean square of 1, and the part of it that sampling within the clusters would give."""

    scores: Floats
    noise: float


class Trend(NamedTuple):
    """Each cluster's fitted level, and the rates or means at the two ends."""

    levels: Floats
    start: float
    end: float


@dataclass(frozen=True)
class Series(ABC):
    """A history's clusters. A level is a log rate, a logit, or a mean on the working scale.

    A `basis` is a mask of the clusters to estimate from, which leaves out any outliers.
    """

    endpoint: Endpoint
    values: Floats
    offsets: Floats
    trend: Floats  # Each cluster's known departure from the common level.

    @classmethod
    @abstractmethod
    def of(cls, endpoint: Endpoint, clusters: Totals) -> Self:
        """Return these clusters, with no trend."""

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Array | slice) -> Self:
        """Return some of the clusters."""
        columns: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        columns = {name: each[which] for name, each in columns.items() if isinstance(each, np.ndarray)}
        return replace(self, **columns)

    @abstractmethod
    def shortage(self) -> Untested | None:
        """Return why no test can be made on these values, if that is so."""

    @abstractmethod
    def rate(self, level: Any) -> Any:
        """Return the rate, or the mean on the original scale, that a level stands for."""

    @abstractmethod
    def residuals(self, basis: Array) -> Residuals:
        """Return the residuals from one common level."""

    @abstractmethod
    def robust_residuals(self, basis: Array) -> Floats:
        """Return the residuals in standard deviations that outliers cannot inflate, with a row for each scale."""

    @abstractmethod
    def stabilised(self) -> tuple[Floats, float]:
        """Return the rates on a scale where their variance does not follow the level, and that of sampling on it."""

    @abstractmethod
    def step(self, cut: int, basis: Array) -> Trend:
        """Fit one level before position `cut`, and another from it on."""

    @abstractmethod
    def drift(self, ranks: Floats, basis: Array) -> Trend:
        """Fit a level that is linear in the ranks of time."""


def median(values: Floats) -> float:
    """Return what `numpy.median` does, in a tenth of its time on short arrays."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    parted = np.partition(values, (low, high))
    return float(parted[low] + parted[high]) / 2
