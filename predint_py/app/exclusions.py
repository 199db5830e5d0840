"""Finding the rows that a user excludes by their labels.

The user points at rows. What goes on record, in the baseline and in the command, is a condition such as
"Study=AM-012 & Strain=TA98", because a row's number changes when the file grows. Only a row that no label or value
tells from another is named by its number.
"""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py._typing import Array
from predint_py.app.choices import Clause, Exclusion, Place
from predint_py.tables import ledger as ledgers
from predint_py.tables.names import matches
from predint_py.tables.parsing import times
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping import selection
from predint_py.tables.table import Table


class Applied(NamedTuple):
    """An exclusion in a table as it is read now."""

    exclusion: Exclusion
    conditions: list[str]  # For the option `exclude`. There are none while the table lacks its rows.
    rows: list[int]  # Counted from 1.


def cell(value: Any) -> str:
    """Return a value as a spreadsheet would show it."""
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


def places_in(table: pd.DataFrame) -> list[Place]:
    """Return the file, sheet and line of each row. Where a file has no lines, as R's, its rows are counted instead."""
    ledger, _ = Table.of(table).ledger()
    rows = ledgers.to_frame(ledger).dropna(subset="row").sort_values("row")
    lines = rows["line"].fillna(rows.groupby(["file", "sheet"]).cumcount() + 1)
    return list(zip(rows["file"], rows["sheet"], lines.tolist(), strict=True))


def naming_columns(recipe: pi.Recipe) -> tuple[Any, ...]:
    """Return the columns that identify a cluster, such as a study.

    They are those of `cluster`. The time is added if there are none, or if the rows are summed by period.
    """
    columns = as_names(recipe.cluster)
    if recipe.period or not recipe.cluster:
        columns += as_names(recipe.time)
    return columns


