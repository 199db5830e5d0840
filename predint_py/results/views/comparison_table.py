"""The frame of `compare`, for people: the advice, then the models, then the methods.

Throughout, the frame's columns that name the strata are called 0, 1, ..., and `strata` has their headings.
"""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import percent
from predint_py.messages import Message, sentences
from predint_py.present import ABSENT, WIDTH, DisplayTable, Document, figures
from predint_py.present.document import Block, Heading
from predint_py.present.text import least_width
from predint_py.results.views.columns import MORE, Columns, in_whole_per_cent, rounded_columns, rounded_singly, spans
from predint_py.results.views.words import Words
from predint_py.stats.methods.registry import CALIBRATED, PREDICTIVE
from predint_py.tables.recipe import Recipe

#: The methods that the default chooses from.
USUAL_METHODS = (CALIBRATED.name, PREDICTIVE.name)

_NO_MODEL = ""  # That of a heuristic.
_ABOUT_SCORES = "The score is how badly a model predicts each result from the others, so lower is better."
_ABOUT_LEFT_OUT = "“Outside if left out” judges each result by limits from the others, as a new one would be judged."


def comparison_document(frame: pd.DataFrame, recipe: Recipe, *, details: bool = False) -> Document:
    """Return the advice, a line for each model, and a line for each method under the model that is advised.

    Several strata instead get a line each, with the methods side by side, and a line for each method over all strata.
    With `details`, every stratum has a line for each model and method, and every note becomes a footnote.
    """
    words = Words(recipe)
    advice, message_by_text = frame.attrs["advice"], frame.attrs["notes"]
    without_level = frame.attrs["methods_without_level"]
    seed = f"The calibrated limits have the seed {frame.attrs['seed']}."
    strata = list(recipe.by or ())
    if recipe.phase is not None:
        strata.append(recipe.phase)

    # The strata's columns, which precede "method", are renamed 0, 1, ..., since a user's name may equal one of ours.
    numbered = list(range(frame.columns.get_loc("method")))
    frame = frame.set_axis([*numbered, *frame.columns[len(numbered) :]], axis="columns")
    frame.attrs = {}  # Pandas would copy them at every step.
    frame["has_level"] = ~frame["method"].isin(without_level)
    if details:
        return Document.of(advice, *_in_detail(frame, strata, words, message_by_text), seed)

    model = _model_to_show(frame)
    is_shown = frame["model"].isin([_NO_MODEL, model])
    heading = _heading(words, model)
    if numbered and len(frame[numbered].drop_duplicates()) > 1:
        shown = frame[is_shown]
        blocks = [heading, *_side_by_side(shown, strata, words), *_over_all_strata(shown)]
        return Document.of(advice, *blocks, _about_left_out(frame), sentences([seed, MORE]))

    # Only the notes are kept that say why a method has no limits, or why a model has no score.
    lacks_score = frame["cv_score"].isna() & frame["method"].isin(USUAL_METHODS)
    frame["note"] = frame["note"].where(frame["lower"].isna() & (is_shown | lacks_score), "")
    footnotes = _number_the_notes(frame, message_by_text)
    blocks = [*_models(frame, [], words, details=False), heading, _methods(frame[is_shown], [], words)]
    return Document.of(advice, *blocks, *footnotes, _about_left_out(frame), sentences([seed, MORE]))


def _in_detail(frame: pd.DataFrame, strata: list[str], words: Words, message_by_text: dict[str, str]) -> list[Block]:
    """Return the table of models, a table of methods for each model, and all notes."""
    footnotes = _number_the_notes(frame, message_by_text)
    blocks = _models(frame, strata, words, details=True)
    for model, of_model in frame.groupby("model", sort=False):
        blocks += [_heading(words, model), _methods(of_model, strata, words)]
        blocks.append(_estimates(of_model, strata, "model" if model else "method"))
    return [*blocks, *footnotes, _about_left_out(frame)]


def _estimates(frame: pd.DataFrame, strata: list[str], owner: str) -> DisplayTable:
    """Return the estimates of each stratum, once for each of their owners: the "model" or the "method"."""
    lines = frame[frame["estimates"] != ""].drop_duplicates([*range(len(strata)), owner])
    columns = [*_stratum_columns(lines, strata), (owner.capitalize(), lines[owner]), ("Estimates", lines["estimates"])]
    return DisplayTable.of(columns)


