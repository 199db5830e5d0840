"""Choosing rows, for a baseline period or an exclusion. Conditions are parsed, never evaluated."""

import operator
import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.history import frames
from predint_py.tables.dates import parse_dates
from predint_py.tables.names import matches, plain_name

_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|==|!=|=|<|>)\s*(.*?)\s*")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def select(frame: pd.DataFrame, wanted: Any, name: str, *, every: bool) -> Array:
    """The rows that meet `every` condition, or any of them."""
    if isinstance(wanted, str):
        wanted = [wanted]
    if isinstance(wanted, Mapping):  # one condition, on several columns at once
        every = True
        masks = [_compare(frame, column, "=", values, name) for column, values in wanted.items()]
    elif np.ndim(wanted) == 1 and all(isinstance(item, str) for item in wanted):
        masks = [_compare(frame, *split_condition(text, name), name) for text in wanted]
    else:
        return _mask(frame, wanted, name)
    return np.asarray((np.all if every else np.any)(np.reshape(masks, (-1, len(frame))), axis=0))


def split_condition(text: str, name: str) -> tuple[str, str, str]:
    found = _CONDITION.fullmatch(text)
    if not found:
        raise InputError(f"{name} {text!r} is no condition. Write it like 'study=12', 'row=3' or 'date<2024-01-01'.")
    return found[1], found[2], found[3].strip("'\"")


def key(value: Any) -> Any:
    """A label as plain JSON data, so that 1, 1.0 and " 1" name the same stratum in every file."""
    if isinstance(value, date | np.datetime64):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    if is_number(value) and np.isfinite(float(value)):
        return int(value) if value == int(value) else float(value)
    return unicodedata.normalize("NFC", str(value)).strip()


def as_record(wanted: Any) -> Any:
    """A selection as plain data that selects the same rows."""
    if isinstance(wanted, Mapping):
        return {str(column): as_record(values) for column, values in wanted.items()}
    if np.ndim(wanted) or isinstance(wanted, set):
        return [as_record(item) for item in wanted]
    return bool(wanted) if isinstance(wanted, bool | np.bool_) else wanted if wanted is None else key(wanted)


def as_times(values: pd.Series) -> pd.Series:
    """The column as dates or numbers where it holds those, and otherwise as it is."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_localize(None)
    if values.dtype.kind != "O":
        return values
    cells = values.astype(object).mask(frames.blank(values))
    as_numbers = pd.to_numeric(cells, errors="coerce")
    if as_numbers.notna().sum() == cells.notna().sum():
        return as_numbers
    texts = cells.map(lambda cell: str(key(cell)), na_action="ignore")
    dates = parse_dates(texts.dropna(), values.name)
    return pd.to_datetime(texts.map(dates)) if dates else values


def _mask(frame: pd.DataFrame, wanted: Any, name: str) -> Array:
    if isinstance(wanted, pd.Series) and not wanted.index.equals(frame.index):
        raise InputError(f"The index of {name} is not that of the table, so it could mark the wrong rows. Align them.")
    mask = np.asarray(wanted)
    if mask.dtype != bool or mask.shape != (len(frame),):
        raise InputError(
            f"{name} must be conditions such as 'study=12' or 'row=3', a dict of column values, "
            f"or one True or False for each of the {len(frame)} rows."
        )
    return mask


def _compare(frame: pd.DataFrame, column: Any, sign: str, wanted: Any, name: str) -> Array:
    if plain_name(column) == "row" and not matches(frame.columns, column):
        values = pd.Series(np.arange(1, len(frame) + 1), name="row")
    else:
        values = frames.column(frame, column, name)
    if sign in _ORDERINGS:
        values = as_times(values)
        if values.dtype.kind == "O":
            raise InputError(f"{name}: {sign} needs numbers or dates in column {column!r}, but it holds other text.")
        frames.reject(values, frames.blank(values), "the value is missing", f"{name} needs it to place the row.")
        return np.asarray(_ORDERINGS[sign](values, _like(values, wanted, name)), dtype=bool)
    labels = [str(key(value)) for value in values]
    mask = np.zeros(len(frame), bool)
    for value in wanted if np.ndim(wanted) or isinstance(wanted, set) else [wanted]:
        label = str(key(_like(values, value, name)))
        if label not in labels:
            raise InputError(f"{name}: no row has {value!r} in column {column!r}. Check its spelling.")
        mask |= np.array(labels) == label
    return ~mask if sign == "!=" else mask


def _like(values: pd.Series, wanted: Any, name: str) -> Any:
    """`wanted` as the kind of value that the column holds."""
    if not isinstance(wanted, str) or values.dtype.kind not in "Miuf":
        return wanted
    try:
        if values.dtype.kind != "M":
            return int(wanted) if wanted.isdecimal() else float(wanted)
        if re.match(r"\d{4}-\d\d-\d\d", wanted):
            return pd.Timestamp(wanted)
    except ValueError:
        pass
    kind = "a date like 2024-12-31" if values.dtype.kind == "M" else "a number"
    raise InputError(f"{name}: column {values.name!r} must be compared with {kind}, not {wanted!r}.")
