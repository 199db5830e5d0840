"""The data frames in R's rds and RData files. They are parsed as data: R is not needed, and no R code runs."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from dateutil.tz import tzstr

from predint_py._typing import Array
from predint_py.errors import InputError, refusal
from predint_py.messages import Message
from predint_py.tables.formats import r_objects as r
from predint_py.tables.formats import sizes
from predint_py.tables.formats.nested import ListCell
from predint_py.tables.formats.reader import DataFrames, TypedFrame
from predint_py.tables.formats.sheet import SECONDS

#: After 28 years the days of the week, and with them the rules of summer time, fall on the same dates again.
_CALENDAR_CYCLE = 10_227 * 86_400
#: The times that every version of pandas can hold lie within so many seconds of 1970.
_FARTHEST = 9.2e9
#: So large a preference for fixed notation (R's option scipen) that `_as_text` writes no integer with a power of ten.
_ALWAYS_FIXED = 99
#: Spelling a number as R would takes about as long as reading so many cells.
_COST_OF_SPELLING = 15


class RFile(DataFrames):
    """The data frames of a file. Each is converted only when it is asked for, so an unfit one blocks no other."""

    kind_of_file = "R file"

    def __init__(self, content: bytes) -> None:
        with _reading():
            self._frames = _data_frames(r.parse(content))
            self.rows = {name: _count_rows(frame) for name, frame in self._frames.items()}
        sizes.check_rows(sum(self.rows.values()))
        self._cells = 0

    def table(self, name: str) -> TypedFrame:
        """Return one data frame, with the types that R gave its columns. Refuse it if it is damaged or too large.

        The limit on cells holds for all the data frames that have been asked for, taken together.
        """
        with _reading():
            self._cells += _count_cells(self._frames[name])
            sizes.check_cells(self._cells)
            return _table(name, self._frames[name], self.rows[name])


def read_r_file(content: bytes, chosen: str | int | None) -> pd.DataFrame:
    """Return the chosen data frame of a file, or its only one."""
    file = RFile(content)
    return file.table(file.choose(() if chosen is None else (chosen,))[0]).frame


@contextmanager
def _reading() -> Iterator[None]:
    """Turn any exception in this block into the refusal of a damaged file. Other refusals pass unchanged."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # damage shows as errors of any class
        text = "The R file cannot be read ({cause}). Save the table with write.csv instead."
        raise refusal("damaged-r-file", text, cause=str(error)[:200] or "it is cut short") from None


def _data_frames(top: r.RObject) -> dict[str, r.RObject]:
    """Return a file's data frames by their names. Refuse a file that has none, or two of the same name.

    `top` is the file's outermost object: the named objects of an RData file, a list, or a single object. A single data
    frame has no name, and is returned under "".
    """
    if top.kind == r.PAIRS:
        objects = top.value
    elif top.kind == r.LIST and not _is_frame(top):
        objects = zip(_attribute(top, "names"), top.value, strict=False)
    else:
        objects = [("", top)]
    frames = [(str(name), r_object) for name, r_object in objects if _is_frame(r_object)]
    if not frames:
        text = "The R file holds no data frame. Convert the object with as.data.frame, and save it again."
        raise refusal("no-data-frame", text)
    _refuse_repeated([name for name, _ in frames], "The R file", "data frames")
    return dict(frames)


def _is_frame(candidate: r.RObject) -> bool:
    classes = candidate.attributes.get("class")
    return classes is not None and "data.frame" in classes.value


def _refuse_repeated(names: list[str], owner: str, parts: str) -> None:
    """Refuse a name that occurs twice. `owner` and `parts` go into the message: "The R file", "data frames"."""
    for name, times in Counter(names).items():
        if times > 1:
            text = "{owner} has {times} {parts} named {name!r}. Give each a name of its own."
            raise refusal("repeated-name", text, owner=owner, times=times, parts=parts, name=name)


def _attribute(owner: r.RObject, name: str) -> list[Any]:
    """Return the values of an R attribute such as "class" or "levels", or an empty list if the object lacks it."""
    return list(_expanded(owner.attributes[name]).value) if name in owner.attributes else []


def _count_rows(frame: r.RObject) -> int:
    """Return the number of a data frame's rows, which is the number of its row names."""
    names = frame.attributes["row.names"]
    # R stores the row names 1 to n as just two integers: NA, and then n or -n.
    if names.kind == r.INTEGER and len(names.value) == 2 and names.value[0] == r.NA_INTEGER:
        return abs(int(names.value[1]))
    return _length(names)


def _length(vector: r.RObject) -> int:
    """Return a vector's length without expanding it. An object that is no vector has the length 0.

    Of the compact forms (see `_expanded`), a sequence stores its length first, and the others hold another vector.
    """
    if vector.kind != r.COMPACT:
        return len(vector.value) if isinstance(vector.value, list | np.ndarray) else 0
    form, state = vector.value
    return abs(int(state.value[0])) if form.startswith("compact_") else _length(_first_of(state))


