"""Rows under a table that are its statistics, whatever they are called."""

from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.history.arithmetic import Block
from predint_py.history.suspects import FEWEST_ROWS, Evidence, Suspect

_CENTRAL = {"sum", "mean", "median", "sd"}
_STATISTICS = ("sum", "mean", "sd", "median", "se", "variance", "cv", "min", "max", "range", "n")
LIMITS = ("lower limit", "upper limit")


def has_mean_and_more(counts: Floats, tail: Floats) -> bool:
    """A quick test of what a footer without odd labels needs: the mean, and about the SD or the sum."""
    counts = counts[~np.isnan(counts)]
    if not len(counts) or not (np.abs(tail - counts.mean()) <= 0.5).any():
        return False
    return bool(
        (np.minimum(np.abs(tail - counts.std()), np.abs(tail - counts.sum())) <= 0.2 * counts.std() + 0.5).any()
    )


def _named(block: Block, tail: dict[int, Floats], statistics: Sequence[str]) -> dict[int, str]:
    named: dict[int, str] = {}
    for statistic in statistics:
        fitting = (row for row, numbers in tail.items() if row not in named and block.hits(numbers, statistic))
        if (row := next(fitting, None)) is not None:
            named[row] = statistic
    return named


def as_footer(block: Block, tail: dict[int, Floats], *, odd: bool) -> tuple[int, list[Suspect]]:
    """How many rows of `tail` are statistics of `block`, if enough are. `odd` says that all are labelled unlike it."""
    named = _named(block, tail, (*_STATISTICS[:3], *LIMITS, *_STATISTICS[3:]))
    if not {*named.values()} >= {*LIMITS}:  # one of so many possible limits could be chance
        named = _named(block, tail, _STATISTICS)
    found = {*named.values()}
    strong = [statistic for row, statistic in named.items() if not block.could_be_member(tail[row])]
    if odd and len(named) > 1 and (found & _CENTRAL or found >= {"min", "max"} or found >= {*LIMITS}):
        evidence = Evidence.PROVEN if strong and found & _CENTRAL and len(block) >= FEWEST_ROWS else Evidence.LIKELY
    elif not odd and "mean" in found and {"sd", "sum"} & {*strong} and len(block) > FEWEST_ROWS and min(tail) in named:
        evidence = Evidence.LIKELY
    elif odd and found == {"mean"} and len(tail) == 1 and len(block) > FEWEST_ROWS:
        evidence = Evidence.LIKELY if strong else Evidence.POSSIBLE
    else:
        return 0, []
    return len(named), [
        Suspect(row, evidence, f"it is the {named[row]} of the rows above", stands_out=odd and bool(strong))
        if row in named
        else Suspect(row, Evidence.LIKELY, "it stands among statistics of the rows above", stands_out=False)
        for row in tail
        if row >= min(named)
    ]
