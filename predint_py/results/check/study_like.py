"""Noticing that a table of new results is a study with doses, which a check of each group alone would misjudge.

A positive control that has failed lies inside the limits, and one that works lies outside. So such a table gets a
"pointer": a message that tells the user to use `evaluate_study` instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import DataWarning, InputError
from predint_py.messages import Message, Option, Setting, message_of
from predint_py.tables import vocabulary
from predint_py.tables.column import Column
from predint_py.tables.ledger import IN_HISTORY, IS_CURRENT, USED, Ledger
from predint_py.tables.names import matches
from predint_py.tables.observations import Observations, TableProfile
from predint_py.tables.recipe import Recipe, named_columns
from predint_py.tables.table import Table

#: The code of the note that a history keeps about its own later rows. It is said only when those rows are checked.
LATER_ROWS = "later-rows-are-a-study"
#: No study has more treatments or doses than this, so a column with more labels is not searched.
_MOST_LABELS = 200


def dose_column(frame: pd.DataFrame) -> Any:
    """Return the name of the first column that is headed like doses and has several of them, or None."""
    for name, cells in frame.items():
        if vocabulary.is_dose(name) and len(_labels(cells)) > 1:
            return cells.name
    return None


def noted(new: Observations, table: Table, history: Observations) -> Observations:
    """Return new data with the pointer, if they look like a study. They are then never "in line with the history"."""
    pointer = _pointer(table, history.recipe, history.profile, _rows_with(table, new.ledger, fate=USED))
    if pointer is None:
        return new
    return replace(new, notes=(*new.notes, DataWarning(pointer)), unlike=(pointer, *new.unlike))


def with_later_rows_noted(history: Observations, table: Table) -> Observations:
    """Return a history with a note if its later rows look like a study. Only its table can show that."""
    if not history.clusters.later.any():
        return history
    # The history's own profile was learnt from the later rows too, so it would take their doses for part of it.
    past = table.frame[_rows_with(table, history.ledger, **IN_HISTORY._asdict())]
    # So a profile is made of the baseline's rows alone. A usual value of None says that the column varies.
    profile = TableProfile(usual={str(name): None for name, cells in past.items() if cells.nunique() > 1})
    pointer = _pointer(table, history.recipe, profile, _rows_with(table, history.ledger, **IS_CURRENT._asdict()))
    if pointer is None:
        return history
    return replace(history, notes=(*history.notes, DataWarning(Message(LATER_ROWS, "{pointer}", pointer=pointer))))


def with_pointer(error: InputError, table: Table, history: Observations) -> InputError:
    """Return the error with the pointer added, if it is about `cluster` and the table looks like a study.

    Such an error says that the rows could not be grouped into clusters. Any other is returned as it is.
    """
    if error.option != "cluster":
        return error
    pointer = _pointer(table, history.recipe, history.profile, np.ones(len(table), bool))
    if pointer is None:
        return error
    message = Message(error.code, "{refusal} {study}", **error.fields, refusal=message_of(error), study=pointer)
    return InputError(message, error.option)


def _pointer(table: Table, recipe: Recipe, profile: TableProfile, rows: Array) -> Message | None:
    """Return a pointer to `evaluate_study` if a column shows that these rows are a study, or else None.

    The columns that the history's `recipe` uses are not searched. Nor are those that varied in the history too, by its
    `profile`, unless they have a heading like "Treatment".
    """
    taken = named_columns(recipe)
    for name, column in zip(table.names, table.columns, strict=True):
        may_vary = profile.varies_in(name) and not vocabulary.is_treatment(name)
        if matches(taken, name) or may_vary:
            continue
        if _shows_study(column, rows):
            text = (
                "By column {column!r}, this table is a study with controls and doses. A check holds each result to the "
                "limits alone, and says neither whether the study is valid nor whether its test item is positive. For "
                "that, use evaluate_study, or predint study in a terminal, with {dose}."
            )
            doses = dose_column(table.frame)
            dose = Option("dose") if doses is None else Setting("dose", doses)
            return Message("looks-like-a-study", text, column=name, dose=dose)
    return None


def _rows_with(table: Table, ledger: Ledger, **fields: Any) -> Array:
    """Return which rows of a table have an entry with these fields in its ledger."""
    return table.mask(ledger.row[ledger.having(**fields)] - 1)


def _labels(cells: pd.Series) -> list[Any]:
    """Return the distinct labels of these cells, or none at all if there are more than a study would have."""
    labels = cells.dropna().unique()
    return list(labels) if len(labels) <= _MOST_LABELS else []


def _shows_study(column: Column, rows: Array) -> bool:
    """Return whether these rows of a column have a control beside something that is no control.

    A positive control counts in any column of words but the comments. A negative control, such as "Vehicle" or a dose
    of 0, counts only under a heading of doses or treatments.
    """
    is_dose = vocabulary.is_dose(column.name)
    may_name_groups = is_dose or column.is_text
    if not may_name_groups or vocabulary.is_comment(column.name):
        return False
    labels = _labels(column.cells[rows])
    if len(labels) > 1 and any(vocabulary.names_positive_control(label) for label in labels):
        return True
    if not (is_dose or vocabulary.is_treatment(column.name)):
        return False
    controls = np.array([vocabulary.names_negative_control(label) for label in labels], dtype=bool)
    if is_dose:
        controls |= Column(pd.Series(labels, dtype=object)).numbers() == 0
    return bool(controls.any() and not controls.all())
