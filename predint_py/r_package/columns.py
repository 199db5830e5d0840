"""Tables, and vectors of text, dates or truth values, on their way between R and Python.

Every vector crosses as doubles, with NaN for NA. For text and factors they are positions among the `levels`, counted
from 1. For dates and times they are seconds since 1970.
"""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.r_package.conditions import R_WORDING
from predint_py.r_package.packing import Packed, numbers_in, to_bytes

_LARGEST_R_INTEGER = 2**31 - 1
_EPOCH = pd.Timestamp(0).as_unit("us")
_SECONDS_PER_DAY = 86400
#: R's type for each kind of number that pandas infers.
_R_NUMBER_TYPES = {"boolean": "logical", "integer": "integer", "floating": "double", "mixed-integer-float": "double"}


def unpack_frame(packed: Packed) -> pd.DataFrame:
    """Return one of R's data frames. Its columns are named last, since R allows a name twice."""
    columns = {position: _unpack_column(column) for position, column in enumerate(packed["values"])}
    return pd.DataFrame(columns, index=pd.RangeIndex(packed["rows"])).set_axis(packed["names"], axis=1)


def unpack_items(packed: Packed) -> list[Any]:
    """Return the items of a vector that is an argument of a call. An NA among them is refused."""
    items = list(_unpack_column(packed))
    if pd.isna(items).any():
        raise refusal(
            "na-in-argument", "An argument holds NA. Put a value in its place, which in a mask is TRUE or FALSE."
        )
    return items


def pack(value: Any) -> Packed:
    """Return a frame, a list or a single value as R unpacks it. Messages in it are put into R's terms."""
    if isinstance(value, pd.DataFrame):
        columns = [_pack_column(value.iloc[:, position]) for position in range(value.shape[1])]
        names = [str(name) for name in value.columns]
        return {"type": "frame", "names": names, "values": columns, "rows": len(value)}
    if _is_text(value):  # A column of strings would keep only a message's sentence, and not its fields.
        return _pack_column(pd.Series(value, dtype=object))
    return _pack_column(pd.Series(value))


def _is_text(value: Any) -> bool:
    """Return whether this is a text, or a list of nothing but texts."""
    if isinstance(value, list | tuple):
        return all(isinstance(item, str) for item in value)
    return isinstance(value, str)


def _unpack_column(packed: Packed) -> pd.Series:
    """Return one of R's vectors. With an NA, integers become floats, and truth values pandas' nullable ones."""
    kind = packed["type"]
    numbers = numbers_in(packed)
    if kind in ("character", "factor"):
        codes = np.nan_to_num(numbers).astype(np.intp) - 1  # R counts from 1. NA becomes -1.
        if kind == "factor":
            return pd.Series(pd.Categorical.from_codes(codes, packed["levels"], packed["ordered"]))
        levels_then_missing = np.array([*packed["levels"], None], dtype=object)
        return pd.Series(levels_then_missing[codes])  # The code -1 picks the last entry, which is None.
    if kind in ("date", "time"):
        with np.errstate(invalid="ignore"):  # NaN becomes the missing time, NaT.
            microseconds = np.round(numbers * 1e6)
            return pd.Series(microseconds.astype("datetime64[us]"))
    is_complete = not np.isnan(numbers).any()
    if kind == "logical":
        return pd.Series(numbers).astype(bool if is_complete else "boolean")
    if kind == "integer" and is_complete:
        return pd.Series(numbers).astype(np.int64)
    return pd.Series(numbers)


def _pack_column(column: pd.Series) -> Packed:
    """Return a column as the R vector that suits its content. Whatever R has no type for becomes text."""
    content = pd.api.types.infer_dtype(column, skipna=True)
    if content in _R_NUMBER_TYPES:
        return _pack_numbers(column, _R_NUMBER_TYPES[content])
    if content in ("datetime64", "datetime", "date"):
        return _pack_times(column)
    if content == "categorical":
        return _pack_levels("factor", column.cat.codes.to_numpy(dtype=np.intp), column.cat.categories)
    texts = column.astype(object).map(R_WORDING.render, na_action="ignore")
    codes, levels = pd.factorize(texts)
    return _pack_levels("character", codes, levels)


def _pack_numbers(column: pd.Series, kind: str) -> Packed:
    """Return numbers as this type of R's, or as doubles if R's integers cannot hold them."""
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    if (abs(numbers) > _LARGEST_R_INTEGER).any():
        kind = "double"
    return {"type": kind, "values": to_bytes(numbers)}


def _pack_times(column: pd.Series) -> Packed:
    """Return times as their clock shows them, without a zone. They are dates if all lie at midnight."""
    moments = pd.to_datetime(column).dt.tz_localize(None)
    seconds = ((moments - _EPOCH) / datetime.timedelta(seconds=1)).to_numpy(dtype=float, na_value=np.nan)
    has_time_of_day = (seconds % _SECONDS_PER_DAY > 0).any()
    return {"type": "time" if has_time_of_day else "date", "values": to_bytes(seconds)}


def _pack_levels(kind: str, codes: Array, levels: Any) -> Packed:
    """Return text or a factor from pandas' codes, which count from 0 and have -1 for a missing value."""
    positions = np.where(codes < 0, np.nan, codes + 1)
    return {"type": kind, "values": to_bytes(positions), "levels": [str(level) for level in levels]}
