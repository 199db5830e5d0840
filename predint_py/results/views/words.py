"""The user's own names for what is shown, and the unit that it is shown in."""

import os
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint
from predint_py.tables.recipe import Recipe, as_names, endpoint_of, exposure
from predint_py.tables.shaping.shape import Observations

#: More count columns than this are named by the first and the last.
_MOST_COLUMNS = 4


@dataclass(frozen=True)
class Words:
    """Headings and axis titles for one table."""

    recipe: Recipe
    #: Values are shown as rates per so many units of offset. Where it is None, they are shown as they are.
    per: float | None = None

    @classmethod
    def of(cls, history: Observations, per: float | None) -> Self:
        """Return the words for a history. Unless the user says otherwise, proportions are in per cent, and the sum of
        several plates is shown per plate."""
        recipe, endpoint = history.recipe, history.endpoint
        of_replicates = exposure(recipe) is None and not recipe.period and (history.clusters.offset > 1).any()
        usual = endpoint.usual_per if of_replicates or endpoint.usual_per != 1 else None
        return cls(recipe, (per or usual) if endpoint.has_rates else None)

    @property
    def endpoint(self) -> Endpoint:
        return endpoint_of(self.recipe)

    @property
    def value(self) -> str:
        """The name of the counts or measurements."""
        if self._replicate_columns:
            return "Total"
        columns = self._value_columns or [self.endpoint.value_option]
        name = " + ".join(columns if len(columns) <= _MOST_COLUMNS else [columns[0], "…", columns[-1]])
        return f"count behind {name}" if self.recipe.count_as in ("mean", "percent") else name

    @property
    def offset(self) -> str:
        """The name of what a value is based on."""
        if isinstance(column := exposure(self.recipe), str):
            return column
        if not self.endpoint.has_rates:
            return "Subjects"
        return "Replicates" if column is None else self.endpoint.offset_option.capitalize()

    @property
    def cluster(self) -> str:
        """The names of the columns that identify a cluster. It is empty where each row is one."""
        return " / ".join(map(str, as_names(self.recipe.cluster)))

    @property
    def label(self) -> str:
        """The heading over the clusters' labels."""
        time = "" if self.recipe.time is None or (self.cluster and not self.recipe.period) else str(self.recipe.time)
        return " / ".join(filter(None, [self.cluster, time])) or "Row"

    @property
    def shown(self) -> str:
        """What a shown value is, such as "Falls per 1,000 bed days"."""
        value, column = self.value, exposure(self.recipe)
        if self.per is None:
            return f"Total of {self._replicate_columns} columns" if self._replicate_columns else value
        if self.endpoint.usual_per != 1:
            return f"{value}, per cent" if self.per == 100 else f"{value} per {self.per:,.12g}"
        if isinstance(column, str):
            return f"{value} / {column}" if self.per == 1 else f"{value} per {self.per:,.12g} {column}"
        unit = "replicate" if column is None else "unit"
        units = (self._replicate_columns or unit) if self.per == 1 else f"{self.per:,.12g} {unit}s"
        return f"{'Count' if self._replicate_columns else value} per {units}"

    @property
    def rate(self) -> str:
        """A short heading for the rates, where the counts stand beside them."""
        if self.per == self.endpoint.usual_per:
            return "Per cent" if self.per == 100 else "Mean" if exposure(self.recipe) is None else "Per unit"
        return f"Per {self.per:,.12g}"

    def show(self, value: Any, offset: Any) -> Floats:
        """Return values in the unit that is shown. An excluded row may have any offset, and then has no rate."""
        if self.per is None:
            return np.asarray(value, dtype=float)
        return np.asarray(self.endpoint.rate(value, np.where(offset > 0, offset, np.nan)) * self.per)

    def show_limit(self, limit: Any, offset: Any) -> Floats:
        """Return limits in the unit that is shown, within the possible values. A side without a limit gives NaN."""
        return self.show(np.where(np.isfinite(limit), self.endpoint.clip(limit, offset), np.nan), offset)

    @property
    def _value_columns(self) -> list[str]:
        return [name for name in as_names(getattr(self.recipe, self.endpoint.value_option)) if isinstance(name, str)]

    @property
    def _replicate_columns(self) -> str:
        """The name that columns such as "Plate 1" and "Plate 2" share, or else nothing."""
        columns = self._value_columns
        start = os.path.commonprefix(columns)  # noqa: RUF071
        numbered = len(columns) > 1 and all(name[len(start) :].strip(")]").isalnum() for name in columns)
        stem = start.rstrip(" _-.#([0")
        return stem if numbered and len(stem) > 2 and max(map(len, columns)) - len(start) <= 3 else ""


def size_in_words(size: float, *, of_subjects: bool = True) -> str:
    """Return what the limits of a measurement are for. A history of one value per study knows no subjects."""
    return f"mean of {size:,.0f}" if size > 1 else "one subject" if of_subjects else "one result"
