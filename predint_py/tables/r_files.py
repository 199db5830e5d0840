"""R's rds and RData files. They are parsed as data; R is not needed and no R code runs."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.tables import r_objects as r
from predint_py.tables import sizes
from predint_py.tables.names import choose_part


def read_r_file(content: bytes, chosen: str | int | None) -> pd.DataFrame:
    """The one data frame that is chosen. The others may be unfit."""
    with _reading():
        frames = _data_frames(r.parse(content))
        if chosen is None and len(frames) > 1:
            listed = ", ".join(map(repr, frames))
            raise InputError(f"The R file has several data frames: {listed}. Choose one with sheet.", option="sheet")
        name = choose_part(list(frames), 1 if chosen is None else chosen, "data frame")
        return _table(name, frames[name])


def read_r_tables(content: bytes) -> dict[str, pd.DataFrame]:
    """Every data frame by its name, which is empty for that of an rds file."""
    with _reading():
        frames = _data_frames(r.parse(content))
        sizes.check_rows(sum(map(_rows, frames.values())))
        return {name: _table(name, frame) for name, frame in frames.items()}


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # damage shows as errors of any class
        cause = str(error)[:200] or "it is cut short"
        raise InputError(f"The R file cannot be read ({cause}). Save the table with write.csv instead.") from None


def _data_frames(top: r.RObject) -> dict[str, r.RObject]:
    if top.kind == r.PAIRS:
        objects = top.value
    elif top.kind == r.LIST and not _is_frame(top):
        objects = zip(_attribute(top, "names"), top.value, strict=False)
    else:
        objects = [("", top)]
    frames = [(str(name), each) for name, each in objects if _is_frame(each)]
    if not frames:
        raise InputError("The R file holds no data frame. Convert the object with as.data.frame, and save it again.")
    _check_names([name for name, _ in frames], "The R file", "data frames")
    return dict(frames)


def _is_frame(found: r.RObject) -> bool:
    return "data.frame" in _attribute(found, "class")


def _check_names(names: list[str], owner: str, parts: str) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"{owner} has {times} {parts} named {name!r}. Give each a name of its own.")


def _attribute(owner: r.RObject, name: str) -> list[Any]:
    return list(_expanded(owner.attributes[name]).value) if name in owner.attributes else []


def _expanded(vector: r.RObject) -> r.RObject:
    """A plain vector for one that R keeps in a compact form, such as 1:10. Attributes are not carried over."""
    if vector.kind != r.COMPACT:
        return vector
    form, state = vector.value
    if form.startswith("wrap_"):
        return _expanded(state.value[0][1] if state.kind == r.PAIRS else state.value[0])
    if form in ("compact_intseq", "compact_realseq"):
        size, start, step = state.value
        sizes.check_rows(int(size))
        numbers = start + step * np.arange(size)
        return r.RObject(r.INTEGER, numbers.astype(np.int32)) if "int" in form else r.RObject(r.DOUBLE, numbers)
    if form == "deferred_string":
        source, penalty = (_expanded(each) for _, each in state.value)
        bias = 99 if source.kind == r.INTEGER else int(penalty.value[0])
        return r.RObject(r.STRINGS, [_as_text(number, bias) for number in _numbers(source.value)])
    raise ValueError(f"it has a vector of the class {form}")


def _as_text(number: float, penalty: int) -> str | None:
    """As R's as.character: 15 digits, in the shorter notation once the scientific one has its `penalty`."""
    if not np.isfinite(number):
        return None if np.isnan(number) else "Inf" if number > 0 else "-Inf"
    rounded = float(f"{number:.15g}") + 0.0
    fixed, powered = np.format_float_positional(rounded, trim="-"), np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(powered) + penalty else powered


def _numbers(values: Array) -> Array:
    """Integers become floats where one is missing."""
    if values.dtype.kind != "i":
        return values
    missing = values == np.iinfo(values.dtype).min
    return np.where(missing, np.nan, values) if missing.any() else values.astype(np.int64)


def _rows(frame: r.RObject) -> int:
    names = _expanded(frame.attributes["row.names"]).value
    return abs(int(names[1])) if len(names) == 2 and names[0] == r.NA_INTEGER else len(names)  # R's short form


def _table(name: str, frame: r.RObject) -> pd.DataFrame:
    sizes.check_rows(rows := _rows(frame))
    names = [str(each).strip() for each in _attribute(frame, "names")]
    what = f"The data frame {name!r}" if name else "The data frame"
    _check_names(names, what, "columns")
    columns = {}
    for column, vector in zip(names, _expanded(frame).value, strict=True):
        if _is_frame(vector) or len(values := _column(vector)) != rows:
            raise InputError(f"{what} has a matrix or a table as its column {column!r}. Split that into columns.")
        columns[column] = values
    return pd.DataFrame(columns, index=pd.RangeIndex(rows))


def _column(vector: r.RObject) -> Any:
    classes, plain = _attribute(vector, "class"), _expanded(vector)
    if plain.kind == r.STRINGS:
        return pd.array(plain.value, pd.StringDtype())
    if plain.kind == r.LIST:
        cells = [list(_column(each)) for each in plain.value]
        return np.fromiter((cell[0] if len(cell) == 1 else cell or None for cell in cells), object)
    if not isinstance(plain.value, np.ndarray):  # NULL or code, within a list
        return []
    if plain.kind == r.LOGICAL:
        return pd.arrays.BooleanArray(plain.value != 0, plain.value == r.NA_INTEGER)
    if "factor" in classes:
        levels = np.array([None, *_attribute(vector, "levels")], object)
        named = [level for level in dict.fromkeys(levels) if level is not None]
        return pd.Categorical(levels[np.maximum(plain.value, 0)], named, ordered="ordered" in classes)
    # The package bit64 keeps integers in the bits of doubles.
    values = _numbers(plain.value.view(np.int64) if "integer64" in classes else plain.value)
    if "Date" in classes:
        return pd.to_datetime(np.where(np.isfinite(values), values, np.nan), unit="D")
    if "POSIXct" in classes:
        return _times(np.where(np.isfinite(values), values, np.nan), next(iter(_attribute(vector, "tzone")), ""))
    return values


def _times(seconds: Array, zone: str | None) -> Any:
    """The times as R prints them: in their own zone, or else in the local one."""
    times = pd.to_datetime(seconds, unit="s", utc=True)
    if zone:
        return times.tz_convert(zone).tz_localize(None)
    try:
        return times.tz_convert(ZoneInfo(os.environ["TZ"])).tz_localize(None)
    except (KeyError, ValueError, OSError):  # the system knows its zone, though not by name
        codes, distinct = pd.factorize(seconds)
        return pd.DatetimeIndex([*map(datetime.fromtimestamp, distinct), None])[codes]
