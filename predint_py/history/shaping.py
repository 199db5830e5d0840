"""From a user's table to validated clusters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE, CURRENT, EXCLUDED, MISSING
from predint_py.errors import DataWarning, InputError, PredintWarning
from predint_py.history import frames, selection
from predint_py.history.clusters import Clusters, Key
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.history.totals import find_summary_rows
from predint_py.tables.dates import is_date
from predint_py.tables.names import plain_name

_IF_MISSING = "A missing value is never taken for 0. Fill it in, or leave the row out with missing='drop'."
_ROLES = np.array([BASELINE, CURRENT, EXCLUDED, MISSING], dtype=object)


@dataclass(frozen=True)
class Shaped:
    """A table as clusters, with how it was made."""

    clusters: Clusters
    recipe: Recipe  # with its columns named, and its selections as plain data
    notes: tuple[PredintWarning, ...]
    source: dict[str, Any]  # what is known of the file


def shape(data: Any, recipe: Recipe, *, new: bool = False) -> Shaped:
    """Validate the rows, sum them by cluster, and give each cluster its stratum and role."""
    frame = frames.as_frame(data)
    recipe = _name_columns(frame, recipe)
    clusters, notes = _clusters(frame, recipe, new)
    plain = {name: selection.as_record(getattr(recipe, name)) for name in ("baseline", "exclude")}
    return Shaped(clusters, replace(recipe, **plain), tuple(notes), frames.source(frame))


def _name_columns(frame: pd.DataFrame, recipe: Recipe) -> Recipe:
    """Fill in the names that an array or a single column makes plain."""
    offset = exposure(recipe)
    if any(np.ndim(name) for name in (recipe.count, offset, recipe.time, recipe.group)):
        raise InputError("count, offset, size, time and group name columns of the data. Put the values in the table.")
    if isinstance(offset, int | np.integer) and offset in frame.columns:
        label: dict[str, Any] = {exposure_word(recipe): str(offset)}  # a column's, and not an offset for all rows
        recipe = replace(recipe, **label)
    if recipe.count is not None:
        return recipe
    if frame.shape[1] == 1:
        return replace(recipe, count=frame.columns[0])
    if list(frame.columns) == [0, 1] and offset is None:
        return replace(recipe, count=0, offset="1")
    raise InputError(f"Say which column holds the counts with count. There are: {', '.join(map(str, frame.columns))}.")


def _clusters(frame: pd.DataFrame, recipe: Recipe, new: bool) -> tuple[Clusters, list[PredintWarning]]:
    missing = arguments.choice("missing", recipe.missing or "error", ("error", "drop"))
    totals = arguments.choice("totals", recipe.totals or "error", ("error", "drop", "keep"))
    baseline, exclude = recipe.baseline, recipe.exclude
    if not len(frame):
        raise InputError("The table has no rows.")
    used = np.ones(len(frame), bool) if exclude is None else ~selection.select(frame, exclude, "exclude", every=False)
    summaries, notes = find_summary_rows(frame, recipe, used, totals)
    rows = np.flatnonzero(~summaries)
    counts, offsets, absent = _values(frame, recipe, used & ~summaries, missing)
    if absent.any():
        listed = ", ".join(frames.row_name(frame, place) for place in np.flatnonzero(absent)[:20])
        notes.append(DataWarning(f"Left out for a missing value ({absent.sum()} in all): {listed}."))

    stratum, keys = _codes(frame, recipe.by, "by", rows)
    notes += _near_twins(keys)
    group, groups = _codes(frame, as_names(recipe.group), "group", rows)
    cluster, labels = _codes(frame, recipe.cluster, "cluster", rows)
    time, time_labels = _times(frame, recipe.time, rows)
    if recipe.cluster:
        label = _joined(labels)[cluster]
        unit = np.unique(np.column_stack([stratum, group, cluster]), axis=0, return_inverse=True)[1].ravel()
    else:
        label, unit = time_labels, np.arange(len(rows))
    slot = _slots(stratum, unit, time)

    later = np.full(len(rows), new) if baseline is None else ~_in_baseline(frame, baseline, rows, slot)
    roles = later.astype(int)
    roles[~used[rows]], roles[absent[rows]] = 2, 3
    # Rows that were left out stay entries of their own, so each can be listed.
    alone = np.where(roles >= 2, rows, -1)
    order = np.lexsort((rows, alone, roles, slot, stratum))
    identity = np.array([stratum, slot, roles, alone])[:, order]
    starts = np.flatnonzero(np.r_[True, np.diff(identity).any(axis=0)])
    first = order[starts]
    clusters = Clusters(
        stratum=stratum[first],
        slot=slot[first],
        group=_joined(groups)[group[first]],
        label=label[first],
        row=rows[first] + 1,
        time=np.minimum.reduceat(time[order], starts),
        count=np.add.reduceat(counts[rows[order]], starts),
        offset=np.add.reduceat(offsets[rows[order]], starts),
        role=_ROLES[roles[first]],
        later=later[first],
        keys=tuple(keys),
    )
    return clusters, notes


def _values(frame: pd.DataFrame, recipe: Recipe, used: Array, missing: str) -> tuple[Floats, Floats, Array]:
    what = exposure_word(recipe)
    count_column = frames.column(frame, recipe.count, "count")
    if exposure(recipe) is None or arguments.is_number(exposure(recipe)):
        same = arguments.exposures(what, 1 if exposure(recipe) is None else exposure(recipe), sizes=what == "size")
        offset_column = pd.Series(same[0], index=frame.index, name=what)
    else:
        offset_column = frames.column(frame, exposure(recipe), what)
        if offset_column.name == count_column.name:
            raise InputError(f"count and {what} both name the column {recipe.count!r}. They need one each.")
    counts, offsets = frames.numbers(count_column, "count", used), frames.numbers(offset_column, what, used)
    absent = used & (np.isnan(counts) | np.isnan(offsets)) & (missing == "drop")
    used = used & ~absent
    frames.check_counts(count_column, counts, used, if_missing=_IF_MISSING)
    frames.check_offsets(offset_column, offsets, used, if_missing=_IF_MISSING, sizes=what == "size")
    if what == "size":
        remedy = "size is the number of trials; for events per unit of exposure use offset."
        frames.reject(count_column, used & (counts > offsets), "the count {} is above its size", remedy)
    # What is left in the unused rows is only ever shown.
    counts[~np.isfinite(counts) | (counts != np.floor(counts))] = np.nan
    offsets[~(np.isfinite(offsets) & (offsets > 0))] = np.nan
    return counts, offsets, absent


def _filled(frame: pd.DataFrame, name: Any, purpose: str, rows: Array) -> pd.Series:
    values = frames.column(frame, name, purpose)
    empty = frames.blank(values) & np.isin(np.arange(len(frame)), rows)
    frames.reject(values, empty, "the value is missing", f"Every row needs one for {purpose}; fill it in.")
    return values.iloc[rows]


def _codes(frame: pd.DataFrame, names: Sequence[Any], purpose: str, rows: Array) -> tuple[Array, list[Key]]:
    """Number the combinations of these columns in order of first appearance."""
    if not names:
        return np.zeros(len(rows), int), [()]
    parts = []
    for name in names:
        codes, distinct = pd.factorize(_filled(frame, name, purpose, rows))
        parts.append(np.array([selection.key(value) for value in distinct], dtype=object)[codes])
    places: dict[Key, int] = {}
    return np.array([places.setdefault(key, len(places)) for key in zip(*parts, strict=True)]), list(places)


def _joined(keys: list[Key]) -> Array:
    return np.array([" / ".join(map(str, key)) for key in keys], dtype=object)


def _near_twins(keys: list[Key]) -> list[PredintWarning]:
    spellings = defaultdict(list)
    for name in _joined(keys):
        spellings[plain_name(name)].append(repr(name))
    return [
        DataWarning(f"The strata {' and '.join(names)} differ only in spelling, and were kept apart.")
        for names in spellings.values()
        if len(names) > 1
    ]


def _times(frame: pd.DataFrame, name: Any, rows: Array) -> tuple[Array, Array]:
    """Each row's time, and its label: the time, or else the row's number."""
    if name is None:
        return np.full(len(rows), np.nan), np.array([str(row + 1) for row in rows.tolist()], dtype=object)
    values = selection.as_times(_filled(frame, name, "time", rows))
    if values.dtype.kind not in "Miuf":
        odd = (text for text in map(str, values) if not is_date(text))
        example = next(odd, values.iloc[0])
        raise InputError(
            f"time needs dates or numbers, but column {name!r} has {example!r}. Correct it, or leave time out "
            "to keep the rows in the table's order."
        )
    labels = np.array([str(selection.key(value)) for value in values], dtype=object)
    return values.to_numpy("datetime64[s]" if values.dtype.kind == "M" else float), labels


def _slots(stratum: Array, unit: Array, time: Array) -> Array:
    """Each row's cluster, numbered within its stratum by time and then by first appearance."""
    order = np.lexsort((time, stratum))
    first = order[np.sort(np.unique(unit[order], return_index=True)[1])]
    slots = np.empty(len(first), int)
    slots[unit[first]] = np.arange(len(first)) - np.searchsorted(stratum[first], stratum[first])
    return np.asarray(slots[unit])


def _in_baseline(frame: pd.DataFrame, baseline: Any, rows: Array, slot: Array) -> Array:
    if arguments.is_number(baseline):
        return np.asarray(slot < arguments.whole("baseline", baseline))
    chosen = selection.select(frame, baseline, "baseline", every=True)[rows]
    if not chosen.any():
        raise InputError("No row is in the baseline. Check its conditions.")
    return np.asarray(chosen)
