"""The kinds of row that a history's `where` or `exclude` removed as a whole. The limits say nothing about them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.history.parsing import frames, times
from predint_py.history.parsing.labels import labels_of, loose, matching
from predint_py.history.recipe import Recipe, as_names, exposure
from predint_py.history.shaping import selection
from predint_py.history.shaping.selection import Condition
from predint_py.tables.names import matches

#: Plain data: `text` as the user gave it, `conditions`, and `kept`: whether the history has only the rows that meet
#: them, or none of those.
Kind = dict[str, Any]

_FEWEST_IN_KIND = 2
_JOINT = re.compile(r"(?<=[^\W\d])[-.](?=\w)|_")


def removed_kinds(frame: pd.DataFrame, recipe: Recipe, used: Array) -> list[Kind]:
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
                found += _left_alone(frame, clause, used) if name == "exclude" else []
    return found


def _left_alone(frame: pd.DataFrame, clause: list[Condition], used: Array) -> list[Kind]:
    """An exclusion that leaves a single label has chosen that label, so that any other is of another kind."""
    if len(clause) > 1 or clause[0].sign != "=" or "" in clause[0].values:
        return []
    labels = labels_of(selection.column(frame, clause[0].column, "exclude"))
    left = np.unique(labels.codes[used])
    if len(left) != 1 or left[0] < 0:
        return []
    return [as_kind(clause, "exclude", [clause[0]._replace(values=[labels.spellings[left[0]]])]) | {"kept": True}]


def as_kind(clause: list[Condition], name: str, resolved: list[Condition]) -> Kind:
    text = f"{name} {', '.join(map(str, clause))}"
    return {
        "text": text,
        "kept": name == "where",
        "conditions": [[str(each.column), each.sign, selection.as_record(each.values)] for each in resolved],
    }


def names_a_kind(condition: Condition, recipe: Recipe, name: str) -> bool:
    """A count, a time or the name of one study is no kind."""
    others = [*as_names(recipe.count), exposure(recipe), recipe.time, "row", "file"]
    others += as_names(recipe.cluster) if name == "exclude" and len(as_names(recipe.cluster)) == 1 else ()
    return not matches([each for each in others if each is not None], condition.column)


def of_removed_kind(frame: pd.DataFrame, kinds: list[Kind]) -> tuple[Array, list[str]]:
    """For each new row, why it has no limits, or nothing; and warnings about kinds that the table does not show."""
    reasons, warnings = np.full(len(frame), "", dtype=object), []
    for kind in kinds:
        conditions = [Condition(*each) for each in kind["conditions"]]
        if absent := [each.column for each in conditions if not frames.has(frame, each.column)]:
            warnings.append(
                f"The history was chosen with {kind['text']}, and the new data have no column {absent[0]!r}. They were "
                "taken to be of the kind that it kept."
            )
            continue
        found = np.array(
            [_meets(frames.column(frame, each.column, "the baseline"), each, kept=kind["kept"]) for each in conditions]
        )
        removed = ~(found == 1).all(axis=0) if kind["kept"] else (found != 0).all(axis=0)
        reasons[removed] = f"The history has no row of this kind, as it was chosen with {kind['text']}."
    return reasons, list(dict.fromkeys(warnings))


def _has_kinds(frame: pd.DataFrame, condition: Condition, name: str) -> bool:
    values = selection.column(frame, condition.column, name)
    found = times.read_times(values, np.zeros(len(frame), bool), True)
    if found is not None and found.values.dtype.kind == "M" and not np.isnan(found.values).all():
        return False
    if condition.orders:  # a dose may be a kind; a year is a time
        return found is not None and not np.nanmin(found.values, initial=np.inf) >= 1900
    return name == "where" or condition.sign == "!=" or not values.is_unique


def _resolved(frame: pd.DataFrame, condition: Condition, name: str) -> Condition:
    """With the labels as the history spells them."""
    if condition.orders:
        return condition
    labels = labels_of(selection.column(frame, condition.column, name))
    places = [place for value in condition.values for place in selection.named(labels, value, name)]
    return condition._replace(values=[labels.spellings[place] for place in places] or condition.values)


def _of_mask(frame: pd.DataFrame, recipe: Recipe, mask: Array, name: str) -> list[list[Condition]]:
    """A mask that splits the table along a column of labels is a condition on that column."""
    for place, column in enumerate(frame.columns):
        labels = labels_of(frame.iloc[:, place])
        inside, outside = np.unique(labels.codes[mask]), np.unique(labels.codes[~mask])
        repeated = min(mask.sum() / max(len(inside), 1), (~mask).sum() / max(len(outside), 1)) >= _FEWEST_IN_KIND
        if repeated and not np.isin(inside, [-1, *outside]).any():
            condition = Condition(column, "=", [labels.spellings[code] for code in inside])
            if names_a_kind(condition, recipe, name) and len(matches(frame.columns, column)) == 1:
                return [[condition]]
    return []


def _meets(values: pd.Series, condition: Condition, *, kept: bool) -> Array:
    """1 or 0 for each row, or NaN where its cell cannot tell. WP-2 may be a WP2 that was removed."""
    if condition.orders:
        numbers, limit = frames.numbers(values, "", False), float(condition.values[0])
        found = {"<": numbers < limit, "<=": numbers <= limit, ">": numbers > limit, ">=": numbers >= limit}
        return np.where(np.isnan(numbers), np.nan, found[condition.sign])
    labels = labels_of(values)
    named = [bool(matching(label, condition.values)) for label in labels.spellings]
    if not kept and condition.sign == "=":
        removed = {_JOINT.sub("", loose(each)) for each in condition.values}
        near = (_JOINT.sub("", loose(label)) in removed for label in labels.spellings)
        named = [one or other for one, other in zip(named, near, strict=True)]
    return np.asarray(np.array([*named, "" in condition.values])[labels.codes] != (condition.sign == "!="), dtype=float)
