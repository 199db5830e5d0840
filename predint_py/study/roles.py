"""Which rows are the concurrent control, which a positive control, and which a dose of the test item."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.history.parsing import frames
from predint_py.history.shaping import selection
from predint_py.limits.checking import study_words as words
from predint_py.messages import Option
from predint_py.study.columns import Column, Columns, folded
from predint_py.study.doses import Doses
from predint_py.study.options import StudyOptions

#: An "other control" is one without the test item that the user did not choose, such as untreated beside the vehicle.
CONTROL, OTHER_CONTROL, DOSE, POSITIVE = ROLES = ("control", "other control", "dose", "positive")
#: A reference mutagen at more doses than these is taken for a test item.
_MOST_REFERENCE_DOSES = 2


class Chosen(NamedTuple):
    """The rows that the user's own conditions name. Without a condition for the control, that is None."""

    control: Array | None
    positive: Array


def chosen_rows(frame: pd.DataFrame, columns: Columns, options: StudyOptions, shown: Array) -> Chosen:
    """Return the rows that meet any of the conditions of `control`, and of `positive`."""
    control = None if options.control is None else _meeting(frame, columns, options.control, "control", shown)
    if options.positive is None:
        return Chosen(control, np.zeros(len(frame), bool))
    positive = _meeting(frame, columns, options.positive, "positive", shown)
    if control is not None and (both := control & positive & shown).any():
        text = "The conditions of {option.control} and of {option.positive} both name {rows}. Tell them apart."
        raise refusal("control-and-positive", text, "positive", rows=frames.rows(frame, both, 3))
    return Chosen(control, positive)


def roles_of(rows: Array, columns: Columns, doses: Doses, chosen: Chosen) -> Array:
    """Return the role of each of these rows, which are those of one stratum."""
    labelled = [*columns.treatments, *[columns.dose] * (not columns.dose.numeric)]
    number = doses.number[rows]
    positive = chosen.positive[rows].copy()
    for column in labelled:
        positive |= _labelled(column, rows, words.names_positive_control)
        if column is columns.dose or words.is_treatment_column(column.name):
            positive |= _labelled(column, rows, words.abbreviates_positive_control)
    without_item = number == 0
    for column in labelled:
        # A vehicle may have a volume in the column of doses. At several doses, the same substance is a test item.
        named = _labelled(column, rows, words.names_negative_control) & ~positive
        without_item |= named & (_doses_of_label(column, rows, number) <= 1) & ~(doses.ordinal & (number > 0))
    for column in labelled:
        positive |= _reference_mutagens(column, rows, number, ~positive & ~without_item, in_dose=column is columns.dose)
    control = without_item & ~positive if chosen.control is None else chosen.control[rows]
    return np.select([control, positive, without_item], [CONTROL, POSITIVE, OTHER_CONTROL], DOSE).astype(object)


def _labelled(column: Column, rows: Array, test: Callable[[str], bool]) -> Array:
    found = {label: test(label) for label in set(column.text[rows])}
    return np.array([found[label] for label in column.text[rows]], dtype=bool)


def _doses_of_label(column: Column, rows: Array, number: Array) -> Array:
    """Return, for each row, at how many doses above 0 its label occurs, whatever numbers the label has in it."""
    stems = column.stems[rows]
    counts = {stem: len(np.unique(number[(stems == stem) & (number > 0)])) for stem in set(stems)}
    return np.array([counts[stem] for stem in stems])


def _reference_mutagens(column: Column, rows: Array, number: Array, treated: Array, *, in_dose: bool) -> Array:
    """Return the rows of a well-known positive control that stands beside a test item of another name."""
    known = _labelled(column, rows, words.is_reference_mutagen) & treated
    known &= _doses_of_label(column, rows, number) <= _MOST_REFERENCE_DOSES
    others = treated & ~known & ((column.text[rows] != "") | in_dose)
    return np.asarray(known & others.any())


def _meeting(frame: pd.DataFrame, columns: Columns, wanted: Any, name: str, shown: Array) -> Array:
    """Return the rows that meet any condition. A label alone stands for that label in any column of words."""
    items = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
    if all(isinstance(item, str | int | float) and not isinstance(item, bool) for item in items):
        masks = [
            selection.select(frame, item, name, shown)
            if set(str(item)) & set("=<>")
            else _having_label(columns, item, name)
            for item in items
        ]
        return np.asarray(np.any([np.zeros(len(frame), bool), *masks], axis=0))
    return selection.select(frame, wanted, name, shown)


def _having_label(columns: Columns, label: Any, name: str) -> Array:
    for column in [columns.dose, *columns.treatments, *columns.texts]:
        if (found := column.mapped(lambda own: folded(own) == folded(label))).any():
            return found
    text = "{name}: no row has the label {label!r}. Check its spelling, or write a condition like 'Treatment=DMSO'."
    raise refusal("no-such-label", text, name, name=Option(name), label=label)
