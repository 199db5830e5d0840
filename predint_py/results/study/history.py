"""The history that a study is judged by: limits, a saved baseline, a table, or some rows of the study's own table."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed, Message, message_of
from predint_py.results.limits.control import control_limits, load_limits
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.results.study.reading import is_path, without
from predint_py.tables import vocabulary
from predint_py.tables.ledger import IN_HISTORY, Ledger
from predint_py.tables.names import matches
from predint_py.tables.origin import ledger_of, source_of
from predint_py.tables.parsing import frames
from predint_py.tables.reading import read_table
from predint_py.tables.recipe import Recipe, as_names, exposure
from predint_py.tables.shaping import selection, treated_groups
from predint_py.tables.shaping.selection import Condition
from predint_py.tables.shaping.shape import Observations

#: The options that choose among the study's rows, or say where it stands in its file.
_FOR_STUDY_ONLY = ("exclude", "reason", "sheet", "header")
#: One study may have a few runs. A label that so many clusters share is that of a kind of study.
_FEWEST_STUDIES_OF_A_KIND = 5


@dataclass(frozen=True)
class History:
    """A study's limits, and what the user should know of how they were chosen."""

    limits: ControlLimits
    reservations: tuple[Message, ...] = ()
    remarks: tuple[Message, ...] = ()  # For the account of what was read.
    table: pd.DataFrame | None = None  # Where the limits were made from one for this study.

    def refuse_treated(self, dose: Any, item: str = "") -> None:
        """Refuse a table in which the doses, a label, or the name of the study's test item shows treated groups."""
        if self.table is not None:
            past = fitted_of(self.limits).history
            _refuse_treated(treated_groups.warnings(self.table, past.recipe, past.ledger, dose, item), made_here=True)


def is_baseline(source: Any) -> bool:
    """Whether this is a set of limits, or names a saved one."""
    named = isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".json")
    return named or isinstance(source, ControlLimits)


def is_same_table(first: Any, second: Any) -> bool:
    """Whether these are one object, or the paths of the same files."""
    if is_path(first) and is_path(second):
        return [*map(os.path.realpath, as_names(first))] == [*map(os.path.realpath, as_names(second))]
    return first is second


def as_history(source: Any, recipe: Recipe, dose: Any, *, shared: bool = False) -> History:
    """Return the limits that the user gave or named. A table gets predictive ones, which need no seed.

    A `shared` table holds the study too, so every option is for both.
    """
    if is_baseline(source):
        limits = source if isinstance(source, ControlLimits) else load_limits(source)
        past = fitted_of(limits).history
        _refuse_treated([message_of(note) for note in past.notes if note.code == treated_groups.CODE], made_here=False)
        return History(limits, _not_reaching_limits(past, recipe, dose))
    conditions = _conditions(recipe.where)
    recipe = without(recipe, "where", *(() if shared else _FOR_STUDY_ONLY))
    table = read_table(source, recipe=recipe) if is_path(source) else frames.as_frame(source, "history")
    applied, reservations, remarks = [], [], []
    for condition in conditions:
        if not frames.has(table, condition.column) or _picks_the_study(condition, recipe, dose, table):
            text = "{option.where} {condition} was for the study alone, and not for its history."
            remarks.append(Message("where-for-study", text, condition=str(condition)))
        elif _any_row_meets(table, condition, recipe):
            applied.append(condition)
        else:
            text = "No row of the history has {condition}, so {option.where} did not reach it, and all its rows count."
            reservations.append(Message("where-not-for-history", text, condition=str(condition)))
    recipe = replace(recipe, where=_as_option(table, applied, recipe))
    history = History(control_limits(table, recipe=recipe, method="predictive"), (*reservations,), (*remarks,), table)
    history.refuse_treated(dose)
    return history


def as_positive_history(source: Any, recipe: Recipe, like: ControlLimits | None) -> ControlLimits:
    """Return the limits of the positive controls. A table of them has the columns of the limits `like`, if given."""
    if is_baseline(source):
        return source if isinstance(source, ControlLimits) else load_limits(source)
    own = without(recipe if like is None else without(like.recipe, "baseline"), "where", *_FOR_STUDY_ONLY)
    table = read_table(source, recipe=own) if is_path(source) else frames.as_frame(source, "positive_history")
    conditions = [
        condition
        for condition in _conditions(recipe.where)
        if frames.has(table, condition.column) and not _picks_the_study(condition, own, None, table)
        if not vocabulary.is_dose(condition.column) and _any_row_meets(table, condition, own)
    ]
    return control_limits(table, recipe=replace(own, where=_as_option(table, conditions, own)), method="predictive")


