"""A history's counts, with the arithmetic that differs between counts and proportions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats


@dataclass(frozen=True)
class Series:
    """`trend` is each cluster's known departure from the common level, on the log or logit scale."""

    counts: Floats
    offsets: Floats
    proportion: bool
    trend: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, which: Array | slice) -> "Series":
        return Series(self.counts[which], self.offsets[which], self.proportion, self.trend[which])

    def link(self, events: Any, exposure: Any) -> Any:
        """The log rate or the logit, with half an event added so that it is finite."""
        return np.log((events + 0.5) / (exposure - events + 0.5 if self.proportion else exposure))

    def rate(self, level: Any) -> Any:
        """The inverse of the link."""
        odds = np.exp(level)
        return odds / (1 + odds) if self.proportion else odds

    def moments(self, level: Any) -> tuple[Any, Any]:
        """Each cluster's mean, and its Poisson or binomial variance."""
        odds = np.exp(level + self.trend)
        if not self.proportion:
            return (mean := odds * self.offsets), mean
        mean = self.offsets * odds / (1 + odds)
        return mean, mean / (1 + odds)

    def level(self, weights: Any = 1.0) -> Any:
        """The level at which the weighted means add up to the weighted counts; one for each row of `weights`.

        Half an event is added, so the largest weight of a cluster should be about 1.
        """
        events = (weights * self.counts).sum(axis=-1)
        if not self.proportion:
            return self.link(events, (weights * self.offsets * np.exp(self.trend)).sum(axis=-1))
        exposure = (weights * self.offsets).sum(axis=-1)
        if not self.trend.any():
            return self.link(events, exposure)
        failures = ((self.offsets - self.counts) * weights * np.exp(self.trend / 2)).sum(axis=-1)
        # The Mantel-Haenszel kind of estimate, which needs no iteration.
        return np.log(((weights * self.counts * np.exp(-self.trend / 2)).sum(axis=-1) + 0.5) / (failures + 0.5))

    def informative(self) -> int:
        """The number of clusters with an event or, if that is smaller, with a trial without one."""
        some = int(np.count_nonzero(self.counts))
        return min(some, int(np.count_nonzero(self.counts < self.offsets))) if self.proportion else some


def median(values: Floats) -> float:
    """As `numpy.median`, in a tenth of its time on short arrays."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    parted = np.partition(values, (low, high))
    return float(parted[low] + parted[high]) / 2
