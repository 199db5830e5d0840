"""Combining a table's rows into clusters, by their labels and their times."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT, EXCLUDED, MISSING
from predint_py.errors import InputError, refusal
from predint_py.stats.endpoints import Totals
from predint_py.tables import other_columns
from predint_py.tables.ledger import IS_CURRENT
from predint_py.tables.new_data import removed_kinds
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.parsing import frames, times
from predint_py.tables.recipe import Recipe, as_names, endpoint_of
from predint_py.tables.rules.fates import Fates
from predint_py.tables.shaping import grouping, measurements, selection
from predint_py.tables.shaping.clusters import Clusters, Key, Replicates
from predint_py.tables.shaping.columns import Values
from predint_py.tables.shaping.repeated_periods import Entries, entered_twice
from predint_py.tables.shaping.restarting_numbers import count_on_over_years
from predint_py.tables.shaping.reused_names import separate_reused_names
from predint_py.tables.vocabulary import is_time

_ROLES = np.array([BASELINE, CURRENT, EXCLUDED, MISSING], dtype=object)
_BASELINE, _CURRENT, _EXCLUDED, _MISSING = range(len(_ROLES))


class BaselineConstraints(NamedTuple):
    """What a baseline asks of new data."""

    profile: TableProfile
    #: From the strata as spelled and as keys: the baseline's keys for them, and why any has no limits.
    strata: Callable[[list[Key], list[Key]], tuple[list[Key], list[str]]]
    #: From the rows' fates and their offsets: warnings about the other columns. It refuses contradictions.
    columns: Callable[[Fates, Array], list[str]]
    #: Whether the history has one row for each stratum and period.
    one_row_a_period: bool = False
    #: Where the new data are a study: the name of its column of doses.
    dose: Any = None


def make_clusters(
    frame: pd.DataFrame,
    recipe: Recipe,
    fates: Fates,
    values: Values,
    constraints: BaselineConstraints | None,
    dayfirst: bool | None,
) -> tuple[Clusters, Replicates, TableProfile]:
    """Return the clusters, their replicates, and what a baseline should remember of their labels.

    The ledger in `fates` learns which cluster each row went into, and whether it is a current result.
    """
    purposes = ("by", "group", "cluster", "phase")
    labels = [grouping.read_labels(frame, as_names(getattr(recipe, name)), name, fates.used) for name in purposes]
    written = _times(frame, recipe, fates, dayfirst)
    moments = times.in_periods(written, _period(recipe)) if written and recipe.period else written
    # A row that was left out stays an entry of its own, so that it can be shown, if it has a place to be shown at.
    roles = np.select([values.missing, fates.having(EXCLUDED)], [_MISSING, _EXCLUDED], _BASELINE)
    placed = np.all([roles >= _EXCLUDED, *(column.codes >= 0 for columns in labels for column in columns)], axis=0)
    rows = np.flatnonzero(fates.used | (placed & (moments is None or ~np.isnan(moments.values))))
    if not len(rows):
        raise refusal("no-row-left", "No row is left: all were excluded, or lack a value.", "exclude")
    by, group, cluster, phase = (grouping.combine(columns, rows) for columns in labels)
    if moments and not recipe.period:
        moments, said = count_on_over_years(frame, recipe, moments, rows, by.codes)
        fates.warnings += said
        written = moments
    time = np.full(len(rows), np.nan) if moments is None else moments.values[rows]

    stratum, keys, problem = by.codes, by.keys(), np.full(len(rows), "", dtype=object)
    if constraints is None:
        fates.warnings += grouping.near_twins(by.spellings())
    else:
        known, problems = constraints.strata(by.written(), keys)
        places = {key: place for place, key in enumerate(dict.fromkeys(known))}
        stratum, keys = np.array([places[key] for key in known])[by.codes], list(places)
        removed, warnings = removed_kinds.of_removed_kind(frame, constraints.profile.kinds)
        fates.unlike += warnings
        problem = np.where(removed[rows] != "", removed[rows], np.array(problems, dtype=object)[by.codes])

    series = grouping.numbered(len(rows), stratum, group.codes, phase.codes)
    results = np.column_stack([values.totals.value, values.totals.offset])[rows]
    kept = fates.used[rows]
    fates.warnings += entered_twice(
        frame,
        recipe,
        Entries(rows[kept], series[kept], cluster.codes[kept], results[kept], stratum[kept], keys),
        _readings_of_time(frame, recipe, fates.used, written, moments),
        one_row_expected=constraints is not None and constraints.one_row_a_period,
    )

    # `unit` numbers the rows that belong together.
    unit, spread = np.arange(len(rows)), False
    if recipe.cluster or recipe.period:
        periods = pd.factorize(time)[0] if recipe.period else unit[:0]
        kinds = pd.factorize(problem)[0] if constraints else unit[:0]
        unit = grouping.numbered(len(rows), series, cluster.codes, periods, kinds)
        if not recipe.period:
            unlike = constraints is not None and not constraints.profile.spread
            unit, spread, said = separate_reused_names(
                frame, recipe, rows, cluster, unit, time, fates.parts[rows], unlike_history=unlike
            )
            fates.warnings += said
    slot, roles = grouping.slots(stratum, unit, time), roles[rows]
    later = np.full(len(rows), constraints is not None)
    if recipe.baseline is not None:
        later = ~_in_baseline(frame, recipe.baseline, fates.used, rows, slot, dayfirst)
    fates.ledger = fates.ledger.marked(fates.at[rows[later & (roles == _BASELINE)]], IS_CURRENT)
    roles = np.where(roles >= _EXCLUDED, roles, np.where(later, _CURRENT, _BASELINE))

    # `entry` numbers the clusters: the units, with their current rows and each row that was left out set apart.
    entry = grouping.numbered(len(rows), unit, roles, np.where(roles >= _EXCLUDED, rows + 1, 0))
    first = grouping.firsts(entry)
    members = np.zeros(len(fates.ledger), np.int32)
    members[fates.at[rows]] = (rows[first][entry] + 1) * (roles < _EXCLUDED)
    fates.ledger = replace(fates.ledger, cluster=members)
    order = np.lexsort((first, roles[first], slot[first], stratum[first]))
    first, earliest = first[order], grouping.earliest(entry, time)[order]
    names = [cluster.names(first)] if recipe.cluster else []
    if recipe.period or not recipe.cluster:
        names.append((rows[first] + 1).astype(str).astype(object) if moments is None else moments.label(rows[first]))
    source, parts = _replicates(frame, recipe, values, rows, entry, fates.used)
    with np.errstate(invalid="ignore", divide="ignore"):  # a row that is left out may hold anything
        totals = endpoint_of(recipe).combine(parts, entry[source])
    in_use = roles[source] < _EXCLUDED
    cluster_rows = rows[grouping.firsts(entry)][entry[source]] + 1
    replicates = Replicates(cluster_rows[in_use], rows[source][in_use] + 1, Totals(*(each[in_use] for each in parts)))
    clusters = Clusters(
        stratum=stratum[first],
        slot=slot[first],
        group=group.names(first),
        phase=phase.names(first),
        label=names[0] if len(names) == 1 else names[0] + " / " + names[1],
        row=rows[first] + 1,
        time=earliest,
        role=_ROLES[roles[first]],
        later=later[first],
        no_limits_reason=problem[first],
        keys=tuple(keys),
        rounding_error=np.bincount(entry, values.rounding_error[rows]).astype(float)[order],
        **{name: array[order] for name, array in totals._asdict().items()},
    )
    return clusters, replicates, TableProfile(spellings=[list(each) for each in by.spellings()], spread=spread)


def _replicates(
    frame: pd.DataFrame, recipe: Recipe, values: Values, rows: Array, entry: Array, used: Array
) -> tuple[Array, Totals]:
    """Return the replicates of these rows, each with the place in `rows` of the first row that it comes from.

    A replicate is a row, one of a row's several plates, or the average of the rows of one subject.
    """
    totals = Totals(*(array[rows] for array in values.totals))
    if recipe.subject:
        labels = grouping.read_labels(frame, recipe.subject, "subject", used)
        subject = grouping.numbered(len(rows), entry, grouping.combine(labels, rows).codes)
        source, totals = grouping.firsts(subject), measurements.subject_averages(totals, subject)
        averages = np.full(len(frame), np.nan)
        averages[rows[source]] = totals.value
        measurements.check_scale(frame, recipe, averages, used & ~np.isnan(averages))
        return source, totals
    if values.cells is None:
        return np.arange(len(rows)), totals
    # A row that is left out stays whole, as it may lack some of its cells.
    cells, split = values.cells[:, rows].T, used[rows]
    cells[~split, 0] = totals.value[~split]
    source, column = np.nonzero(np.where(split[:, None], ~np.isnan(cells), np.arange(cells.shape[1]) == 0))
    return source, Totals.single(cells[source, column], np.where(split[source], 1.0, totals.offset[source]))


def _times(frame: pd.DataFrame, recipe: Recipe, fates: Fates, dayfirst: bool | None) -> times.Times | None:
    """Return each row's time, if the recipe names a column of times."""
    period = recipe.period and _period(recipe)
    if recipe.time is None:
        if period:
            text = "{option.period} sums the rows by their dates. Name the column of dates with {option.time}."
            raise refusal("period-without-time", text, "time")
        return None
    values = frames.column(frame, recipe.time, "time")
    found = times.read_times(values, fates.used, dayfirst)
    if found is None:
        row = int(times.odd_one(values, fates.used).argmax())
        text = (
            "{option.time} needs dates, periods or numbers of one kind, but {row} has {value!r} in column {column!r}. "
            "Correct it, exclude the row, or leave {option.time} out to keep the rows in the table's order."
        )
        fields = {"row": frames.row(frame, row), "value": str(values.iloc[row]), "column": recipe.time}
        raise refusal("not-a-time", text, "time", **fields)
    remedy = "Every row needs one for {option.time}; fill it in."
    frames.refuse_cells(
        values, np.isnan(found.values) & fates.used, "missing-time", "the value is missing", remedy, "time"
    )
    fates.warnings += found.warnings
    return found


