"""What the report on a set of limits is written from: frozen, plain data."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from predint_py._typing import Array
from predint_py.charts.views import Panel, Strata


@dataclass(frozen=True)
class Outcome:
    """The check that the headline is about."""

    current: bool  # otherwise the history was checked against its own limits
    passed: bool
    levels: tuple[float, ...]  # from the lowest up
    verdicts: Array  # by level and cluster
    side: str
    simultaneous: str | None


@dataclass(frozen=True)
class Method:
    name: str
    model: str
    title: str
    nboot: int
    k: tuple[float, ...]
    proportion: bool


@dataclass(frozen=True)
class Report:
    title: str
    outcome: Outcome
    method: Method
    warnings: tuple[str, ...]
    panels: tuple[Panel, ...]
    strata: Strata | None
    results: pd.DataFrame
    summary: pd.DataFrame
    limits: pd.DataFrame
    thinned: bool  # whether `limits` has only some of the offsets
    estimates: pd.DataFrame
    left_out: pd.DataFrame
    facts: dict[str, Any]
    call: str
