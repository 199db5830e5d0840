"""The columns that a recipe does not use, and that look as if it should: further counts, an offset, units, studies."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py.messages import Listed, Message, Setting, Term
from predint_py.tables import vocabulary
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import key, labels_of, loose
from predint_py.tables.recipe import Recipe, as_names, endpoint_of, exposure, exposure_word, named_columns
from predint_py.tables.shaping import grouping
from predint_py.tables.shaping.columns import value_columns
from predint_py.tables.vocabulary import is_exposure, is_label, stem

_MOST_NAMED = 3
_UNIT = re.compile(r"%|[kmµμunpf]?(?:g|l|mol|m)|.*/\s*(?:[kdmµμunpf]?[gl]|plate|min|h)", re.I)


def unused(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    """Return the columns that no option names."""
    used = {place for name in named_columns(recipe) for place in matches(frame.columns, name)}
    return [frame.iloc[:, place] for place in range(frame.shape[1]) if place not in used]


def about_history(frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats) -> list[str]:
    """Return warnings about the columns that a history's recipe leaves unused, and perhaps should not."""
    text = (
        "The column {column!r} is named like those of the counts, but was not read. To sum it too, add it to "
        "{option.count}."
    )
    notes: list[str] = [Message("unread-counts", text, column=name) for name in named_like_counts(frame, recipe, used)]
    averaged = endpoint_of(recipe).is_averaged
    for column, numbers in possible_offsets(frame, recipe, used):
        differs = used & (numbers != offsets) & ~np.isnan(numbers)
        mostly_agrees = offsets[used].min() > 1 and 2 * differs.sum() < used.sum() and not is_label(column.name)
        # Means of equally many subjects can be taken for single values.
        is_named = is_exposure(column.name) and not (averaged and np.nanmin(numbers[used]) == np.nanmax(numbers[used]))
        if differs.any() and (is_named or mostly_agrees):
            notes.append(possible_offset(contradiction(column, offsets, differs, recipe), column, recipe))
    return notes + (_mixed_units(frame, recipe, used) + _unnamed_studies(frame, recipe, used) if averaged else [])


def contradiction(column: pd.Series, offsets: Floats, rows: Array, recipe: Recipe) -> Message:
    """Return the sentence that a column has another offset than the assumed one, in the first of these rows."""
    row = int(rows.argmax())
    return Message(
        "other-offset",
        "The {word} is assumed to be {offset:g}, but the column {column!r} has {value!r} in {row}.",
        word=Term(exposure_word(recipe)),
        offset=offsets[row],
        column=column.name,
        value=key(column.iloc[row]),
        row=frames.row(column, row),
    )


def possible_offset(finding: str, column: pd.Series, recipe: Recipe) -> Message:
    """Return the warning that a column may be the offset."""
    word, text = exposure_word(recipe), "{finding} If that is the {word}, name it with {setting}."
    return Message("possible-offset", text, finding=finding, word=Term(word), setting=Setting(word, column.name))


