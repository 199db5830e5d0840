"""Rule: a row whose value is a formula over its own column, in a workbook that was saved without calculating."""

import re
from collections.abc import Iterator

import numpy as np

from predint_py.messages import Message
from predint_py.tables.rules.finding import Evidence, Finding
from predint_py.tables.rules.table_view import TableView

#: Such as =SUM(B2:B13), or =SUM([.B2:.B13]) in an OpenDocument file.
_OVER_ONE_COLUMN = re.compile(r"=.*?[A-Z]\(\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\$?\d+")


def find_formulas(view: TableView) -> Iterator[Finding]:
    """Find the rows that have a formula over a range of one column in place of a number.

    A row that is labelled like the rows of data is spared, since a result may be entered as a sum of other cells.
    """
    for column in view.number_columns:
        if not column.is_text:
            continue
        formulas = [code for code, text in enumerate(column.texts) if _OVER_ONE_COLUMN.match(text)]
        for row in np.flatnonzero(np.isin(column.codes, formulas)).tolist():
            if view.unusual[row] or row in view.summary_labels or not view.label_columns:
                reason = Message("has-formula", "it has the formula {formula}", formula=column.text(row))
                yield Finding([row], Evidence.PROVEN, reason)
