"""The true distribution of the future result Y, as far as judging its limits needs it.

Coverage needs the distribution function. The interval score also needs the mean E Y, and the shortfall
E max(v - Y, 0) at a limit v.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model


class Future(ABC):
    """The distribution of Y. Each function takes an array of values v, one for each set of limits."""

    mean: float

    @abstractmethod
    def at_most(self, values: Floats) -> Floats:
        """Return P(Y <= v), the chance that the result is at most each value."""

    def under(self, values: Floats) -> Floats:
        """Return P(Y < v). For counts the values are whole, so this is P(Y <= v - 1)."""
        return self.at_most(values - 1)

    @abstractmethod
    def shortfall(self, values: Floats) -> Floats:
        """Return E max(v - Y, 0), the expected distance by which the result is under each value."""


class CountFuture(Future):
    """A future count, whose probabilities under the model are summed from 0 up to the count `highest`."""

    def __init__(self, model: Model, params: dict[str, float], offset: float, highest: int) -> None:
        counts = np.arange(highest + 1.0)
        offsets = np.array([offset])
        returned = checked.call(model, "log_pmf", params, counts, offsets)
        probabilities = np.exp(checked.floats(model, "log_pmf", returned, counts.shape))
        cumulative = np.minimum(probabilities.cumsum(), 1)
        # Entry k is P(Y < k). The last entry serves an infinite upper limit, which is the only one past `highest`.
        self._chance_under = np.concatenate([[0], cumulative, [1]])

        one_fit = {name: np.array([value]) for name, value in params.items()}
        self.mean = float(checked.moment(model, "mean", one_fit, offsets).item())

    def at_most(self, values: Floats) -> Floats:
        """Return P(Y <= v), which for a whole v is P(Y < v + 1). An infinite v gets the last entry, which is 1."""
        last = len(self._chance_under) - 1
        return np.asarray(self._chance_under[np.minimum(values + 1, last).astype(int)])

    def shortfall(self, values: Floats) -> Floats:
        """Return the sum of P(Y < k) over k = 0, ..., v.

        Derived here: max(v - Y, 0) is the number of k from 0 to v with Y < k. Take the expectation of each term.
        """
        return np.asarray(self._chance_under.cumsum()[values.astype(int)])


@dataclass
class OneDraw(Future):
    """One future count in place of its distribution, as in Menssen et al. (2025, section 5).

    Averaged over many histories this gives the same measures as the distribution, but with a far larger Monte Carlo
    error. All the probability lies on the drawn count, which is the `mean`.
    """

    mean: float

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(self.mean <= values, dtype=float)

    def shortfall(self, values: Floats) -> Floats:
        return np.maximum(values - self.mean, 0)


@dataclass
class NormalFuture(Future):
    """A future measurement, which is normal with the mean mu (`mean`) and the standard deviation sigma (`sd`)."""

    mean: float
    sd: float

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr((values - self.mean) / self.sd))

    def under(self, values: Floats) -> Floats:
        """Return P(Y < v), which is P(Y <= v) since no single value has any probability."""
        return self.at_most(values)

    def shortfall(self, values: Floats) -> Floats:
        """Return (v - mu) Phi(z) + sigma phi(z) at z = (v - mu) / sigma, where phi is the standard normal `density`.

        Derived here: integrate (v - mu - sigma t) phi(t) over t < z, and use that -t phi(t) is the derivative of phi.
        """
        z = (values - self.mean) / self.sd
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray((values - self.mean) * self.at_most(values) + self.sd * density)
