"""The columns that a recipe does not use, and that look as if it should: further counts, an offset, units, studies."""

import re
import warnings
from typing import Any

import numpy as np

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py.messages import Listed, Message, Setting, Term
from predint_py.tables import vocabulary
from predint_py.tables.column import Column
from predint_py.tables.names import plain_name
from predint_py.tables.observations import joined_labels
from predint_py.tables.parsing.labels import labels_of, loose, plain_label
from predint_py.tables.recipe import Recipe, as_names, endpoint_of, exposure, exposure_word
from predint_py.tables.shaping import grouping
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_exposure, is_label, stem

_MOST_NAMED = 3
_UNIT = re.compile(r"%|[kmµμunpf]?(?:g|l|mol|m)|.*/\s*(?:[kdmµμunpf]?[gl]|plate|min|h)", re.I)
#: So many first rows show whether a column holds units.
_SAMPLED_ROWS = 50
#: A rate may be given per 1, per 10, and so on up to 100,000.
_RATE_FACTORS = [10**power for power in range(6)]


def about_history(table: Table, recipe: Recipe, used: Array, offsets: Floats) -> list[str]:
    """Return warnings about the columns that a history's recipe leaves unused, and perhaps should not.

    These are further counts, a column that may be the offset, and for measurements also mixed units and a column of
    studies.
    """
    notes: list[str] = []
    for name in named_like_counts(table, recipe, used):
        text = (
            "The column {column!r} is named like those of the counts, but was not read. To sum it too, add it to "
            "{option.count}."
        )
        notes.append(Message("unread-counts", text, column=name))

    is_averaged = endpoint_of(recipe).is_averaged
    for column, numbers in possible_offsets(table, recipe, used):
        differs = used & (numbers != offsets) & ~np.isnan(numbers)
        # Agreeing with an offset of 1 is no sign, since columns of many kinds are mostly 1.
        mostly_agrees = offsets[used].min() > 1 and 2 * differs.sum() < used.sum() and not is_label(column.name)
        # Means of equally many subjects can be taken for single values.
        makes_no_difference = is_averaged and np.nanmin(numbers[used]) == np.nanmax(numbers[used])
        is_named = is_exposure(column.name) and not makes_no_difference
        if differs.any() and (is_named or mostly_agrees):
            notes.append(possible_offset(contradiction(column, offsets, differs, recipe), column, recipe))

    if is_averaged:
        notes += _mixed_units(table, recipe, used)
        notes += _unnamed_studies(table, recipe, used)
    return notes


# Offsets.


def possible_offsets(table: Table, recipe: Recipe, used: Array) -> list[tuple[Column, Floats]]:
    """Return the unused columns that could hold the offset, each with its numbers.

    There are none if the recipe names a column of offsets. Beside measurements, only a column that is named like a
    number of subjects counts.
    """
    is_assumed = exposure(recipe) is None or is_number(exposure(recipe))
    if not used.any() or not is_assumed:
        return []
    first_row = int(used.argmax())
    is_averaged = endpoint_of(recipe).is_averaged
    candidates = []
    for column in table.unused_columns(recipe):
        may_have_numbers = column.is_numeric or is_number(plain_label(column.cells.iloc[first_row]))
        if not (may_have_numbers or is_exposure(column.name)):
            continue
        if is_averaged and not vocabulary.is_number_of_subjects(column.name):
            continue
        numbers = column.numbers()
        if (numbers[used] > 0).any():
            candidates.append((column, numbers))
    return candidates


def contradiction(column: Column, offsets: Floats, rows: Array, recipe: Recipe) -> Message:
    """Return the sentence that a column has another offset than the assumed one, in the first of these rows."""
    row = int(rows.argmax())
    return Message(
        "other-offset",
        "The {word} is assumed to be {offset:g}, but the column {column!r} has {value!r} in {row}.",
        word=Term(exposure_word(recipe)),
        offset=offsets[row],
        column=column.name,
        value=plain_label(column.cells.iloc[row]),
        row=column.row(row),
    )


def possible_offset(finding: str, column: Column, recipe: Recipe) -> Message:
    """Return the warning that a column may be the offset. It opens with `finding`, from `contradiction`."""
    word = exposure_word(recipe)
    text = "{finding} If that is the {word}, name it with {setting}."
    return Message("possible-offset", text, finding=finding, word=Term(word), setting=Setting(word, column.name))


# Units of measurement.


def unit_columns(table: Table, recipe: Recipe) -> list[Column]:
    """Return the unused columns that give each row's unit of measurement."""
    is_averaged = endpoint_of(recipe).is_averaged
    return [column for column in table.unused_columns(recipe) if _holds_units(column, of_measurements=is_averaged)]


def _holds_units(column: Column, *, of_measurements: bool) -> bool:
    """Return whether a column's heading or its first cells show that it holds units of measurement.

    In a table of counts, a column "Unit" may name hospital wards, so there a cell must look like a unit too. Under any
    other heading all cells must, and a single letter does not count.
    """
    if not column.is_text:
        return False
    if vocabulary.is_unit(column.name):
        return of_measurements or any(_UNIT.fullmatch(str(cell)) for cell in column.cells.head(_SAMPLED_ROWS))
    if vocabulary.is_description(column.name):
        return False
    texts = [str(cell) for cell in column.cells.head(_SAMPLED_ROWS).dropna()]
    return len(texts) > 0 and all(len(text) > 1 and _UNIT.fullmatch(text) for text in texts)


