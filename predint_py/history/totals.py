"""Keeping a totals row from passing as a cluster."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import DataWarning, InputError, PredintWarning
from predint_py.history import frames
from predint_py.history.recipe import Recipe, exposure
from predint_py.tables.names import matches

_SUM = r"(?:grand |sub[- ]?)?totals?|sums?|(?:zwischen|gesamt)?summe|(?:ins)?gesamt|overall|totaal|totale|somme|i alt"
_TOTAL = re.compile(rf"(?:{_SUM})(?:\W.*)?|.*\s(?:total|sum)\W*", re.I)
_BARE_TOTAL = re.compile(rf"(?:{_SUM})\W*", re.I)
_AVERAGE = re.compile(r"(?:mean|average|avg|median|mittelwert|durchschnitt)\W*", re.I)
_STATISTIC = re.compile(r"(?:sd|s\.d|std|stdev|std\.? ?dev|sem?|cv|min|max|minimum|maximum|range|n|count|all)\W*", re.I)
_FEWEST_ROWS = 4  # with fewer, a sum proves little
_CHANCE_SUM = 10  # sparse counts often add up by chance


def find_summary_rows(
    frame: pd.DataFrame, recipe: Recipe, used: Array, action: str
) -> tuple[Array, list[PredintWarning]]:
    """The rows to leave out as totals, and warnings about them. With the action "error", finding one is an error."""
    dropped = np.zeros(len(frame), bool)
    notes: list[PredintWarning] = []
    if action == "keep":
        return dropped, notes
    for place, reason, sure in _suspects(frame, recipe):
        if dropped[place] or not used[place]:
            continue
        finding = f"{frames.row_name(frame, place)} looks like a totals row: {reason}"
        finding = finding[0].upper() + finding[1:]
        if action == "drop":
            dropped[place] = True
            notes.append(DataWarning(f"{finding}. It was left out."))
        elif sure:
            raise InputError(f"{finding}. Leave it out with totals='drop', or use it with totals='keep'.")
        else:
            notes.append(DataWarning(f"{finding}. It was used; totals='drop' leaves it out."))
    return dropped, notes


def _suspects(frame: pd.DataFrame, recipe: Recipe) -> Iterator[tuple[int, str, bool]]:
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            labels = frame.iloc[:, place].tolist()
            for row in labelled_rows(labels):
                yield row, f"it is labelled {labels[row]!r}", True

    names = [recipe.count, *([exposure(recipe)] if isinstance(exposure(recipe), str) else [])]
    found = [matches(frame.columns, name) for name in names]
    if not all(found):
        return
    counts, *offsets = (
        np.nan_to_num(frames.numbers(frame.iloc[:, at[0]], "", False), posinf=0, neginf=0) for at in found
    )
    for rows in _blocks(frame, recipe):
        for end in (-1, 0):
            if len(rows) < 3 or not adds_up(counts[rows], end):
                continue
            row = int(rows[end])
            if offsets and adds_up(offsets[0][rows], end):
                yield row, "its count and offset are the sums of the other rows", len(rows) >= _FEWEST_ROWS
            elif len(rows) >= _FEWEST_ROWS and (not offsets or not offsets[0][row]):
                unlabelled = bool(frame.iloc[row].isna().any())
                if unlabelled or counts[row] >= _CHANCE_SUM:
                    yield row, "its count is the sum of the other rows", unlabelled


def _blocks(frame: pd.DataFrame, recipe: Recipe) -> Iterator[Array]:
    """The whole table, and each stratum."""
    yield np.arange(len(frame))
    if recipe.by:
        labels = [frames.column(frame, name, "by") for name in recipe.by]
        yield from frame.groupby(labels, sort=False, observed=True).indices.values()


def labelled_rows(labels: Sequence[object]) -> list[int]:
    """The places in one column whose text marks a total, a mean or the like.

    A label that fills much of the column is a category. "SD" is also a strain of rat and "Max" a name, so such
    words count only in the block that follows a total or a mean.
    """
    texts = [label.strip() if isinstance(label, str) else "" for label in labels]
    marking = {text for text in set(texts) if _TOTAL.fullmatch(text) or _AVERAGE.fullmatch(text)}
    if not marking:
        return []
    marked = [place for place, text in enumerate(texts) if text in marking]
    if len(marked) > max(len(texts) / 3, 2) or len(marked) == len(texts):
        return []
    # "Total protein" on many rows names an endpoint.
    repeated = {text for text in marking if not _BARE_TOTAL.fullmatch(text) and texts.count(text) > 1}
    marked = [place for place in marked if texts[place] not in repeated or _AVERAGE.fullmatch(texts[place])]
    for place in marked:  # grows as it goes
        after = place + 1
        if after < len(texts) and _STATISTIC.fullmatch(texts[after]) and after not in marked:
            marked.append(after)
    return sorted(marked)


def adds_up(values: Floats, place: int) -> bool:
    """Whether the value at `place` is the sum of all the others, up to rounding for display."""
    rest = values.sum() - values[place]
    slack = 0 if (values == values.round()).all() else 0.005 * abs(rest)
    return bool(values[place] > 0 and abs(values[place] - rest) <= slack)
