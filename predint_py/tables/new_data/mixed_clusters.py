"""Refusing a new cluster that would pool several doses or trials. Their sum can hide one that is outside."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE
from predint_py.errors import refusal
from predint_py.messages import Counted, Listed, Message, Setting, Term
from predint_py.stats.endpoints import Totals
from predint_py.tables import ledger, other_columns
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.vocabulary import is_dose_or_substance, is_label, is_replicate, is_subject

#: A cluster is large from this many times the history's usual offset.
_LARGE = 2
#: Parts of a cluster differ if one lies this many of the history's standard deviations from the whole.
_FAR = 2.5
_SEARCHED_CLUSTERS = 200
_MOST_NAMES = 3


@dataclass(frozen=True)
class _Pool:
    """A new cluster of several rows."""

    place: int
    rows: Array
    usual: float  # The history's usual offset.
    large: bool


def check_clusters(
    frame: pd.DataFrame, new: Observations, history: Observations, *, user_specified: bool
) -> list[Message]:
    """Refuse a cluster that an unused column shows to be several, and return a warning about any that is very large."""
    recipe, clusters = new.recipe, new.clusters
    if not recipe.cluster or recipe.period:
        return []
    past = history.clusters.offset[history.clusters.role == BASELINE]
    usual, owners = float(np.median(past)), ledger.cluster_rows_of_table(new.ledger)
    pooled = np.flatnonzero(np.bincount(owners, minlength=len(frame) + 1)[clusters.row] > 1)
    columns = other_columns.unused(frame, recipe)
    for place in pooled[np.argsort(-clusters.offset[pooled], kind="stable")][:_SEARCHED_CLUSTERS]:
        large = bool(clusters.offset[place] >= _LARGE * usual)
        pool = _Pool(place, np.flatnonzero(owners == clusters.row[place]), usual, large)
        for column in (each for each in columns if large or is_dose_or_substance(each.name)):
            if _splits(column, pool, new, history, user_specified=user_specified):
                text = (
                    "{term.Cluster} {label!r} would pool {rows}, with {offset:g} as its {word} where the history "
                    "usually has {usual:g}. By column {column!r} they may be several doses or trials, and one that is "
                    "outside would be hidden. Judge each by itself with {setting}."
                )
                raise refusal(
                    "mixed-cluster", text, "cluster", label=clusters.label[place], rows=Counted(len(pool.rows), "row"),
                    offset=clusters.offset[place], word=Term(new.endpoint.offset_option), usual=usual,
                    column=column.name, setting=Setting("cluster", [*as_names(recipe.cluster), column.name]),
                )  # fmt: skip
    names = clusters.label[pooled[clusters.offset[pooled] >= _LARGE * past.max()]].tolist()
    text = (
        "{term.Cluster} {names!r} sums rows to at least twice the size of any in the history. If they are several "
        "trials, add to {option.cluster}."
    )
    return [Message("large-cluster", text, names=Listed.first(names, _MOST_NAMES))] * bool(names)


def _splits(column: pd.Series, pool: _Pool, new: Observations, history: Observations, *, user_specified: bool) -> bool:
    """Tell whether a column divides a cluster's rows into doses or trials.

    Where the user has named the cluster's columns, that takes a column of treatments, or parts that really differ.
    """
    cells = column.iloc[pool.rows]
    codes, labels = pd.factorize(cells, use_na_sentinel=False)
    if len(labels) < 2:
        return False
    varied = history.profile.has(column.name) and history.profile.usual_in(column.name) is None
    in_sets = len(labels) < len(codes)
    if is_dose_or_substance(column.name) and not varied and (pool.large or (in_sets and cells.dtype.kind in "iuf")):
        return True
    if not pool.large or cells.isna().any():
        return False
    if user_specified:
        names_replicates = is_replicate(column.name) or is_subject(column.name)
        return not varied and not names_replicates and _parts_differ(codes, pool, new, history)
    if in_sets and (codes == np.arange(len(codes)) % len(labels)).all():  # The numbering starts again.
        return True
    numbering = list(labels) == list(range(1, len(codes) + 1)) and not is_label(column.name)
    return not varied and not numbering and bool((np.diff(codes) >= 0).all())


def _parts_differ(codes: Array, pool: _Pool, new: Observations, history: Observations) -> bool:
    """Tell whether the parts are each like a historical cluster in size, and differ by more than those do."""
    assert new.replicates is not None
    endpoint, members = new.endpoint, np.flatnonzero(new.replicates.cluster_row == new.clusters.row[pool.place])
    part = pd.factorize(codes[np.searchsorted(pool.rows, new.replicates.row[members] - 1)])[0]
    parts = endpoint.combine(Totals(*(array[members] for array in new.replicates.totals)), part)
    key, keys = new.clusters.keys[new.clusters.stratum[pool.place]], history.clusters.keys
    if np.median(parts.offset) < pool.usual / _LARGE or key not in keys:
        return False
    past = history.clusters.history(keys.index(key))

    def residuals(values: Array, offsets: Array) -> Array:
        rate = endpoint.rate(endpoint.overall(values, offsets), offsets.sum())
        return np.asarray(endpoint.residuals(values, endpoint.value_at(rate, offsets), offsets))

    spread = residuals(past.value, past.offset).std() if len(past) else np.inf
    return bool(np.abs(residuals(parts.value, parts.offset)).max() > _FAR * spread)
