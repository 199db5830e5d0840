"""Leaving proven summaries out of a table as it is read. Shaping, which knows the columns' roles, judges the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables import ledger as ledgers
from predint_py.tables.layout.stacking import PLACES, CellTable
from predint_py.tables.ledger import SUMMARY, harmless
from predint_py.tables.names import positions_of
from predint_py.tables.rules.fates import READING_RULES, apply_rules
from predint_py.tables.rules.finding import Evidence, Finding
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import SAMPLED_ROWS
from predint_py.tables.table import Table


def without_summaries(
    table: CellTable, frame: pd.DataFrame, wanted: Sequence[Any], dose: Any
) -> tuple[CellTable, list[str]]:
    """Return the table without its proven summaries, and a warning about them.

    The table's `suspects` keep the findings about other rows, since those may rest on the rows that are now gone.
    `frame` is the same table with typed columns, `wanted` names the columns that will be used, and `dose` a study's
    column of doses. Nothing is left out if that would leave no row.
    """
    findings = _findings(table, frame, wanted, dose)
    in_ledger = np.flatnonzero(table.ledger.row)  # The position in the ledger of each row of the table.
    ledger = table.ledger
    proven = np.zeros(len(frame), bool)
    for finding in reversed(findings):  # In this order, the first finding about a row has the last word.
        if finding.evidence is Evidence.PROVEN:
            ledger = ledger.marked(in_ledger[finding.rows], harmless(SUMMARY, finding.reason))
            proven[finding.rows] = True
    if not proven.any() or proven.all():
        return table, []

    summaries = np.flatnonzero(proven)
    from_files = [column for name, column in zip(table.names, table.columns, strict=True) if name not in PLACES]
    content = {}
    for row in summaries:
        content[int(in_ledger[row])] = ledgers.as_content(values[codes[row]] for codes, values in from_files)
    warning = Message(
        "summary-row-left-out",
        "Left out as a totals or summary row: {places} ({content!r}). {option.totals:keep} keeps it.",
        places=ledgers.places(ledger, np.isin(np.arange(len(ledger)), in_ledger[summaries])),
        content=content[min(content)][:40],
    )
    rest = table.without(summaries, replace(ledger, content=ledger.content | content))
    return rest._replace(suspects=_suspects(findings, proven)), [warning]


def _findings(table: CellTable, frame: pd.DataFrame, wanted: Sequence[Any], dose: Any) -> list[Finding]:
    """Apply the rules to the wanted columns of numbers, or to all columns of numbers if none of them is wanted."""
    numeric = [position for position in range(frame.shape[1]) if _holds_numbers(frame.iloc[:, position])]
    if not numeric:
        return []
    judged = [position for position in dict.fromkeys(positions_of(table.names, wanted)) if position in numeric]
    lines = table.ledger.line[table.ledger.row > 0]
    view = TableView(Table(frame), judged or numeric, None, table.parts(), lines, dose=dose, roles_known=False)
    return apply_rules(view, READING_RULES)


def _suspects(findings: list[Finding], left_out: Array) -> dict[int, tuple[Evidence, str]]:
    """Return the evidence and the reason against each row that stays, by its position among those that stay.

    Of several findings about a row, the first is kept. Weak findings are not kept.
    """
    new_position = np.cumsum(~left_out) - 1
    suspects = {}
    for finding in reversed(findings):
        if finding.evidence > Evidence.WEAK:
            for row in finding.rows:
                if not left_out[row]:
                    suspects[int(new_position[row])] = finding.evidence, finding.reason
    return suspects


def _holds_numbers(values: pd.Series) -> bool:
    """Return whether a column has numbers, and at most as many texts as numbers among its first cells."""
    if values.dtype != object:
        return bool(values.dtype.kind in "iuf" and values.notna().any())
    sample = values.dropna().head(10 * SAMPLED_ROWS)
    return bool(2 * sum(isinstance(cell, int | float) for cell in sample) >= len(sample))