def possible_offsets(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[tuple[pd.Series, Floats]]:
    """Return the columns that could hold the offset, with their numbers, unless the recipe names such a column."""
    if not used.any() or not (exposure(recipe) is None or is_number(exposure(recipe))):
        return []
    first, averaged = int(used.argmax()), endpoint_of(recipe).is_averaged
    columns = [
        column
        for column in unused(frame, recipe)
        if column.dtype.kind in "iuf" or is_exposure(column.name) or is_number(key(column.iloc[first]))
        if not averaged or vocabulary.is_number_of_subjects(column.name)
    ]
    pairs = [(column, frames.numbers(column, "", False)) for column in columns]
    return [(column, numbers) for column, numbers in pairs if (numbers[used] > 0).any()]


def unit_columns(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    """Return the unused columns that give each row's unit of measurement. "Unit" may also head hospital wards."""
    columns, averaged = [], endpoint_of(recipe).is_averaged
    for column in (column for column in unused(frame, recipe) if column.dtype.kind == "O"):
        if vocabulary.is_unit(column.name):
            columns += [column] * (averaged or any(_UNIT.fullmatch(str(cell)) for cell in column.head(50)))
        elif not vocabulary.is_description(column.name) and len(cells := column.head(50).dropna()):
            columns += [column] * all(len(str(cell)) > 1 and _UNIT.fullmatch(str(cell)) for cell in cells)
    return columns


def units_by_stratum(frame: pd.DataFrame, recipe: Recipe, column: pd.Series, used: Array) -> dict[str, list[str]]:
    """Return the units that each stratum has in a column. Of several spellings of a unit, the first is kept."""
    labels = [labels_of(frames.column(frame, name, "by")) for name in as_names(recipe.by)] + [labels_of(column)]
    rows = np.flatnonzero(np.all([used, *(each.codes >= 0 for each in labels)], axis=0))
    units: dict[str, dict[str, str]] = {}
    for *stratum, unit in grouping.combine(labels, rows).spellings() if len(rows) else ():
        units.setdefault(" / ".join(map(str, stratum)), {}).setdefault(plain_unit(unit), str(unit))
    return {stratum: list(spellings.values()) for stratum, spellings in units.items()}


def plain_unit(unit: object) -> str:
    """Return a unit in one spelling, so that µmol/L is umol/l."""
    return loose(str(unit)).replace("μ", "u")


def _mixed_units(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[str]:
    notes: list[str] = []
    for column in unit_columns(frame, recipe):
        mixed = {name: units for name, units in units_by_stratum(frame, recipe, column, used).items() if len(units) > 1}
        if mixed:
            text = (
                "Values with different units in column {column!r} were pooled, such as {units!r}"
                + " in {strata!r}" * bool(recipe.by)
                + ". Convert them, or keep them apart with {setting}."
            )
            fields = {
                "units": Listed.first(next(iter(mixed.values())), _MOST_NAMED),
                "strata": Listed.first([*mixed], 1),
            }
            setting = Setting("by", [*as_names(recipe.by), column.name])
            notes.append(Message("mixed-units", text, column=column.name, setting=setting, **fields))
    return notes


def _unnamed_studies(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[str]:
    """Warn where single subjects are taken as independent, though a column groups them into studies."""
    if recipe.cluster not in (None, recipe.subject) or recipe.period or recipe.size is not None:
        return []
    for column in (column for column in unused(frame, recipe) if vocabulary.mentions_study(column.name)):
        strata = [labels_of(frames.column(frame, name, "by")).codes[used] + 1 for name in as_names(recipe.by)]
        studies = labels_of(column).codes[used] + 1
        groups = grouping.numbered(len(studies), *strata, studies).max(initial=0) + 1
        if len(np.unique(studies)) > 1 and 2 * groups <= len(studies):
            text = (
                "The column {column!r} groups the rows into studies, but they were pooled as if all were independent. "
                "That ignores the variation between studies. Name the column with {setting}."
            )
            return [Message("unnamed-studies", text, column=column.name, setting=Setting("cluster", column.name))]
    return []


def named_like_counts(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[Any]:
    """Return the names of unused columns such as Plate 4 beside Plate 1 to 3, or Plate D beside Plate A to C."""
    stems = {stem(name).rstrip("#. ") or "#" for name in as_names(recipe.count) if isinstance(name, str)}
    if len(as_names(recipe.count)) < 2:
        stems.discard("#")  # x beside y is no second plate
    return [
        each.name
        for each in unused(frame, recipe)
        if (stem(each.name).rstrip("#. ") or "#") in stems and (used & ~frames.blank(each)).any()
    ]


def placed_like_counts(frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats) -> list[Any]:
    """Return the names of unused columns that may hold further counts, by their place or a part of their name.

    They have whole numbers that are not computed from the counts, and stand right after several columns of counts, or
    have the name of one in theirs.
    """
    if endpoint_of(recipe).is_averaged:
        return []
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
            if rows.any() and not (numbers[rows] % 1).any() and not is_computed(numbers, counts, offsets, rows):
                found.append(name)
    return found


def is_computed(numbers: Floats, counts: list[pd.Series], offsets: Floats, rows: Array) -> bool:
    """Return whether these rows' numbers are the sum, mean, spread or rate of their counts, or their offset."""
    cells, offsets = np.array([frames.numbers(each, "", False)[rows] for each in counts]), offsets[rows]
    total = np.nansum(cells, axis=0)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one cell has no spread
        spreads = [np.nanstd(cells, axis=0, ddof=ddof) for ddof in (0, 1)]
        derived = [total, offsets, *spreads, *(total / offsets * 10**power for power in range(6))]
        derived += [function(cells, axis=0) for function in (np.nanmean, np.nanmedian, np.nanmin, np.nanmax)]
    return any((np.abs(each - numbers[rows]) < 1).all() for each in derived)
