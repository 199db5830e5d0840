"""Times that are numbers within a year, such as weeks 1 to 52. Sorted as numbers, January would come before December.

The year comes from a column of years, or else from the order of the rows. Numbers of later years count on from the
first year's, so week 5 of the second year is 58, and a table keeps its times when it grows into a new year.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.messages import Message
from predint_py.tables.column import Column
from predint_py.tables.observations import Clusters
from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.parsing.times import Times
from predint_py.tables.recipe import Recipe, as_names, exposure
from predint_py.tables.shaping.grouping import numbered
from predint_py.tables.spelling import periods
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_year

#: The most quarters, months, four-week periods, weeks and days in a year. With each goes the longest step into the next
#: year that passes for a restart, as from week 52 to week 2.
_LONGEST_STEP_OVER_NEW_YEAR = {4: 1, 12: 2, 13: 2, 53: 3, 366: 5}
#: The order of the rows shows a restart only with so many steps to the very next number, and this share of all steps.
_FEWEST_STEPS, _SHARE_OF_STEPS = 4, 0.6
#: Numbers between these may be calendar years.
_FIRST_YEAR, _LAST_YEAR = 1900, 2100
_OF_YEAR = " of "


def count_on_over_years(
    table: Table, recipe: Recipe, times: Times, rows: Array, stratum: Array
) -> tuple[Times, list[Message]]:
    """Return the times in their true order, and a warning if that order is a guess.

    Only whole numbers from 0 to 366 can be times within a year. Other times are returned as they are. A column of years
    is tried first, and then the order of the rows. `rows` are the rows of the table that have a time, and `stratum`
    numbers their strata.
    """
    numbers = times.values[rows]
    if numbers.dtype.kind != "f" or (numbers % 1).any() or numbers.min() < 0:
        return times, []
    highest = next((highest for highest in _LONGEST_STEP_OVER_NEW_YEAR if numbers.max() <= highest), None)
    if highest is None:
        return times, []
    year_length = highest + 1 if numbers.min() == 0 else highest  # Weeks 0 to 53 are 54 numbers.
    years_by_order = _years_by_row_order(numbers, stratum, year_length, _LONGEST_STEP_OVER_NEW_YEAR[highest])
    others = _other_columns(table, recipe, rows)

    for years, names in _year_columns(others, stratum):
        # The months of a financial year may start again within it. Only the rows then give their order.
        if years_by_order is not None and _varies_within(years_by_order, stratum, years):
            continue
        if _restarts_with_year(numbers, years, stratum):
            return _counted_on(times, rows, years, year_length, names), []
        if _varies_within(years, stratum):
            return times, []  # The numbers run on over the years.
    if years_by_order is None:
        return times, []

    series = _column_of_series(others, numbers, stratum, years_by_order)
    if series is not None:
        return times, _about_series(series, recipe, numbers, stratum, years_by_order)
    text = (
        "The numbers in column {column!r} start again, as weeks or months do each year, so the rows were taken in "
        "the table's order. If that is not their order in time, give {option.time} a column of dates."
    )
    names = np.char.add("year ", (years_by_order + 1).astype(str))
    warning = Message("numbers-restart", text, column=recipe.time)
    return _counted_on(times, rows, years_by_order, year_length, names), [warning]


def _about_series(series: Column, recipe: Recipe, numbers: Floats, stratum: Array, runs: Array) -> list[Message]:
    """Return a warning that the runs of numbers were taken for parallel series, and not for successive years.

    `runs` numbers each row's pass through the numbers, and the column `series` tells those passes apart. There is no
    warning if the recipe uses that column to group the rows, or if all runs cover the same numbers.
    """
    if series.name in (recipe.group, recipe.phase, *as_names(recipe.cluster), *as_names(recipe.subject)):
        return []
    spans = pd.Series(numbers).groupby([stratum, runs]).agg(["min", "max"])
    if len(spans.drop_duplicates()) == 1:  # Such as the same days for each plate.
        return []
    text = (
        "The numbers in column {column!r} start again with each value of column {series!r}, and rows with the same "
        "number were taken to be of one time. If those values are years, give {option.time} a column of dates."
    )
    return [Message("numbers-restart-in-series", text, series=series.name, column=recipe.time)]


def are_counted_on(clusters: Clusters, recipe: Recipe) -> bool:
    """Return whether these clusters' times were counted on over the years, and so are not the numbers in the table.

    That shows in labels such as "5 of 2021". Clusters are labelled by their time only where `cluster` does not name
    them.
    """
    named_by_time = clusters.time.dtype.kind == "f" and not recipe.cluster
    return named_by_time and any(_OF_YEAR in label for label in clusters.label)


def _other_columns(table: Table, recipe: Recipe, rows: Array) -> list[Column]:
    """Return these rows of the columns that hold neither the results nor the times."""
    names = [*as_names(recipe.count), recipe.value, exposure(recipe), recipe.sd, recipe.se, recipe.time]
    return [column.subset(rows) for column in table.columns_other_than(names)]


def _years_by_row_order(numbers: Floats, stratum: Array, year_length: int, longest_step: int) -> Array | None:
    """Return each row's year, counted from 0, if the rows run through the year's numbers and then start again.

    They may run forwards or backwards, through the whole table or through each stratum. Every fall in the numbers must
    be a short step over the new year, of at most `longest_step`, and most steps must be to the very next number.
    Otherwise the answer is None.
    """
    candidates = [stratum]
    strata_take_turns = (np.diff(stratum) < 0).any()
    if strata_take_turns:  # The whole table may then be one series.
        candidates.insert(0, np.zeros_like(stratum))
    for series in candidates:
        forwards = np.argsort(series, kind="stable")
        for order in (forwards, forwards[::-1]):
            same_series = np.diff(series[order]) == 0
            steps = np.where(same_series, np.diff(numbers[order]), 0)
            restarts = steps < 0
            if not restarts.any() or (steps[restarts] + year_length > longest_step).any():
                continue
            if np.count_nonzero(steps == 1) < max(_FEWEST_STEPS, _SHARE_OF_STEPS * np.count_nonzero(steps)):
                continue
            years = np.empty(len(numbers), int)
            starts_year = pd.Series(np.append(False, restarts))
            years[order] = starts_year.groupby(series[order]).cumsum()
            return years
    return None


def _varies_within(values: Array, *groups: Array) -> bool:
    """Return whether some rows that agree in all `groups` have different values."""
    return bool(pd.Series(values).groupby(list(groups)).nunique().max() > 1)


def _year_columns(columns: list[Column], stratum: Array) -> Iterator[tuple[Floats, Array]]:
    """Yield two arrays for each column of years: each row's year counted from the earliest, and its year as text.

    A column of years is filled throughout. It has a heading such as "Year", or it holds calendar years by which the
    rows of each stratum are in order.
    """
    for column in columns:
        is_named = is_year(column.name)
        if not is_named and not _FIRST_YEAR < _as_year(column.cells.iloc[0]) < _LAST_YEAR:
            continue
        codes, cells = pd.factorize(column.cells)
        if codes.min() < 0 or len(cells) > _LAST_YEAR - _FIRST_YEAR:
            continue
        years = np.array([_as_year(cell) for cell in cells])[codes]
        if np.isnan(years).any() or (years % 1).any():
            continue
        if is_named or _stand_year_by_year(years, stratum):
            labels = labels_of(column)
            yield years - years.min(), np.array([str(label) for label in labels.keys])[labels.codes]


def _as_year(cell: Any) -> float:
    """Return the year that a cell such as 2024, "2024/25" or "FY24" stands for, or NaN."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return periods.financial_year(str(cell)) or np.nan