def _model_to_show(frame: pd.DataFrame) -> str:
    """Return the model that is advised most often, or else the first one. Measurements have none."""
    advised = frame.loc[frame["advised"], "model"]
    if len(advised):
        return str(advised.value_counts(sort=False).idxmax())
    return str(next((model for model in frame["model"] if model), _NO_MODEL))


def _heading(words: Words, model: str) -> Heading:
    if model:
        return Heading(f"Limits for {words.shown}, by method, with the model {model}")
    return Heading(f"Limits for {words.shown}, by method")


def _about_left_out(frame: pd.DataFrame) -> str:
    return _ABOUT_LEFT_OUT if frame["cv_outside"].notna().any() else ""


def _number_the_notes(frame: pd.DataFrame, message_by_text: dict[str, str]) -> list[Block]:
    """Put a footnote's number in place of each of the frame's notes, and return the footnotes."""
    numbers: dict[str, str] = {}
    footnotes: list[Block] = []
    for note in frame["note"]:
        if note and note not in numbers:
            numbers[note] = str(len(numbers) + 1)
            footnotes.append(Message("footnote", "{number}: {note}", number=numbers[note], note=message_by_text[note]))
    frame["note"] = [numbers.get(note, "") for note in frame["note"]]
    return footnotes


def _models(frame: pd.DataFrame, strata: list[str], words: Words, *, details: bool) -> list[Block]:
    """Return a line for each stratum and model, the best model first, and how to read them.

    With `details` a line has the AIC. Without, it has the limits of the usual methods at the first level and offset,
    and there are no lines unless there are several models.
    """
    usual = frame[frame["method"].isin(USUAL_METHODS) & (frame["model"] != _NO_MODEL)]
    if usual["model"].nunique() < (1 if details else 2):
        return []
    numbered = list(range(len(strata)))
    lines = usual.drop_duplicates([*numbered, "model"])
    lines = lines.assign(stratum=(~lines.duplicated(numbered)).cumsum() if numbered else 0)
    lines = lines.sort_values(["stratum", "cv_score"], kind="stable")
    behind = lines["cv_score"] - lines.groupby("stratum")["cv_score"].transform("min")
    columns = _stratum_columns(lines, strata)
    columns += [("Model", lines["model"]), ("Score", _scores(lines["cv_score"]))]
    columns += [("Behind the best", _scores(behind)), ("SE", _scores(lines["cv_se"]))]
    if details:
        columns.append(("AIC", [ABSENT if np.isnan(aic) else f"{aic:,.1f}" for aic in lines["aic"]]))
    else:
        for method, of_method in usual.groupby("method", sort=False):
            firsts = of_method.drop_duplicates("model").set_index("model").loc[lines["model"]]
            _, lower, upper = _rounded_limits(firsts, words)
            columns.append((f"{percent(lines['level'].iloc[0])} limits, {method}", spans(lower, upper)))
        explained = usual[usual["cv_score"].isna() & (usual["note"] != "")].drop_duplicates(["model", "note"])
        notes = explained.groupby("model")["note"].agg(", ".join)
        columns.append(("Note", [notes.get(model, "") for model in lines["model"]]))
    table = DisplayTable.of(columns).without_empty_columns()
    if lines["cv_score"].isna().all():
        return [table]
    if lines["cv_score"].isna().any():
        return [table, _ABOUT_SCORES, "A model has none if it fails on the history, or on any part of it."]
    return [table, _ABOUT_SCORES]


def _scores(scores: pd.Series) -> list[str]:
    """Return scores as text. That of a model which calls a result impossible is "inf"."""
    return [ABSENT if np.isnan(score) else f"{score:,.3f}" for score in scores]


def _methods(frame: pd.DataFrame, strata: list[str], words: Words) -> DisplayTable:
    """Return a line for each row of a frame that has at most one model. Its notes are numbers of footnotes."""
    expected, lower, upper = _rounded_limits(frame, words)
    columns = [*_stratum_columns(frame, strata), ("Method", frame["method"]), *_level_and_offset(frame, words)]
    columns += [("Expected", expected), ("Limits", spans(lower, upper))]
    columns += [*_shares_outside(frame), ("Note", frame["note"])]
    return DisplayTable.of(columns).without_empty_columns()


