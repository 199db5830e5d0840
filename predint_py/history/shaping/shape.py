"""From a user's table to validated clusters, and the ledger of its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT, EXCLUDED, MISSING
from predint_py.endpoints import Endpoint, Totals
from predint_py.errors import DataWarning, PredintWarning, refusal
from predint_py.history import ledger as ledgers
from predint_py.history import other_columns
from predint_py.history.ledger import IS_CURRENT, QUALIFIES, Entry, Ledger
from predint_py.history.new_data import removed_kinds, table_profile
from predint_py.history.new_data.table_profile import TableProfile
from predint_py.history.origin import source_of
from predint_py.history.parsing import frames, times
from predint_py.history.recipe import READING, Recipe, as_names, endpoint_of, exposure, exposure_word, options
from predint_py.history.rules.fates import Fates, decide
from predint_py.history.shaping import grouping, measurements, selection
from predint_py.history.shaping.clusters import Clusters, Key, Replicates
from predint_py.history.shaping.columns import Values
from predint_py.history.shaping.counts import read_counts
from predint_py.history.shaping.empty_periods import absent_months
from predint_py.history.shaping.reused_names import separate_reused_names
from predint_py.history.shaping.skew import skew_warnings
from predint_py.messages import Listed, Message

_ROLES = np.array([BASELINE, CURRENT, EXCLUDED, MISSING], dtype=object)
_READERS = {"discrete": read_counts, "normal": measurements.read_measurements}


@dataclass(frozen=True)
class Shaped:
    """A table as clusters, with how it was made."""

    clusters: Clusters
    recipe: Recipe  # with its columns named, and its selections as plain data
    ledger: Ledger
    notes: tuple[PredintWarning, ...] = ()
    source: dict[str, Any] = field(default_factory=dict)  # what is known of the files
    profile: TableProfile = field(default_factory=TableProfile)  # of a history, to hold new data to
    unlike: tuple[str, ...] = ()  # of new data, those notes that say how they differ from their history
    replicates: Replicates | None = None  # a saved baseline keeps only their spread within each cluster
    comments: dict[int, str] = field(default_factory=dict)  # of new data, by the row of each cluster that has any
    name: str = ""  # of new data: the study that all its rows belong to
    new_columns: tuple[Any, ...] = ()  # of new data, the unused columns that their history did not have

    @property
    def endpoint(self) -> Endpoint:
        """The kind of number that the table holds."""
        return endpoint_of(self.recipe)

    def ledger_frame(self) -> pd.DataFrame:
        table = ledgers.to_frame(self.ledger)
        table.attrs["account"] = self.account()
        return table

    def account(self) -> str:
        """One line on what was read, and what was assumed."""
        clusters, name, word = self.clusters, exposure(self.recipe), exposure_word(self.recipe)
        count = int(np.isin(clusters.role, [BASELINE, CURRENT]).sum())
        strata = f" in {len(clusters.keys):,} strata" * (len(clusters.keys) > 1)
        if name is None:
            unit = "for each filled cell of the counts" if len(as_names(self.recipe.count)) > 1 else "for each row"
            offset = f"assumed to be 1 {unit}"
        else:
            offset = f"assumed to be {name:g} for each row" if arguments.is_number(name) else f"from column {name!r}"
        details = [f"as {count:,} cluster{'s' * (count != 1)}{strata}"]
        details += [f"{word} {offset}"] * (name is not None or self.endpoint.has_rates)
        details += [f"new columns, not used: {', '.join(map(repr, self.new_columns))}"] * bool(self.new_columns)
        return ledgers.in_one_line(self.ledger, "; ".join(details))


class BaselineConstraints(NamedTuple):
    """What a baseline asks of new data."""

    profile: TableProfile
    #: From the strata as spelled and as keys: the baseline's keys for them, and why any has no limits.
    strata: Callable[[list[Key], list[Key]], tuple[list[Key], list[str]]]
    #: From the rows' fates and their offsets: warnings about the other columns. It refuses contradictions.
    columns: Callable[[Fates, Array], list[str]]


def shape(
    data: Any, recipe: Recipe, constraints: BaselineConstraints | None = None, known_rows: Array | None = None
) -> Shaped:
    """Give each row its fate, validate those in use, and combine them by cluster.

    New data come with their baseline's `constraints`, and with the `known_rows` that the baseline has already.
    """
    frame = frames.as_frame(data)
    recipe, source = _name_columns(frame, recipe), source_of(frame)
    arguments.choice("missing", recipe.missing or "error", ("error", "drop"))
    if not len(frame):
        raise refusal("no-rows", "The table has no rows.")
    dayfirst = (
        recipe.dayfirst
        if recipe.dayfirst is not None or not constraints
        else constraints.profile.reading.get("dayfirst")
    )
    fates = decide(frame, recipe, new=constraints is not None, dayfirst=dayfirst)
    if known_rows is not None:
        fates.leave_out(known_rows, ledgers.IN_BASELINE)
    values = _READERS[endpoint_of(recipe).family](frame, recipe, fates.used)
    fates.warnings += values.warnings
    if values.missing.any():
        text, rows = "Left out for a missing value ({number:,} in all): {rows}.", frames.rows(frame, values.missing, 20)
        fates.warnings.append(Message("missing-left-out", text, number=values.missing.sum(), rows=rows))
        fates.leave_out(values.missing, Entry(MISSING, "it has no count or offset", False, QUALIFIES))
    if constraints is None:
        fates.warnings += other_columns.about_history(frame, recipe, fates.used, values.totals.offset)
    else:
        fates.unlike += constraints.columns(fates, values.totals.offset)
    clusters, replicates, learnt = _clusters(frame, recipe, fates, values, constraints, dayfirst)
    if constraints is None:
        fates.warnings += skew_warnings(clusters, replicates, recipe) + absent_months(clusters, recipe)
    for name in ("exclude", "baseline"):
        fates.warnings += selection.near_misses(frame, getattr(recipe, name), name)
    learnt = table_profile.learn(frame, recipe, fates, learnt) if constraints is None else constraints.profile
    plain = {name: selection.as_record(getattr(recipe, name)) for name in ("where", "baseline", "exclude")}
    read = {each.name: source["options"].get(each.name) for each in options(READING) if source}
    notes = tuple(map(DataWarning, fates.warnings + fates.unlike))
    return Shaped(
        clusters, replace(recipe, **plain, **read), fates.ledger, notes, source, learnt, (*fates.unlike,), replicates
    )


def _name_columns(frame: pd.DataFrame, recipe: Recipe) -> Recipe:
    """Fill in the names that an array or a single column makes plain."""
    offset, counts = exposure(recipe), as_names(recipe.count if recipe.value is None else recipe.value)
    numbers = len(counts) > 1 and all(map(arguments.is_number, counts)) and not all(x in frame.columns for x in counts)
    if numbers or any(np.ndim(name) for name in (*counts, offset, recipe.time, recipe.group, recipe.phase)):
        text = (
            "{option.count}, {option.offset}, {option.size}, {option.time} and {option.group} name columns of the "
            "data. Put the values in the table, and give their column's name, such as {option.count:y}."
        )
        raise refusal("values-for-a-name", text)
    if isinstance(offset, int | np.integer) and offset in frame.columns:
        label: dict[str, Any] = {exposure_word(recipe): str(offset)}  # a column's, and not an offset for all rows
        recipe = replace(recipe, **label)
    if recipe.subject and not (recipe.cluster or recipe.period):
        recipe = replace(recipe, cluster=recipe.subject)  # without studies, each subject stands alone
    if counts:
        return recipe
    if frame.shape[1] == 1:
        return replace(recipe, count=frame.columns[0])
    if list(frame.columns) == [0, 1] and offset is None:
        return replace(recipe, count=0, offset="1")
    text = (
        "Say which column holds the counts with {option.count}, or the measurements with {option.value}. "
        "There are: {names}."
    )
    raise refusal("no-count-column", text, "count", names=Listed([*map(str, frame.columns)], last=", "))


def _clusters(
    frame: pd.DataFrame,
    recipe: Recipe,
    fates: Fates,
    values: Values,
    constraints: BaselineConstraints | None,
    dayfirst: bool | None,
) -> tuple[Clusters, Replicates, TableProfile]:
    purposes = ("by", "group", "cluster", "phase")
    labels = [grouping.read_labels(frame, as_names(getattr(recipe, name)), name, fates.used) for name in purposes]
    moments = _times(frame, recipe, fates, dayfirst)
    # A row that was left out stays an entry of its own, so that it can be shown, if it has a place to be shown at.
    roles = 2 * fates.having(EXCLUDED) + 3 * values.missing
    placed = np.all([roles > 0, *(column.codes >= 0 for columns in labels for column in columns)], axis=0)
    rows = np.flatnonzero(fates.used | (placed & (moments is None or ~np.isnan(moments.values))))
    if not len(rows):
        raise refusal("no-row-left", "No row is left: all were excluded, or lack a value.", "exclude")
    by, group, cluster, phase = (grouping.combine(columns, rows) for columns in labels)
    time = np.full(len(rows), np.nan) if moments is None else moments.values[rows]

    stratum, keys, barred = by.codes, by.keys(), np.full(len(rows), "", dtype=object)
    if constraints is None:
        fates.warnings += grouping.near_twins(by.spellings())
    else:
        known, problems = constraints.strata(by.written(), keys)
        places = {key: place for place, key in enumerate(dict.fromkeys(known))}
        stratum, keys = np.array([places[key] for key in known])[by.codes], list(places)
        removed, warnings = removed_kinds.of_removed_kind(frame, constraints.profile.kinds)
        fates.unlike += warnings
        barred = np.where(removed[rows] != "", removed[rows], np.array(problems, dtype=object)[by.codes])

    unit, spread = np.arange(len(rows)), False
    if recipe.cluster or recipe.period:
        periods = pd.factorize(time)[0] if recipe.period else unit[:0]
        bars = pd.factorize(barred)[0] if constraints else unit[:0]
        unit = grouping.numbered(len(rows), stratum, group.codes, phase.codes, cluster.codes, periods, bars)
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
    fates.ledger = fates.ledger.marked(fates.at[rows[later & (roles == 0)]], IS_CURRENT)
    roles = np.where(roles > 0, roles, later)

    entry = grouping.numbered(len(rows), unit, roles, np.where(roles >= 2, rows + 1, 0))
    first = grouping.firsts(entry)
    members = np.zeros(len(fates.ledger), np.int32)
    members[fates.at[rows]] = (rows[first][entry] + 1) * (roles < 2)
    fates.ledger = replace(fates.ledger, cluster=members)
    order = np.lexsort((first, roles[first], slot[first], stratum[first]))
    first, earliest = first[order], grouping.earliest(entry, time)[order]
    names = [cluster.names(first)] if recipe.cluster else []
    if recipe.period or not recipe.cluster:
        names.append((rows[first] + 1).astype(str).astype(object) if moments is None else moments.label(rows[first]))
    source, parts = _replicates(frame, recipe, values, rows, entry, fates.used)
    with np.errstate(invalid="ignore", divide="ignore"):  # a row that is left out may hold anything
        totals = endpoint_of(recipe).combine(parts, entry[source])
    in_use = roles[source] < 2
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
        no_limits_reason=barred[first],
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
    period = recipe.period and arguments.choice("period", recipe.period, times.PERIODS)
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
    return times.in_periods(found, period) if period else found


def _in_baseline(
    frame: pd.DataFrame, baseline: Any, used: Array, rows: Array, slot: Array, dayfirst: bool | None
) -> Array:
    if arguments.is_number(baseline):
        return np.asarray(slot < arguments.whole("baseline", baseline))
    chosen = selection.select(frame, baseline, "baseline", used, dayfirst)[rows]
    if not chosen.any():
        raise refusal("empty-baseline", "No row is in the baseline. Check its conditions.", "baseline")
    return np.asarray(chosen)
