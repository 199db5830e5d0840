"""predint's tables `histdat` and `newdat`, whose two columns are taken by position."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import DataWarning, InputError, refusal, warn
from predint_py.messages import Listed, Message, Option, message_of
from predint_py.stats.endpoints import COUNT, PROPORTION, Endpoint
from predint_py.tables.column import Column
from predint_py.tables.table import Table

_CORRECT_IT = "Correct it, or remove the row."


class Clusters(NamedTuple):
    """A table as the user gave it, with the count and the offset or size of each row."""

    frame: pd.DataFrame
    counts: Floats
    offsets: Floats


class TableFormat(NamedTuple):
    """How predint writes one kind of cluster in two columns. The first is always the count."""

    endpoint: Endpoint
    names: tuple[str, str]  # The names that predint's samplers give the columns.
    meaning: str  # What the two columns hold, in the words of a refusal.
    second: str  # What the second column holds: an "offset", or the "count" of failures.
    to_offset: Callable[[Floats, Floats], Floats]  # From the two columns to the offset or size.
    to_second: Callable[[Floats, Floats], Array]  # From the count and the offset or size to the second column.
    fractions_in_history: bool  # Whether a historical count may be corrected by a fraction, as predint allows.

    @property
    def word(self) -> str:
        """The word "offset" or "size", which ends the names of predint's arguments, as in `newoffset`."""
        return self.endpoint.offset_option

    def exposures(self, name: str, values: Any) -> Floats:
        """Return the offsets or sizes that an argument gives, after checking them."""
        return arguments.exposures(name, values, sizes=self.endpoint.whole_offsets)

    def table(self, counts: Floats, offsets: Floats) -> pd.DataFrame:
        """Return counts with their offsets or sizes as a table of two columns, named as predint's samplers do."""
        first, second = self.names
        return pd.DataFrame({first: counts.astype(np.int64), second: self.to_second(counts, offsets)})


COUNTS = TableFormat(
    COUNT,
    ("y", "offset"),
    "counts and their offsets (1 each, if all are alike)",
    "offset",
    to_offset=lambda _, offsets: offsets,
    to_second=lambda _, offsets: offsets,
    fractions_in_history=False,
)
SUCCESSES = TableFormat(
    PROPORTION,
    ("succ", "fail"),
    "successes and failures",
    "count",
    to_offset=np.add,
    to_second=lambda successes, sizes: (sizes - successes).astype(np.int64),
    fractions_in_history=True,
)
#: The formats by the name of their endpoint, which is a model's `kind`.
FORMATS = {table_format.endpoint.name: table_format for table_format in (COUNTS, SUCCESSES)}


def read_history(data: Any, table_format: TableFormat, name: str = "histdat") -> Clusters:
    """Return the historical clusters, and warn of counts that are neither whole nor half numbers.

    Only successes and failures may be fractions. predint allows that so that a history without any success can be
    corrected, by counting half a failure as a success. Any other fraction may be a share that was given by mistake.
    """
    clusters = _read(data, name, table_format, fractions=table_format.fractions_in_history)
    if (clusters.counts % 0.5).any():
        text = (
            "{table} has counts that are neither whole nor half. They were taken for numbers of successes and "
            "failures, so check that they are not shares or percentages."
        )
        warn(DataWarning(Message("fractional-successes", text, table=Option(name))))
    return clusters


def read_future(data: Any, table_format: TableFormat, history: Clusters | None) -> Clusters | None:
    """Return the future clusters in `newdat`, or None if it was not given.

    Columns are taken by position. So a table is refused if one of its columns has the name that the history has in the
    other position, as with (plates, revertants) after (revertants, plates).
    """
    if data is None:
        return None
    future = _read(data, "newdat", table_format, fractions=False)
    if history:
        past, new = list(history.frame.columns), list(future.frame.columns)
        has_distinct_names = past[0] != past[1]
        is_swapped = new[0] == past[1] or new[1] == past[0]
        if has_distinct_names and is_swapped:
            raise refusal(
                "swapped-columns",
                "The columns of {option.newdat} are {new!r}, but those of {option.histdat} {past!r}. "
                "Put them in one order.",
                new=Listed(new),
                past=Listed(past),
            )
    return future


def exactly_one(**given: Any) -> None:
    """Refuse a call that does not give exactly one of these arguments."""
    if sum(value is not None for value in given.values()) != 1:
        text = "Give exactly one of {options}, to say what is to be predicted."
        raise refusal("future-not-given-once", text, options=Listed([Option(name) for name in given]))


