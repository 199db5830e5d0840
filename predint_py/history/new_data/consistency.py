"""Holding the other columns of new data to what the history's were like."""

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError
from predint_py.history.column_names import is_exposure, is_label
from predint_py.history.ledger import Ledger
from predint_py.history.new_data.table_profile import TableProfile, upper_heading
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import labels_of, matching
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.history.rules import other_columns
from predint_py.history.shaping.clusters import Clusters
from predint_py.history.shaping.columns import value_columns
from predint_py.tables.names import matches

_NEAR = 4  # times as large or as small as the usual offset
_SEARCHED_CLUSTERS = 20


def hold_counts(
    frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats, profile: TableProfile, *, user_specified: bool
) -> None:
    """Refuse counts that are unlike the history's, and further ones unless the user has named the columns."""
    for column in value_columns(frame, recipe):
        if frames.is_logical(column) and not profile.logical:
            frames.reject(column, used, "the count {} is true or false", "The history has numbers; enter the number.")
    if user_specified or profile.usual is None:
        return
    further = other_columns.named_like_counts(frame, recipe, used)
    for name in further + other_columns.placed_like_counts(frame, recipe, used, offsets):
        if not profile.has(name):
            raise InputError(
                f"The new data have a column {name!r} that the history lacks, and its counts would go unchecked. "
                "Name all the columns to sum with count.",
                "count",
            )


def other_labels(frame: pd.DataFrame, recipe: Recipe, used: Array, profile: TableProfile) -> list[str]:
    warnings, over = [], upper_heading(frame, recipe)
    if over and profile.over and not matching(over, [profile.over]):
        warnings.append(f"The history's counts stand under {profile.over!r}, and the new ones under {over!r}.")
    for column in other_columns.unused(frame, recipe):
        usual = profile.usual_in(column.name)
        if not isinstance(usual, str) or column.dtype.kind != "O":
            continue
        others = [label for label in labels_of(column[used]).spellings if not matching(label, [usual])]
        kind = any(matches([each[0]], column.name) for kind in profile.kinds for each in kind["conditions"])
        if others and not kind:
            warnings.append(
                f"In column {column.name!r} the whole history has {usual!r}, and the new data {others[0]!r}."
            )
    return warnings


def hold_offset(
    frame: pd.DataFrame,
    recipe: Recipe,
    used: Array,
    offsets: Floats,
    history: Clusters,
    profile: TableProfile,
    *,
    user_specified: bool,
) -> list[str]:
    """Refuse a column that contradicts an assumed offset. Where the user has named the offset, only warn."""
    word, warnings = exposure_word(recipe), []
    totals = np.unique(history.offset[history.role == BASELINE])
    for column, numbers in _offsets(frame, recipe, used, offsets, profile):
        usual, named, in_history = profile.usual_in(column.name), is_exposure(column.name), profile.has(column.name)
        # Where each total was of 3 plates, and no offset was given, a total of 1 plate is not one unit.
        per_total = named and exposure(recipe) is None and is_number(usual) and len(as_names(recipe.count)) == 1
        differs = used & ((numbers != offsets) | per_total) & (numbers != usual) & ~np.isnan(numbers)
        if recipe.cluster and differs.any():  # each plate's row may say how many plates its study has
            members = [frames.column(frame, name, "cluster") for name in (*as_names(recipe.by), *recipe.cluster)]
            sums = pd.Series(offsets * used).groupby([labels_of(each).codes for each in members]).transform("sum")
            differs &= (numbers != sums.to_numpy()) | (per_total and len(totals) == 1 and totals[0] == 1)
        near = ((numbers < _NEAR * offsets) & (offsets < _NEAR * numbers))[used].all()
        given = offsets[used].min() > 1 and near
        if not differs.any() or (in_history and usual is None and not (named and given)):
            continue
        # The history summed rows of one unit, and here each row has as many as one of its clusters had.
        like_totals = np.isin(numbers[used], totals).all() and (numbers[used] > offsets[used]).all()
        constant = len({*numbers[used]}) == 1
        mostly = 2 * differs.sum() <= used.sum() and _repeats(numbers[used])
        new = given and (mostly or constant) and not is_label(column.name)
        sure = named or like_totals or (usual == offsets[used][0] > 1 if in_history else new)
        # A baseline of format 1 may have had this very column, as all its rows were totals.
        unknown = profile.usual is None and exposure(recipe) is None and constant and totals.tolist() == [1]
        finding = other_columns.contradiction(column, offsets, differs, word)
        finding += f" The history has {usual:g}." if per_total else ""
        if sure and not user_specified and not unknown:
            raise InputError(f"{finding} Give {word}: that column's name, or the number that holds for all rows.", word)
        if sure or (near and not in_history and constant):
            warnings.append(f"{finding} If that is the {word}, name it with {word}.")
    return warnings


