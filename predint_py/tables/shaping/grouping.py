"""From rows to clusters: strata, order in time, and sums."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Counted, Listed, Message, Option
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import Labels, labels_of, loose
from predint_py.tables.shaping.clusters import Key

_DITTOS = frozenset(['"', "''", "〃", "“", "”", "„", "»", '-"-', "-„-", "-//-", "ditto", "dito", "dto.", "idem"])


class Combinations(NamedTuple):
    """The labels of several columns. `codes` numbers each row's combination in order of first appearance."""

    codes: Array
    parts: list[Array]  # for each column, each combination's place among that column's labels
    columns: list[Labels]

    def keys(self) -> list[Key]:
        """Return each combination as plain data, by which it is found again in another file."""
        return self._each([column.keys for column in self.columns])

    def spellings(self) -> list[Key]:
        """Return each combination as it is spelled, with the decimal marks of numbers made alike."""
        return self._each([column.spellings for column in self.columns])

    def written(self) -> list[Key]:
        """Return each combination exactly as its file has it."""
        return self._each([column.written for column in self.columns])

    def names(self, rows: Array) -> Array:
        """Return a name for each of these rows, such as "Test item / 50"."""
        if len(self.columns) == 1:
            return np.array([*map(str, self.columns[0].spellings)], dtype=object)[self.parts[0][self.codes[rows]]]
        names = [" / ".join(filter(None, map(str, each))) for each in self.spellings()]
        return np.array(names, dtype=object)[self.codes[rows]]

    def _each(self, labels: list[Sequence[Any]]) -> list[Key]:
        columns = [[own[place] for place in part.tolist()] for own, part in zip(labels, self.parts, strict=True)]
        return list(zip(*columns, strict=True)) or [()]


def read_labels(frame: pd.DataFrame, names: Sequence[Any], purpose: str, used: Array) -> list[Labels]:
    """Return the labels in these columns, which every `used` row must have. `purpose` is the option that names them."""
    columns = [frames.column(frame, name, purpose) for name in names]
    found = [labels_of(column) for column in columns]
    text = "Every row needs one for {purpose}; fill it in, or name another column with {purpose}."
    remedy = Message("label-needed", text, purpose=Option(purpose))
    for place, (column, labels) in enumerate(zip(columns, found, strict=True)):
        empty = (labels.codes < 0) & used
        if purpose == "cluster" and empty.any() and _does_not_apply(empty, found[:place] + found[place + 1 :], used):
            codes = np.where(labels.codes < 0, len(labels.keys), labels.codes)
            found[place] = Labels(codes, [*labels.keys, ""], [*labels.spellings, ""], [*labels.written, ""])
            continue
        frames.refuse_cells(column, empty, "missing-label", "the value is missing", remedy, purpose)
        dittos = np.isin(labels.codes, [code for code, label in enumerate(labels.keys) if label in _DITTOS])
        frames.refuse_cells(column, dittos & used, "ditto-mark", "{value} is a ditto mark", remedy, purpose)
    return found


def _does_not_apply(empty: Array, others: list[Labels], used: Array) -> bool:
    """Tell whether empty cells are a label of their own, as the dose of a positive control is.

    They are if another column marks out exactly the rows that lack one, and those are the fewer. Cells that were
    forgotten, or that stand for the label above them, follow no such pattern.
    """
    return 2 * empty.sum() < used.sum() and any(
        other.codes[empty].min() >= 0 and (np.isin(other.codes, other.codes[empty]) == empty)[used].all()
        for other in others
        if len(other.keys) < used.sum()
    )


def combine(columns: list[Labels], rows: Array) -> Combinations:
    """Return the combinations of labels that these rows have."""
    if not columns:
        return Combinations(np.zeros(len(rows), int), [], [])
    codes = numbered(len(rows), *(column.codes[rows] for column in columns))
    first = rows[firsts(codes)]
    return Combinations(codes, [column.codes[first] for column in columns], columns)


def numbered(size: int, *columns: Array) -> Array:
    """Number the combinations of these whole numbers, from 0 up in order of first appearance."""
    codes = np.zeros(size, np.int64)
    for column in columns:
        if column.any():
            codes = pd.factorize(codes * (int(column.max()) + 1) + column)[0]
    return codes


def firsts(codes: Array) -> Array:
    """Return where each code first stands, for codes that are numbered in that order."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1))


def earliest(codes: Array, time: Array) -> Array:
    """Return the earliest time of each code."""
    found = time[firsts(codes)]
    if len(found) < len(codes) and not np.isnan(time[0]):
        kind = np.int64 if time.dtype.kind == "M" else float
        np.minimum.at(found.view(kind), codes, time.view(kind))
    return found


def slots(stratum: Array, unit: Array, time: Array) -> Array:
    """Return each row's cluster, numbered within its stratum by time and then by first appearance."""
    first, start = firsts(unit), earliest(unit, time)
    if len(first) < len(unit):  # ties go by the row that has the cluster's time
        rows = np.flatnonzero(~(time > start[unit]))
        first[:] = len(unit)
        np.minimum.at(first, unit[rows], rows)
    order = np.lexsort((first, start, stratum[first]))
    strata, found = stratum[first[order]], np.empty(len(first), int)
    found[order] = np.arange(len(first)) - np.searchsorted(strata, strata)
    return np.asarray(found[unit])


def near_twins(spellings: list[Key]) -> list[str]:
    """Return one warning about all strata whose labels differ only in how they are spelled."""
    twins = defaultdict(list)
    for each in spellings:
        twins[tuple(loose(label) for label in each)].append(" / ".join(map(str, each)))
    sets = [names for names in twins.values() if len(names) > 1]
    if not sets:
        return []
    text = "The {term.strata} {names!r} differ only in spelling, and were kept apart."
    text += " The same holds for {more}." * (len(sets) > 1)
    return [Message("strata-spelled-alike", text, names=Listed(sets[0]), more=Counted(len(sets) - 1, "more set"))]
