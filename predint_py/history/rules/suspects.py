"""A row that may be a summary, and how sure that is."""

from enum import IntEnum
from typing import NamedTuple

FEWEST_ROWS = 3  # a statistic of fewer proves little


class Evidence(IntEnum):
    POSSIBLE, LIKELY, PROVEN = range(3)


class Suspect(NamedTuple):
    row: int
    evidence: Evidence
    reason: str
    stands_out: bool = True  # by its numbers and its labels both, so that it cannot simply be checked as a result
