"""Counts of events over some exposure, such as colonies on three plates or falls in 900 bed days."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.endpoints.base import Endpoint


@dataclass(frozen=True)
class Count(Endpoint):
    """A whole number from 0 up, whose mean grows in proportion to its offset."""

    name: ClassVar[str] = "count"
    family = "discrete"
    value_option = "count"
    offset_option: ClassVar[str] = "offset"
    new_offset_option: ClassVar[str] = "new_offset"
    default_model: ClassVar[str | None] = "quasi-poisson"
    methods = ("calibrated", "predictive", "simple", "c-chart", "u-chart", "laney-u-chart", "mean-sd")
    whole_offsets: ClassVar[bool] = False

    def covered(self, lower: Any, upper: Any, offset: Any) -> tuple[Any, Any]:
        # Adding 0 turns the negative zero that rounding up can give into a plain one.
        return self.clip(np.ceil(lower), offset) + 0.0, self.clip(np.floor(upper), offset) + 0.0

    def rate(self, value: Any, offset: Any) -> Any:
        return value / offset

    def value_at(self, rate: Any, offset: Any) -> Any:
        return rate * offset

    def variance(self, expected: Any, offset: Any) -> Any:
        return expected

    def pooled(self, value: Floats, offset: Floats, group: Array) -> Floats:
        return np.bincount(group, value).astype(float)

    def overall(self, value: Floats, offset: Floats) -> float:
        return float(value.sum())

    def column(self, values: Any) -> Any:
        return whole_numbers(values)

    def in_words(self, value: float) -> str:
        return f"{value:,.0f}"

    def expected_in_words(self, value: float) -> str:
        return f"{value:,.1f} are"


def whole_numbers(values: Any) -> Any:
    """Return the values as a column of integers, of which some may be missing."""
    import pandas as pd  # A short R script needs the endpoints, but not pandas.

    values = np.asarray(values, dtype=float)
    absent = ~(np.abs(values) < 2**62)
    return pd.arrays.IntegerArray(np.where(absent, 0, values).astype(np.int64), absent)


COUNT = Count()
