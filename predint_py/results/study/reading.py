"""A study's table, read with the same care as any new data. Each row stays apart, to be put into its group later."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._options import given
from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Listed, Message, Option, sentences
from predint_py.results.limits.result import ControlLimits
from predint_py.results.study.options import StudyOptions
from predint_py.tables import ledger, other_columns, vocabulary
from predint_py.tables.names import matches
from predint_py.tables.new_data.current import shape_new
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.parsing import frames
from predint_py.tables.reading import read_table
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.rules import summary_words
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.shape import BaselineConstraints, Observations, shape
from predint_py.tables.unjudged import unjudged_in

#: The options that group a history's rows. A study's rows are grouped by their doses.
FOR_HISTORY_ONLY = ("cluster", "time", "period", "group", "phase", "baseline")
_MOST_FACTORS = 3


def is_path(source: Any) -> bool:
    """Whether this names a file, or several."""
    sources = source if isinstance(source, list | tuple) and len(source) else [source]
    return all(isinstance(each, str | os.PathLike) for each in sources)


def as_table(data: Any, limits: ControlLimits | None, recipe: Recipe, dose: Any) -> pd.DataFrame:
    """Return the study's table, which is read as its history was if it is in a file."""
    if not is_path(data):
        return frames.as_frame(data)
    return read_study(data, limits, recipe, dose)


def read_study(source: Any, limits: ControlLimits | None, recipe: Recipe, dose: Any) -> pd.DataFrame:
    """Read a study's files, which may be paths or open ones."""
    # As a column that the recipe names, the doses are refused where a number could be read in two ways.
    recipe = replace(without(recipe, *FOR_HISTORY_ONLY), group=dose)
    return read_table(source, recipe=recipe) if limits is None else limits.read_table(source, recipe=recipe)


def with_doses_kept(recipe: Recipe, dose_order: Any) -> Recipe:
    """Return the recipe such that a dose which the user has named, such as "Mittel", is never taken for a mean.

    A true summary row is then refused, as its label is no dose.
    """
    if recipe.totals is None and any(summary_words.statistics_in(str(label)) for label in as_names(dose_order)):
        return replace(recipe, totals="keep")
    return recipe


def own_recipe(recipe: Recipe, history: Observations | None, *, fitted_here: bool) -> Recipe:
    """Return the options that hold for the study's own table. `fitted_here`, some others were for the history."""
    if not fitted_here and (names := [name for name in given(recipe) if name in FOR_HISTORY_ONLY]):
        text = (
            "Leave out {names}. A study's rows are grouped by {option.dose} and {option.by}, and each row is one "
            "replicate. If several rows belong to one animal, name its column with {option.subject}."
        )
        raise refusal("not-for-a-study", text, names[0], names=Listed([Option(name) for name in names]))
    if history is not None:
        for name in ("transform", "add"):
            if getattr(recipe, name) not in (None, getattr(history.recipe, name)):
                text = "The history settles {name}, so that the study is judged on the same scale. Leave it out."
                raise refusal("scale-of-history", text, name, name=Option(name))
        recipe = without(recipe, "transform", "add")
    return without(recipe, *FOR_HISTORY_ONLY)


def shape_rows(
    frame: pd.DataFrame,
    own: Recipe,
    history: Observations | None,
    options: StudyOptions,
    known_rows: Array | None = None,
) -> Observations:
    """Return the table with each row as a cluster of its own. The history has the `known_rows` already.

    Rows of one subject are not yet averaged, since subjects may be numbered anew in each group. The result's recipe
    has the subject and the scale all the same.
    """
    subject = own.subject
    if subject is None and history and own.size is None:
        subject = (
            history.recipe.subject if all(frames.has(frame, name) for name in history.recipe.subject or ()) else None
        )
    scale = {name: getattr(history.recipe if history else own, name) for name in ("transform", "add")}
    later = ("subject", "transform", "add") if subject else ()
    dose = frames.column(frame, options.dose, "dose").name
    if history is None:
        free = BaselineConstraints(TableProfile(), lambda _, keys: (keys, [""] * len(keys)), lambda *_: [], dose=dose)
        shaped = shape(frame, without(own, *later), free)
    else:
        profile = _without_treatments(history, frame, options, subject)
        past = replace(history, recipe=without(history.recipe, *FOR_HISTORY_ONLY, *later), profile=profile)
        shaped = shape_new(frame, past, without(own, *later), known_rows, dose)
    # Rows of means that were taken for subjects show later, as groups without replicates.
    notes = tuple(note for note in shaped.notes if note.code != "rows-as-subjects")
    return replace(shaped, recipe=replace(shaped.recipe, subject=subject, **scale), notes=notes)


