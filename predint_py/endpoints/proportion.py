"""Counts of events among a number of trials, such as 7 dead mice of 50."""

from dataclasses import dataclass
from typing import Any

from predint_py.endpoints.count import Count


@dataclass(frozen=True)
class Proportion(Count):
    """A count that cannot exceed its offset, which is the number of trials."""

    name = "proportion"
    offset_option = "size"
    new_offset_option = "new_size"
    default_model = "quasi-binomial"
    whole_offsets = True
    usual_per = 100.0

    def ceiling(self, offset: Any) -> Any:
        return offset

    def variance(self, expected: Any, offset: Any) -> Any:
        return expected * (1 - expected / offset)


PROPORTION = Proportion()
