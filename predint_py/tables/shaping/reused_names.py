"""A cluster's name that comes again much later. It may be another study, whose result a sum would hide."""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Listed, Message
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.shaping.grouping import Combinations, firsts
from predint_py.tables.vocabulary import is_year, mentions_study

#: Rows of one name with a longer gap between them are worth a warning.
_LONG_GAP = np.timedelta64(31, "D")
#: With this gap they are another study, unless the clusters are patients or wards that are followed for years.
_ANOTHER_YEAR = np.timedelta64(180, "D")
_YEARS = (1900, 2100)
_MOST_NAMES = 3


def separate_reused_names(
    frame: pd.DataFrame,
    recipe: Recipe,
    rows: Array,
    names: Combinations,
    unit: Array,
    time: Array,
    part: Array,
    *,
    unlike_history: bool,
) -> tuple[Array, bool, list[Message]]:
    """Return each row's cluster, whether some name spans a long time or several sheets, and what to tell the user.

    `unit` numbers the clusters by their names alone. `part` is each row's sheet or file. With `unlike_history`, these
    are new data whose history has no name with such a span.
    """

    def finding(code: str, before: Array, after: Array, text: str) -> list[Message]:
        split = np.flatnonzero(np.bincount(before[firsts(after)]) > 1)
        listed = Listed.first(list(dict.fromkeys(names.names(firsts(before)[split]))), _MOST_NAMES)
        return [Message(code, "The rows of {term.cluster} {names!r} " + text, names=listed)] * bool(len(split))

    said = []
    if (
        unit.max() + 1 < len(unit)
        and (dates := time if recipe.time is not None else _unused_dates(frame, rows)) is not None
    ):
        years = _occasions(unit, dates, part * 0, _ANOTHER_YEAR) if _is_calendar(dates) else unit
        if years.max() > unit.max() and _are_studies(recipe, unit, years):
            said = finding("name-reused", unit, years, "lie in different years, so each year's count as one study.")
            unit = years
    apart, text = _occasions(unit, time, part, _LONG_GAP), "lie far apart in time, or in different sheets or files. "
    if unlike_history:
        text += "No historical {term.cluster} does, so they were checked apart."
        return apart, True, said + finding("name-checked-apart", unit, apart, text)
    text += "They were taken together. If a name is reused, add the date or the sheet to {option.cluster}."
    return unit, bool(apart.max() > unit.max()), said + finding("name-spans-time", unit, apart, text)


def _occasions(unit: Array, time: Array, part: Array, gap: np.timedelta64) -> Array:
    """Return `unit`, split between parts and at gaps in time. Times that are numbers differ by any amount."""
    first, longest = firsts(unit)[unit], gap if time.dtype.kind == "M" else 0
    if (part == part[first]).all() and not (np.abs(time - time[first]) > longest).any():
        return unit
    order = np.lexsort((time, part, unit))
    apart = (np.diff(unit[order]) != 0) | (np.diff(part[order]) != 0) | (np.diff(time[order]) > longest)
    found = np.empty(len(unit), int)
    found[order] = np.r_[0, apart.cumsum()]
    return np.asarray(pd.factorize(found)[0])


def _unused_dates(frame: pd.DataFrame, rows: Array) -> Array | None:
    """Return the first column that has a date or a year in all these rows, if there is one."""
    for name, column in frame.items():
        dated = isinstance(column.dtype, np.dtype) and column.dtype.kind == "M"
        if (dated or (column.dtype.kind in "iuf" and is_year(name))) and column.iloc[rows].notna().all():
            return np.asarray(column.iloc[rows].to_numpy(None if dated else float))
    return None


def _is_calendar(time: Array) -> bool:
    return time.dtype.kind == "M" or bool(((time > _YEARS[0]) & (time < _YEARS[1]) & (time == time.round())).all())


def _are_studies(recipe: Recipe, unit: Array, years: Array) -> bool:
    """Tell whether the clusters are single occasions: by their column's name, or because most of them are."""
    if any(mentions_study(name) for name in as_names(recipe.cluster)):
        return True
    spanning = np.count_nonzero(np.bincount(unit[firsts(years)]) > 1)
    return bool(4 * spanning < np.count_nonzero(np.bincount(unit) > 1))
