"""Warnings that new data may be of another kind than their history: other columns, labels, units or periods."""

import re
from collections.abc import Container, Iterator

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.messages import Listed, Message
from predint_py.tables import other_columns, vocabulary
from predint_py.tables.names import matches
from predint_py.tables.new_data import table_profile
from predint_py.tables.new_data.table_profile import PERIOD_DAYS, TableProfile
from predint_py.tables.other_columns import plain_unit
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import key, labels_of, loose, matching
from predint_py.tables.recipe import Recipe, exposure, named_columns
from predint_py.tables.shaping.columns import offset_column, value_columns

#: A number in words or signs, such as "1:10", "10x" or "x 10".
_FACTOR = re.compile(r"\s*[x×*]?\s*\d[\d.,:/^ eE-]*(?:[x×]|-?fold|[µμum]l)?\s*", re.I)


def other_labels(frame: pd.DataFrame, recipe: Recipe, used: Array, profile: TableProfile) -> Iterator[Message]:
    """Warn of another upper heading, and of another label or number where the whole history has one."""
    over = table_profile.upper_heading(frame, recipe)
    if over and profile.over and not matching(over, [profile.over]):
        text = "The history's counts stand under {before!r}, and the new ones under {now!r}."
        yield Message("other-heading", text, before=profile.over, now=over)
    for column in other_columns.unused(frame, recipe):
        name, usual = column.name, profile.usual_in(column.name)
        is_setting = matches(profile.constants, name) and not (
            vocabulary.is_description(name) or vocabulary.is_exposure(name)
        )
        is_label = isinstance(usual, str) and column.dtype.kind == "O" and not matches(profile.units, name)
        is_chosen = any(matches([condition[0]], name) for kind in profile.kinds for condition in kind["conditions"])
        if (is_setting or is_label) and not is_chosen:
            labels = labels_of(column[used]).spellings
            if others := [label for label in labels if not matching(label, [usual], amounts=not is_label)]:
                text = "In column {column!r} the whole history has {before!r}, and the new data {now!r}."
                yield Message("other-label", text, column=name, before=usual, now=others[0])


def new_columns(
    frame: pd.DataFrame, recipe: Recipe, used: Array, past: Recipe, profile: TableProfile
) -> list[pd.Series]:
    """Return the unused columns that have any content, and that the history did not have."""
    known = [*(profile.usual or ()), *named_columns(past), "file", "sheet"]
    columns = other_columns.unused(frame, recipe) if profile.usual is not None else []
    return [column for column in columns if not matches(known, column.name) and (used & ~frames.blank(column)).any()]


def telling_columns(
    columns: list[pd.Series],
    frame: pd.DataFrame,
    recipe: Recipe,
    used: Array,
    offsets: Floats,
    named: Container[object],
) -> Iterator[Message]:
    """Warn of new columns that may change what the values mean, such as a dilution or a unit.

    Names, doses, remarks, and what is computed from the values do not. `named` columns have their warning already.
    """
    units = [column.name for column in other_columns.unit_columns(frame, recipe)]
    for column in (column for column in columns if column.name not in named):
        numbers, cells = frames.numbers(column, "", False), column[used & ~frames.blank(column)]
        if column.name not in units:
            filled = used & ~np.isnan(numbers)
            if vocabulary.is_description(column.name) or column.dtype.kind in "Mb":
                continue
            if filled.sum() < len(cells):
                cells = cells[[bool(_FACTOR.fullmatch(str(cell))) for cell in cells]]
            elif _is_harmless(numbers, frame, recipe, offsets, filled):
                continue
        if len(cells):
            text = (
                "The new data have a column {column!r} that the history did not have, with {values!r}. It was not "
                "used. If it changes what the values mean, convert them first."
            )
            values = Listed.first([*map(key, cells.unique())], 3)
            yield Message("new-column", text, column=column.name, values=values)


def _is_harmless(numbers: Floats, frame: pd.DataFrame, recipe: Recipe, offsets: Floats, rows: Array) -> bool:
    """Return whether these rows' numbers are all 1, only number the rows, or are computed from the values."""
    steps = np.diff(numbers[rows])
    numbering = (steps == 1).any() and ((steps == 1) | (numbers[rows][1:] == 1)).all() and numbers[rows].max() > 2
    is_constant = len(steps) > 0 and not steps.any() and (numbers[rows] != offsets[rows]).any()
    computed = not is_constant and other_columns.is_computed(numbers, value_columns(frame, recipe), offsets, rows)
    return bool((numbers[rows] == 1).all() or numbering or computed)


def other_units(
    frame: pd.DataFrame, recipe: Recipe, used: Array, headings: Array, past: Recipe, profile: TableProfile
) -> Iterator[Message]:
    """Warn of a unit that the history did not have: in a column of units, in a row of units, or in a heading."""
    pairs = []
    for name, strata in table_profile.units_of(frame, recipe, used, headings).items():
        for place in matches(profile.units, name):
            before = {loose(stratum): units for stratum, units in [*profile.units.values()][place].items()}
            pairs += [
                (name, before[loose(stratum)], units) for stratum, units in strata.items() if loose(stratum) in before
            ]
    columns = value_columns(frame, recipe)[0], offset_column(frame, recipe)
    for column, old_name in zip(
        columns, (named_columns(past)[0] if past.value is None else past.value, exposure(past)), strict=True
    ):
        if column is not None and (now := vocabulary.unit_in(column.name)) and (old := vocabulary.unit_in(old_name)):
            pairs.append((str(column.name), [old], [now]))
    changes = {
        (name, old_units[0], unit): None
        for name, old_units, units in pairs
        for unit in units
        if plain_unit(unit) not in map(plain_unit, old_units)
    }
    for name, old, now in changes:
        text = "Column {column!r} has the unit {now!r}, where the history has {before!r}. Nothing was converted."
        yield Message("other-unit", text, column=name, before=old, now=now)


def other_spacing(frame: pd.DataFrame, recipe: Recipe, used: Array, profile: TableProfile) -> Iterator[Message]:
    """Warn where the history has a row for each month, say, and the new data one for each day."""
    for name, days in profile.spacing.items() if recipe.period is None or not isinstance(exposure(recipe), str) else ():
        columns = [frames.column(frame, name, "time")] if frames.has(frame, name) else []
        for column in columns or table_profile.time_columns(frame, recipe):
            steps = table_profile.steps_in_days(column, used)
            regular = table_profile.regular_step(steps)
            step = regular or (float(np.median(steps)) if len(steps) else days)
            if step < days / 2 or regular > days:
                text = (
                    "The history has a row for each {period}, and the new rows are {step} apart. Its limits are for "
                    "a whole {period}; add the new rows up to that first, or check their {term.offset}."
                )
                apart = f"a {PERIOD_DAYS[step]}" if step in PERIOD_DAYS else f"{step:g} days"
                yield Message("other-spacing", text, period=PERIOD_DAYS[days], step=apart, column=column.name)
