"""What a rule returns: some rows, how strong the evidence against them is, and the reason."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from predint_py.messages import Message


class Evidence(IntEnum):
    """How sure it is that a row is no data. Where rules disagree about a row, the highest counts."""

    WEAK = 1  # Its numbers or its place would suit a summary, but chance could explain that.
    LIKELY = 2  # It is probably a summary, but it could be an extreme result.
    LABEL_ONLY = 3  # Its label says only "Total" or the like, and its numbers do not bear that out.
    STRONG = 4  # It is a sum or a statistic of other rows, in several columns or groups, or under an unusual label.
    PROVEN = 5  # Its numbers and its label both leave no doubt.
    UNITS = 6  # It holds the units of the columns, and no number.


class Finding(NamedTuple):
    """Rows that are no data for one and the same reason."""

    rows: Sequence[int]  # Positions in the table, counted from 0.
    evidence: Evidence
    reason: str  # A clause about one such row, such as "it is the sum of the rows above".


def is_statistic(statistic: str) -> Message:
    """Return the reason for a row that is the sum, the mean or another statistic of other rows."""
    return Message("is-statistic", "it is the {statistic} of other rows", statistic=statistic)
