"""Tables of any make as pandas frames; their columns by name, and their rows by number."""

import bisect
import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import MAX_COUNT, is_number, suggestion
from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.tables.names import matches

#: Key in `DataFrame.attrs` for what `read_table` knows: the file's name, its lines and the reader's warnings.
ORIGIN = "predint_origin"


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        raise InputError(f"{name} must be a table, not text or a path. Read the file with read_table first.")
    if isinstance(data, pd.Series):
        return data.to_frame()
    if type(data).__module__.startswith("polars") and hasattr(data, "to_dict"):
        data = data.to_dict(as_series=False)
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame({key: [value] for key, value in data.items()} if _all_scalar(data) else dict(data))
        if hasattr(data, "__next__"):
            data = list(data)
        return pd.DataFrame([data] if is_number(data) else data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a data frame, a dict of equally long columns or an array of rows ({error})."
        ) from None


def _all_scalar(data: Mapping[Any, Any]) -> bool:
    return all(np.isscalar(value) for value in data.values())


def column(frame: pd.DataFrame, name: object, purpose: str) -> pd.Series:
    found = matches(frame.columns, name) if isinstance(name, Hashable) else []
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {name!r}, so {purpose} is ambiguous. Rename all but one.")
    if not found:
        raise InputError(
            f"There is no column {name!r} for {purpose}.{suggestion(name, frame.columns)} "
            f"The columns are: {', '.join(map(str, frame.columns[:40]))}."
        )
    return frame.iloc[:, found[0]]


def row_name(table: pd.DataFrame | pd.Series, position: int) -> str:
    """Rows count from 1. A table from a file also names the line there."""
    name, label = f"row {position + 1}", table.index[position]
    origin = table.attrs.get(ORIGIN)
    renumbered = origin and len(table) != origin["rows"] and table.index.equals(pd.RangeIndex(len(table)))
    if origin and origin["lines"] and not renumbered and is_number(label):
        row, line = origin["lines"][bisect.bisect_right(origin["lines"], label, key=lambda pair: pair[0]) - 1]
        return f"{name} (line {line + label - row} of {origin['name']})"
    return name if is_number(label) and label == position else f"{name} (index {label})"


def reject(values: pd.Series, bad: Array, problem: str, remedy: str) -> None:
    """Raise for the first row marked in `bad`. `problem` may hold ``{}`` for its value."""
    if bad.any():
        first, others = int(bad.argmax()), int(bad.sum()) - 1
        value = values.iloc[first]
        shown = f"{value:.15g}" if is_number(value) else repr(str(value))
        more = f" ({others} more {'rows are' if others > 1 else 'row is'} like it)" if others else ""
        where = f"In {row_name(values, first)}, column {values.name!r}"
        raise InputError(f"{where}, {problem.format(shown)}{more}. {remedy}")


def numbers(values: pd.Series, what: str, used: Array | bool = True) -> Floats:
    """The column as floats, with NaN for missing values. Text in a `used` row is an error."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufb":
        return np.array(values, dtype=float)
    cells = values.astype(object)
    result = np.array(pd.to_numeric(cells.where(cells.map(_may_be_number)), errors="coerce"), dtype=float)
    text = np.isnan(result) & ~blank(values)
    reject(values, text & used, f"the {what} {{}} is not a number", "Enter the number, or exclude the row.")
    return result


def _may_be_number(cell: object) -> bool:
    return isinstance(cell, str | np.bool_) or hasattr(cell, "as_integer_ratio") or is_number(cell)


def blank(values: pd.Series) -> Array:
    missing = np.array(values.isna())
    if values.dtype.kind == "O":
        missing |= np.array([isinstance(cell, str) and not cell.strip() for cell in values], dtype=bool)
    return missing


def check_counts(values: pd.Series, counts: Floats, used: Array | bool = True, *, if_missing: str) -> None:
    reject(values, np.isnan(counts) & used, "the count is missing", if_missing)
    reject(values, np.isinf(counts) & used, "the count is infinite", "Correct it, or exclude the row.")
    reject(values, (counts < 0) & used, "the count {} is negative", "Correct it, or exclude the row.")
    reject(
        values,
        (counts != np.floor(counts)) & used,
        "the count {} is not a whole number",
        "Give the total that was counted, not a mean or a rate, and put plates or time in the offset.",
    )
    reject(values, (counts > MAX_COUNT) & used, f"the count {{}} is past the limit of {MAX_COUNT:,}", "Correct it.")


def check_offsets(
    values: pd.Series, offsets: Floats, used: Array | bool = True, *, if_missing: str, sizes: bool = False
) -> None:
    what, remedy = "size" if sizes else "offset", "Correct it, or exclude the row."
    reject(values, np.isnan(offsets) & used, f"the {what} is missing", if_missing)
    reject(values, (offsets <= 0) & used, f"the {what} {{}} is not greater than 0", remedy)
    reject(values, np.isinf(offsets) & used, f"the {what} is infinite", remedy)
    if sizes:
        reject(values, (offsets != np.floor(offsets)) & used, "the size {} is not a whole number", remedy)
        reject(values, (offsets > MAX_COUNT) & used, f"the size {{}} is past the limit of {MAX_COUNT:,}", remedy)
    else:
        extreme = (offsets < 1e-50) | (offsets > 1e50)
        reject(values, extreme & used, "the offset {} is outside 1e-50 to 1e50", "Use another unit.")


def source(frame: pd.DataFrame) -> dict[str, Any]:
    """The name and checksum of the file that the table was read from, and the reader's options and warnings."""
    origin = frame.attrs.get(ORIGIN)
    return {name: origin[name] for name in ("name", "sha256", "options", "warnings")} if origin else {}
