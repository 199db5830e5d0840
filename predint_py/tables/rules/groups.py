"""Telling a group of results from summaries by the table's structure, where the label could mean either.

"Limit dose" and "Highest" sound like statistics. But five rows with one label and one dose are a group.
"""

from collections.abc import Sequence

import numpy as np

from predint_py._typing import Array


def are_groups(rows: Array, label: Array, others: Sequence[Array], is_dose: Sequence[bool]) -> Array:
    """Return which of these rows belong to a group. Each column is given as codes, with 0 for an empty cell.

    A summary takes its other labels from the rows that it sums up, and two summaries differ in one of them. So rows
    with one `label` are a group in any of these cases:

    - They have a dose, a study or the like that no other row has. For a dose, one row is enough.
    - They stand together, and another column changes with their label and stays the same within them.
    - They stand together, and agree in all other columns.
    """
    grouped = np.zeros(len(label), bool)
    for codes, holds_doses in zip(others, is_dose, strict=True):
        grouped[rows] |= _have_value_of_their_own(rows, label, codes, fewest=1 if holds_doses else 2)
    # A run is a stretch of neighbours with one label.
    starts = np.flatnonzero(np.diff(label, prepend=-1))
    ends = np.append(starts[1:], len(label))
    for run in np.unique(np.searchsorted(starts, rows, "right") - 1):
        start, end = starts[run], ends[run]
        if end - start > 1 and _run_is_group(start, end, others):
            grouped[start:end] = True
    return np.asarray(grouped[rows])


def _have_value_of_their_own(rows: Array, label: Array, codes: Array, fewest: int) -> Array:
    """Return which `rows` have a value in the column `codes` that no row with another label has.

    An example is a dose of 2000 that stands only beside "Limit dose". At least `fewest` rows must have the value.
    """
    # Each combination of a label and a value gets one number.
    pairs = label[rows].astype(np.int64) * (codes.max() + 1) + codes[rows]
    _, pair, with_label = np.unique(pairs, return_inverse=True, return_counts=True)
    in_table = np.bincount(codes)[codes[rows]]
    return np.asarray((codes[rows] > 0) & (with_label[pair] == in_table) & (in_table >= fewest))


def _run_is_group(start: int, end: int, others: Sequence[Array]) -> bool:
    """Return whether the rows from `start` up to `end`, which share a label, are a group by their other columns.

    They are if each of the other columns is constant within them. They also are if one column is filled and constant
    within them, and has another value in the row above and in the row below.
    """
    constant = [codes for codes in others if (codes[start:end] == codes[start]).all()]
    if len(constant) == len(others):
        return True
    for codes in constant:
        neighbours = [codes[row] for row in (start - 1, end) if 0 <= row < len(codes)]
        if codes[start] > 0 and codes[start] not in neighbours:
            return True
    return False
