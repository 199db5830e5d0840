"""`Table` and `Column` for callers that hold pandas' frames and series."""

from typing import Any

import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.tables.column import Column
from predint_py.tables.table import Table


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """Return the frame of `Table.of`."""
    return Table.of(data, name).frame


def has(frame: pd.DataFrame, name: object) -> bool:
    """See `Table.has`."""
    return Table.of(frame).has(name)


def column(frame: pd.DataFrame, name: object, purpose: str) -> pd.Series:
    """Return the cells of `Table.column`."""
    return Table.of(frame).column(name, purpose).cells


def numbers(values: pd.Series, what: str) -> Floats:
    """See `Column.numbers`. All rows are used."""
    return _column(values).numbers(what, used=True)


def blank(values: pd.Series) -> Array:
    """See `Column.blank`."""
    return Column(values).blank()


def refuse_cells(values: pd.Series, bad: Array, code: str, problem: str, remedy: str, **fields: Any) -> None:
    """See `Column.refuse`."""
    if bad.any():
        _column(values).refuse(bad, code, problem, remedy, **fields)


def _column(values: pd.Series) -> Column:
    return Table.of(values).columns[0]
