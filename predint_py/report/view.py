"""What the report on a set of limits is written from: frozen, plain data."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from predint_py.charts.views import Panel, Strata
from predint_py.report.outcome import Outcome


@dataclass(frozen=True)
class Account:
    """What was read, in one line, and the rows that were left out."""

    line: str
    left_out: pd.DataFrame


@dataclass(frozen=True)
class Method:
    names: tuple[str, ...]  # two, where predictive limits stand in for some calibrated ones
    model: str
    title: str
    nboot: int
    k: tuple[float, ...]
    proportion: bool
    rules: str


@dataclass(frozen=True)
class Report:
    title: str
    outcome: Outcome
    method: Method
    warnings: tuple[str, ...]
    findings: tuple[str, ...]
    assessment: tuple[str, ...]  # what chance would give, and what was not tested
    tested: bool  # whether any history was
    panels: tuple[Panel, ...]
    panels_in_all: int
    strata: Strata | None
    results: pd.DataFrame
    summary: pd.DataFrame
    shifts: pd.DataFrame
    filed: pd.DataFrame
    unit: str  # of `filed`, such as "in per cent"
    limits: pd.DataFrame
    thinned: bool  # whether `limits` has only some of the offsets
    estimates: pd.DataFrame
    accounts: dict[str, Account]
    left_out: pd.DataFrame
    facts: dict[str, Any]
    call: str
    command: str  # empty where no command line says the same
