"""Noticing that a table of new results is a study with doses, which a check of each group alone would misjudge.

A positive control that has failed lies inside the limits, and one that works lies outside.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import DataWarning, InputError
from predint_py.messages import Message, Option, Setting, message_of
from predint_py.tables import vocabulary
from predint_py.tables.ledger import IN_HISTORY, IS_CURRENT, USED, Entry
from predint_py.tables.names import matches
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import named_columns
from predint_py.tables.shaping.shape import Observations

#: The code of the note that a history keeps about its own later rows. It is said only when those rows are checked.
LATER_ROWS = "later-rows-are-a-study"
#: No study has more treatments or doses than this, so a column with more labels is not searched.
_MOST_LABELS = 200


def dose_column(frame: pd.DataFrame) -> Any:
    """Return the name of the column that seems to hold a study's doses, or None."""
    named = (column for name, column in frame.items() if vocabulary.is_dose(name))
    return next((column.name for column in named if len(_labels(column)) > 1), None)


def _pointer(frame: pd.DataFrame, history: Observations, used: Array | None = None) -> Message | None:
    """Return a pointer to `evaluate_study` if the rows in use look like a study, unlike those of their history."""
    taken, profile = named_columns(history.recipe), history.profile
    for name, column in frame.items():
        varies_in_history = profile.has(name) and profile.usual_in(name) is None
        if matches(taken, name) or (varies_in_history and not vocabulary.is_treatment(name)):
            continue
        if _shows_study(column if used is None else column[used]):
            text = (
                "By column {column!r}, this table is a study with controls and doses. A check holds each result to the "
                "limits alone, and says neither whether the study is valid nor whether its test item is positive. For "
                "that, use evaluate_study, or predint study in a terminal, with {dose}."
            )
            doses = dose_column(frame)
            return Message(
                "looks-like-a-study",
                text,
                column=name,
                dose=Option("dose") if doses is None else Setting("dose", doses),
            )
    return None


def noted(new: Observations, frame: pd.DataFrame, history: Observations) -> Observations:
    """Return new data with the pointer, if they look like a study. They are then never "in line with the history"."""
    used = np.isin(np.arange(1, len(frame) + 1), new.ledger.row[new.ledger.having(fate=USED)])
    found = _pointer(frame, history, used)
    return new if found is None else replace(new, notes=(*new.notes, DataWarning(found)), unlike=(found, *new.unlike))


def _rows_with(entry: Entry, frame: pd.DataFrame, history: Observations) -> Array:
    """Return which rows of a history's table have this entry in its ledger."""
    ledger = history.ledger
    return np.isin(np.arange(1, len(frame) + 1), ledger.row[ledger.having(**entry._asdict())])


def with_later_rows_noted(history: Observations, frame: pd.DataFrame) -> Observations:
    """Return a history with a note if its later rows look like a study. Only its table can show that."""
    if not history.clusters.later.any():
        return history
    # The profile was learnt from the later rows too, so it would take their doses for part of the history.
    past = frame[_rows_with(IN_HISTORY, frame, history)]
    varying = {str(name): None for name, column in past.items() if column.nunique() > 1}
    later = _rows_with(IS_CURRENT, frame, history)
    found = _pointer(frame, replace(history, profile=TableProfile(usual=varying)), later)
    if found is None:
        return history
    return replace(history, notes=(*history.notes, DataWarning(Message(LATER_ROWS, "{pointer}", pointer=found))))


def with_pointer(error: InputError, frame: pd.DataFrame, history: Observations) -> InputError:
    """Return a refusal to group a table's rows, with the pointer added if the table looks like a study."""
    found = _pointer(frame, history) if error.option == "cluster" else None
    if found is None:
        return error
    return InputError(
        Message(error.code, "{refusal} {study}", **error.fields, refusal=message_of(error), study=found), error.option
    )


def _labels(column: pd.Series) -> list[Any]:
    labels = column.dropna().unique()
    return list(labels) if len(labels) <= _MOST_LABELS else []


def _shows_study(column: pd.Series) -> bool:
    """Whether a column has a control beside something that is none."""
    is_dose, is_treatment = vocabulary.is_dose(column.name), vocabulary.is_treatment(column.name)
    if not (is_dose or column.dtype.kind == "O") or vocabulary.is_comment(column.name):
        return False
    labels = _labels(column)
    if len(labels) > 1 and any(map(vocabulary.names_positive_control, labels)):
        return True
    if not (is_dose or is_treatment):
        return False
    controls = np.array([vocabulary.names_negative_control(label) for label in labels], dtype=bool)
    if is_dose:
        controls |= frames.numbers(pd.Series(labels, dtype=object), "", False) == 0
    return bool(controls.any() and not controls.all())
