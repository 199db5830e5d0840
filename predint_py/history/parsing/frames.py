"""Tables of any make as pandas frames; their columns by name, and their rows by number."""

import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import MAX_COUNT, is_number, suggestion
from predint_py._typing import Array, Floats
from predint_py.errors import InputError, refusal
from predint_py.history.origin import as_written, by_row, origin_of, place_of, rows_as_read, source_of
from predint_py.messages import Listed, Message, Row
from predint_py.tables.names import matches
from predint_py.tables.sheet import Unreadable
from predint_py.tables.spelling import readings

_IF_FRACTION = "Give the total that was counted, not a mean or a rate, and put plates or time in the offset."
_LOGICAL = {
    **dict.fromkeys(["true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar", "sand"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso", "onwaar", "falsk", "nej"], 0.0),
}


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return _without_arrow(data)
    if isinstance(data, str | os.PathLike):
        raise InputError(f"{name} must be a table, not text or a path. Read the file with read_table first.")
    if isinstance(data, pd.Series):
        return _without_arrow(data.to_frame())
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        data = data.lazy().collect().to_dict(as_series=False)
    elif type(data).__module__.startswith("pyarrow") and hasattr(data, "to_pydict"):
        data = data.to_pydict()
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


def _without_arrow(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of Arrow's types behave unlike all others, so they become what pandas would make of their values."""
    places = [place for place, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.ArrowDtype)]
    frame = frame.copy(deep=False) if places else frame
    for place in places:
        frame.isetitem(place, pd.Series(frame.iloc[:, place].to_numpy(object, na_value=None).tolist(), frame.index))
    return frame


def _all_scalar(data: Mapping[Any, Any]) -> bool:
    return all(np.isscalar(value) for value in data.values())


def has(frame: pd.DataFrame, name: object) -> bool:
    return bool(matches(frame.columns, name) or matches(filter(None, frame.index.names), name))


def column(frame: pd.DataFrame, name: object, purpose: str) -> pd.Series:
    """A column, or else a level of the index."""
    found = matches(frame.columns, name) if isinstance(name, Hashable) else []
    if len(found) > 1:
        raise InputError(
            f"{len(found)} columns are called {name!r}, so {purpose} is ambiguous. Rename all but one.", purpose
        )
    if found:
        return frame[frame.columns[found[0]]] if frame.columns.is_unique else frame.iloc[:, found[0]]
    if isinstance(name, str) and has(frame, name):
        level = frame.index.get_level_values(matches(frame.index.names, name)[0])
        return _without_arrow(level.to_frame().set_axis(frame.index)).iloc[:, 0]
    origin = origin_of(frame)
    for upper, names in origin.spans.items() if origin else ():
        if matches([upper], name):
            raise InputError(
                f"The heading {upper!r} stands over several columns: {', '.join(map(repr, names))}. Name one for "
                f"{purpose}{', or each of them to sum them' * (purpose == 'count')}.",
                purpose,
            )
    raise InputError(
        f"There is no column {name!r} for {purpose}.{suggestion(name, frame.columns)} "
        f"The columns are: {', '.join(map(str, frame.columns[:40]))}.",
        purpose,
    )


def row_name(table: pd.DataFrame | pd.Series, position: int) -> str:
    """Rows count from 1. A table from a file also names the line there."""
    name, label = f"row {position + 1}", table.index[position]
    if place := place_of(table, position):
        return f"{name} ({place})"
    return name if is_number(label) and label == position else f"{name} (index {label})"


def row_names(frame: pd.DataFrame, rows: Array, most: int) -> str:
    return ", ".join(row_name(frame, position) for position in np.flatnonzero(rows)[:most])


def row(table: pd.DataFrame | pd.Series, position: int) -> Row:
    """Return the row at this position as a field of a message, with its line in the file where that is known."""
    origin, as_read, label = origin_of(table), rows_as_read(table), table.index[position]
    if origin is not None and as_read is not None:
        place = int((origin.ledger.row == as_read[position] + 1).argmax())
        if line := int(origin.ledger.line[place]):
            return Row(position + 1, line, *origin.ledger.parts[origin.ledger.part[place]])
    return Row(position + 1, label="" if is_number(label) and label == position else str(label))


def rows(table: pd.DataFrame | pd.Series, marked: Array, most: int) -> Listed:
    """Return the first of the marked rows as a field of a message, with the number of further ones."""
    positions = np.flatnonzero(marked).tolist()
    return Listed([row(table, position) for position in positions[:most]], max(len(positions) - most, 0))


def refuse_cells(
    values: pd.Series, bad: Array, code: str, problem: str, remedy: str, option: str | None = None, **fields: Any
) -> None:
    """Refuse the first cell that is marked in `bad`, if there is one, and say how many more are like it.

    `problem` and `remedy` are templates, which may use ``{value}`` for the cell as it was written. `remedy` may also be
    a message of its own.
    """
    if not bad.any():
        return
    first, others = int(bad.argmax()), int(bad.sum()) - 1
    value = values.iloc[first]
    cell = value if isinstance(value, bool) else next(iter(as_written(values.iloc[[first]]).values), value)
    shown = f"{value:.15g}" if is_number(value) and not isinstance(cell, str) else repr(str(cell))
    fields |= {
        "row": row(values, first),
        "column": values.name,
        "value": shown.strip("'") if is_number(value) else shown,
    }
    if pd.isna(value) and (cells := by_row(values)) and (mark := cells.values[cells.codes[first]]):
        problem, fields["mark"] = problem + ", as the cell has {mark!r}", str(mark)
    if others:
        problem, fields["more"] = problem + f" ({{more}} more {'rows are' if others > 1 else 'row is'} like it)", others
    if isinstance(cell, Unreadable):
        remedy = Message("unreadable-cell", "The cell {reason}", reason=cell.reason)
    if isinstance(remedy, Message):
        remedy, fields["remedy"] = "{remedy}", remedy
    raise refusal(code, f"In {{row}}, column {{column!r}}, {problem}. {remedy}", option, **fields)


def reject(values: pd.Series, bad: Array, problem: str, remedy: str, option: str | None = None) -> None:
    """Raise for the first row marked in `bad`. `problem` may hold ``{}`` for its cell, which is quoted as written."""
    if bad.any():
        first, others = int(bad.argmax()), int(bad.sum()) - 1
        value = values.iloc[first]
        cell = value if isinstance(value, bool) else next(iter(as_written(values.iloc[[first]]).values), value)
        shown = f"{value:.15g}" if is_number(value) and not isinstance(cell, str) else repr(str(cell))
        shown = shown.strip("'") if is_number(value) else shown
        if pd.isna(value) and (cells := by_row(values)) and (mark := cells.values[cells.codes[first]]):
            problem += f", as the cell has {str(mark)!r}"
        if isinstance(cell, Unreadable):
            remedy = f"The cell {cell.reason}"
        more = f" ({others} more {'rows are' if others > 1 else 'row is'} like it)" if others else ""
        where = f"In {row_name(values, first)}, column {values.name!r}"
        raise InputError(f"{where}, {problem.format(shown)}{more}. {remedy}", option)


def numbers(values: pd.Series, what: str, used: Array | bool = True) -> Floats:
    """The column as floats, with NaN for missing values. Text in a `used` row is an error.

    True and false are 1 and 0 in a column that has nothing else, and text among numbers.
    """
    if values.dtype.kind in "iufb":
        plain = isinstance(values.dtype, np.dtype)
        return np.array(values.to_numpy() if plain else values.to_numpy(float, na_value=np.nan), dtype=float)
    codes, cells = _distinct(values)
    if what == "count" and _are_logical(cells[np.unique(codes[(codes >= 0) & used])]):
        found = [_LOGICAL.get(str(cell).strip().casefold(), np.nan) for cell in cells]
    else:
        source = source_of(values)
        mark = source.get("options", {}).get("decimal") or source.get("found", {}).get("decimal")
        found = [_number(cell, mark) for cell in cells]
    result = np.array([*found, np.nan], dtype=float)[codes]
    if np.any(used):
        text = np.isnan(result) & ~blank(values) & used
        reject(values, text, f"the {what} {{}} is not a number", "Enter the number, or exclude the row.", "exclude")
    return result


def is_logical(values: pd.Series) -> bool:
    return values.dtype.kind == "b" or (values.dtype.kind == "O" and _are_logical(_distinct(values)[1]))


def _distinct(values: pd.Series) -> tuple[Array, Array]:
    """As `pd.factorize`, which would take True for 1."""
    if values.dtype == object and pd.api.types.infer_dtype(values).startswith("mixed"):
        values = values.map(lambda cell: str(cell) if isinstance(cell, bool | np.bool_ | list | dict | set) else cell)
    codes, cells = pd.factorize(values)
    return codes, np.array(cells.astype(object), dtype=object)


def _are_logical(cells: Array) -> bool:
    words = (str(cell).strip().casefold() for cell in cells)
    return bool(len(cells)) and all(word in _LOGICAL or not word for word in words)


def _number(cell: Any, mark: str | None) -> float:
    if isinstance(cell, str) and mark:
        return readings(cell.strip()).get(mark, np.nan)
    if isinstance(cell, bool | np.bool_) or "_" in str(cell):
        return np.nan
    try:
        return float(cell) if isinstance(cell, str) or hasattr(cell, "as_integer_ratio") or is_number(cell) else np.nan
    except ValueError:
        return np.nan


def blank(values: pd.Series) -> Array:
    if values.dtype.kind != "O":
        return np.array(values.isna())
    codes, cells = _distinct(values)
    return np.asarray(np.array([isinstance(cell, str) and not cell.strip() for cell in cells] + [True])[codes])


def check_counts(
    values: pd.Series, counts: Floats, used: Array | bool = True, *, if_missing: str, if_fraction: str = _IF_FRACTION
) -> None:
    reject(values, np.isnan(counts) & used, "the count is missing", if_missing)
    reject(values, np.isinf(counts) & used, "the count is infinite", "Correct it, or exclude the row.")
    reject(values, (counts < 0) & used, "the count {} is negative", "Correct it, or exclude the row.")
    reject(
        values,
        (counts != np.floor(counts)) & used,
        "the count {} is not a whole number",
        if_fraction,
        "count_as",
    )
    reject(values, (counts > MAX_COUNT) & used, f"the count {{}} is past the limit of {MAX_COUNT:,}", "Correct it.")


def check_offsets(
    values: pd.Series, offsets: Floats, used: Array | bool = True, *, if_missing: str, sizes: bool = False
) -> None:
    what, remedy = "size" if sizes else "offset", "Correct it, or exclude the row."
    reject(values, np.isnan(offsets) & used, f"the {what} is missing", if_missing, "missing")
    reject(values, (offsets <= 0) & used, f"the {what} {{}} is not greater than 0", remedy)
    reject(values, np.isinf(offsets) & used, f"the {what} is infinite", remedy)
    if sizes:
        reject(values, (offsets != np.floor(offsets)) & used, "the size {} is not a whole number", remedy)
        reject(values, (offsets > MAX_COUNT) & used, f"the size {{}} is past the limit of {MAX_COUNT:,}", remedy)
    else:
        extreme = (offsets < 1e-50) | (offsets > 1e50)
        reject(values, extreme & used, "the offset {} is outside 1e-50 to 1e50", "Use another unit.")
