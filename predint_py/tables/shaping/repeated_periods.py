"""A period that was entered twice, in a table that otherwise has one row for each.

Rows that share a time are usual: the plates of a day, the patients of a month, two studies that start on one date. So a
period is named only where the times follow each other evenly, and nearly all of them have a single row.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT
from predint_py.messages import Listed, Message
from predint_py.tables import other_columns, vocabulary
from predint_py.tables.ledger import Ledger, cluster_rows
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.times import Times
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.clusters import Clusters, Key, stratum_name
from predint_py.tables.shaping.grouping import numbered

#: Fewer times than this do not show how many rows a period should have.
_FEWEST_PERIODS = 6
#: The share of the steps between a series' times that must be of one period. Working days have 0.8.
_EVEN_SHARE = 0.75
#: If more than one period, and more than this share of them, has several rows, that is the table's habit.
_REPEATED_SHARE = 0.15
_SHORTEST_MONTH = np.timedelta64(28, "D")
_MOST_NAMED = 3


class Entries(NamedTuple):
    """The rows in use, as parallel arrays."""

    row: Array  # The place in the table.
    series: Array  # Numbers the combinations of stratum, group and phase.
    cluster: Array  # Numbers the names of the clusters. It is 0 throughout if they have none.
    results: Array  # A column for the value, and one for the offset.
    stratum: Array  # The place in `keys`.
    keys: list[Key]


def entered_twice(
    frame: pd.DataFrame, recipe: Recipe, entries: Entries, readings: list[Times], *, one_row_expected: bool
) -> list[Message]:
    """Return a warning that names the periods with more than one row, where the others have one.

    `readings` are the table's times as written, and as the periods that they are summed by. `one_row_expected` says
    that these are new data, and that their history has one row a period.
    """
    if recipe.subject or not len(entries.row):  # The rows of a subject are replicates.
        return []
    for times in readings:
        time = times.values[entries.row]
        cell = numbered(len(time), entries.series, entries.cluster, pd.factorize(time)[0])
        rows_in_cell = np.bincount(cell)[cell]
        if rows_in_cell.max() == 1:
            continue
        suspect = _in_series_of_single_rows(entries.series, time)
        if recipe.cluster:  # Each cluster may be followed over time, as the wards of a funnel are.
            suspect |= _in_series_of_single_rows(numbered(len(time), entries.series, entries.cluster), time)
        if one_row_expected:
            suspect |= rows_in_cell == 2
        twins = np.flatnonzero(suspect & (rows_in_cell > 1))
        twins = twins[~_told_apart(frame, recipe, entries, twins, cell[twins])]
        if len(twins):
            return [_warning(frame, recipe, times, entries, twins, cell[twins])]
    return []


def _in_series_of_single_rows(series: Array, time: Array) -> Array:
    """Return which rows are in a series of evenly spaced times, nearly all of which have one row."""
    order = np.lexsort((time, series))
    is_first = np.append(True, (np.diff(series[order]) != 0) | (time[order][1:] != time[order][:-1]))
    owner, times = series[order][is_first], time[order][is_first]  # One item for each period of each series.
    is_repeated = np.diff(np.append(np.flatnonzero(is_first), len(order))) > 1
    periods, repeated = np.bincount(owner), np.bincount(owner, is_repeated)
    is_step = np.diff(owner) == 0
    # In the table as a whole, one period entered twice for every series is still no habit.
    if not is_step.any() or repeated.sum() > np.maximum(1, _REPEATED_SHARE * periods).sum():
        return np.zeros(len(series), bool)
    steps = _steps(times, is_step)
    lengths, frequencies = np.unique(steps, return_counts=True)
    even_steps = np.bincount(owner[1:][is_step], steps == lengths[frequencies.argmax()], len(periods))
    is_even = (periods >= _FEWEST_PERIODS) & (even_steps >= _EVEN_SHARE * (periods - 1))
    return np.asarray((is_even & (repeated <= np.maximum(1, _REPEATED_SHARE * periods)))[series])


def _steps(times: Array, is_step: Array) -> Array:
    """Return the marked steps from one time to the next. Months count as equally long, but four weeks are no month."""
    steps = np.diff(times)[is_step]
    if times.dtype.kind == "M" and steps.min() >= _SHORTEST_MONTH and np.median(steps) > _SHORTEST_MONTH:
        return np.asarray(np.diff(times.astype("datetime64[M]"))[is_step])
    return np.asarray(steps)


def _told_apart(frame: pd.DataFrame, recipe: Recipe, entries: Entries, twins: Array, cell: Array) -> Array:
    """Return which of these rows of one time are different studies, subjects or treatments, by an unused column.

    Its name says so; or it gives every row a name of its own, and the rows' results differ too.
    """

    def all_differ(*columns: Array) -> Array:
        repeats = pd.DataFrame(dict(enumerate([cell, *columns]))).duplicated()
        return ~np.isin(cell, cell[repeats])

    apart = np.zeros(len(twins), bool)
    kinds = vocabulary.mentions_study, vocabulary.is_subject, vocabulary.is_replicate, vocabulary.is_dose_or_substance
    for column in other_columns.unused(frame, recipe) if len(twins) else ():
        labels = pd.factorize(column.iloc[entries.row])[0]
        names_each_row = labels.min() >= 0 and numbered(len(labels), entries.series, labels).max() + 1 == len(labels)
        if any(is_kind(column.name) for is_kind in kinds):
            apart |= all_differ(labels[twins])
        elif column.dtype.kind == "O" and names_each_row:
            apart |= all_differ(*entries.results[twins].T)
    return apart


def _warning(frame: pd.DataFrame, recipe: Recipe, times: Times, entries: Entries, twins: Array, cell: Array) -> Message:
    cells = pd.unique(cell)
    periods = []
    for members in (twins[cell == number] for number in cells[:_MOST_NAMED]):
        rows = entries.row[members]
        stratum = stratum_name(recipe.by, entries.keys[entries.stratum[members[0]]])
        name = ", ".join(filter(None, [stratum, times.label(rows)[0]]))
        places = frames.rows(frame, np.isin(np.arange(len(frame)), rows), _MOST_NAMED)
        periods.append(Message("period-in-rows", "{name} in {rows}", name=name, rows=places))
    text = (
        "A period was entered more than once, where the others have one row: {periods}. All these rows were counted. "
        "If one is a mistake, correct the table, or leave it out with {option.exclude}."
    )
    listed = Listed(periods, len(cells) - len(periods), separator="; ", last="; and ")
    return Message("period-entered-twice", text, periods=listed)


def has_one_row_a_period(history: Clusters, ledger: Ledger) -> bool:
    """Tell whether a history has one result a period, and those are not sums of several rows as a rule."""
    rows_of_clusters = np.bincount(cluster_rows(ledger))[1:]
    is_summed = np.count_nonzero(rows_of_clusters > 1) > max(1, _REPEATED_SHARE * len(history))
    return not is_summed and _has_one_result_a_period(history)


def _has_one_result_a_period(history: Clusters) -> bool:
    """Tell whether most results of a history stand alone in one of a series of evenly spaced times."""
    used = history.where(np.isin(history.role, [BASELINE, CURRENT]) & ~np.isnan(history.time))
    if not len(used):
        return False
    series = numbered(len(used), used.stratum, pd.factorize(used.group)[0])
    return bool(_in_series_of_single_rows(series, used.time).mean() > 0.5)


def already_in_history(history: Clusters, new: Clusters, recipe: Recipe) -> list[Message]:
    """Return a warning that names the new results whose periods the baseline has a result for."""
    past, new = history.where(history.role == BASELINE), new.where(new.role == CURRENT)
    if not len(new) or past.time.dtype.kind != new.time.dtype.kind or not np.isin(new.time, past.time).any():
        return []
    if new.time.dtype.kind != "M" and (new.time.min() <= past.time.min() or past.time.max() not in new.time):
        return []  # The numbers may have started again.
    if not _has_one_result_a_period(history):
        return []

    def identities(clusters: Clusters) -> list[tuple[str, str, str]]:
        strata = [stratum_name(recipe.by, key) for key in clusters.keys]
        return list(zip([strata[place] for place in clusters.stratum], clusters.group, clusters.label, strict=True))

    known = set(zip(identities(past), past.time.tolist(), strict=True))
    names = [
        ", ".join(filter(None, identity))
        for identity, time in zip(identities(new), new.time.tolist(), strict=True)
        if (identity, time) in known
    ]
    if not names:
        return []
    text = (
        "The history already has a result for {periods}. Such a period now counts twice: in the limits, and as a new "
        "result. Check its date, or leave it out with {option.exclude}."
    )
    listed = Listed.first(list(dict.fromkeys(names)), _MOST_NAMED, separator="; ", last="; and ")
    return [Message("period-in-history", text, periods=listed)]
