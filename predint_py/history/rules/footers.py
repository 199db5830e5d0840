"""Rows under a table that are its statistics, whatever they are called.

The evidence is how much likelier their numbers are in a footer than in further rows of data.
"""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.history.rules.arithmetic import Block
from predint_py.history.rules.summary_words import meanings
from predint_py.history.rules.suspects import FEWEST_ROWS, Evidence, Suspect

LIMITS = ("lower limit", "upper limit")
#: About how often a footer's row is each statistic in one given form; in the order in which they are tried.
_SHARES = {
    "sum": 0.2, "mean": 0.3, "sd": 0.2, **dict.fromkeys(LIMITS, 0.02), "median": 0.04, "min": 0.05, "max": 0.05,
    "n": 0.04, "se": 0.02, "cv": 0.02, "variance": 0.01, "range": 0.01,
}  # fmt: skip
_COMMON = ("sum", "mean", "sd", "n", "min", "max", "median")
_OTHER_SHARE = 0.1
_RARE = 10  # smaller counts often equal a statistic by chance
#: The least ratio for each degree of evidence, where the rows are labelled unlike the data and where they are not.
_ODD = {Evidence.PROVEN: 1000, Evidence.LIKELY: 50, Evidence.POSSIBLE: 5}
_PLAIN = {Evidence.LIKELY: 1000}


def has_mean_and_more(counts: Floats, tail: Floats) -> bool:
    """A quick test of what a footer without odd labels needs: the mean, and about the SD or the sum."""
    counts = counts[~np.isnan(counts)]
    if not len(counts) or not (np.abs(tail - counts.mean()) <= 0.5).any():
        return False
    sd = counts.std()
    if (np.abs(tail - counts.sum()) <= 0.5).any() and counts.sum() >= _RARE:
        return True
    # Small whole numbers prove nothing where data could well be as small as the SD.
    telling = (tail % 1 > 0).any() or counts.mean() > min(2 * sd, 2 * _RARE)
    return bool(telling and (np.abs(tail - sd) <= 0.2 * sd + 0.5).any())


def as_footer(block: Block, tail: dict[int, Floats], *, odd: bool) -> tuple[float, list[Suspect]]:
    """The evidence that the rows of `tail` are statistics of `block`. `odd` says that all are labelled unlike it."""
    if len(block) < FEWEST_ROWS:
        return 0, []
    named = _named(block, tail, list(_SHARES))
    if len({*named.values()} & {*LIMITS}) == 1:  # one of so many possible limits could be chance
        named = _named(block, tail, [name for name in _SHARES if name not in LIMITS])
    alone = len(named) == 1  # a lone sum has rules of its own
    if not named or (alone and "mean" not in named.values()):
        return 0, []
    if not odd and not ("mean" in named.values() and {"sd", "sum"} & {*named.values()}):
        return 0, []
    ratio = math.prod(_SHARES[statistic] / block.chance(tail[row], statistic) for row, statistic in named.items())
    ratio *= _OTHER_SHARE ** sum(row not in named for row in tail if row < max(named) or not odd)
    evidence = next((degree for degree, least in (_ODD if odd else _PLAIN).items() if ratio >= least), None)
    if evidence is None:
        return 0, []
    evidence = min(evidence, Evidence.LIKELY) if alone else evidence
    stands_out = odd and evidence > Evidence.POSSIBLE
    among = min(evidence, Evidence.LIKELY), "it stands among statistics of the rows above"
    return ratio, [
        Suspect(row, evidence, f"it is the {named[row]} of the rows above", stands_out)
        if row in named
        else Suspect(row, *among, stands_out=False)
        for row in tail
        if row >= min(named)
    ]


def as_stragglers(block: Block, tail: dict[int, Floats], labels: list[str], *, apart: bool) -> list[Suspect]:
    """For rows that only their `labels` set off. `apart` says that a blank line or a summary does so too."""
    named = _named(block, tail, _COMMON)
    words = [meaning for label in labels for meaning in meanings(label)]
    ratio = math.prod(_SHARES[name] / block.chance(tail[row], name) for row, name in named.items())
    large = any((tail[row] >= _RARE).any() for row in named)
    short = all(len(label.split()) == 1 for label in labels)  # a long name is more often that of a study
    sure = any((short and name in words) or block.hits(tail[row], name) > 2 for row, name in named.items())
    sure |= large and ({*named.values()} == {"min", "max"} or ratio >= (2 if short else 50))
    if sure and len(named) == len(tail):
        return [Suspect(row, Evidence.LIKELY, f"it is the {named[row]} of the rows above", False) for row in tail]
    evidence = Evidence.LIKELY if apart or (sure and len(tail) > 2) else Evidence.POSSIBLE
    return [Suspect(row, evidence, "it stands under rows that all have a code", stands_out=False) for row in tail]


def _named(block: Block, tail: dict[int, Floats], statistics: Sequence[str]) -> dict[int, str]:
    named: dict[int, str] = {}
    candidates = {row: block.candidates(numbers) for row, numbers in tail.items()}
    for statistic in statistics:
        open_rows = (row for row in tail if row not in named and statistic in candidates[row])
        fitting = (row for row in open_rows if block.hits(tail[row], statistic))
        if (row := next(fitting, None)) is not None:
            named[row] = statistic
    return named
