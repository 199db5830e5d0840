"""Measurements, such as body weights or the concentration of calcium."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.endpoints.base import Endpoint
from predint_py.errors import refusal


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
    methods = ("predictive", "calibrated", "mean-sd", "individuals")
    whole_offsets = True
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
        return cls(log, 0.0 if add is None else arguments.number("add", add))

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
        return np.log(value + self.add) if self.log else value

    def from_scale(self, scaled: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(scaled) - self.add if self.log else scaled

    def from_moments(self, mean: Any, variance: Any) -> tuple[Any, Any]:
        if not self.log:
            return mean, variance
        with np.errstate(invalid="ignore", divide="ignore"):  # These are the moments of a lognormal distribution.
            log_variance = np.log1p(variance / (mean + self.add) ** 2)
        return (mean + self.add) * np.exp(-log_variance / 2) - self.add, log_variance

    def variance(self, expected: Any, offset: Any) -> Any:
        return 1 / offset

    def pooled(self, value: Floats, offset: Floats, group: Array) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            means = self.from_scale(np.bincount(group, self.to_scale(value) * offset) / np.bincount(group, offset))
        # A group of one entry keeps its value to the last digit, also where it has no logarithm.
        return np.where(np.bincount(group) == 1, np.bincount(group, value), means)

    def overall(self, value: Floats, offset: Floats) -> float:
        return float(self.pooled(value, offset, np.zeros(len(value), int))[0]) if len(value) else math.nan

    def in_words(self, value: float) -> str:
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
