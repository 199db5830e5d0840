"""The current results that the user took out of a check: which they are, and whether any lies outside its limits."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED
from predint_py.messages import Listed, Message
from predint_py.results.check import judging
from predint_py.results.check.verdicts import Checked, in_use
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.tables import ledger as ledgers
from predint_py.tables.new_data.current import shape_new
from predint_py.tables.origin import TAKEN_OUT
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.unjudged import unjudged_in
from predint_py.tables.whole_table import WholeTable, has_emptied_cells, whole_table

#: More rows than these are only named by their places, as reading them would take longer than the check.
_MOST_ROWS = 5_000
_MOST_NAMED = 5


def with_rows_taken_out(fitted: Fitted, frame: pd.DataFrame, own: Recipe, verdicts: Checked) -> Checked:
    """Return the verdicts with their scope, and with a sentence on any result that was taken out and is outside.

    Rows that the user's own code took out of the frame were never given to the check. They are named too, but they
    count against it only if a result in a checked stratum is outside, or could not be read.
    """
    unjudged = unjudged_in(verdicts.data.ledger)
    if unjudged.by_user.sum() > _MOST_ROWS or not (unjudged.by_user.any() or has_emptied_cells(frame)):
        return verdicts
    whole = whole_table(frame, unjudged)
    data = whole.shaped(partial(shape_new, whole.frame, fitted.history), own, whole.taken_out)
    if data is None:
        return verdicts
    clusters = data.clusters
    refilled = _having_rows(data, _refilled(whole, frame))
    returned = (_having_rows(data, whole.taken_out) | refilled) & ~_are_historical(data, fitted.history)
    checked = list(dict.fromkeys(_keys(verdicts.data.clusters.where(in_use(verdicts.data.clusters)))))
    in_scope = np.array([key in checked for key in _keys(clusters)], dtype=bool)

    outside = _outside(fitted, data, returned & in_scope, verdicts)
    unreadable = returned & in_scope & (clusters.role == EXCLUDED)
    filtered = _having_rows(data, np.array([entry == TAKEN_OUT for entry in whole.entries]))
    said, scope = list(verdicts.taken_out), []
    not_restored = whole.taken_out & (ledgers.cluster_rows_of_table(data.ledger) == 0)
    if not (verdicts.left_out or returned.any() or whole.lost.any() or not_restored.any()):
        said = []  # The user has split one file into a history and new data.
    if others := list(dict.fromkeys(_keys(clusters.where(returned & ~in_scope)))):
        scope = [fitted.name(key) for key in checked]
        names = Listed.first([fitted.name(key) for key in others], _MOST_NAMED, separator="; ")
        said.append(Message("strata-not-checked", "The check does not cover {names}.", names=names))
    if outside.any():
        text = "If nothing had been left out, the check would fail: {names} would be outside the limits."
        said.append(Message("would-be-outside", text, names=_names(fitted, data, outside)))
    against = ((outside | unreadable) & filtered) | (outside & refilled)
    return replace(verdicts, taken_out=tuple(said), scope=tuple(scope), left_out=verdicts.left_out + int(against.sum()))


def _keys(clusters: Clusters) -> list[tuple[str, ...]]:
    """Return the stratum of each cluster."""
    keys = [plain_key(key) for key in clusters.keys]
    return [keys[place] for place in clusters.stratum.tolist()]


def _refilled(whole: WholeTable, frame: pd.DataFrame) -> Array:
    """Return the judged rows that have got back a cell which was struck out or hidden."""
    rows = np.zeros(len(whole.frame), bool)
    filled = whole.frame.iloc[: len(frame), whole.frame.shape[1] - frame.shape[1] :].notna().to_numpy()
    rows[: len(frame)] = (filled & frame.isna().to_numpy()).any(axis=1)
    return np.asarray(rows & whole.judged)


def _having_rows(data: Observations, rows: Array) -> Array:
    """Return the clusters that have any of these rows of the table."""
    first_rows = ledgers.cluster_rows_of_table(data.ledger)
    return np.asarray(rows[data.clusters.row - 1] | np.isin(data.clusters.row, first_rows[rows]))


def _are_historical(data: Observations, history: Observations) -> Array:
    """Return the clusters that the baseline has itself: by their date, or in its own file by their numbers."""
    old, new = history.clusters.where(~history.clusters.later), data.clusters
    if old.time.dtype.kind == new.time.dtype.kind == "M":
        known = set(zip(_keys(old), old.time.tolist(), old.label.tolist(), strict=True))
        return np.array([name in known for name in zip(_keys(new), new.time.tolist(), new.label.tolist(), strict=True)])
    if not data.source or data.source["sha256"] != history.source.get("sha256"):
        return np.zeros(len(new), bool)
    known = set(zip(_keys(old), old.value.tolist(), old.offset.tolist(), strict=True))
    return np.array([name in known for name in zip(_keys(new), new.value.tolist(), new.offset.tolist(), strict=True)])


def _outside(fitted: Fitted, data: Observations, wanted: Array, verdicts: Checked) -> Array:
    """Return which of the wanted clusters lie outside their limits, at any level."""
    outside = np.zeros(len(wanted), bool)
    if wanted.any():
        request = judging.Request(verdicts.options.simultaneous, tails=False, shifts=False)
        with warnings.catch_warnings(action="ignore"):  # They would be about rows that the user did not ask for.
            words = judging.judge_new(fitted, replace(data, clusters=data.clusters.where(wanted)), request).words
        outside[wanted] = np.isin(words, [ABOVE, BELOW]).any(axis=0)
    return outside


def _names(fitted: Fitted, data: Observations, chosen: Array) -> Listed:
    """Return such names as "Ward Elm, 2025-07 (90)" for these clusters."""
    clusters, names = data.clusters.where(chosen), []
    is_numbered = not data.recipe.cluster and data.recipe.time is None
    for key, label, value in zip(_keys(clusters), clusters.label, clusters.value, strict=True):
        name = ", ".join(filter(None, [fitted.name(key), "a row" if is_numbered else label]))
        names.append(f"{name} with {data.endpoint.in_words(value)}")
    return Listed.first(names, _MOST_NAMED, separator="; ")
