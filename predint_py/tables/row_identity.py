"""Which rows of the table that was read a frame still holds, after the user has filtered, sorted or edited it.

The index alone proves nothing, since pandas gives new numbers to the rows of a frame whose index is reset, and these
look like the old ones. So the cells must bear the index out. Two changes leave no trace in either, and so cannot be
seen: rows that are equal in every cell change places, or a row is edited until it equals another row.
"""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from predint_py._typing import Array

#: The code of a cell that its column did not have when it was read.
_NEW = -1
#: Ten different numbers fall into a given order by chance once in 10! = 3.6 million times.
_FEWEST_TO_SHOW_AN_ORDER = 10


@dataclass(frozen=True, eq=False)
class _ColumnPair:
    """One column as the frame has it now, and as it was read."""

    now: pd.Series
    as_read: pd.Series

    @cached_property
    def codes(self) -> tuple[Array, Array]:
        """A code for each cell now and for each as it was read. Equal cells have equal codes, and empty ones 0."""
        codes_now, values_now = _factorized(self.now)
        codes_read, values_read = _factorized(self.as_read)
        if values_now.dtype != values_read.dtype and not self._is_numeric():
            values_now, values_read = values_now.astype(object), values_read.astype(object)
        places = values_read.get_indexer(values_now)
        # Each code of the frame becomes the code that its value was read with.
        translated = np.r_[0, np.where(places < 0, _NEW, places + 1)]
        return translated[codes_now], codes_read

    def agrees_with(self, rows: Array) -> bool:
        """Return whether each cell is that of the row which was read at this position."""
        if self.now.dtype == self.as_read.dtype:
            with contextlib.suppress(TypeError, ValueError):  # A cell may hold a list.
                return bool(self.now.array.equals(self.as_read.array.take(rows)))
        now, as_read = self.codes
        return np.array_equal(now, as_read[rows])

    def is_rescaled(self, rows: Array) -> bool:
        """Return whether the numbers rank as those that were read in these rows do, as after a change of unit."""
        if not self._is_numeric():
            return False
        ranks, distinct = pd.factorize(self.now, sort=True)
        ranks_as_read, _ = pd.factorize(self.as_read.take(rows), sort=True)
        return len(distinct) >= _FEWEST_TO_SHOW_AN_ORDER and np.array_equal(ranks, ranks_as_read)

    def is_rearranged(self) -> bool:
        """Return whether the column has just the cells that were read, in whatever order."""
        now, as_read = self.codes
        return np.array_equal(np.sort(now), np.sort(as_read))

    def has_only_cells_that_were_read(self) -> bool:
        """Return whether no cell has a value that is new to the column."""
        return bool((self.codes[0] != _NEW).all())

    def is_running_number(self) -> bool:
        """Return whether the column was read as 0, 1, 2 or 1, 2, 3 and so on. A user may have written that anew."""
        if self.as_read.dtype.kind not in "iuf":
            return False
        numbers = self.as_read.to_numpy(float, na_value=np.nan)
        return any(np.array_equal(numbers, np.arange(len(numbers)) + first) for first in (0, 1))

    def _is_numeric(self) -> bool:
        return self.now.dtype.kind in "iuf" and self.as_read.dtype.kind in "iuf"


