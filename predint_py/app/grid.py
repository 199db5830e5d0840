"""A table as it was read, a page at a time, with the fate of each row."""

import math
import re
from typing import Any, NamedTuple

import pandas as pd

from predint_py.app.reading import Reading

_PAGE_ROWS, _MOST_COLUMNS, _MOST_RUNS, _MOST_REASONS = 100, 60, 8, 12


class Row(NamedTuple):
    part: str  # the file and sheet
    line: str
    row: int  # 0 for one that is not in the table
    cells: list[str]
    content: str
    fate: str  # nothing while a refusal leaves it open
    reason: str


class Grid(NamedTuple):
    columns: list[str]
    more_columns: int
    rows: list[Row]
    several_parts: bool
    numbered: bool  # whether the chart, the findings or the refusal call a row by its number, which is not its line
    page: int
    pages: int
    refused: int  # the row that the refusal names, or 0


def cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def grid(reading: Reading, page: int | None) -> Grid | None:
    table, ledger = reading.table, reading.ledger
    if table is None:
        return None
    columns = list(range(table.shape[1]))
    if ledger is None:
        ledger = pd.DataFrame({"row": range(1, len(table) + 1)})
        ledger = ledger.assign(file="", sheet="", line=ledger["row"], fate="", reason="", content="")
    else:  # the columns that stacking adds are shown once, over their rows
        added = [name for name in ("file", "sheet") if name in table and set(table[name]) <= set(ledger[name])]
        columns = [place for place in columns if table.columns[place] not in added]
        ledger = ledger[(ledger["fate"] != "heading") | (ledger["reason"] != "the column names")]
    shown, pages = columns[:_MOST_COLUMNS], max(1, math.ceil(len(ledger) / _PAGE_ROWS))
    refused = int(named[1]) if (named := re.match(r"In row (\d+)", str(reading.problem))) else 0
    if page is None:
        page = int((ledger["row"] == refused).fillna(False).to_numpy(bool).argmax()) // _PAGE_ROWS if refused else 0
    page, rows = min(max(page, 0), pages - 1), []
    files = ledger["file"].nunique()
    excluded = {place: each.reason for each in reading.exclusions for place in each.places}
    for each in _with_bare_reasons(ledger.iloc[page * _PAGE_ROWS : (page + 1) * _PAGE_ROWS]).itertuples():
        row, fate, reason = 0 if pd.isna(each.row) else int(each.row), each.fate, each.reason
        if row and reading.problem:
            reason = excluded.get(reading.places[row - 1], "") if excluded else ""
            fate = "excluded" if reason else ""
        cells = [cell(table.iat[row - 1, place]) for place in shown] if row else []
        part = ", ".join(filter(None, [each.file * (files > 1), each.sheet and f"sheet {each.sheet}"]))
        rows.append(Row(part, cell(each.line) or cell(each.row), row, cells, each.content, fate, reason))
    several = len(ledger[["file", "sheet"]].drop_duplicates()) > 1
    unnamed = not (reading.recipe.cluster or reading.recipe.time or reading.problem or reading.check is not None)
    numbered = reading.ledger is not None and (unnamed or bool(re.match(r"In row \d+,", str(reading.problem))))
    headings = [str(table.columns[place]) for place in shown]
    return Grid(headings, len(columns) - len(shown), rows, several, numbered, page, pages, refused)


def _with_bare_reasons(ledger: pd.DataFrame) -> pd.DataFrame:
    """The user pointed at the row, and never saw the condition that names it."""
    return ledger.assign(reason=ledger["reason"].astype(str).str.replace(r"^exclude row=\d+: ", "", regex=True))


def left_out(reading: Reading) -> list[tuple[str, str, str]]:
    """The place, fate and reason of the rows that were not used, whichever page they are on."""
    if (ledger := reading.ledger) is None:
        return []
    several, found = ledger["file"].nunique() > 1, []
    ledger = _with_bare_reasons(ledger[~ledger["fate"].isin(["used", "heading"])])
    for (file, sheet, fate, reason), rows in ledger.groupby(["file", "sheet", "fate", "reason"], sort=False):
        word = "Line" if rows["line"].notna().all() else "Row"
        part = f" of sheet {sheet}" * bool(sheet) + f" of {file}" * several
        found.append((f"{word}{'s' * (len(rows) > 1)} {_in_runs(rows[word.lower()].dropna())}{part}", fate, reason))
    if len(found) > _MOST_REASONS:
        found[_MOST_REASONS:] = [("Further rows", "left out", "the table and the report list them all")]
    return found


def _in_runs(numbers: pd.Series) -> str:
    """Such as "1 to 10, 14"."""
    runs = numbers.groupby((numbers.diff() != 1).fillna(True).cumsum()).agg(["first", "last", "size"])
    listed = [
        f"{a}" if a == b else f"{a}{', ' if n == 2 else ' to '}{b}" for a, b, n in runs.head(_MOST_RUNS).to_numpy()
    ]
    more = runs["size"].iloc[_MOST_RUNS:].sum()
    return ", ".join(listed) + f" and {more:,} more" * bool(more)
