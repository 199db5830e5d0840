"""Some strata of a set of limits, picked with `where`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.results.limits.advice import as_conditions
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.tables.names import matches
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.selection import Condition


def pick(fitted: Fitted, where: Any, *, with_rows: bool = False) -> Fitted:
    """Return the limits of the strata that meet the conditions.

    With `with_rows`, conditions on other columns are no error, since they will select rows of the new data.
    """
    if where is None:
        return fitted
    clauses = selection.clauses(where, "where", every=True)
    conditions = [each for each in (clauses[0] if clauses else []) if matches(fitted.by, each.column)]
    if not with_rows and (clauses is None or len(conditions) < len(clauses[0])):
        text = "{option.where} picks {term.strata} by conditions on their columns, and these limits have " + (
            "{term.strata} by {names!r}." if fitted.by else "no {term.strata}."
        )
        raise refusal("where-without-strata", text, "where", names=Listed(fitted.by, last=", "))
    earlier = fitted.picked.get("conditions", [])  # Applied again, "ward!=A" would find no ward A.
    conditions = [each for each in conditions if _as_record(each) not in earlier]
    if not conditions:
        return fitted
    history = fitted.history
    spellings = history.profile.spellings
    table = pd.DataFrame(list(spellings or history.clusters.keys), columns=list(fitted.by))
    chosen = selection.meets(table, conditions, "where", np.ones(len(table), bool), history.recipe.dayfirst)
    if not chosen.any():
        raise refusal("no-stratum-selected", "No {term.stratum} meets all conditions of {option.where}.", "where")
    picked = {"conditions": [], "account": history.account(), "identity": fitted.identity()} | fitted.picked
    picked["conditions"] = [*earlier, *map(_as_record, conditions)]
    return replace(with_strata_only(fitted, chosen), picked=picked)


def _as_record(condition: Condition) -> list[Any]:
    return [condition.column, condition.sign, selection.as_record(condition.values)]


def with_strata_only(fitted: Fitted, chosen: Array) -> Fitted:
    """Return the limits with only the chosen strata. `chosen` has an entry for each key."""
    history, spellings = fitted.history, fitted.history.profile.spellings
    clusters = of_strata(history.clusters, chosen)
    profile = replace(history.profile, spellings=spellings and [spellings[place] for place in np.flatnonzero(chosen)])
    keys = set(map(plain_key, clusters.keys))
    strata = [stratum for stratum in fitted.strata if plain_key(stratum.key) in keys]
    return replace(fitted, history=replace(history, clusters=clusters, profile=profile), strata=strata)


def of_strata(clusters: Clusters, chosen: Array) -> Clusters:
    """Return the clusters of the chosen strata, which are numbered anew."""
    kept = clusters.where(chosen[clusters.stratum])
    keys = tuple(clusters.keys[place] for place in np.flatnonzero(chosen))
    return replace(kept, stratum=(chosen.cumsum() - 1)[kept.stratum], keys=keys)


def with_picked(fitted: Fitted, recipe: Recipe) -> Recipe:
    """Return a new table's recipe so that it selects only the rows of the strata that were picked."""
    names = recipe.by if recipe.by is not None and len(recipe.by) == len(fitted.by) else fitted.by
    picked = [
        Condition(names[matches(fitted.by, column)[0]], sign, values)
        for column, sign, values in fitted.picked.get("conditions", [])
    ]
    own = as_conditions(recipe.where, every=True)
    if not picked or own is None:
        return recipe
    if all(len(each.values) == 1 for each in picked):
        return replace(recipe, where=list(dict.fromkeys([*own, *map(str, picked)])))
    if not own and all(each.sign == "=" for each in picked):
        return replace(recipe, where={each.column: each.values for each in picked})
    return recipe