class RowFinder:
    """Finds the rows of exclusions in one table. The recipe says which of its columns name a result."""

    def __init__(self, table: pd.DataFrame, places: Sequence[Place], recipe: pi.Recipe) -> None:
        self._table = Table.of(table)
        self._places = places
        self._recipe = recipe

    def applied(self, exclusion: Exclusion) -> Applied:
        """Return an exclusion with the rows that it covers in this table, and the conditions that exclude them.

        The exclusion of a study or a dose keeps its labels, and so also covers further rows that have them. It gets new
        labels only if no row has the old ones, as when the table is now read in another way. The exclusion of a single
        row gets new labels each time. Rows that no labels can single out are named by their numbers.
        """
        rows = self._meeting(exclusion.clauses)
        if exclusion.named_by and rows.any():
            return Applied(exclusion, _as_conditions(exclusion.clauses), _numbers(rows))
        rows = self._rows_at(exclusion.places)
        if not rows.any():
            return Applied(exclusion, [], [])
        exclusion = self.named(exclusion, in_use=np.ones(len(rows), bool))
        conditions = _as_conditions(exclusion.clauses) or [f"row={row}" for row in _numbers(rows)]
        return Applied(exclusion, conditions, _numbers(rows))

    def named(self, exclusion: Exclusion, in_use: Array) -> Exclusion:
        """Return an exclusion with clauses: labels that its rows have, and that no other row of the mask `in_use` has.

        For a study or a dose, the text that the user sees then spells out those labels. If there are no such labels, it
        is from then on an exclusion of just these rows. An exclusion whose rows the table lacks is returned unchanged.
        """
        rows = self._rows_at(exclusion.places)
        if not rows.any():
            return exclusion
        clauses = self._singling_out(rows, in_use & ~rows, exclusion.named_by or self._naming_a_row())
        is_of_single_row = not exclusion.named_by
        if is_of_single_row:
            return exclusion._replace(clauses=clauses)
        if not clauses:
            return exclusion._replace(clauses=(), named_by=())
        either = []
        for clause in clauses:
            either.append(" and ".join(f"{column} is {label}" for column, label in clause))
        return exclusion._replace(label=f"the rows where {', or '.join(either)}", clauses=clauses)

    def _naming_a_row(self) -> tuple[Any, ...]:
        """Return the columns that the condition for a single row always has: its name or time, and its stratum.

        In a table without names and times, the row's result takes their place. A condition on the stratum alone would
        exclude every row of that stratum.
        """
        recipe = self._recipe
        columns = naming_columns(recipe)
        if not any(matches(self._table.names, column) for column in columns):
            columns = as_names(recipe.count) + as_names(recipe.value)
        return columns + as_names(recipe.by)

    def _singling_out(self, rows: Array, others: Array, names: Sequence[Any]) -> tuple[Clause, ...]:
        """Return clauses that these rows meet and the others do not, or none if the table has no such labels.

        They have the columns of these `names`, and as many further ones as it takes. A stray is one of the others that
        still meets the clauses. A further column is taken if it leaves fewer strays without needing more clauses. No
        column is taken whose labels would fail to find all the rows again.
        """
        naming = self._positions_of(names)
        further = [position for position in range(len(self._table.names)) if position not in naming]
        columns: list[int] = []
        clauses: tuple[Clause, ...] = ()
        strays = len(rows)  # Without a clause, any row of the table may be one.
        for column in naming + further:
            if column in further and strays == 0:
                break
            tried = self._clauses_of(rows, [*columns, column])
            met = self._meeting(tried)
            strays_left = int((met & others).sum())
            needs_no_more_clauses = len(tried) <= max(len(clauses), 1)  # The first clause is always allowed.
            helps = needs_no_more_clauses and strays_left < strays
            is_wanted = column in naming or helps
            finds_all_rows = met[rows].all()
            if finds_all_rows and is_wanted:
                columns.append(column)
                clauses = tried
                strays = strays_left
        if strays:
            return ()
        return clauses

    def _positions_of(self, names: Sequence[Any]) -> list[int]:
        """Return the positions of the columns that have these names, each once, in the order of the names."""
        positions = []
        for name in names:
            for position, column in enumerate(self._table.names):
                if matches([name], column) and position not in positions:
                    positions.append(position)
        return positions

    def _clauses_of(self, rows: Array, columns: Sequence[int]) -> tuple[Clause, ...]:
        """Return a clause for each set of labels that these rows have in these columns, or none if one is blank."""
        names = [str(self._table.names[column]) for column in columns]
        labels_by_column = [self._labels(rows, column) for column in columns]
        labels_by_row = zip(*labels_by_column, strict=True)
        clauses = []
        for labels in dict.fromkeys(labels_by_row):
            if not all(labels):
                return ()
            clauses.append(tuple(zip(names, labels, strict=True)))
        return tuple(clauses)

    def _labels(self, rows: Array, column: int) -> list[str]:
        """Return the labels of these rows in a column.

        Where rows are combined by period, a date is replaced by the name of its period, such as 2024-03.
        """
        values = self._table.columns[column]
        recipe = self._recipe
        if recipe.period and matches(as_names(recipe.time), values.name):
            with contextlib.suppress(pi.InputError):
                moments = times.read_times(values, rows, recipe.dayfirst)
                if moments:
                    return list(times.in_periods(moments, recipe.period).label(rows))
        return [cell(value).strip() for value in values.cells[rows]]

    def _meeting(self, clauses: Sequence[Clause]) -> Array:
        """Return a mask of the rows that the option `exclude` would take for these clauses.

        The mask is all false if `exclude` would refuse any of the clauses, as it does one that no row meets.
        """
        rows = np.zeros(len(self._table), bool)
        try:
            for clause in selection.clauses(_as_conditions(clauses), "exclude", every=False) or []:
                met = selection.meets(self._table, clause, "exclude", np.zeros_like(rows), self._recipe.dayfirst)
                if not met.any():
                    return np.zeros_like(rows)
                rows |= met
        except pi.InputError:
            return np.zeros_like(rows)
        return rows

    def _rows_at(self, places: Sequence[Place]) -> Array:
        """Return a mask of the rows that stand at these places."""
        wanted = set(places)
        return np.array([place in wanted for place in self._places], dtype=bool)


def _as_conditions(clauses: Sequence[Clause]) -> list[str]:
    """Return each clause as the option `exclude` takes it, such as "Study=AM-012 & Strain=TA98"."""
    conditions = []
    for clause in clauses:
        conditions.append(" & ".join(f"{column}={label}" for column, label in clause))
    return conditions


def _numbers(rows: Array) -> list[int]:
    """Return the numbers of the rows in a mask, counted from 1."""
    return [int(row) + 1 for row in np.flatnonzero(rows)]
