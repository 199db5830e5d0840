"""`histdat` and `newdat`: two columns, taken by position."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.history.parsing import frames

_IF_MISSING = "Fill it in, or remove the row."


class Table(NamedTuple):
    frame: pd.DataFrame
    counts: Floats
    offsets: Floats  # or sizes


def two_columns(data: Any, name: str, *, proportion: bool) -> Table:
    frame = data if isinstance(data, pd.DataFrame) else frames.as_frame(data, name)
    meaning = "successes and failures" if proportion else "counts and their offsets (1 each, if all are alike)"
    if frame.shape[1] != 2 or not len(frame):
        raise InputError(f"{name} needs rows of exactly two columns, {meaning}. Its shape is {frame.shape}.")
    arguments.check_workload(1, len(frame))
    if not isinstance(frame.columns.dtype, pd.StringDtype) and frame.columns.tolist() == [0, 1]:
        frame = frame.set_axis(["succ", "fail"] if proportion else ["y", "offset"], axis=1)
    if plain := _plainly_valid(frame.to_numpy(), proportion):
        return Table(frame.copy(), *plain)
    frame = frames.as_frame(frame, name)
    first, second = frame.iloc[:, 0], frame.iloc[:, 1]
    try:
        counts, offsets = frames.numbers(first, "count"), frames.numbers(second, "count" if proportion else "offset")
        frames.check_counts(first, counts, if_missing=_IF_MISSING)
        if proportion:
            frames.check_counts(second, offsets, if_missing=_IF_MISSING)
            offsets += counts
        frames.check_offsets(second, offsets, if_missing=_IF_MISSING, sizes=proportion)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Table(frame.copy(), counts, offsets)


def check_same_order(history: Table | None, future: Table | None) -> None:
    """Columns go by position, so a `newdat` with those of `histdat` the other way round would be misread."""
    if history and future:
        names, given = list(history.frame.columns), list(future.frame.columns)
        if names[0] != names[1] and (given[0] == names[1] or given[1] == names[0]):
            raise InputError(f"The columns of newdat are {given}, but those of histdat {names}. Put them in one order.")


def _plainly_valid(cells: Array, proportion: bool) -> tuple[Floats, Floats] | None:
    """Counts and offsets, where no cell needs a closer look. Taking the columns out as series takes longer."""
    if cells.dtype.kind not in "if" or not (cells.min() >= 0 and cells.max() <= arguments.MAX_COUNT / 2):
        return None
    counts, second = np.array(cells.T, dtype=float, order="C")
    offsets = counts + second if proportion else second
    whole = cells.dtype.kind == "i" or not ((counts % 1).any() or (proportion and (second % 1).any()))
    return (counts, offsets) if whole and offsets.min() > 1e-9 else None


def exactly_one(**given: Any) -> None:
    if sum(value is not None for value in given.values()) != 1:
        raise InputError(f"Give exactly one of {' and '.join(given)}, to say what is to be predicted.")
