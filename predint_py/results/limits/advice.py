"""The option that leaves out a history's outliers, or what came before its step."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT, EXCLUDED
from predint_py.results.limits.fitted import Fitted
from predint_py.stats.stability.findings import Assessment, Finding
from predint_py.tables.ledger import USED
from predint_py.tables.parsing.labels import key
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.restarting_numbers import are_counted_on


class Advice(NamedTuple):
    """How to get the limits without a finding."""

    keywords: dict[str, Any]  # They replace those of the call. There are none where no condition can name the rows.
    keep: Array  # The clusters of this history that they leave.
    everywhere: bool  # Whether they bear on other strata too.


class Adviser:
    """Finds the shortest conditions that name some clusters, and adds them to those that the user gave."""

    def __init__(self, fitted: Fitted) -> None:
        self.recipe, self.numbered, self.several = fitted.history.recipe, fitted.numbered, len(fitted.strata) > 1
        self.excluded = exclusions(fitted)
        in_use = np.isin(fitted.history.clusters.role, [BASELINE, CURRENT]).sum()
        summed = self.recipe.cluster or self.recipe.period
        self.single_rows = not summed or in_use == fitted.history.ledger.having(fate=USED).sum()

    def advice(self, history: Clusters, assessment: Assessment, finding: Finding) -> Advice:
        """Return the advice for one finding. All outliers of a history are left out together."""
        if finding.kind == "outlier":
            return self._without(history, assessment.keep("outlier"))
        if are_counted_on(history, self.recipe):  # No condition on such times tells the years apart.
            return Advice({}, finding.keep(len(history)), False)
        recipe, keep, start = self.recipe, finding.keep(len(history)), key(history.time[finding.index])
        chosen = as_conditions(recipe.where, every=True)
        # A baseline of the first N clusters counts those that are excluded, and not those that are not selected.
        if chosen is None or is_number(recipe.baseline):
            return Advice(self._excluding([f"{recipe.time}<{start}"]), keep, self.several)
        return Advice({"where": _single([*chosen, f"{recipe.time}>={start}"])}, keep, self.several)

    def _without(self, history: Clusters, keep: Array) -> Advice:
        """Name the other clusters by their labels where that is unambiguous, and otherwise by their rows."""
        recipe = self.recipe
        columns = [*as_names(recipe.cluster), *([recipe.time] if recipe.period else [])] or as_names(recipe.time)
        labels = list(dict.fromkeys(history.label[~keep].tolist()))
        by_label = ~np.isin(history.label, labels)
        clear = len(columns) == 1 and bool(recipe.cluster) and not self.several and (by_label == keep).all()
        if self.single_rows and self.numbered and not clear:
            return Advice(self._excluding([f"row={row}" for row in history.row[~keep]]), keep, False)
        if len(columns) == 1:
            return Advice(self._excluding([f"{columns[0]}={label}" for label in labels]), by_label, self.several)
        parts = [label.split(" / ") for label in labels]
        if columns and all(len(each) == len(columns) for each in parts):
            conditions = [" & ".join(map("{}={}".format, columns, each)) for each in parts]
            return Advice(self._excluding(conditions), by_label, self.several)
        return Advice({}, keep, False)

    def _excluding(self, conditions: list[str]) -> dict[str, Any]:
        """Return the options that exclude these conditions as well as the user's own."""
        if self.excluded is None:
            return {}
        reasons = list(as_names(self.recipe.reason))
        each = reasons * len(self.excluded) if len(reasons) == 1 else reasons
        more = {"reason": [*each, *["found by the assessment"] * len(conditions)]} if reasons else {}
        return {"exclude": _single([*self.excluded, *conditions]), **more}


def as_conditions(wanted: Any, *, every: bool) -> list[str] | None:
    """Return a selection as conditions, of which `every` one or else any must hold, or None if that is impossible."""
    if wanted is None:
        return []
    if not isinstance(wanted, Mapping):
        return None if selection.clauses(wanted, "where", every=every) is None else list(as_names(wanted))
    pairs = [(name, value) for name, values in wanted.items() for value in as_names(values)]
    fits = len(pairs) == len(wanted) if every else len(wanted) == 1
    return [f"{name}={'' if value is None else value}" for name, value in pairs] if fits else None


def exclusions(fitted: Fitted) -> list[str] | None:
    """Return the history's `exclude` as conditions: the user's own, or else one for each row."""
    found, ledger = as_conditions(fitted.history.recipe.exclude, every=False), fitted.history.ledger
    if found is None and fitted.numbered:
        return [f"row={row}" for row in ledger.row[ledger.having(fate=EXCLUDED)]]
    return found


def _single(conditions: list[str]) -> str | list[str]:
    return conditions[0] if len(conditions) == 1 else conditions
