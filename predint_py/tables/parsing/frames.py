"""Tables of any make as pandas frames; their columns by name, and their rows by number."""

import os
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import MAX_COUNT, is_number, suggestion
from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Listed, Message, Option, Row, Term
from predint_py.tables.formats.nested import first_nested, with_hashable_cells
from predint_py.tables.formats.sheet import Percent, Unreadable
from predint_py.tables.names import matches
from predint_py.tables.origin import (
    Doubt,
    as_written,
    by_row,
    doubtful_cells,
    identified,
    located,
    origin_of,
    rows_as_read,
    source_of,
)
from predint_py.tables.spelling.cells import readings

_IF_FRACTION = "Give the total that was counted, not a mean or a rate, and put plates or time in the {term.offset}."
_CORRECT_IT = "Correct it, or exclude the row."
#: How many rows a refusal lists in its field `rows`.
MOST_ROWS = 200
_MEASURED = ("value", "sd", "se")
_AMOUNTS = ("offset", *_MEASURED)
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")
#: For each doubt: the refusal's code, its problem, its remedy, and the option that settles it.
_DOUBTS: dict[Doubt, tuple[str, str, str, str | None]] = {
    Doubt.MERGED: (
        "merged-number",
        "the number {value} is merged over several cells",
        "It could hold for each of them or for all together. Unmerge the cells, and fill in each.",
        None,
    ),
    Doubt.STRUCK: (
        "struck-number",
        "the cell or its row is struck out",
        "Leave out what is struck out with {option.struck:drop}, or use it with {option.struck:keep}.",
        "struck",
    ),
    Doubt.STALE: (
        "stale-formula",
        "the formula's result {value} may be out of date",
        "The workbook was saved before it was calculated. Recalculate it (F9 in Excel), and save it.",
        None,
    ),
}
_LOGICAL = {
    **dict.fromkeys(["true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar", "sand"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso", "onwaar", "falsk", "nej"], 0.0),
}


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """Return a table of any library, a dict of columns or an array as a pandas frame. `name` is its argument's."""
    return with_hashable_cells(_as_pandas(data, name))


def _as_pandas(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return identified(_without_arrow(data))
    if isinstance(data, str | os.PathLike):
        text = "{name} must be a table, not text or a path. Read the file with read_table first."
        raise refusal("path-for-table", text, name=name)
    if isinstance(data, pd.Series):
        return identified(_without_arrow(data.to_frame()))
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
        text = "{name} must be a data frame, a dict of equally long columns or an array of rows ({cause})."
        raise refusal("not-a-table", text, name=name, cause=str(error)) from None


def _without_arrow(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with pandas' own types in place of Arrow's, which behave unlike all others."""
    positions = [position for position, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.ArrowDtype)]
    frame = frame.copy(deep=False) if positions else frame
    for position in positions:
        frame.isetitem(
            position, pd.Series(frame.iloc[:, position].to_numpy(object, na_value=None).tolist(), frame.index)
        )
    return frame


def _all_scalar(data: Mapping[Any, Any]) -> bool:
    return all(np.isscalar(value) for value in data.values())


def has(frame: pd.DataFrame, name: object) -> bool:
    """Return whether the frame has a column, or a level of its index, with this name."""
    return bool(_positions(frame, name) or matches(filter(None, frame.index.names), name))


def _positions(frame: pd.DataFrame, name: object) -> list[int]:
    """Return the columns with this name. Under a heading of two rows, a column also goes by both its names."""
    if not isinstance(name, Hashable):
        return []
    if (found := matches(frame.columns, name)) or (origin := origin_of(frame)) is None:
        return found
    lower = [own for upper, names in origin.spans.items() for own in names if matches([f"{upper} {own}"], name)]
    return matches(frame.columns, lower[0]) if len(lower) == 1 else []


def column(frame: pd.DataFrame, name: object, purpose: str) -> pd.Series:
    """Return a column, or else a level of the index. `purpose` is the option that names it."""
    found, fields = _positions(frame, name), {"column": name, "purpose": Option(purpose)}
    if len(found) > 1:
        text = "{number} columns are called {column!r}, so {purpose} is ambiguous. Rename all but one."
        raise refusal("ambiguous-column", text, purpose, number=len(found), **fields)
    if found:
        values = frame[frame.columns[found[0]]] if frame.columns.is_unique else frame.iloc[:, found[0]]
        if (nested := first_nested(values)) is not None:
            text = (
                "In {row}, column {column!r} holds a list or a table, but {purpose} needs one value in each cell. Give "
                "each value a row of its own, as unnest does in R, and explode in pandas."
            )
            raise refusal("list-column", text, purpose, row=row(values, nested), **fields)
        return values
    if isinstance(name, str) and has(frame, name):
        level = frame.index.get_level_values(matches(frame.index.names, name)[0])
        return _without_arrow(level.to_frame().set_axis(frame.index)).iloc[:, 0]
    origin = origin_of(frame)
    spans = origin.spans if origin else {}
    if own := next((names for upper, names in spans.items() if matches([upper], name)), None):
        text = "The heading {column!r} stands over several columns: {names!r}. Name one for {purpose}"
        text += ", or each of them to sum them." if purpose == "count" else "."
        raise refusal("heading-over-columns", text, purpose, names=Listed(own, last=", "), **fields)
    if both := [own for upper, names in spans.items() for own in names if matches([own], f"{upper} {name}")]:
        text = "The name {column!r} stands under several headings. For {purpose}, name one of {names!r}."
        raise refusal("column-under-headings", text, purpose, names=Listed(both, last=" or "), **fields)
    text = "There is no column {column!r} for {purpose}.{hint} The columns are: {names}."
    names = Listed.first([*map(str, frame.columns)], 40, last=", ")
    raise refusal("no-such-column", text, purpose, hint=suggestion(name, frame.columns), names=names, **fields)


def row(table: pd.DataFrame | pd.Series, position: int) -> Row:
    """Return the row at this position as a field of a message, with its line in the file where that is known."""
    return _rows_at(table, [int(position)])[0]


def rows(table: pd.DataFrame | pd.Series, marked: Array, most: int) -> Listed:
    """Return the first of the marked rows as a field of a message, with the number of further ones."""
    positions = np.flatnonzero(marked)
    return Listed(_rows_at(table, positions[:most].tolist()), max(len(positions) - most, 0))


def _rows_at(table: pd.DataFrame | pd.Series, positions: list[int]) -> list[Row]:
    origin, as_read = origin_of(table), rows_as_read(table)
    found = (
        [Row(0)] * len(positions) if origin is None or as_read is None else located(origin.ledger, as_read[positions])
    )
    labels = ["" if is_number(label := table.index[each]) and label == each else str(label) for each in positions]
    return [
        own._replace(number=position + 1) if own.line else Row(position + 1, label=label)
        for position, own, label in zip(positions, found, labels, strict=True)
    ]


def refuse_cells(
    values: pd.Series, bad: Array, code: str, problem: str, remedy: str, option: str | None = None, **fields: Any
) -> None:
    """Refuse the first cell that is marked in `bad`, if there is one, and say how many more are like it.

    `problem` and `remedy` are templates, which may use ``{value}`` for the cell as it was written. `remedy` may also be
    a message of its own. The refusal has the fields `row`, `column` and `value`, and `rows` for all that are marked.
    """
    if not bad.any():
        return
    first, others = int(bad.argmax()), int(bad.sum()) - 1
    value = values.iloc[first]
    cell = value if isinstance(value, bool) else next(iter(as_written(values.iloc[[first]]).values), value)
    shown = f"{value:.15g}" if is_number(value) and not isinstance(cell, str) else repr(str(cell))
    listed = rows(values, bad, MOST_ROWS)
    fields = {"rows": listed} | fields
    fields |= {"row": listed.items[0], "column": values.name, "value": shown.strip("'") if is_number(value) else shown}
    if pd.isna(value) and (cells := by_row(values)) and (mark := cells.values[cells.codes[first]]):
        problem, fields["mark"] = problem + ", as the cell has {mark!r}", str(mark)
    if others:
        problem, fields["more"] = problem + f" ({{more}} more {'rows are' if others > 1 else 'row is'} like it)", others
    if isinstance(cell, Unreadable):
        remedy = cell.remedy
    if isinstance(remedy, Message):
        remedy, fields["remedy"] = "{remedy}", remedy
    raise refusal(code, f"In {{row}}, column {{column!r}}, {problem}. {remedy}", option, **fields)


def refuse_doubtful(values: pd.Series, used: Array) -> None:
    """Refuse a used number whose cell is merged, is struck out, or has a formula that is out of date."""
    for doubt, words in _DOUBTS.items():
        refuse_cells(values, used & doubtful_cells(values, doubt), *words)


def numbers(values: pd.Series, what: str, used: Array | bool = True) -> Floats:
    """Return the column as floats, with NaN for missing values. Text in a `used` row is an error.

    `what` is the option that names the column. True and false are counts in a column that has nothing else. An offset
    or a measurement may be a duration such as 36:30, and a measurement may be in per cent.
    """
    if values.dtype.kind == "m" and what in _AMOUNTS:
        values = values.dt.total_seconds() / 3600
    if values.dtype.kind in "iufb":
        plain = isinstance(values.dtype, np.dtype)
        result = np.array(values.to_numpy() if plain else values.to_numpy(float, na_value=np.nan), dtype=float)
        return _in_per_cent(values, result) if what in _MEASURED else result
    codes, cells = _distinct(values)
    if what == "count" and _are_logical(cells[np.unique(codes[(codes >= 0) & used])]):
        found = [_LOGICAL.get(str(cell).strip().casefold(), np.nan) for cell in cells]
    else:
        found = _numbers_of_cells(cells, what, source_of(values))
    result = np.array([*found, np.nan], dtype=float)[codes]
    if np.any(used):
        text, problem = np.isnan(result) & ~blank(values) & used, "the {what} {value} is not a number"
        refuse_cells(
            values, text, "not-a-number", problem, "Enter the number, or exclude the row.", "exclude", what=Term(what)
        )
    return _in_per_cent(values, result) if what in _MEASURED else result


def _numbers_of_cells(cells: Array, what: str, source: dict[str, Any]) -> list[float]:
    """Return the number of each distinct cell of a column that has text, or NaN."""
    if what in _MEASURED:
        cells = np.fromiter((cell.removesuffix("%") if isinstance(cell, str) else cell for cell in cells), object)
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    mark = source.get("options", {}).get("decimal") or source.get("found", {}).get("decimal")
    if mark is None and {mark for text in texts if len(readings(text)) == 1 for mark in readings(text)} == {","}:
        mark = ","
    found = [_number(cell, mark) for cell in cells]
    clocks = [
        _CLOCK.fullmatch(str(cell).strip()) if np.isnan(number) else None
        for cell, number in zip(cells, found, strict=True)
    ]
    # Beside 1:05:00, a 45:30 could be hours or minutes.
    if what in _AMOUNTS and len({clock[3] is None for clock in clocks if clock}) == 1:
        hours = [clock and int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600 for clock in clocks]
        found = [number if own is None else own for number, own in zip(found, hours, strict=True)]
    return found


def _in_per_cent(values: pd.Series, result: Floats) -> Floats:
    """Return 3.5 for each 0.035 that its sheet shows as 3.5 %."""
    origin = origin_of(values)
    if origin is None or not any(
        Percent in {*map(type, origin.cells[at].values)}
        for at in matches(origin.frame.columns, values.name)
        if origin.cells
    ):
        return result
    codes, cells = by_row(values) or as_written(values)
    shown = np.array([isinstance(cell, Percent) for cell in cells] + [False])[codes]
    return np.where(shown, np.round(100 * result, 12), result)


def is_logical(values: pd.Series) -> bool:
    """Return whether a column has only true and false, or yes and no."""
    return values.dtype.kind == "b" or (values.dtype.kind == "O" and _are_logical(_distinct(values)[1]))


def _distinct(values: pd.Series) -> tuple[Array, Array]:
    """Return codes and distinct values as `pd.factorize` does, but without taking True for 1."""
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
    """Return which cells are missing, or have only white space."""
    if values.dtype.kind != "O":
        return np.array(values.isna())
    codes, cells = _distinct(values)
    return np.asarray(np.array([isinstance(cell, str) and not cell.strip() for cell in cells] + [True])[codes])


def check_counts(
    values: pd.Series, counts: Floats, used: Array | bool = True, *, if_missing: str, if_fraction: str = _IF_FRACTION
) -> None:
    """Refuse a used row whose number cannot be a count. `if_missing` and `if_fraction` say what to do about those."""
    for bad, code, problem, remedy, option in (
        (np.isnan(counts), "missing-count", "the count is missing", if_missing, None),
        (np.isinf(counts), "infinite-count", "the count is infinite", _CORRECT_IT, None),
        (counts < 0, "negative-count", "the count {value} is negative", _CORRECT_IT, None),
        (counts != np.floor(counts), "fraction", "the count {value} is not a whole number", if_fraction, "count_as"),
        (counts > MAX_COUNT, "huge-count", "the count {value} is past the limit of {limit:,}", "Correct it.", None),
    ):
        refuse_cells(values, bad & used, code, problem, remedy, option, limit=MAX_COUNT)


def check_offsets(
    values: pd.Series, offsets: Floats, used: Array | bool = True, *, if_missing: str, sizes: bool = False
) -> None:
    """Refuse a used row whose number cannot be an offset, or with `sizes` a number of trials."""
    what = Term("size" if sizes else "offset")
    refuse_cells(
        values, np.isnan(offsets) & used, "missing-offset", "the {what} is missing", if_missing, "missing", what=what
    )
    faults = [
        (offsets <= 0, "offset-not-positive", "the {what} {value} is not greater than 0", _CORRECT_IT),
        (np.isinf(offsets), "infinite-offset", "the {what} is infinite", _CORRECT_IT),
    ]
    if sizes:
        faults += [
            (offsets != np.floor(offsets), "fractional-size", "the {what} {value} is not a whole number", _CORRECT_IT),
            (offsets > MAX_COUNT, "huge-size", "the {what} {value} is past the limit of {limit:,}", _CORRECT_IT),
        ]
    else:
        extreme = (offsets < 1e-50) | (offsets > 1e50)
        faults.append((extreme, "extreme-offset", "the {what} {value} is outside 1e-50 to 1e50", "Use another unit."))
    for bad, code, problem, remedy in faults:
        refuse_cells(values, bad & used, code, problem, remedy, what=what, limit=MAX_COUNT)