def _count_cells(vector: r.RObject) -> int:
    """Return how many values a vector expands to, with those of its items and attributes.

    A number that must still be spelled as text counts as several values, because that takes longer.
    """
    inner = [*vector.attributes.values(), *(vector.value if vector.kind == r.LIST else ())]
    needs_spelling = vector.kind == r.COMPACT and vector.value[0] == "deferred_string"
    if vector.kind == r.COMPACT and vector.value[0].startswith("wrap_"):
        inner.append(_first_of(vector.value[1]))
    return _length(vector) * (_COST_OF_SPELLING if needs_spelling else 1) + sum(map(_count_cells, inner))


def _first_of(state: r.RObject) -> r.RObject:
    """Return the first item of a compact vector's stored state, which is a list or a linked list of (tag, item)."""
    first: r.RObject = state.value[0][1] if state.kind == r.PAIRS else state.value[0]
    return first


def _expanded(vector: r.RObject) -> r.RObject:
    """Return an ordinary vector for one that R keeps in a compact form. Attributes are not carried over.

    R has three such forms. A "wrap_" form holds an ordinary vector. A sequence such as 1:10 holds its length, start and
    step. A "deferred_string" holds numbers that as.character has not yet spelled, and the value of R's option scipen,
    which says how they are to be spelled.
    """
    if vector.kind != r.COMPACT:
        return vector
    form, state = vector.value
    if form.startswith("wrap_"):
        return _expanded(_first_of(state))
    if form in ("compact_intseq", "compact_realseq"):
        size, start, step = state.value
        sizes.check_rows(int(size))
        numbers = start + step * np.arange(size)
        return r.RObject(r.INTEGER, numbers.astype(np.int32)) if "int" in form else r.RObject(r.DOUBLE, numbers)
    if form == "deferred_string":
        source, stored_scipen = (_expanded(item) for _, item in state.value)
        # Integers arrive as floats where one of them is missing, and R still spells them in full.
        scipen = _ALWAYS_FIXED if source.kind == r.INTEGER else int(stored_scipen.value[0])
        return r.RObject(r.STRINGS, [_as_text(number, scipen) for number in _numbers(source.value).tolist()])
    raise ValueError(f"it has a vector of the class {form}")


def _as_text(number: float, scipen: int) -> str | None:
    """Spell a number as R's as.character does, to 15 significant digits. A missing number gives None.

    Scientific notation is used if it is shorter than fixed notation by more than `scipen` characters. With R's default
    of 0, the number 10000 is "10000" and 100000 is "1e+05".
    """
    if isinstance(number, int):
        return str(number)
    if np.isnan(number):
        return None
    if np.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    rounded = float(f"{number:.15g}") + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    fixed, scientific = np.format_float_positional(rounded, trim="-"), np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) + scipen else scientific


def _numbers(values: Array) -> Array:
    """Return R's numbers as NumPy's. Integers become floats where one is missing."""
    if values.dtype.kind != "i":
        return values
    missing = values == np.iinfo(values.dtype).min  # R's NA is the smallest integer.
    return np.where(missing, np.nan, values) if missing.any() else values.astype(np.int64)


def _table(name: str, frame: r.RObject, rows: int) -> TypedFrame:
    """Convert one data frame, and refuse it unless each column is a plain vector with a name of its own."""
    names = [str(heading).strip() for heading in _attribute(frame, "names")]
    owner = Message("data-frame", "The data frame {name!r}", name=name) if name else "The data frame"
    _refuse_repeated(names, owner, "columns")
    if not 0 < len(names) <= sizes.MAX_COLUMNS:
        text = "{owner} has {number:,} columns, and a table needs 1 to {limit:,}."
        raise refusal("number-of-columns", text, owner=owner, number=len(names), limit=sizes.MAX_COLUMNS)
    columns, units = {}, {}
    for column, vector in zip(names, _expanded(frame).value, strict=True):
        with np.errstate(all="ignore"):
            values = None if _is_frame(vector) else _column(vector)
        if values is None or len(values) != rows:
            text = "{owner} has a matrix or a table as its column {column!r}. Split that into columns."
            raise refusal("matrix-column", text, owner=owner, column=column)
        columns[column] = values
        if "difftime" in _attribute(vector, "class") and (unit := _attribute(vector, "units")[0]) in SECONDS:
            units[column] = unit
    return TypedFrame(pd.DataFrame(columns, index=pd.RangeIndex(rows)), units)