def _stand_year_by_year(years: Floats, stratum: Array) -> bool:
    """Return whether each stratum's rows are in order of their years, forwards or backwards.

    No step may skip more than one year, and most rows must have the same year as the row before.
    """
    order = np.argsort(stratum, kind="stable")
    steps = np.diff(years[order])[np.diff(stratum[order]) == 0]
    one_way = (steps >= 0).all() or (steps <= 0).all()
    return bool(one_way and (np.abs(steps) <= 2).all() and 2 * np.count_nonzero(steps) < len(steps))


def _restarts_with_year(numbers: Floats, years: Floats, stratum: Array) -> bool:
    """Return whether the numbers fall back by half their range or more at some new year, as no running number does."""
    order = np.lexsort((numbers, years, stratum))
    steps = np.diff(numbers[order])[np.diff(stratum[order]) == 0]
    return bool(((steps < 0) & (-steps >= np.ptp(numbers) / 2)).any())


def _column_of_series(columns: list[Column], numbers: Floats, stratum: Array, runs: Array) -> Column | None:
    """Return a column that has a label of its own for each run of numbers, or None.

    A run is one pass through the numbers, such as days 1 to 7. If each run has its own plate or site, the runs are
    parallel series, and not successive years. Runs that share no number cannot be parallel.
    """
    if not _varies_within(runs, stratum, numbers):
        return None
    run = numbered(len(runs), stratum, runs)
    for column in columns:
        if is_year(column.name) or column.blank().any():
            continue
        labels = pd.factorize(column.cells)[0]
        if not _varies_within(labels, run) and not _varies_within(run, stratum, labels):
            return column
    return None


def _counted_on(times: Times, rows: Array, years: Array, year_length: int, year_names: Array) -> Times:
    """Return the times with whole years added, and with labels such as "5 of 2021" after the first year."""
    values = times.values.copy()
    labels = times.label(np.arange(len(values)))
    values[rows] += years * year_length
    later = rows[years > 0]
    labels[later] = labels[later] + _OF_YEAR + year_names[years > 0].astype(object)
    return Times(values, labels, times.warnings)
