"""What a history's table was like, beyond its clusters, and how new data are held to that."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError
from predint_py.history import frames, kinds
from predint_py.history.clusters import Clusters
from predint_py.history.column_names import is_exposure, stem
from predint_py.history.fates import Fates
from predint_py.history.labels import key, labels_of, matching
from predint_py.history.origin import as_written, source_of
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word, named_columns
from predint_py.history.values import count_columns
from predint_py.tables.dates import day_comes_first
from predint_py.tables.names import matches

_SAMPLED_ROWS = 2000
_NEAR = 4  # times as large or as small as the usual offset


@dataclass(frozen=True)
class Habits:
    """Plain data. The defaults stand for a history whose table is not known."""

    reading: dict[str, Any] = field(default_factory=dict)  # as found or given: dayfirst, decimal, delimiter, encoding
    spellings: list[list[Any]] | None = None  # each stratum's labels as written
    kinds: list[dict[str, Any]] = field(default_factory=list)
    usual: dict[str, Any] | None = None  # the columns that were not used, each with the value that most rows have
    logical: bool = True  # whether the counts were true and false
    spread: bool = True  # whether some cluster spans months, sheets or files


def learn(frame: pd.DataFrame, recipe: Recipe, fates: Fates, known: Habits) -> Habits:
    source, sample = source_of(frame), np.flatnonzero(fates.used)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    reading = source.get("found", {}) | {
        name: value for name, value in source.get("options", {}).items() if name in ("dayfirst", "decimal")
    }
    if recipe.time is not None and "dayfirst" not in reading and not source:
        written = as_written(frames.column(frame, recipe.time, "time")).values
        reading["dayfirst"] = day_comes_first(cell for cell in written if isinstance(cell, str))
    usual = {}
    for column in (each for each in _unused(frame, recipe) if each.name != "file"):
        labels = labels_of(column.iloc[sample])
        counts = np.bincount(labels.codes[labels.codes >= 0], minlength=1)
        enough = len(sample) if column.dtype.kind not in "iuf" else len(sample) // 2 + 1
        usual[str(column.name)] = labels.keys[counts.argmax()] if counts.max() >= max(enough, 2) else None
    return replace(
        known,
        reading={name: value for name, value in reading.items() if value is not None},
        kinds=kinds.removed_kinds(frame, recipe),
        usual=usual,
        logical=all(map(frames.is_logical, count_columns(frame, recipe))),
    )


def about_history(frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats) -> list[str]:
    """Warnings about columns that look as if they should have been used."""
    warnings = [
        f"The column {name!r} is named like those of the counts, but was not read. To sum it too, add it to count."
        for name in _further_counts(frame, recipe, used)
    ]
    word = exposure_word(recipe)
    for column, numbers in _possible_offsets(frame, recipe, used):
        differs = used & (numbers != offsets) & ~np.isnan(numbers)
        if differs.any() and (is_exposure(column.name) or (offsets[used].min() > 1 and 2 * differs.sum() < used.sum())):
            warnings.append(
                f"{_contradiction(column, numbers, offsets, differs, word)} If that is the {word}, name it with {word}."
            )
    return warnings


def about_new(frame: pd.DataFrame, recipe: Recipe, own: Recipe, used: Array, habits: Habits) -> list[str]:
    """Refuse counts that are unlike the history's, and warn of other differences. `own` is what the user said."""
    for column in count_columns(frame, recipe):
        if frames.is_logical(column) and not habits.logical:
            frames.reject(column, used, "the count {} is true or false", "The history has numbers; enter the number.")
    for name in [] if own.count is not None else _further_counts(frame, recipe, used):
        if habits.usual is not None and not matches(habits.usual, name):
            raise InputError(
                f"The new data have a column {name!r} that the history lacks, and its counts would go unchecked. "
                "Name all the columns to sum with count.",
                "count",
            )
    warnings = []
    for column in _unused(frame, recipe):
        usual = _usual(column, habits)
        if not isinstance(usual, str) or column.dtype.kind != "O":
            continue
        others = [label for label in labels_of(column[used]).spellings if not matching(label, [usual])]
        kind = any(matches([each[0]], column.name) for kind in habits.kinds for each in kind["conditions"])
        if others and not kind:
            warnings.append(
                f"In column {column.name!r} the whole history has {usual!r}, and the new data {others[0]!r}."
            )
    return warnings