def hold_clusters(
    frame: pd.DataFrame,
    recipe: Recipe,
    new: Clusters,
    ledger: Ledger,
    history: Clusters,
    profile: TableProfile,
    *,
    user_specified: bool,
) -> list[str]:
    """A sum of several doses or trials can hide one that is outside. It is far larger than the history's."""
    if not recipe.cluster or recipe.period or ledger.cluster is None:
        return []
    usual, owners = np.median(history.offset[history.role == BASELINE]), ledger.cluster[ledger.row > 0]
    owners = owners[np.argsort(ledger.row[ledger.row > 0])]
    summed = np.bincount(owners, minlength=len(frame) + 1)[new.row] > 1
    large = np.flatnonzero(summed & (new.offset >= 2 * usual))
    for place in large[: 0 if user_specified else _SEARCHED_CLUSTERS]:
        rows = np.flatnonzero(owners == new.row[place])
        for column in other_columns.unused(frame, recipe):
            if _splits(column.iloc[rows], profile):
                raise InputError(
                    f"Cluster {new.label[place]!r} would be the sum of {len(rows):,} rows, with an "
                    f"offset or size of {new.offset[place]:g} where the history usually has {usual:g}. By column "
                    f"{column.name!r} they may be several doses or trials. Name the columns of one with cluster.",
                    "cluster",
                )
    largest = history.offset[history.role == BASELINE].max()
    names = [repr(label) for label in new.label[large[new.offset[large] >= 2 * largest]][:3]]
    text = "sums rows to at least twice the size of any in the history. If they are several trials, add to cluster."
    return [f"Cluster {', '.join(names)} {text}"] if names else []


def _splits(column: pd.Series, profile: TableProfile) -> bool:
    """Whether these rows come in blocks of one label, unlike the history's, or are numbered from the start again."""
    codes, labels = pd.factorize(column)
    if len(labels) < 2 or codes.min() < 0:
        return False
    if len(labels) < len(codes) and (codes == np.arange(len(codes)) % len(labels)).all():
        return True
    varied = profile.has(column.name) and profile.usual_in(column.name) is None
    numbering = list(labels) == list(range(1, len(codes) + 1)) and not is_label(column.name)
    return not varied and not numbering and bool((np.diff(codes) >= 0).all())


def _offsets(
    frame: pd.DataFrame, recipe: Recipe, used: Array, offsets: Floats, profile: TableProfile
) -> list[tuple[pd.Series, Floats]]:
    """Text such as "2 (one lost)" is unlike any number, in a column where the history has the offset."""
    found = {column.name: (column, numbers) for column, numbers in other_columns.possible_offsets(frame, recipe, used)}
    for column in other_columns.unused(frame, recipe) if is_number(exposure(recipe)) and used.any() else ():
        if profile.usual_in(column.name) == offsets[used][0] and (offsets[used][0] > 1 or is_exposure(column.name)):
            numbers = frames.numbers(column, "", False)
            found[column.name] = column, np.where(np.isnan(numbers) & ~frames.blank(column), -1, numbers)
    return list(found.values())


def _repeats(numbers: Floats) -> bool:
    """Unlike a column that numbers the rows."""
    return len(numbers) > 2 and 2 * np.unique(numbers, return_counts=True)[1].max() > len(numbers)