def _column(vector: r.RObject) -> Any:
    """Return a vector as the array that matches its class in R: text, factor, logical, date, time or number.

    In a list column, an item with one value becomes that value, an empty item is missing, and any other stays a list.
    Values that the attribute na_values declares as missing become missing, and so do times that pandas cannot hold.
    """
    classes, expanded = _attribute(vector, "class"), _expanded(vector)
    if expanded.kind == r.STRINGS:
        missing = _attribute(vector, "na_values")
        return pd.array([None if text in missing else text for text in expanded.value], pd.StringDtype())
    if "POSIXlt" in classes:
        return _times_from_parts(dict(zip(_attribute(vector, "names"), expanded.value, strict=True)))
    if expanded.kind == r.LIST:
        cells = [ListCell(_column(item)) for item in expanded.value]
        return np.fromiter((cell[0] if len(cell) == 1 else cell or None for cell in cells), object)
    if not isinstance(expanded.value, np.ndarray):  # NULL or code, within a list
        return []
    if expanded.kind == r.LOGICAL:
        return pd.arrays.BooleanArray(expanded.value != 0, expanded.value == r.NA_INTEGER)
    if "factor" in classes:
        # A factor's codes count from 1. Its NA is negative, and is raised to 0 to pick the None in front.
        levels = np.array([None, *_attribute(vector, "levels")], object)
        named = [level for level in dict.fromkeys(levels) if level is not None]
        return pd.Categorical(levels[np.maximum(expanded.value, 0)], named, ordered="ordered" in classes)
    # The package bit64 keeps integers in the bits of doubles.
    values = _numbers(expanded.value.view(np.int64) if "integer64" in classes else expanded.value)
    if "Date" in classes:
        return pd.to_datetime(np.where(np.abs(values) < _FARTHEST / 86_400, values, np.nan), unit="D")
    if "POSIXct" in classes:
        zone = next(iter(_attribute(vector, "tzone")), "")
        return _times(np.where(np.abs(values) < _FARTHEST, values, np.nan), zone)
    return _without_missing_codes(values, vector)


def _without_missing_codes(values: Array, vector: r.RObject) -> Array:
    """Empty the cells that SPSS declares as missing. The package haven keeps those codes as attributes."""
    missing = np.isin(values, _attribute(vector, "na_values"))
    if ends := _attribute(vector, "na_range"):
        missing |= (ends[0] <= values) & (values <= ends[1])
    return np.where(missing, np.nan, values) if missing.any() else values


def _times_from_parts(parts: dict[str, r.RObject]) -> Any:
    """Return the times of a POSIXlt, which holds the clock and the calendar as R prints them."""
    names = ("year", "mon", "mday", "hour", "min", "sec")
    year, month, day, hour, minute, second = (_numbers(_expanded(parts[name]).value) for name in names)
    # R counts the years from 1900, the months from 0, and the days of the month from 1.
    months_since_1970 = 12.0 * (year - 70) + month
    start_of_month = (
        np.nan_to_num(months_since_1970)
        .astype(np.int64)
        .astype("datetime64[M]")
        .astype("datetime64[s]")
        .astype(np.int64)
    )
    seconds = (
        np.where(np.isnan(months_since_1970), np.nan, start_of_month)
        + 86_400.0 * (day - 1)
        + 3600.0 * hour
        + 60.0 * minute
        + second
    )
    return pd.to_datetime(np.where(np.abs(seconds) < _FARTHEST, seconds, np.nan), unit="s")


def _times(seconds: Array, zone: str | None) -> Any:
    """Return times as R prints them: in their own zone, or else in the local one.

    `seconds` count from 1970 in UTC. The zone is first looked up by its name. If that fails, the offset of each
    distinct time comes from the system where no zone is named, and otherwise from reading the name as a POSIX rule.
    """
    times = pd.to_datetime(seconds, unit="s", utc=True)
    with suppress(KeyError, ValueError, OSError):
        return times.tz_convert(ZoneInfo(zone or os.environ["TZ"])).tz_localize(None)
    codes, distinct = pd.factorize(seconds)
    offsets = [*map(_local_offset, distinct)] if not zone else _offsets_by_rule(zone, distinct)
    # A missing time has the code -1, which picks the 0 at the end.
    return times.tz_localize(None) + pd.to_timedelta(np.array([*offsets, 0])[codes], unit="s")


def _local_offset(seconds: float) -> int:
    """Return by how many seconds the system's zone is ahead of UTC at this time.

    Windows knows no time before 1970. For such a time, a later year with the same calendar is asked instead.
    """
    try:
        return time.localtime(seconds).tm_gmtoff
    except (OSError, OverflowError, ValueError):
        return time.localtime(seconds % _CALENDAR_CYCLE + _CALENDAR_CYCLE).tm_gmtoff


def _offsets_by_rule(zone: str, seconds: Array) -> list[float]:
    """Return the seconds by which a zone is ahead of UTC at each time, where its name is a POSIX rule like "UTC+2".

    If the name is no such rule, all offsets are 0, because R then takes the zone for UTC.
    """
    with suppress(ValueError, TypeError, AttributeError):
        rule = tzstr(zone, posix_offset=True)
        moments = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=since_1970) for since_1970 in seconds.tolist())
        return [(moment.astimezone(rule).utcoffset() or timedelta()).total_seconds() for moment in moments]
    return [0] * len(seconds)
