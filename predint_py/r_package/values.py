"""Values on their way between R and Python. `predintpy/R/values.R` is the other half.

Older versions of reticulate cannot convert NumPy 2's arrays, and none keeps every NA. So each value crosses as a dict
with its `type`, and numbers cross as the bytes of doubles, with NaN for NA.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py.errors import InputError

Message = dict[str, Any]

_R_INTEGER = 2**31 - 1
_EPOCH = pd.Timestamp(0).as_unit("us")
_KINDS = {"boolean": "logical", "integer": "integer", "floating": "double", "mixed-integer-float": "double"}


@dataclass(frozen=True)
class Handle:
    """An object that R holds without looking into it."""

    target: Any


def from_r(message: Message | None) -> Any:
    """An argument. A vector of one is a scalar, and whole numbers are ints, as R users do not write 20L."""
    if message is None:
        return None
    kind = message["type"]
    if kind == "handle":
        return message["handle"].target
    if kind == "list":
        values = [from_r(each) for each in message["values"]]
        return values if message["names"] is None else dict(zip(message["names"], values, strict=True))
    if kind == "frame":
        columns = {place: _column(each) for place, each in enumerate(message["values"])}
        return pd.DataFrame(columns, index=pd.RangeIndex(message["rows"])).set_axis(message["names"], axis=1)
    if kind == "matrix":
        return _numbers(message).reshape((message["rows"], message["columns"]), order="F")
    if kind in ("double", "integer"):
        items: list[Any] = [int(x) if x.is_integer() and abs(x) < 2**63 else x for x in _numbers(message).tolist()]
    elif kind == "character" and len(message["levels"]) == len(message["values"]) // 8:  # all differ; spares pandas
        items = message["levels"]
    else:
        items = list(_column(message))
        if pd.isna(items).any():
            raise InputError("An argument holds NA. Put a value in its place, which in a mask is TRUE or FALSE.")
    if len(items) == 1:
        return items[0]
    return np.array(items, dtype=bool) if kind == "logical" else items


def _numbers(message: Message) -> Floats:
    numbers = np.frombuffer(message["values"])
    return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a NaN that would set off NumPy's warnings


def _column(message: Message) -> pd.Series:
    kind, numbers = message["type"], _numbers(message)
    if kind in ("character", "factor"):
        codes = np.nan_to_num(numbers).astype(np.intp) - 1
        if kind == "factor":
            return pd.Series(pd.Categorical.from_codes(codes, message["levels"], message["ordered"]))
        return pd.Series(np.array([*message["levels"], None], dtype=object)[codes])
    if kind in ("date", "time"):
        with np.errstate(invalid="ignore"):
            return pd.Series(np.round(numbers * 1e6).astype("datetime64[us]"))
    complete = not np.isnan(numbers).any()
    if kind == "logical":
        return pd.Series(numbers).astype(bool if complete else "boolean")
    return pd.Series(numbers).astype(np.int64 if kind == "integer" and complete else float)


def to_r(value: Any) -> Message | None:
    if value is None:
        return None
    if isinstance(value, Handle):
        return {"type": "handle", "handle": value}
    if isinstance(value, pd.DataFrame):
        columns = [_vector(value.iloc[:, place]) for place in range(value.shape[1])]
        return {"type": "frame", "names": list(map(str, value.columns)), "values": columns, "rows": len(value)}
    if isinstance(value, Mapping):
        return {"type": "list", "names": list(map(str, value)), "values": [to_r(each) for each in value.values()]}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return {"type": "matrix", "values": _bytes(value.ravel(order="F")), "rows": len(value)}
    if isinstance(value, float) or (isinstance(value, np.ndarray | pd.Series) and value.dtype == np.float64):
        return {"type": "double", "values": _bytes(value)}
    return _vector(pd.Series(value))


def _bytes(numbers: Any) -> bytearray:
    return bytearray(np.ascontiguousarray(numbers, dtype=float))


def _vector(column: pd.Series) -> Message:
    found = pd.api.types.infer_dtype(column, skipna=True)
    if found in _KINDS:
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        return {"type": "double" if (abs(numbers) > _R_INTEGER).any() else _KINDS[found], "values": _bytes(numbers)}
    if found in ("datetime64", "datetime", "date"):
        moments = pd.to_datetime(column).dt.tz_localize(None)
        seconds = ((moments - _EPOCH) / datetime.timedelta(seconds=1)).to_numpy(dtype=float, na_value=np.nan)
        return {"type": "time" if (seconds % 86400 > 0).any() else "date", "values": _bytes(seconds)}
    if found == "categorical":
        kind, codes, levels = "factor", column.cat.codes.to_numpy(dtype=np.intp), column.cat.categories
    else:
        kind, (codes, levels) = "character", pd.factorize(column.astype(object).map(str, na_action="ignore"))
    return {"type": kind, "values": _bytes(np.where(codes < 0, np.nan, codes + 1)), "levels": list(map(str, levels))}
