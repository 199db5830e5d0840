"""Rule: a row under the heading that gives the units of the columns."""

import re
from collections.abc import Iterator

import pandas as pd

from predint_py.messages import Message
from predint_py.tables.layout.stacking import PLACES
from predint_py.tables.origin import by_row
from predint_py.tables.rules.finding import Evidence, Finding
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import SAMPLED_ROWS
from predint_py.tables.spelling.cells import is_missing, is_uncounted, is_value

_UNIT = re.compile(
    r"[(\[][^\d<>]*[)\]]|n|no\.?|nr\.?|#|%|counts?|number|cfu|units?|[µμumk]?g|[µμumd]l|[µμmc]m|"
    r"(?!\d).*(?:[^\W\d_]{2}\s*/|\b[gu]/|\bper\b)\s*\w.*",
    re.I,
)
_DASHES = frozenset(["-", "--", "–", "—"])


def find_units_row(table: TableView) -> Iterator[Finding]:
    """Find a first row without any number, date or name of its own, whose cells are units or dashes.

    Text in place of a result, such as "lost", must not pass for a unit. New data are held to that more strictly.
    """
    values = table.number_columns[: len(table.number_columns) - table.has_offset]
    columns = [column for column in table.columns if column.values.name not in PLACES]
    for row in (part.start for part in table.parts if part.stop > part.start + 1):
        if _is_value(values[0].values.iloc[row]):
            continue
        if any(text and (is_value(text) or is_uncounted(text)) for text in (column.text(row) for column in columns)):
            continue
        below = {column: column.values.iloc[row + 1 : row + SAMPLED_ROWS] for column in columns}
        typed = [column for column in columns if 2 * below[column].map(_is_value).sum() > len(below[column])]
        names = [column.text(row) for column in columns if column not in typed and below[column].notna().mean() > 0.5]
        nameless = all(not name or name in _DASHES or _UNIT.fullmatch(name) for name in names)
        own = [column.text(row) for column in values]
        has_units = all(_UNIT.fullmatch(text) and not is_missing(text) for text in own)
        in_several = sum(not is_missing(column.text(row)) for column in typed) > 1
        if nameless:
            only_dashes = all(map(is_missing, own)) and bool(names) and _has_dash(table, row, names)
            is_units = has_units or only_dashes or (in_several and not (table.is_new and any(own)))
        else:
            is_units = has_units and bool(table.unusual[row]) and (in_several or not table.is_new)
        if is_units:
            yield Finding([row], Evidence.UNITS, Message("units-row", "a row of units"))


def _has_dash(table: TableView, row: int, names: list[str]) -> bool:
    """Return whether the row has a dash, also where reading has turned it into an empty cell."""
    written = (by_row(column.values) for column in table.number_columns)
    cells = [*names, *(column.text(row) for column in table.number_columns)]
    return not _DASHES.isdisjoint([*cells, *(each.values[each.codes[row]] for each in written if each)])


def _is_value(cell: object) -> bool:
    return not pd.isna(cell) and is_value(cell)
