"""The kinds of number that can be judged: counts, proportions and measurements.

The rest of the package asks an `Endpoint` for what it needs, such as the rate behind a value or its possible range.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import refusal


class Totals(NamedTuple):
    """Parallel arrays with one entry for each replicate, or for each cluster of replicates."""

    value: Floats  # A count, or a mean on the original scale.
    offset: Floats  # What the value is based on: an exposure, a number of trials, or a number of subjects.
    within: Floats  # The sum of the squared residuals of the entry's replicates around their own mean.
    within_df: Floats  # The degrees of freedom of that sum. It is 0 where no replicates are known.

    @classmethod
    def single(cls, value: Floats, offset: Floats) -> "Totals":
        """Return entries that have no replicates of their own."""
        return cls(value, offset, np.zeros(len(value)), np.zeros(len(value)))


@dataclass(frozen=True)
class Endpoint(ABC):
    """A kind of number. Its methods take numbers or arrays, and values are always on the original scale."""

    name: ClassVar[str]
    #: Which family of statistics applies: "discrete" for whole numbers of events, or "normal".
    family: ClassVar[str]
    #: The options that name the column of values, the column of offsets, and the offset to give limits for.
    value_option: ClassVar[str]
    offset_option: ClassVar[str]
    new_offset_option: ClassVar[str]
    #: The registered model that is fitted by default. It is None where the methods bring their own model.
    default_model: ClassVar[str | None]
    #: The registered method that the default starts from.
    default_method: ClassVar[str]
    whole_offsets: ClassVar[bool]
    whole_values: ClassVar[bool] = True
    #: Whether its values are counts out of a number of trials.
    is_proportion: ClassVar[bool] = False
    #: Whether the value of several rows together is their mean, and not their sum.
    is_averaged: ClassVar[bool] = False
    #: How many units a rate is usually shown per. Proportions are shown in per cent.
    usual_per: ClassVar[float] = 1.0
    #: Whether values grow with their offset, so that they are compared as rates. A mean does not.
    has_rates: ClassVar[bool] = True
    #: The smallest value that is possible.
    floor: ClassVar[float] = 0.0
    #: How far, relative to its size, a limit may miss a whole number by rounding and still count as that number.
    tie_tolerance: ClassVar[float] = 1e-11
    #: What the result of several clusters together is called.
    pooled_name: ClassVar[str] = "total"

    def ceiling(self, offset: Any) -> Any:
        """Return the largest value that is possible at this offset."""
        return np.inf

    def clip(self, limit: Any, offset: Any) -> Any:
        """Return a limit that is moved into the range of possible values."""
        return np.clip(limit, self.floor, self.ceiling(offset))

    @abstractmethod
    def covered(self, lower: Any, upper: Any, offset: Any) -> tuple[Any, Any]:
        """Return the lowest and the highest possible value that lie inside these limits."""

    @abstractmethod
    def rate(self, value: Any, offset: Any) -> Any:
        """Return the value in a form that can be compared between offsets, such as a count per unit."""

    @abstractmethod
    def value_at(self, rate: Any, offset: Any) -> Any:
        """Return the value that has this rate at this offset."""

    @property
    def logarithmic(self) -> bool:
        """Whether the working scale is that of logarithms, on which a difference is a fold."""
        return False

    def to_scale(self, value: Any) -> Any:
        """Return the value on the scale that the statistics work on."""
        return value

    def from_scale(self, scaled: Any) -> Any:
        """Return the value on the original scale. This undoes `to_scale`."""
        return scaled

    def from_moments(self, mean: Any, variance: Any) -> tuple[Any, Any]:
        """Return a group's value, and its variance on the working scale, from its arithmetic mean and variance."""
        return mean, variance

    @abstractmethod
    def variance(self, expected: Any, offset: Any) -> Any:
        """Return the variance of a value on the working scale, at a dispersion of 1."""

    def residuals(self, value: Any, expected: Any, offset: Any) -> Any:
        """Return Pearson's residuals, (value - expected) / sqrt(variance), on the working scale.

        Where the expected value allows no variation, they are 0.
        """
        variance = self.variance(expected, offset)
        sd = np.sqrt(np.where(variance > 0, variance, np.inf))
        return (self.to_scale(value) - self.to_scale(expected)) / sd

    @abstractmethod
    def pooled(self, value: Floats, offset: Floats, group: Array) -> Floats:
        """Return one value for each group of entries: the sum of counts, or the mean of measurements."""

    @abstractmethod
    def overall(self, value: Floats, offset: Floats) -> float:
        """Return the one value of all these entries together: their total, or their mean."""

    def combine(self, parts: Totals, group: Array) -> Totals:
        """Combine entries into groups, which are numbered from 0. The variation within each group is kept.

        A group's sum of squares is that within its entries, plus their squared residuals around the group's own rate.
        Its degrees of freedom are those within its entries, plus one for each entry but the first.
        """
        value = self.pooled(parts.value, parts.offset, group)
        offset = np.bincount(group, parts.offset).astype(float)
        with np.errstate(invalid="ignore"):
            expected = self.value_at(self.rate(value, offset)[group], parts.offset)
            squares = self.residuals(parts.value, expected, parts.offset) ** 2
        within_df = np.bincount(group, parts.within_df + 1).astype(float) - 1
        within = np.where(within_df > 0, np.bincount(group, squares + parts.within), 0)
        return Totals(value, offset, within, within_df)

    @abstractmethod
    def in_words(self, value: float) -> str:
        """Return a value or a limit as people should read it."""

    def expected_in_words(self, value: float) -> str:
        """Return an expected value with its verb, such as "12.5 are"."""
        return f"{self.in_words(value)} is"


