"""The current results that the user took out of a check: which they are, and whether any lies outside its limits."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED
from predint_py.messages import Listed, Message
from predint_py.results.check import judging
from predint_py.results.check.checked import Checked, in_use
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.tables import ledger as ledgers
from predint_py.tables.observations import Clusters, Observations, full_name
from predint_py.tables.origin import TAKEN_OUT
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.shape import shape_new
from predint_py.tables.table import Table
from predint_py.tables.unjudged import unjudged_in
from predint_py.tables.whole_table import WholeTable, whole_table

#: More rows than these are only named by their places, as reading them would take longer than the check.
_MOST_ROWS = 5_000
_MOST_NAMED = 5


def with_rows_taken_out(fitted: Fitted, table: Table, asked: Recipe, checked: Checked) -> Checked:
    """Return the verdicts with their scope, and with a sentence on any result that was taken out and is outside.

    Rows that the user's own code took out of the frame were never given to the check. They are named too, but they
    count against it only if a result in a checked stratum is outside, or could not be read.
    """
    unjudged = unjudged_in(checked.data.ledger)
    if unjudged.by_user.sum() > _MOST_ROWS or not (unjudged.by_user.any() or table.has_emptied_cells):
        return checked
    whole = whole_table(table, unjudged)
    restored = whole.observations(lambda rows, recipe: shape_new(rows, fitted.history, recipe), asked, whole.taken_out)
    if restored is None:
        return checked

    # These masks have an item for each cluster of the whole table.
    clusters = restored.clusters
    refilled = _having_rows(restored, _refilled(whole, table))
    returned = (_having_rows(restored, whole.taken_out) | refilled) & ~_are_historical(restored, fitted.history)
    checked_strata = dict.fromkeys(_keys(checked.data.clusters.where(in_use(checked.data.clusters))))
    in_scope = np.array([key in checked_strata for key in _keys(clusters)], dtype=bool)
    outside = _outside(fitted, restored, returned & in_scope, checked)
    unreadable = returned & in_scope & (clusters.role == EXCLUDED)
    filtered = _having_rows(restored, np.array([entry == TAKEN_OUT for entry in whole.entries]))
    against = ((outside | unreadable) & filtered) | (outside & refilled)

    sentences = list(checked.taken_out)
    not_restored = whole.taken_out & (ledgers.cluster_rows_of_table(restored.ledger) == 0)
    if not (checked.left_out or returned.any() or whole.lost.any() or not_restored.any()):
        sentences = []  # The user has split one file into a history and new data.
    scope = []
    other_strata = dict.fromkeys(_keys(clusters.where(returned & ~in_scope)))
    if other_strata:
        scope = [fitted.name(key) for key in checked_strata]
        names = Listed.first([fitted.name(key) for key in other_strata], _MOST_NAMED, separator="; ")
        sentences.append(Message("strata-not-checked", "The check does not cover {names}.", names=names))
    if outside.any():
        text = "If nothing had been left out, the check would fail: {names} would be outside the limits."
        sentences.append(Message("would-be-outside", text, names=_names(fitted, restored, outside)))
    left_out = checked.left_out + int(against.sum())
    return replace(checked, taken_out=tuple(sentences), scope=tuple(scope), left_out=left_out)


def _keys(clusters: Clusters) -> list[tuple[str, ...]]:
    """Return the stratum of each cluster."""
    keys = [plain_key(key) for key in clusters.keys]
    return [keys[place] for place in clusters.stratum.tolist()]


def _refilled(whole: WholeTable, table: Table) -> Array:
    """Return the judged rows that have got back a cell which was struck out or hidden."""
    from_index = len(whole.table.names) - len(table.names)  # The whole table has any levels of the index first.
    is_filled_now = whole.table.frame.iloc[: len(table), from_index:].notna().to_numpy()
    rows = np.zeros(len(whole.table), bool)
    rows[: len(table)] = (is_filled_now & table.frame.isna().to_numpy()).any(axis=1)
    return np.asarray(rows & whole.judged)


def _having_rows(observations: Observations, rows: Array) -> Array:
    """Return the clusters that have any of the marked rows of the table."""
    first_rows = observations.clusters.row
    of_marked_rows = ledgers.cluster_rows_of_table(observations.ledger)[rows]
    return np.asarray(rows[first_rows - 1] | np.isin(first_rows, of_marked_rows))


def _are_historical(restored: Observations, history: Observations) -> Array:
    """Return the clusters that the baseline has itself: by their date, or in its own file by their numbers."""
    old = history.clusters.where(~history.clusters.later)
    new = restored.clusters
    if old.time.dtype.kind == "M" and new.time.dtype.kind == "M":
        fields = ("time", "label")
    elif restored.source and restored.source["sha256"] == history.source.get("sha256"):
        fields = ("value", "offset")
    else:
        return np.zeros(len(new), bool)
    known = set(_identities(old, fields))
    return np.array([identity in known for identity in _identities(new, fields)])


def _identities(clusters: Clusters, fields: tuple[str, str]) -> list[tuple[Any, ...]]:
    """Return the stratum of each cluster, with these two of its fields."""
    first, second = (getattr(clusters, name).tolist() for name in fields)
    return list(zip(_keys(clusters), first, second, strict=True))


def _outside(fitted: Fitted, restored: Observations, wanted: Array, checked: Checked) -> Array:
    """Return which of the wanted clusters lie outside their limits, at any level."""
    outside = np.zeros(len(wanted), bool)
    if wanted.any():
        request = judging.Request(checked.options.simultaneous, tails=False, shifts=False)
        only_wanted = replace(restored, clusters=restored.clusters.where(wanted))
        with warnings.catch_warnings(action="ignore"):  # They would be about rows that the user did not ask for.
            words = judging.judge_new(fitted, only_wanted, request).words
        outside[wanted] = np.isin(words, [ABOVE, BELOW]).any(axis=0)
    return outside


def _names(fitted: Fitted, restored: Observations, chosen: Array) -> Listed:
    """Return such names as "Ward Elm, 2025-07 with 90" for these clusters."""
    clusters = restored.clusters.where(chosen)
    is_numbered = not restored.recipe.cluster and restored.recipe.time is None
    names = []
    for key, label, value in zip(_keys(clusters), clusters.label, clusters.value, strict=True):
        name = full_name(fitted.name(key), "a row" if is_numbered else label)
        names.append(f"{name} with {restored.endpoint.in_words(value)}")
    return Listed.first(names, _MOST_NAMED, separator="; ")
