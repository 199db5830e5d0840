"""From rows to clusters: strata, order in time, and sums."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import Labels, labels_of, loose
from predint_py.history.shaping.clusters import Key

_LONGEST_STUDY = np.timedelta64(31, "D")
_DITTOS = frozenset(['"', "''", "〃", "“", "”", "„", "»", '-"-', "-„-", "-//-", "ditto", "dito", "dto.", "idem"])


class Combinations(NamedTuple):
    """The labels of several columns. `codes` numbers each row's combination in order of first appearance."""

    codes: Array
    parts: list[Array]  # for each column, each combination's place among that column's labels
    columns: list[Labels]

    def keys(self) -> list[Key]:
        return self._each([column.keys for column in self.columns])

    def spellings(self) -> list[Key]:
        return self._each([column.spellings for column in self.columns])

    def written(self) -> list[Key]:
        return self._each([column.written for column in self.columns])

    def names(self, rows: Array) -> Array:
        if len(self.columns) == 1:
            return np.array([*map(str, self.columns[0].spellings)], dtype=object)[self.parts[0][self.codes[rows]]]
        return np.array([" / ".join(map(str, each)) for each in self.spellings()], dtype=object)[self.codes[rows]]

    def _each(self, labels: list[Sequence[Any]]) -> list[Key]:
        columns = [[own[place] for place in part.tolist()] for own, part in zip(labels, self.parts, strict=True)]
        return list(zip(*columns, strict=True)) or [()]


def read_labels(frame: pd.DataFrame, names: Sequence[Any], purpose: str, used: Array) -> list[Labels]:
    found = []
    for name in names:
        values = frames.column(frame, name, purpose)
        found.append(labels_of(values))
        remedy = f"Every row needs one for {purpose}; fill it in, or name another column with {purpose}."
        frames.reject(values, (found[-1].codes < 0) & used, "the value is missing", remedy, purpose)
        dittos = [code for code, label in enumerate(found[-1].keys) if label in _DITTOS]
        frames.reject(values, np.isin(found[-1].codes, dittos) & used, "{} is a ditto mark", remedy, purpose)
    return found


def combine(columns: list[Labels], rows: Array) -> Combinations:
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
    """Where each code first stands, for codes that are numbered in that order."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1))


def earliest(codes: Array, time: Array) -> Array:
    """The first time of each code."""
    found = time[firsts(codes)]
    if len(found) < len(codes) and not np.isnan(time[0]):
        kind = np.int64 if time.dtype.kind == "M" else float
        np.minimum.at(found.view(kind), codes, time.view(kind))
    return found


def slots(stratum: Array, unit: Array, time: Array) -> Array:
    """Each row's cluster, numbered within its stratum by time and then by first appearance."""
    first, start = firsts(unit), earliest(unit, time)
    if len(first) < len(unit):  # ties go by the row that has the cluster's time
        rows = np.flatnonzero(~(time > start[unit]))
        first[:] = len(unit)
        np.minimum.at(first, unit[rows], rows)
    order = np.lexsort((first, start, stratum[first]))
    strata, found = stratum[first[order]], np.empty(len(first), int)
    found[order] = np.arange(len(first)) - np.searchsorted(strata, strata)
    return np.asarray(found[unit])


def occasions(unit: Array, time: Array, part: Array) -> Array:
    """`unit`, split where rows of one name lie in different sheets or files, or over a month apart."""
    first = firsts(unit)[unit]
    longest = _LONGEST_STUDY if time.dtype.kind == "M" else 0
    if (part == part[first]).all() and not (np.abs(time - time[first]) > longest).any():
        return unit
    order = np.lexsort((time, part, unit))
    apart = (np.diff(unit[order]) != 0) | (np.diff(part[order]) != 0) | (np.diff(time[order]) > longest)
    found = np.empty(len(unit), int)
    found[order] = np.r_[0, apart.cumsum()]
    return np.asarray(pd.factorize(found)[0])


def near_twins(spellings: list[Key]) -> list[str]:
    twins = defaultdict(list)
    for each in spellings:
        twins[tuple(loose(str(label).replace("_", " ")) for label in each)].append(repr(" / ".join(map(str, each))))
    return [
        f"The strata {' and '.join(names)} differ only in spelling, and were kept apart."
        for names in twins.values()
        if len(names) > 1
    ]