@dataclass(frozen=True, eq=False)
class RowIdentity:
    """What can be told about the rows of `frame`, which was made from the table `as_read`."""

    frame: pd.DataFrame
    as_read: pd.DataFrame

    @cached_property
    def rows(self) -> Array | None:
        """Each row's position in the table that was read, or None unless that is proven for every row.

        The frame's index gives the positions, but it may have been reset. So the columns that still agree with those
        positions must show that no row could have got its number in another way: neither by moving up after other rows
        were taken out, nor by a sort.
        """
        rows = index_as_positions(self.frame.index, len(self.as_read))
        if rows is None:
            return None
        intact = [column for column in self._columns if column.agrees_with(rows)]
        changed = [column for column in self._columns if column not in intact]
        if self.frame.index.is_(self.as_read.index):  # It is the very index that we gave, so it was never reset.
            cells_were_sorted = any(column.is_rearranged() for column in changed)
            return None if cells_were_sorted else rows
        rescaled = [column for column in changed if column.is_rescaled(rows)]
        # Where some column has changed or gone, a column of 1, 2, 3 proves nothing, as it may have been written anew.
        if len(intact) + len(rescaled) < self.as_read.shape[1]:
            intact = [column for column in intact if not column.is_running_number()]
        if not intact or _could_have_moved_up(rows, intact):
            return None
        if self._could_have_changed_places(rows, intact + rescaled):
            return None
        return rows

    def could_be(self, marked: Array) -> Array:
        """Return which rows of the frame may be one of the `marked` rows of the table that was read."""
        if self.rows is not None:
            return np.asarray(marked[self.rows])
        now, as_read = self._contents
        candidates = np.isin(now, as_read[marked])
        if not np.isin(as_read[marked], now).all():  # A marked row is gone, or it is one of those that were edited.
            candidates |= ~np.isin(now, as_read)
        return np.asarray(candidates)

    def place_of(self, row_as_read: int) -> int | None:
        """Return the frame's position of a row that was read, or None if it is gone or cannot be told from others."""
        if self.rows is not None:
            places = np.flatnonzero(self.rows == row_as_read)
        else:
            now, as_read = self._contents
            is_unique = np.count_nonzero(as_read == as_read[row_as_read]) == 1
            places = np.flatnonzero((now == as_read[row_as_read]) & is_unique)
        return int(places[0]) if len(places) == 1 else None

    def taken_out(self) -> Array | None:
        """Return the positions of the rows that were read and are not in the frame, or None if that cannot be told.

        Where the frame lacks some of several rows that are equal in every cell, the last of them are given.

        Without a trustworthy index, rows are matched by the columns that the user has not changed. Rows that agree in
        those columns are called a "kind" here. They may still have differed in other columns.
        """
        if self.rows is not None:  # The position of every remaining row is known.
            return np.delete(np.arange(len(self.as_read)), self.rows)
        if not len(self.frame):
            return np.arange(len(self.as_read))
        if not self._columns_as_read:
            return None
        now, as_read = self._contents
        kinds = max(now.max(), as_read.max()) + 1
        times_now = np.bincount(now, minlength=kinds)
        times_read = np.bincount(as_read, minlength=kinds)
        earlier_of_its_kind = pd.Series(as_read).groupby(as_read).cumcount().to_numpy()
        gone = np.flatnonzero(earlier_of_its_kind >= times_now[as_read])
        if len(gone) and (times_now > times_read).any():  # A row that seems to be gone may have been edited.
            return None
        # Where some rows of a kind are left, it is known what the others held only if all were equal in every cell.
        partly_gone = gone[times_now[as_read[gone]] > 0]
        if len(partly_gone):
            size_of_kind = times_read[as_read[partly_gone]]
            if (self._number_of_equal_rows[partly_gone] < size_of_kind).any():
                return None
        return gone

    def _could_have_changed_places(self, rows: Array, witnesses: Sequence[_ColumnPair]) -> bool:
        """Return whether a sort and a reset of the index could have given a row the number of another.

        `rows` are the positions that the index gives, and `witnesses` the columns that agree with them. Two rows could
        have changed places unseen if they are alike in all those columns. Rows that are equal in every cell count only
        where the index is 0, 1, 2 and so on for the whole table, as a reset leaves it.
        """
        may_be_reset_whole = np.array_equal(rows, np.arange(len(self.as_read)))
        if len(witnesses) == self.as_read.shape[1] and not may_be_reset_whole:
            return False
        alike = _group_sizes([_factorized(column.as_read)[0] for column in witnesses])[rows]
        if (alike == 1).all():
            return False
        return may_be_reset_whole or bool((alike > self._number_of_equal_rows[rows]).any())

    @cached_property
    def _number_of_equal_rows(self) -> Array:
        """For each row that was read, how many rows equal it in every cell. It counts itself."""
        return _group_sizes([_factorized(column)[0] for _, column in self.as_read.items()])

    @cached_property
    def _columns(self) -> list[_ColumnPair]:
        """The columns that have the same name in both tables."""
        names_now, names_read = list(self.frame.columns), list(self.as_read.columns)
        columns = []
        for position, name in enumerate(names_now):
            if names_now.count(name) == 1 and names_read.count(name) == 1:
                now = self.frame.iloc[:, position]
                columns.append(_compared(now, self.as_read.iloc[:, names_read.index(name)]))
        return columns

    @cached_property
    def _columns_as_read(self) -> list[_ColumnPair]:
        """The columns by which rows are matched where their index is lost: those that have gained no new value."""
        columns = [column for column in self._columns if column.has_only_cells_that_were_read()]
        others = [column for column in columns if not column.is_running_number()]
        if len(others) == len(columns):
            return columns
        # Running numbers count only where other columns, all as they were read, show that each has kept its row.
        if others and len(columns) == self.as_read.shape[1]:
            now, as_read = self._numbered(columns)
            if np.isin(now, as_read).all():
                return columns
        return others

    @cached_property
    def _contents(self) -> tuple[Array, Array]:
        """A number for each row now and for each as it was read. Rows that may be the same row have the same one."""
        return self._numbered(self._columns_as_read)

    def _numbered(self, columns: Sequence[_ColumnPair]) -> tuple[Array, Array]:
        """Number the rows now and as they were read, such that those which agree in these columns have one number."""
        all_alike = np.zeros(len(self.frame) + len(self.as_read), int)
        codes_of_both = [np.concatenate(column.codes) for column in columns]
        groups = _groups([all_alike, *codes_of_both])
        return groups[: len(self.frame)], groups[len(self.frame) :]


