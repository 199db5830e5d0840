"""The frame of `compare`, for people."""

import numpy as np
import pandas as pd

from predint_py._vocabulary import percent
from predint_py.messages import Message, sentences
from predint_py.present import DisplayTable, Screen, figure, figures
from predint_py.results.views.screens import MORE, Columns, limit_columns, rounded, share_in_words
from predint_py.results.views.words import Words
from predint_py.tables.recipe import Recipe


def comparison_screen(frame: pd.DataFrame, recipe: Recipe, *, details: bool = False) -> Screen:
    """Return a line for each method and model. Several strata get a line each, with the methods side by side."""
    words, named = Words(recipe), frame.columns.get_loc("method")
    strata = [*(recipe.by or ()), *[recipe.phase] * (recipe.phase is not None)]
    messages, seed = frame.attrs["notes"], f"The calibrated limits have the seed {frame.attrs['seed']}."
    frame = frame.set_axis([*range(named), *frame.columns[named:]], axis="columns")
    frame.attrs, title = {}, f"Limits for {words.shown}, by method"
    if named and not details and len(frame[[*range(named)]].drop_duplicates()) > 1:
        first = frame[frame["model"].isin(["", next(filter(None, frame["model"]), "")])]
        text = "The model is {model}." if first["model"].any() else ""
        model = Message("compared-model", text, model=first["model"].max())
        return Screen(title, _side_by_side(first, strata, words), sentences([model, seed, MORE]))
    notes = frame["note"] if details else frame["note"].where(frame["lower"].isna(), "")
    numbers = {note: str(number) for number, note in enumerate(dict.fromkeys(filter(None, notes)), 1)}
    expected, lower, upper = _rounded_limits(frame, words)
    columns: Columns = [(name, frame[index].astype(str)) for index, name in enumerate(strata)]
    columns += [("Method", frame["method"]), ("Model", frame["model"]), *_targets(frame, words)]
    columns += [("Expected", expected), ("Limits", limit_columns([0], "both", [lower], [upper])[0][1])]
    columns.append(("History outside", [*map(share_in_words, frame["share_outside"])]))
    columns += [("AIC", figures(frame["aic"], 4)), ("Estimates", frame["estimates"])] * details
    table = DisplayTable.of([*columns, ("Note", [numbers.get(note, "") for note in notes])]).without_empty_columns()
    footnotes = (
        Message("footnote", "{number}: {note}", number=number, note=messages[note]) for note, number in numbers.items()
    )
    return Screen(title, table, *footnotes, sentences([seed, "" if details else MORE]))


def _targets(frame: pd.DataFrame, words: Words) -> Columns:
    """Return the columns that say which level and offset a row's limits are for."""
    offsets = [(words.offset, [*map(figure, frame["offset"])])] * bool((frame["offset"].dropna() != 1).any())
    return [("Level", [*map(percent, frame["level"])]), *offsets]


def _rounded_limits(frame: pd.DataFrame, words: Words) -> list[list[str]]:
    numbers = words.show_limit(frame[["expected", "lower", "upper"]].to_numpy(float).T, frame["offset"].to_numpy(float))
    return list(rounded(numbers.T).T)


def _side_by_side(frame: pd.DataFrame, strata: list[str], words: Words) -> DisplayTable:
    """Return a line for each stratum, level and offset. Counts are given as the whole numbers that lie inside."""
    keys = [*range(len(strata)), "level", "offset"]
    frame = frame[frame["lower"].notna()].reset_index(drop=True)
    _, lower, upper = _rounded_limits(frame, words)
    if words.endpoint.has_rates:
        ends = frame[["lower", "upper"]].to_numpy(float).T
        covered = words.endpoint.covered(ends[0], ends[1], frame["offset"].to_numpy(float))
        covered = tuple(np.where(np.isfinite(ends), covered, np.nan))
        lower, upper = map(figures, covered)
    frame["range"] = limit_columns([0], "both", [lower], [upper])[0][1]
    lines = frame[keys].drop_duplicates()
    columns: Columns = [(name, lines[index].astype(str)) for index, name in enumerate(strata)]
    columns += _targets(lines, words)
    for method, own in frame.groupby("method", sort=False):
        columns.append((method, lines.merge(own.drop_duplicates(keys), how="left", on=keys)["range"]))
    return DisplayTable.of(columns)
