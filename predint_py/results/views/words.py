"""The user's own names for what is shown, and the unit that it is shown in."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.present import ABSENT, figure, span
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.verdicts import Verdict
from predint_py.tables.observations import Observations
from predint_py.tables.recipe import Recipe, as_names, endpoint_of, exposure

#: More count columns than this are named by the first and the last.
_MOST_COLUMNS = 4


@dataclass(frozen=True)
class Words:
    """Headings, axis titles and numbers for one table, in its laboratory's own terms, such as per plate."""

    recipe: Recipe
    #: Values are shown as rates per so many units of offset. Where it is None, they are shown as they are.
    per: float | None = None
    #: Whether each row has one count at an offset of 1. A mean of rows then needs no "per" in its name.
    has_plain_rows: bool = False
    #: The decimals that suit one stratum of a study. Without them, a number has three digits.
    decimals: int | None = None

    @classmethod
    def of(cls, history: Observations, per: float | None) -> Self:
        """Return the words for a history.

        Unless `per` says otherwise, proportions are in per cent, the sum of several plates is shown per plate, and
        other counts are shown as they are.
        """
        recipe, endpoint = history.recipe, history.endpoint
        if not endpoint.has_rates:
            return cls(recipe)
        if per:
            return cls(recipe, per)
        sums_replicates = exposure(recipe) is None and not recipe.period and (history.clusters.offset > 1).any()
        if sums_replicates or endpoint.usual_per != 1:
            return cls(recipe, endpoint.usual_per)
        return cls(recipe)

    @classmethod
    def of_study(cls, recipe: Recipe, per: Any) -> Self:
        """Return the words for a study, whose groups are always shown as means. Measurements take no `per`."""
        endpoint = endpoint_of(recipe)
        if not endpoint.has_rates:
            return cls(recipe)
        per = endpoint.usual_per if per is None else arguments.number("per", per, above=0)
        has_plain_rows = per == 1 and exposure(recipe) in (None, 1) and len(as_names(recipe.count)) == 1
        return cls(replace(recipe, subject=None), per, has_plain_rows)

    @cached_property
    def endpoint(self) -> Endpoint:
        return endpoint_of(self.recipe)

    @property
    def factor(self) -> float:
        """What a rate, or a difference of rates, is multiplied by to be shown."""
        return self.per or 1.0

    @property
    def value(self) -> str:
        """The name of the counts or measurements."""
        if self._replicate_columns:
            return "Total"
        columns = self._value_columns or [self.endpoint.value_option]
        if len(columns) > _MOST_COLUMNS:
            columns = [columns[0], "…", columns[-1]]
        name = " + ".join(columns)
        return f"count behind {name}" if self.recipe.count_as in ("mean", "percent") else name

    @property
    def offset(self) -> str:
        """The name of what a value is based on."""
        column = exposure(self.recipe)
        if isinstance(column, str):
            return column
        if not self.endpoint.has_rates:
            return "Subjects"
        return "Replicates" if column is None else self.endpoint.offset_option.capitalize()

    @property
    def cluster(self) -> str:
        """The names of the columns that identify a cluster. It is empty where each row is one."""
        return " / ".join(map(str, as_names(self.recipe.cluster)))

    @property
    def time(self) -> str | None:
        """The name of the column of times, if there is one."""
        return None if self.recipe.time is None else str(self.recipe.time)

    @property
    def label(self) -> str:
        """The heading over the clusters' labels. A label has the time only if the cluster alone would not tell it."""
        if self.cluster and self.time and self.recipe.period:
            return f"{self.cluster} / {self.time}"
        return self.cluster or self.time or "Row"

    @property
    def shown(self) -> str:
        """What a shown value is, such as "Falls per 1,000 bed days"."""
        value, per, replicates = self.value, self.per, self._replicate_columns
        if per is None or self.has_plain_rows:
            return f"Total of {replicates} columns" if replicates else value
        if self.endpoint.usual_per != 1:  # A proportion.
            return f"{value}, per cent" if per == 100 else f"{value} per {per:,.12g}"
        column = exposure(self.recipe)
        if isinstance(column, str):
            return f"{value} / {column}" if per == 1 else f"{value} per {per:,.12g} {column}"
        if replicates:
            value = "Count"
        unit = "replicate" if column is None else "unit"
        if per == 1:
            return f"{value} per {replicates or unit}"
        return f"{value} per {per:,.12g} {unit}s"

    @property
    def rate(self) -> str:
        """A short heading for the rates, where the counts stand beside them."""
        if self.per != self.endpoint.usual_per:
            return f"Per {self.per:,.12g}"
        if self.per == 100:
            return "Per cent"
        return "Mean" if exposure(self.recipe) is None else "Per unit"

    def show(self, value: Any, offset: Any) -> Floats:
        """Return values in the unit that is shown. An excluded row may have any offset, and then has no rate."""
        if self.per is None:
            return np.asarray(value, dtype=float)
        return np.asarray(self.endpoint.rate(value, np.where(offset > 0, offset, np.nan)) * self.per)

    def show_limit(self, limit: Any, offset: Any) -> Floats:
        """Return limits in the unit that is shown, within the possible values. A side without a limit gives NaN."""
        return self.show(np.where(np.isfinite(limit), self.endpoint.clip(limit, offset), np.nan), offset)

    def texts(self, shown: Iterable[float]) -> list[str]:
        """Return numbers that are in the unit that is shown, rounded."""
        if self.decimals is None:
            return [figure(number) for number in shown]
        return [f"{number:z,.{self.decimals}f}" if math.isfinite(number) else ABSENT for number in shown]

    def text(self, value: float, offset: float) -> str:
        """Return one value in the unit that is shown, rounded."""
        return self.texts([float(self.show(value, offset))])[0]

    def limits_text(self, verdict: Verdict) -> str:
        """Return the values inside a verdict's limits, such as "3.0 to 12.3"."""
        return span(self.text(verdict.lowest, verdict.offset), self.text(verdict.highest, verdict.offset))

    @property
    def _value_columns(self) -> list[str]:
        return [name for name in as_names(getattr(self.recipe, self.endpoint.value_option)) if isinstance(name, str)]

    @property
    def _replicate_columns(self) -> str:
        """The name that columns such as "Plate 1" and "Plate 2" share, or else nothing."""
        columns = self._value_columns
        if len(columns) < 2:
            return ""
        start = os.path.commonprefix(columns)  # noqa: RUF071
        for name in columns:
            ending = name[len(start) :]
            if len(ending) > 3 or not ending.strip(")]").isalnum():  # It is no number or letter, such as "2" or "b)".
                return ""
        stem = start.rstrip(" _-.#([0")
        return stem if len(stem) > 2 else ""


def size_in_words(size: float, *, of_subjects: bool = True) -> str:
    """Return what the limits of a measurement are for. A history of one value per study knows no subjects."""
    if size > 1:
        return f"mean of {size:,.0f}"
    return "one subject" if of_subjects else "one result"