def rows_of_history(frame: pd.DataFrame, history: Observations, *, shared: bool) -> Array | None:
    """Return the rows of a study's table that `baseline` made the history, or None if the two are not one table."""
    checksum = source_of(frame).get("sha256")
    if history.recipe.baseline is None or not (shared or (checksum and checksum == history.source.get("sha256"))):
        return None
    past, early = history.ledger, history.clusters.row[~history.clusters.later]
    in_history = past.having(**IN_HISTORY._asdict()) | np.isin(past.row, early)
    ledger, at = ledger_of(frame)
    if ledger.line[at].all() and past.line[in_history].all():
        known = set(_places(past, np.flatnonzero(in_history)))
        return np.array([place in known for place in _places(ledger, at)])
    return np.isin(np.arange(1, len(frame) + 1), past.row[in_history]) if shared else None


def _places(ledger: Ledger, positions: Array) -> list[tuple[str, int]]:
    """Return the sheet and the line of each of these rows, with its file where there are several."""
    several = len({file for file, _ in ledger.parts}) > 1
    names = [f"{file}/{sheet}" if several else sheet for file, sheet in ledger.parts]
    return [(names[ledger.part[at]], int(ledger.line[at])) for at in positions]


def _refuse_treated(findings: list[Any], *, made_here: bool) -> None:
    if not findings:
        return
    text = (
        "The history holds treated groups beside its controls: column {dose!r} has {labels!r}. They would widen the "
        "limits until an effect lies inside. "
    )
    if made_here:
        text += "Say which rows are the historical controls with {option.baseline}, such as 'trial=historical'."
    else:
        text += "Make the limits again from the controls alone."
    raise refusal("treated-history", text, "baseline" if made_here else "history", **findings[0].fields)


def _conditions(where: Any) -> list[Condition]:
    """Return the conditions of `where`. A mask has none, as it fits only the study's own table."""
    return [] if where is None else (selection.clauses(where, "where", every=True) or [[]])[0]


def _picks_the_study(condition: Condition, recipe: Recipe, dose: Any, table: pd.DataFrame | None = None) -> bool:
    """Whether a condition picks one study, or some of its groups or results, and so no kind of animal or assay."""
    own = [dose, recipe.time, recipe.value, exposure(recipe), *as_names(recipe.count), *as_names(recipe.cluster)]
    if not is_number(recipe.baseline):
        own += [other.column for other in _conditions(recipe.baseline)]
    name = condition.column
    if matches([each for each in own if each is not None], name):
        return True
    if vocabulary.is_study(name):
        return table is None or not _holds_for_several_studies(table, condition, recipe)
    is_date = vocabulary.is_time(name) and not vocabulary.is_occasion(name)  # A sampling time is a kind of assay.
    return is_date or vocabulary.is_treatment(name) or vocabulary.tells_replicates_apart(name)


def _holds_for_several_studies(table: pd.DataFrame, condition: Condition, recipe: Recipe) -> bool:
    """Whether several clusters of the history meet a condition, as for "Assay=plate", so that it names no study."""
    if not recipe.cluster or condition.sign != "=" or not _any_row_meets(table, condition, recipe):
        return False
    rows = selection.meets(table, [condition], "where", np.ones(len(table), bool), recipe.dayfirst)
    studies = frames.column(table, as_names(recipe.cluster)[0], "cluster")
    return bool(studies[rows].nunique() >= _FEWEST_STUDIES_OF_A_KIND)


def _any_row_meets(table: pd.DataFrame, condition: Condition, recipe: Recipe) -> bool:
    try:
        return bool(selection.meets(table, [condition], "where", np.ones(len(table), bool), recipe.dayfirst).any())
    except InputError:  # No row has the label. For a condition that leaves a label out, that is as it should be.
        return condition.sign == "!="


def _as_option(table: pd.DataFrame, conditions: list[Condition], recipe: Recipe) -> Any:
    """Return conditions as the option `where`, without any that leaves out a label which the history does not have."""
    needed = []
    for condition in conditions:
        try:
            if not selection.meets(table, [condition], "where", np.ones(len(table), bool), recipe.dayfirst).all():
                needed.append(condition)
        except InputError:
            continue
    if any(len(condition.values) > 1 for condition in needed):  # Only a dict gives several values.
        return {condition.column: condition.values for condition in needed}
    return [str(condition) for condition in needed] or None


def _not_reaching_limits(past: Observations, recipe: Recipe, dose: Any) -> tuple[Message, ...]:
    """Return a reservation if `where` picks a kind of row, such as one sex, and the limits pool several kinds."""
    chosen = [condition[0] for kind in past.profile.kinds for condition in kind["conditions"]]
    pooled = [
        str(condition)
        for condition in _conditions(recipe.where)
        if past.profile.has(condition.column) and past.profile.usual_in(condition.column) is None
        if not (_picks_the_study(condition, past.recipe, dose) or matches(chosen, condition.column))
        if not (condition.orders or vocabulary.is_comment(condition.column))
    ]
    if not pooled:
        return ()
    text = (
        "{option.where} {conditions} does not reach the history, whose limits are of other rows too. If those differ, "
        "make the limits again with the same condition."
    )
    return (Message("where-not-for-history", text, conditions=Listed(pooled)),)
