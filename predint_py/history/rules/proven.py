"""Leaving proven summaries out of a table as it is read. Shaping, which knows the counts' column, judges the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py.history import ledger as ledgers
from predint_py.history.layout.stacking import PLACES, CellTable
from predint_py.history.ledger import SUMMARY, Entry
from predint_py.history.rules.summaries import find_summaries
from predint_py.history.rules.suspects import Evidence
from predint_py.tables.names import matches

_SAMPLED = 2000


def without_summaries(table: CellTable, frame: pd.DataFrame, wanted: Sequence[Any]) -> tuple[CellTable, list[str]]:
    """The table with its `suspects`, which only the rows left out give away; and a warning."""
    numeric = [place for place in range(frame.shape[1]) if _holds_numbers(frame.iloc[:, place])]
    keys = [place for name in wanted for place in matches(table.names, name) if place in numeric]
    suspects = find_summaries(frame, list(dict.fromkeys(keys)) or numeric, table.parts())
    proven = [each for each in suspects if each.evidence == Evidence.PROVEN]
    if not proven or len(proven) == len(frame):
        return table, []
    ledger, rows = table.ledger, np.array([each.row for each in proven])
    at = np.flatnonzero(ledger.row)[rows]
    reasons = np.array([each.reason for each in proven], dtype=object)
    for reason in dict.fromkeys(reasons):
        ledger = ledger.marked(at[reasons == reason], Entry(SUMMARY, reason, True))
    written = [column for name, column in zip(table.names, table.columns, strict=True) if name not in PLACES]
    content = {
        place: ledgers.as_content(column.values[column.codes[row]] for column in written)
        for place, row in zip(at.tolist(), rows, strict=True)
    }
    where = ledgers.places(ledger, np.isin(np.arange(len(ledger)), at))
    finding = "a totals or summary row, left out (totals='keep' keeps it)"
    warning = f"{where[0].upper()}{where[1:]} ({content[at[0]][:40]!r}): {finding}."
    beside = {
        each.row - int((rows < each.row).sum()): each.reason
        for each in suspects
        if each.evidence == Evidence.LIKELY and not each.stands_out
    }
    return table.without(rows, replace(ledger, content=ledger.content | content))._replace(suspects=beside), [warning]


def _holds_numbers(values: pd.Series) -> bool:
    if values.dtype != object:
        return bool(values.dtype.kind in "iuf" and values.notna().any())
    return bool(
        2 * values.head(_SAMPLED).map(lambda cell: isinstance(cell, int | float) and cell == cell).sum()
        >= min(values.count(), _SAMPLED)
    )
