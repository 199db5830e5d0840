"""Rule: a row under the heading that gives the units of the columns."""

import re
from collections.abc import Iterator

import pandas as pd

from predint_py.messages import Message
from predint_py.tables.rules.finding import Evidence, Finding
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import SAMPLED_ROWS
from predint_py.tables.spelling.cells import is_missing, is_uncounted, is_value

#: Text in brackets, a word or sign such as "n", "%" or "mg", or a ratio such as "mg/kg" or "per plate".
_UNIT = re.compile(
    r"[(\[][^\d<>]*[)\]]|n|no\.?|nr\.?|#|%|counts?|number|cfu|units?|[µμumk]?g|[µμumd]l|[µμmc]m|"
    r"(?!\d).*(?:[^\W\d_]{2}\s*/|\b[gu]/|\bper\b)\s*\w.*",
    re.I,
)
_DASHES = frozenset(["-", "--", "–", "—"])


def find_units_row(view: TableView) -> Iterator[Finding]:
    """Find a first row of a file or sheet that has no number, date or name of its own, but units or dashes."""
    for part in view.parts:
        if part.stop > part.start + 1 and _holds_units(view, part.start):
            yield Finding([part.start], Evidence.UNITS, Message("units-row", "a row of units"))


def _holds_units(view: TableView, row: int) -> bool:
    """Return whether a row gives the units of the columns, and is no row of data.

    It must have no number or date. Then any of these shows it: units in all columns of results; dashes and no result;
    or text in several columns that otherwise hold numbers or dates. A row with a name of its own must have units, and
    be labelled unlike the other rows.

    Text in place of a result, such as "lost", must not pass for a unit. So in new data, a row is kept if a column of
    results has text that is no known unit, and a named row needs text in several columns.
    """
    if _is_value(view.value_columns[0].column.cells.iloc[row]):
        return False
    columns = [column for column in view.columns if not column.is_place]
    texts = [column.text(row) for column in columns]
    if any(text and (is_value(text) or is_uncounted(text)) for text in texts):
        return False

    over_values = []  # The row's texts in the columns of numbers or dates.
    over_names = []  # Its texts in the other columns that are mostly filled, which hold names.
    for column, text in zip(columns, texts, strict=True):
        below = column.column.cells.iloc[row + 1 : row + SAMPLED_ROWS]
        if 2 * below.map(_is_value).sum() > len(below):
            over_values.append(text)
        elif below.notna().mean() > 0.5:
            over_names.append(text)
    over_results = [column.text(row) for column in view.value_columns]

    has_units = all(_UNIT.fullmatch(text) and not is_missing(text) for text in over_results)
    in_several = sum(not is_missing(text) for text in over_values) > 1
    has_name = any(text and text not in _DASHES and not _UNIT.fullmatch(text) for text in over_names)
    if has_name:
        return has_units and bool(view.unusual[row]) and (in_several or not view.is_new)
    lacks_results = all(is_missing(text) for text in over_results)
    only_dashes = lacks_results and bool(over_names) and _has_dash(view, row, over_names)
    may_hide_result = view.is_new and any(over_results)
    return has_units or only_dashes or (in_several and not may_hide_result)


def _has_dash(view: TableView, row: int, names: list[str]) -> bool:
    """Return whether the row has a dash among its `names` or in a column of numbers.

    The reader turns a dash among numbers into an empty cell, so the cells are also looked up as the file has them.
    """
    cells = list(names)
    for column in view.number_columns:
        cells.append(column.text(row))
        if written := column.column.written_by_row():
            cells.append(written.values[written.codes[row]])
    return not _DASHES.isdisjoint(cells)


def _is_value(cell: object) -> bool:
    return not pd.isna(cell) and is_value(cell)