def index_as_positions(index: pd.Index, rows_read: int) -> Array | None:
    """Return an index as positions in a table of so many rows, or None if its labels cannot be that."""
    if index.dtype.kind != "i" or not len(index) or not index.is_unique or index.hasnans:
        return None
    rows = index.to_numpy(int)
    return rows if rows.min() >= 0 and rows.max() < rows_read else None


def _could_have_moved_up(rows: Array, intact: Sequence[_ColumnPair]) -> bool:
    """Return whether the rows could have got their numbers from a reset, after rows above them were taken out.

    The row with the highest number would then have come from further down, where a row must look the same.
    """
    last = int(rows.max())
    alike = np.arange(last + 1, len(intact[0].as_read))
    for column in intact:
        codes, _ = _factorized(column.as_read.take(np.r_[last, alike]))
        alike = alike[codes[1:] == codes[0]]
    return bool(len(alike))


def _compared(now: pd.Series, as_read: pd.Series) -> _ColumnPair:
    """Return a column as it is now and as it was read, made comparable.

    If the user has turned text into dates or the like, the column as read is converted too, unless that merges values.
    """
    if isinstance(now.dtype, pd.CategoricalDtype):
        now = pd.Series(np.asarray(now))
    if now.dtype != as_read.dtype and now.dtype.kind not in "iufb" and now.dtype != object:
        with contextlib.suppress(TypeError, ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            converted = as_read.astype(now.dtype)
            if converted.nunique() == as_read.nunique():
                as_read = converted
    return _ColumnPair(now, as_read)


def _factorized(cells: pd.Series) -> tuple[Array, pd.Index]:
    """Return each cell's place among the distinct values, counted from 1, and those values. An empty cell gets 0."""
    try:
        codes, values = pd.factorize(cells)
    except TypeError:  # A cell holds a list.
        codes, values = pd.factorize(cells.map(repr))
    return codes + 1, values


def _groups(columns: Sequence[Array]) -> Array:
    """Return a number for each row, which is the same for rows that have the same code in all these columns."""
    groups = columns[0]
    for codes in columns[1:]:
        groups, _ = pd.factorize(groups * (codes.max() + 1) + codes)
    return groups


def _group_sizes(columns: Sequence[Array]) -> Array:
    """Return, for each row, how many rows have its code in all these columns."""
    groups = _groups(columns)
    return np.asarray(np.bincount(groups)[groups])
