"""A ledger, folded for people to read."""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.present import DisplayTable
from predint_py.tables.ledger import HEADING, NOT_SELECTED, USED, Ledger, part_name
from predint_py.tables.observations import Observations

#: Rows that were not selected are listed in at most so many ranges, since their condition names them all.
_MOST_RANGES = 200


def rows_left_out(data: Observations, *, with_headings: bool = True) -> DisplayTable:
    """Return the rows that were not used. Those of one sheet and reason share a line, unless their content is known."""
    ledger = data.ledger
    is_listed = ~ledger.having(fate=USED)
    if not with_headings:
        is_listed &= ~ledger.having(fate=HEADING)
    places = np.flatnonzero(is_listed)
    alone = np.where(np.isin(places, list(ledger.content)), places, -1)
    keys = pd.DataFrame({"part": ledger.part[places], "entry": ledger.entry[places], "alone": alone})
    groups = sorted(keys.groupby(list(keys.columns)).indices.values(), key=min)

    columns: dict[str, list[object]] = {}
    for members in groups:
        for heading, cell in _line(ledger, places[members]).items():
            columns.setdefault(heading, []).append(cell)
    return DisplayTable.of(columns).without_empty_columns()


def _line(ledger: Ledger, places: Array) -> dict[str, object]:
    """Return the cells of one line, for rows of the ledger that share their sheet and their reason."""
    first = places[0]
    entry = ledger.entries[ledger.entry[first]]
    return {
        "In": part_name(ledger.parts[ledger.part[first]]) or "the table",
        "Where": _where(ledger, places, _MOST_RANGES if entry.fate == NOT_SELECTED else len(places)),
        "Rows": len(places),
        "Fate": entry.fate,
        "Reason": entry.reason,
        "Decision": "inferred" if entry.inferred else "asked for",
        "Content": ledger.content.get(int(first), ""),
    }


def _where(ledger: Ledger, places: Array, most_ranges: int) -> str:
    """Return where rows stand: by the lines of their file if those are known, and otherwise by the table's rows."""
    word, numbers = "row", ledger.row[places]
    if ledger.line[places[0]]:
        word, numbers = "line", ledger.line[places]
    if numbers.all():  # 0 stands for a row that has no number.
        if len(places) > 1:
            word += "s"
        return f"{word} {_ranges(numbers, most_ranges)}"
    is_whole_sheet = len(places) == np.count_nonzero(ledger.part == ledger.part[places[0]])
    return "all" if is_whole_sheet else "not known"


def _ranges(numbers: Array, most: int) -> str:
    """Return numbers in order as at most so many ranges, such as "3–7, 12"."""
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    starts = numbers[np.r_[0, breaks + 1]].tolist()
    ends = numbers[np.r_[breaks, -1]].tolist()
    texts = []
    for first, last in zip(starts[:most], ends[:most], strict=True):
        texts.append(f"{first}–{last}" if last > first else str(first))
    text = ", ".join(texts)
    if len(starts) > most:
        text += f" and further ones up to {numbers[-1]}"
    return text
