"""What a history's table was like, beyond its clusters. New data are held to that."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.tables.ledger import HEADING
from predint_py.tables.names import matches
from predint_py.tables.new_data import removed_kinds
from predint_py.tables.origin import as_written, origin_of, source_of
from predint_py.tables.other_columns import unit_columns, units_by_stratum, unused
from predint_py.tables.parsing import frames, times
from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.recipe import Recipe
from predint_py.tables.rules.fates import Fates
from predint_py.tables.shaping.columns import offset_column, value_columns
from predint_py.tables.spelling.dates import day_comes_first
from predint_py.tables.vocabulary import is_time

_SAMPLED_ROWS = 2000
PERIOD_DAYS = {1.0: "day", 7.0: "week", 30.4: "month", 91.3: "quarter", 365.0: "year"}


@dataclass(frozen=True)
class TableProfile:
    """Plain data, which a baseline stores under these names. The defaults stand for a table that is not known."""

    #: How the file was read, as found or as given: dayfirst, decimal, delimiter, encoding.
    reading: dict[str, Any] = field(default_factory=dict)
    #: Each stratum's labels as they were written.
    spellings: list[list[Any]] | None = None
    #: The kinds of row that were removed as a whole; see `removed_kinds`.
    kinds: list[dict[str, Any]] = field(default_factory=list)
    #: The columns that were not used. Each has the label of all its rows or the number of most, or else None.
    usual: dict[str, Any] | None = None
    #: Whether the counts were true and false.
    logical: bool = True
    #: Whether some cluster spans months, sheets or files.
    spread: bool = True
    #: The upper heading of the counts, where the heading has two rows.
    over: str = ""
    #: The unused columns that have one and the same number in every row.
    constants: list[str] = field(default_factory=list)
    #: The units of each stratum, by the column that gives them. A row of units is under its values' column.
    units: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    #: The days from one row's time to the next, by column, where the rows are days, weeks, months or the like.
    spacing: dict[str, float] = field(default_factory=dict)

    def has(self, name: Any) -> bool:
        """Return whether the history had anything in this column, without using it."""
        return bool(matches(self.usual or {}, name))

    def usual_in(self, name: Any) -> Any:
        """Return what the history usually had in an unused column, or None."""
        values = list((self.usual or {}).values())
        return next((values[place] for place in matches(self.usual or {}, name)), None)


def learn(frame: pd.DataFrame, recipe: Recipe, fates: Fates, known: TableProfile) -> TableProfile:
    """Return the profile of a history's table. `known` has what shaping has found out already."""
    source, sample = source_of(frame), np.flatnonzero(fates.used)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    reading = source.get("found", {}) | {
        name: value for name, value in source.get("options", {}).items() if name in ("dayfirst", "decimal")
    }
    if recipe.time is not None and "dayfirst" not in reading and not source:
        written = as_written(frames.column(frame, recipe.time, "time")).values
        reading["dayfirst"] = day_comes_first(cell for cell in written if isinstance(cell, str))
    usual, constants = {}, []
    for column in (each for each in unused(frame, recipe) if each.name != "file" and each.notna().any()):
        labels = labels_of(column.iloc[sample])
        counts = np.bincount(labels.codes[labels.codes >= 0], minlength=1)
        enough = len(sample) if column.dtype.kind not in "iuf" else len(sample) // 2 + 1
        usual[str(column.name)] = labels.keys[counts.argmax()] if counts.max() >= max(enough, 2) else None
        if (
            column.dtype.kind in "iuf"
            and counts.max() == len(sample) > 1
            and column[fates.used].nunique(dropna=False) == 1
        ):
            constants.append(str(column.name))
    periodic = [] if recipe.cluster else time_columns(frame, recipe)  # Studies have dates, but are no periods.
    steps = {str(column.name): steps_in_days(column, fates.used) for column in periodic}
    return replace(
        known,
        reading={name: value for name, value in reading.items() if value is not None},
        kinds=removed_kinds.removed_kinds(frame, recipe, fates.used),
        usual=usual,
        constants=constants,
        units=units_of(frame, recipe, fates.used, fates.having(HEADING)),
        spacing={name: days for name, own in steps.items() if (days := regular_step(own))},
        over=upper_heading(frame, recipe),
        logical=all(map(frames.is_logical, value_columns(frame, recipe))),
    )


def upper_heading(frame: pd.DataFrame, recipe: Recipe) -> str:
    """Return the heading that stands over that of the values, or an empty text."""
    origin, first = origin_of(frame), value_columns(frame, recipe)[0].name
    return next((upper for upper, names in origin.spans.items() if first in names), "") if origin else ""


def units_of(frame: pd.DataFrame, recipe: Recipe, used: Array, headings: Array) -> dict[str, dict[str, list[str]]]:
    """Return the units that a table states, in columns of their own or in the rows marked in `headings`."""
    units = {str(each.name): units_by_stratum(frame, recipe, each, used) for each in unit_columns(frame, recipe)}
    for column in (value_columns(frame, recipe)[0], offset_column(frame, recipe)) if headings.any() else ():
        if column is not None and (texts := [str(cell).strip("()[] ") for cell in column[headings].dropna()]):
            units[str(column.name)] = {"": list(dict.fromkeys(texts))}
    return units


def time_columns(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    """Return the column of `time`, or else the first unused one that seems to hold times."""
    if recipe.time is not None:
        return [frames.column(frame, recipe.time, "time")]
    return [column for column in unused(frame, recipe) if column.dtype.kind == "M" or is_time(column.name)][:1]


def steps_in_days(column: pd.Series, used: Array) -> Floats:
    """Return the days from each of a column's distinct dates to the next. There are none if it holds no dates."""
    with contextlib.suppress(InputError):
        found = times.read_times(column, used, None)
        if found is not None and found.values.dtype.kind == "M":
            days = found.values[used].astype("datetime64[D]")
            return np.diff(np.sort(pd.unique(days[~np.isnat(days)].astype(np.int64)))).astype(float)
    return np.zeros(0)


def regular_step(steps: Floats) -> float:
    """Return the length of the period that most of these steps are, or 0 if they are irregular or too few."""
    fitting = (days for days in PERIOD_DAYS if len(steps) > 1 and np.mean(np.abs(steps / days - 1) < 0.1) >= 0.7)
    return next(fitting, 0.0)
