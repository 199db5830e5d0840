"""A shaped history as plain data, and back. docs/formats.md describes it."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from predint_py._options import given
from predint_py._typing import Array
from predint_py._vocabulary import EXCLUDED, MISSING
from predint_py.errors import PredintWarning
from predint_py.stats.endpoints import Totals
from predint_py.tables import ledger as ledgers
from predint_py.tables.ledger import IS_CURRENT, Entry, Ledger
from predint_py.tables.new_data import removed_kinds
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.recipe import READING, Recipe, options
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.clusters import Clusters, Key, Replicates
from predint_py.tables.shaping.shape import Observations

#: The fields of `Clusters` that have another name in the file.
_STORED_AS = {"value": "count", "rounding_error": "leeway", "no_limits_reason": "barred"}
_DTYPES = {
    "stratum": int,
    "slot": int,
    "row": int,
    "count": float,
    "offset": float,
    "later": bool,
    "leeway": float,
    "within": float,
    "within_df": float,
}
#: Fields that are left out where every cluster has this value.
_USUAL = {"phase": "", "leeway": 0.0, "barred": "", "within": 0.0, "within_df": 0.0}


def to_record(history: Observations) -> dict[str, Any]:
    """Return the parts of a baseline that describe its history."""
    arrays = {_STORED_AS.get(name, name): values for name, values in history.clusters.arrays().items()}
    return _subjects_to_record(history) | {
        "source": history.source,
        "recipe": given(history.recipe),
        "habits": asdict(history.profile),
        "ledger": ledgers.to_record(history.ledger),
        "data": {
            name: each.tolist()
            for name, each in arrays.items()
            if (each != _USUAL.get(name)).any() or name not in _USUAL
        },
    }


def from_record(record: dict[str, Any], keys: list[Key], notes: list[PredintWarning]) -> Observations:
    """Return the history of a baseline of any version. The strata's keys and the warnings are stored beside it."""
    data = {name: [value] * len(record["data"]["count"]) for name, value in _USUAL.items()} | record["data"]
    field_of = {stored: name for name, stored in _STORED_AS.items()}
    arrays = {field_of.get(name, name): _array(name, values) for name, values in data.items()}
    clusters = Clusters(**arrays, keys=tuple(keys))
    if "recipe" not in record:
        recipe = _recipe_of_version_1(record)
        ledger, profile = (
            _ledger_of_version_1(clusters, record["source"]),
            _habits_of_version_1(clusters, recipe, record),
        )
    else:
        recipe, ledger, profile = (
            Recipe(**record["recipe"]),
            ledgers.from_record(record["ledger"]),
            TableProfile(**record["habits"]),
        )
    subjects = _subjects_from_record(record["subjects"]) if "subjects" in record else None
    return Observations(clusters, recipe, ledger, tuple(notes), record["source"], profile, replicates=subjects)


def _subjects_to_record(history: Observations) -> dict[str, Any]:
    """Return the single measurements behind the means. Charts show them, and a check looks for extreme ones."""
    subjects = history.replicates
    if subjects is None or history.endpoint.has_rates:
        return {}
    arrays = {"cluster_row": subjects.cluster_row, "row": subjects.row, **subjects.totals._asdict()}
    return {"subjects": {name: values.tolist() for name, values in arrays.items()}}


def _subjects_from_record(saved: dict[str, list[Any]]) -> Replicates:
    totals = Totals(*(np.array(saved[name], dtype=float) for name in Totals._fields))
    return Replicates(np.array(saved["cluster_row"], dtype=int), np.array(saved["row"], dtype=int), totals)


def _array(name: str, values: list[Any]) -> Array:
    if name == "time":
        return np.array(values, dtype="datetime64[s]" if isinstance(values[0], str) else float)
    return np.array(values, dtype=_DTYPES.get(name, object))


def _recipe_of_version_1(record: dict[str, Any]) -> Recipe:
    fields = record["columns"] | record["selection"]
    fields |= {each.name: record["source"].get("options", {}).get(each.name) for each in options(READING)}
    if fields["proportion"]:
        fields["size"] = fields.pop("offset")
    return Recipe(**{each.name: None if fields.get(each.name) == [] else fields.get(each.name) for each in options()})


def _ledger_of_version_1(clusters: Clusters, source: dict[str, Any]) -> Ledger:
    """Return a ledger with the first row of each cluster, which is all that version 1 knows."""
    order = np.argsort(clusters.row)
    ledger = replace(ledgers.blank(len(clusters), (source.get("name", ""), "")), row=clusters.row[order])
    ledger = ledger.marked(clusters.later[order], IS_CURRENT)
    for role in (EXCLUDED, MISSING):
        ledger = ledger.marked(clusters.role[order] == role, Entry(role, "as saved"))
    return ledger


def _habits_of_version_1(clusters: Clusters, recipe: Recipe, record: dict[str, Any]) -> TableProfile:
    clauses = recipe.exclude is not None and selection.clauses(recipe.exclude, "exclude", every=False)
    several_rows_each = clauses and (clusters.role == EXCLUDED).sum() > sum(len(each[0].values) for each in clauses)
    removed = [
        removed_kinds.as_kind(clause, "exclude", clause)
        for clause in (clauses if clauses and several_rows_each else [])
        if all(not each.orders and removed_kinds.names_a_kind(each, recipe, "exclude") for each in clause)
    ]
    return TableProfile(reading=given(recipe, READING), kinds=removed)