def _period(recipe: Recipe) -> str:
    return arguments.choice("period", recipe.period, times.PERIODS)


def _readings_of_time(
    frame: pd.DataFrame, recipe: Recipe, used: Array, written: times.Times | None, periods: times.Times | None
) -> list[times.Times]:
    """Return the times by which a row may have been entered twice.

    Where the recipe names none, the clusters may be named after their months, or another column may hold them.
    """
    if written and periods:
        return [written, periods] if recipe.period else [written]
    columns = [frames.column(frame, name, "cluster") for name in as_names(recipe.cluster)]
    for column in [*columns, *other_columns.unused(frame, recipe)]:
        if column.dtype.kind == "M" or (column.dtype.kind == "O" and is_time(column.name)):
            with contextlib.suppress(InputError):
                dates = times.read_times(column, used)
                if dates and dates.values.dtype.kind == "M" and not np.isnan(dates.values[used]).any():
                    return [dates]
    return []


def _in_baseline(
    frame: pd.DataFrame, baseline: Any, used: Array, rows: Array, slot: Array, dayfirst: bool | None
) -> Array:
    """Return which of these rows are history: those of each stratum's first clusters, or those that meet conditions."""
    if arguments.is_number(baseline):
        return np.asarray(slot < arguments.whole("baseline", baseline))
    chosen = selection.select(frame, baseline, "baseline", used, dayfirst)[rows]
    if not chosen.any():
        raise refusal("empty-baseline", "No row is in the baseline. Check its conditions.", "baseline")
    return np.asarray(chosen)
