"""The frame of `compare`, for people."""

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import percent
from predint_py.messages import Message, sentences
from predint_py.present import DisplayTable, Document, figures
from predint_py.results.views.columns import MORE, Columns, in_whole_per_cent, rounded_columns, rounded_singly, spans
from predint_py.results.views.words import Words
from predint_py.tables.recipe import Recipe


def comparison_document(frame: pd.DataFrame, recipe: Recipe, *, details: bool = False) -> Document:
    """Return a table with a line for each method and model, and footnotes on those that have no limits.

    Several strata instead get a line each, with the methods side by side, for the first model only. With `details`,
    there is always a line for each method and model, and every note becomes a footnote.
    """
    words = Words(recipe)
    title = f"Limits for {words.shown}, by method"
    seed = f"The calibrated limits have the seed {frame.attrs['seed']}."
    message_by_text = frame.attrs["notes"]
    strata = list(recipe.by or ())
    if recipe.phase is not None:
        strata.append(recipe.phase)

    # The strata's columns, which precede "method", are renamed 0, 1, ..., since a user's name may equal one of ours.
    numbered = list(range(frame.columns.get_loc("method")))
    frame = frame.set_axis([*numbered, *frame.columns[len(numbered) :]], axis="columns")
    frame.attrs = {}  # Pandas would copy them at every step.
    has_several_strata = bool(numbered) and len(frame[numbered].drop_duplicates()) > 1
    if has_several_strata and not details:
        no_model = ""  # A heuristic has none.
        model = next((model for model in frame["model"] if model), no_model)
        table = _side_by_side(frame[frame["model"].isin([no_model, model])], strata, words)
        about_model = Message("compared-model", "The model is {model}.", model=model) if model else ""
        return Document.of(title, table, sentences([about_model, seed, MORE]))

    notes = frame["note"]
    if not details:  # Keep only the notes that say why a method has no limits.
        notes = notes.where(frame["lower"].isna(), "")
    numbers: dict[str, str] = {}  # The number of each note's footnote.
    footnotes = []
    for note in notes:
        if note and note not in numbers:
            numbers[note] = str(len(numbers) + 1)
            footnotes.append(Message("footnote", "{number}: {note}", number=numbers[note], note=message_by_text[note]))
    columns = _line_for_each_method(frame, strata, words, details)
    columns.append(("Note", [numbers.get(note, "") for note in notes]))
    table = DisplayTable.of(columns).without_empty_columns()
    return Document.of(title, table, *footnotes, seed if details else sentences([seed, MORE]))


def _line_for_each_method(frame: pd.DataFrame, strata: list[str], words: Words, details: bool) -> Columns:
    """Return the columns of a table that has a line for each row of the frame."""
    expected, lower, upper = _rounded_limits(frame, words)
    columns = _stratum_columns(frame, strata)
    columns += [("Method", frame["method"]), ("Model", frame["model"])]
    columns += _level_and_offset(frame, words)
    columns += [("Expected", expected), ("Limits", spans(lower, upper))]
    columns.append(("History outside", in_whole_per_cent(frame["share_outside"])))
    if details:
        columns += [("AIC", figures(frame["aic"], 4)), ("Estimates", frame["estimates"])]
    return columns


def _side_by_side(frame: pd.DataFrame, strata: list[str], words: Words) -> DisplayTable:
    """Return a line for each stratum, level and offset, with a column of limits for each method that has any.

    The limits of counts are given as the lowest and the highest whole number that lie inside. In `frame`, the columns
    that name the strata are called 0, 1, ..., and `strata` has their headings.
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
    lines = frame[keys].drop_duplicates()
    columns = _stratum_columns(lines, strata) + _level_and_offset(lines, words)
    for method, of_method in frame.groupby("method", sort=False):
        by_line = lines.merge(of_method.drop_duplicates(keys), how="left", on=keys)  # NaN where it has no limits.
        columns.append((method, by_line["range"]))
    return DisplayTable.of(columns)


def _stratum_columns(frame: pd.DataFrame, strata: list[str]) -> Columns:
    """Return the frame's columns 0, 1, ..., which name each row's stratum, under the headings `strata`."""
    return [(name, frame[number].astype(str)) for number, name in enumerate(strata)]


def _level_and_offset(frame: pd.DataFrame, words: Words) -> Columns:
    """Return the columns that say which level and offset a row's limits are for. The offset is omitted if always 1."""
    columns: Columns = [("Level", [percent(level) for level in frame["level"]])]
    if (frame["offset"].dropna() != 1).any():
        columns.append((words.offset, rounded_singly(frame["offset"])))
    return columns


def _rounded_limits(frame: pd.DataFrame, words: Words) -> Array:
    """Return the expected values, the lower limits and the upper limits, as three rows of text."""
    columns = frame[["expected", "lower", "upper"]].to_numpy(float).T
    return rounded_columns(words.show_limit(columns, frame["offset"].to_numpy(float)))
