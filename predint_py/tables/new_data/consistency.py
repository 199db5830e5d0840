"""Refusing new data that contradict the way in which they are read: in their sheet, their counts or their offsets."""

import re

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.errors import refusal
from predint_py.messages import Message, Option, Setting
from predint_py.tables import other_columns
from predint_py.tables.column import Column
from predint_py.tables.ledger import NOT_SELECTED, SUMMARY, Entry, Ledger
from predint_py.tables.names import matches
from predint_py.tables.new_data.precedent import Precedent
from predint_py.tables.observations import TableProfile
from predint_py.tables.parsing.labels import labels_of, loose
from predint_py.tables.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.tables.rules import summary_words
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_exposure, is_label

#: A column may be the offset if it is at most so many times larger or smaller than the assumed one.
_NEAR = 4


def refuse_other_sheet(table: Table, precedent: Precedent) -> None:
    """Refuse a sheet whose namesake the history passed over. It may be of another kind, such as another strain."""
    if table.origin is None or "sheet" in table.source["options"] or matches(as_names(precedent.recipe.by), "sheet"):
        return
    ledger, past = table.origin.ledger, precedent.ledger
    passed_over = _sheets_of(past, past.having(fate=NOT_SELECTED))
    for name in set(_sheets_of(ledger, ledger.row > 0)) - set(_sheets_of(past, past.row > 0)) - {""}:
        namesakes = [" ".join(name.split())]
        first_word = " ".join(name.split()[:1])
        if re.search(r"[^\W\d]\d", first_word):  # It is a code: WP2 uvrA may be WP2, but Data 2 is no Data.
            namesakes.append(first_word)
        if any(matches(passed_over, namesake) for namesake in namesakes):
            text = (
                "The new data are in a sheet {sheet!r}, and the history's sheet of that name was not used. If its "
                "limits hold for them all the same, name the sheet with {setting}."
            )
            raise refusal("sheet-passed-over", text, "sheet", sheet=name, setting=Setting("sheet", name))


def _sheets_of(ledger: Ledger, rows: Array) -> list[str]:
    return [ledger.parts[part][1] for part in np.unique(ledger.part[rows])]


def with_totals_doubted(ledger: Ledger, precedent: Precedent) -> Ledger:
    """Return the ledger such that a row which was left out as a total bars a pass, if a stratum has its name."""
    names: set[str] = set()
    for key in precedent.clusters.keys:
        names.update(loose(label) for label in key if summary_words.statistics_in(str(label)))
    is_summary = ledger.having(fate=SUMMARY)
    rows = []
    for position, content in ledger.content.items():
        if is_summary[position] and any(loose(cell) in names for cell in content.split(" | ")):
            rows.append(position)
    if not rows:
        return ledger
    text = (
        "it looks like a summary, but the baseline has a {term.stratum} of its name. Use it with {option.totals:keep}"
    )
    return ledger.marked(rows, Entry(SUMMARY, Message("total-with-limits", text), inferred=True))


def check_counts(
    table: Table, recipe: Recipe, used: Array, offsets: Floats, precedent: Precedent, *, user_specified: bool
) -> None:
    """Refuse true and false where the history has numbers, and further counts unless the user has named the columns."""
    profile = precedent.profile
    for column in table.value_columns(recipe):
        if column.is_logical() and not profile.logical:
            remedy = "The history has numbers; enter the number."
            column.refuse(used, "logical-count", "the count {value} is true or false", remedy)
    if user_specified or profile.usual is None:
        return
    further = other_columns.named_like_counts(table, recipe, used)
    further += other_columns.placed_like_counts(table, recipe, used, offsets)
    for name in further:
        if not profile.has(name):
            text = (
                "The new data have a column {column!r} that the history lacks, and its counts would go unchecked. "
                "Name all the columns to sum with {option.count}."
            )
            raise refusal("further-counts", text, "count", column=name)


