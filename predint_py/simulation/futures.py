"""The true distribution of a future result, as far as judging its limits needs it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model


class Future(ABC):
    """Each method takes one value for each set of limits."""

    mean: float

    @abstractmethod
    def at_most(self, values: Floats) -> Floats:
        """Return the chance that the result is at most each value."""

    def under(self, values: Floats) -> Floats:
        """Return the chance that the result is less than each value. For counts, the values are whole."""
        return self.at_most(values - 1)

    @abstractmethod
    def shortfall(self, values: Floats) -> Floats:
        """Return the expected distance by which the result is under each value."""


class CountLaw(Future):
    """A model's probabilities, summed up to the count `highest`."""

    def __init__(self, model: Model, params: dict[str, float], offset: float, highest: int) -> None:
        support, offsets = np.arange(highest + 1.0), np.array([offset])
        terms = checked.call(model, "log_pmf", params, support, offsets)
        below = np.exp(checked.floats(model, "log_pmf", terms, support.shape)).cumsum()
        self._cdf = np.concatenate([[0], np.minimum(below, 1), [1]])
        batch = {name: np.array([value]) for name, value in params.items()}
        self.mean = float(checked.moment(model, "mean", batch, offsets).item())

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(self._cdf[np.minimum(values + 1, len(self._cdf) - 1).astype(int)])

    def shortfall(self, values: Floats) -> Floats:
        return np.asarray(self._cdf.cumsum()[values.astype(int)])


@dataclass
class OneDraw(Future):
    """One future count in place of its distribution. That is right on average, and far less precise."""

    mean: float

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(self.mean <= values, dtype=float)

    def shortfall(self, values: Floats) -> Floats:
        return np.maximum(values - self.mean, 0)


@dataclass
class NormalLaw(Future):
    """A normal distribution."""

    mean: float
    sd: float

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr((values - self.mean) / self.sd))

    def under(self, values: Floats) -> Floats:
        return self.at_most(values)

    def shortfall(self, values: Floats) -> Floats:
        density = np.exp(-(((values - self.mean) / self.sd) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray((values - self.mean) * self.at_most(values) + self.sd * density)
