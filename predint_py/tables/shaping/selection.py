"""Choosing rows, for a selection, a baseline period or an exclusion. Conditions are parsed, never evaluated."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._arguments import suggestion
from predint_py._typing import Array
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed, Message, Option
from predint_py.tables.names import plain_name
from predint_py.tables.parsing import frames, times
from predint_py.tables.parsing.labels import Labels, as_number, key, labels_of, matching

_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|==|!=|=|<|>)\s*(.*?)\s*")


class Condition(NamedTuple):
    """A comparison of a column with a value, such as study=12."""

    column: Any
    sign: str
    values: list[Any]  # any of them; only = and != have several

    @property
    def orders(self) -> bool:
        """Whether it compares by size or by time, and not for equality."""
        return self.sign[0] in "<>"

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{' or '.join(map(str, self.values))}"


def clauses(wanted: Any, name: str, *, every: bool) -> list[list[Condition]] | None:
    """Return a selection as clauses, or None if it is a mask. A row is chosen if it meets all conditions of a clause.

    With `every`, a list of conditions is one clause. Otherwise each of its texts is a clause of its own.
    """
    if isinstance(wanted, str):
        wanted = [wanted]
    if isinstance(wanted, Mapping):
        return [[Condition(column, "=", _listed(values)) for column, values in wanted.items()]]
    logical = getattr(getattr(wanted, "dtype", None), "kind", "") == "b"  # even an empty mask is a mask
    if logical or np.ndim(wanted) != 1 or not all(isinstance(item, str) for item in wanted):
        return None
    found = [[_parsed(part, name) for part in _parts(text)] for text in wanted]
    return [[condition for clause in found for condition in clause]] if every else found


def select(frame: pd.DataFrame, wanted: Any, name: str, needed: Array, dayfirst: bool | None = None) -> Array:
    """Return the rows that meet every condition. A row that is not `needed` may have anything in the columns."""
    found = clauses(wanted, name, every=True)
    return as_mask(frame, wanted, name) if found is None else meets(frame, found[0], name, needed, dayfirst)


def meets(frame: pd.DataFrame, clause: Sequence[Condition], name: str, needed: Array, dayfirst: bool | None) -> Array:
    """Return the rows that meet all conditions of a clause. `name` is the option that gave it."""
    mask = np.ones(len(frame), bool)
    for condition in sorted(clause, key=lambda each: each.orders):
        values = column(frame, condition.column, name)
        if condition.orders:
            mask &= _ordered(values, condition, name, needed & mask, dayfirst)
        else:
            mask &= _equal(values, condition, name, dayfirst) != (condition.sign == "!=")
    return mask


def is_row_number(frame: pd.DataFrame, name: Any) -> bool:
    """Tell whether a name stands for the row's number, as "row" does unless a column has that name."""
    return plain_name(name) == "row" and not frames.has(frame, name)


def column(frame: pd.DataFrame, name: Any, purpose: str) -> pd.Series:
    """Return the column of this name, or the rows' numbers."""
    if is_row_number(frame, name):
        return pd.Series(np.arange(1, len(frame) + 1), name="row")
    return frames.column(frame, name, purpose)


def named(labels: Labels, value: Any, name: str) -> list[int]:
    """Return the labels that a value names. `where` takes every spelling, so that no row slips past a check."""
    label = key(value)
    found = matching(label, labels.spellings, every=name == "where")
    number = as_number(label)
    return found or [place for place, own in enumerate(labels.keys) if own == number or str(own) == str(label)]


def near_misses(frame: pd.DataFrame, wanted: Any, name: str) -> list[str]:
    """Return warnings about other spellings of a condition's value, which the condition was not applied to."""
    found: list[str] = []
    for condition in (each for clause in clauses(wanted, name, every=False) or [] for each in clause):
        if condition.orders or (values := column(frame, condition.column, name)).dtype.kind != "O":
            continue
        labels = labels_of(values)
        own, near = ({at for each in condition.values for at in named(labels, each, how)} for how in (name, "where"))
        if missed := [labels.spellings[place] for place in sorted(near - own)]:
            text = "{name} {condition} was taken as written, and so not for {missed!r}."
            listed = Listed.first(missed, 3, last=", ")
            found.append(Message("taken-as-written", text, name=Option(name), condition=str(condition), missed=listed))
    return found


def as_mask(frame: pd.DataFrame, wanted: Any, name: str) -> Array:
    """Return a selection that has True or False for each row, after checking that it fits the table."""
    if isinstance(wanted, pd.Series) and not wanted.index.equals(frame.index):
        text = "The index of {name} is not that of the table, so it could mark the wrong rows. Align them."
        raise refusal("mask-of-other-index", text, name, name=Option(name))
    mask = np.asarray(wanted)
    if mask.dtype != bool or mask.shape != (len(frame),):
        text = (
            "{name} must be conditions such as 'study=12' or 'row=3', a dict of column values, or one True or False "
            "for each of the {rows} rows."
        )
        raise refusal("not-a-selection", text, name, name=Option(name), rows=len(frame))
    return mask


