"""Leaving proven summaries out of a table as it is read. Shaping, which knows the columns' roles, judges the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py.messages import Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.layout.stacking import PLACES, CellTable
from predint_py.tables.ledger import SUMMARY, harmless
from predint_py.tables.names import matches
from predint_py.tables.rules.finding import Evidence
from predint_py.tables.rules.policy import READING_RULES, apply_rules
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import SAMPLED_ROWS


def without_summaries(
    table: CellTable, frame: pd.DataFrame, wanted: Sequence[Any], dose: Any
) -> tuple[CellTable, list[str]]:
    """Return the table without its proven summaries, and a warning about them.

    The table's `suspects` keep the findings about other rows, since those may rest on the rows that are now gone.
    `dose` names a study's column of doses.
    """
    numeric = [place for place in range(frame.shape[1]) if _holds_numbers(frame.iloc[:, place])]
    places = dict.fromkeys(place for name in wanted for place in matches(table.names, name) if place in numeric)
    ledger, in_ledger = table.ledger, np.flatnonzero(table.ledger.row)
    view = TableView(
        frame, list(places) or numeric, None, table.parts(), ledger.line[in_ledger], dose=dose, roles_known=False
    )
    findings = apply_rules(view, READING_RULES) if numeric else []
    proven = np.zeros(len(frame), bool)
    for rows, _, reason in (finding for finding in findings[::-1] if finding.evidence is Evidence.PROVEN):
        ledger, proven[rows] = ledger.marked(in_ledger[rows], harmless(SUMMARY, reason)), True
    if not proven.any() or proven.all():
        return table, []
    written = [column for name, column in zip(table.names, table.columns, strict=True) if name not in PLACES]
    content = {
        int(in_ledger[row]): ledgers.as_content(column.values[column.codes[row]] for column in written)
        for row in np.flatnonzero(proven)
    }
    warning = Message(
        "summary-row-left-out",
        "Left out as a totals or summary row: {places} ({content!r}). {option.totals:keep} keeps it.",
        places=ledgers.places(ledger, np.isin(np.arange(len(ledger)), [*content])),
        content=content[min(content)][:40],
    )
    position = np.cumsum(~proven) - 1
    suspects = {
        int(position[row]): (evidence, reason)
        for rows, evidence, reason in findings[::-1]
        for row in rows
        if not proven[row] and evidence > Evidence.WEAK
    }
    rest = table.without(np.flatnonzero(proven), replace(ledger, content=ledger.content | content))
    return rest._replace(suspects=suspects), [warning]


def _holds_numbers(values: pd.Series) -> bool:
    if values.dtype != object:
        return bool(values.dtype.kind in "iuf" and values.notna().any())
    sample = values.dropna().head(10 * SAMPLED_ROWS)
    return bool(2 * sum(isinstance(cell, int | float) for cell in sample) >= len(sample))