@dataclass(frozen=True)
class Count(Endpoint):
    """A whole number from 0 up, whose mean grows in proportion to its offset."""

    name: ClassVar[str] = "count"
    family = "discrete"
    value_option = "count"
    offset_option: ClassVar[str] = "offset"
    new_offset_option: ClassVar[str] = "new_offset"
    default_model: ClassVar[str | None] = "quasi-poisson"
    default_method = "calibrated"
    whole_offsets: ClassVar[bool] = False

    def covered(self, lower: Any, upper: Any, offset: Any) -> tuple[Any, Any]:
        # Adding 0 turns the negative zero that rounding up can give into a plain one.
        return self.clip(np.ceil(lower), offset) + 0.0, self.clip(np.floor(upper), offset) + 0.0

    def rate(self, value: Any, offset: Any) -> Any:
        return value / offset

    def value_at(self, rate: Any, offset: Any) -> Any:
        return rate * offset

    def variance(self, expected: Any, offset: Any) -> Any:
        """Return the Poisson variance, which is the mean."""
        return expected

    def pooled(self, value: Floats, offset: Floats, group: Array) -> Floats:
        return np.bincount(group, value).astype(float)

    def overall(self, value: Floats, offset: Floats) -> float:
        return float(value.sum())

    def in_words(self, value: float) -> str:
        return f"{value:,.0f}"

    def expected_in_words(self, value: float) -> str:
        return f"{value:,.1f} are"


COUNT = Count()


@dataclass(frozen=True)
class Proportion(Count):
    """A count that cannot exceed its offset, which is the number of trials."""

    name = "proportion"
    offset_option = "size"
    new_offset_option = "new_size"
    default_model = "quasi-binomial"
    whole_offsets = True
    is_proportion = True
    usual_per = 100.0

    def ceiling(self, offset: Any) -> Any:
        return offset

    def variance(self, expected: Any, offset: Any) -> Any:
        """Return the binomial variance, n pi (1 - pi)."""
        return expected * (1 - expected / offset)


PROPORTION = Proportion()


@dataclass(frozen=True)
class Measurement(Endpoint):
    """The mean of one or more subjects, whose number is its offset.

    With `log`, the statistics work on log(value + add), and a mean is the geometric one.
    """

    log: bool = False
    add: float = 0.0

    name = "measurement"
    family = "normal"
    value_option = "value"
    offset_option = "size"
    new_offset_option = "new_size"
    default_model = None
    default_method = "predictive"
    whole_offsets = True
    whole_values = False
    has_rates = False
    is_averaged = True
    floor = -math.inf
    tie_tolerance = 0.0
    pooled_name = "mean"

    @classmethod
    def on_scale(cls, transform: Any, add: Any) -> "Measurement":
        """Return the endpoint for the user's options, after checking them."""
        log = transform is not None and arguments.choice("transform", transform, ("log", "none")) == "log"
        if add is not None and not log:
            raise refusal("add-without-log", "{option.add} goes with {option.transform:log}.", "transform")
        if add is None:
            return cls(log)
        return cls(log, arguments.number("add", add))

    def covered(self, lower: Any, upper: Any, offset: Any) -> tuple[Any, Any]:
        return lower, upper

    def rate(self, value: Any, offset: Any) -> Any:
        return value

    def value_at(self, rate: Any, offset: Any) -> Any:
        return rate

    @property
    def logarithmic(self) -> bool:
        return self.log

    def to_scale(self, value: Any) -> Any:
        if not self.log:
            return value
        return np.log(value + self.add)

    def from_scale(self, scaled: Any) -> Any:
        if not self.log:
            return scaled
        with np.errstate(over="ignore"):
            return np.exp(scaled) - self.add

    def from_moments(self, mean: Any, variance: Any) -> tuple[Any, Any]:
        """On the log scale, take the values as lognormal, and return their geometric mean and their logs' variance.

        A lognormal with the mean m and the variance v has logs with the variance s^2 = log(1 + v / m^2), and the
        geometric mean m exp(-s^2 / 2).
        """
        if not self.log:
            return mean, variance
        shifted_mean = mean + self.add
        with np.errstate(invalid="ignore", divide="ignore"):
            variance_of_logs = np.log1p(variance / shifted_mean**2)
        return shifted_mean * np.exp(-variance_of_logs / 2) - self.add, variance_of_logs

    def variance(self, expected: Any, offset: Any) -> Any:
        """Return the variance of a mean of so many subjects, if that of one subject is 1."""
        return 1 / offset

    def pooled(self, value: Floats, offset: Floats, group: Array) -> Floats:
        """Return each group's mean on the working scale, weighted by the numbers of subjects, as an original value."""
        with np.errstate(invalid="ignore", divide="ignore"):
            sums = np.bincount(group, self.to_scale(value) * offset)
            means = self.from_scale(sums / np.bincount(group, offset))
        # A group of one entry keeps its value to the last digit, also where it has no logarithm.
        return np.where(np.bincount(group) == 1, np.bincount(group, value), means)

    def overall(self, value: Floats, offset: Floats) -> float:
        if not len(value):
            return math.nan
        one_group = np.zeros(len(value), int)
        return float(self.pooled(value, offset, one_group)[0])

    def in_words(self, value: float) -> str:
        """Return four significant digits, or all digits of a large number before its point."""
        if 1000 <= abs(value) < 1e12:
            return f"{value:,.0f}"
        return f"{value:.4g}"


ENDPOINTS: dict[str, Endpoint] = {endpoint.name: endpoint for endpoint in (COUNT, PROPORTION, Measurement())}


def named(name: str) -> Endpoint:
    """Return the endpoint of this name. A model's `kind` is such a name."""
    return ENDPOINTS[name]