def as_record(wanted: Any) -> Any:
    """Return a selection as plain data that selects the same rows."""
    if isinstance(wanted, Mapping):
        return {str(name): as_record(values) for name, values in wanted.items()}
    if np.ndim(wanted) or isinstance(wanted, set):
        array = np.asarray(wanted)
        return array.tolist() if array.dtype == bool else [as_record(item) for item in wanted]
    return bool(wanted) if isinstance(wanted, bool | np.bool_) else wanted if wanted is None else key(wanted)


def _listed(values: Any) -> list[Any]:
    return list(values) if np.ndim(values) or isinstance(values, set) else [values]


def _parts(text: str) -> list[str]:
    """Split "strain=TA98 & dose=50" into its conditions. An ampersand in a label, as in "ward=A & E", stays there."""
    return re.split(r" & (?=[^&]*[=<>])", text)


def _parsed(text: str, name: str) -> Condition:
    found = _CONDITION.fullmatch(text)
    if not found:
        template = "{name} {text!r} is no condition. Write it like 'study=12', 'row=3' or 'date<2024-01-01'."
        raise refusal("not-a-condition", template, name, name=Option(name), text=text)
    return Condition(found[1], found[2].replace("==", "="), [found[3].strip("'\"")])


def _ordered(values: pd.Series, condition: Condition, name: str, needed: Array, dayfirst: bool | None) -> Array:
    found = times.read_times(values, needed, dayfirst)
    if found is None:
        odd = values.iloc[times.odd_one(values, needed).argmax()]
        text = "{name}: {sign} needs numbers or dates in column {column!r}, but it holds other text, such as {value!r}."
        fields = {"name": Option(name), "sign": condition.sign, "column": condition.column, "value": str(odd)}
        raise refusal("unordered-column", text, name, **fields)
    moments = found.values
    remedy = Message("needed-to-place", "{name} needs it to place the row.", name=Option(name))
    frames.refuse_cells(values, np.isnan(moments) & needed, "missing-label", "the value is missing", remedy, name)
    if np.isnan(moments).all():
        return np.zeros(len(values), bool)
    ends = times.span(condition.values[0], moments)
    if ends is None:
        raise _incomparable(values, moments, condition.values[0], name)
    first, last = ends
    return np.asarray(
        {"<": moments < first, "<=": moments <= last, ">": moments > last, ">=": moments >= first}[condition.sign]
    )


def _equal(values: pd.Series, condition: Condition, name: str, dayfirst: bool | None) -> Array:
    mask, labels = np.zeros(len(values), bool), None
    for value in condition.values:
        found = np.zeros(len(values), bool)
        if values.dtype.kind in "iuf" and name != "where" and as_number(key(value)) is not None:
            found = values.to_numpy(float, na_value=np.nan) == as_number(key(value))
        elif values.dtype.kind != "M":
            labels = labels or labels_of(values)
            found = np.isin(labels.codes, [-1] if value is None or value == "" else named(labels, value, name))
        if not found.any():
            found = _during(values, value, name, dayfirst)
        if not found.any():
            hint = suggestion(value, labels.spellings[:1000]) if labels else ""
            text = "{name}: no row has {value!r} in column {column!r}. Check its spelling.{hint}"
            raise refusal(
                "no-such-label", text, name, name=Option(name), value=value, column=condition.column, hint=hint
            )
        mask |= found
    return mask


def _during(values: pd.Series, value: Any, name: str, dayfirst: bool | None) -> Array:
    """Return the rows whose time falls on the day, or in the period, that `value` names."""
    found = times.read_times(values, np.zeros(len(values), bool), dayfirst)
    ends = None if found is None else times.span(value, found.values)
    if found is not None and ends is not None:
        return np.asarray((ends[0] <= found.values) & (found.values <= ends[1]))
    if found is not None and values.dtype.kind in "Miuf":
        if value is None or value == "":
            return np.asarray(np.isnan(found.values))
        raise _incomparable(values, found.values, value, name)
    return np.zeros(len(values), bool)


def _incomparable(values: pd.Series, moments: Array, value: Any, name: str) -> InputError:
    kind = "a date like 2024-12-31" if moments.dtype.kind == "M" else "a number, or a value like its own"
    text = "{name}: column {column!r} must be compared with " + kind + ", not {value!r}."
    return refusal("incomparable", text, name, name=Option(name), column=values.name, value=value)
