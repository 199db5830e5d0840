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
from predint_py.tables.observations import Clusters
from predint_py.tables.parsing.labels import key
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.restarting_numbers import are_counted_on


class Advice(NamedTuple):
    """How to get the limits without a finding."""

    keywords: dict[str, Any]  # They replace those of the call. There are none where no condition can name the rows.
    keep: Array  # The clusters of this history that they leave.
    everywhere: bool  # Whether they bear on other strata too.


class Adviser:
    """Finds the shortest conditions that name some clusters, and adds them to those that the user gave."""

    def __init__(self, fitted: Fitted) -> None:
        history = fitted.history
        self.recipe = history.recipe
        self.rows_have_numbers = fitted.numbered  # Whether "row=3" names a row, and not a column's value.
        self.has_several_strata = len(fitted.strata) > 1
        self.excluded = exclusions(fitted)
        clusters_in_use = np.isin(history.clusters.role, [BASELINE, CURRENT]).sum()
        may_be_summed = self.recipe.cluster or self.recipe.period
        self.one_row_a_cluster = not may_be_summed or clusters_in_use == history.ledger.having(fate=USED).sum()

    def advice(self, history: Clusters, assessment: Assessment, finding: Finding) -> Advice:
        """Return the advice for one finding. All outliers of a history are left out together."""
        if finding.kind == "outlier":
            return self._without(history, assessment.keep("outlier"))
        recipe = self.recipe
        keep = finding.keep(len(history))
        if are_counted_on(history, recipe):  # No condition on such times tells the years apart.
            return Advice({}, keep, everywhere=False)
        start = key(history.time[finding.index])
        where = as_conditions(recipe.where, every=True)
        # A baseline of the first N clusters counts those that are excluded, and not those that are not selected.
        if where is None or is_number(recipe.baseline):
            return Advice(self._excluding([f"{recipe.time}<{start}"]), keep, self.has_several_strata)
        return Advice({"where": _single([*where, f"{recipe.time}>={start}"])}, keep, self.has_several_strata)

    def _without(self, history: Clusters, keep: Array) -> Advice:
        """Name the other clusters by their labels where that is unambiguous, and otherwise by their rows."""
        columns = self._columns_of_labels()
        labels = list(dict.fromkeys(history.label[~keep].tolist()))
        kept_by_label = ~np.isin(history.label, labels)
        has_one_name = len(columns) == 1 and bool(self.recipe.cluster)
        names_are_unambiguous = has_one_name and not self.has_several_strata and (kept_by_label == keep).all()
        if self.one_row_a_cluster and self.rows_have_numbers and not names_are_unambiguous:
            return Advice(self._excluding([f"row={row}" for row in history.row[~keep]]), keep, everywhere=False)

        conditions = []
        for label in labels:
            parts = [label] if len(columns) == 1 else label.split(" / ")
            if len(parts) != len(columns):
                return Advice({}, keep, everywhere=False)
            conditions.append(" & ".join(f"{column}={part}" for column, part in zip(columns, parts, strict=True)))
        return Advice(self._excluding(conditions), kept_by_label, self.has_several_strata)

    def _columns_of_labels(self) -> list[Any]:
        """Return the columns that the clusters' labels are made of."""
        columns = list(as_names(self.recipe.cluster))
        if self.recipe.period:
            columns.append(self.recipe.time)
        return columns or list(as_names(self.recipe.time))

    def _excluding(self, conditions: list[str]) -> dict[str, Any]:
        """Return the options that exclude these conditions and the user's own, with a reason if those have one."""
        if self.excluded is None:
            return {}
        keywords = {"exclude": _single(self.excluded + conditions)}
        reasons = list(as_names(self.recipe.reason))
        if reasons:
            if len(reasons) == 1:  # It stands for all of the user's conditions.
                reasons *= len(self.excluded)
            keywords["reason"] = reasons + ["found by the assessment"] * len(conditions)
        return keywords


def as_conditions(wanted: Any, *, every: bool) -> list[str] | None:
    """Return a selection as conditions, of which `every` one or else any must hold, or None if that is impossible.

    In a dict, every column must have any of its values. So it needs one value for each column, or only one column.
    """
    if wanted is None:
        return []
    if not isinstance(wanted, Mapping):
        return None if selection.is_mask(wanted) else list(as_names(wanted))
    conditions = []
    for name, values in wanted.items():
        for value in as_names(values):
            conditions.append(f"{name}=" if value is None else f"{name}={value}")
    means_the_same = len(conditions) == len(wanted) if every else len(wanted) == 1
    return conditions if means_the_same else None


def exclusions(fitted: Fitted) -> list[str] | None:
    """Return the history's `exclude` as conditions: the user's own, or else one for each row."""
    conditions = as_conditions(fitted.history.recipe.exclude, every=False)
    if conditions is None and fitted.numbered:
        ledger = fitted.history.ledger
        return [f"row={row}" for row in ledger.row[ledger.having(fate=EXCLUDED)]]
    return conditions


def _single(conditions: list[str]) -> str | list[str]:
    return conditions[0] if len(conditions) == 1 else conditions
