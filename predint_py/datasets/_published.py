"""Figures from published tables."""

from itertools import repeat
from random import Random

import pandas as pd

#: For each number of revertants, how many control groups had it.
_TARONE = {
    10: 2, 13: 1, 14: 2, 15: 2, 16: 3, 17: 4, 18: 1, 19: 4, 20: 6, 21: 6, 22: 2, 23: 4, 24: 1, 26: 2, 27: 2,
    28: 2, 29: 5, 31: 1, 32: 1, 33: 1, 34: 2, 35: 2, 37: 2, 38: 1, 39: 3, 40: 1, 44: 1, 46: 1, 47: 1,
}  # fmt: skip


def tarone() -> pd.DataFrame:
    """The 66 Ames-test control groups of Tarone (1982, Biometrics 38:457-462, table 3), strain TA1537.

    The columns are `revertants` and `plates` (always 3). The published table has no time order: the rows come in
    a fixed shuffled order, and trends in them mean nothing.
    """
    counts: list[int] = []
    for count, groups in _TARONE.items():
        counts.extend(repeat(count, groups))
    stream = Random(1982)  # Its random() is promised to stay the same in every Python, and its shuffle() is not.
    shuffled = sorted(counts, key=lambda _: stream.random())
    return pd.DataFrame({"revertants": shuffled, "plates": 3})


def mortality() -> pd.DataFrame:
    """`dead` and `alive` in ten control groups of 50 mice of the National Toxicology Program.

    From Menssen and Schaarschmidt (2019, Statistics in Medicine 38:2652-2663, supplement, table 1).
    """
    dead = [15, 10, 12, 12, 13, 11, 19, 11, 14, 21]
    return pd.DataFrame({"dead": dead, "alive": [50 - count for count in dead]})