def check_offset(
    table: Table, recipe: Recipe, used: Array, offsets: Floats, precedent: Precedent, *, user_specified: bool
) -> dict[object, str]:
    """Refuse a column that contradicts an assumed offset. Return a warning for each column that only may do so.

    Where the user has given the offset, a contradiction is a warning too.
    """
    profile, word = precedent.profile, exposure_word(recipe)
    past_offsets = np.unique(precedent.clusters.offset[precedent.clusters.role == BASELINE])
    history_has_single_units = past_offsets.tolist() == [1]
    assumed = offsets[used]
    warnings: dict[object, str] = {}
    for column, numbers in _possible_offsets(table, recipe, used, offsets, profile):
        usual = profile.usual_in(column.name)
        in_history = profile.has(column.name)
        is_named = is_exposure(column.name)
        written = numbers[used]

        # First find the rows in which the column says something else. Where each of the history's totals was of 3
        # plates, and no offset was given, a total of 1 plate is not one unit.
        per_total = is_named and exposure(recipe) is None and is_number(usual) and len(as_names(recipe.count)) == 1
        differs = used & ((numbers != offsets) | per_total) & (numbers != usual) & ~np.isnan(numbers)
        if recipe.cluster and differs.any():  # Each plate's row may say how many plates its study has.
            of_cluster = _offsets_of_clusters(table, recipe, offsets * used)
            differs &= (numbers != of_cluster) | (per_total and history_has_single_units)
        is_near = ((written / _NEAR < assumed) & (assumed / _NEAR < written)).all()
        near_given_offset = assumed.min() > 1 and is_near
        if not differs.any() or (profile.varies_in(column.name) and not (is_named and near_given_offset)):
            continue

        # Then decide whether it holds the offset. The history may have summed rows of one unit, while here each row
        # has as many as one of its clusters had.
        like_past_clusters = np.isin(written, past_offsets).all() and (written > assumed).all()
        is_constant = len(set(written)) == 1
        if in_history:
            looks_like_offset = usual == assumed[0] and assumed[0] > 1
        else:
            mostly_agrees = 2 * differs.sum() <= used.sum() and _repeats(written)
            looks_like_offset = near_given_offset and (mostly_agrees or is_constant) and not is_label(column.name)
        is_offset = is_named or like_past_clusters or looks_like_offset
        # A baseline of format 1 may have had this very column, as all its rows were totals.
        cannot_know = profile.usual is None and exposure(recipe) is None and is_constant and history_has_single_units

        finding = other_columns.contradiction(column, offsets, differs, recipe)
        if per_total:
            finding = Message("other-total", "{finding} The history has {usual:g}.", finding=finding, usual=usual)
        if is_offset and not user_specified and not cannot_know:
            text = "{finding} Name that column with {setting}, or give {name} as the number that holds for all rows."
            fields = {"finding": finding, "setting": Setting(word, column.name), "name": Option(word)}
            raise refusal("contradicted-offset", text, word, **fields)
        if is_offset or (is_near and not in_history and is_constant):
            warnings[column.name] = other_columns.possible_offset(finding, column, recipe)
    return warnings


def _offsets_of_clusters(table: Table, recipe: Recipe, offsets: Floats) -> Floats:
    """Return, for each row, the sum of the offsets of all rows with its stratum and its cluster's name."""
    columns = [table.column(name, "cluster") for name in (*as_names(recipe.by), *recipe.cluster)]
    codes = [labels_of(column).codes for column in columns]
    return np.asarray(pd.Series(offsets).groupby(codes).transform("sum"))


def _possible_offsets(
    table: Table, recipe: Recipe, used: Array, offsets: Floats, profile: TableProfile
) -> list[tuple[Column, Floats]]:
    """Return the columns that could hold the offset. Where the history's did, text such as "2 (one lost)" is -1."""
    by_name = {}
    for column, numbers in other_columns.possible_offsets(table, recipe, used):
        by_name[column.name] = column, numbers
    if is_number(exposure(recipe)) and used.any():
        given = offsets[used][0]
        for column in table.unused_columns(recipe):
            if profile.usual_in(column.name) == given and (given > 1 or is_exposure(column.name)):
                numbers = column.numbers()
                by_name[column.name] = column, np.where(np.isnan(numbers) & ~column.blank(), -1, numbers)
    return list(by_name.values())


def _repeats(numbers: Floats) -> bool:
    """Return whether most rows have one number, unlike those of a column that numbers the rows."""
    return len(numbers) > 2 and 2 * np.unique(numbers, return_counts=True)[1].max() > len(numbers)
