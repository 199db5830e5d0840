"""A cluster's name that comes again much later. It may be another study, whose result a sum would hide."""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Listed, Message
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.shaping.grouping import Combinations, firsts
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_year, mentions_study

#: Rows of one name with a longer gap between them get a warning.
_LONG_GAP = np.timedelta64(31, "D")
#: With this gap they are another study, unless the clusters are patients or wards that are followed for years.
_ANOTHER_YEAR = np.timedelta64(180, "D")
#: Whole numbers between these are calendar years.
_FIRST_YEAR, _LAST_YEAR = 1900, 2100
_MOST_NAMES = 3


def separate_reused_names(
    table: Table,
    recipe: Recipe,
    rows: Array,
    names: Combinations,
    unit: Array,
    time: Array,
    part: Array,
    *,
    unlike_history: bool,
) -> tuple[Array, bool, list[Message]]:
    """Return each row's cluster, whether some name spans a long time or several sheets, and warnings about such names.

    A study's name that comes again in another year is always split off. Rows of one name that are more than a month
    apart, or in different sheets or files, stay together with a warning. But with `unlike_history` they are split too,
    and the flag that is returned is always true: these are new data, and no name in their history has such a span.

    `unit` numbers the clusters by their names alone, and `part` is each row's sheet or file.
    """
    warnings = []
    by_year = _split_by_year(table, recipe, rows, unit, time)
    if by_year is not None:
        text = "lie in different years, so each year's count as one study."
        warnings += _about_split("name-reused", text, names, unit, by_year)
        unit = by_year

    by_occasion = _occasions(unit, time, part, _LONG_GAP)
    text = "lie far apart in time, or in different sheets or files. "
    if unlike_history:
        text += "No historical {term.cluster} does, so they were checked apart."
        warnings += _about_split("name-checked-apart", text, names, unit, by_occasion)
        return by_occasion, True, warnings
    text += "They were taken together. If a name is reused, add the date or the sheet to {option.cluster}."
    warnings += _about_split("name-spans-time", text, names, unit, by_occasion)
    return unit, bool(by_occasion.max() > unit.max()), warnings


def _about_split(code: str, text: str, names: Combinations, whole: Array, pieces: Array) -> list[Message]:
    """Return a warning that names the clusters of `whole` which fall into several `pieces`, if any do."""
    split = np.flatnonzero(np.bincount(whole[firsts(pieces)]) > 1)
    if not len(split):
        return []
    distinct_names = list(dict.fromkeys(names.names(firsts(whole)[split])))
    template = "The rows of {term.cluster} {names!r} " + text
    return [Message(code, template, names=Listed.first(distinct_names, _MOST_NAMES))]


def _split_by_year(table: Table, recipe: Recipe, rows: Array, unit: Array, time: Array) -> Array | None:
    """Return `unit` split where a study's name comes again in another year, or None if none does."""
    if unit.max() + 1 >= len(unit):  # No name has several rows.
        return None
    dates = _unused_dates(table, rows) if recipe.time is None else time
    if dates is None or not _is_calendar(dates):
        return None
    by_year = _occasions(unit, dates, np.zeros(len(unit), int), _ANOTHER_YEAR)
    if by_year.max() > unit.max() and _are_studies(recipe, unit, by_year):
        return by_year
    return None


def _occasions(unit: Array, time: Array, part: Array, gap: np.timedelta64) -> Array:
    """Return the clusters of `unit` numbered anew, split between sheets or files (`part`) and at long gaps in time.

    For dates, a long gap is one of more than `gap`. For times that are numbers, such as years, it is any difference.
    """
    first_row = firsts(unit)[unit]
    longest = gap if time.dtype.kind == "M" else 0
    if (part == part[first_row]).all() and not (np.abs(time - time[first_row]) > longest).any():
        return unit
    order = np.lexsort((time, part, unit))
    starts_occasion = (np.diff(unit[order]) != 0) | (np.diff(part[order]) != 0) | (np.diff(time[order]) > longest)
    occasion = np.empty(len(unit), int)
    occasion[order] = np.r_[0, starts_occasion.cumsum()]
    return np.asarray(pd.factorize(occasion)[0])


def _unused_dates(table: Table, rows: Array) -> Array | None:
    """Return the cells of the first column that has a date or a year in all these rows, or None if no column does."""
    for column in table.columns:
        has_dates = column.is_dates and isinstance(column.cells.dtype, np.dtype)  # That is, without a time zone.
        if has_dates or (column.is_numeric and is_year(column.name)):
            cells = column.cells.iloc[rows]
            if cells.notna().all():
                return np.asarray(cells.to_numpy(None if has_dates else float))
    return None


def _is_calendar(time: Array) -> bool:
    """Return whether the times are dates or years."""
    if time.dtype.kind == "M":
        return True
    return bool(((time > _FIRST_YEAR) & (time < _LAST_YEAR) & (time == time.round())).all())


def _are_studies(recipe: Recipe, unit: Array, years: Array) -> bool:
    """Return whether the clusters are studies, which happen once, and not patients or wards followed for years.

    They are if their column's name says so, or if fewer than a quarter of those with several rows span several years.
    `unit` numbers the clusters by their names, and `years` numbers them after they are split by year.
    """
    if any(mentions_study(name) for name in as_names(recipe.cluster)):
        return True
    over_several_years = np.count_nonzero(np.bincount(unit[firsts(years)]) > 1)
    with_several_rows = np.count_nonzero(np.bincount(unit) > 1)
    return bool(4 * over_several_years < with_several_rows)
