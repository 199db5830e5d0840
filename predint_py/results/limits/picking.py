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
from predint_py.tables.observations import Clusters
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.selection import Condition
from predint_py.tables.table import Table


def pick(fitted: Fitted, where: Any, *, with_rows: bool = False) -> Fitted:
    """Return the limits of only those strata that meet the conditions of `where`. Refuse if no stratum does.

    A mask, or a condition on a column that does not define the strata, is refused too. With `with_rows` it is ignored
    instead, since the caller will use it to select rows of the new data.
    """
    if where is None:
        return fitted
    all_conditions = selection.conditions(where)
    on_strata = [condition for condition in all_conditions if matches(fitted.by, condition.column)]
    selects_rows = selection.is_mask(where) or len(on_strata) < len(all_conditions)
    if selects_rows and not with_rows:
        text = "{option.where} picks {term.strata} by conditions on their columns, and these limits have "
        text += "{term.strata} by {names!r}." if fitted.by else "no {term.strata}."
        raise refusal("where-without-strata", text, "where", names=Listed(fitted.by, last=", "))
    # The conditions of an earlier pick are not applied again: "ward!=A" would be refused, as ward A is gone.
    earlier = fitted.picked.get("conditions", [])
    conditions = [condition for condition in on_strata if _as_record(condition) not in earlier]
    if not conditions:
        return fitted

    history = fitted.history
    labels = history.profile.spellings or history.clusters.keys  # As the table spelled them, where that is known.
    strata = Table(pd.DataFrame(list(labels), columns=list(fitted.by)))
    chosen = selection.meets(strata, conditions, "where", np.ones(len(strata), bool), history.recipe.dayfirst)
    if not chosen.any():
        raise refusal("no-stratum-selected", "No {term.stratum} meets all conditions of {option.where}.", "where")
    # The account and the identity stay those of all strata, from before the first pick.
    picked = {"conditions": [], "account": history.account(), "identity": fitted.identity()} | fitted.picked
    picked["conditions"] = earlier + [_as_record(condition) for condition in conditions]
    return replace(with_strata_only(fitted, chosen), picked=picked)


def _as_record(condition: Condition) -> list[Any]:
    """Return a condition as the list of column, sign and values that a baseline file stores."""
    return [condition.column, condition.sign, selection.as_record(condition.values)]


def with_strata_only(fitted: Fitted, chosen: Array) -> Fitted:
    """Return the limits with only the chosen strata. `chosen` is a mask over the keys of the history's strata."""
    history = fitted.history
    clusters = of_strata(history.clusters, chosen)
    profile = history.profile
    if profile.spellings:
        profile = replace(profile, spellings=[profile.spellings[place] for place in np.flatnonzero(chosen)])
    keys = {plain_key(key) for key in clusters.keys}
    strata = [stratum for stratum in fitted.strata if plain_key(stratum.key) in keys]
    return replace(fitted, history=replace(history, clusters=clusters, profile=profile), strata=strata)


def of_strata(clusters: Clusters, chosen: Array) -> Clusters:
    """Return the clusters of the chosen strata, which are numbered anew."""
    kept = clusters.where(chosen[clusters.stratum])
    keys = tuple(clusters.keys[place] for place in np.flatnonzero(chosen))
    new_number = chosen.cumsum() - 1  # By a chosen stratum's old number, its position among the chosen ones.
    return replace(kept, stratum=new_number[kept.stratum], keys=keys)


def with_picked(fitted: Fitted, recipe: Recipe) -> Recipe:
    """Return a new table's recipe so that it selects only the rows of the strata that `pick` has kept.

    The conditions of the pick are added to the recipe's `where`, under the new table's names for their columns. The
    recipe stays as it is if the two sets of conditions cannot be written as one list or one dict.
    """
    names_in_table = fitted.by
    if recipe.by is not None and len(recipe.by) == len(fitted.by):
        names_in_table = recipe.by
    picked = []
    for column, sign, values in fitted.picked.get("conditions", []):
        position_in_by = matches(fitted.by, column)[0]
        picked.append(Condition(names_in_table[position_in_by], sign, values))
    asked = as_conditions(recipe.where, every=True)
    if not picked or asked is None:
        return recipe
    if all(len(condition.values) == 1 for condition in picked):
        texts = asked + [str(condition) for condition in picked]
        return replace(recipe, where=list(dict.fromkeys(texts)))
    if not asked and all(condition.sign == "=" for condition in picked):  # Only a dict gives several values.
        return replace(recipe, where={condition.column: condition.values for condition in picked})
    return recipe
