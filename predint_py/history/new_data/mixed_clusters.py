"""Refusing a new cluster that would sum several doses or trials."""

import numpy as np
import pandas as pd

from predint_py._vocabulary import BASELINE
from predint_py.errors import InputError
from predint_py.history import other_columns
from predint_py.history.column_names import is_label
from predint_py.history.ledger import Ledger
from predint_py.history.new_data.table_profile import TableProfile
from predint_py.history.recipe import Recipe
from predint_py.history.shaping.clusters import Clusters

_SEARCHED_CLUSTERS = 20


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
