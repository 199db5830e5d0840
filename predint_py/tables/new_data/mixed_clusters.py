"""Refusing a new cluster that would pool several doses or trials. Their sum can hide one that is outside."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError, refusal
from predint_py.messages import Counted, Listed, Message, Setting, Term
from predint_py.stats.endpoints import Endpoint
from predint_py.tables import ledger
from predint_py.tables.column import Column
from predint_py.tables.observations import Observations, totals_at
from predint_py.tables.recipe import as_names
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_dose_or_substance, is_label, is_replicate, is_subject

#: A cluster is large from this many times the history's usual offset.
_LARGE = 2
#: Parts of a cluster differ if one lies this many of the history's standard deviations from the whole.
_FAR = 2.5
#: Only so many of the largest clusters are searched, so that large tables stay quick.
_SEARCHED_CLUSTERS = 200
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Pool:
    """A new cluster of several rows."""

    place: int  # Among the new clusters.
    rows: Array
    usual_offset: float  # That of the history's clusters.
    is_large: bool


def check_clusters(table: Table, new: Observations, history: Observations, *, user_specified: bool) -> list[Message]:
    """Refuse a new cluster that an unused column shows to be several doses or trials.

    Return a warning if any cluster of several rows is at least twice as large as the history's largest.
    `user_specified` says that the user named the columns of `cluster` for the new data.
    """
    recipe, clusters = new.recipe, new.clusters
    if not recipe.cluster or recipe.period:
        return []
    past_offsets = history.clusters.offset[history.clusters.role == BASELINE]
    usual_offset = float(np.median(past_offsets))
    cluster_rows = ledger.cluster_rows_of_table(new.ledger)
    rows_in_cluster = np.bincount(cluster_rows, minlength=len(table) + 1)[clusters.row]
    pooled = np.flatnonzero(rows_in_cluster > 1)
    largest_first = pooled[np.argsort(-clusters.offset[pooled], kind="stable")]
    columns = table.unused_columns(recipe)
    for place in largest_first[:_SEARCHED_CLUSTERS]:
        rows = np.flatnonzero(cluster_rows == clusters.row[place])
        pool = _Pool(place, rows, usual_offset, is_large=bool(clusters.offset[place] >= _LARGE * usual_offset))
        for column in columns:
            is_suspect = pool.is_large or is_dose_or_substance(column.name)
            if is_suspect and _splits(column, pool, new, history, user_specified=user_specified):
                raise _mixed_cluster(column, pool, new)

    very_large = pooled[clusters.offset[pooled] >= _LARGE * past_offsets.max()]
    if not len(very_large):
        return []
    text = (
        "{term.Cluster} {names!r} sums rows to at least twice the size of any in the history. If they are several "
        "trials, add to {option.cluster}."
    )
    return [Message("large-cluster", text, names=Listed.first(clusters.label[very_large].tolist(), _MOST_NAMED))]


def _mixed_cluster(column: Column, pool: _Pool, new: Observations) -> InputError:
    """Return the refusal of a cluster that this column shows to be several."""
    return refusal(
        "mixed-cluster",
        "{term.Cluster} {label!r} would pool {rows}, with {offset:g} as its {word} where the history "
        "usually has {usual:g}. By column {column!r} they may be several doses or trials, and one that is "
        "outside would be hidden. Judge each by itself with {setting}.",
        "cluster",
        label=new.clusters.label[pool.place],
        rows=Counted(len(pool.rows), "row"),
        offset=new.clusters.offset[pool.place],
        word=Term(new.endpoint.offset_option),
        usual=pool.usual_offset,
        column=column.name,
        setting=Setting("cluster", [*as_names(new.recipe.cluster), column.name]),
    )


def _splits(column: Column, pool: _Pool, new: Observations, history: Observations, *, user_specified: bool) -> bool:
    """Return whether a column divides a cluster's rows into doses or trials.

    A column of doses or substances that did not vary in the history does so in a large cluster, and in any cluster if
    its numbers repeat. Other columns count only in a large cluster. If the user has named the cluster's columns
    (`user_specified`), the results of the parts must then really differ. If not, it is enough that the labels start
    again, as in 1, 2, 3, 1, 2, 3, or that they stand in blocks, as in A, A, B, B.
    """
    cells = column.cells.iloc[pool.rows]
    codes, labels = pd.factorize(cells, use_na_sentinel=False)
    if len(labels) < 2:
        return False
    varied_in_history = history.profile.varies_in(column.name)
    labels_repeat = len(labels) < len(codes)
    holds_new_doses = is_dose_or_substance(column.name) and not varied_in_history
    numbers_repeat = labels_repeat and column.is_numeric
    if holds_new_doses and (pool.is_large or numbers_repeat):
        return True
    if not pool.is_large or cells.isna().any():
        return False
    if user_specified:
        names_replicates = is_replicate(column.name) or is_subject(column.name)
        return not varied_in_history and not names_replicates and _parts_differ(codes, pool, new, history)
    numbering_restarts = labels_repeat and (codes == np.arange(len(codes)) % len(labels)).all()
    if numbering_restarts:
        return True
    numbers_the_rows = list(labels) == list(range(1, len(codes) + 1)) and not is_label(column.name)
    stand_in_blocks = bool((np.diff(codes) >= 0).all())
    return not varied_in_history and not numbers_the_rows and stand_in_blocks


def _parts_differ(codes: Array, pool: _Pool, new: Observations, history: Observations) -> bool:
    """Return whether a new cluster's parts look like separate trials.

    Their median size must be at least half that of a historical cluster. And one part must lie further from the whole
    than `_FAR` standard deviations of the history's clusters in that stratum. `codes` numbers the part of each of the
    cluster's rows.
    """
    replicates, endpoint = new.replicates, new.endpoint
    assert replicates is not None
    members = np.flatnonzero(replicates.cluster_row == new.clusters.row[pool.place])
    place_in_pool = np.searchsorted(pool.rows, replicates.row[members] - 1)  # `Replicates.row` counts from 1.
    part_of_member, _ = pd.factorize(codes[place_in_pool])
    parts = endpoint.combine(totals_at(replicates.totals, members), part_of_member)
    key = new.clusters.keys[new.clusters.stratum[pool.place]]
    if np.median(parts.offset) < pool.usual_offset / _LARGE or key not in history.clusters.keys:
        return False
    past = history.clusters.history(history.clusters.keys.index(key))
    if not len(past):
        return False
    past_sd = _residuals(endpoint, past.value, past.offset).std()
    return bool(np.abs(_residuals(endpoint, parts.value, parts.offset)).max() > _FAR * past_sd)


def _residuals(endpoint: Endpoint, values: Floats, offsets: Floats) -> Floats:
    """Return how far each value is from what the pooled rate of all values predicts for its offset."""
    rate = endpoint.rate(endpoint.overall(values, offsets), offsets.sum())
    return np.asarray(endpoint.residuals(values, endpoint.value_at(rate, offsets), offsets))
