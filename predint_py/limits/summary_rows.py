"""Keeping a totals row from passing as a cluster."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from predint_py._inputs import frames, totals
from predint_py._typing import Array
from predint_py.errors import DataWarning, InputError, PredintWarning
from predint_py.limits.clusters import Columns

_FEWEST_ROWS = 4  # with fewer, a sum proves little
_CHANCE_SUM = 10  # sparse counts often add up by chance


def find_summary_rows(
    frame: pd.DataFrame, columns: Columns, used: Array, action: str
) -> tuple[Array, list[PredintWarning]]:
    """The rows to leave out as totals, and warnings about them. With the action "error", finding one is an error."""
    dropped = np.zeros(len(frame), bool)
    notes: list[PredintWarning] = []
    if action == "keep":
        return dropped, notes
    for place, reason, sure in _suspects(frame, columns):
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


def _suspects(frame: pd.DataFrame, columns: Columns) -> Iterator[tuple[int, str, bool]]:
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            labels = frame.iloc[:, place].tolist()
            for row in totals.labelled_rows(labels):
                yield row, f"it is labelled {labels[row]!r}", True

    names = [columns.count, *([columns.offset] if isinstance(columns.offset, str) else [])]
    found = [frames.matches(frame.columns, name) for name in names]
    if not all(found):
        return
    counts, *offsets = (
        np.nan_to_num(frames.numbers(frame.iloc[:, at[0]], "", False), posinf=0, neginf=0) for at in found
    )
    for rows in _blocks(frame, columns):
        for end in (-1, 0):
            if len(rows) < 3 or not totals.adds_up(counts[rows], end):
                continue
            row = int(rows[end])
            if offsets and totals.adds_up(offsets[0][rows], end):
                yield row, "its count and offset are the sums of the other rows", len(rows) >= _FEWEST_ROWS
            elif len(rows) >= _FEWEST_ROWS and (not offsets or not offsets[0][row]):
                unlabelled = bool(frame.iloc[row].isna().any())
                if unlabelled or counts[row] >= _CHANCE_SUM:
                    yield row, "its count is the sum of the other rows", unlabelled


def _blocks(frame: pd.DataFrame, columns: Columns) -> Iterator[Array]:
    """The whole table, and each stratum."""
    yield np.arange(len(frame))
    if columns.by:
        labels = [frames.column(frame, name, "by") for name in columns.by]
        yield from frame.groupby(labels, sort=False, observed=True).indices.values()
