"""Refusing new data whose other columns contradict the way in which their counts and offsets are read."""

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.errors import refusal
from predint_py.messages import Message, Option, Setting
from predint_py.tables import other_columns
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.columns import value_columns
from predint_py.tables.vocabulary import is_exposure, is_label

#: A column may be the offset if it is at most so many times larger or smaller than the assumed one.
_NEAR = 4


def check_counts(
    frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats, profile: TableProfile, *, user_specified: bool
) -> None:
    """Refuse true and false where the history has numbers, and further counts unless the user has named the columns."""
    for column in value_columns(frame, recipe):
        if frames.is_logical(column) and not profile.logical:
            problem, remedy = "the count {value} is true or false", "The history has numbers; enter the number."
            frames.refuse_cells(column, used, "logical-count", problem, remedy)
    if user_specified or profile.usual is None:
        return
    further = other_columns.named_like_counts(frame, recipe, used)
    for name in further + other_columns.placed_like_counts(frame, recipe, used, offsets):
        if not profile.has(name):
            text = (
                "The new data have a column {column!r} that the history lacks, and its counts would go unchecked. "
                "Name all the columns to sum with {option.count}."
            )
            raise refusal("further-counts", text, "count", column=name)


def check_offset(
    frame: pd.DataFrame,
    recipe: Recipe,
    used: Array,
    offsets: Floats,
    history: Clusters,
    profile: TableProfile,
    *,
    user_specified: bool,
) -> dict[object, str]:
    """Refuse a column that contradicts an assumed offset. Return a warning for each column that only may do so.

    Where the user has given the offset, a contradiction is a warning too.
    """
    word, warnings = exposure_word(recipe), dict[object, str]()
    totals = np.unique(history.offset[history.role == BASELINE])
    for column, numbers in _possible_offsets(frame, recipe, used, offsets, profile):
        usual, named, in_history = profile.usual_in(column.name), is_exposure(column.name), profile.has(column.name)
        # Where each total was of 3 plates, and no offset was given, a total of 1 plate is not one unit.
        per_total = named and exposure(recipe) is None and is_number(usual) and len(as_names(recipe.count)) == 1
        differs = used & ((numbers != offsets) | per_total) & (numbers != usual) & ~np.isnan(numbers)
        if recipe.cluster and differs.any():  # Each plate's row may say how many plates its study has.
            members = [frames.column(frame, name, "cluster") for name in (*as_names(recipe.by), *recipe.cluster)]
            sums = pd.Series(offsets * used).groupby([labels_of(each).codes for each in members]).transform("sum")
            differs &= (numbers != sums.to_numpy()) | (per_total and len(totals) == 1 and totals[0] == 1)
        near = ((numbers / _NEAR < offsets) & (offsets / _NEAR < numbers))[used].all()
        near_given_offset = offsets[used].min() > 1 and near
        if not differs.any() or (in_history and usual is None and not (named and near_given_offset)):
            continue
        # The history summed rows of one unit, and here each row has as many as one of its clusters had.
        like_totals = np.isin(numbers[used], totals).all() and (numbers[used] > offsets[used]).all()
        constant = len({*numbers[used]}) == 1
        mostly_agrees = 2 * differs.sum() <= used.sum() and _repeats(numbers[used])
        looks_like_offset = near_given_offset and (mostly_agrees or constant) and not is_label(column.name)
        is_offset = named or like_totals or (usual == offsets[used][0] > 1 if in_history else looks_like_offset)
        # A baseline of format 1 may have had this very column, as all its rows were totals.
        cannot_know = profile.usual is None and exposure(recipe) is None and constant and totals.tolist() == [1]
        finding = other_columns.contradiction(column, offsets, differs, recipe)
        if per_total:
            finding = Message("other-total", "{finding} The history has {usual:g}.", finding=finding, usual=usual)
        if is_offset and not user_specified and not cannot_know:
            text = "{finding} Name that column with {setting}, or give {name} as the number that holds for all rows."
            fields = {"finding": finding, "setting": Setting(word, column.name), "name": Option(word)}
            raise refusal("contradicted-offset", text, word, **fields)
        if is_offset or (near and not in_history and constant):
            warnings[column.name] = other_columns.possible_offset(finding, column, recipe)
    return warnings


def _possible_offsets(
    frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats, profile: TableProfile
) -> list[tuple[pd.Series, Floats]]:
    """Return the columns that could hold the offset. Where the history's did, text such as "2 (one lost)" is -1."""
    pairs = {column.name: (column, numbers) for column, numbers in other_columns.possible_offsets(frame, recipe, used)}
    for column in other_columns.unused(frame, recipe) if is_number(exposure(recipe)) and used.any() else ():
        if profile.usual_in(column.name) == offsets[used][0] and (offsets[used][0] > 1 or is_exposure(column.name)):
            numbers = frames.numbers(column, "", False)
            pairs[column.name] = column, np.where(np.isnan(numbers) & ~frames.blank(column), -1, numbers)
    return list(pairs.values())


def _repeats(numbers: Floats) -> bool:
    """Return whether most rows have one number, unlike those of a column that numbers the rows."""
    return len(numbers) > 2 and 2 * np.unique(numbers, return_counts=True)[1].max() > len(numbers)
