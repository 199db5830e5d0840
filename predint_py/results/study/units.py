"""Results in the laboratory's own terms, such as per plate or in per cent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.present import ABSENT, figure, span
from predint_py.results.study.design import Design, Group
from predint_py.results.views.words import Words
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.verdicts import Verdict
from predint_py.tables.recipe import Recipe, as_names, exposure


@dataclass(frozen=True)
class Units:
    """How a study's values are shown."""

    endpoint: Endpoint
    per: float
    title: str  # Such as "Count per plate".
    decimals: int | None = None  # Those that suit one stratum. Without them, a number has three digits.

    @classmethod
    def of_recipe(cls, recipe: Recipe, endpoint: Endpoint, per: Any) -> "Units":
        """Return the units for a table's columns. Measurements are shown as they are, whatever `per` says."""
        if not endpoint.has_rates:
            return cls(endpoint, 1.0, Words(recipe).shown)
        per = endpoint.usual_per if per is None else arguments.number("per", per, above=0)
        as_they_are = per == 1 and exposure(recipe) in (None, 1) and len(as_names(recipe.count)) == 1
        return cls(endpoint, per, Words(replace(recipe, subject=None), None if as_they_are else per).shown)

    def rounded_for(self, design: Design) -> "Units":
        """Return these units with the decimals that give two digits of the control, and of the usual spread."""
        groups = [design.control, *design.doses]
        means = [abs(self.shown(group.value, group.offset)) for group in groups]
        mean = means[0] or max(means)
        spreads = [group.sd * (mean if self.endpoint.logarithmic else self.per) for group in groups if group.sd > 0]
        finest = min(mean, max(float(np.median(spreads)), mean / 1e4) if spreads else mean / 10)
        if not 1e-6 < finest <= mean < 1e12:
            return self
        return replace(self, decimals=max(1 - math.floor(math.log10(finest)), int(mean < 1000)))

    def texts(self, values: Iterable[float]) -> list[str]:
        """Return numbers in the units that are shown, rounded."""
        if self.decimals is None:
            return [*map(figure, values)]
        return [f"{value:z,.{self.decimals}f}" if math.isfinite(value) else ABSENT for value in values]

    def shown(self, value: Any, offset: Any) -> Any:
        """Return values at these offsets in the units that are shown."""
        return self.endpoint.rate(value, offset) * self.per

    def sd(self, group: Group) -> float:
        """Return the standard deviation of a group's replicates. For logarithms it is the geometric one, a factor."""
        return float(np.exp(group.sd) if self.endpoint.logarithmic else group.sd * self.per)

    def of(self, group: Group) -> str:
        """Return a group's mean as text."""
        return self.texts([self.shown(group.value, group.offset)])[0]

    def span(self, verdict: Verdict, group: Group) -> str:
        """Return a group's limits as text."""
        return span(*self.texts([self.shown(end, group.offset) for end in (verdict.lowest, verdict.highest)]))