def units_by_stratum(table: Table, recipe: Recipe, column: Column, used: Array) -> dict[str, list[str]]:
    """Return the units that each stratum has in a column. Of several spellings of a unit, the first is kept."""
    columns = [labels_of(table.column(name, "by")) for name in as_names(recipe.by)]
    columns.append(labels_of(column))
    complete = used.copy()
    for labels in columns:
        complete &= labels.codes >= 0
    if not complete.any():
        return {}
    units: dict[str, dict[str, str]] = {}
    for *stratum, unit in grouping.combine(columns, np.flatnonzero(complete)).spellings():
        spellings = units.setdefault(joined_labels(stratum), {})
        spellings.setdefault(plain_unit(unit), str(unit))
    return {stratum: list(spellings.values()) for stratum, spellings in units.items()}


def plain_unit(unit: object) -> str:
    """Return a unit in one spelling, so that µmol/L is umol/l."""
    return loose(str(unit)).replace("μ", "u")


def _mixed_units(table: Table, recipe: Recipe, used: Array) -> list[str]:
    """Return a warning for each column of units that has several within a stratum."""
    notes: list[str] = []
    for column in unit_columns(table, recipe):
        units = units_by_stratum(table, recipe, column, used)
        mixed_strata = [stratum for stratum in units if len(units[stratum]) > 1]
        if not mixed_strata:
            continue
        text = "Values with different units in column {column!r} were pooled, such as {units!r}"
        if recipe.by:
            text += " in {strata!r}"
        note = Message(
            "mixed-units",
            text + ". Convert them, or keep them apart with {setting}.",
            column=column.name,
            setting=Setting("by", [*as_names(recipe.by), column.name]),
            units=Listed.first(units[mixed_strata[0]], _MOST_NAMED),
            strata=Listed.first(mixed_strata, 1),
        )
        notes.append(note)
    return notes


# Studies.


def _unnamed_studies(table: Table, recipe: Recipe, used: Array) -> list[str]:
    """Return a warning where single subjects are taken as independent, though a column groups them into studies."""
    names_studies = recipe.cluster not in (None, recipe.subject)  # Otherwise each subject is a cluster.
    rows_are_means = recipe.size is not None
    if names_studies or recipe.period or rows_are_means:
        return []
    for column in table.unused_columns(recipe):
        if not vocabulary.mentions_study(column.name):
            continue
        strata = [labels_of(table.column(name, "by")).codes[used] + 1 for name in as_names(recipe.by)]
        studies = labels_of(column).codes[used] + 1
        groups = grouping.numbered(len(studies), *strata, studies).max(initial=0) + 1
        studies_have_several_rows = 2 * groups <= len(studies)  # That is, two or more on average.
        if len(np.unique(studies)) > 1 and studies_have_several_rows:
            text = (
                "The column {column!r} groups the rows into studies, but they were pooled as if all were independent. "
                "That ignores the variation between studies. Name the column with {setting}."
            )
            return [Message("unnamed-studies", text, column=column.name, setting=Setting("cluster", column.name))]
    return []


# Further counts.


def named_like_counts(table: Table, recipe: Recipe, used: Array) -> list[Any]:
    """Return the names of unused columns such as Plate 4 beside Plate 1 to 3, or Plate D beside Plate A to C."""
    stems = {_bare_stem(name) for name in as_names(recipe.count) if isinstance(name, str)}
    if len(as_names(recipe.count)) < 2:
        stems.discard("#")  # A column x beside the counts y is no second plate.
    alike = [column for column in table.unused_columns(recipe) if _bare_stem(column.name) in stems]
    return [column.name for column in alike if (used & ~column.blank()).any()]


def _bare_stem(name: Any) -> str:
    """Return a name without the number or letter at its end, or "#" if it is only that."""
    return stem(name).rstrip("#. ") or "#"


def placed_like_counts(table: Table, recipe: Recipe, used: Array, offsets: Floats) -> list[Any]:
    """Return the names of unused columns that may hold further counts, by their place or a part of their name.

    Such a column stands right after several columns of counts, or its name includes that of the first, as "Colonies
    recount" includes "Colonies". It must also have whole numbers that are not computed from the counts.
    """
    if endpoint_of(recipe).is_averaged:
        return []
    counts = table.value_columns(recipe)
    positions = [table.names.index(column.name) for column in counts if column.name in table.names]
    following = []
    if len(counts) > 1 and positions:
        following = table.names[max(positions) + 1 :][:1]  # The next column, or none if the counts come last.
    name_of_counts = re.compile(rf"\b{re.escape(plain_name(counts[0].name))}\b")

    names = []
    for column in table.unused_columns(recipe):
        follows = column.name in following and not is_exposure(column.name) and not is_label(column.name)
        if not (follows or name_of_counts.search(plain_name(column.name))):
            continue
        numbers = column.numbers()
        rows = used & ~np.isnan(numbers)
        if rows.any() and not (numbers[rows] % 1).any() and not is_computed(numbers, counts, offsets, rows):
            names.append(column.name)
    return names


def is_computed(numbers: Floats, counts: list[Column], offsets: Floats, rows: Array) -> bool:
    """Return whether these rows' numbers are the sum, mean, spread or rate of their counts, or their offset.

    They may be off by less than 1, as they are when rounded.
    """
    cells = np.array([column.numbers()[rows] for column in counts])
    total = np.nansum(cells, axis=0)
    derived = [total, offsets[rows]]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # One cell has no spread.
        derived += [np.nanstd(cells, axis=0, ddof=0), np.nanstd(cells, axis=0, ddof=1)]
        derived += [total / offsets[rows] * factor for factor in _RATE_FACTORS]
        derived += [statistic(cells, axis=0) for statistic in (np.nanmean, np.nanmedian, np.nanmin, np.nanmax)]
    return any((np.abs(values - numbers[rows]) < 1).all() for values in derived)
