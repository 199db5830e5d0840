"""A period that was entered twice, in a table that otherwise has one row for each.

Rows that share a time are usual: the plates of a day, the patients of a month, two studies that start on one date. So a
period is named only where the times follow each other evenly, and nearly all of them have a single row.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT
from predint_py.messages import Listed, Message
from predint_py.tables import vocabulary
from predint_py.tables.ledger import Ledger, cluster_rows
from predint_py.tables.observations import Clusters, Key, full_name, stratum_name
from predint_py.tables.parsing.times import Times
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.grouping import numbered
from predint_py.tables.table import Table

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
    table: Table, recipe: Recipe, entries: Entries, readings: list[Times], *, one_row_expected: bool
) -> list[Message]:
    """Return a warning that names the periods with more than one row, where the others have one.

    `readings` are the table's times as written, and as the periods that they are summed by. `one_row_expected` says
    that these are new data, and that their history has one row a period.
    """
    if recipe.subject or not len(entries.row):  # The rows of a subject are replicates.
        return []
    for times in readings:
        time = times.values[entries.row]
        period = numbered(len(time), entries.series, entries.cluster, pd.factorize(time)[0])
        rows_in_period = np.bincount(period)[period]
        if rows_in_period.max() == 1:
            continue
        suspect = _in_series_of_single_rows(entries.series, time)
        if recipe.cluster:  # Each cluster may be followed over time, as the wards of a funnel are.
            suspect |= _in_series_of_single_rows(numbered(len(time), entries.series, entries.cluster), time)
        if one_row_expected:
            suspect |= rows_in_period == 2
        twins = np.flatnonzero(suspect & (rows_in_period > 1))
        twins = twins[~_told_apart(table, recipe, entries, twins, period[twins])]
        if len(twins):
            return [_warning(table, recipe, times, entries, twins, period[twins])]
    return []


def _in_series_of_single_rows(series: Array, time: Array) -> Array:
    """Return which rows are in a series of evenly spaced times, nearly all of which have one row.

    `series` numbers the series of each row, such as its stratum. A series needs `_FEWEST_PERIODS` times to count.
    """
    order = np.lexsort((time, series))
    series_in_order, time_in_order = series[order], time[order]
    starts_period = np.append(True, (np.diff(series_in_order) != 0) | (time_in_order[1:] != time_in_order[:-1]))

    # These have an item for each period of each series.
    period_series = series_in_order[starts_period]
    period_time = time_in_order[starts_period]
    has_several_rows = np.diff(np.append(np.flatnonzero(starts_period), len(order))) > 1
    is_step = np.diff(period_series) == 0  # Whether the next period is of the same series.

    # And these have one for each series.
    periods = np.bincount(period_series)
    repeated = np.bincount(period_series, has_several_rows)
    most_repeated = np.maximum(1, _REPEATED_SHARE * periods)
    # If the table as a whole has more repeated periods than its series may have together, repeats are usual in it.
    if not is_step.any() or repeated.sum() > most_repeated.sum():
        return np.zeros(len(series), bool)
    steps = _steps(period_time, is_step)
    lengths, frequencies = np.unique(steps, return_counts=True)
    is_usual_step = steps == lengths[frequencies.argmax()]
    usual_steps = np.bincount(period_series[1:][is_step], is_usual_step, len(periods))
    is_even = (periods >= _FEWEST_PERIODS) & (usual_steps >= _EVEN_SHARE * (periods - 1))
    return np.asarray((is_even & (repeated <= most_repeated))[series])


def _steps(times: Array, is_step: Array) -> Array:
    """Return the steps from one time to the next, where `is_step` marks them.

    Dates that are a month or more apart give steps in months, so that months of 28 to 31 days are equally long. Dates
    that are usually just four weeks apart keep their steps in days.
    """
    steps = np.diff(times)[is_step]
    if times.dtype.kind == "M" and steps.min() >= _SHORTEST_MONTH and np.median(steps) > _SHORTEST_MONTH:
        return np.asarray(np.diff(times.astype("datetime64[M]"))[is_step])
    return np.asarray(steps)


def _told_apart(table: Table, recipe: Recipe, entries: Entries, twins: Array, period: Array) -> Array:
    """Return which `twins`, the rows that share a `period`, are different results according to an unused column.

    That takes different labels in a column that is named like one of studies, subjects or treatments. Or it takes a
    column of text that gives every row a name of its own, together with different results.
    """
    apart = np.zeros(len(twins), bool)
    if not len(twins):
        return apart
    for column in table.unused_columns(recipe):
        labels = pd.factorize(column.cells.iloc[entries.row])[0]
        if _names_different_results(column.name):
            apart |= _all_differ(period, labels[twins])
        elif column.is_text and _names_each_row(labels, entries.series):
            apart |= _all_differ(period, *entries.results[twins].T)
    return apart


def _names_different_results(name: object) -> bool:
    is_part_of_study = vocabulary.is_subject(name) or vocabulary.is_replicate(name)
    return vocabulary.mentions_study(name) or is_part_of_study or vocabulary.is_dose_or_substance(name)


def _names_each_row(labels: Array, series: Array) -> bool:
    """Return whether every row has a label, and one that no other row of its series has."""
    return bool(labels.min() >= 0 and numbered(len(labels), series, labels).max() + 1 == len(labels))


def _all_differ(period: Array, *columns: Array) -> Array:
    """Return which rows are of a period in which no two rows agree in all these columns."""
    repeats_another = pd.DataFrame(dict(enumerate([period, *columns]))).duplicated()
    return ~np.isin(period, period[repeats_another])


def _warning(table: Table, recipe: Recipe, times: Times, entries: Entries, twins: Array, period: Array) -> Message:
    """Return the warning that names the first few periods of these rows, each with its stratum and its rows."""
    repeated = pd.unique(period)
    periods = []
    for number in repeated[:_MOST_NAMED]:
        members = twins[period == number]
        rows = entries.row[members]
        name = full_name(stratum_name(recipe.by, entries.keys[entries.stratum[members[0]]]), times.label(rows)[0])
        places = table.rows(table.mask(rows), _MOST_NAMED)
        periods.append(Message("period-in-rows", "{name} in {rows}", name=name, rows=places))
    text = (
        "A period was entered more than once, where the others have one row: {periods}. All these rows were counted. "
        "If one is a mistake, correct the table, or leave it out with {option.exclude}."
    )
    listed = Listed(periods, len(repeated) - len(periods), separator="; ", last="; and ")
    return Message("period-entered-twice", text, periods=listed)


def has_one_row_a_period(history: Clusters, ledger: Ledger) -> bool:
    """Return whether a history has one result a period, and those are not sums of several rows as a rule."""
    rows_of_clusters = np.bincount(cluster_rows(ledger))[1:]  # The rows that are not used have the cluster 0.
    is_summed = np.count_nonzero(rows_of_clusters > 1) > max(1, _REPEATED_SHARE * len(history))
    return not is_summed and _has_one_result_a_period(history)


def _has_one_result_a_period(history: Clusters) -> bool:
    """Return whether most results of a history are in series of evenly spaced times with one result for each."""
    used = history.where(np.isin(history.role, [BASELINE, CURRENT]) & ~np.isnan(history.time))
    if not len(used):
        return False
    series = numbered(len(used), used.stratum, pd.factorize(used.group)[0])
    return bool(_in_series_of_single_rows(series, used.time).mean() > 0.5)


def already_in_history(history: Clusters, new: Clusters, recipe: Recipe) -> list[Message]:
    """Return a warning that names the new results whose periods the baseline has a result for.

    This applies only to a history with one result for each period. Times that are numbers, such as weeks, may have
    started again in a new year. So they count only if the new ones start after the history's first, and include its
    last.
    """
    past = history.where(history.role == BASELINE)
    new = new.where(new.role == CURRENT)
    if not len(new) or past.time.dtype.kind != new.time.dtype.kind or not np.isin(new.time, past.time).any():
        return []
    if new.time.dtype.kind != "M":
        overlaps_end_of_history = not new.time.min() <= past.time.min() and past.time.max() in new.time
        if not overlaps_end_of_history:
            return []
    if not _has_one_result_a_period(history):
        return []
    known = set(_identities(past, recipe))
    names = []
    for stratum, group, label, time in _identities(new, recipe):
        if (stratum, group, label, time) in known:
            names.append(full_name(stratum, group, label))
    if not names:
        return []
    text = (
        "The history already has a result for {periods}. Such a period now counts twice: in the limits, and as a new "
        "result. Check its date, or leave it out with {option.exclude}."
    )
    listed = Listed.first(list(dict.fromkeys(names)), _MOST_NAMED, separator="; ", last="; and ")
    return [Message("period-in-history", text, periods=listed)]


def _identities(clusters: Clusters, recipe: Recipe) -> list[tuple[str, str, str, Any]]:
    """Return the stratum, the group, the label and the time of each cluster."""
    names = [stratum_name(recipe.by, key) for key in clusters.keys]
    strata = [names[place] for place in clusters.stratum]
    return list(zip(strata, clusters.group, clusters.label, clusters.time.tolist(), strict=True))
