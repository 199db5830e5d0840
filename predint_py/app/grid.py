"""A table as it was read, a page at a time, with the fate of each row."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

from predint_py._vocabulary import EXCLUDED
from predint_py.app.exclusions import cell
from predint_py.app.reading import Reading
from predint_py.app.wording import fields_of
from predint_py.messages import Row, Wording
from predint_py.tables.ledger import HEADING, NOT_SELECTED, USED

_PAGE_ROWS, _MOST_COLUMNS, _MOST_RUNS, _MOST_REASONS = 100, 60, 8, 12


class GridRow(NamedTuple):
    """One line of the user's file, as the page shows it."""

    part: str  # The file and the sheet.
    line: str
    row: int  # It is 0 for a line that is not in the table, such as a title.
    cells: list[str]
    content: str  # The text of such a line.
    fate: str  # It is empty while a refusal leaves it open.
    reason: str


class Grid(NamedTuple):
    """One page of a table's lines, with its headings."""

    columns: list[str]
    more_columns: int
    rows: list[GridRow]
    several_parts: bool
    numbered: bool  # Whether the chart, the findings or the refusal call a row by its number, which is not its line.
    page: int
    pages: int
    refused: list[int]  # The rows that the refusal names.


class LeftOut(NamedTuple):
    """Lines that were left out for the same reason."""

    place: str
    fate: str
    reason: str


def grid(reading: Reading, page: int | None, wording: Wording) -> Grid | None:
    """Return one page of the table. By default it is the page with the first row that is refused."""
    if (table := reading.table) is None or reading.ledger is None:
        return None
    ledger, columns = _lines_and_columns(table, reading.ledger)
    named = fields_of(reading.problem or "", Row, wording)
    refused = [row.number for row in named]
    if page is None:
        page = int(ledger["row"].isin(refused).to_numpy(bool).argmax()) // _PAGE_ROWS if refused else 0
    pages = max(1, math.ceil(len(ledger) / _PAGE_ROWS))
    page, shown, rows = min(max(page, 0), pages - 1), columns[:_MOST_COLUMNS], []
    several_files = ledger["file"].nunique() > 1
    for line in ledger.iloc[page * _PAGE_ROWS : (page + 1) * _PAGE_ROWS].itertuples():
        row = 0 if pd.isna(line.row) else int(line.row)
        fate, reason = ("", "") if row and reading.problem else (line.fate, _reason(line, wording))
        if row in reading.reasons and fate in ("", EXCLUDED):
            fate, reason = EXCLUDED, reading.reasons[row]
        cells = [cell(table.iat[row - 1, column]) for column in shown] if row else []
        part = ", ".join(_parts(line, several_files))
        rows.append(GridRow(part, cell(line.line) or cell(line.row), row, cells, line.content, fate, reason))
    unnamed = not (reading.recipe.cluster or reading.recipe.time or reading.problem or reading.judged)
    return Grid(
        columns=[str(table.columns[column]) for column in shown],
        more_columns=len(columns) - len(shown),
        rows=rows,
        several_parts=len(ledger[["file", "sheet"]].drop_duplicates()) > 1,
        numbered=unnamed or not all(row.line for row in named),
        page=page,
        pages=pages,
        refused=refused,
    )


def _lines_and_columns(table: pd.DataFrame, ledger: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """Return the ledger's lines that the grid shows, and the positions of its columns."""
    columns = list(range(table.shape[1]))
    # The columns that stacking adds are shown once, over their rows. The headings are the grid's own.
    added = [name for name in ("file", "sheet") if name in table and set(table[name]) <= set(ledger[name])]
    return ledger[ledger["fate"] != HEADING], [column for column in columns if table.columns[column] not in added]


def left_out(reading: Reading, wording: Wording) -> list[LeftOut]:
    """Return the rows that were not used, whichever page they are on. Those with the same reason stand together."""
    if (ledger := reading.ledger) is None:
        return []
    several_files, groups, rendered = ledger["file"].nunique() > 1, defaultdict(list), {}
    for line in ledger[~ledger["fate"].isin([USED, HEADING])].itertuples():
        if line.reason not in rendered:
            rendered[line.reason] = _reason(line, wording)
        own = reading.reasons.get(line.row) if line.fate == EXCLUDED else None
        word, number = ("Row", line.row) if pd.isna(line.line) else ("Line", line.line)
        part = "".join(f" of {name}" for name in reversed(_parts(line, several_files)))
        groups[word, part, line.fate, own or rendered[line.reason]].append(number)
    found = []
    for (word, part, fate, reason), numbers in list(groups.items())[:_MOST_REASONS]:
        lines = word if len(numbers) == 1 else f"{word}s"
        found.append(LeftOut(f"{lines} {_in_runs(pd.Series(numbers).dropna())}{part}", fate, reason))
    if len(groups) > _MOST_REASONS:
        found.append(LeftOut("Further rows", "left out", "the table and the report list them all"))
    return found


def _parts(line: Any, several_files: bool) -> list[str]:
    """Return the file and the sheet of a line of the ledger, as far as they need naming."""
    parts = [line.file] if several_files else []
    return [*parts, f"sheet {line.sheet}"] if line.sheet else parts


def _reason(line: Any, wording: Wording) -> str:
    """Return why a line of the ledger has its fate. The ledger names the condition that a row failed to meet."""
    reason = wording.render(line.reason)
    by_condition = line.fate == NOT_SELECTED and not pd.isna(line.row) and not line.inferred
    return f"it is not among the rows {reason}" if by_condition else reason


def _in_runs(numbers: pd.Series) -> str:
    """Return numbers in short, such as "1 to 10, 14"."""
    runs = numbers.groupby((numbers.diff() != 1).fillna(True).cumsum()).agg(["first", "last", "size"])
    listed = [
        f"{first}" if size == 1 else f"{first}{', ' if size == 2 else ' to '}{last}"
        for first, last, size in runs.head(_MOST_RUNS).to_numpy()
    ]
    more = runs["size"].iloc[_MOST_RUNS:].sum()
    return f"{', '.join(listed)} and {more:,} more" if more else ", ".join(listed)