def _read(data: Any, name: str, table_format: TableFormat, *, fractions: bool) -> Clusters:
    """Return the clusters in the argument `name`, or refuse a table that is not two columns of valid numbers.

    Columns without names, which pandas numbers 0 and 1, get the names that predint's samplers give. `fractions` allows
    counts that are not whole.
    """
    frame = data if isinstance(data, pd.DataFrame) else Table.of(data, name).frame
    if frame.shape[1] != 2 or not len(frame):
        text = "{table} needs rows of exactly two columns, {meaning}. Its shape is {rows} by {columns}."
        shape = {"rows": len(frame), "columns": frame.shape[1]}
        raise refusal("not-two-columns", text, table=Option(name), meaning=table_format.meaning, **shape)
    arguments.check_workload(1, len(frame))  # With one resample, this limits only the number of clusters.
    if not isinstance(frame.columns.dtype, pd.StringDtype) and frame.columns.tolist() == [0, 1]:
        frame = frame.set_axis(list(table_format.names), axis=1)
    counts_and_offsets = _plain_numbers(frame.to_numpy(), table_format)
    if counts_and_offsets:
        return Clusters(frame.copy(), *counts_and_offsets)
    table = Table.of(frame, name)
    try:
        return Clusters(table.frame.copy(), *_checked_numbers(table, table_format, fractions))
    except InputError as error:
        raise refusal(error.code, "{table}: {problem}", table=Option(name), problem=message_of(error)) from None


def _plain_numbers(cells: Array, table_format: TableFormat) -> tuple[Floats, Floats] | None:
    """Return the counts and offsets if a quick look at all cells shows them to be valid, and otherwise None.

    None refuses nothing. It leaves the table to `_checked_numbers`, which is slower, and can name a bad cell. So the
    bounds here may be stricter than the real ones: half of `MAX_COUNT` for a cell, and over 1e-9 for an offset.
    """
    if cells.dtype.kind not in "if":  # These are NumPy's codes for integers and floats.
        return None
    is_in_range = cells.min() >= 0 and cells.max() <= arguments.MAX_COUNT / 2  # It is False if any cell is NaN.
    if not is_in_range:
        return None
    counts, second = np.array(cells.T, dtype=float, order="C")
    offsets = table_format.to_offset(counts, second)
    if cells.dtype.kind == "f":
        has_fractional_count = (counts % 1).any()
        has_fractional_failures = table_format.endpoint.whole_offsets and (second % 1).any()
        if has_fractional_count or has_fractional_failures:
            return None
    return (counts, offsets) if offsets.min() > 1e-9 else None


def _checked_numbers(table: Table, table_format: TableFormat, fractions: bool) -> tuple[Floats, Floats]:
    """Return the counts and offsets, or refuse the first cell that cannot be used."""
    columns = table.columns
    counts, second = _numbers(columns[0], "count"), _numbers(columns[1], table_format.second)
    if not fractions:
        problem, remedy = "the count {value} is not a whole number", "Give what was counted, not a mean or a rate."
        columns[0].refuse(counts % 1 > 0, "fractional-count", problem, remedy)
    offsets = table_format.to_offset(counts, second)
    columns[1].refuse(offsets == 0, "zero-offset", "the {word} is 0", _CORRECT_IT, word=table_format.word)
    if table_format.endpoint.whole_offsets:
        problem = "{value} failures and the successes do not sum to a whole number"
        remedy = "What a correction adds to one column, it must take from the other."
        is_fractional = abs(offsets - offsets.round()) > 1e-9  # Less than this is the rounding error of the sum.
        columns[1].refuse(is_fractional, "fractional-size", problem, remedy)
        return counts, offsets.round()
    extreme = (offsets < 1e-50) | (offsets > 1e50)
    problem = "the offset {value} is outside 1e-50 to 1e50"
    columns[1].refuse(extreme, "extreme-offset", problem, "Use another unit.")
    return counts, offsets


def _numbers(column: Column, what: str) -> Floats:
    """Return a column as numbers, or refuse the first cell that is missing, negative or too large."""
    values = column.numbers(what, used=True)
    most = arguments.MAX_COUNT if what == "count" else np.finfo(float).max
    for bad, code, problem, remedy in (
        (np.isnan(values), "missing", "the {what} is missing", "Fill it in, or remove the row."),
        (values < 0, "negative", "the {what} {value} is negative", _CORRECT_IT),
        (values > most, "huge", "the {what} {value} is too large", _CORRECT_IT),
    ):
        column.refuse(bad, f"{code}-{what}", problem, remedy, what=what)
    return values