def hold_offset(
    frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats, history: Clusters, habits: Habits, *, told: bool
) -> list[str]:
    """Refuse a column that contradicts an assumed offset. Where the user has `told` the offset, only warn."""
    word, warnings = exposure_word(recipe), []
    totals = np.unique(history.offset[history.role == BASELINE])
    for column, numbers in _possible_offsets(frame, recipe, used):
        usual, named = _usual(column, habits), is_exposure(column.name)
        in_history = bool(matches(habits.usual or {}, column.name))
        differs = used & (numbers != offsets) & (numbers != usual) & ~np.isnan(numbers)
        if recipe.cluster and differs.any():  # each plate's row may say how many plates its study has
            members = [frames.column(frame, name, "cluster") for name in (*as_names(recipe.by), *recipe.cluster)]
            sums = pd.Series(offsets * used).groupby([labels_of(each).codes for each in members]).transform("sum")
            differs &= numbers != sums.to_numpy()
        if not differs.any() or (in_history and usual is None):
            continue
        # The history summed rows of one unit, and here each row has as many as one of its clusters had.
        like_totals = np.isin(numbers[used], totals).all() and (numbers[used] > offsets[used]).all()
        near = ((numbers < _NEAR * offsets) & (offsets < _NEAR * numbers))[used].all()
        mostly = offsets[used].min() > 1 and near and 2 * differs.sum() <= used.sum() and _repeats(numbers[used])
        sure = named or like_totals or (usual == offsets[used][0] > 1 if in_history else mostly)
        finding = _contradiction(column, numbers, offsets, differs, word)
        if sure and not told:
            raise InputError(f"{finding} Give {word}: that column's name, or the number that holds for all rows.", word)
        if sure or (near and not in_history and len({*numbers[used]}) == 1):
            warnings.append(f"{finding} If that is the {word}, name it with {word}.")
    return warnings


def _contradiction(column: pd.Series, numbers: Floats, offsets: Floats, rows: Array, word: str) -> str:
    return (
        f"The {word} is assumed to be {offsets[rows][0]:g}, but the column {column.name!r} has {numbers[rows][0]:g} "
        f"in {frames.row_name(column, int(rows.argmax()))}."
    )


def _repeats(numbers: Floats) -> bool:
    """Unlike a column that numbers the rows."""
    return len(numbers) > 2 and 2 * np.unique(numbers, return_counts=True)[1].max() > len(numbers)


def _usual(column: pd.Series, habits: Habits) -> Any:
    names = list(habits.usual or {})
    return next(((habits.usual or {})[names[place]] for place in matches(names, column.name)), None)


def _unused(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    used = {place for name in named_columns(recipe) for place in matches(frame.columns, name)}
    return [frame.iloc[:, place] for place in range(frame.shape[1]) if place not in used]


def _possible_offsets(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[tuple[pd.Series, Floats]]:
    if not used.any() or not (exposure(recipe) is None or is_number(exposure(recipe))):
        return []
    first = int(used.argmax())
    columns = [
        column
        for column in _unused(frame, recipe)
        if column.dtype.kind in "iuf" or is_exposure(column.name) or is_number(key(column.iloc[first]))
    ]
    found = [(column, frames.numbers(column, "", False)) for column in columns]
    return [(column, numbers) for column, numbers in found if (numbers[used] > 0).any()]


def _further_counts(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[Any]:
    """Such as Plate 4 beside Plate 1 to 3, or Plate D beside Plate A to C."""

    stems = {stem(name).rstrip("#. ") or "#" for name in as_names(recipe.count) if isinstance(name, str)}
    if len(as_names(recipe.count)) < 2:
        stems.discard("#")  # x beside y is no second plate
    return [
        each.name
        for each in _unused(frame, recipe)
        if (stem(each.name).rstrip("#. ") or "#") in stems and (used & ~frames.blank(each)).any()
    ]
