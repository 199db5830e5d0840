"""The kinds of row that a history's `where` or `exclude` removed as a whole. The limits say nothing about them."""

from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables.names import matches
from predint_py.tables.parsing import frames, times
from predint_py.tables.parsing.labels import labels_of, matching
from predint_py.tables.recipe import Recipe, as_names, exposure
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.selection import Condition
from predint_py.tables.vocabulary import is_amount

#: Plain data: `text` as the user gave it, `conditions`, and `kept`: whether the history has only the rows that meet
#: them, or none of those.
Kind = dict[str, Any]

_FEWEST_IN_KIND = 2


def removed_kinds(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[Kind]:
    """Return the conditions that removed a whole kind of row, such as a strain, and not just one study or time."""
    found = []
    for name in ("where", "exclude"):
        wanted = getattr(recipe, name)
        clauses = [] if wanted is None else selection.clauses(wanted, name, every=False)
        if clauses is None:
            clauses = _of_mask(frame, recipe, selection.as_mask(frame, wanted, name), name)
        if name == "where":  # each condition must hold by itself
            clauses = [[each] for clause in clauses for each in clause]
        for clause in clauses:
            if all(names_a_kind(each, recipe, name) and _has_kinds(frame, each, name) for each in clause):
                found.append(as_kind(clause, name, [_resolved(frame, each, name) for each in clause]))
                found += _only_label_left(frame, clause, used) if name == "exclude" else []
    return found


def _only_label_left(frame: pd.DataFrame, clause: list[Condition], used: Array) -> list[Kind]:
    """Return a kind for the single label that an exclusion leaves. Any other label is then of another kind."""
    if len(clause) > 1 or clause[0].sign != "=" or "" in clause[0].values:
        return []
    labels = labels_of(selection.column(frame, clause[0].column, "exclude"))
    left = np.unique(labels.codes[used])
    if len(left) != 1 or left[0] < 0:
        return []
    return [as_kind(clause, "exclude", [clause[0]._replace(values=[labels.spellings[left[0]]])]) | {"kept": True}]


def as_kind(clause: list[Condition], name: str, resolved: list[Condition]) -> Kind:
    """Return a clause of the option `name` as plain data. `resolved` has its labels as the history spells them."""
    text = f"{name} {', '.join(map(str, clause))}"
    return {
        "text": text,
        "kept": name == "where",
        "conditions": [[str(each.column), each.sign, selection.as_record(each.values)] for each in resolved],
    }


def names_a_kind(condition: Condition, recipe: Recipe, name: str) -> bool:
    """Return whether a condition may name a kind of row. One on a result, a time or a study's name does not."""
    others = [*as_names(recipe.count), recipe.value, exposure(recipe), recipe.time, "row", "file"]
    others += as_names(recipe.cluster) if name == "exclude" and len(as_names(recipe.cluster)) == 1 else ()
    return not matches([each for each in others if each is not None], condition.column)


def of_removed_kind(frame: pd.DataFrame, kinds: list[Kind]) -> tuple[Array, list[str]]:
    """Return why each new row has no limits, or an empty text; and warnings about kinds that the table cannot show."""
    reasons, warnings = np.full(len(frame), "", dtype=object), []
    for kind in kinds:
        conditions = [Condition(*each) for each in kind["conditions"]]
        if absent := [each.column for each in conditions if not frames.has(frame, each.column)]:
            text = (
                "The history was chosen with {choice}, and the new data have no column {column!r}. They were taken to "
                "be of the kind that it kept."
            )
            warnings.append(Message("kind-not-shown", text, choice=kind["text"], column=absent[0]))
            continue
        found = np.array([_meets(frames.column(frame, each.column, "the baseline"), each) for each in conditions])
        removed = ~(found == 1).all(axis=0) if kind["kept"] else (found != 0).all(axis=0)
        text = "The history has no row of this kind, as it was chosen with {choice}."
        reasons[removed] = np.array([Message("removed-kind", text, choice=kind["text"])], dtype=object)
    return reasons, list(dict.fromkeys(warnings))


def _has_kinds(frame: pd.DataFrame, condition: Condition, name: str) -> bool:
    """Return whether a condition's column holds kinds of row, and not times or a name for each row."""
    values = selection.column(frame, condition.column, name)
    found = times.read_times(values, np.zeros(len(frame), bool), True)
    if found is not None and found.values.dtype.kind == "M" and not np.isnan(found.values).all():
        return False
    if condition.orders:  # a dose may be a kind; a year is a time
        return found is not None and not np.nanmin(found.values, initial=np.inf) >= 1900
    return name == "where" or condition.sign == "!=" or not values.is_unique


def _resolved(frame: pd.DataFrame, condition: Condition, name: str) -> Condition:
    """Return the condition with its labels as the history spells them."""
    if condition.orders:
        return condition
    labels = labels_of(selection.column(frame, condition.column, name))
    places = [place for value in condition.values for place in selection.named(labels, value, name)]
    return condition._replace(values=[labels.spellings[place] for place in places] or condition.values)


def _of_mask(frame: pd.DataFrame, recipe: Recipe, mask: Array, name: str) -> list[list[Condition]]:
    """Return the condition that a mask amounts to, if it splits the table along a column of labels."""
    for place, column in enumerate(frame.columns):
        labels = labels_of(frame.iloc[:, place])
        inside, outside = np.unique(labels.codes[mask]), np.unique(labels.codes[~mask])
        repeated = min(mask.sum() / max(len(inside), 1), (~mask).sum() / max(len(outside), 1)) >= _FEWEST_IN_KIND
        if repeated and not np.isin(inside, [-1, *outside]).any():
            condition = Condition(column, "=", [labels.spellings[code] for code in inside])
            if names_a_kind(condition, recipe, name) and len(matches(frame.columns, column)) == 1:
                return [[condition]]
    return []


def _meets(values: pd.Series, condition: Condition) -> Array:
    """Return 1 for each row that meets a condition, 0 for one that does not, and NaN where its cell cannot tell."""
    if condition.orders:
        numbers, limit = frames.numbers(values, "", False), float(condition.values[0])
        found = {"<": numbers < limit, "<=": numbers <= limit, ">": numbers > limit, ">=": numbers >= limit}
        return np.where(np.isnan(numbers), np.nan, found[condition.sign])
    labels = labels_of(values)
    amounts = is_amount(condition.column)
    named = [bool(matching(label, condition.values, amounts=amounts)) for label in labels.spellings]
    return np.asarray(np.array([*named, "" in condition.values])[labels.codes] != (condition.sign == "!="), dtype=float)
