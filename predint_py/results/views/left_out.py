"""A ledger, folded for people to read."""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.present import DisplayTable
from predint_py.present.report.view import Account
from predint_py.tables.ledger import HEADING, NOT_SELECTED, USED, part_name
from predint_py.tables.shaping.shape import Observations

_MOST_RANGES = 200  # of rows that were not selected, whose condition names them all


def account(shaped: Observations, line: str, *, with_headings: bool = True) -> Account:
    """Return the rows that were not used. Those of one sheet and reason share a line, unless their content is known."""
    ledger, rows = shaped.ledger, []
    shown = ~ledger.having(fate=USED)
    places = np.flatnonzero(shown if with_headings else shown & ~ledger.having(fate=HEADING))
    alone = np.where(np.isin(places, list(ledger.content)), places, -1)
    keys = pd.DataFrame({"part": ledger.part[places], "entry": ledger.entry[places], "alone": alone})
    for own in sorted(keys.groupby(list(keys.columns)).indices.values(), key=min):
        first, entry = places[own[0]], ledger.entries[ledger.entry[places[own[0]]]]
        word, numbers = ("line", ledger.line[places[own]]) if ledger.line[first] else ("row", ledger.row[places[own]])
        ranges = _ranges(numbers, _MOST_RANGES if entry.fate == NOT_SELECTED else len(numbers))
        if numbers.all():
            where = f"{word}s {ranges}" if len(own) > 1 else f"{word} {ranges}"
        elif len(own) == np.count_nonzero(ledger.part == ledger.part[first]):
            where = "all"
        else:
            where = "not known"
        source = part_name(ledger.parts[ledger.part[first]]) or "the table"
        by = "inferred" if entry.inferred else "asked for"
        rows.append((source, where, len(own), entry.fate, entry.reason, by, ledger.content.get(int(first), "")))
    headings = ("In", "Where", "Rows", "Fate", "Reason", "Decision", "Content")
    return Account(line, DisplayTable.of(zip(headings, zip(*rows, strict=True), strict=False)).without_empty_columns())


def _ranges(numbers: Array, most: int) -> str:
    """Return numbers in order as at most so many ranges, such as "3–7, 12"."""
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    ends = list(zip(numbers[np.r_[0, breaks + 1]].tolist(), numbers[np.r_[breaks, -1]].tolist(), strict=True))
    texts = [f"{first}–{last}" if last > first else str(first) for first, last in ends[:most]]
    return ", ".join(texts) + f" and further ones up to {numbers[-1]}" * (len(ends) > most)