def _shares_outside(frame: pd.DataFrame) -> Columns:
    return [
        ("History outside", in_whole_per_cent(frame["share_outside"])),
        ("Outside if left out", in_whole_per_cent(frame["cv_outside"])),
    ]


def _over_all_strata(frame: pd.DataFrame) -> list[Block]:
    """Return a line for each method and level, with the mean share outside in the histories that have limits."""
    keys = [*range(frame.columns.get_loc("method")), "method", "level"]
    by_method = (
        frame[frame["lower"].notna()].drop_duplicates(keys).groupby(["method", "level", "has_level"], sort=False)
    )
    lines = by_method[["share_outside", "cv_outside"]].mean().assign(histories=by_method.size()).reset_index()
    columns: Columns = [("Method", lines["method"]), ("Level", _levels(lines))]
    columns += [("Histories", lines["histories"]), *_shares_outside(lines)]
    return [Heading("On average over the histories"), DisplayTable.of(columns).without_empty_columns()]


def _side_by_side(frame: pd.DataFrame, strata: list[str], words: Words) -> list[DisplayTable]:
    """Return a line for each stratum, level and offset, with a column of limits for each method that has any.

    The limits of counts are given as the lowest and the highest whole number that lie inside. If a screen is too
    narrow for all methods, those without a model follow in a table of their own.
    """
    frame = frame[frame["lower"].notna()].reset_index(drop=True)
    if words.endpoint.has_rates:
        ends = frame[["lower", "upper"]].to_numpy(float).T
        covered = words.endpoint.covered(ends[0], ends[1], frame["offset"].to_numpy(float))
        lowest, highest = np.where(np.isfinite(ends), covered, np.nan)
        frame["range"] = spans(figures(lowest), figures(highest))
    else:
        _, lower, upper = _rounded_limits(frame, words)
        frame["range"] = spans(lower, upper)
    keys = [*range(len(strata)), "level", "offset"]
    lines = frame[keys].drop_duplicates().assign(has_level=True)
    names = _stratum_columns(lines, strata) + _level_and_offset(lines, words)
    with_model: Columns = []
    without_model: Columns = []
    for method, of_method in frame.groupby("method", sort=False):
        by_line = lines.merge(of_method.drop_duplicates(keys), how="left", on=keys)  # NaN where it has no limits.
        group = with_model if of_method["model"].iloc[0] else without_model
        group.append((method, by_line["range"]))
    whole = DisplayTable.of(names + without_model + with_model)
    if least_width(whole) <= WIDTH:
        return [whole]
    return _within_width(names, with_model) + _within_width(names, without_model)


def _within_width(names: Columns, columns: Columns) -> list[DisplayTable]:
    """Return the columns in as many tables as a screen's width needs. Each table starts with the `names`."""
    tables: list[Columns] = []
    for column in columns:
        if tables and least_width(DisplayTable.of([*tables[-1], column])) <= WIDTH:
            tables[-1].append(column)
        else:
            tables.append([*names, column])
    return [DisplayTable.of(table) for table in tables]


def _stratum_columns(frame: pd.DataFrame, strata: list[str]) -> Columns:
    """Return the frame's columns 0, 1, ..., which name each row's stratum, under the headings `strata`."""
    return [(name, frame[number].astype(str)) for number, name in enumerate(strata)]


def _level_and_offset(frame: pd.DataFrame, words: Words) -> Columns:
    """Return the columns that say which level and offset a row's limits are for. The offset is omitted if always 1."""
    columns: Columns = [("Level", _levels(frame))]
    if (frame["offset"].dropna() != 1).any():
        columns.append((words.offset, rounded_singly(frame["offset"])))
    return columns


def _levels(frame: pd.DataFrame) -> list[str]:
    """Return each row's level. Limits such as the history's range have none."""
    return [
        percent(level) if known else ABSENT for level, known in zip(frame["level"], frame["has_level"], strict=True)
    ]


def _rounded_limits(frame: pd.DataFrame, words: Words) -> Array:
    """Return the expected values, the lower limits and the upper limits, as three rows of text."""
    columns = frame[["expected", "lower", "upper"]].to_numpy(float).T
    return rounded_columns(words.show_limit(columns, frame["offset"].to_numpy(float)))
