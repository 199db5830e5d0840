"""The columns that a recipe does not use, and that look as if it should: further counts, or the offset."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py.history.column_names import is_exposure, is_label, stem
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import key
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word, named_columns
from predint_py.history.shaping.columns import value_columns
from predint_py.tables.names import matches, plain_name


def unused(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    used = {place for name in named_columns(recipe) for place in matches(frame.columns, name)}
    return [frame.iloc[:, place] for place in range(frame.shape[1]) if place not in used]


def about_history(frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats) -> list[str]:
    found = [
        f"The column {name!r} is named like those of the counts, but was not read. To sum it too, add it to count."
        for name in named_like_counts(frame, recipe, used)
    ]
    word = exposure_word(recipe)
    for column, numbers in possible_offsets(frame, recipe, used):
        differs = used & (numbers != offsets) & ~np.isnan(numbers)
        if differs.any() and (is_exposure(column.name) or (offsets[used].min() > 1 and 2 * differs.sum() < used.sum())):
            found.append(f"{contradiction(column, offsets, differs, word)} If that is the {word}, name it with {word}.")
    return found


def contradiction(column: pd.Series, offsets: Floats, rows: Array, word: str) -> str:
    row = int(rows.argmax())
    return (
        f"The {word} is assumed to be {offsets[row]:g}, but the column {column.name!r} has "
        f"{key(column.iloc[row])!r} in {frames.row_name(column, row)}."
    )


def possible_offsets(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[tuple[pd.Series, Floats]]:
    if not used.any() or not (exposure(recipe) is None or is_number(exposure(recipe))):
        return []
    first = int(used.argmax())
    columns = [
        column
        for column in unused(frame, recipe)
        if column.dtype.kind in "iuf" or is_exposure(column.name) or is_number(key(column.iloc[first]))
    ]
    found = [(column, frames.numbers(column, "", False)) for column in columns]
    return [(column, numbers) for column, numbers in found if (numbers[used] > 0).any()]


def named_like_counts(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[Any]:
    """Such as Plate 4 beside Plate 1 to 3, or Plate D beside Plate A to C."""
    stems = {stem(name).rstrip("#. ") or "#" for name in as_names(recipe.count) if isinstance(name, str)}
    if len(as_names(recipe.count)) < 2:
        stems.discard("#")  # x beside y is no second plate
    return [
        each.name
        for each in unused(frame, recipe)
        if (stem(each.name).rstrip("#. ") or "#") in stems and (used & ~frames.blank(each)).any()
    ]


def placed_like_counts(frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats) -> list[Any]:
    """Whole numbers right after several columns of counts, or under the name of one, that do not follow from them."""
    counts, names = value_columns(frame, recipe), list(frame.columns)
    last = max((names.index(each.name) for each in counts if each.name in names), default=len(names))
    following = names[last + 1 : last + 2] * (len(counts) > 1)
    own = re.compile(rf"\b{re.escape(plain_name(counts[0].name))}\b")
    found = []
    for column in unused(frame, recipe):
        name = column.name
        if (name in following and not is_exposure(name) and not is_label(name)) or own.search(plain_name(name)):
            numbers = frames.numbers(column, "", False)
            rows = used & ~np.isnan(numbers)
            if rows.any() and not (numbers[rows] % 1).any() and not _follow(numbers, counts, offsets, rows):
                found.append(name)
    return found


def _follow(numbers: Floats, counts: list[pd.Series], offsets: Floats, rows: Array) -> bool:
    cells, offsets = np.array([frames.numbers(each, "", False)[rows] for each in counts]), offsets[rows]
    total = np.nansum(cells, axis=0)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one cell has no spread
        spreads = [np.nanstd(cells, axis=0, ddof=ddof) for ddof in (0, 1)]
        derived = [total, offsets, *spreads, *(total / offsets * 10**power for power in range(6))]
        derived += [function(cells, axis=0) for function in (np.nanmean, np.nanmedian, np.nanmin, np.nanmax)]
    return any((np.abs(each - numbers[rows]) < 1).all() for each in derived)