def refuse_incomplete(frame: pd.DataFrame, shaped: Observations) -> None:
    """Refuse a study that has a row which we left out by a guess, or one that its history cannot judge."""
    if not (unjudged := unjudged_in(shaped.ledger)).may_pass:
        text = "The study cannot be judged while a row may be missing from it. {doubts}"
        raise refusal("rows-not-read", text, doubts=sentences(unjudged.doubts()))
    if other_units := [text for text in shaped.unlike if getattr(text, "code", "") == "other-unit"]:
        raise refusal("other-unit", "{finding} Convert the study's values first.", finding=other_units[0])
    barred = shaped.clusters.no_limits_reason
    if (unknown := np.flatnonzero((barred != "") & np.isin(shaped.clusters.row, _rows_in_use(shaped)))).size:
        key = shaped.clusters.keys[shaped.clusters.stratum[unknown[0]]]
        text = (
            "The history has no limits for {what}. {reason} Correct the label, leave those rows out with "
            "{option.where}, or judge them without a history."
        )
        row = frames.row(frame, int(shaped.clusters.row[unknown[0]]) - 1)
        what = Message("row-of", "{row}, of {labels!r}" if key else "{row}", row=row, labels=" / ".join(map(str, key)))
        raise refusal("not-in-history", text, "where", what=what, reason=barred[unknown[0]])


def _rows_in_use(shaped: Observations) -> Any:
    return shaped.ledger.row[shaped.ledger.having(fate=ledger.USED)]


def without(recipe: Recipe, *names: str) -> Recipe:
    """Return the recipe without these options."""
    nothing: dict[str, Any] = dict.fromkeys(names)
    return replace(recipe, **nothing)


def _without_treatments(
    history: Observations, frame: pd.DataFrame, options: StudyOptions, subject: Any
) -> TableProfile:
    """Forget that the history has only controls, and is of other studies. A study differs from it in just that."""
    conditions = [
        condition.column
        for wanted in (options.control, options.positive)
        if not isinstance(wanted, str) or "=" in wanted
        for clause in _clauses(wanted)
        for condition in clause
    ]
    profile = history.profile
    usual = profile.usual or {}
    named = [
        options.dose,
        *conditions,
        *as_names(options.pool),
        *as_names(options.covariate),
        *as_names(options.comment),
    ]
    named += [*as_names(subject), *filter(vocabulary.is_toxicity, frame.columns)]
    named += [name for name in [*frame.columns, *usual] if vocabulary.is_treatment(name) or vocabulary.is_study(name)]
    not_exempt = [*usual, *_further_counts(frame, history.recipe)]
    named += [name for name, column in frame.items() if not matches(not_exempt, name) and _describes_animals(column)]
    named += [name for name in usual if vocabulary.is_dose(name) or vocabulary.is_comment(name)]
    kinds = [kind for kind in profile.kinds if not any(matches(named, each[0]) for each in kind["conditions"])]
    kept = {name: None if matches(named, name) else value for name, value in usual.items()}
    kept |= {str(name): None for name in named if not matches(kept, name)}
    constants = [name for name in profile.constants if not matches(named, name)]
    return replace(profile, kinds=kinds, constants=constants, usual=None if profile.usual is None else kept)


def _further_counts(frame: pd.DataFrame, recipe: Recipe) -> list[Any]:
    """Return the names of columns that may hold further plates. A study must not pass while those go unread."""
    everywhere, offsets = np.ones(len(frame), bool), np.ones(len(frame))
    names = other_columns.named_like_counts(frame, recipe, everywhere)
    if recipe.count is not None and all(frames.has(frame, name) for name in as_names(recipe.count)):
        names += other_columns.placed_like_counts(frame, recipe, everywhere, offsets)
    return names


def _describes_animals(column: pd.Series) -> bool:
    """Whether a column's numbers are labels or further measurements, and so no factor such as a dilution.

    Factors are few, or each is at least twice the one before.
    """
    if column.dtype.kind not in "iuf" or vocabulary.is_exposure(column.name):
        return False
    numbers = np.unique(column.dropna().to_numpy(float))
    if len(numbers) <= _MOST_FACTORS:
        return False
    return not (numbers[0] > 0 and (numbers[1:] >= 2 * numbers[:-1]).all())


def _clauses(wanted: Any) -> list[list[selection.Condition]]:
    if isinstance(wanted, list | tuple):
        wanted = [item for item in wanted if isinstance(item, str) and "=" in item]
    return [] if wanted is None else selection.clauses(wanted, "control", every=False) or []
