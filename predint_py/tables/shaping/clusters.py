"""The shaped data: one entry per cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.tables.recipe import Recipe, endpoint_of

Key: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Clusters:
    """Parallel arrays, by stratum and then in order of time."""

    stratum: Array  # the place in `keys`
    slot: Array  # the place in the stratum; the excluded rows of a cluster share that cluster's slot
    group: Array
    phase: Array
    label: Array
    row: Array  # the first row of the table that went into the cluster, counted from 1
    time: Array  # dates, numbers, or NaN throughout
    value: Floats
    offset: Floats
    within: Floats  # the sum of the squared residuals of the cluster's replicates; see `Totals`
    within_df: Floats
    role: Array
    later: Array  # outside the baseline period, whatever the role
    rounding_error: Floats  # how far a count that was recovered from a rounded value may be from the true one
    no_limits_reason: Array  # for new data: why the baseline has no limits for the cluster, or nothing
    keys: tuple[Key, ...]

    def __len__(self) -> int:
        return len(self.value)

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "keys"}

    def where(self, mask: Array) -> "Clusters":
        return Clusters(**{name: values[mask] for name, values in self.arrays().items()}, keys=self.keys)

    def history(self, stratum: int) -> "Clusters":
        """The baseline of one stratum, as if there were no others."""
        start, end = np.searchsorted(self.stratum, [stratum, stratum + 1])
        kept = self.where(start + np.flatnonzero(self.role[start:end] == BASELINE))
        return replace(kept, stratum=np.zeros(len(kept), int), keys=((),))

    def to_frame(self, recipe: Recipe) -> pd.DataFrame:
        """Return a row for each cluster, with the columns that the recipe gives a meaning to."""
        endpoint = endpoint_of(recipe)
        table = {"group": self.group} if recipe.group is not None else {}
        table |= {"phase": self.phase} if recipe.phase is not None else {}
        table |= {"cluster": self.label, "row": self.row}
        if self.time.dtype.kind == "M" or not np.isnan(self.time).all():
            table["time"] = self.time
        table |= {"role": self.role, endpoint.value_option: value_column(endpoint, self.value), "offset": self.offset}
        return with_strata(pd.DataFrame(table), recipe.by, [self.keys[place] for place in self.stratum])


@dataclass(frozen=True)
class Replicates:
    """The plates, animals or subjects that the clusters in use consist of, as parallel arrays."""

    cluster_row: Array  # the `Clusters.row` of the cluster that the replicate belongs to
    row: Array  # the first row of the table that went into the replicate, counted from 1
    totals: Totals  # a replicate has a spread of its own only where its row is a mean with an SD

    def places_in(self, clusters: Clusters) -> Array:
        """Return the place of each replicate's cluster among these clusters, or -1 if it is not among them."""
        place = np.full(max(clusters.row.max(initial=0), self.cluster_row.max(initial=0)) + 1, -1)
        place[clusters.row] = np.arange(len(clusters))
        return np.asarray(place[self.cluster_row])


def whole_numbers(values: Any) -> Any:
    """Return the values as a column of integers, of which some may be missing."""
    values = np.asarray(values, dtype=float)
    absent = ~(np.abs(values) < 2**62)
    return pd.arrays.IntegerArray(np.where(absent, 0, values).astype(np.int64), absent)


def value_column(endpoint: Endpoint, values: Floats) -> Any:
    """Return values as a column of a frame: counts as integers, and measurements as they are."""
    if endpoint.whole_values:
        return whole_numbers(values)
    return values


def with_strata(table: pd.DataFrame, by: Sequence[Any] | None, keys: Sequence[Key]) -> pd.DataFrame:
    """Put each row's stratum first. A column that shares a name with one of ours becomes ``by_<name>``."""
    for place, name in enumerate(by or ()):
        table.insert(place, f"by_{name}" if name in table.columns else name, [key[place] for key in keys])
    return table


def stratum_name(by: Sequence[Any] | None, key: Key) -> str:
    """Return the name of a stratum, such as "strain TA98, S9 yes"."""
    return ", ".join(labelled(column, label) for column, label in zip(by or (), key, strict=True))


def labelled(column: Any, label: Any) -> str:
    """Return a label after its column's name, such as "strain TA98". A label such as "Ward 2" says it already."""
    return str(label) if str(column).casefold() in str(label).casefold().split() else f"{column} {label}"
