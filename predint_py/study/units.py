"""Results in the laboratory's own terms, such as per plate or in per cent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.display import figure, figures, span
from predint_py.endpoints import Endpoint
from predint_py.history.column_names import stem
from predint_py.history.recipe import Recipe, as_names, exposure
from predint_py.study.design import Group
from predint_py.study.reference import Band


@dataclass(frozen=True)
class Units:
    """How a study's values are shown."""

    endpoint: Endpoint
    per: float
    title: str  # Such as "Count per plate".

    @classmethod
    def of_recipe(cls, recipe: Recipe, endpoint: Endpoint, per: Any) -> "Units":
        """Return the units for a table's columns. Measurements are shown as they are, whatever `per` says."""
        if recipe.value is not None:
            return cls(endpoint, 1.0, str(recipe.value))
        per = endpoint.usual_per if per is None else arguments.number("per", per, above=0)
        names, offset = as_names(recipe.count), exposure(recipe)
        name = str(names[0]) if len(names) == 1 else "Count"
        if per == endpoint.usual_per != 1:
            return cls(endpoint, per, name if "%" in name else f"{name} (%)")
        unit = offset if isinstance(offset, str) else "unit" if offset not in (None, 1) else ""
        if len(names) > 1 and offset is None:
            shared = {stem(each).replace("#", "").strip() for each in names}
            unit = shared.pop() if len(shared) == 1 and len(min(shared)) > 2 else "replicate"
        if per != 1:
            return cls(endpoint, per, f"{name} per {per:,g} {unit or 'replicates'}")
        return cls(endpoint, per, f"{name} per {unit}" if unit else name)

    def shown(self, value: Any, offset: Any) -> Any:
        """Return values at these offsets in the units that are shown."""
        return self.endpoint.rate(value, offset) * self.per

    def sd(self, group: Group) -> float:
        """Return the standard deviation of a group's replicates. For logarithms it is the geometric one, a factor."""
        return float(np.exp(group.sd) if self.endpoint.logarithmic else group.sd * self.per)

    def of(self, group: Group) -> str:
        """Return a group's mean as text."""
        return figure(self.shown(group.value, group.offset))

    def span(self, band: Band, group: Group) -> str:
        """Return a group's limits as text."""
        return span(*figures([self.shown(end, group.offset) for end in band[:2]]))
