"""Finding a column which shows that a study's rows are no independent replicates of their dose.

- One that gathers rows within each dose, and whose levels differ more than their rows do, is the experimental unit,
  such as the tank or the litter.
- One that crosses the doses, and whose levels differ, holds a second series, such as another day of sampling.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.results.study.columns import Column
from predint_py.results.study.design import Design, sample_of
from predint_py.results.study.grouping import StudyTable
from predint_py.results.study.judging import FALSE_REMARKS, Judged
from predint_py.stats.doses import levels
from predint_py.stats.doses.sample import Sample
from predint_py.tables import vocabulary

#: A column with more labels than this numbers tanks or the like. No study has so many series.
_MOST_SERIES = 6


class Gathering(NamedTuple):
    """A column that sorts the replicates of each dose into sets."""

    column: Column
    strata: list[Judged]  # Those in which it does.
    is_series: bool  # Otherwise it is the experimental unit.
    crosses: bool  # Whether its labels come again at most doses. They may then be series, whatever its heading.
    p_value: float  # Of the hypothesis that the sets do not differ. It is 1 where only the heading tells.


class _Replicates(NamedTuple):
    """The control and the doses of one stratum, with the first row of each of their replicates."""

    sample: Sample
    rows: Array

    @classmethod
    def of(cls, design: Design) -> "_Replicates":
        groups = [design.control, *design.doses]
        return cls(sample_of(groups), np.concatenate([group.first_rows for group in groups]))


def gathering_column(table: StudyTable, strata: Sequence[Judged]) -> Gathering | None:
    """Return the column whose levels differ most clearly, if chance cannot explain that in any of the columns.

    Failing that, return one whose own heading says that it numbers the animals or the replicates.
    """
    columns = [column for column in table.columns.others if column.name not in table.columns.pooled]
    found = [gathering for column in columns if (gathering := _gathering_of(table, strata, column))]
    if not found:
        return None
    clearest = min(found, key=lambda gathering: gathering.p_value)
    if clearest.p_value * len(found) < FALSE_REMARKS:
        return clearest
    for gathering in found:
        name = gathering.column.name
        if table.subject is None and (vocabulary.is_subject(name) or vocabulary.says_replicate(name)):
            return gathering._replace(is_series=False, p_value=1.0)
    return None


def _gathering_of(table: StudyTable, strata: Sequence[Judged], column: Column) -> Gathering | None:
    concerned, p_values, crosses = [], [], True
    for stratum in strata:
        replicates = _replicates_for(table, stratum.design, column)
        level = None if replicates is None else _levels_of(replicates, column)
        if replicates is not None and level is not None:
            concerned.append(stratum)
            p_values.append(levels.levels_differ(replicates.sample, level))
            crosses &= _crosses_doses(replicates, column)
    if not concerned:
        return None
    known = np.array([p_value for p_value in p_values if not np.isnan(p_value)])
    is_series = crosses and not _is_headed_like_unit(column)
    return Gathering(column, concerned, is_series, crosses, levels.combined(known) if len(known) else 1.0)


def _replicates_for(table: StudyTable, design: Design, column: Column) -> _Replicates | None:
    """Return the replicates to hold a column against. If it varies within the user's subjects, they are single rows.

    It then matters only as a series, such as two days on which the same animals were sampled.
    """
    rows = design.rows_in_use
    if len(column.labels(rows)) < 2:
        return None
    if table.subject is not None:
        subjects = list(zip(table.columns.dose.text[rows], table.subject[rows], strict=True))
        if len(set(zip(subjects, column.text[rows], strict=True))) > len(set(subjects)):
            if vocabulary.tells_replicates_apart(column.name) or len(column.labels(rows)) > _MOST_SERIES:
                return None
            try:
                by_row = _Replicates.of(table.with_subject(None).design(rows, mixed=True))
            except InputError:  # A single row may have no logarithm.
                return None
            return by_row if _may_be_series(by_row, column) else None
    return _Replicates.of(design)


def _levels_of(replicates: _Replicates, column: Column) -> Array | None:
    """Return each replicate's level within its group, or None if the column does not sort them into sets."""
    labels, group = column.text[replicates.rows], replicates.sample.group
    level = _numbered_within(group, labels)
    sizes = np.bincount(level)
    splits_no_group = len(sizes) == len(replicates.sample.doses)
    if splits_no_group or 2 * (labels == "").sum() > len(labels):
        return None
    if column.numeric and not _are_labels(labels, level, group):
        return None
    if 2 * (sizes[level] > 1).sum() > len(level) and len(sizes) < len(set(replicates.rows)):
        return level
    # Whole groups in one row each, such as the tumours of 50 males and of 50 females, can be two series too.
    is_named = not column.numeric and not vocabulary.tells_replicates_apart(column.name)
    return level if is_named and _may_be_series(replicates, column) else None


def _are_labels(labels: Array, level: Array, group: Array) -> bool:
    """Whether numbers were given out by design, and are no second measurement that follows the first, as length does.

    Such numbers each belong to one dose, or stand together in the table, or have about equally many rows at each dose.
    """
    sizes = np.bincount(level)
    in_one_dose = len(set(labels)) == len(sizes)
    together = (np.diff(level) != 0).sum() < len(sizes)
    balanced = 2 * sizes.min() >= sizes.max() and len(sizes) == len(set(labels)) * len(set(group))
    return bool(in_one_dose or together or balanced)


def _may_be_series(replicates: _Replicates, column: Column) -> bool:
    return not _is_headed_like_unit(column) and _crosses_doses(replicates, column)


def _is_headed_like_unit(column: Column) -> bool:
    name = column.name
    return vocabulary.is_subject(name) or vocabulary.is_replicate(name) or vocabulary.is_housing(name)


def _crosses_doses(replicates: _Replicates, column: Column) -> bool:
    """Whether a column has a few labels that come again in most groups."""
    labels, group = column.text[replicates.rows], replicates.sample.group
    distinct = set(labels) - {""}
    crosses = all(2 * len(set(group[labels == label])) >= len(replicates.sample.doses) for label in distinct)
    return crosses and 1 < len(distinct) <= _MOST_SERIES


def _numbered_within(group: Array, labels: Array) -> Array:
    """Number the combinations of a group and a label from 0 up."""
    return np.asarray(pd.factorize(group * len(labels) + pd.factorize(labels)[0])[0])
