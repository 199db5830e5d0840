"""Tables, and vectors of text, dates or truth values, on their way between R and Python."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from predint_py.errors import refusal
from predint_py.r_package.conditions import R_WORDING
from predint_py.r_package.packing import Packed, numbers_in, to_bytes

_R_INTEGER = 2**31 - 1
_EPOCH = pd.Timestamp(0).as_unit("us")
_KINDS = {"boolean": "logical", "integer": "integer", "floating": "double", "mixed-integer-float": "double"}


def unpack_frame(packed: Packed) -> pd.DataFrame:
    """Return one of R's data frames."""
    columns = {position: _column(column) for position, column in enumerate(packed["values"])}
    return pd.DataFrame(columns, index=pd.RangeIndex(packed["rows"])).set_axis(packed["names"], axis=1)


def unpack_items(packed: Packed) -> list[Any]:
    """Return the items of a vector that is an argument, and so may not hold NA."""
    items = list(_column(packed))
    if pd.isna(items).any():
        raise refusal(
            "na-in-argument", "An argument holds NA. Put a value in its place, which in a mask is TRUE or FALSE."
        )
    return items


def pack(value: Any) -> Packed:
    """Return a frame, a list or a single value as R unpacks it. Messages in it are put into R's terms."""
    if isinstance(value, pd.DataFrame):
        columns = [_vector(value.iloc[:, position]) for position in range(value.shape[1])]
        return {"type": "frame", "names": list(map(str, value.columns)), "values": columns, "rows": len(value)}
    texts = [value] if isinstance(value, str) else value if isinstance(value, list | tuple) else [None]
    return _vector(pd.Series(value, dtype=object if all(isinstance(text, str) for text in texts) else None))


def _column(packed: Packed) -> pd.Series:
    kind, numbers = packed["type"], numbers_in(packed)
    if kind in ("character", "factor"):
        codes = np.nan_to_num(numbers).astype(np.intp) - 1
        if kind == "factor":
            return pd.Series(pd.Categorical.from_codes(codes, packed["levels"], packed["ordered"]))
        return pd.Series(np.array([*packed["levels"], None], dtype=object)[codes])
    if kind in ("date", "time"):
        with np.errstate(invalid="ignore"):
            return pd.Series(np.round(numbers * 1e6).astype("datetime64[us]"))
    complete = not np.isnan(numbers).any()
    if kind == "logical":
        return pd.Series(numbers).astype(bool if complete else "boolean")
    return pd.Series(numbers).astype(np.int64 if kind == "integer" and complete else float)


def _vector(column: pd.Series) -> Packed:
    found = pd.api.types.infer_dtype(column, skipna=True)
    if found in _KINDS:
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        return {"type": "double" if (abs(numbers) > _R_INTEGER).any() else _KINDS[found], "values": to_bytes(numbers)}
    if found in ("datetime64", "datetime", "date"):
        moments = pd.to_datetime(column).dt.tz_localize(None)
        seconds = ((moments - _EPOCH) / datetime.timedelta(seconds=1)).to_numpy(dtype=float, na_value=np.nan)
        return {"type": "time" if (seconds % 86400 > 0).any() else "date", "values": to_bytes(seconds)}
    if found == "categorical":
        kind, codes, levels = "factor", column.cat.codes.to_numpy(dtype=np.intp), column.cat.categories
    else:
        kind, (codes, levels) = (
            "character",
            pd.factorize(column.astype(object).map(R_WORDING.render, na_action="ignore")),
        )
    return {"type": kind, "values": to_bytes(np.where(codes < 0, np.nan, codes + 1)), "levels": list(map(str, levels))}
